/* Navigation between pages without a reload, restoring each page's settings and scroll position. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  const RETRY_MS = 2000;
  // A page that the visitor returns to has this long to grow tall enough for its scroll position.
  const GROWING_MS = 3000;
  const OFFLINE = "The server is not answering. Your changes are kept, and the page keeps trying.";

  let shownPath = location.pathname;
  let returning = false;

  /** What was left on a page: {model, own, lasting, scroll}. It lasts as long as the tab. */
  const leftOn = (path) => pspm.session.get(`pspm-left ${path}`) ?? {};
  const leaveOn = (path, news) => pspm.session.set(`pspm-left ${path}`, { ...leftOn(path), ...news });

  const pairsOf = (search) => search.slice(1).split("&").filter(Boolean);
  const keyOf = (pair) => decodeURIComponent(pair.split("=")[0]);

  /** Store this page's own settings, for when the visitor returns. */
  pspm.remember = function ({ search, texts, lasting }) {
    const own = pairsOf(search).filter((pair) => keyOf(pair).includes("-"));
    leaveOn(location.pathname, { model: texts.model, own, lasting });
  };

  /** The link with the settings that were left on its page: those that hold for any model, and
   * the others too if `model` is the one that they were made for. */
  function resumed(href, model) {
    const [, path, search] = /^([^?]*)(.*)$/.exec(href);
    const { own = [], lasting = [], ...left } = leftOn(path);
    const given = pairsOf(search);
    const fits = (key) => (lasting.includes(key) || model === left.model) && !given.map(keyOf).includes(key);
    const pairs = [...given, ...own.filter((pair) => fits(keyOf(pair)))];
    return pairs.length ? `${path}?${pairs.join("&")}` : path;
  }

  function leave() {
    leaveOn(shownPath, { scroll: scrollY });
    shownPath = location.pathname;
    pspm.leave();
  }

  /** Follow a link inside the dashboard. */
  pspm.go = function (href) {
    const samePage = new URL(href, location.href).pathname === location.pathname;
    if (!pspm.address.push(href)) return location.assign(pspm.address.of(href));
    if (samePage && pspm.load()) return;
    leave();
    returning = false;
    window.dispatchEvent(new CustomEvent("_dashprivate_pushstate"));
    window.scrollTo(0, 0);
  };

  // Back within a page only changes the link. Dash's router, which listens after us, would
  // rebuild the page and blank its plots.
  history.scrollRestoration = "manual";
  window.addEventListener("popstate", (event) => {
    returning = location.pathname !== shownPath;
    if (returning) leave();
    else if (pspm.load()) event.stopImmediatePropagation();
  });

  /** The browser's own scroll restoration would run before the page has been rendered. */
  function restoreScroll() {
    const [top, until] = [leftOn(shownPath).scroll ?? 0, performance.now() + GROWING_MS];
    const watching = new AbortController();
    for (const name of ["wheel", "keydown", "pointerdown"]) {
      addEventListener(name, () => watching.abort(), { signal: watching.signal, passive: true });
    }
    function attempt() {
      if (watching.signal.aborted) return;
      scrollTo(0, top);
      if (Math.abs(scrollY - top) < 1 || performance.now() > until) watching.abort();
      requestAnimationFrame(attempt);
    }
    attempt();
  }

  // Dash asks once for a page, and after a network drop would leave the old page up, unresponsive.
  let latest = 0;
  pspm.interceptRouting(async (ask) => {
    const turn = ++latest;
    function arrive() {
      if (turn !== latest) return;
      pspm.tell({ routing: false });
      if (returning) restoreScroll();
    }
    pspm.tell({ routing: true });
    for (;;) {
      const response = await ask().catch(() => null);
      if (turn !== latest) return null;
      pspm.tell({ offline: !response });
      if (response) return pspm.afterRouting(arrive), response;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  });

  pspm.Navigation = function ({ pages }) {
    const carry = pspm.useLink((now) => now.carry);
    const model = pspm.useLink((now) => now.texts.model);
    const offline = pspm.useLink((now) => now.offline);
    const stranded = pspm.useLink((now) => now.offline && now.routing);
    // This page's own entry changes with its link.
    pspm.useLink((now) => now.search);
    const [path, setPath] = React.useState(location.pathname);
    React.useEffect(() => {
      const follow = () => setPath(location.pathname);
      const events = ["popstate", "_dashprivate_pushstate"];
      events.forEach((name) => window.addEventListener(name, follow));
      return () => events.forEach((name) => window.removeEventListener(name, follow));
    }, []);
    React.useEffect(() => void (document.querySelector("main").inert = stranded), [stranded]);
    const item = ({ name, href }) => {
      const current = path === href || path.startsWith(href + "/");
      const props = { href: resumed(href + carry, model), "aria-current": current ? "page" : undefined };
      return h(pspm.Anchor, { ...props, follows: true }, name);
    };
    return h(
      React.Fragment,
      null,
      h("nav", { "aria-label": "Pages" }, ...pages.map(item)),
      offline && h("div", { className: "notice offline", role: "alert" }, h("p", null, OFFLINE)),
    );
  };

  /** A link inside the dashboard. One that `follows` the view, as any with a query may, waits until
   * it holds the visitor's latest entry. */
  pspm.Anchor = function ({ href, resumes, follows = href.includes("?"), className, children, ...aria }) {
    const address = pspm.address.of(resumes ? resumed(href) : href);
    function onClick(event) {
      if (event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
      event.preventDefault();
      if (!follows) return pspm.go(address);
      const { parentElement, textContent } = event.currentTarget;
      const home = parentElement.closest("[id], nav");
      // After the wait, the server may have replaced this anchor or removed it.
      function followSuccessor() {
        const usable = (each) => getComputedStyle(each).visibility === "visible" && !each.closest("[inert], [hidden]");
        const successor = [...home.querySelectorAll("a")].find((each) => each.textContent === textContent);
        if (successor && usable(successor)) pspm.go(successor.getAttribute("href"));
      }
      return pspm.whenEntered((waited) => (waited ? followSuccessor() : pspm.go(address)));
    }
    const props = { href: address, className, onClick, "aria-current": aria["aria-current"] };
    return h("a", props, children);
  };

  // Following this link as usual would replace a link that stands behind the "#".
  document.addEventListener("click", (event) => {
    if (!event.target.matches("a.skip")) return;
    event.preventDefault();
    (document.getElementById("plots") || document.querySelector("main")).focus();
  });
})();
