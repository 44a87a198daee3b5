/* The way through a lesson or the gallery: two links, the arrow keys, and a presenter's clicker.
 *
 * A clicker has only "onward" and "back". So while presenting, onward goes through everything that
 * a step has: what is out of sight, then the answer to its question, and only then the next step.
 */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  const DIRECTIONS = { ArrowLeft: -1, ArrowRight: 1 };
  const CLICKER = { ...DIRECTIONS, PageUp: -1, PageDown: 1, ArrowUp: -1, ArrowDown: 1 };
  // Overflow of less than this is only a margin, and is not scrolled to.
  const MARGIN_PX = 12;
  // A press moves this share of a column's height, so that some lines stay in view.
  const PAGE = 0.85;

  const isPresenting = () => document.documentElement.hasAttribute("data-presenting");
  const columns = () => [...document.querySelectorAll(".story-words, .scene-stage"), document.scrollingElement];
  /** The choices of an open question, and last any button that just shows the answer. */
  const choices = () => [...document.querySelectorAll(".prediction.open button")];

  /** How far a press scrolls a column: a page, or to the edge of the last plot that it brings. */
  function stride(column, direction) {
    const frame = column.getBoundingClientRect();
    const beyond = (box) => (direction > 0 ? box.bottom - frame.bottom : frame.top - box.top);
    const cut = [...column.querySelectorAll(".scene-plots > .card")].map((card) => beyond(card.getBoundingClientRect()));
    const fitting = cut.filter((pixels) => pixels > MARGIN_PX && pixels < column.clientHeight);
    return fitting.length ? Math.max(...fitting) + MARGIN_PX / 2 : PAGE * column.clientHeight;
  }

  /** Scroll the first column that has more in this direction, and say whether there was one. */
  function turnPage(direction) {
    return (direction > 0 ? columns() : columns().reverse()).some((column) => {
      const { scrollTop, scrollHeight, clientHeight } = column;
      const rest = direction > 0 ? scrollHeight - clientHeight - scrollTop : scrollTop;
      if (rest < MARGIN_PX) return false;
      column.scrollTop += direction * (rest < PAGE * clientHeight ? rest : stride(column, direction));
      return column.scrollTop !== scrollTop;
    });
  }

  // The choice that the arrows have moved to. The focus alone may be left over from a click.
  let picked = null;

  /** Do what a clicker's key does within the step, and say whether there was anything. */
  function withinStep(key) {
    const [direction, open] = [CLICKER[key], choices()];
    const at = picked === document.activeElement ? open.indexOf(picked) : -1;
    if (/Arrow(Up|Down)/.test(key) && open[at + direction]) (picked = open[at + direction]).focus();
    else if (direction > 0 && at >= 0) picked.click();
    else if (turnPage(direction)) return true;
    else if (direction > 0 && open.at(-1)?.matches(".quiet")) open.at(-1).click();
    // A question or its answer that is still on its way would otherwise be passed over.
    else return direction > 0 && Boolean(document.querySelector("#lesson-prediction.asks:empty"));
    return true;
  }

  pspm.Pager = function ({ before, after }) {
    React.useEffect(() => {
      function onKey(event) {
        const direction = (isPresenting() ? CLICKER : DIRECTIONS)[event.key];
        const held = event.altKey || event.ctrlKey || event.metaKey || event.shiftKey || event.repeat;
        const inField = event.target.closest(event.key.startsWith("Arrow") ? "input, select, textarea, pre" : "textarea");
        if (!direction || held || inField) return;
        event.preventDefault();
        if (isPresenting() && withinStep(event.key)) return;
        document.querySelector(direction > 0 ? ".pager .primary" : ".pager a:not(.primary)")?.click();
      }
      addEventListener("keydown", onKey);
      return () => removeEventListener("keydown", onKey);
    }, []);
    const link = (to, className) => to && h(pspm.Resume, { href: to.href, className }, to.label);
    const props = { className: "pager", "aria-label": "Previous and next" };
    return h("nav", props, link(before, "button"), link(after, "button primary"));
  };

  /** Stands at the end of an answer, and brings it and the first plots into the audience's sight. */
  pspm.Reveal = function () {
    const ref = React.useRef(null);
    React.useEffect(() => {
      if (!isPresenting()) return;
      ref.current.closest(".prediction").scrollIntoView({ block: "nearest" });
      document.querySelector(".scene-stage").scrollTop = 0;
    }, []);
    return h("span", { ref, hidden: true });
  };
})();
