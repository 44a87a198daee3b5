/* The address bar and the browser's history. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});

  // Changes to one key this close together, such as a held arrow key, are one step of Back.
  const SAME_GESTURE_MS = 700;
  // Servers refuse longer addresses, and log them: such a link stays behind a "#", as does a
  // visitor's own model, which has a "~".
  const LONGEST_QUERY = 1900;
  // Safari throws after 100 updates of the history in 30 s, and Firefox and Chromium ignore them
  // after 200 in 10 s. So there may be a burst of this many, and then one in each interval.
  const BURST = 20;
  const INTERVAL_MS = 400;

  const inAddress = (search) =>
    search.includes("~") || search.length > LONGEST_QUERY ? `#${search}` : search;

  let lastGesture = { keys: null, time: 0 };
  let due = null; // {address, push, done}
  let timer;
  // A leaky bucket: the time at which the updates so far would end, at one in each interval.
  let paidUp = 0;

  function update(push, address) {
    paidUp = Math.max(paidUp, performance.now()) + INTERVAL_MS;
    try {
      history[push ? "pushState" : "replaceState"](null, "", address);
      return true;
    } catch {
      paidUp = performance.now() + (BURST + 1) * INTERVAL_MS;
      return false;
    }
  }

  function writeWhenAllowed() {
    clearTimeout(timer);
    const wait = () => paidUp - performance.now() - BURST * INTERVAL_MS;
    const { push, address, done } = due;
    if (wait() > 0 || !update(push, address)) timer = setTimeout(writeWhenAllowed, wait());
    else (due = null), done();
  }

  function forget() {
    clearTimeout(timer);
    [due, lastGesture] = [null, { keys: null, time: 0 }];
  }
  window.addEventListener("popstate", forget);

  pspm.address = {
    search: () => (location.hash.startsWith("#?") ? location.hash.slice(1) : location.search),
    path: () => "/" + location.pathname.slice(pspm.prefix().length),
    /** A link as it should stand in the address bar. */
    of: (href) => href.replace(/#?(\?.*)/, (_, search) => inAddress(search)),
    isBehind: () => due !== null,

    /** Show this page's link, then call `done`. A change of `keys` by the visitor is a step for Back. */
    write(search, keys, done) {
      const address = location.pathname + inAddress(search);
      if (address === location.pathname + location.search + location.hash) {
        clearTimeout(timer);
        due = null;
        return;
      }
      const time = performance.now();
      const continued = keys === lastGesture.keys && time - lastGesture.time < SAME_GESTURE_MS;
      if (keys) lastGesture = { keys, time };
      due = { address, push: due?.push || Boolean(keys && !continued), done };
      writeWhenAllowed();
    },

    /** Add a step to the history at once. False if the browser refuses. */
    push(href) {
      if (due) update(due.push, due.address);
      forget();
      return update(true, pspm.address.of(href));
    },
  };
})();
