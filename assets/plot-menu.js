/* The buttons at a plot's corner: its files, its pictures for print, and its script. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  const element = (tag, props, ...children) => {
    const made = Object.assign(document.createElement(tag), props);
    return made.append(...children), made;
  };

  /** Put text on the clipboard, and show it too, since a page without HTTPS may not do that. */
  pspm.showCopied = async function (title, text, file) {
    const box = element("textarea", { value: text, readOnly: true, spellcheck: false, wrap: "off", ariaLabel: title });
    const said = element("span", { className: "hint", role: "status" });
    const button = (textContent, onclick) => element("button", { type: "button", textContent, onclick });
    const saving = file ? [button("Download", () => pspm.saveBlob(new Blob([text], { type: "text/plain" }), file))] : [];
    const buttons = element("div", { className: "buttons" }, ...saving, button("Close", () => dialog.close()), said);
    const heading = element("h2", { textContent: title });
    const dialog = element("dialog", { className: "copied", ariaLabel: title, onclose: () => dialog.remove() }, heading, box, buttons);
    document.body.append(dialog);
    dialog.showModal();
    try {
      await navigator.clipboard.writeText(text);
      said.textContent = "It is on your clipboard.";
    } catch {
      box.select();
      said.textContent = "Press Ctrl-C or ⌘C to copy it.";
    }
    box.scrollTop = 0;
  };

  async function copyScript(plot) {
    const request = pspm.requestFor(plot);
    const { script } = await pspm.ask("export", { ...request, format: "python" });
    await pspm.showCopied(`${plot.title} in Python`, script, `${request.stem}.py`);
  }

  /** `current` resolves to the plot as `pspm.download` takes it. */
  pspm.PlotMenu = function ({ title, disabled, current }) {
    const more = React.useRef(null);
    React.useEffect(() => {
      function close({ key, target }) {
        if (key === "Escape" || (!key && !more.current.contains(target))) more.current.open = false;
      }
      const listening = new AbortController();
      for (const name of ["pointerdown", "keydown"]) addEventListener(name, close, { signal: listening.signal });
      return () => listening.abort();
    }, []);

    function button(words, label, act) {
      async function run() {
        more.current.open = false;
        try {
          await act(await current());
        } catch ({ message }) {
          pspm.updatePart("download", { plots: [], error: message });
        }
      }
      // The click may have just committed a typed value, which the file must include.
      const onClick = ({ currentTarget: self }) => pspm.whenEntered((waited) => (waited ? self.click() : run()));
      return h("button", { type: "button", disabled, "aria-label": label, onClick }, words);
    }
    const file = (format) =>
      button(format.toUpperCase(), `Download ${title} as ${format.toUpperCase()}`, (plot) => pspm.download(format, plot));
    const printed = (format) =>
      button(`${format.toUpperCase()} for print`, undefined, (plot) => pspm.download(format, plot, true));
    return h(
      "div",
      { className: "downloads" },
      ...["svg", "png", "csv", "xlsx"].map(file),
      h(
        "details",
        { ref: more },
        h("summary", { "aria-label": `More ways to save ${title}`, title: "For print, and as Python" }, "⋯"),
        h("div", null, printed("svg"), printed("png"), button("Copy as Python", undefined, copyScript)),
      ),
    );
  };
})();
