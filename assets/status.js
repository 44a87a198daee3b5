/* A part's background job: starts it, shows its progress, and takes its result if still wanted. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  // While a slider moves, a job would be replaced before it could finish: wait for a pause.
  const DRAG_PAUSE_MS = 200;
  // Dash does not report a lost job, and clears its running flag when a replaced job ends too.
  // Every poll reports progress, so a job is lost if the flag is clear and none came for this long.
  const SILENCE_MS = 5000;
  // The flag stays set if a poll's answer breaks off halfway, so this limit applies while it is set.
  const LONG_SILENCE_MS = 30000;
  // A job is polled after this share of the time that it has taken, within these bounds. The
  // shortest is POLL_MILLISECONDS in background.py. A busy server is polled at the longest, and
  // a long queue less often still, or the polls would take the time that the jobs are waiting for.
  const POLL = { share: 0.2, shortest: 150, longest: 600, perPlace: 100, queued: 2500 };
  const LOST = "The server stopped answering before this was finished.";

  let attempts = 0;

  pspm.Status = function ({ id, part: name, also, doing, request, result, progress, setProps }) {
    const running = pspm.useRunning();
    const part = pspm.useLink((state) => state.parts[name]) || {};
    const dragging = pspm.useLink((state) => state.dragging);
    const wanted = part.job && !part.stopped ? part.job : null;
    // A busy server asks for this wait before a job that has a draft to stand in for it.
    const holdMs = 1000 * (wanted?.hold ?? 0);
    const throttled = pspm.useLink((state) => state.throttled);
    const started = React.useRef(null);
    const began = React.useRef(0);
    const fail = (error) => pspm.settle(name, { ...part, job: null, error, retry: true });

    function pace(place = 0) {
      const share = Math.max(POLL.share * (performance.now() - began.current), POLL.shortest);
      const usual = throttled ? POLL.longest : Math.min(share, POLL.longest);
      pspm.pollEvery(id, Math.max(usual, Math.min(POLL.perPlace * place, POLL.queued)));
    }

    React.useEffect(() => {
      if (wanted === started.current) return undefined;
      function cancel() {
        started.current = null;
        setProps({ cancel: ++attempts });
      }
      function start() {
        if (!wanted) return cancel();
        started.current = wanted;
        const { hold, ...next } = { ...wanted, stamp: part.stamp };
        // Dash ignores a property set to what it was. Otherwise requests stay alike, so that
        // visitors who ask the same share one job.
        if (JSON.stringify(next) === JSON.stringify(request)) next.again = true;
        began.current = performance.now();
        pace();
        setProps({ request: next, result: null, progress: null });
      }
      if (holdMs && started.current) cancel();
      const timer = setTimeout(start, Math.max(holdMs, wanted && dragging ? DRAG_PAUSE_MS : 0));
      return () => clearTimeout(timer);
    }, [wanted, dragging]);

    React.useEffect(() => {
      if (!result || !wanted || wanted !== started.current) return;
      if (result.stamp && result.stamp !== part.stamp) return;
      started.current = null;
      if (wanted.file && !result.error) pspm.saveAnswer(result, wanted.file);
      pspm.settle(name, { ...result, stamp: part.stamp, plots: part.plots, completes: part.completes });
      pspm.catchUp();
    }, [result]);

    React.useEffect(() => {
      if (progress) pace(progress.position ?? 0);
      const partial = progress && progress.partial;
      if (wanted && partial && partial.stamp === part.stamp) {
        pspm.settle(name, { ...part, updates: partial.updates });
      }
    }, [progress]);

    React.useEffect(() => {
      if (!wanted) return undefined;
      // A hidden tab polls too seldom for silence to mean anything.
      const patience = holdMs + (running ? LONG_SILENCE_MS : SILENCE_MS);
      const timer = setInterval(() => document.hidden || fail(LOST), patience);
      return () => clearInterval(timer);
    }, [wanted, running, progress]);

    const button = (label, onClick) => h("button", { type: "button", onClick }, label);
    const again = name !== "download" && button("Try again", () => pspm.redo([name, ...also]));
    const dismiss = button("Dismiss", () => pspm.updatePart(name, { plots: [] }));
    if (wanted) {
      const held = holdMs > 0 && started.current !== wanted;
      const queued = held ? "Queued" : progress?.state === "queued" && progress.text;
      return h(
        "div",
        { className: `status working status-${name}` },
        h("span", { role: "status" }, queued || `${doing}…`),
        h("progress", { value: progress && !queued ? progress.fraction : 0, "aria-label": doing }),
        button("Cancel", () => pspm.stop([name, ...also])),
      );
    }
    if (part.error) {
      const props = { className: `status failed status-${name}`, role: "alert" };
      return h("div", props, h("span", null, part.error), again ? part.retry && again : dismiss);
    }
    if (part.stopped && again) {
      const fault = part.partial || !part.plots.length ? "incomplete" : "not the current view";
      const text = `Cancelled. What is drawn here is ${fault}.`;
      return h("div", { className: "status stopped", role: "status" }, h("span", null, text), again);
    }
    return null;
  };
})();
