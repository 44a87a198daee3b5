/* The gallery and the lessons: explained terms, and covers that fill in. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  const EDGE_PX = 8;
  // Covers this far below the screen are fetched too, so that scrolling finds them drawn.
  const AHEAD = "0px 0px 200px 0px";
  // Covers are requested once scrolling pauses for this long, so those scrolled past are not computed.
  const SCROLL_PAUSE_MS = 120;

  /** A term of art, explained on hover, focus or tap. */
  pspm.Term = function ({ word, name, meaning }) {
    const [open, setOpen] = React.useState(false);
    const [term, tip] = [React.useRef(null), React.useRef(null)];
    const id = React.useId();

    React.useLayoutEffect(() => {
      if (!open) return undefined;
      function place() {
        const at = term.current.getClientRects()[0];
        const { offsetWidth: width, offsetHeight: height, style } = tip.current;
        const room = document.documentElement.clientWidth - width - EDGE_PX;
        style.left = `${Math.max(EDGE_PX, Math.min(at.left, room))}px`;
        style.top = `${at.bottom + height < innerHeight ? at.bottom : at.top - height}px`;
      }
      const onKey = (event) => event.key === "Escape" && setOpen(false);
      const listening = new AbortController();
      addEventListener("keydown", onKey, { signal: listening.signal });
      addEventListener("scroll", place, { signal: listening.signal, capture: true });
      place();
      return () => listening.abort();
    }, [open]);

    const [show, hide] = [() => setOpen(true), () => setOpen(false)];
    const events = { onMouseEnter: show, onMouseLeave: hide, onFocus: show, onBlur: hide, onClick: show };
    return h(
      "span",
      { ref: term, className: "term", tabIndex: 0, "aria-describedby": id, ...events },
      word,
      h("span", { ref: tip, id, role: "tooltip", hidden: !open }, h("b", null, name), meaning),
    );
  };

  /** Tells the server which empty covers are in sight, whenever a new one appears. */
  pspm.CoverWatcher = function ({ name }) {
    React.useEffect(() => {
      const covers = [...document.querySelectorAll("[data-cover]")];
      const inSight = new Set();
      let [asked, timer] = [[], null];
      function ask() {
        const empty = covers.filter((cover) => inSight.has(cover) && cover.querySelector(".empty"));
        const names = empty.map((cover) => cover.dataset.cover);
        if (names.every((each) => asked.includes(each))) return;
        asked = names;
        pspm.change({ [name]: names.join() });
      }
      function onSight(entries) {
        for (const { target, isIntersecting } of entries) inSight[isIntersecting ? "add" : "delete"](target);
        clearTimeout(timer);
        timer = setTimeout(ask, asked.length ? SCROLL_PAUSE_MS : 0);
      }
      const observer = new IntersectionObserver(onSight, { rootMargin: AHEAD });
      covers.forEach((cover) => observer.observe(cover));
      return () => (observer.disconnect(), clearTimeout(timer));
    }, []);
    return null;
  };
})();
