/* Draw a line on the region map, and open the bifurcation diagram along it.
 *
 * A diagram has one parameter, so the line keeps to whichever axis it is drawn along more.
 */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  // A shorter drag than this many pixels is ignored as accidental.
  const SHORTEST = 12;

  /** The direction (0 across, 1 up) and the two ends of the slice that a drag stands for. */
  function snapped({ from, to }) {
    const along = Math.abs(to[0] - from[0]) >= Math.abs(to[1] - from[1]) ? 0 : 1;
    return { along, ends: [from[along], to[along]].sort((a, b) => a - b), at: from[1 - along] };
  }

  /** The value at a pixel of an axis, with the digits that a pixel resolves. */
  function spelt(axis, pixel, integer) {
    const value = axis.p2d(pixel);
    if (integer) return String(Math.round(value));
    return pspm.spell(value, Math.abs(axis.p2d(pixel + 1) - value));
  }

  function Sheet({ element, axes, open, close }) {
    const [drag, setDrag] = React.useState(null);
    const { xaxis, yaxis } = element._fullLayout;
    const scales = [xaxis, yaxis];

    function place(event) {
      const box = event.currentTarget.getBoundingClientRect();
      const within = (pixel, length) => Math.max(0, Math.min(pixel, length));
      return [within(event.clientX - box.left, box.width), within(event.clientY - box.top, box.height)];
    }
    function cut(along, ends, fixed) {
      const range = ends.map((end) => spelt(scales[along], end, axes[along].integer));
      open(axes[along].name, along ? range.reverse() : range, scales[along].type, fixed);
    }
    const pointer = {
      onPointerDown(event) {
        if (event.target.closest("button")) return;
        event.currentTarget.setPointerCapture(event.pointerId);
        setDrag({ from: place(event), to: place(event) });
      },
      onPointerMove: (event) => drag && setDrag({ ...drag, to: place(event) }),
      onPointerCancel: () => setDrag(null),
      onPointerUp(event) {
        setDrag(null);
        if (!drag) return;
        const { along, ends, at } = snapped({ ...drag, to: place(event) });
        const other = axes[1 - along];
        if (ends[1] - ends[0] < SHORTEST) return;
        cut(along, ends, { [other.name]: spelt(scales[1 - along], at, other.integer) });
      },
      onKeyDown: (event) => event.key === "Escape" && close(),
    };

    function line() {
      const { along, ends, at } = snapped(drag);
      const length = ends[1] - ends[0];
      const style = along
        ? { left: at, top: ends[0], height: length }
        : { top: at, left: ends[0], width: length };
      return h("div", { className: "slice", style });
    }
    const whole = (axis, i) => {
      const onClick = () => cut(i, [0, scales[i]._length], {});
      const props = { type: "button", className: "quiet", onClick, autoFocus: !i };
      return h("button", props, `along ${axis.symbol}`);
    };
    const help = h("div", { className: "help" }, "Drag a line, or cut through the ring", ...axes.map(whole));
    const style = { left: xaxis._offset, top: yaxis._offset, width: xaxis._length, height: yaxis._length };
    return h("div", { className: "slicer", style, ...pointer }, drag ? line() : help);
  }

  pspm.Slicer = function ({ plot, href, keys, axes }) {
    const [armed, setArmed] = React.useState(false);
    const carry = pspm.useLink((state) => state.carry);
    const search = pspm.useLink((state) => state.search);
    React.useEffect(() => setArmed(false), [search]);

    function open(name, range, scale, fixed) {
      const own = Object.fromEntries([name, ...range, scale].map((text, i) => [keys[i], text]));
      const changed = Object.entries({ ...fixed, ...own }).map((pair) => pair.map(encodeURIComponent));
      const kept = carry.slice(1).split("&").map((pair) => pair.split("=")).filter(([key]) => key);
      const pairs = [...new Map([...kept, ...changed])].map((pair) => pair.join("="));
      pspm.go(`${href}?${pairs.join("&")}`);
    }
    const element = armed && document.querySelector(`#${plot} .js-plotly-plot`);
    const sheet = h(Sheet, { element, axes, open, close: () => setArmed(false) });
    const props = {
      type: "button",
      className: "slice-button",
      "aria-pressed": armed,
      title: "Draw a line on the map to see the bifurcation diagram along it",
      onClick: () => setArmed(!armed),
    };
    return h(
      React.Fragment,
      null,
      h("button", props, "Draw a slice"),
      element?._fullLayout && ReactDOM.createPortal(sheet, element.parentElement),
    );
  };
})();
