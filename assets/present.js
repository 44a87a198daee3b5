/* Presentation mode: large type and thick lines, on every page, for a projector. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  const STORAGE_KEY = "pspm-presenting";
  // present.css enlarges the page's own type by the same factor.
  const TYPE_SCALE = 1.35;
  const LINE_SCALE = 2;
  // Pixels between a plot's axes, in ordinary type.
  const LEAST_HEIGHT = 90;
  const listeners = new Set();

  let presenting = false;
  function present(on) {
    presenting = on;
    document.documentElement.toggleAttribute("data-presenting", on);
    pspm.session.set(STORAGE_KEY, on);
    listeners.forEach((listener) => listener());
  }
  // The choice lasts as long as the tab.
  present(pspm.session.get(STORAGE_KEY) === true);

  const subscribe = (listener) => (listeners.add(listener), () => listeners.delete(listener));
  const usePresenting = () => React.useSyncExternalStore(subscribe, () => presenting);

  function scaleOf(key, parent) {
    if (key === "size") return /font$|^marker$/.test(parent) ? TYPE_SCALE : 1;
    if (parent === "line") return key === "width" ? LINE_SCALE : 1;
    return parent === "margin" || key === "yshift" ? TYPE_SCALE : 1;
  }

  function enlarged(value, key = "", parent = "") {
    if (typeof value === "number") return value * scaleOf(key, parent);
    // Dashes given in pixels have to grow with their line, or their gaps close.
    if (key === "dash") return value.replace(/[\d.]+/g, (length) => length * LINE_SCALE);
    if (value === null || typeof value !== "object" || key === "meta") return value;
    if (Array.isArray(value)) return value.map((item) => enlarged(item, key, parent));
    const entries = Object.entries(value).map(([name, item]) => [name, enlarged(item, name, key)]);
    return Object.fromEntries(entries);
  }

  /** A React hook for the figure to draw: this one, or a bolder copy while presenting. */
  pspm.usePresented = function (figure) {
    const on = usePresenting();
    return React.useMemo(() => (on && figure ? enlarged(figure) : figure), [figure, on]);
  };

  /** Gives each plot of a scene a least height between its axes. The room that its legend and
   * axes take is known only after drawing. A figure may ask for more as `meta.least_height`. */
  pspm.PlotRoom = function () {
    React.useEffect(() => {
      function makeRoom({ target }) {
        if (!target._fullLayout || "pending" in target.dataset) return;
        const { height, _size: inside, meta, yaxis2 } = target._fullLayout;
        const panels = yaxis2 && !yaxis2.overlaying ? 2 : 1;
        const least = (meta?.least_height ?? panels * LEAST_HEIGHT) * (presenting ? TYPE_SCALE : 1);
        const plot = target.closest(".plot");
        const around = plot.clientHeight - target.clientHeight + height - inside.h;
        plot.style.setProperty("--least", `${Math.ceil(around + least)}px`);
      }
      const observer = new MutationObserver((changes) => changes.forEach(makeRoom));
      observer.observe(document.querySelector(".scene-plots"), { subtree: true, attributeFilter: ["data-pending"] });
      return () => observer.disconnect();
    }, []);
    return null;
  };

  pspm.PresentSwitch = function () {
    const on = usePresenting();
    const props = { type: "button", className: "present", "aria-pressed": on };
    const title = "Large type and thick lines, for a projector";
    return h("button", { ...props, title, onClick: () => present(!on) }, "Present");
  };
})();
