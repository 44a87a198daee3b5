/* Saving a plot as SVG, PNG or CSV. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});

  // Enough for print at the width of a page.
  const PNG_SCALE = 3;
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

  pspm.saveText = (text, file) => save(new Blob([text], { type: "text/csv;charset=utf-8" }), file);

  function cell(value) {
    if (typeof value === "number") return Number.isFinite(value) ? String(value) : "";
    const entities = { "&lt;": "<", "&gt;": ">", "&amp;": "&" };
    let text = String(value ?? "")
      .replace(/<br>/g, " ")
      .replace(/<[^>]*>/g, "");
    text = text.replace(/&(lt|gt|amp);/g, (entity) => entities[entity]);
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

  pspm.download = async function (format, { id, name, figure, element, shapes }) {
    const file = `${name.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "")}.${format}`;
    if (format === "csv") {
      // The byte-order mark lets a spreadsheet read the Greek letters.
      if (!pspm.requestTable(id, file)) pspm.saveText("\ufeff" + pointsOf(figure), file);
      return;
    }
    const size = { width: element.clientWidth, height: element.clientHeight };
    const scale = format === "png" ? PNG_SCALE : 1;
    const layout = { ...element.layout, shapes: [...(element.layout.shapes || []), ...shapes] };
    const shown = { data: element.data, layout };
    const data = await Plotly.toImage(shown, { format, ...size, scale, imageDataOnly: true });
    const png = () => Uint8Array.from(atob(data), (letter) => letter.charCodeAt(0));
    const type = format === "png" ? "image/png" : "image/svg+xml";
    save(new Blob([format === "png" ? png() : data], { type }), file);
  };
})();
