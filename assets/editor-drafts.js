/* The editor's drafts. They stay in this browser, and the server never stores them.
 *
 * A draft is {id, text, base, edited, file}. `base` is the link text of the last version of it that
 * could be read, which is how a reload finds a draft that has a mistake; it is empty if there has
 * been no such version. `file` is the name under which it was uploaded.
 *
 * Typed work goes only when its author removes it. So each draft has a key of its own, and a tab
 * that finds its draft changed by another goes on with a copy.
 */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});

  const PREFIX = "pspm-draft ";
  // A file that was only looked at is remembered here, until the next one is.
  const VIEWED = `${PREFIX}viewed`;
  // The first release kept all drafts in one list, under this key.
  const LIST = "pspm-drafts";
  // These serve until the tab closes where the browser refuses storage, or has no room left.
  const unstored = new Map();

  const isDraft = (draft) => ["id", "text", "base"].every((k) => typeof draft?.[k] === "string");
  const keyOf = (draft) => (draft.edited ? PREFIX + draft.id : VIEWED);
  const newId = () => Math.random().toString(36).slice(2);

  /** What `use` gives; null if the browser refuses storage, or it holds something else. */
  function attempt(use) {
    try {
      return use();
    } catch {
      return null;
    }
  }
  const read = (key) => unstored.get(key) ?? attempt(() => JSON.parse(localStorage.getItem(key)));

  /** Store a draft. Returns whether it reached localStorage, and so survives a reload. */
  function write(draft) {
    const key = keyOf(draft);
    const stored = attempt(() => (localStorage.setItem(key, JSON.stringify(draft)), true));
    if (stored) unstored.delete(key);
    else unstored.set(key, draft);
    return Boolean(stored);
  }

  function migrate() {
    const listed = read(LIST);
    if (!Array.isArray(listed)) return;
    const isNews = (draft) => isDraft(draft) && !(read(keyOf(draft))?.time >= draft.time);
    listed.filter(isNews).forEach(write);
    if (!unstored.size) localStorage.removeItem(LIST);
  }

  /** The newest first. */
  function all() {
    migrate();
    const keys = new Set([...(attempt(() => Object.keys(localStorage)) ?? []), ...unstored.keys()]);
    const drafts = [...keys].filter((key) => key.startsWith(PREFIX)).map(read);
    return drafts.filter(isDraft).sort((one, other) => other.time - one.time);
  }

  function forget(draft) {
    unstored.delete(keyOf(draft));
    attempt(() => localStorage.removeItem(keyOf(draft)));
  }

  /** Whether another tab has written over this draft. */
  function isOverwritten(draft) {
    const stored = draft.edited && read(keyOf(draft));
    return Boolean(stored) && stored.text !== draft.text;
  }

  pspm.drafts = {
    all,
    forget,
    isOverwritten,
    fresh: (text, base, edited, file) => ({ id: newId(), text, base, edited, file }),

    /** Store `changes` to a draft, under a new id if the old one is no longer this tab's to use.
     * Gives the draft, and whether it will outlast the page. */
    save(draft, changes) {
      const shared = isOverwritten(draft) || (!draft.edited && changes.edited);
      const saved = { ...draft, ...changes, id: shared ? newId() : draft.id, time: Date.now() };
      return [saved, write(saved)];
    },

    title({ text, time, file }) {
      const name = /^name *= *"([^"\n]{1,60})/m.exec(text.split(/^\[/m)[0])?.[1] ?? file ?? "Untitled";
      const when = new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
      return `${name} (${when})`;
    },
  };
})();
