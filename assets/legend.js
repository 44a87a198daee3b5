/* A legend for narrow plots. Plotly's gives each name 45 px for its mark, and so a row of its own. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  // Plotly's own legend is used for up to this many names, and for any plot of this width.
  const FEW = 4;
  const WIDE_PX = 480;
  const USUAL_RANK = 1000;
  const GLYPHS = {
    circle: "●○",
    square: "■□",
    diamond: "◆◇",
    "triangle-up": "▲△",
    hexagram: "✶✡",
    star: "★☆",
    x: "✖✖",
    "x-thin": "××",
    "line-ew": "––",
  };

  /** The traces and shapes that a figure's legend names, in its order. */
  pspm.legendEntries = function ({ data, layout }) {
    const named = data.filter((trace) => trace.showlegend ?? trace.type !== "heatmap");
    if (!(layout.showlegend ?? (data.length > 1 || named[0]?.showlegend))) return [];
    const entries = [...named, ...(layout.shapes ?? []).filter((shape) => shape.showlegend)];
    return entries.sort((one, other) => (one.legendrank ?? USUAL_RANK) - (other.legendrank ?? USUAL_RANK));
  };

  pspm.needsOwnLegend = (entries, width) => width > 0 && width < WIDE_PX && entries.length > FEW;

  function mark({ line, marker, mode, fill, fillcolor }) {
    if (fillcolor && fill !== "tozeroy") return h("i", { style: { color: fillcolor } }, "■");
    if (mode?.includes("lines")) {
      const style = line.dash === "solid" ? "solid" : parseFloat(line.dash) > 3 ? "dashed" : "dotted";
      return h("i", { className: "stroke", style: { color: line.color, borderTopStyle: style } });
    }
    const [shape, open] = (marker.symbol ?? "square").split("-open");
    // A special point is a mark in the paper's colour, with a heavy outline.
    const outlined = marker.line?.width > 1 && marker.line.color;
    const glyph = (GLYPHS[shape] ?? GLYPHS.circle)[Number(open !== undefined || Boolean(outlined))];
    const style = { color: outlined || marker.color, fontSize: `${Math.min(1.1, 0.3 + (marker.size ?? 8) / 10)}em` };
    return h("i", { style }, `${glyph}\ufe0e`);
  }

  pspm.Legend = ({ entries }) =>
    h("ul", { className: "key" }, ...entries.map((entry) => h("li", null, mark(entry), pspm.plainText(entry.name))));
})();
