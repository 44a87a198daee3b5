/* Keeps the editor's text and the link in step; pages/editor.py is the other end.
 *
 * After a pause in typing the server reads the text. If it can, the text becomes the link's model
 * and the rest of the page follows. If the link changes by another route, the text follows that.
 * An upload that has never parsed has no model to put in the link, so the link holds its draft's id.
 */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});

  const TYPING_PAUSE_MS = 600;
  // A request that has ended with no answer is sent again after this long.
  const RETRY_MS = 3000;
  const UNREAD = "unread-draft";
  // The id of this tab's draft, to choose between several that fit the link.
  const OPEN = "pspm-open-draft";
  const UNSTORED = "This browser keeps no drafts, or has no room for this one. Download the file before you leave.";

  let serial = 0;
  const plainLines = (text) => text.replace(/^\ufeff/, "").replace(/\r\r\n|\r\n?/g, "\n");
  const placeOf = (link, unread) => unread || link;

  /** Sends a request until it is answered. A newer request takes the place of an older one. */
  function useAsking(answer, setProps) {
    const running = pspm.useRunning();
    const [waiting, setWaiting] = React.useState(null);
    const [offline, setOffline] = React.useState(false);
    function ask(request, then) {
      setWaiting({ request, then, serial: ++serial });
      setProps({ request: { ...request, serial } });
    }
    React.useEffect(() => {
      if (!waiting || answer?.serial !== waiting.serial) return;
      setWaiting(null);
      setOffline(false);
      waiting.then(answer);
    }, [answer]);
    React.useEffect(() => {
      if (!waiting || running) return undefined;
      const again = () => (setOffline(true), ask(waiting.request, waiting.then));
      const timer = setTimeout(again, RETRY_MS);
      return () => clearTimeout(timer);
    }, [waiting, running]);
    return { ask, busy: Boolean(waiting), offline };
  }

  /** The open draft, and what the server made of its text: {text, link, name} or {text, error}. */
  pspm.useDraft = function ({ source, starter, limit, answer, setProps }) {
    const asking = useAsking(answer, setProps);
    const [draft, setDraft] = React.useState(null);
    const [opened, countOpening] = React.useReducer((count) => count + 1, 0);
    const [read, setRead] = React.useState(null);
    const [notice, setNotice] = React.useState(null);
    const awaited = pspm.useLink((state) => state.awaited);
    // `sent` holds our own link changes that are not yet confirmed; `picked` is the menu's choice.
    // Until the visitor has `asked` for something, changes only restore a draft and add no history.
    const now = React.useRef({ sent: [], picked: null, bare: !/[?&]model=/.test(location.href) });

    function save(before, changes = {}) {
      const [saved, lasts] = pspm.drafts.save(before, changes);
      setDraft((now.current.draft = saved));
      pspm.session.set(OPEN, saved.id);
      if (!lasts && saved.edited) setNotice(UNSTORED);
    }
    const open = (next) => (countOpening(), save(next));

    /** Have the link name this model, or else the open draft. */
    function announce(link) {
      const unread = link ? "" : now.current.draft.id;
      const place = placeOf(link, unread);
      if (place === placeOf(pspm.textOf("model"), pspm.textOf(UNREAD))) return;
      now.current.sent.push(place);
      pspm.change({ ...(link && { model: link }), [UNREAD]: unread }, { notAsked: !now.current.asked });
    }

    function startFrom(link) {
      now.current.picked = link;
      if (link === source?.link && !source.unread) follow();
      else pspm.change({ model: link, [UNREAD]: "" });
    }

    function follow() {
      const { sent, picked, bare, draft: current } = now.current;
      const echo = sent.indexOf(placeOf(source.link, source.unread));
      if (echo >= 0 && picked !== source.link) return sent.splice(0, echo + 1);
      Object.assign(now.current, { sent: [], picked: null, asked: false });
      const stored = pspm.drafts.all();
      const named = stored.find((old) => old.id === source.unread);
      if (named) return setRead(null), open(named);
      if (source.refusal) setNotice(source.refusal);
      if (source.refusal || source.unread) {
        const model = source.refusal ? starter : source.link;
        return pspm.change({ model, [UNREAD]: "" }, { notAsked: true });
      }
      // A link that names no model returns to whatever was open last.
      const fitting = stored.filter((old) => ((bare && !current) || old.base === source.link) && old.id !== current?.id);
      const kept = fitting.find((old) => old.id === pspm.session.get(OPEN)) ?? fitting[0];
      setRead(source);
      return open((picked !== source.link && kept) || pspm.drafts.fresh(source.text, source.link, false));
    }
    React.useEffect(() => void (source && follow()), [source]);

    function take(text, result) {
      const current = now.current.draft;
      if (text !== current.text) return;
      setRead({ ...result, text });
      if (!result.error) save(current, { base: result.link });
      announce(now.current.draft.base);
    }

    function check(text) {
      if (text.length > limit.bytes) take(text, { error: { kind: "mistake", reason: limit.reason } });
      else asking.ask({ text }, (result) => take(text, result));
    }
    const unread = Boolean(draft) && draft.text !== read?.text;
    React.useEffect(() => {
      if (!unread || asking.busy) return undefined;
      const timer = setTimeout(check, now.current.typed && !awaited ? TYPING_PAUSE_MS : 0, draft.text);
      now.current.typed = false;
      return () => clearTimeout(timer);
    }, [draft?.text, unread, asking.busy, awaited]);

    const unsent = unread || asking.busy;
    React.useLayoutEffect(() => void pspm.tell({ unsent }), [unsent]);

    // What this tab shows must be in storage too, whatever another tab makes of the same draft.
    React.useEffect(() => {
      function onStorage() {
        const current = now.current.draft;
        if (!current || !pspm.drafts.isOverwritten(current)) return;
        save(current);
        now.current.asked = false;
        if (!current.base) announce("");
      }
      addEventListener("storage", onStorage);
      return () => removeEventListener("storage", onStorage);
    }, []);

    function type(text) {
      Object.assign(now.current, { typed: true, asked: true });
      setNotice(null);
      save(now.current.draft, { text, edited: true });
    }

    function reopen(next) {
      now.current.asked = true;
      setNotice(null);
      setRead(null);
      open(next);
    }

    function discard() {
      pspm.drafts.forget(now.current.draft);
      startFrom(starter);
    }

    function upload(file) {
      const refuse = (reason) => setNotice(`${file.name} was not opened. ${reason}`);
      if (file.size > limit.bytes) return refuse(limit.reason);
      const reader = new FileReader();
      reader.onerror = () => refuse("It cannot be read.");
      reader.onload = () =>
        asking.ask({ upload: reader.result.split(",")[1] ?? "" }, ({ text, error }) => {
          if (!error) return reopen(pspm.drafts.fresh(plainLines(text), "", true, file.name));
          const reason = error.line ? `Line ${error.line}: ${error.reason}` : error.reason;
          return refuse(reason[0].toUpperCase() + reason.slice(1));
        });
      return reader.readAsDataURL(file);
    }

    /** The rewritten file is a new draft, so that the old one stays in the menu. */
    function rewrite() {
      const { text: before } = now.current.draft;
      asking.ask({ rewrite: before, resource: pspm.textOf("resource") }, ({ text, error }) => {
        if (before !== now.current.draft.text) return;
        if (error) setNotice(`The file was not rewritten: ${error.reason}`);
        else reopen(pspm.drafts.fresh(text, "", true));
      });
    }

    return { draft, opened, read, unread, asking, notice, setNotice, type, reopen, startFrom, discard, upload, rewrite };
  };
})();
