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

  const isDraft = (draft) => ["id", "text", "base"].every((k) => typeof draft?.[k] === "string");
  const keyOf = (draft) => (draft.edited ? PREFIX + draft.id : VIEWED);
  const newId = () => Math.random().toString(36).slice(2);

  const read = (key) => pspm.local.get(key);
  /** Store a draft. Returns whether it survives a reload. */
  const write = (draft) => pspm.local.set(keyOf(draft), draft);

  function migrate() {
    const listed = read(LIST);
    if (!Array.isArray(listed)) return;
    const isNews = (draft) => isDraft(draft) && !(read(keyOf(draft))?.time >= draft.time);
    listed.filter(isNews).forEach(write);
    if (pspm.local.keeps()) pspm.local.remove(LIST);
  }

  /** The newest first. */
  function all() {
    migrate();
    const drafts = pspm.local.keys(PREFIX).map(read);
    return drafts.filter(isDraft).sort((one, other) => other.time - one.time);
  }

  const forget = (draft) => pspm.local.remove(keyOf(draft));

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
