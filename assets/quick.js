/* Two things that Plotly draws too slowly for a slider: heatmaps, and a point on top of one. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});

  const RING_CORNERS = 24;
  const NOTHING = { x: [null], y: [null], showlegend: false, hoverinfo: "skip" };

  /** A figure as Plotly should get it: in the theme's colours, and with quick heatmaps. */
  pspm.prepare = function (figure, dark) {
    const { data, layout } = pspm.themed(figure, dark);
    const quick = (trace) => (trace.type === "heatmap" ? quickHeatmap(trace, layout) : trace);
    const traces = data.map(quick);
    // Plotly drops axes that no trace is on, as those of a map of one region would be.
    const onTwins = traces.length && traces.every((trace) => trace.xaxis === "x9");
    return { data: onTwins ? [...traces, NOTHING] : traces, layout };
  };

  /** Plotly paints a heatmap cell by cell, unless its cells are even and its axes are linear.
   * So on log axes it is drawn on hidden linear "twin" axes, with the logarithms of its coordinates. */
  function quickHeatmap(trace, layout) {
    const [z, x, y] = [trace.z, trace.x, trace.y].map(pspm.unpack);
    const labels = trace.meta?.labels;
    const quick = { ...trace, z, zsmooth: "fast" };
    if (labels) quick.text = z.map((row) => row.map((code) => labels[code]));
    const axes = [layout.xaxis, layout.yaxis];
    const logs = axes.map((axis) => axis?.type === "log");
    if (!logs.includes(true) || trace.xaxis || trace.yaxis) return quick;
    if (!axes.every((axis) => axis.range)) return quick;

    const [across, up] = axes.map((axis) => ({ range: [...axis.range], visible: false }));
    layout.xaxis9 = { ...across, type: "linear", overlaying: "x", anchor: "y9" };
    layout.yaxis9 = { ...up, type: "linear", overlaying: "y", anchor: "x9" };
    // Coordinates are either the cells' middles or, with one more of them, their edges.
    const middle = (at, i, count) => (at.length > count ? (at[i] + at[i + 1]) / 2 : at[i]);
    const place = (row, j) => row.map((_, i) => [middle(x, i, row.length), middle(y, j, z.length)]);
    return Object.assign(quick, {
      x: logs[0] ? x.map(Math.log10) : x,
      y: logs[1] ? y.map(Math.log10) : y,
      xaxis: "x9",
      yaxis: "y9",
      zorder: (trace.zorder ?? 0) - 1,
      meta: { ...trace.meta, x, y },
      customdata: z.map(place),
      hovertemplate: trace.hovertemplate
        ?.replace(/%\{x\b/g, "%{customdata[0]")
        .replace(/%\{y\b/g, "%{customdata[1]"),
    });
  }

  /** Give the hidden twins the ranges of their axes, if a zoom has made them differ. */
  pspm.alignTwins = function (element) {
    const { xaxis, yaxis, xaxis9, yaxis9 } = element._fullLayout;
    if (!xaxis9 || String([xaxis.range, yaxis.range]) === String([xaxis9.range, yaxis9.range])) return;
    Plotly.relayout(element, { "xaxis9.range": [...xaxis.range], "yaxis9.range": [...yaxis.range] });
  };

  /** A mark that floats over the plot, so that moving it redraws nothing. */
  pspm.Ring = function ({ x, y, colour, radius, layout }) {
    const color = pspm.themed(colour, pspm.useDark());
    if (!layout) return null;
    const pixel = (axis, value) => axis._offset + axis.d2p(value);
    const place = { left: pixel(layout.xaxis, x), top: pixel(layout.yaxis, y) };
    const style = { ...place, color, width: 2 * radius, height: 2 * radius };
    return React.createElement("span", { className: "ring", style });
  };

  /** The same mark as a Plotly shape, for a saved image. Plotly's own circle is misplaced on a
   * log axis, where it loses its negative offsets. */
  pspm.ringShape = function ({ x, y, colour, radius }) {
    const corners = Array.from({ length: RING_CORNERS }, (_, i) => {
      const angle = (2 * Math.PI * i) / RING_CORNERS;
      return [Math.cos(angle), Math.sin(angle)].map((part) => (part * radius).toFixed(2));
    });
    const place = { xanchor: x, yanchor: y, xsizemode: "pixel", ysizemode: "pixel" };
    return {
      type: "path",
      path: `M${corners.join("L")}Z`,
      line: { color: colour, width: 2.5 },
      ...place,
    };
  };
})();
