"""Explore: the region map, and everything about one point of it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import dash
from dash import html
from dash.development.base_component import Component

from pspm.compute import WouldWait
from pspm.figures import community_series, demography, series
from pspm.figures.theme import Figure
from pspm.models import ModelError
from pspm.numerics.analyses.stability import Stability
from pspm.numerics.core import Capability, CommunityRun, Run, Table
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.engines import engine_for
from pspm.ui import (
    controls,
    explore_map,
    explore_scripts,
    explore_verdict,
    map_view,
    pins,
    readouts,
    run_view,
    scripts,
    settings,
    tables,
)
from pspm.ui.community import plots, starts
from pspm.ui.diagram import map_layers
from pspm.ui.link import View
from pspm.ui.map_view import PLASTICITY
from pspm.ui.numbers import sentence
from pspm.ui.page import Page
from pspm.ui.script import Script
from pspm.ui.work import Updates, Work

SERIES_SPAN = settings.choice("series-span", ("whole", "end"), follows=())
DETAIL_SPAN = settings.choice("detail-span", ("end", "whole"), follows=())
SPANS = {"whole": "Whole run", "end": "Last cycles"}
SIZE_PANELS = {
    "explore-reproduction": demography.reproduction,
    "explore-surface": demography.surface,
    "explore-sizes": demography.size_distribution,
}
PANELS = {"explore-food": demography.environment, "explore-stages": demography.stages}
RUN_PLOTS = ("explore-series", "explore-phase")
RUN_WORDS = ("explore-outcome", "explore-cycle", "explore-draft", "explore-invitations")
UNCHECKED = "That is from a draft run, not yet checked with a shorter step."

page = Page(
    "explore",
    (
        *map_view.AXIS_SETTINGS,
        PLASTICITY,
        map_layers.LAYER,
        *run_view.RUN_SETTINGS,
        pins.PINS,
        SERIES_SPAN,
        DETAIL_SPAN,
        plots.OUTPUT_SETTINGS,
        plots.population_setting,
    ),
)
for action in (
    run_view.continue_run,
    run_view.continue_with_few,
    pins.pin,
    pins.unpin,
    pins.compare,
):
    page.action(action)
dash.register_page(__name__, path="/", name="Explore", order=0, warm_up=page.warm_up)


def layout(**query: Any) -> Component:
    side = [
        html.Div(id="explore-parameters", className="stack"),
        html.Div(id="explore-outputs", className="stack"),
        controls.fold("Run", html.Div(id="explore-run", className="stack"), opened=True),
        controls.fold("Compare", html.Div(id="explore-pins", className="stack"), opened=True),
        html.Div(id="explore-more", className="stack"),
    ]
    region_map = controls.card(
        ["Regions ", html.Span(id="explore-map-hint", className="hint")],
        controls.plot("explore-map", "Region map"),
        html.Div([html.Div(id="explore-axes"), html.Div(id="explore-layers")], className="toolbar"),
        page.status("region_map", "Computing the map"),
        kind="map",
    )
    time_series = controls.card(
        ["Through time ", html.Span(id="explore-draft", className="hint")],
        controls.plot("explore-series", "Time series"),
        html.Div(
            [
                controls.segments(SERIES_SPAN.key, "Times in the time series", SPANS),
                controls.button("Continue from the end", action="continue_run"),
                controls.readout("explore-invitations"),
            ],
            className="toolbar",
        ),
        page.status("dynamics", "Simulating"),
        kind="series",
    )
    words = [
        html.Div(controls.readout("explore-linear"), role="status"),
        controls.readout("explore-equilibria"),
        controls.readout("explore-orbits"),
        controls.readout("explore-outcome"),
        controls.readout("explore-facts"),
    ]
    verdict_card = controls.card(
        controls.changing_title("explore-verdict-title", "Verdict and roots"),
        html.Div(words, className="words"),
        controls.plot("explore-roots", "Characteristic roots"),
        page.status("linear_verdict"),
        page.status("other_orbits", "Seeking other orbits"),
        kind="split",
    )
    cycle = controls.card(
        controls.changing_title("explore-phase-title", "Phase plane"),
        html.Div(
            [controls.readout("explore-cycle"), html.Div(id="explore-plane", className="toolbar")],
            className="words",
        ),
        controls.plot("explore-phase", "Phase plane"),
        kind="split phase",
    )
    first_screen = html.Div(
        [region_map, time_series, verdict_card, cycle], id="explore-first", className="first-screen"
    )
    return controls.workspace("Explore", page.link(), side, [first_screen, *_inside()])


def _inside() -> list[Component]:
    def panel(plot_id: str, title: str, **props: Any) -> Component:
        return controls.card(title, controls.plot(plot_id, title), **props)

    heading = [
        html.H2("Inside the population"),
        html.Div(id="explore-population"),
        controls.segments(DETAIL_SPAN.key, "Times in the panels below", SPANS),
    ]
    sizes = controls.card(
        controls.changing_title("explore-sizes-title", "Size distribution"),
        controls.plot("explore-sizes", "Size distribution"),
        kind="wide",
    )
    size_panels = [
        panel("explore-reproduction", "Fecundity and maturation"),
        panel("explore-surface", "Mean size"),
        sizes,
    ]
    food = controls.card(
        controls.changing_title("explore-food-title", "Food and consumers"),
        controls.plot("explore-food", "Food and consumers"),
    )
    inside = [
        html.Div(heading, className="toolbar heading"),
        html.Div(
            [food, panel("explore-stages", "Births, juveniles and adults")], className="row pair"
        ),
        html.Div(size_panels, id="explore-size-panels", className="row pair"),
    ]
    return [
        html.Div(inside, id="explore-inside"),
        html.Div(id="explore-about", className="about hint"),
    ]


@page.part(lambda view: (view.identity, map_view.axis_names(view)))
def model_controls(view: View, work: Work) -> Updates:
    model, mapped = view.model, map_view.has_map(view.model)
    examples = explore_map.example_buttons(model)
    first = [
        *controls.model_picker(model),
        examples and html.Div([html.Span("Examples"), *examples], className="buttons examples"),
        *controls.parameter_fields(model, map_view.axis_names(view)),
    ]
    more = [map_view.plasticity_fold(view), mapped and map_view.range_fold(view)]
    about = [html.P([html.B(f"{model.title}. "), model.about]), html.P(model.source)]
    if no_sizes := engine_for(model).lacks(Capability.SIZES):
        about.insert(0, html.P(f"{no_sizes}, so there are no size panels."))
    return {
        "explore-parameters": {"children": [each for each in first if isinstance(each, Component)]},
        "explore-more": {"children": [each for each in more if isinstance(each, Component)]},
        "explore-size-panels": {"hidden": bool(no_sizes)},
        "explore-about": {"children": about},
    }


@page.part(lambda view: (view.identity, plots.is_portrait(view), plots.population_of(view)))
def plot_controls(view: View, work: Work) -> Updates:
    is_simple = has_one_consumer(view.model)
    kinds = "first-screen" if is_simple else "first-screen community"
    title = "Verdict and multipliers" if view.model.is_seasonal else None
    return {
        "explore-verdict-title": {"children": title},
        "explore-sizes-title": {"children": plots.sizes_title(view)},
        "explore-first": {"className": kinds + " portrait" * plots.is_portrait(view)},
        "explore-outputs": {"children": None if is_simple else plots.output_switches(view)},
        "explore-phase-title": {"children": plots.plane_title(view)},
        "explore-plane": {"children": None if is_simple else plots.plane_menus(view)},
        "explore-inside": {"hidden": not (is_simple or plots.population_of(view))},
        "explore-population": {"children": plots.population_menu(view.model)},
        "explore-food-title": {"children": None if is_simple else "Environment and population"},
    }


@page.part(lambda view: (view.identity, map_view.axis_names(view), map_view.is_zoomed(view)))
def axis_controls(view: View, work: Work) -> Updates:
    return {"explore-axes": {"children": map_view.axis_tools(view)}}


@page.part(lambda view: (view.identity, run_view.run_controls_key(view)))
def run_controls(view: View, work: Work) -> Updates:
    return {"explore-run": {"children": run_view.run_controls(view)}}


@page.part(lambda view: (view.identity, view.texts[pins.PINS.key], pins.labels(view)[1:]))
def pin_controls(view: View, work: Work) -> Updates:
    return {"explore-pins": {"children": pins.pin_controls(view)}}


@page.part(map_layers.tools_key)
def layer_controls(view: View, work: Work) -> Updates:
    return {"explore-layers": {"children": map_layers.tools(view, "explore-map")}}


@page.part(
    lambda view: (explore_map.map_key(view), map_layers.shown_layer(view)),
    ["explore-map"],
    background=True,
)
def region_map(view: View, work: Work) -> Updates:
    if rough := explore_map.rough_figure(view, work):
        work.show({"explore-map": {"figure": rough}})
    return map_layers.layered("explore-map", explore_map.map_figure(view, work), view, work)


@page.part(explore_map.marks)
def current_point(view: View, work: Work) -> Updates:
    return {"explore-map": {"marks": explore_map.marks(view)}}


@page.part(explore_map.map_hint)
def map_hint(view: View, work: Work) -> Updates:
    return {"explore-map-hint": {"children": explore_map.map_hint(view)}}


@page.part(explore_verdict.key, explore_verdict.PLACES, background=True)
def linear_verdict(view: View, work: Work) -> Updates:
    return explore_verdict.drawn(view, work)


@page.part(explore_verdict.orbits_key, ["explore-orbits"], background=True)
def other_orbits(view: View, work: Work) -> Updates:
    return {"explore-orbits": {"children": explore_verdict.other_orbits(view, work)}}


def _dynamics_key(view: View) -> object:
    shown = [view.texts[setting.key] for setting in (pins.PINS, SERIES_SPAN, DETAIL_SPAN)]
    shown += [view.texts.get(key, "") for key in (plots.OUTPUTS, *plots.PLANE, plots.POPULATION)]
    return (
        run_view.run_key(view),
        explore_verdict.key(view),
        shown,
        view.dragging,
        list(_panels(view)),
    )


def _panels(view: View) -> dict[str, Callable[[Run, bool, str], Figure]]:
    """The lower panels. They cost as much as the run, so they wait until they are in sight."""
    panels = PANELS | SIZE_PANELS if engine_for(view.model).can(Capability.SIZES) else PANELS
    has_any = has_one_consumer(view.model) or plots.population_of(view)
    return dict(panels) if has_any and not view.hidden.issuperset(panels) else {}


@page.part(
    _dynamics_key,
    [*RUN_PLOTS, *PANELS, *SIZE_PANELS, *RUN_WORDS],
    background=True,
)
def dynamics(view: View, work: Work) -> Updates:
    detail = bool(_panels(view))
    if view.dragging:
        run = run_view.run_of(view, work, detail, draft=True)
        return _drawn(view, work, run, "A draft, until you let go.")
    try:
        run = run_view.run_of(view, work, detail, kind="draftable")
    except WouldWait:
        raise WouldWait(_meanwhile(view, work)) from None
    drawn = _drawn(view, work, run)
    if not explore_verdict.may_be_chaotic(view, work, run):
        return drawn
    work.show(drawn)
    try:
        said = explore_verdict.chaos(view, work, run)
    except WouldWait:
        raise WouldWait(drawn) from None
    first, *notes = drawn["explore-outcome"]["children"]
    return drawn | {"explore-outcome": {"children": [first, *said, *notes]}}


def _meanwhile(view: View, work: Work) -> Updates | None:
    """The first screen's plots while the job runs: checked if that is quick, or else a draft."""
    first_screen = replace(view, hidden=frozenset(PANELS | SIZE_PANELS))
    if _panels(view):
        with suppress(WouldWait):  # only the panels may be missing
            run = run_view.run_of(view, work, detail=False, kind="draftable")
            return _drawn(first_screen, work, run)
    try:
        draft = run_view.run_of(view, work, detail=False, draft=True)
    except ModelError:  # a shorter step may yet succeed
        return None
    return _drawn(first_screen, work, draft, "A draft, for now.", UNCHECKED)


