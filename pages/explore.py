"""Explore: the region map, and everything about one point of it."""

from typing import Any

import dash
from dash import html
from dash.development.base_component import Component

from pspm.figures import demography
from pspm.numerics.core import Capability, Table
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.engines import engine_for
from pspm.ui import (
    controls,
    explore_map,
    explore_run,
    explore_scripts,
    explore_verdict,
    map_view,
    pins,
    run_view,
    scripts,
    tables,
)
from pspm.ui.community import plots
from pspm.ui.diagram import map_layers
from pspm.ui.explore_run import DETAIL_SPAN, PANELS, SERIES_SPAN, SIZE_PANELS, SPANS
from pspm.ui.link import View
from pspm.ui.map_view import PLASTICITY
from pspm.ui.page import Page
from pspm.ui.script import Script
from pspm.ui.work import Updates, Work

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


@page.part(explore_run.key, explore_run.PLACES, background=True)
def dynamics(view: View, work: Work) -> Updates:
    return explore_run.drawn(view, work)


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
    pinned, _ = explore_run.pinned_runs(view, work)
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
