/* What a tab remembers until it is closed (`pspm.session`), and what the browser keeps (`pspm.local`). */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});

  /** What `use` gives; null if the browser refuses storage, or it holds something else. */
  function attempt(use) {
    try {
      return use();
    } catch {
      return null;
    }
  }

  function storage(name) {
    // Serves until the next reload where storage is full or refused, as in some course pages' iframes.
    const unstored = new Map();
    return {
      get: (key) => unstored.get(key) ?? attempt(() => JSON.parse(window[name].getItem(key))),
      /** Returns whether the value will outlast the page. */
      set(key, value) {
        const stored = attempt(() => (window[name].setItem(key, JSON.stringify(value)), true));
        if (stored) unstored.delete(key);
        else unstored.set(key, value);
        return Boolean(stored);
      },
      remove(key) {
        unstored.delete(key);
        attempt(() => window[name].removeItem(key));
      },
      keys(prefix) {
        const keys = new Set([...(attempt(() => Object.keys(window[name])) ?? []), ...unstored.keys()]);
        return [...keys].filter((key) => key.startsWith(prefix));
      },
      /** Whether all that has been set will outlast the page. */
      keeps: () => !unstored.size,
    };
  }

  pspm.session = storage("sessionStorage");
  pspm.local = storage("localStorage");
})();
