/* Light and dark. Figures arrive in light colours, and each has its dark twin in theme.py. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  const STORAGE_KEY = "pspm-theme";
  const system = matchMedia("(prefers-color-scheme: dark)");
  const listeners = new Set();
  let darkColours = {};
  let chosen = null;

  // Storage is refused inside some course pages' iframes; the choice then lasts for the visit.
  function withStorage(use) {
    try {
      return use(localStorage);
    } catch {
      return null;
    }
  }

  const isDark = () => (chosen ? chosen === "dark" : system.matches);
  function show() {
    document.documentElement.dataset.theme = isDark() ? "dark" : "light";
    listeners.forEach((listener) => listener());
  }
  chosen = withStorage((storage) => storage.getItem(STORAGE_KEY));
  system.addEventListener("change", show);
  show();

  const subscribe = (listener) => (listeners.add(listener), () => listeners.delete(listener));
  pspm.useDark = () => React.useSyncExternalStore(subscribe, isDark);

  /** A copy of any piece of a figure, in dark colours if `dark`. Plotly may write on the copy. */
  pspm.themed = function themed(value, dark) {
    if (typeof value === "string") {
      return dark && Object.hasOwn(darkColours, value) ? darkColours[value] : value;
    }
    if (Array.isArray(value)) return value.map((item) => themed(item, dark));
    if (value === null || typeof value !== "object") return value;
    if ("bdata" in value) return { ...value };
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, themed(item, dark)]),
    );
  };

  pspm.Swatch = ({ colour }) =>
    h("span", { className: "swatch", style: { color: pspm.themed(colour, pspm.useDark()) } });

  pspm.ThemeSwitch = function ({ dark: colours }) {
    darkColours = colours;
    const dark = pspm.useDark();
    function onClick() {
      // Choosing what the system already prefers goes back to following it.
      chosen = dark !== system.matches ? null : dark ? "light" : "dark";
      withStorage((storage) =>
        chosen ? storage.setItem(STORAGE_KEY, chosen) : storage.removeItem(STORAGE_KEY),
      );
      show();
    }
    const label = dark ? "Switch to light colours" : "Switch to dark colours";
    const props = { type: "button", className: "theme", title: label, "aria-label": label };
    return h("button", { ...props, onClick }, "◐");
  };
})();
