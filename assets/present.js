/* Presentation mode: large type and thick lines, on every page, for a projector. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  const STORAGE_KEY = "pspm-presenting";
  // present.css enlarges the page's own type by the same factor.
  const TYPE_SCALE = 1.35;
  const LINE_SCALE = 2;
  const listeners = new Set();

  // The choice lasts as long as the tab. Storage is refused inside some course pages' iframes.
  function withStorage(use) {
    try {
      return use(sessionStorage);
    } catch {
      return null;
    }
  }

  let presenting = false;
  function present(on) {
    presenting = on;
    document.documentElement.toggleAttribute("data-presenting", on);
    withStorage((storage) => storage.setItem(STORAGE_KEY, on ? "on" : "off"));
    listeners.forEach((listener) => listener());
  }
  present(withStorage((storage) => storage.getItem(STORAGE_KEY)) === "on");

  const subscribe = (listener) => (listeners.add(listener), () => listeners.delete(listener));
  const usePresenting = () => React.useSyncExternalStore(subscribe, () => presenting);

  function scaleOf(key, parent) {
    if (key === "size") return /font$|^marker$/.test(parent) ? TYPE_SCALE : 1;
    if (parent === "line") return key === "width" ? LINE_SCALE : 1;
    return parent === "margin" ? TYPE_SCALE : 1;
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

  pspm.PresentSwitch = function () {
    const on = usePresenting();
    const props = { type: "button", className: "present", "aria-pressed": on };
    const title = "Large type and thick lines, for a projector";
    return h("button", { ...props, title, onClick: () => present(!on) }, "Present");
  };
})();