def _drawn(view: View, work: Work, run: Run, caveat: str = "", note: str = "") -> Updates:
    panels = _panels(view)
    try:  # a draft need not wait for an orbit, of which it draws nothing
        found = None if caveat and view.model.is_seasonal else explore_verdict.found_for(view, work)
    except ModelError:  # the verdict says why
        found = None
    stability = found if isinstance(found, Stability) else None
    pinned, failures = _pinned_runs(view, work)
    whole = view[SERIES_SPAN.key] == "whole"
    label, outputs = pins.run_labels(view)[0], view.settings.get(plots.OUTPUTS)
    failures += [
        f"The pin “{pin.label}” has none of these outputs, in these units."
        for pin in pinned
        if community_series.is_left_out(run, pin.run, outputs)
    ]
    figures = {
        "explore-series": community_series.time_series(run, pinned, whole, label, outputs),
        "explore-phase": plots.with_clicks(plots.plane(view, work, run, stability), view),
    }
    detail = view[DETAIL_SPAN.key] == "whole", plots.population_of(view)
    figures |= {name: draw(run.delayed(run.began), *detail) for name, draw in panels.items()}
    outcome = readouts.outcome(run, found, PLASTICITY.key not in view.query, [note, *failures])
    invitations = []
    if isinstance(run, CommunityRun):
        outcome[1:1] = starts.origin(view, view[run_view.START])
        invitations = starts.invitations(view, run, view[run_view.START])
    return {name: {"figure": figure} for name, figure in figures.items()} | {
        "explore-invitations": {"children": invitations},
        "explore-outcome": {"children": outcome},
        "explore-cycle": {"children": readouts.cycle(run, stability)},
        "explore-draft": {"children": caveat},
    }


