/* The editor's drafts. They stay in this browser, and the server never stores them.
 *
 * A draft is {id, text, base, edited}, where `base` is the link text of the last version of it
 * that could be read. That is how a reload finds the right draft, even one that has a mistake.
 */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});

  const KEY = "pspm-drafts";
  // At the longest that a file may be, these fit well within a browser's five megabytes.
  const KEPT = 10;
  // Serves until the tab closes where the browser refuses storage, as in some embedded frames.
  let unstored = null;

  const isDraft = (draft) => ["id", "text", "base"].every((k) => typeof draft?.[k] === "string");

  /** The newest first. */
  function all() {
    try {
      return unstored ?? JSON.parse(localStorage.getItem(KEY) ?? "[]").filter(isDraft);
    } catch {
      return [];
    }
  }

  /** Whether the drafts will outlast the page. */
  function store(drafts) {
    try {
      localStorage.setItem(KEY, JSON.stringify(drafts));
      unstored = null;
    } catch {
      unstored = drafts;
    }
    return unstored === null;
  }

  pspm.drafts = {
    all,
    fresh: (text, base, edited) => ({ id: Math.random().toString(36).slice(2), text, base, edited }),
    // A file that was only looked at is remembered until the next one is opened.
    save(draft) {
      const others = all().filter((old) => old.edited && old.id !== draft.id);
      const distinct = others.filter((old) => !draft.edited || old.text !== draft.text);
      return store([{ ...draft, time: Date.now() }, ...distinct].slice(0, KEPT));
    },
    forgetAllBut: (draft) => store(all().filter((old) => old.id === draft.id)),
    title({ text, time }) {
      const name = /^name *= *"([^"\n]{1,60})/m.exec(text.split(/^\[/m)[0])?.[1] ?? "Untitled";
      const when = new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
      return `${name} (${when})`;
    },
  };
})();
