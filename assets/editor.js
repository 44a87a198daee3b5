/* The model file on the Editor page: its menu, its buttons and the remarks on it. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  const COPIED_MS = 2000;
  const SAVING_MS = 60000;
  const KINDS = { mistake: "Mistake", caution: "Caution", note: "Note" };

  function StartMenu({ starts, file }) {
    const [, refresh] = React.useReducer((count) => count + 1, 0);
    const others = pspm.drafts.all().filter((old) => old.edited && old.id !== file.draft?.id);
    // Of drafts with the same text, the menu offers the newest.
    const drafts = others.filter((old, i) => others.findIndex(({ text }) => text === old.text) === i);
    function onChange({ target: { value } }) {
      const draft = drafts.find((old) => `draft ${old.id}` === value);
      file.setNotice(null);
      if (draft) file.reopen(draft);
      else if (value === "forget drafts") {
        if (confirm("Remove all earlier drafts from this browser?")) others.forEach(pspm.drafts.forget);
      } else if (value === "forget this draft") {
        if (confirm("Remove the open draft from this browser?")) file.discard();
      } else file.startFrom(value);
      refresh();
    }
    const own = drafts.map((old) => [`draft ${old.id}`, pspm.drafts.title(old)]);
    const removals = [
      file.draft?.edited && ["forget this draft", "Remove the open draft…"],
      own.length && ["forget drafts", "Remove all earlier drafts…"],
    ];
    const more = [
      ["Your earlier drafts", own],
      ["Tidy up", removals.filter(Boolean)],
    ];
    const groups = [...starts, ...more.filter(([, items]) => items.length)];
    const option = ([value, title]) => h("option", { value }, title);
    return h(
      "select",
      { value: "", onChange, onFocus: refresh, "aria-label": "Start from" },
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

  const REWRITE = "The same model as a new draft, to which predators or more resources can be added";

  function Toolbar({ starts, share, source, file }) {
    const chooser = React.useRef(null);
    const { draft, read, unread } = file;
    const model = pspm.useLink((state) => state.model);
    const name = draft?.base ? model : (draft?.file ?? "my-model").replace(/(\.toml)?(\.txt)?$/i, "");
    function onChosen({ target }) {
      if (target.files[0]) file.upload(target.files[0]);
      target.value = "";
    }
    function download() {
      const href = URL.createObjectURL(new Blob([draft.text], { type: "application/toml" }));
      Object.assign(document.createElement("a"), { href, download: `${name}.toml` }).click();
      setTimeout(URL.revokeObjectURL, SAVING_MS, href);
    }
    const ready = Boolean(draft) && !unread && read.link === source.link;
    const button = (label, onClick) =>
      h("button", { type: "button", onClick, disabled: !draft }, label);
    return h(
      "div",
      { className: "buttons" },
      h("h2", null, "Model file"),
      h(StartMenu, { starts, file }),
      button("Upload", () => chooser.current.click()),
      button("Download", download),
      h(CopyLink, { share, ready }),
      source?.rewritable && h("button", { type: "button", onClick: file.rewrite, disabled: !ready, title: REWRITE }, "Rewrite as format 2"),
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
    const { id, starts, share, source, checked } = props;
    const file = pspm.useDraft(props);
    const area = React.useRef(null);
    const job = pspm.useLink((state) => state.parts.check);
    const { draft, read, unread, notice, asking } = file;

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
      h(Toolbar, { starts, share, source, file }),
      draft ? h(pspm.CodeBox, { ...box, key: file.opened }) : h("div", { className: "code" }),
      h(
        "div",
        { id: "editor-remarks", className: "remarks", role: "status" },
        notice && h("p", { className: "remark caution" }, h("span", null, notice)),
        ...remarks.map((remark) => h(Remark, { ...remark, area })),
        read?.error && draft.base && h("p", { className: "hint" }, "The results are of the last readable version."),
        words && !read?.error && h("p", { className: `hint state-${state}` }, words),
      ),
    );
  };
})();
