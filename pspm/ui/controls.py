"""The controls and frames that every page is built from. Each control is tied to a link key."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import dash
from dash import html
from dash.development.base_component import Component

from pspm.figures.text import capital, meaning, plain_symbol, symbol_parts
from pspm.models import Model, Parameter
from pspm.ui.link import Changes, write_query
from pspm.ui.model_menu import model_menu
from pspm.ui.numbers import write_number
from pspm.ui.widgets import Widget


def parameter_field(
    parameter: Parameter, usual: float | None = None, idle: Sequence[str] = ()
) -> Component:
    """A slider and a typed box, with symbol, meaning, unit and reset.

    With one of the supplies in `idle` chosen, it says that the supply does not use it.
    """
    return Widget(
        "NumberField",
        key=parameter.name,
        name=parameter.name,
        label=parameter.about,
        symbol=symbol_parts(parameter),
        idle=idle,
        unit=parameter.unit,
        range={name: getattr(parameter, name) for name in ("low", "high", "log", "integer")},
        usual=write_number(parameter.default if usual is None else usual),
    )


def number_field(
    key: str,
    label: str,
    unit: str = "",
    usual: float | None = None,
    slider: tuple[float, float] | None = None,
    log: bool = False,
    of: Parameter | None = None,
) -> Component:
    """A typed box for a setting, with a reset if `usual` is given, and the symbol `of` any."""
    return Widget(
        "NumberField",
        name=key,
        label=label,
        symbol=of and symbol_parts(of),
        unit=unit,
        range=slider and {"low": slider[0], "high": slider[1], "log": log},
        usual=None if usual is None else write_number(usual),
    )


def select(
    key: str, label: str, options: Mapping[str, str], actions: Mapping[str, str] | None = None
) -> Component:
    """A menu of titles by their value in the link. A value in `actions` runs that action."""
    return Widget("Select", name=key, label=label, options=list(options.items()), actions=actions)


def parameter_menu(
    key: str, label: str, parameters: Iterable[Parameter], brief: bool = False
) -> Component:
    """A menu of symbols and meanings. Closed, a `brief` one drops a meaning that does not fit."""
    words = {each.name: (plain_symbol(each), meaning(each)) for each in parameters}
    options = [(name, "   ".join(pair).strip()) for name, pair in words.items()]
    return Widget("Select", name=key, label=label, options=options, faces=words if brief else None)


def segments(key: str, label: str, options: Mapping[str, str]) -> Component:
    """Two or three choices side by side."""
    return Widget("Segments", name=key, label=label, options=list(options.items()))


def scale_switch(key: str, label: str) -> Component:
    """Linear or logarithmic."""
    return segments(key, label, {"linear": "Lin", "log": "Log"})


def choices(key: str, label: str, options: Mapping[str, Any], also: Changes) -> Component:
    """A single choice from a list, which makes the changes in `also` too."""
    rows = [html.Span(words) for words in options.values()]
    return Widget("Choices", name=key, label=label, values=list(options), also=also, children=rows)


def switches(key: str, label: str, options: Mapping[str, str]) -> Component:
    """Tick boxes for a `settings.flags` key."""
    return Widget("Switches", name=key, label=label, options=list(options.items()))


def parameter_switches(key: str, label: str, parameters: Iterable[Parameter]) -> Component:
    """The same, with a symbol before each meaning."""
    options = [(each.name, meaning(each), symbol_parts(each)) for each in parameters]
    return Widget("Switches", name=key, label=label, options=options)


def button(
    label: Any,
    changes: Changes | None = None,
    action: str | None = None,
    argument: str = "",
    title: str | None = None,
    kind: str = "",
) -> Component:
    """A button that makes `changes` to the link, or runs one of the page's actions."""
    return Widget(
        "Button",
        children=label,
        changes=changes,
        action=action,
        argument=argument,
        title=title,
        className=kind,
    )


def anchor(
    label: Any,
    path: str,
    query: Mapping[str, str] | None = None,
    kind: str = "",
    resumes: bool = False,
) -> Component:
    """A link to another view or page, under whatever prefix the dashboard is served.

    With `resumes`, it restores that page's last settings that hold for any model, such as pins.
    """
    href = dash.get_relative_path(path) + write_query(query or {})
    return Widget("Anchor", children=label, href=href, className=kind, resumes=resumes)


def model_picker(model: Model) -> list[Component]:
    """The choice of model, and of resource where the model has one."""
    pickers = [model_menu(model)]
    if len(model.supplies) > 1:
        supplies = {name: capital(name) for name in model.supplies}
        pickers.append(segments("resource", capital(model.labels.resource), supplies))
    return pickers


def parameter_fields(
    model: Model, first: tuple[str, ...] = (), but: Sequence[str] = ()
) -> list[Component]:
    """A field for every parameter: those in `first` and in the file's view, and the rest folded."""
    first = tuple(dict.fromkeys((*first, *model.view.sliders)))
    uses = {name: model.parameters_in(model.description.supplies[name]) for name in model.supplies}

    def field(name: str) -> Component:
        idle = [supply for supply, used in uses.items() if name not in used]
        return parameter_field(model.parameters[name], idle=idle if len(idle) < len(uses) else ())

    shown = [field(name) for name in first if name not in but]
    rest = [field(name) for name in model.parameters if name not in (*first, *but)]
    if not rest:
        return shown
    reset = button("Reset all parameters", dict.fromkeys(model.parameters))
    title = "More parameters" if first else "Parameters"
    return [*shown, fold(f"{title} ({len(rest)})", *rest, reset)]


def fold(title: str, *children: Any, opened: bool = False) -> Component:
    """A group of controls that folds away, and unfolds itself when one of them has a message."""
    return Widget("Fold", title=title, opened=opened, children=list(children))


def symbol(parameter: Parameter) -> Component:
    letter, subscript = symbol_parts(parameter)
    return html.Var([letter, html.Sub(subscript)])


def plot(plot_id: str, title: str) -> Component:
    """A figure with its downloads."""
    return Widget("Plot", id=plot_id, title=title, figure=None)


def changing_title(title_id: str, usual: str) -> Component:
    """A card's title that a part fills in. While it is empty, it shows the `usual` words."""
    words: dict[str, Any] = {"data-usual": usual}
    return html.Span(id=title_id, **words)


def readout(readout_id: str) -> Component:
    """Words that a part fills in as `children`. They fade and empty along with its plots."""
    return Widget("Readout", id=readout_id, children=None)


def swatch(colour: str) -> Component:
    """A key to one of the figures' colours."""
    return Widget("Swatch", colour=colour)


def card(title: Any, *children: Any, kind: str = "", **props: Any) -> Component:
    """A titled panel. A plot inside it takes the room that is left."""
    return html.Section([html.H2(title), *children], className=f"card {kind}", **props)


def workspace(
    title: str, link: list[Component], controls: list[Any], plots: list[Any]
) -> Component:
    """The usual page: controls at the side, which stay in sight, and plots beside them."""
    side = html.Div(controls, className="controls", role="group", **{"aria-label": "Controls"})  # type: ignore[arg-type]
    main = html.Div([*link, *plots], id="plots", className="plots", tabIndex=-1)
    return html.Div([html.H1(title, className="unseen"), side, main], className="workspace")
