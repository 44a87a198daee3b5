/* A visitor's file of counts. This tab keeps it, and sends it when a server process asks for it:
 * see pspm/ui/privacy.py. It is in a link only if the visitor asks for such a link. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  const KEPT = "pspm-counts"; // {token, name, packed}
  const CHOICES = "pspm-private lab-link";
  const SHARED = /&?shared-counts=([\w-]*)&shared-choices=([^&]*)/;
  const PRIVATE =
    "They stay in this tab. The server reads them in memory and stores nothing, and no link has them unless you ask.";
  const megabytes = (bytes) => `${Number((bytes / 2 ** 20).toPrecision(2))} MB`;
  const newToken = () =>
    Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");

  pspm.attachment = () => pspm.session.get(KEPT)?.packed ?? "";

  /** In zlib and URL-safe base64. */
  async function pack(blob) {
    const packed = await new Response(blob.stream().pipeThrough(new CompressionStream("deflate"))).blob();
    const address = await new Promise((resolve) => {
      const reader = Object.assign(new FileReader(), { onload: () => resolve(reader.result) });
      reader.readAsDataURL(packed);
    });
    return address.split(",")[1].replaceAll("+", "-").replaceAll("/", "_").replace(/=+$/, "");
  }

  /** Take the counts out of a link that has them. They stand behind its "#", so no log sees them. */
  function takeShared() {
    const [whole, packed, choices] = SHARED.exec(location.hash) ?? [];
    if (!whole) return;
    const [token, own] = [newToken(), new URLSearchParams(decodeURIComponent(choices))];
    own.set("data-file", token);
    pspm.session.set(KEPT, { token, name: "Counts from a link", packed });
    pspm.session.set(CHOICES, `?${own}`);
    pspm.tell({ private: `?${own}` });
    history.replaceState(null, "", location.pathname + location.hash.replace(whole, ""));
  }
  if (SHARED.test(location.hash)) queueMicrotask(takeShared); // once all scripts are there
  window.addEventListener("popstate", takeShared, { capture: true });

  function share() {
    const { search, private: own } = pspm.viewNow();
    const choices = new URLSearchParams(own);
    choices.delete("data-file");
    const shared = `shared-counts=${pspm.attachment()}&shared-choices=${encodeURIComponent(choices)}`;
    const link = `${location.origin}${location.pathname}#${search ? `${search}&` : "?"}${shared}`;
    pspm.showCopied("A link that holds your counts. Anyone who has it can read them.", link);
  }

  pspm.Counts = function ({ name: key, also, limits }) {
    const token = pspm.useLink(() => pspm.textOf(key));
    const [problem, setProblem] = React.useState("");
    const [over, setOver] = React.useState(false);
    const input = React.useRef(null);
    const kept = React.useMemo(() => pspm.session.get(KEPT), [token]);
    const isOwn = Boolean(token) && kept?.token === token;

    async function take(blob, name) {
      const refuse = (size) => setProblem(`“${name}” is too large: this server takes ${size}. Nothing was changed.`);
      if (blob.size > limits.bytes) return refuse(megabytes(limits.bytes));
      const packed = await pack(blob).catch(() => null);
      if (packed === null) return setProblem(`“${name}” cannot be opened. Is it a folder?`);
      if (packed.length > limits.packed) return refuse(`${megabytes(0.75 * limits.packed)} once compressed`);
      const fresh = newToken();
      pspm.session.set(KEPT, { token: fresh, name, packed });
      setProblem("");
      return pspm.change({ ...also, [key]: fresh });
    }
    const takeFirst = ([file]) => file && take(file, file.name);
    function remove() {
      for (const each of [KEPT, "pspm-fit"]) pspm.session.set(each, null);
      setProblem("");
      pspm.change({ ...also, [key]: null });
    }
    function onPaste(event) {
      event.preventDefault();
      const text = event.clipboardData.getData("text/plain");
      if (text.trim()) take(new Blob([text]), "Pasted cells");
      else takeFirst(event.clipboardData.files);
    }

    // A file that misses the box would replace the page, so the whole page takes it.
    React.useEffect(() => {
      const listening = new AbortController();
      const on = (name, act) =>
        addEventListener(
          name,
          (event) => event.dataTransfer?.types.includes("Files") && (event.preventDefault(), act(event)),
          { signal: listening.signal },
        );
      on("dragover", () => setOver(true));
      on("dragleave", () => setOver(false));
      on("drop", ({ dataTransfer }) => (setOver(false), takeFirst(dataTransfer.files)));
      return () => listening.abort();
    }, []);

    const button = (words, onClick) => h("button", { type: "button", onClick }, words);
    const onChange = ({ target }) => (takeFirst([...target.files]), (target.value = ""));
    const paste = { type: "text", placeholder: "Paste cells here", "aria-label": "Paste cells here", value: "" };
    return h(
      "div",
      { className: `drop${over ? " over" : ""}` },
      h("p", null, isOwn ? h("b", null, kept.name) : "Drop a CSV, TSV or xlsx file anywhere on this page."),
      h(
        "div",
        { className: "buttons" },
        h("input", { ref: input, type: "file", hidden: true, accept: ".csv,.tsv,.txt,.xlsx,.xlsm", onChange }),
        button("Open a file", () => input.current.click()),
        h("input", { ...paste, onPaste, onChange() {} }),
        !token && button("Try a synthetic example", () => pspm.act("open_example")),
        token && button("Remove", remove),
        isOwn && button("Link with the counts", () => pspm.whenEntered(share)),
      ),
      problem ? h("p", { className: "message", role: "alert" }, problem) : h("p", { className: "hint" }, PRIVATE),
    );
  };
})();
