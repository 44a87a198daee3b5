/* The editor's text box: a plain textarea over a coloured, numbered copy of its text.
 *
 * Typing, undo, selection, screen readers and phone keyboards are thus all the browser's own.
 */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  const TOKEN =
    /(?<comment>#.*)|(?<text>"(?:[^"\\]|\\.)*"?|'[^']*'?)|(?<heading>^\s*\[.*?\]+(?=\s*(?:#|$)))|(?<word>[\p{L}_][\p{L}\p{N}_]*)|(?<number>\d[\d._]*(?:[eE][-+]?\d+)?)/gu;
  // Longer lines are not coloured, so that a wrong file cannot make the page hang.
  const LONGEST_COLOURED = 2500;

  const Line = React.memo(function ({ text, mark }) {
    const pieces = [];
    let end = 0;
    for (const hit of text.length > LONGEST_COLOURED ? [] : text.matchAll(TOKEN)) {
      const kind = ["comment", "text", "heading", "number"].find((name) => hit.groups[name]);
      if (!kind) continue;
      pieces.push(text.slice(end, hit.index), h("span", { className: `code-${kind}` }, hit[0]));
      end = hit.index + hit[0].length;
    }
    return h("div", { className: mark && `marked ${mark}` }, ...pieces, text.slice(end), "\n");
  });

  /** Put the cursor at the end of a line, and bring that into sight. */
  pspm.goToLine = function (area, line) {
    const place = area.value.split("\n").slice(0, line).join("\n").length;
    area.setSelectionRange(place, place);
    area.focus({ preventScroll: true });
    const [box, row] = [area.closest(".code"), area.previousSibling.children[line - 1]];
    if (row) box.scrollTop = row.offsetTop - box.clientHeight / 2;
  };

  /** `marks` gives the kind of remark by line number. */
  pspm.CodeBox = function ({ text, marks, onChange, area }) {
    const lines = text
      .split("\n")
      .map((line, i) => h(Line, { key: i, text: line, mark: marks[i + 1] }));
    const input = h("textarea", {
      ref: area,
      value: text,
      onChange: (event) => onChange(event.target.value),
      spellCheck: false,
      autoCapitalize: "off",
      autoComplete: "off",
      autoCorrect: "off",
      "aria-label": "Model file",
      "aria-describedby": "editor-remarks",
      "aria-invalid": Object.values(marks).includes("mistake"),
    });
    const copy = h("div", { className: "code-copy", "aria-hidden": true }, lines);
    return h("div", { className: "code" }, h("div", null, copy, input));
  };
})();
