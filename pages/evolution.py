"""Evolution: where selection takes a trait, and whether the population there is stable."""

from typing import Any

import dash
from dash import html
from dash.development.base_component import Component

import pspm
from pspm.figures import evolution as figures
from pspm.figures import mutants, theme
from pspm.figures.region_map import axes_name
from pspm.models import ModelError
from pspm.numerics.core import Table
from pspm.ui import controls, map_view, scripts
from pspm.ui.community import equilibria, plots
from pspm.ui.evolution import keys, sentences, words
from pspm.ui.evolution.keys import ALONG, EVOLVING, FROM, MUTANT, OTHER, PART, RANGE, TO, TRAIT
from pspm.ui.link import Changes, View
from pspm.ui.numbers import sentence
from pspm.ui.page import Page
from pspm.ui.script import Script
from pspm.ui.work import Updates, Work

Span = tuple[str, float, float]

PAIRS, GRADIENT, LIVES, TIME, MAP, BRANCHES = (
    f"evo-{name}" for name in ("pairs", "gradient", "lives", "time", "map", "branches")
)
EXAMPLES: dict[str, Changes] = {
    "A generalist": {"model": "specialists", "s": "0.7", PART: "pairs"},
    "Two specialists": {"model": "specialists", PART: "pairs"},
    "Two traits": {"model": "indeterminate", EVOLVING: "q,p", PART: "path"},
}
OFF_THE_MAP = "Put an evolving trait on an axis to see its path here."

page = Page(
    "evolution", (keys.PART_SETTING, *keys.SETTINGS, *map_view.AXIS_SETTINGS, map_view.PLASTICITY)
)
dash.register_page(__name__, path="/evolution", name="Evolution", order=2.7)


def layout(**query: Any) -> Component:
    def card(plot: str, title: str, hint: str, *more: Component) -> Component:
        heading = [title, " ", html.Span(hint, className="hint")]
        return controls.card(heading, controls.plot(plot, title), *more, kind=plot)

    def story(name: str) -> Component:
        return html.Div(controls.readout(f"evo-{name}"), className="words", tabIndex=0)

    cards = {
        "pairs": [
            card(PAIRS, "Pairwise invasibility", "Click a pair.", page.status("pairs")),
            controls.card("Where selection leads", story("strategies"), kind="findings"),
            card(LIVES, "The ringed pair", "", story("fate"), page.status("lives")),
            card(GRADIENT, "Selection gradient", "Above 0, the trait rises."),
        ],
        "path": [
            card(
                MAP,
                "On the map",
                "Click to start elsewhere.",
                html.Div(id="evo-axes", className="toolbar"),
                page.status("path_map"),
            ),
            card(TIME, "Through time", "", story("end"), page.status("path", also=["path_map"])),
        ],
        "along": [
            card(BRANCHES, "Singular strategies", "Click to go there.", page.status("branches")),
            controls.card("What they are", story("kinds")),
        ],
    }
    parts = [
        html.Div(own, id=f"evo-{name}-cards", className="evolution", hidden=True)
        for name, own in cards.items()
    ]
    buttons = [controls.button(x, action="open_example", argument=x) for x in EXAMPLES]
    side = [
        html.Div(id="evo-model", className="stack"),
        html.Div([html.Span("Examples"), *buttons], className="buttons examples"),
        html.Div(id="evo-trait", className="stack"),
        controls.readout("evo-equilibria"),
        html.Div(id="evo-parameters", className="stack"),
    ]
    tabs = html.Div(controls.segments(PART, "Question", keys.PARTS), className="toolbar tabs")
    return controls.workspace("Evolution", page.link(), side, [tabs, html.P(id="evo-none"), *parts])


@page.action
def open_example(view: View, argument: str) -> Changes:
    changes = EXAMPLES.get(argument, {})
    own = pspm.model(changes.get("model") or "specialists").parameters
    is_same = view.model.name == changes.get("model")
    return {**dict.fromkeys([*own, *(view.query if is_same else ())]), **changes} if changes else {}


def _shows(view: View, part: str) -> bool:
    return view[PART] == part and bool(view[TRAIT])


@page.part(lambda view: view.identity)
def model_controls(view: View, work: Work) -> Updates:
    pickers = [*controls.model_picker(view.model), *plots.population_menu(view.model)]
    return {"evo-model": {"children": pickers}}


