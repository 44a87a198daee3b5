/* The link in the browser: controls change it, the server answers, and the address bar follows.
 *
 * One request is in flight at a time and the latest change goes next, so that plots keep up
 * with a slider however slow the server is. pspm/ui/page.py is the other end; address.js has the
 * address bar, and navigation.js the way from page to page.
 */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  // Plots left out for being out of sight are requested once the link is unchanged for this long.
  const STILL_MS = 1000;
  const RETRY_MS = 2000;
  const COMPILING_RETRY_MS = 200;
  const UNANSWERED = "The server did not answer. Please try again.";
  const COMPILING = "Compiling this model. The first of its kind can take a minute.";

  const state = {
    search: "", // the last link that the server confirmed
    private: "", // the keys that tell of the visitor's own data, which this tab keeps to itself
    carry: pspm.address.search(), // its model and values, for the navigation
    lasting: [], // the page's keys that hold for any model
    model: "",
    texts: {}, // the confirmed text of every key
    messages: {}, // why a key's entry was refused
    refused: {}, // those entries, offered again with each change
    notices: [],
    parts: {}, // by name: {stamp, plots, completes, job, partial, stopped, error, postponed, drawn}
    tables: [],
    waiting: false, // whether a request is in flight, or due
    compiling: false, // whether the request in flight has to wait for its model
    offline: false, // whether it has gone unanswered
    routing: false, // whether another page is on its way
    unsent: false, // whether something typed has yet to reach the link
    awaited: false, // whether the visitor is waiting for that, to follow a link or save a plot
    dragging: false,
    sliding: false, // whether a slider made the last change, by pointer or by key
    throttled: false, // whether a busy server has asked for fewer polls and no prefetching
  };
  let steps = [];
  let inFlight = null;
  let serial = 0;
  let connection = null; // the id of the page's Link
  let stillness;
  let stopWaiting;
  // The keys changed since the address was written. Quick changes to the same keys are one step of Back.
  let changedKeys = null;

  pspm.outOfSight = new Set();

  const listeners = new Set();
  function notify() {
    const jobs = Object.values(state.parts).some((part) => part.job && !part.stopped);
    state.waiting = Boolean(inFlight) || steps.length > 0;
    const busy = state.waiting || state.routing || pspm.address.isBehind();
    // For styles and tests: is the page still catching up with its link?
    document.documentElement.dataset.link = busy ? "waiting" : jobs ? "computing" : "current";
    listeners.forEach((listener) => listener());
  }
  const subscribe = (listener) => (listeners.add(listener), () => listeners.delete(listener));

  /** A React hook for one piece of the state. `select` must return a stable value. */
  pspm.useLink = (select) => React.useSyncExternalStore(subscribe, () => select(state));

  /** Update the link's state, and notify its subscribers. */
  pspm.tell = (news) => (Object.assign(state, news), notify());

  /** Call `then`, with whether it had to wait, once the page shows all that the visitor has entered. */
  pspm.whenEntered = function (then) {
    const enters = (step) => step && (step.search !== undefined || step.action || Object.keys(step.changes).length);
    const waits = () => state.unsent || [inFlight, ...steps].some(enters);
    stopWaiting?.();
    if (!waits()) return then(false);
    const page = connection;
    stopWaiting = subscribe(() => {
      const dropped = page !== connection || state.offline;
      if (waits() && !dropped) return;
      stopWaiting();
      pspm.tell({ awaited: false });
      if (!dropped) pspm.afterRendering(() => then(true));
    });
    return pspm.tell({ awaited: true });
  };

  /** What a control should show: the visitor's latest entry, else the confirmed value. */
  pspm.textOf = function (key) {
    for (const step of [inFlight, ...steps].reverse()) {
      if (step && typeof step.changes[key] === "string") return step.changes[key];
    }
    return state.refused[key] ?? state.texts[key];
  };

  function send() {
    if (!inFlight && connection && steps.length) {
      clearTimeout(stillness);
      inFlight = steps.shift();
      const fresh = inFlight.search !== undefined;
      if (fresh || inFlight.action || inFlight.together || "model" in inFlight.changes) state.refused = {};
      inFlight.changes = { ...state.refused, ...inFlight.changes };
      inFlight.serial = ++serial;
      const shown = Object.entries(state.parts).map(([name, part]) => [name, part.stamp]);
      const step = inFlight;
      const request = {
        serial,
        path: pspm.address.path(),
        search: fresh ? step.search : state.search,
        private: state.private,
        attachment: step.attaches ? pspm.attachment() : undefined,
        changes: step.changes,
        action: step.action || "",
        argument: step.argument || "",
        together: step.together || undefined,
        shown: Object.fromEntries(shown),
        dragging: state.dragging,
        hidden: step.everything ? [] : [...pspm.outOfSight].sort(),
      };
      pspm.call(connection, request).then(receive, () => askAgain(step, { offline: true }, RETRY_MS));
    }
    notify();
  }

  /** Change keys of the link. A null restores a key's default.
   * Changes made `together` apply all or none. A `notAsked` change is automatic and adds no history
   * entry, since going Back would only trigger it again. */
  pspm.change = function (changes, { sliding = false, together = false, notAsked = false } = {}) {
    state.sliding = sliding;
    const last = steps[steps.length - 1];
    const joins = last && !together && !last.together && !last.action && last.search === undefined;
    if (joins) Object.assign(last.changes, changes);
    else steps.push({ changes: { ...changes }, together });
    if (!notAsked) changedKeys = Object.keys(changes).join();
    send();
  };

  /** Run one of the page's actions on the server. */
  pspm.act = function (action, argument) {
    state.sliding = false;
    steps.push({ action, argument, changes: {} });
    changedKeys = `${action} ${serial}`;
    send();
  };

  pspm.setDragging = function (dragging) {
    if (dragging === state.dragging) return;
    state.dragging = dragging;
    // What was left out during the drag is due now.
    if (!dragging && changedKeys && !steps.length) steps.push({ changes: {} });
    send();
  };

  pspm.updatePart = function (name, part) {
    state.parts = { ...state.parts, [name]: part };
    notify();
  };

  /** Controls that are sent anew are new elements: hand the keyboard's focus to the successor. */
  function keepFocus() {
    const old = document.activeElement;
    const home = old.parentElement?.closest("[id]");
    const alike = (each) => each.id === old.id && each.tagName === old.tagName;
    const same = (each) => alike(each) && (old.id || identify(each) === identify(old));
    const identify = (each) =>
      [each.name, each.ariaLabel, each.textContent, each.type === "radio" && each.value].join();
    requestAnimationFrame(() => {
      if (old.isConnected || document.activeElement !== document.body || !home) return;
      const controls = [...home.querySelectorAll("input, select, button, summary")];
      (controls.find(same) ?? controls[0])?.focus({ preventScroll: true });
    });
  }

  function apply(updates) {
    keepFocus();
    ReactDOM.unstable_batchedUpdates(() => {
      for (const [id, props] of Object.entries(updates)) dash_clientside.set_props(id, props);
    });
  }

  const erase = (drawn) => drawn.forEach(([id, property]) => dash_clientside.set_props(id, { [property]: null }));

  /** Apply a part's updates, and erase whatever it drew before that is now out of date. */
  pspm.settle = function (name, { stamp, plots, completes, updates = {}, error, retry, job, postponed }) {
    const fresh = Object.entries(updates).flatMap(([id, props]) => Object.keys(props).map((each) => [id, each]));
    const earlier = (state.parts[name]?.drawn ?? []).filter(([id, property]) => updates[id]?.[property] === undefined);
    // While a job runs, the old plots stay, faded. Old marks would lie on another part's new plot.
    const stays = ([id, property]) => property !== "marks" && (job || postponed?.includes(id) || !plots.includes(id));
    erase(earlier.filter((each) => !stays(each)));
    apply(updates);
    const [drawn, partial] = [[...earlier.filter(stays), ...fresh], Boolean(job) && fresh.length > 0];
    pspm.updatePart(name, { stamp, plots, completes, error, retry, job, postponed, partial, drawn });
  };

  /** The confirmed view, as a request names it. */
  pspm.viewNow = () => ({ search: state.search, private: state.private, path: pspm.address.path() });

  /** Whether the server writes this plot's table. */
  pspm.hasTable = (plot) => state.tables.includes(plot);

  /** The answer of one of the page's own services (`Page.serve`). It rejects with a sentence. */
  pspm.ask = async function (service, request) {
    const id = connection.replace(/link$/, service);
    const call = (more) => pspm.call(id, { ...request, ...more }).catch(() => ({ error: UNANSWERED }));
    let answer = await call();
    if (answer.needs) answer = await call({ attachment: pspm.attachment() });
    while (answer.compiling) answer = await new Promise((go) => setTimeout(go, COMPILING_RETRY_MS)).then(call);
    if (answer.error) throw new Error(answer.error);
    return answer;
  };

  /** Cancel the jobs of these parts. Outdated plots stay, labelled as such; outdated text is erased. */
  pspm.stop = function (names) {
    for (const name of names.filter((each) => state.parts[each]?.job)) {
      const part = state.parts[name];
      const earlier = part.partial ? (part.postponed ?? []) : part.plots;
      erase((part.drawn ?? []).filter(([id, property]) => property === "children" && earlier.includes(id)));
      pspm.updatePart(name, { ...part, stopped: true });
    }
  };

  /** Ask again for those of these parts that failed or were cancelled. */
  pspm.redo = function (names) {
    for (const name of names) {
      const part = state.parts[name];
      if (part?.error || part?.stopped) pspm.updatePart(name, { ...part, stamp: null });
    }
    steps.push({ changes: {} });
    send();
  };

  function receive(answer) {
    if (!inFlight || answer.serial !== inFlight.serial) return;
    if (answer.compiling) return askAgain(inFlight, { compiling: true, offline: false }, COMPILING_RETRY_MS);
    if (answer.needs) return askAgain(Object.assign(inFlight, { attaches: true }), { offline: false }, 0);
    const { changes, search } = inFlight;
    if (answer.private !== state.private) pspm.session.set(`pspm-private ${connection}`, answer.private);
    const refused = Object.keys(answer.messages).map((key) => [key, changes[key]]);
    const keepNotices = search === undefined && !changedKeys;
    Object.assign(state, {
      search: answer.search,
      private: answer.private,
      carry: answer.carry,
      lasting: answer.lasting,
      model: answer.model,
      texts: answer.texts,
      messages: answer.messages,
      refused: Object.fromEntries(refused),
      notices: keepNotices ? state.notices : answer.notices,
      compiling: false,
      offline: false,
      throttled: answer.throttled,
    });
    for (const [name, part] of Object.entries(answer.parts)) pspm.settle(name, part);
    inFlight = null;
    writeAddress();
    send();
    pspm.catchUp();
  }

  /** Ask for postponed plots: now if one is in sight, and otherwise when there is time for it. */
  pspm.catchUp = function () {
    if (inFlight || steps.length) return;
    const due = Object.values(state.parts).flatMap((part) => (!part.job && part.postponed) || []);
    const ask = () => (steps.push({ changes: {}, everything: true }), send());
    clearTimeout(stillness);
    if (due.some((plot) => !pspm.outOfSight.has(plot))) ask();
    else if (due.length && !state.dragging && !state.throttled) stillness = setTimeout(ask, STILL_MS);
  };

  function writeAddress() {
    if (state.dragging || inFlight || steps.length || !connection) return;
    pspm.address.write(state.search, changedKeys, notify);
    pspm.remember(state);
    changedKeys = null;
  }

  function askAgain(step, why, milliseconds) {
    if (inFlight !== step) return;
    pspm.tell(why);
    const { serial: lost } = step;
    setTimeout(() => {
      if (inFlight?.serial !== lost) return;
      // Another model need not wait for this one.
      const leaves = why.compiling && steps.some((later) => later.changes.model);
      if (leaves) steps = steps.slice(steps.findIndex((later) => later.changes.model));
      if (leaves && step.search !== undefined) steps[0].search = step.search;
      if (!leaves) steps.unshift(step);
      inFlight = null;
      send();
    }, milliseconds);
  }

  /** Show the view in the address bar. False if this page has no link to show it with. */
  pspm.load = function () {
    if (!connection) return false;
    steps = [{ search: pspm.address.search(), changes: {} }];
    inFlight = changedKeys = null;
    state.sliding = false;
    send();
    return true;
  };

  /** Forget this page's requests and jobs: another page is about to take its place. */
  pspm.leave = function () {
    connection = inFlight = null;
    steps = [];
    clearTimeout(stillness);
    pspm.tell({ parts: {}, unsent: false, compiling: false });
  };

  pspm.Link = function ({ id, mount, tables }) {
    const notices = pspm.useLink((now) => now.notices);
    const compiling = pspm.useLink((now) => now.compiling);

    React.useEffect(() => {
      connection = id;
      Object.assign(state, { parts: {}, notices: [], messages: {}, tables });
      state.private = pspm.session.get(`pspm-private ${id}`) ?? "";
      pspm.load();
      return () => {
        if (connection === id) pspm.leave();
      };
    }, [mount]);

    function dismiss() {
      state.notices = [];
      notify();
    }
    return h(
      "div",
      { className: "notices", role: "status" },
      compiling && h("div", { className: "notice" }, h("p", null, COMPILING)),
      notices.length > 0 &&
        h(
          "div",
          { className: "notice" },
          h("div", null, ...notices.map((notice) => h("p", null, notice))),
          h("button", { type: "button", onClick: dismiss }, "Dismiss"),
        ),
    );
  };
})();
