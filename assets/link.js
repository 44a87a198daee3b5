/* The link in the browser: controls change it, the server answers, and the address bar follows.
 *
 * One request is in flight at a time and the latest change goes next, so that plots keep up
 * with a slider however slow the server is. pspm/ui/page.py is the other end.
 */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  // Changes to one key this close together, such as a held arrow key, are one step of Back.
  const SAME_GESTURE_MS = 700;
  // Plots that were left out for being out of sight follow once the link has been still this long.
  const STILL_MS = 1000;
  const RETRY_MS = 2000;
  const COMPILING_RETRY_MS = 200;
  const OFFLINE = "The server is not answering. Your changes are kept, and the page keeps trying.";
  const COMPILING = "Compiling the model in this link…";

  // Servers refuse longer addresses, and log them: such a link stays behind a "#", as does a
  // visitor's own model, which has a "~".
  const LONGEST_QUERY = 1900;

  const currentSearch = () =>
    location.hash.startsWith("#?") ? location.hash.slice(1) : location.search;
  const inAddress = (search) =>
    search.includes("~") || search.length > LONGEST_QUERY ? `#${search}` : search;
  const addressOf = (href) => href.replace(/#?(\?.*)/, (_, search) => inAddress(search));

  const state = {
    search: "", // the last link that the server confirmed
    carry: currentSearch(), // its model and values, for the navigation
    model: "",
    texts: {}, // the confirmed text of every key
    messages: {}, // why a key's entry was refused
    refused: {}, // those entries, offered again with each change
    notices: [],
    parts: {}, // by name: {stamp, plots, job, error, postponed}
    tables: [],
    delay: null, // why the request in flight has to be made again
    dragging: false,
    sliding: false, // whether a slider made the last change, by pointer or by key
    crowded: false, // whether the server has many visitors to share its time between
  };
  let steps = [];
  let inFlight = null;
  let serial = 0;
  let connection = null; // the id of the page's Link
  let stillness;
  let lastEntry = { keys: null, time: 0 };
  let changedKeys = null;

  pspm.outOfSight = new Set();

  const listeners = new Set();
  function notify() {
    const jobs = Object.values(state.parts).some((part) => part.job && !part.stopped);
    const busy = Boolean(inFlight) || steps.length > 0;
    // For styles and tests: is the page still catching up with its link?
    document.documentElement.dataset.link = busy ? "waiting" : jobs ? "computing" : "current";
    listeners.forEach((listener) => listener());
  }
  const subscribe = (listener) => (listeners.add(listener), () => listeners.delete(listener));

  /** A React hook for one piece of the state. `select` must return a stable value. */
  pspm.useLink = (select) => React.useSyncExternalStore(subscribe, () => select(state));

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
      if (fresh || inFlight.action || "model" in inFlight.changes) state.refused = {};
      inFlight.changes = { ...state.refused, ...inFlight.changes };
      inFlight.serial = ++serial;
      const shown = Object.entries(state.parts).map(([name, part]) => [name, part.stamp]);
      const step = inFlight;
      const request = {
        serial,
        path: pagePath(),
        search: fresh ? step.search : state.search,
        changes: step.changes,
        action: step.action || "",
        argument: step.argument || "",
        shown: Object.fromEntries(shown),
        dragging: state.dragging,
        hidden: step.everything ? [] : [...pspm.outOfSight].sort(),
      };
      pspm.call(connection, request).then(receive, () => askAgain(step, OFFLINE, RETRY_MS));
    }
    notify();
  }

  /** Change keys of the link. A null restores a key's default. */
  pspm.change = function (changes, { sliding = false } = {}) {
    state.sliding = sliding;
    const last = steps[steps.length - 1];
    if (last && !last.action && last.search === undefined) Object.assign(last.changes, changes);
    else steps.push({ changes: { ...changes } });
    changedKeys = Object.keys(changes).join();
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

  pspm.apply = function (updates) {
    keepFocus();
    ReactDOM.unstable_batchedUpdates(() => {
      for (const [id, props] of Object.entries(updates || {})) dash_clientside.set_props(id, props);
    });
  };

  /** A part has its outcome: draw it, or empty its plots, which no longer show this link. */
  pspm.settle = function (name, { stamp, plots, updates, error, retry, job, postponed }) {
    const emptied = () => plots.map((id) => [id, { figure: null, children: null }]);
    pspm.apply(error ? Object.fromEntries(emptied()) : updates);
    pspm.updatePart(name, { stamp, plots, error, retry, job, postponed, partial: Boolean(job && updates) });
  };

  /** Have the server write a plot's table, if it has one for that plot. */
  pspm.requestTable = function (plot, file) {
    if (!state.tables.includes(plot)) return false;
    const job = { search: state.search, path: pagePath(), plot, file };
    pspm.updatePart("download", { stamp: `${plot} ${Date.now()}`, plots: [], job });
    return true;
  };

  /** Cancel the jobs of these parts. */
  pspm.stop = function (names) {
    for (const name of names) {
      if (state.parts[name]?.job) pspm.updatePart(name, { ...state.parts[name], stopped: true });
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
    if (answer.compiling) return askAgain(inFlight, COMPILING, COMPILING_RETRY_MS);
    const { changes, search } = inFlight;
    const refused = Object.keys(answer.messages).map((key) => [key, changes[key]]);
    const keepNotices = search === undefined && !changedKeys;
    Object.assign(state, {
      search: answer.search,
      carry: answer.carry,
      model: answer.model,
      texts: answer.texts,
      messages: answer.messages,
      refused: Object.fromEntries(refused),
      notices: keepNotices ? state.notices : answer.notices,
      delay: null,
      crowded: answer.crowded,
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
    else if (due.length && !state.dragging && !state.crowded) stillness = setTimeout(ask, STILL_MS);
  };

  function writeAddress() {
    if (state.dragging || inFlight || steps.length || !connection) return;
    if (inAddress(state.search) !== location.search + location.hash) {
      const now = performance.now();
      const continued = changedKeys === lastEntry.keys && now - lastEntry.time < SAME_GESTURE_MS;
      const method = changedKeys && !continued ? "pushState" : "replaceState";
      history[method](null, "", location.pathname + inAddress(state.search));
      lastEntry = { keys: changedKeys, time: now };
    }
    changedKeys = null;
  }

  function askAgain(step, why, milliseconds) {
    if (inFlight !== step) return;
    state.delay = why;
    notify();
    const { serial: lost } = step;
    setTimeout(() => {
      if (inFlight?.serial !== lost) return;
      steps.unshift(step);
      inFlight = null;
      send();
    }, milliseconds);
  }

  let shownPath = location.pathname;
  function load() {
    steps = [{ search: currentSearch(), changes: {} }];
    inFlight = changedKeys = null;
    state.sliding = false;
    lastEntry = { keys: null, time: 0 };
    send();
  }

  /** Forget this page's requests and jobs: another page is about to take its place. */
  function leave() {
    shownPath = location.pathname;
    connection = inFlight = null;
    steps = [];
    clearTimeout(stillness);
    state.parts = {};
    notify();
  }

  /** Follow a link inside the dashboard without loading the document again. */
  pspm.go = function (href) {
    const samePage = new URL(href, location.href).pathname === location.pathname;
    history.pushState(null, "", addressOf(href));
    if (samePage && connection) return load();
    leave();
    window.dispatchEvent(new CustomEvent("_dashprivate_pushstate"));
    window.scrollTo(0, 0);
  };

  // Back within a page only changes the link. Dash's router, which listens after us, would
  // rebuild the page and blank its plots.
  window.addEventListener("popstate", (event) => {
    if (location.pathname !== shownPath) leave();
    if (!connection) return;
    event.stopImmediatePropagation();
    if (currentSearch() !== state.search) load();
  });

  const pagePath = () => "/" + location.pathname.slice(pspm.prefix().length);

  pspm.Link = function ({ id, mount, tables }) {
    const notices = pspm.useLink((now) => now.notices);
    const delay = pspm.useLink((now) => now.delay);

    React.useEffect(() => {
      connection = id;
      shownPath = location.pathname;
      Object.assign(state, { parts: {}, notices: [], messages: {}, tables });
      load();
      return () => {
        if (connection === id) leave();
      };
    }, [mount]);

    function dismiss() {
      state.notices = [];
      notify();
    }
    return h(
      "div",
      { className: "notices", role: "status" },
      delay && h("div", { className: "notice" }, h("p", null, delay)),
      notices.length > 0 &&
        h(
          "div",
          { className: "notice" },
          h("div", null, ...notices.map((notice) => h("p", null, notice))),
          h("button", { type: "button", onClick: dismiss }, "Dismiss"),
        ),
    );
  };

  pspm.Navigation = function ({ pages }) {
    const carry = pspm.useLink((now) => now.carry);
    const [path, setPath] = React.useState(location.pathname);
    React.useEffect(() => {
      const follow = () => setPath(location.pathname);
      const events = ["popstate", "_dashprivate_pushstate"];
      events.forEach((name) => window.addEventListener(name, follow));
      return () => events.forEach((name) => window.removeEventListener(name, follow));
    }, []);
    const item = ({ name, href }) => {
      const current = path === href || path.startsWith(href + "/");
      const props = { href: href + carry, "aria-current": current ? "page" : undefined };
      return h(pspm.Anchor, props, name);
    };
    return h("nav", { "aria-label": "Pages" }, ...pages.map(item));
  };

  pspm.Anchor = function ({ href, className, children, "aria-current": current }) {
    function onClick(event) {
      if (event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
      event.preventDefault();
      pspm.go(href);
    }
    return h("a", { href: addressOf(href), className, onClick, "aria-current": current }, children);
  };

  // Following this link as usual would replace a link that stands behind the "#".
  document.addEventListener("click", (event) => {
    if (!event.target.matches("a.skip")) return;
    event.preventDefault();
    (document.getElementById("plots") || document.querySelector("main")).focus();
  });
})();
