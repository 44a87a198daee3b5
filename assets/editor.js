/* The model file on the Editor page; pages/editor.py is the other end.
 *
 * After a pause in typing the server reads the text. If it can, the text becomes the link's model
 * and the rest of the page follows. If the link changes by another route, the text follows that.
 */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  const TYPING_PAUSE_MS = 600;
  // A request that has ended with no answer is sent again after this long.
  const RETRY_MS = 3000;
  const COPIED_MS = 2000;
  const SAVING_MS = 60000;
  const KINDS = { mistake: "Mistake", caution: "Caution", note: "Note" };
  const UNSTORED = "This browser does not keep drafts. Download the file before you leave.";

  let serial = 0;
  const plainLines = (text) => text.replace(/^\ufeff/, "").replace(/\r\r\n|\r\n?/g, "\n");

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
  function useDraft({ source, starter, limit }, { ask, busy }) {
    const [draft, setDraft] = React.useState(null);
    const [read, setRead] = React.useState(null);
    const [notice, setNotice] = React.useState(null);
    // `sent` are the links of our own edits that are on their way, and `picked` is from the menu.
    const now = React.useRef({ sent: [], picked: null, bare: !/[?&]model=/.test(location.href) });
    now.current.draft = draft;

    function open(next) {
      now.current.draft = next;
      setDraft(next);
      if (!pspm.drafts.save(next) && next.edited) setNotice(UNSTORED);
    }

    function startFrom(link) {
      now.current.picked = link;
      if (link === source?.link) follow();
      else pspm.change({ model: link });
    }

    function follow() {
      const { sent, picked, draft: current } = now.current;
      const echo = sent.indexOf(source.link);
      if (echo >= 0 && picked !== source.link) return sent.splice(0, echo + 1);
      Object.assign(now.current, { sent: [], picked: null });
      if (source.refusal) {
        setNotice(source.refusal);
        return pspm.change({ model: starter });
      }
      // A link that names no model returns to whatever was open last.
      const unnamed = !current && now.current.bare;
      const fits = (old) => (unnamed || old.base === source.link) && old.id !== current?.id;
      const kept = picked !== source.link && pspm.drafts.all().find(fits);
      setRead(source);
      return open(kept || pspm.drafts.fresh(source.text, source.link, false));
    }
    React.useEffect(() => void (source && follow()), [source]);

    function check(text) {
      if (text.length > limit.bytes) {
        return setRead({ text, error: { kind: "mistake", reason: limit.reason } });
      }
      return ask({ text }, (answer) => {
        if (text !== now.current.draft.text) return;
        setRead({ ...answer, text });
        if (answer.error) return;
        open({ ...now.current.draft, base: answer.link });
        if (answer.link === pspm.textOf("model")) return;
        now.current.sent.push(answer.link);
        pspm.change({ model: answer.link });
      });
    }
    const unread = Boolean(draft) && draft.text !== read?.text;
    React.useEffect(() => {
      if (!unread || busy) return undefined;
      const timer = setTimeout(check, now.current.typed ? TYPING_PAUSE_MS : 0, draft.text);
      now.current.typed = false;
      return () => clearTimeout(timer);
    }, [draft?.text, unread, busy]);

    function type(text) {
      now.current.typed = true;
      setNotice(null);
      open({ ...draft, text, edited: true });
    }

    function reopen(next) {
      setNotice(null);
      setRead(null);
      open(next);
    }

    function upload(file) {
      const refuse = (reason) => setNotice(`${file.name} was not opened. ${reason}`);
      if (file.size > limit.bytes) return refuse(limit.reason);
      const reader = new FileReader();
      reader.onerror = () => refuse("It cannot be read.");
      reader.onload = () =>
        ask({ upload: reader.result.split(",")[1] ?? "" }, ({ text, error }) => {
          if (!error) return reopen(pspm.drafts.fresh(plainLines(text), draft.base, true));
          const reason = error.line ? `Line ${error.line}: ${error.reason}` : error.reason;
          return refuse(reason[0].toUpperCase() + reason.slice(1));
        });
      return reader.readAsDataURL(file);
    }

    return { draft, read, unread, notice, setNotice, type, reopen, startFrom, upload };
  }

  function StartMenu({ starts, file }) {
    const [, refresh] = React.useReducer((count) => count + 1, 0);
    const drafts = pspm.drafts.all().filter((old) => old.edited && old.id !== file.draft?.id);
    function onChange({ target: { value } }) {
      const draft = drafts.find((old) => `draft ${old.id}` === value);
      file.setNotice(null);
      if (draft) file.reopen(draft);
      else if (value !== "forget drafts") file.startFrom(value);
      else if (confirm("Remove all earlier drafts from this browser?")) {
        pspm.drafts.forgetAllBut(file.draft);
        refresh();
      }
    }
    const own = drafts.map((old) => [`draft ${old.id}`, pspm.drafts.title(old)]);
    const forget = ["forget drafts", "Remove these drafts…"];
    const groups = own.length ? [...starts, ["Your earlier drafts", [...own, forget]]] : starts;
    const option = ([value, title]) => h("option", { value }, title);
    return h(
      "select",
      { value: "", onChange, "aria-label": "Start from" },
      h("option", { value: "", disabled: true }, "Start from…"),
      ...groups.map(([label, items]) => h("optgroup", { label }, ...items.map(option))),
    );
  }

  function CopyLink({ share, ready }) {
    const [copied, setCopied] = React.useState(false);
    async function onClick() {
      const address = location.origin + share;
      try {
        await navigator.clipboard.writeText(address);
        setCopied(true);
        setTimeout(setCopied, COPIED_MS, false);
      } catch {
        // Browsers keep the clipboard from pages that are not served over HTTPS.
        prompt("Copy this link:", address);
      }
    }
    const title = ready ? "The link holds the whole model" : "The file must be readable first";
    const props = { type: "button", onClick, disabled: !ready, title };
    return h("button", props, copied ? "Copied" : "Copy link");
  }

  function Toolbar({ starts, share, file }) {
    const chooser = React.useRef(null);
    const { draft, read, unread } = file;
    const name = pspm.useLink((state) => state.model);
    function onChosen({ target }) {
      if (target.files[0]) file.upload(target.files[0]);
      target.value = "";
    }
    function download() {
      const href = URL.createObjectURL(new Blob([draft.text], { type: "application/toml" }));
      Object.assign(document.createElement("a"), { href, download: `${name}.toml` }).click();
      setTimeout(URL.revokeObjectURL, SAVING_MS, href);
    }
    const button = (label, onClick) =>
      h("button", { type: "button", onClick, disabled: !draft }, label);
    return h(
      "div",
      { className: "buttons" },
      h("h2", null, "Model file"),
      h(StartMenu, { starts, file }),
      button("Upload", () => chooser.current.click()),
      button("Download", download),
      h(CopyLink, { share, ready: Boolean(draft) && !unread && !read.error }),
      h("input", { ref: chooser, type: "file", hidden: true, onChange: onChosen }),
    );
  }

  function Remark({ kind, reason, field, line, area }) {
    const onClick = () => pspm.goToLine(area.current, line);
    // Most reasons begin with the rate that they are about.
    const key = field && !reason.startsWith(field) && h("code", null, field);
    return h(
      "p",
      { className: `remark ${kind}` },
      h("b", null, KINDS[kind]),
      line && h("button", { type: "button", className: "quiet", onClick }, `line ${line}`),
      h("span", null, key, key && (reason.startsWith("is ") ? " " : ": "), reason),
    );
  }

  pspm.Editor = function (props) {
    const { id, starts, share, checked, answer, setProps } = props;
    const asking = useAsking(answer, setProps);
    const file = useDraft(props, asking);
    const area = React.useRef(null);
    const job = pspm.useLink((state) => state.parts.check);
    const { draft, read, unread, notice } = file;

    // While the visitor types, the last remarks stay, so that nothing flickers or jumps.
    const current = checked && checked.link === read?.link;
    const remarks = read?.error ? [read.error] : current ? checked.remarks : [];
    const halted = job?.error || job?.stopped;
    let state = remarks.some(({ kind }) => kind === "mistake") ? "mistaken" : "ready";
    if (read?.error) state = "unreadable";
    else if (!current) state = halted ? "unchecked" : "checking";
    if (!draft || unread || asking.busy) state = "checking";
    const words = {
      checking: asking.offline ? "The server is not answering. Your draft is kept." : "Checking…",
      unchecked: "The file can be read, but its check did not finish.",
      ready: "Ready. No mistakes found.",
    }[state];

    const sameLines = draft?.text.split("\n").length === read?.text.split("\n").length;
    const marks = sameLines ? remarks.toReversed().map(({ line, kind }) => [line, kind]) : [];
    function onDrop(event) {
      if (!event.dataTransfer.files.length || !draft) return;
      event.preventDefault();
      file.upload(event.dataTransfer.files[0]);
    }
    const onDragOver = (event) =>
      event.dataTransfer.types.includes("Files") && event.preventDefault();
    const box = { text: draft?.text, marks: Object.fromEntries(marks), onChange: file.type, area };
    const className = `card editor-file${read?.error ? " unreadable" : ""}`;
    return h(
      "section",
      { id, className, "data-state": state, onDrop, onDragOver },
      h(Toolbar, { starts, share, file }),
      draft ? h(pspm.CodeBox, { ...box, key: draft.id }) : h("div", { className: "code" }),
      h(
        "div",
        { id: "editor-remarks", className: "remarks", role: "status" },
        notice && h("p", { className: "remark caution" }, h("span", null, notice)),
        ...remarks.map((remark) => h(Remark, { ...remark, area })),
        read?.error && h("p", { className: "hint" }, "The results are of the last readable version."),
        words && !read?.error && h("p", { className: `hint state-${state}` }, words),
      ),
    );
  };
})();
