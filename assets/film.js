/* Plays a figure that moves. pspm/figures/cohorts.py says what its `film` holds. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  const still = matchMedia("(prefers-reduced-motion: reduce)");

  const unpacked = ({ moving }) =>
    moving.map(({ trace, rows }) => [trace, Object.entries(rows).map(([name, all]) => [name, pspm.unpack(all)])]);

  /** Put one frame into the plot. A property that a trace does not move is left as it is. */
  function show(element, moving, frame) {
    const changes = {};
    moving.forEach(([, rows], k) => rows.forEach(([name, all]) => ((changes[name] ??= [])[k] = all[frame])));
    for (const values of Object.values(changes)) values.length = moving.length;
    return Plotly.restyle(element, changes, moving.map(([trace]) => trace));
  }

  /** Play, pause and a slider through the frames, for the plot whose id is `plot`. */
  pspm.Player = function ({ plot, film }) {
    const [playing, setPlaying] = React.useState(!still.matches);
    const [frame, setFrame] = React.useState(0);
    const moving = React.useMemo(() => film && unpacked(film), [film]);
    const count = film ? film.labels.length : 0;

    React.useLayoutEffect(() => setFrame(0), [film]);
    React.useEffect(() => {
      if (!film || frame >= count) return undefined;
      let timer;
      function step() {
        const element = document.querySelector(`#${plot} .js-plotly-plot`);
        const ready = element?._fullLayout?.meta?.moves && !("pending" in element.dataset);
        if (ready && !document.hidden) show(element, moving, frame);
        // Until the plot is drawn there is nothing to move, and the film waits for it.
        const next = ready ? () => setFrame((frame + 1) % count) : step;
        if (playing || !ready) timer = setTimeout(next, 1000 * film.seconds);
      }
      step();
      return () => clearTimeout(timer);
    }, [film, frame, playing]);

    if (!film) return null;
    const label = film.labels[frame];
    return h(
      "div",
      { className: "player" },
      h("button", { type: "button", onClick: () => setPlaying(!playing) }, playing ? "Pause" : "Play"),
      h("input", {
        type: "range",
        min: 0,
        max: count - 1,
        value: frame,
        style: { "--filled": `${(100 * frame) / (count - 1)}%` },
        "aria-label": "Time in the animation",
        "aria-valuetext": label,
        onChange: (event) => (setPlaying(false), setFrame(+event.target.value)),
      }),
      h("span", null, label),
    );
  };
})();
