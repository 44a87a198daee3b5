/* Dash typesets an equation once MathJax has loaded, even if the page has moved on by then, and
 * MathJax then fills the console with errors. So it is given only what is still on the page. */
(function () {
  "use strict";

  /** Pass each value that `object[name]` is given through `change`. */
  function onSet(object, name, change) {
    let value;
    const set = (given) => (value = given === value ? value : change(given));
    Object.defineProperty(object, name, { configurable: true, get: () => value, set });
    return object;
  }

  const guarded = (typeset) => (elements) => typeset(elements.filter((each) => each.isConnected));
  onSet(window, "MathJax", (library) => onSet(library, "typeset", guarded));
})();