def _pinned_runs(view: View, work: Work) -> tuple[list[series.Pinned], list[str]]:
    runs, failures = [], []
    for number, (pin, label) in enumerate(
        zip(view[pins.PINS.key], pins.run_labels(view)[1:], strict=True)
    ):
        try:
            runs.append(series.Pinned(number, label, run_view.run_of(pin, work, detail=False)))
        except ModelError as error:
            failures.append(f"The pin “{label}” has no run. {sentence(error)}")
    return runs, failures


@page.table("explore-map")
def map_table(view: View, work: Work) -> Table:
    return explore_map.curves_table(view, work, map_layers.table(view, work))


@page.table("explore-roots")
def roots_table(view: View, work: Work) -> Table:
    return explore_verdict.spectrum_table(view, work)


@page.table("explore-phase", "explore-stages")
def run_table(view: View, work: Work) -> Table:
    return run_view.run_of(view, work).table()


@page.table("explore-series")
def series_table(view: View, work: Work) -> Table:
    run = run_view.run_of(view, work)
    if not view[pins.PINS.key]:
        return run.table()
    pinned, _ = _pinned_runs(view, work)
    names = [pins.run_labels(view)[0], *(pin.label for pin in pinned)]
    return tables.compared_runs(names, [run, *(pin.run for pin in pinned)])


@page.table("explore-food", "explore-reproduction", "explore-surface")
def demography_table(view: View, work: Work) -> Table:
    return demography.table(run_view.run_of(view, work), plots.population_of(view))


@page.table("explore-sizes")
def sizes_table(view: View, work: Work) -> Table:
    return demography.sizes_table(run_view.run_of(view, work), plots.population_of(view))


page.script("explore-map")(explore_scripts.of_map)
page.script("explore-series")(explore_scripts.of_series)
page.script("explore-phase")(explore_scripts.of_phase_plane)


@page.script("explore-roots")
def roots_script(script: Script, view: View, work: Work, plot: str) -> None:
    scripts.verdict(script, view, work)


@page.script(*PANELS, *SIZE_PANELS)
def panel_script(script: Script, view: View, work: Work, plot: str) -> None:
    explore_scripts.of_panel(script, view, work, (PANELS | SIZE_PANELS)[plot])
