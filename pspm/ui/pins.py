"""Comparison: views pinned in the link, and names for them that say what differs."""

from collections.abc import Sequence

from dash import html
from dash.development.base_component import Component

from pspm.figures import text, theme
from pspm.ui import controls, run_view
from pspm.ui.community import starts
from pspm.ui.link import Changes, Setting, View, nest, read_view, read_views, settings_of
from pspm.ui.map_view import EFFECTS, PLASTICITY
from pspm.ui.model_link import carry_values, model_query
from pspm.ui.model_sources import listed_models
from pspm.ui.numbers import EntryError, quoted

MAX_PINS = len(theme.PINS)
# What a pin keeps besides its model. The map's axes are always those of the current view.
PINNED_SETTINGS = (PLASTICITY, *run_view.RUN_SETTINGS)
MAX_DIFFERENCES = 4


def _read(text: str, view: View) -> tuple[View, ...]:
    if text.count(";") >= MAX_PINS:
        raise EntryError(f"There is room for {MAX_PINS} pins. Remove one to pin another.")
    return read_views(text, {}, PINNED_SETTINGS)


def _write(pins: Sequence[View]) -> str:
    return nest([pin.query for pin in pins])


PINS = Setting("pinned-views", lambda view: (), _read, _write, follows=())


def _with_pin(view: View, new: View) -> Changes:
    if any(each.query == new.query for each in view[PINS.key]):
        raise EntryError("That view is pinned already.")
    return {PINS.key: _write([*view[PINS.key], new])}


def pin(view: View, argument: str = "") -> Changes:
    """The action that pins the current view."""
    return _with_pin(view, read_view(view.query, PINNED_SETTINGS)[0])


def unpin(view: View, query: str) -> Changes:
    """The action that removes a pin. It is named by content, so a double click removes one."""
    return {PINS.key: _write([each for each in view[PINS.key] if _write([each]) != query])}


def compare(view: View, name: str) -> Changes:
    """The action that pins a model in `view.compare`, with the same values and kind of run."""
    if name not in partners(view):
        raise EntryError(f"{view.model.title} has no partner named {quoted(name)}.")
    identity = {"model": name}
    partner = carry_values(view.model, view.identity, listed_models()[name])
    run = {key: view.texts[key] for key in (run_view.KICK, run_view.LENGTH, run_view.ACCURACY)}
    if view[run_view.START] in run_view.fresh_starts(view.model):
        run[run_view.START] = view[run_view.START]
        run |= {k: x for k, x in view.query.items() if k.startswith(starts.level_key(""))}
    return _with_pin(view, read_view(model_query(partner, identity) | run, PINNED_SETTINGS)[0])


def partners(view: View) -> list[str]:
    return [name for name in view.model.view.compare if name in listed_models()]


def _model_names(views: Sequence[View]) -> list[str]:
    """Versions of a visitor's file share their name, so those are numbered."""
    names = []
    for each in views:
        namesakes = [other.identity for other in views if other.model.name == each.model.name]
        files = list(dict.fromkeys(identity["model"] for identity in namesakes))
        number = files.index(each.identity["model"]) + 1
        names.append(each.model.name + f" (file {number})" * (len(files) > 1))
    return names


def _traits(view: View, name: str) -> dict[str, str]:
    """Everything that can tell two views apart, each in a few words."""
    model = view.model
    traits = {"model": name}
    if model.resource:
        traits["resource"] = model.resource
    for key, value in model.values.items():
        traits[key] = f"{text.plain_symbol(model.parameters[key])} = {text.number(value, 6)}"
    effects = view[PLASTICITY.key]
    acts_on = "full" if len(effects) == len(EFFECTS) else " + ".join(effects) or "no"
    traits[PLASTICITY.key] = f"{acts_on} plasticity"
    start = run_view.starts(model)[view[run_view.START]]
    traits[run_view.START] = (
        "continued" if view[run_view.START] == "continue" else start[0].lower() + start[1:]
    )
    if view[run_view.START] == "equilibrium":
        traits[run_view.KICK] = f"kick {text.number(view[run_view.KICK], 6)}"
    traits |= starts.traits(view, view[run_view.START])
    if view[run_view.START] == "continue":
        traits[run_view.EARLIER] = f"run {max(len(view[run_view.EARLIER]), 1) + 1}"
    traits[run_view.LENGTH] = (
        f"until {text.amount(view[run_view.LENGTH], model.labels.time_unit, 6)}"
    )
    return traits | {run_view.ACCURACY: f"{view[run_view.ACCURACY]} accuracy"}


def labels(view: View, ignored: Sequence[str] = (), runs: bool = True) -> list[str]:
    """A name for the view, and then for each of its pins, made of what differs between them.

    For a map, the parameters on its axes are `ignored`, and `runs=False` omits the run's settings.
    """
    views: list[View] = [view, *view[PINS.key]]
    if len(views) == 1:
        return ["Now"]
    left_out = {*ignored, *(k for each in views if not runs for k in run_view.run_keys(each.model))}
    traits = [
        {k: words for k, words in _traits(each, name).items() if k not in left_out}
        for each, name in zip(views, _model_names(views), strict=True)
    ]

    def differs(key: str, own: str, each: View) -> bool:
        # A difference between two models' defaults is not listed.
        usual = key not in each.query
        peers = [
            t
            for t, other in zip(traits, views, strict=True)
            if key in t and not (usual and key not in other.query)
        ]
        return any(peer[key] != own for peer in peers)

    names = []
    for each, own in zip(views, traits, strict=True):
        words = [words for key, words in own.items() if differs(key, words, each)]
        names.append(", ".join(words[:MAX_DIFFERENCES]) + ", …" * (len(words) > MAX_DIFFERENCES))
    kept = {x.key for each in views for x in settings_of(each.model, PINNED_SETTINGS)}
    queries = [
        {k: v for k, v in each.query.items() if k in {*kept, *each.model_query} - left_out}
        for each in views
    ]
    named = [
        name or ("the same, pinned" if query == queries[0] else "pinned")
        for name, query in zip(names[1:], queries[1:], strict=True)
    ]
    pinned = [
        f"{name} (pin {number})" if named.count(name) > 1 else name
        for number, name in enumerate(named, 1)
    ]
    return [f"Now: {names[0]}" if names[0] else "Now", *pinned]


def run_labels(view: View) -> list[str]:
    """`labels` for runs, which the plasticity switches do not touch."""
    return labels(view, ignored=[PLASTICITY.key])


def pin_controls(view: View) -> list[Component]:
    """The page must have registered `pin`, `unpin` and `compare` as actions."""
    pins: tuple[View, ...] = view[PINS.key]
    rows = [
        html.Li(
            [
                controls.swatch(theme.PINS[number]),
                html.Span(label),
                controls.button(
                    "×",
                    action="unpin",
                    argument=_write([each]),
                    title=f"Unpin {label}",
                    kind="quiet",
                ),
            ]
        )
        for number, (each, label) in enumerate(zip(pins, labels(view)[1:], strict=True))
    ]
    buttons = [controls.button("Pin this view", action="pin")]
    buttons += [
        controls.button(f"Compare with {name}", action="compare", argument=name)
        for name in partners(view)
    ]
    hint = html.P("Pin, then change anything to see both.", className="hint")
    return [
        html.Div(buttons, className="buttons"),
        html.Ul(rows, className="pins") if rows else hint,
    ]
