/* Saving a plot as a picture or a table. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});

  // Enough for print at the width of a page.
  const PNG_SCALE = 3;
  const INCOMPLETE = "Incomplete: saved before it was finished";
  const XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
  // Bytes: a PNG's signature, and the chunk that must come first.
  const PNG_HEADER = 33;
  // Letters of a file's name, and of one value in it.
  const LONGEST_NAME = 110;
  const LONGEST_VALUE = 20;
  const bytesOf = (bdata) => pspm.typed({ bdata, dtype: "u1" });

  const save = (pspm.saveBlob = function (blob, file) {
    const anchor = document.createElement("a");
    anchor.href = URL.createObjectURL(blob);
    anchor.download = file;
    anchor.click();
    setTimeout(URL.revokeObjectURL, 60000, anchor.href);
  });

  /** Without a byte-order mark, Excel would misread whatever is not ASCII, such as μ. */
  function saveText(text, file) {
    const mark = /[^\0-\x7f]/.test(text) ? "\ufeff" : "";
    save(new Blob([mark, text], { type: "text/csv;charset=utf-8" }), file);
  }

  /** A table as the server gives it. */
  pspm.saveAnswer = ({ text, base64 }, file) =>
    base64 ? save(new Blob([bytesOf(base64)], { type: XLSX }), file) : saveText(text, file);

  /** Plotly's markup as plain text. */
  pspm.plainText = function (markup) {
    const entities = { "&lt;": "<", "&gt;": ">", "&amp;": "&" };
    const text = String(markup ?? "").replace(/<br>/g, " ").replace(/<[^>]*>/g, "");
    return text.replace(/&(lt|gt|amp);/g, (entity) => entities[entity]);
  };

  function cell(value) {
    if (typeof value === "number") return Number.isFinite(value) ? String(value) : "";
    let text = value;
    // A spreadsheet would run text that starts like a formula.
    if (/^\s*[=+\-@]/.test(text)) text = "'" + text;
    return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  }

  pspm.saveRows = (rows, file) => saveText(rows.map((row) => `${row.map(cell).join()}\r\n`).join(""), file);

  /** One row for each point drawn. */
  function pointsOf(figure) {
    const title = (axis) => figure.layout[axis.replace(/^[xy]/, "$&axis")]?.title?.text ?? "";
    const plain = (value) => (typeof value === "number" ? value : pspm.plainText(value));
    const rows = [["series", "x_quantity", "x", "y_quantity", "y"]];
    for (const trace of figure.data) {
      if (trace.type !== "scatter" || trace.meta?.decoration) continue;
      const [xs, ys] = [pspm.unpack(trace.x), pspm.unpack(trace.y)];
      const [across, up] = [title(trace.xaxis || "x"), title(trace.yaxis || "y")];
      xs.forEach((x, i) => {
        if (Number.isFinite(ys[i])) rows.push([trace.name, across, x, up, ys[i]].map(plain));
      });
    }
    return rows;
  }

  /** The layout with the "Incomplete" warning in an added margin below the plot. */
  function withWarning(layout, { font, _size: room }) {
    const place = { x: 1, y: 0, xref: "paper", yref: "paper", xanchor: "right", yanchor: "top", yshift: -room.b };
    const note = { ...place, text: `<b>${INCOMPLETE}</b>`, showarrow: false, font: { size: font.size } };
    const margin = { ...layout.margin, b: room.b + 2 * font.size };
    return { ...layout, margin, annotations: [...(layout.annotations || []), note] };
  }

  /** The model, the plot, any axes of its choosing, and then as much of the link as fits. */
  function stemOf({ model, title, figure }, search) {
    const words = (text) => text.replace(/[^\p{L}\p{N}_]+/gu, "-").replace(/^-|-$/g, "");
    let stem = words(`${model} ${title}`.toLowerCase() + ` ${figure.layout.meta?.axes ?? ""}`);
    for (const [key, value] of new URLSearchParams(search)) {
      const isPlain = /^[\p{L}\p{N}_.,+-]+$/u.test(value) && value.length <= LONGEST_VALUE;
      const longer = `${stem}_${words(key)}=${value}`;
      if (key !== "model" && isPlain && longer.length <= LONGEST_NAME) stem = longer;
    }
    return stem;
  }

  function crc32(bytes) {
    let crc = ~0;
    for (const byte of bytes) {
      crc ^= byte;
      for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (0xedb88320 & -(crc & 1));
    }
    return ~crc;
  }

  /** The parts of a picture's file, with the link in its metadata as pspm/files/pictures.py has it. */
  function withLink(format, data, link) {
    if (format === "svg") {
      const escaped = link.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
      return [data.replace(/<svg[^>]*>/, (tag) => `${tag}<desc>Link: ${escaped}</desc>`)];
    }
    const [png, chunk] = [bytesOf(data), new TextEncoder().encode(`iTXtLink\0\0\0\0\0${link}`)];
    const bigEndian = (number) => Uint8Array.from([24, 16, 8, 0], (shift) => number >>> shift);
    const added = [bigEndian(chunk.length - 4), chunk, bigEndian(crc32(chunk))];
    return [png.subarray(0, PNG_HEADER), ...added, png.subarray(PNG_HEADER)];
  }

  /** What a request about a plot begins with. A fit's plots are of the view in which it was made. */
  pspm.requestFor = function (plot) {
    const view = pspm.viewsOfPlots[plot.id] ?? pspm.viewNow();
    const link = location.origin + pspm.address.of(location.pathname + view.search);
    return { ...view, plot: plot.id, title: plot.title, link, stem: stemOf(plot, view.search) };
  };
  pspm.viewsOfPlots = {};

  /** The server's tables are always whole. A job would take private keys to its disk. */
  async function saveTable(format, plot, { private: kept, ...request }) {
    const file = `${request.stem}${pspm.hasTable(plot.id) || !plot.incomplete ? "" : "-incomplete"}.${format}`;
    const rows = pspm.hasTable(plot.id) ? undefined : pointsOf(plot.figure);
    if (rows && format === "csv") pspm.saveRows(rows, file);
    else if (rows || kept) pspm.saveAnswer(await pspm.ask("export", { ...request, private: kept, format, rows }), file);
    else pspm.updatePart("download", { stamp: `${file} ${Date.now()}`, plots: [], job: { ...request, format, file } });
  }

  async function savePicture(format, { figure, element, shapes, incomplete }, request, forPrint) {
    let shown = { data: element.data, layout: { ...element.layout, showlegend: figure.layout.showlegend } };
    if (forPrint) shown = pspm.prepare((await pspm.ask("export", { ...request, format: "print", figure })).figure, false);
    else shown.layout.shapes = [...(shown.layout.shapes || []), ...shapes];
    if (incomplete) shown.layout = withWarning(shown.layout, element._fullLayout);
    const size = { width: element.clientWidth, height: element.clientHeight, scale: format === "png" ? PNG_SCALE : 1 };
    const data = await Plotly.toImage(shown, { format, ...size, imageDataOnly: true });
    const file = `${request.stem}${forPrint ? "-print" : ""}${incomplete ? "-incomplete" : ""}.${format}`;
    const type = format === "png" ? "image/png" : "image/svg+xml";
    save(new Blob(withLink(format, data, request.link), { type }), file);
  }

  /** `plot` is {id, model, title, figure, element, shapes, incomplete}. */
  pspm.download = function (format, plot, forPrint) {
    const request = pspm.requestFor(plot);
    return ["csv", "xlsx"].includes(format) ? saveTable(format, plot, request) : savePicture(format, plot, request, forPrint);
  };
})();
