/* A fit, a turn at a time: see pspm/ui/lab/fitting.py. The tab keeps its pieces, so that a reload
 * shows the result again at once, and a fit that was cancelled can go on. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  const KEPT = "pspm-fit"; // {subject, view, pieces}
  const QUEUED_MS = 500;

  const withPieces = ({ view, pieces }) => ({
    ...view,
    private: `${view.private}&fit-pieces=${encodeURIComponent(pieces)}`,
  });

  pspm.Fit = function ({ subject, results, plots }) {
    // One of: nothing, {fraction} while it runs, {stopped}, and {error}.
    const [status, setStatus] = React.useState({});
    const running = React.useRef(null);
    const show = (shown) => dash_clientside.set_props(results, { hidden: !shown });

    async function run(fit, isFresh) {
      running.current = fit;
      show(false);
      setStatus({ fraction: 0 });
      try {
        for (;;) {
          const { pieces, fraction, updates } = await pspm.ask("fit", withPieces(fit));
          if (running.current !== fit) return;
          if (updates) return finish(fit, updates, isFresh);
          fit.pieces = pieces;
          setStatus({ fraction });
          if (fraction === null) await new Promise((resolve) => setTimeout(resolve, QUEUED_MS));
          if (running.current !== fit) return;
        }
      } catch ({ message }) {
        if (running.current === fit) setStatus({ error: message });
      }
    }

    function finish(fit, updates, isFresh) {
      pspm.session.set(KEPT, fit);
      for (const plot of plots) pspm.viewsOfPlots[plot] = withPieces(fit);
      for (const [id, props] of Object.entries(updates)) dash_clientside.set_props(id, props);
      show(true);
      setStatus({});
      const reveal = () => document.getElementById(results)?.scrollIntoView({ block: "nearest" });
      if (isFresh) pspm.afterRendering(reveal);
    }

    React.useEffect(() => {
      const kept = pspm.session.get(KEPT);
      if (subject && kept?.subject === subject) run(kept, false);
      else show(false), setStatus({});
      return () => void (running.current = null);
    }, [subject]);

    const begin = () => pspm.whenEntered(() => run({ subject, view: pspm.viewNow(), pieces: "[]" }, true));
    function cancel() {
      setStatus({ stopped: { ...running.current } });
      running.current = null;
    }
    const button = (words, onClick, className) => h("button", { type: "button", onClick, className }, words);
    const isRunning = "fraction" in status;
    return h(
      "div",
      { className: "buttons fit", "data-pending": isRunning ? "" : undefined },
      isRunning ? button("Cancel", cancel) : button("Fit", begin, "primary"),
      isRunning && h("progress", { value: status.fraction ?? 0, "aria-label": "Fitting" }),
      h("span", { role: "status" }, isRunning ? (status.fraction === null ? "Queued" : "Fitting…") : status.stopped && "Cancelled."),
      status.stopped && button("Go on", () => run(status.stopped, true)),
      status.error && h("span", { className: "message", role: "alert" }, status.error),
    );
  };
})();
