/* Lines, points and ticks on a canvas, for keeping up with a slider.
 *
 * Plotly needs some 40 ms for a small plot, however few its points. While a slider moves, a figure
 * that differs from the last one only in its numbers is painted here instead, inside the legend
 * and the titles that Plotly drew, and by Plotly's rules for ranges and ticks. Plotly takes over
 * when the slider rests. A figure with anything that is not painted here goes straight to Plotly.
 */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});

  const TRACE_KEYS = new Set(
    `type mode x y xaxis yaxis name line marker text textposition textfont cliponaxis
     showlegend legendrank legendgroup hovertemplate hoverinfo customdata meta`.split(/\s+/),
  );
  // The share of an axis that Plotly leaves free at each end.
  const PADDING = 0.05;
  const SUPERSCRIPT = { size: 0.7, rise: 0.42 }; // of the font's size
  const LABEL_GAP = 2; // pixels, to the tick on one side and the title on the other

  /** Outlines of radius 1, pointing up. */
  const SYMBOLS = {
    circle: "M1,0A1,1 0 1,1 -1,0A1,1 0 1,1 1,0Z",
    diamond: "M1.3,0L0,1.3L-1.3,0L0,-1.3Z",
    arrow: "M0,0L-0.62,1.9H0.62Z",
    "x-thin": "M1,1L-1,-1M1,-1L-1,1",
  };

  const isAxis = (key) => /^[xy]axis\d*$/.test(key);
  const axisKey = (id) => id.replace(/^[xy]/, "$&axis");
  const axesOf = (trace) => [axisKey(trace.xaxis ?? "x"), axisKey(trace.yaxis ?? "y")];

  function paintable(trace) {
    const { line, marker, text } = trace;
    return (
      trace.type === "scatter" &&
      Object.keys(trace).every((key) => TRACE_KEYS.has(key)) &&
      Boolean(trace.x?.bdata && trace.y?.bdata) &&
      (trace.mode === "lines" ? line && !line.shape : marker && !line) &&
      (!line || /^solid$|px/.test(line.dash)) &&
      (!marker || (marker.symbol in SYMBOLS && typeof marker.color === "string" && !marker.size.bdata)) &&
      (!text || trace.textposition === "top left")
    );
  }

  /** All of a figure that a sketch leaves as Plotly drew it, or null if it cannot be sketched. */
  pspm.frameOf = function ({ data, layout }) {
    const { shapes = [], ...frame } = layout;
    const band = (shape) => shape.type === "rect" && shape.yref === "paper" && !shape.xref && !shape.label;
    const fixed = (note) => note.xref === "paper" && note.yref === "paper";
    if (!data.length || !(layout.annotations ?? []).every(fixed)) return null;
    if (!data.every(paintable) || !shapes.every(band)) return null;
    for (const key of Object.keys(layout).filter(isAxis)) {
      const { range, rangemode, ...rest } = layout[key];
      if (rest.type !== "linear" || rest.tickvals || rest.tickformat || rest.dtick) return null;
      if (rest.autorange || rest.matches || rest.showticklabels === false) return null;
      if (!range && !data.some((trace) => axesOf(trace).includes(key))) return null;
      frame[key] = rest;
    }
    const named = layout.showlegend === false ? [] : data.filter((trace) => trace.showlegend !== false);
    return JSON.stringify([frame, named.map(({ name, line, marker }) => [name, line, marker])]);
  };

  function autorange(key, asked, length, traces) {
    let [low, high, room] = [Infinity, -Infinity, 0];
    const own = traces.filter((trace) => axesOf(trace).includes(key));
    for (const trace of own) {
      for (const value of trace[key[0]]) {
        if (value < low && value > -Infinity) low = value;
        if (value > high && value < Infinity) high = value;
      }
    }
    if (low > high) return null;
    if (asked.rangemode === "tozero") [low, high] = [Math.min(low, 0), Math.max(high, 0)];
    const grounded = asked.rangemode === "nonnegative" || (asked.rangemode === "tozero" && !low);
    if (low === high) return [grounded ? Math.max(low - 1, 0) : low - 1, high + 1];
    if (own.every((trace) => trace.marker)) room = Math.max(...own.flatMap((trace) => trace.marker.size)) / 1.6;
    if (key[0] === "y" || own.some((trace) => trace.marker)) room += PADDING * length;
    const margin = ((high - low) * room) / (length - 2 * room);
    return [grounded ? Math.max(low - margin, 0) : low - margin, high + margin];
  }

  /** Round values along an axis, each with its label and the label's power of ten. */
  function ticksOf([low, high], drawn) {
    const spacing = drawn._id[0] === "y" ? 40 : 80;
    const count = drawn.nticks || Math.min(Math.max(drawn._length / spacing, 4), 9) + 1;
    const rough = (high - low) / count;
    const decade = 10 ** Math.floor(Math.log10(rough));
    const step = decade * ([2, 5].find((digit) => digit > rough / decade) ?? 10);
    const magnitude = Math.floor(Math.log10(Math.max(-low, high)) + 0.01);
    const power = Math.abs(magnitude) > drawn.minexponent ? magnitude : 0;
    const first = Math.ceil(low / step - 1e-4);
    return Array.from({ length: Math.floor(high / step + 1e-4) - first + 1 }, (_, k) => {
      const value = (first + k) * step;
      const digits = String(Number((value / 10 ** power).toPrecision(12))).replace("-", "−");
      const raised = value && power ? String(power).replace("-", "−") : "";
      return { value, label: raised ? `${digits}×10` : digits, raised };
    });
  }

  function scaleOf(key, asked, drawn, traces) {
    const range = asked.range ?? autorange(key, asked, drawn._length, traces);
    if (!range || !(range[1] > range[0])) return null;
    const [start, end] = [drawn._offset, drawn._offset + drawn._length];
    const [from, to] = key[0] === "y" ? [end, start] : [start, end];
    const perUnit = (to - from) / (range[1] - range[0]);
    const pixel = (value) => from + (value - range[0]) * perUnit;
    return { drawn, start, end, pixel, ticks: ticksOf(range, drawn) };
  }

  const setFont = (pen, { size, family }, share = 1) => (pen.font = `${size * share}px ${family}`);

  function measureLabels(pen, { ticks, drawn }) {
    setFont(pen, drawn.tickfont);
    for (const tick of ticks) {
      tick.base = pen.measureText(tick.label).width;
      tick.width = tick.base + SUPERSCRIPT.size * pen.measureText(tick.raised).width;
    }
    return drawn.ticklen + 2 * LABEL_GAP + Math.max(...ticks.map((tick) => tick.width));
  }

  const titlePlaces = new WeakMap();

  /** Move a side's title out of the way of its labels. False if the margin has no room for that. */
  function makeRoom(element, { drawn }, across, needed) {
    const title = element.querySelector(`.g-${drawn._id}title`);
    if (!title?.firstChild) return true;
    if (!titlePlaces.has(drawn)) {
      const [box, whole] = [title, element].map((each) => each.getBoundingClientRect());
      titlePlaces.set(drawn, [box.left - whole.left, box.right - whole.left, whole.width]);
    }
    const [left, right, width] = titlePlaces.get(drawn);
    const shift =
      drawn.side === "right"
        ? Math.max(across.end + needed - left, 0)
        : Math.min(across.start - needed - right, 0);
    title.style.translate = shift ? `${shift}px` : "";
    return left + shift > -LABEL_GAP && right + shift < width + LABEL_GAP;
  }

  /** A crisp line of one pixel, at `at` on this axis and from `from` to `to` across it. */
  function rule(pen, upright, colour, at, from, to) {
    pen.fillStyle = colour;
    const box = [Math.round(at - 0.5), Math.round(from), 1, Math.round(to - from)];
    pen.fillRect(...(upright ? box : [box[1], box[0], box[3], box[2]]));
  }

  function paintGrid(pen, { drawn, ticks, pixel }, across) {
    for (const { value } of ticks) {
      const colour = !value && drawn.zeroline ? drawn.zerolinecolor : drawn.showgrid && drawn.gridcolor;
      if (colour) rule(pen, drawn._id[0] === "x", colour, pixel(value), across.start, across.end);
    }
  }

  function paintAxis(pen, { drawn, ticks, pixel, start, end }, across) {
    const level = drawn._id[0] === "x";
    const outward = level || drawn.side === "right" ? 1 : -1;
    const edge = outward > 0 ? across.end : across.start;
    const { size, color } = drawn.tickfont;
    if (drawn.showline) rule(pen, !level, drawn.linecolor, edge + outward / 2, start, end);
    for (const { value, label, raised, base, width } of ticks) {
      const tip = edge + outward * (drawn.ticklen + 1);
      rule(pen, level, drawn.tickcolor, pixel(value), Math.min(edge, tip), Math.max(edge, tip));
      const beside = outward > 0 ? tip + LABEL_GAP / 2 : tip - LABEL_GAP / 2 - width;
      const [x, y] = level ? [pixel(value) - width / 2, tip + size + 1] : [beside, pixel(value) + 0.35 * size];
      if (x + width > pen.canvas.width / devicePixelRatio) continue; // cut short, it would mislead
      pen.fillStyle = color;
      setFont(pen, drawn.tickfont);
      pen.fillText(label, x, y);
      if (!raised) continue;
      setFont(pen, drawn.tickfont, SUPERSCRIPT.size);
      pen.fillText(raised, x + base, y - SUPERSCRIPT.rise * size);
    }
  }

  function paintLine(pen, { x, y, line }, across, up) {
    Object.assign(pen, { strokeStyle: line.color, lineWidth: line.width, lineJoin: "bevel" });
    pen.setLineDash(line.dash === "solid" ? [] : line.dash.split(",").map(parseFloat));
    pen.beginPath();
    let joined = false;
    for (let i = 0; i < x.length; i++) {
      const known = Number.isFinite(x[i] + y[i]);
      if (known) pen[joined ? "lineTo" : "moveTo"](across.pixel(x[i]), up.pixel(y[i]));
      joined = known;
    }
    pen.stroke();
  }

  function paintMarkers(pen, { x, y, marker, text, textfont }, across, up, font) {
    const outline = new Path2D(SYMBOLS[marker.symbol]);
    x.forEach((_, i) => {
      const [left, top] = [across.pixel(x[i]), up.pixel(y[i])];
      const radius = (marker.size[i] ?? marker.size) / 2;
      if (!radius || !Number.isFinite(left + top)) return;
      pen.save();
      pen.translate(left, top);
      if (text) {
        setFont(pen, { ...font, ...textfont });
        Object.assign(pen, { fillStyle: textfont?.color ?? font.color, textAlign: "right" });
        pen.fillText(text[i], -radius - LABEL_GAP, -radius - 2 * LABEL_GAP);
      }
      if (marker.angleref && i) pen.rotate(Math.atan2(left - across.pixel(x[i - 1]), up.pixel(y[i - 1]) - top));
      pen.scale(radius, radius);
      pen.fillStyle = marker.color;
      pen.fill(outline);
      if (marker.line?.width) {
        Object.assign(pen, { strokeStyle: marker.line.color, lineWidth: marker.line.width / radius });
        pen.stroke(outline);
      }
      pen.restore();
    });
  }

  function within(pen, across, up, paint, clipped = true) {
    pen.save();
    if (clipped) {
      pen.beginPath();
      pen.rect(across.start, up.start, across.end - across.start, up.end - up.start);
      pen.clip();
    }
    paint();
    pen.restore();
  }

  /** Paint a figure that has the frame of the one in `element`. False if its labels do not fit. */
  pspm.sketch = function (canvas, element, { data, layout }) {
    const full = element._fullLayout;
    const traces = data.map((trace) => ({ ...trace, x: pspm.typed(trace.x), y: pspm.typed(trace.y) }));
    const keys = Object.keys(layout).filter(isAxis);
    const scales = Object.fromEntries(keys.map((key) => [key, scaleOf(key, layout[key], full[key], traces)]));
    const all = Object.values(scales);
    const partner = (scale) => scales[axisKey(scale.drawn.anchor)];
    if (!all.every((scale) => scale && partner(scale))) return false;

    const pen = canvas.getContext("2d");
    for (const scale of all) {
      const needed = measureLabels(pen, scale);
      if (scale.drawn._id[0] === "y" && !makeRoom(element, scale, partner(scale), needed)) return false;
    }
    const [width, height] = [full.width, full.height].map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, full.width, full.height);

    for (const { x0, x1, fillcolor, opacity = 1 } of layout.shapes ?? []) {
      const { xaxis, yaxis } = scales;
      within(pen, xaxis, yaxis, () => {
        Object.assign(pen, { fillStyle: fillcolor, globalAlpha: opacity });
        pen.fillRect(xaxis.pixel(x0), 0, xaxis.pixel(x1) - xaxis.pixel(x0), full.height);
      });
    }
    for (const subplot of Object.values(full._plots)) {
      const [across, up] = [scales[subplot.xaxis._name], scales[subplot.yaxis._name]];
      if (!up.drawn.overlaying) paintGrid(pen, across, up);
      paintGrid(pen, up, across);
    }
    for (const scale of all) paintAxis(pen, scale, partner(scale));
    for (const trace of traces) {
      const [across, up] = axesOf(trace).map((key) => scales[key]);
      const paint = () => (trace.line ? paintLine : paintMarkers)(pen, trace, across, up, full.font);
      within(pen, across, up, paint, trace.cliponaxis !== false);
    }
    return true;
  };

  /** Hand the plot back to Plotly. */
  pspm.unsketch = function (element) {
    for (const title of element.querySelectorAll(".infolayer > [style*=translate]")) title.style.translate = "";
  };
})();
