/* A plot: draws a figure in the current theme, offers its downloads, and moves the link.
 *
 * A figure asks for more than Plotly does through `meta`:
 *   layout.meta.click = {x: key, y: key}         a click sets these keys to its coordinates
 *   layout.meta.also = {key: text, ...}          and makes these changes with them
 *   layout.meta.unsigned = [key, ...]            such keys are never set below 0
 *   layout.meta.zoom = {x: [from, to], y: ...}   zooming sets these keys, and the server redraws
 *   trace.meta.changes = [{key: text}, ...]      a click on a point makes that point's changes
 *   trace.meta.labels = [text, ...]              a heatmap's hover text, by the code in each cell
 * Its `marks`, {axes, rings}, are drawn on a figure whose layout.meta.axes is the same.
 * Each trace of its `overlay` is drawn on the axis that layout.meta.panels gives its meta.output.
 */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  // A plot out of sight is drawn once the link has been still for this long.
  const OUT_OF_SIGHT_MS = 500;
  // Plotly takes over from a sketch once the slider has rested for this long.
  const SKETCH_MS = 400;
  // A legend of one row, in pixels. Reserving it saves Plotly a second layout pass.
  const LEGEND_ROOM = 48;
  // Without Plotly's legend, labels along the top of a plot still need this much.
  const LABEL_ROOM = 16;
  const RETRY_MS = 2000;
  const CONFIG = {
    displayModeBar: false,
    showSendToCloud: false,
    showTips: false,
    showAxisRangeEntryBoxes: false,
    typesetMath: false,
  };
  // On a touch screen, a drag across a plot has to scroll the page.
  const touch = matchMedia("(pointer: coarse)").matches;

  let loading;
  function loadPlotly() {
    loading ??= new Promise(function attempt(resolve) {
      if (window.Plotly) return resolve();
      const script = Object.assign(document.createElement("script"), {
        src: document.getElementById("plotly-source").href,
        onload: resolve,
        onerror: () => (script.remove(), setTimeout(attempt, RETRY_MS, resolve)),
      });
      document.head.append(script);
    });
    return loading;
  }

  let turns = Promise.resolve();
  /** A first drawing is slow, so each gets its own task and is painted without waiting for the rest. */
  const turn = () => (turns = turns.then(() => new Promise((resolve) => setTimeout(resolve))));

  /** A coordinate, spelt with the digits that a pixel can resolve. */
  function coordinate(axis, value) {
    const perPixel = Math.abs(axis.range[1] - axis.range[0]) / axis._length;
    return pspm.spell(value, axis.type === "log" ? value * perPixel * Math.LN10 : perPixel);
  }

  function onClick(element, event) {
    const point = event.points.find((hit) => hit.data.type !== "heatmap");
    const [x, y] = [event.xvals?.[0], event.yvals?.[0]];
    const keys = element.layout.meta?.click;
    const changes = point?.data.meta?.changes?.[point.pointNumber];
    if (changes) return pspm.change(changes, { together: true });
    if (keys && x !== undefined) {
      const { xaxis, yaxis } = element._fullLayout;
      const { integers: whole = [], unsigned = [], also } = element.layout.meta;
      const at = [
        [keys.x, xaxis, x],
        [keys.y, yaxis, y],
      ]
        .filter(([key]) => key)
        .map(([key, axis, value]) => [key, axis, unsigned.includes(key) ? Math.max(value, 0) : value]);
      const text = (key, axis, value) =>
        whole.includes(key) ? String(Math.round(value)) : coordinate(axis, value);
      const place = Object.fromEntries(at.map((item) => [item[0], text(...item)]));
      return pspm.change({ ...also, ...place }, { together: true });
    }
  }

  /** Whether the zoom has become a change of the link. */
  function onZoom(element, event) {
    const changes = {};
    for (const [letter, keys] of Object.entries(element.layout.meta?.zoom || {})) {
      if (!Object.keys(event).some((key) => key.startsWith(`${letter}axis.range`))) continue;
      const axis = element._fullLayout[`${letter}axis`];
      axis.range.forEach((end, i) => {
        changes[keys[i]] = coordinate(axis, axis.type === "log" ? 10 ** end : end);
      });
    }
    const changed = Object.keys(changes).length > 0;
    if (changed) pspm.change(changes, { together: true });
    return changed;
  }

  function useInSight(ref, id) {
    const [inSight, setInSight] = React.useState(false);
    React.useLayoutEffect(() => {
      if (inSight) pspm.catchUp();
      else pspm.outOfSight.add(id);
      return () => void pspm.outOfSight.delete(id);
    }, [inSight, id]);
    React.useEffect(() => {
      const observer = new IntersectionObserver((seen) => setInSight(seen.at(-1).isIntersecting));
      observer.observe(ref.current);
      return () => observer.disconnect();
    }, []);
    return inSight;
  }

  function useSize(ref) {
    const [size, setSize] = React.useState("");
    React.useEffect(() => {
      const element = ref.current;
      const measure = () => setSize(`${element.clientWidth} ${element.clientHeight}`);
      const observer = new ResizeObserver(measure);
      observer.observe(element);
      loadPlotly();
      return () => (observer.disconnect(), window.Plotly?.purge(element));
    }, []);
    return size;
  }

  /** Whether what `id` shows belongs to an earlier link. */
  const useBehind = (id) =>
    pspm.useLink((state) =>
      Object.values(state.parts).some(
        (part) => (part.job && !part.partial ? part.plots : part.postponed)?.includes(id),
      ),
    );

  /** Whether the visitor has cancelled the job that would update `id`. */
  const useAbandoned = (id) =>
    pspm.useLink((state) => Object.values(state.parts).some((part) => part.stopped && part.plots.includes(id)));

  /** Whether `id` shows a draft, or a partial result. */
  const useIncomplete = (id) =>
    pspm.useLink((state) =>
      Object.values(state.parts).some(
        ({ job, error, plots, completes }) => (job && plots.includes(id)) || ((job || error) && completes?.includes(id)),
      ),
    );

  /** Whether `id` was left out for being out of sight, with no job to bring it. */
  const usePostponed = (id) =>
    pspm.useLink((state) => Object.values(state.parts).some((part) => !part.job && part.postponed?.includes(id)));

  /** Plotly's own zoom is shown until the server's figure arrives or is refused. Then `ended`
   * changes, and the figure is drawn again as it was sent. */
  function useZoom(behind) {
    const [pending, setPending] = React.useState(false);
    const [ended, end] = React.useReducer((count) => count + 1, 0);
    const waiting = pspm.useLink((state) => pending && state.waiting);
    React.useEffect(() => void (pending && !waiting && !behind && (setPending(false), end())));
    return { pending, ended, begin: () => setPending(true) };
  }

  /** The same object for as long as figures are alike, so that they are not drawn again. */
  function useUnchanged(figure) {
    const text = React.useMemo(() => JSON.stringify(figure), [figure]);
    return React.useMemo(() => figure, [text]);
  }

  function overlaid(figure, overlay) {
    const panels = figure?.layout.meta?.panels;
    if (!panels || !overlay?.length) return figure;
    const placed = overlay.map((trace) => ({ ...trace, yaxis: panels[trace.meta.output] }));
    return { ...figure, data: [...figure.data, ...placed.filter((trace) => trace.yaxis)] };
  }

  pspm.Readout = function ({ id, children }) {
    const behind = useBehind(id);
    // Its links and buttons would lead to the earlier view.
    const ref = (element) => void (element && (element.inert = behind));
    return h("div", { id, ref, className: `readout${behind ? " behind" : ""}` }, children);
  };

  pspm.Plot = function ({ id, title, figure: given, marks, overlay }) {
    const whole = React.useMemo(() => overlaid(given, overlay), [given, overlay]);
    const figure = pspm.usePresented(useUnchanged(whole));
    const ref = React.useRef(null);
    const canvas = React.useRef(null);
    const drawn = React.useRef({});
    const dark = pspm.useDark();
    const inSight = useInSight(ref, id);
    const size = useSize(ref);
    const model = pspm.useLink((state) => state.model);
    const dragging = pspm.useLink((state) => state.dragging);
    const sliding = pspm.useLink((state) => state.sliding);
    const behind = useBehind(id);
    const postponed = usePostponed(id);
    const abandoned = useAbandoned(id) && behind && figure;
    const incomplete = useIncomplete(id);
    const zoom = useZoom(behind);
    // A part's first plot has the reason for a failure beside it; the others point there.
    const failed = pspm.useLink((state) =>
      Object.values(state.parts).some((part) => part.error && part.plots.indexOf(id) > 0),
    );
    const why =
      failed && h("p", { className: "why hint" }, "Not drawn, for the reason given above.");
    const prepared = React.useMemo(() => figure && pspm.prepare(figure, dark), [figure, dark]);
    const [width, height] = size.split(" ").map(Number);
    const entries = prepared ? pspm.legendEntries(prepared) : [];
    const ownLegend = pspm.needsOwnLegend(entries, width);
    const wanted = React.useMemo(() => {
      const frame = prepared && pspm.frameOf(prepared);
      return { frame: frame && `${size} ${frame}` };
    }, [prepared, size, zoom.ended]);
    // Rings are placed by the axes of the last drawing, so each drawing must render them again.
    const [, placeRings] = React.useReducer((count) => count + 1, 0);
    // Marks belong on the axes they were made for, which an older figure may not have.
    const fits = (layout) => marks.axes === layout?.meta?.axes;
    const rings = marks && !zoom.pending && [figure?.layout, ref.current?.layout].every(fits) ? marks.rings : [];

    async function draw() {
      drawn.current = wanted;
      const element = ref.current;
      if (figure && width && height) {
        await loadPlotly();
        if (!element._fullLayout) await turn();
        if (!element.isConnected || drawn.current !== wanted) return;
        const layout = { ...structuredClone(prepared.layout), width, height };
        if (ownLegend) layout.showlegend = false;
        const room = ownLegend ? LABEL_ROOM : entries.length ? LEGEND_ROOM : 0;
        if (room) layout.margin.t = Math.max(layout.margin.t, room);
        if (touch) layout.dragmode = false;
        const doubleClick = layout.meta?.zoom ? false : "reset+autosize";
        pspm.unsketch(element);
        // Plotly would keep the room of a legend that has gone.
        if (element._fullLayout?.showlegend && (ownLegend || !entries.length)) Plotly.purge(element);
        const fresh = !element._fullLayout;
        // While an axis is dragged, a heatmap on its twin would not keep pace.
        const showAxisDragHandles = !layout.xaxis9 && !layout.meta?.zoom;
        await Plotly.react(element, prepared.data, layout, { ...CONFIG, doubleClick, showAxisDragHandles });
        if (fresh) {
          element.on("plotly_click", (event) => onClick(element, event));
          element.on("plotly_relayout", (event) => {
            if (onZoom(element, event)) zoom.begin();
            pspm.alignTwins(element);
          });
        }
      } else if (!figure && element._fullLayout) Plotly.purge(element);
      if (drawn.current !== wanted) return;
      delete element.dataset.pending;
      if (figure?.layout.meta?.axes) placeRings();
    }

    React.useLayoutEffect(() => {
      if (drawn.current === wanted) return undefined;
      const element = ref.current;
      const framed = wanted.frame && wanted.frame === drawn.current.frame && element._fullLayout;
      const sketched = inSight && sliding && framed && pspm.sketch(canvas.current, element, prepared);
      element.dataset.pending = sketched ? "sketched" : "";
      if (inSight && !sketched) return void draw();
      const timer = sketched ? setTimeout(draw, SKETCH_MS) : !dragging && setTimeout(draw, OUT_OF_SIGHT_MS);
      return () => clearTimeout(timer);
    }, [wanted, inSight, dragging]);

    async function current() {
      if (drawn.current !== wanted) await draw();
      const shapes = pspm.themed(rings, dark).map(pspm.ringShape);
      return { id, model, title, figure, element: ref.current, shapes, incomplete };
    }
    const ring = (mark) => h(pspm.Ring, { ...mark, layout: ref.current._fullLayout });
    return h(
      "div",
      { id, className: `plot${behind ? " behind" : ""}${figure ? "" : " empty"}` },
      h(pspm.PlotMenu, { title, disabled: !figure || behind, current }),
      ownLegend && h(pspm.Legend, { entries }),
      h(
        "div",
        { className: "canvas", role: "figure", "aria-label": title, "data-pending": postponed ? "" : undefined },
        h("canvas", { ref: canvas, width: 0, height: 0 }),
        h("div", { ref }),
        why,
        abandoned && h("p", { className: "earlier" }, "An earlier view"),
        ...rings.map(ring),
      ),
    );
  };
})();
