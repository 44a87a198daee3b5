/* What a tab remembers until it is closed. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});

  // Serves until the next reload where storage is refused, as inside some course pages' iframes.
  const unstored = new Map();

  pspm.session = {
    get(key) {
      try {
        return unstored.get(key) ?? JSON.parse(sessionStorage.getItem(key));
      } catch {
        return null;
      }
    },
    set(key, value) {
      try {
        sessionStorage.setItem(key, JSON.stringify(value));
        unstored.delete(key);
      } catch {
        unstored.set(key, value);
      }
    },
  };
})();
