/* Controls. Each shows one key of the link and changes it; pspm/ui/controls.py builds them. */
(function () {
  "use strict";
  const pspm = (window.pspm = window.pspm || {});
  const h = React.createElement;

  const SLIDER_STEPS = 400;

  const useText = (key) => pspm.useLink(() => pspm.textOf(key));
  const useMessage = (key) => pspm.useLink((state) => state.messages[key]);

  /** `value` as a link spells it, with just the digits that tell it from `value + resolution`. */
  pspm.spell = function (value, resolution) {
    if (Math.abs(value) < resolution / 2) return "0";
    const magnitude = (x) => Math.floor(Math.log10(Math.abs(x)));
    const digits = Math.min(15, Math.max(1, magnitude(value) - magnitude(resolution) + 1));
    const rounded = Number(value.toPrecision(digits));
    const plain = Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e5;
    return plain ? String(rounded) : rounded.toExponential().replace("e+", "e");
  };

  function sliderScale({ low, high, log, integer }) {
    const [to, from] = log ? [Math.log, Math.exp] : [Number, Number];
    const steps = integer && !log ? Math.min(high - low, SLIDER_STEPS) : SLIDER_STEPS;
    const step = (to(high) - to(low)) / steps;
    function text(position) {
      if (position === 0 || position === steps) return String(position ? high : low);
      const value = from(to(low) + position * step);
      return integer ? String(Math.round(value)) : pspm.spell(value, log ? value * step : step);
    }
    const position = (value) => Math.round((to(Math.max(value, low)) - to(low)) / step);
    return { steps, text, position: (value) => Math.min(steps, position(value)) };
  }

  function Slider({ name, text, range, label, unit }) {
    const confirmed = pspm.useLink((state) => state.texts[name]);
    // The thumb stays where the visitor put it, even between two whole numbers.
    const [moved, setMoved] = React.useState({});
    const scale = sliderScale(range);
    const value = Number.isFinite(parseFloat(text)) && Number.isFinite(+text) ? +text : +confirmed;
    const position = +moved.text === value ? moved.position : scale.position(value) || 0;
    function onChange(event) {
      const next = { position: +event.target.value, text: scale.text(+event.target.value) };
      setMoved(next);
      if (+next.text !== value) pspm.change({ [name]: next.text }, { sliding: true });
    }
    return h("input", {
      type: "range",
      min: 0,
      max: scale.steps,
      value: position,
      style: { "--filled": `${(100 * position) / scale.steps}%` },
      "aria-label": label,
      "aria-valuetext": `${value} ${unit}`.trim(),
      onChange,
      onPointerDown: () => pspm.setDragging(true),
    });
  }
  for (const name of ["pointerup", "pointercancel"]) {
    window.addEventListener(name, () => pspm.setDragging(false));
  }

  const Message = ({ id, text }) =>
    text ? h("p", { id, className: "message", role: "alert" }, text) : null;

  /** A typed box with its meaning, symbol, unit and reset, and a slider if it has a range. */
  pspm.NumberField = function ({ name, label, symbol, unit, range, usual, idle }) {
    const supply = pspm.useLink((state) => state.texts.resource);
    const text = useText(name) ?? "";
    const message = useMessage(name);
    const confirmed = pspm.useLink((state) => state.texts[name]);
    const [draft, setDraft] = React.useState(null);
    const id = `field-${name}`;
    const [letter, subscript] = symbol || [];
    const spoken = [label, letter && letter + subscript].filter(Boolean).join(", ");

    function commit() {
      if (draft !== null && draft !== text) pspm.change({ [name]: draft });
      setDraft(null);
    }
    function onKeyDown(event) {
      if (event.key === "Enter") commit();
      if (event.key !== "Escape") return;
      setDraft(null);
      if (message) pspm.change({ [name]: confirmed });
    }
    const box = h("input", {
      id,
      type: "text",
      value: draft ?? text,
      autoComplete: "off",
      spellCheck: false,
      "aria-invalid": Boolean(message),
      "aria-describedby": message && `${id}-message`,
      onChange: (event) => setDraft(event.target.value),
      onBlur: commit,
      onKeyDown,
    });
    const reset = h(
      "button",
      {
        type: "button",
        className: "reset",
        title: `Reset to ${usual}`,
        "aria-label": `Reset ${spoken} to ${usual}`,
        // Not `disabled`, which would drop the keyboard's focus at the moment of the click.
        "aria-disabled": text === usual,
        tabIndex: text === usual ? -1 : 0,
        onClick: () => pspm.change({ [name]: null }),
      },
      "↺",
    );
    return h(
      "div",
      { className: "field", "data-key": name },
      h(
        "label",
        { htmlFor: id },
        letter && h("var", null, letter, h("sub", null, subscript)),
        letter && " ",
        h("span", null, label),
        unit && h("span", { className: "unit" }, ` (${unit})`),
      ),
      h(
        "div",
        { className: "entry" },
        range && h(Slider, { name, text, range, unit, label: `${spoken}, slider` }),
        box,
        usual !== null && reset,
      ),
      idle?.includes(supply) && h("p", { className: "hint" }, `Not part of the ${supply} supply.`),
      h(Message, {
        id: `${id}-message`,
        text: message && `${message} The plots still use ${confirmed}.`,
      }),
    );
  };

  /** A menu. An option is [value, title], or [heading, options] for a group. */
  pspm.Select = function ({ name, label, options, actions, faces }) {
    const text = useText(name) ?? "";
    const id = `field-${name}`;
    function onChange({ target: { value } }) {
      if (actions && actions[value]) pspm.act(actions[value]);
      else pspm.change({ [name]: value });
    }
    const item = ([value, title]) =>
      Array.isArray(title) ? h("optgroup", { label: value }, ...title.map(item)) : h("option", { value }, title);
    const menu = h("select", { id, value: text, onChange }, ...options.map(item));
    // A face is a label over the closed menu, which shows as many of its pieces as fit.
    const pieces = faces?.[text]?.map((piece) => h("span", null, piece));
    const face = pieces && h("span", { className: "face", "aria-hidden": true }, ...pieces);
    return h(
      "div",
      { className: "field select", "data-key": name },
      h("label", { htmlFor: id }, label),
      faces ? h("span", { className: "faced", title: faces[text]?.at(-1) }, menu, face) : menu,
      h(Message, { text: useMessage(name) }),
    );
  };

  /** A single choice, with all its options shown. */
  pspm.Segments = function ({ name, label, options }) {
    const text = useText(name);
    const item = ([value, title]) =>
      h(
        "label",
        null,
        h("input", {
          type: "radio",
          name,
          value,
          checked: value === text,
          onChange: () => pspm.change({ [name]: value }),
        }),
        h("span", null, title),
      );
    return h(
      "div",
      { className: "field segments", "data-key": name, role: "radiogroup", "aria-label": label },
      h("span", { className: "label", "aria-hidden": true }, label),
      h("div", null, ...options.map(item)),
      h(Message, { text: useMessage(name) }),
    );
  };

  /** A single choice from a list, with a child for each of the values. */
  pspm.Choices = function ({ name, label, values, also, children }) {
    const text = useText(name);
    const onChange = ({ target }) => pspm.change({ ...also, [name]: target.value });
    const item = (words, k) =>
      h("label", null, h("input", { type: "radio", name, value: values[k], checked: values[k] === text, onChange }), words);
    const props = { className: "field choices", "data-key": name, role: "radiogroup", "aria-label": label };
    return h("div", props, ...React.Children.toArray(children).map(item));
  };

  /** A multiple choice, as tick boxes. */
  pspm.Switches = function ({ name, label, options }) {
    const on = (useText(name) ?? "").split(",");
    const message = h(Message, { text: useMessage(name) });
    function toggle(changed) {
      const values = options.map(([value]) => value);
      const next = values.filter((value) => on.includes(value) !== (value === changed));
      pspm.change({ [name]: next.join() || "none" });
    }
    const item = ([value, title, symbol]) =>
      h(
        "label",
        null,
        h("input", {
          type: "checkbox",
          value,
          checked: on.includes(value),
          onChange: () => toggle(value),
        }),
        symbol && h("var", null, symbol[0], h("sub", null, symbol[1])),
        title,
      );
    const props = { className: "field switches", "data-key": name, role: "group" };
    return h("div", { ...props, "aria-label": label }, message, ...options.map(item));
  };

  // A fold stays as the visitor left it when the server sends the controls anew.
  const unfolded = new Map();
  // On a narrow screen the controls stand above the plots, which open folds would push out of sight.
  const narrow = matchMedia("(max-width: 760px)");
  pspm.Fold = function ({ title, opened, children }) {
    const ref = React.useRef(null);
    const messages = pspm.useLink((state) => Object.keys(state.messages).join());
    const name = title.replace(/ \(.*/, "");
    React.useLayoutEffect(() => {
      ref.current.open = unfolded.get(name) ?? (opened && !narrow.matches);
    }, [name, opened]);
    React.useEffect(() => {
      if (ref.current.querySelector(".message")) ref.current.open = true;
    }, [messages]);
    const onClick = () => unfolded.set(name, !ref.current.open);
    const summary = h("summary", { onClick }, title);
    return h("details", { ref, className: "fold" }, summary, h("div", null, children));
  };

  pspm.Button = function ({ children, changes, action, argument, title, className }) {
    const onClick = () => (action ? pspm.act(action, argument) : pspm.change(changes));
    const props = { type: "button", onClick, className, title, "aria-label": title };
    return h("button", props, children);
  };
})();