@page.part(lambda view: (view.identity, keys.key_of(view, PART, TRAIT)))
def cards(view: View, work: Work) -> Updates:
    try:
        keys.traits(view)
        why = None
    except ModelError as error:
        why = f"{sentence(error)} Choose another model, or an example."
    own: Updates = {f"evo-{x}-cards": {"hidden": not _shows(view, x)} for x in keys.PARTS}
    return own | {"evo-none": {"children": why, "hidden": not why}}


def _range_fields(view: View, name: str, start: str, end: str, scale: str) -> list[Component]:
    unit = view.model.parameters[view[name]].unit
    return [
        controls.number_field(start, "From", unit, float(view.defaults[start])),
        controls.number_field(end, "To", unit, float(view.defaults[end])),
        controls.scale_switch(scale, "Scale"),
    ]


def _own_fields(view: View) -> tuple[str, ...]:
    """The parameters that the part sets in its own way."""
    return {"pairs": (view[TRAIT],), "path": ()}.get(view[PART], (view[TRAIT], view[OTHER]))


@page.part(lambda view: (view.identity, keys.key_of(view, PART, *RANGE, *ALONG)))
def trait_controls(view: View, work: Work) -> Updates:
    if not view[TRAIT]:
        return {"evo-trait": {"children": None}}
    every = view.model.parameters
    offered, own = [every[name] for name in keys.traits(view)], every[view[TRAIT]]
    if view[PART] == "path":
        ticks = controls.parameter_switches(EVOLVING, "Traits that evolve", offered)
        return {"evo-trait": {"children": controls.fold("Traits that evolve", ticks, opened=True)}}
    fields = [controls.parameter_menu(TRAIT, "Trait", offered)]
    if view[PART] == "pairs":
        slider = {"slider": (view[FROM], view[TO]), "log": view[keys.SCALE] == "log"}
        fields += [
            controls.number_field(own.name, "Resident", own.unit, own.default, of=own, **slider),
            controls.number_field(MUTANT, "Mutant", own.unit, of=own, **slider),
        ]
    fields.append(controls.fold("Range of the trait", *_range_fields(view, *RANGE)))
    if view[PART] == "along" and view[OTHER]:
        fields.append(
            controls.parameter_menu(OTHER, "Along", (every[x] for x in keys.others(view)))
        )
        fields.append(controls.fold("Its range", *_range_fields(view, *ALONG)))
    return {"evo-trait": {"children": fields}}


@page.part(lambda view: (view.identity, _own_fields(view), view[PART] == "path" and view[EVOLVING]))
def parameter_controls(view: View, work: Work) -> Updates:
    model = view.model
    first = (*view[EVOLVING] * (view[PART] == "path"), model.view.x, model.view.y)
    fields = controls.parameter_fields(model, tuple(filter(None, first)), _own_fields(view))
    return {"evo-parameters": {"children": fields}}


@page.part(lambda view: (view.model.key, keys.key_of(view)))
def equilibrium_list(view: View, work: Work) -> Updates:
    listed = view[TRAIT] and equilibria.chooser_at_once(view, work, plots.population_of(view))
    return {"evo-equilibria": {"children": listed or None}}


@page.part(
    lambda view: (
        _shows(view, "pairs") and (keys.without(view, view[TRAIT]).key, keys.key_of(view, *RANGE))
    ),
    [PAIRS, GRADIENT, "evo-strategies"],
    background=True,
)
def pairs(view: View, work: Work) -> Updates:
    if not _shows(view, "pairs"):
        return {}
    found = keys.pairs_of(view, work)
    figure, gradient = figures.pairwise_plot(found), figures.gradient_plot(found.strategies)
    figure["layout"]["clickanywhere"] = True
    figure["layout"]["meta"] |= {"click": {"x": view[TRAIT], "y": MUTANT}}
    return {
        PAIRS: {"figure": figure},
        GRADIENT: {"figure": gradient},
        "evo-strategies": {"children": words.strategies(found.strategies)},
    }


def _ring(across: Span, up: Span, x: float | None, y: float | None) -> dict[str, Any]:
    is_inside = all(
        z is not None and low <= z <= high for (_, low, high), z in ((across, x), (up, y))
    )
    ring = theme.ring(x, y, theme.INK)
    return {"marks": {"axes": axes_name(across[0], up[0]), "rings": [ring] * is_inside}}


@page.part(lambda view: (view.model.key, view.texts))
def rings(view: View, work: Work) -> Updates:
    """Apart from the plots, so that they move at once, and also where there is no resident."""
    own, trait = view.model.values, (view[TRAIT], view[FROM], view[TO])
    along = view[OTHER], view[ALONG[1]], view[ALONG[2]]
    x, y = (map_view.axis(view, letter)[:3] for letter in "xy")
    return {
        PAIRS: _ring(trait, trait, own.get(trait[0]), view[MUTANT]),
        MAP: _ring(x, y, own.get(x[0]), own.get(y[0])),
        BRANCHES: _ring(along, trait, own.get(along[0]), own.get(trait[0])),
    }


