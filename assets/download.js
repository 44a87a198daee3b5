/* Saving a plot as SVG, PNG or CSV. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});

  // Enough for print at the width of a page.
  const PNG_SCALE = 3;
  const INCOMPLETE = "Incomplete: saved before it was finished";
  const ARRAYS = { f8: Float64Array, f4: Float32Array, i1: Int8Array, u1: Uint8Array };

  /** A packed array as a typed one. */
  pspm.typed = function ({ bdata, dtype }) {
    const letters = atob(bdata);
    const bytes = new Uint8Array(letters.length);
    for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
    return new ARRAYS[dtype](bytes.buffer);
  };

  /** The numbers of a figure's array, whether plain or packed; a grid comes as its rows. */
  pspm.unpack = function (array) {
    if (!array || !array.bdata) return array;
    let values = Array.from(pspm.typed(array));
    // Without this, a single-precision 0.1 would be written as 0.10000000149011612.
    if (array.dtype === "f4") values = values.map((value) => Number(value.toPrecision(7)));
    if (!array.shape) return values;
    const [rows, columns] = array.shape.split(",").map(Number);
    return Array.from({ length: rows }, (_, i) => values.slice(i * columns, (i + 1) * columns));
  };

  function save(blob, file) {
    const anchor = document.createElement("a");
    anchor.href = URL.createObjectURL(blob);
    anchor.download = file;
    anchor.click();
    setTimeout(URL.revokeObjectURL, 60000, anchor.href);
  }

  /** Without a byte-order mark, Excel would misread whatever is not ASCII, such as μ. */
  pspm.saveText = function (text, file) {
    const mark = /[^\0-\x7f]/.test(text) ? "\ufeff" : "";
    save(new Blob([mark, text], { type: "text/csv;charset=utf-8" }), file);
  };

  /** Plotly's markup as plain text. */
  pspm.plainText = function (markup) {
    const entities = { "&lt;": "<", "&gt;": ">", "&amp;": "&" };
    const text = String(markup ?? "").replace(/<br>/g, " ").replace(/<[^>]*>/g, "");
    return text.replace(/&(lt|gt|amp);/g, (entity) => entities[entity]);
  };

  function cell(value) {
    if (typeof value === "number") return Number.isFinite(value) ? String(value) : "";
    let text = pspm.plainText(value);
    // A spreadsheet would run text that starts like a formula.
    if (/^\s*[=+\-@]/.test(text)) text = "'" + text;
    return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  }

  /** One row for each point drawn. */
  function pointsOf(figure) {
    const title = (axis) => figure.layout[axis.replace(/^[xy]/, "$&axis")]?.title?.text ?? "";
    const rows = [["series", "x_quantity", "x", "y_quantity", "y"]];
    for (const trace of figure.data) {
      if (trace.type !== "scatter" || trace.meta?.decoration) continue;
      const [xs, ys] = [pspm.unpack(trace.x), pspm.unpack(trace.y)];
      const [across, up] = [title(trace.xaxis || "x"), title(trace.yaxis || "y")];
      xs.forEach((x, i) => {
        if (Number.isFinite(ys[i])) rows.push([trace.name, across, x, up, ys[i]]);
      });
    }
    return rows.map((row) => row.map(cell).join()).join("\r\n") + "\r\n";
  }

  /** The layout with the "Incomplete" warning in an added margin below the plot. */
  function withWarning(layout, { font, _size: room }) {
    const place = { x: 1, y: 0, xref: "paper", yref: "paper", xanchor: "right", yanchor: "top", yshift: -room.b };
    const note = { ...place, text: `<b>${INCOMPLETE}</b>`, showarrow: false, font: { size: font.size } };
    const margin = { ...layout.margin, b: room.b + 2 * font.size };
    return { ...layout, margin, annotations: [...(layout.annotations || []), note] };
  }

  pspm.download = async function (format, { id, name, figure, element, shapes, incomplete }) {
    const stem = name.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "");
    const file = `${stem}${incomplete ? "-incomplete" : ""}.${format}`;
    if (format === "csv") {
      // The server's tables are always whole.
      if (!pspm.requestTable(id, `${stem}.csv`)) pspm.saveText(pointsOf(figure), file);
      return;
    }
    const size = { width: element.clientWidth, height: element.clientHeight };
    const scale = format === "png" ? PNG_SCALE : 1;
    const { showlegend } = figure.layout;
    const layout = { ...element.layout, showlegend, shapes: [...(element.layout.shapes || []), ...shapes] };
    const shown = { data: element.data, layout: incomplete ? withWarning(layout, element._fullLayout) : layout };
    const data = await Plotly.toImage(shown, { format, ...size, scale, imageDataOnly: true });
    const png = () => Uint8Array.from(atob(data), (letter) => letter.charCodeAt(0));
    const type = format === "png" ? "image/png" : "image/svg+xml";
    save(new Blob([format === "png" ? png() : data], { type }), file);
  };
})();
