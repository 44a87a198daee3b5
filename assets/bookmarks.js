/* Steps and figures stay as they were left, for as long as the tab is open.
 *
 * Each one's query is stored, and every link back to it is given that query. A page itself never
 * reads the stored queries, so it shows what its address says and nothing more.
 */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  const PREFIX = "pspm-bookmark ";

  const listeners = new Set();
  const subscribe = (listener) => (listeners.add(listener), () => listeners.delete(listener));

  /** One spelling for each page: a lesson's own path is that of its first step. */
  const placeOf = (path) =>
    new URL(path, location.href).pathname.replace(/\/$/, "").replace(/(\/lessons\/[^/]+)\/1$/, "$1");
  const keyOf = (path) => PREFIX + placeOf(path);

  function note(path, search) {
    pspm.session.set(keyOf(path), search);
    listeners.forEach((listener) => listener());
  }

  pspm.forgetBookmarks = function () {
    pspm.session.keys(PREFIX).forEach(pspm.session.remove);
    listeners.forEach((listener) => listener());
  };

  /** The link to a page as it was left. A link that sets values of its own is kept. */
  const asLeft = (href) => (/[?#]/.test(href) ? href : href + (pspm.session.get(keyOf(href)) ?? ""));

  /** An anchor to a page as it was left. With `follows`, a click waits for pending input to be stored. */
  pspm.Resume = function ({ href, follows = true, className, children }) {
    const address = React.useSyncExternalStore(subscribe, () => asLeft(href));
    return h(pspm.Anchor, { href: address, follows, className }, children);
  };

  /** Notes the link of the page at `path`. */
  pspm.Bookmark = function ({ path }) {
    // Until the server has drawn something, the link is still the last page's.
    const search = pspm.useLink((state) => (Object.keys(state.parts).length ? state.search : null));
    React.useLayoutEffect(() => {
      if (search !== null && placeOf(path) === placeOf(location.pathname)) note(path, search);
    }, [path, search]);
    return null;
  };

  /** Forgets a lesson's steps, for the next class, and goes to the first. */
  pspm.StartAgain = function ({ paths }) {
    const begun = React.useSyncExternalStore(subscribe, () => paths.some((path) => asLeft(path) !== path));
    function onClick() {
      paths.forEach((path) => note(path, ""));
      pspm.go(paths[0]);
    }
    const props = { type: "button", className: "quiet", title: "Ask this lesson’s predictions again, and reset its sliders" };
    return begun ? h("button", { ...props, onClick }, "Start again") : null;
  };
})();