@page.part(
    lambda view: _shows(view, "pairs") and (view.model.key, keys.key_of(view, TRAIT, MUTANT)),
    [LIVES, "evo-fate"],
    background=True,
)
def lives(view: View, work: Work) -> Updates:
    if not _shows(view, "pairs"):
        return {}
    found = keys.invasion_of(view, work)
    fate = html.P(sentences.fate(found))
    return {LIVES: {"figure": mutants.two_lives(found)}, "evo-fate": {"children": fate}}


def _path_key(view: View, *more: str) -> object:
    return _shows(view, "path") and (view.model.key, keys.key_of(view, EVOLVING, *more))


@page.part(_path_key, [TIME, "evo-end"], background=True)
def path(view: View, work: Work) -> Updates:
    if not _shows(view, "path"):
        return {}
    found = keys.path_of(view, work)
    figure = mutants.traits_in_time(found)
    return {TIME: {"figure": figure}, "evo-end": {"children": words.path(found)}}


_AXIS_KEYS = [each.key for each in map_view.AXIS_SETTINGS]


@page.part(lambda view: (view.identity, keys.key_of(view, *_AXIS_KEYS)))
def map_tools(view: View, work: Work) -> Updates:
    return {"evo-axes": {"children": map_view.axis_tools(view)}}


def _is_on_map(view: View) -> bool:
    return not {*view[EVOLVING]}.isdisjoint(map_view.axis_names(view))


@page.part(lambda view: _path_key(view, *_AXIS_KEYS), [MAP], background=True)
def path_map(view: View, work: Work) -> Updates:
    if not _shows(view, "path"):
        return {}
    if not _is_on_map(view):
        return {MAP: {"figure": theme.message(OFF_THE_MAP)}}
    plane = map_view.plane_of(view, view, work)
    try:
        figure = mutants.path_on_map(keys.path_of(view, work), plane)
    except pspm.NotCoveredError:  # the other plot says why, and a click here finds a better start
        figure = mutants.path_on_map(None, plane)
    return {MAP: {"figure": map_view.clickable(figure, view)}}


@page.part(
    lambda view: (
        _shows(view, "along")
        and (keys.without(view, view[TRAIT], view[OTHER]).key, keys.key_of(view, *RANGE, *ALONG))
    ),
    [BRANCHES, "evo-kinds"],
    background=True,
)
def branches(view: View, work: Work) -> Updates:
    if not _shows(view, "along"):
        return {}
    found = keys.branches_of(view, work)
    figure, other = figures.branches_plot(found), view.model.parameters[view[OTHER]]
    figure["layout"]["clickanywhere"] = True
    figure["layout"]["meta"] = {
        "axes": axes_name(other.name, view[TRAIT]),
        "click": {"x": other.name, "y": view[TRAIT]},
        "also": {PART: "pairs"},
        "integers": [other.name] * other.integer,
    }
    return {BRANCHES: {"figure": figure}, "evo-kinds": {"children": words.branches(found)}}


@page.table(GRADIENT)
def gradient_table(view: View, work: Work) -> Table:
    return keys.pairs_of(view, work).strategies.gradient.table()


page.table(PAIRS)(lambda view, work: keys.pairs_of(view, work).table())
page.table(LIVES)(lambda view, work: keys.invasion_of(view, work).table())
page.table(TIME, MAP)(lambda view, work: keys.path_of(view, work).table())
page.table(BRANCHES)(lambda view, work: keys.branches_of(view, work).table())


@page.script(PAIRS, GRADIENT, LIVES, TIME, MAP, BRANCHES)
def script_of(script: Script, view: View, work: Work, plot: str) -> None:
    function, arguments = {
        PAIRS: (pspm.invasibility, keys.trait_arguments),
        GRADIENT: (pspm.singular_strategies, keys.trait_arguments),
        LIVES: (pspm.invasion, keys.mutant_arguments),
        BRANCHES: (pspm.strategy_branches, keys.along_arguments),
    }.get(plot, (pspm.evolve, keys.path_arguments))
    result = script.result(function, view.model, **arguments(view, work))  # type: ignore[arg-type]
    if plot == MAP and _is_on_map(view):
        script.draw(mutants.path_on_map, result, scripts.plane(script, view, view, "plane"))
