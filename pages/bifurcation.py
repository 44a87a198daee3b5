"""Bifurcation: equilibria, sweeps and cycles along one parameter, and any point of them."""

import time
from typing import Any

import dash
from dash import html
from dash.development.base_component import Component

from pspm import Diagram, ModelError
from pspm.figures import text
from pspm.figures.diagram import frame, parts
from pspm.figures.theme import Figure
from pspm.numerics.analyses.runs.options import ACCURACIES
from pspm.numerics.core import Table
from pspm.ui import controls
from pspm.ui.community import equilibria as equilibria_keys
from pspm.ui.diagram import examples, findings, panel, point, request, scripts
from pspm.ui.diagram.request import FROM, OUTPUT, OUTPUT_SCALE, OVER, SCALE, TO
from pspm.ui.link import View
from pspm.ui.page import Page
from pspm.ui.work import Updates, Work

DIAGRAM, FINDINGS = "bif-diagram", "bif-findings"
# Pieces that come from the cache follow one another faster than they could be drawn.
SECONDS_BETWEEN_DRAWINGS = 0.25

page = Page(
    "bifurcation", (equilibria_keys.SETTINGS, *point.POINT_SETTINGS, *request.PLOT_SETTINGS)
)
dash.register_page(__name__, path="/bifurcation", name="Bifurcation", order=1)


def layout(**query: Any) -> Component:
    sweeps = [
        controls.number_field(request.POINTS, "Steps each way", usual=request.USUAL_POINTS),
        controls.segments(
            request.ACCURACY, "Accuracy", {name: text.capital(name) for name in ACCURACIES}
        ),
    ]
    side = [
        html.Div(id="bif-model", className="stack"),
        html.Div(id="bif-axis", className="stack"),
        controls.fold(
            "Parts of the diagram",
            controls.switches(request.SHOWN, "Parts of the diagram", request.PARTS),
            *sweeps,
            opened=True,
        ),
        html.Div(id="bif-parameters", className="stack"),
    ]
    hint: list[Any] = ["Click any point.", html.Span(" Drag to zoom.", className="with-mouse")]
    diagram = controls.card(
        ["Diagram ", html.Span(hint, className="hint")],
        controls.plot(DIAGRAM, "Bifurcation diagram"),
        html.Div(id="bif-tools", className="toolbar"),
        page.status("equilibria"),
        page.status("attractors", "Sweeps and cycles", also=["chosen_point"]),
        kind="diagram",
    )
    story = html.Div(controls.readout(FINDINGS), className="words", tabIndex=0)
    chosen = [
        controls.card(
            "The ringed point",
            html.Div(controls.readout("bif-point"), className="words"),
            page.status("chosen_point", also=["attractors"]),
        ),
        controls.card(
            controls.changing_title("bif-orbit-title", "Orbit"), controls.plot("bif-orbit", "Orbit")
        ),
        controls.card(
            controls.changing_title("bif-spectrum-title", "Roots"),
            controls.plot("bif-spectrum", "Spectrum"),
        ),
    ]
    cards = [
        diagram,
        controls.card("Along the axis", story, kind="findings"),
        html.Div(chosen, className="chosen"),
    ]
    return controls.workspace(
        "Bifurcation", page.link(), side, [html.Div(cards, className="bifurcation")]
    )


@page.part(lambda view: view.identity)
def model_controls(view: View, work: Work) -> Updates:
    model = view.model
    buttons = [
        controls.button(
            each.label, examples.changes_to(model, each), title=f"{each.label}: {each.about}"
        )
        for each in examples.examples_of(model)
    ]
    row = html.Div([html.Span("Examples"), *buttons], className="buttons examples")
    return {"bif-model": {"children": [*controls.model_picker(model), *[row] * bool(buttons)]}}


@page.part(lambda view: (view.identity, view[OVER], view[FROM], view[TO], view[SCALE]))
def axis_controls(view: View, work: Work) -> Updates:
    if not view[OVER]:
        return {"bif-axis": {"children": None}}
    unit = view.model.parameters[view[OVER]].unit
    fields = [
        controls.parameter_menu(OVER, "Vary", view.model.parameters.values()),
        controls.number_field(FROM, "From", unit, float(view.defaults[FROM])),
        controls.number_field(TO, "To", unit, float(view.defaults[TO])),
        controls.parameter_field(point.along_the_axis(view)),
    ]
    return {"bif-axis": {"children": fields}}


@page.part(lambda view: (view.identity, view[OVER]))
def parameter_controls(view: View, work: Work) -> Updates:
    model, usual = view.model, (view.model.view.x, view.model.view.y, *view.model.view.sliders)
    others = [each for name, each in model.parameters.items() if name != view[OVER]]
    first = [controls.parameter_field(each) for each in others if each.name in usual]
    rest = [controls.parameter_field(each) for each in others if each.name not in usual]
    reset = controls.button("Reset all parameters", dict.fromkeys(model.parameters))
    folds = [controls.fold("Held fixed", *first, opened=True)] if first else []
    folds += [controls.fold(f"More parameters ({len(rest)})", *rest, reset)] if rest else []
    return {"bif-parameters": {"children": folds}}


@page.part(lambda view: (view.identity, FROM in view.query or TO in view.query))
def plot_tools(view: View, work: Work) -> Updates:
    across = controls.scale_switch(SCALE, "Scale of the horizontal axis")
    tools = [
        controls.select(OUTPUT, "Plot", parts.output_names(view.model)),
        controls.scale_switch(OUTPUT_SCALE, "Scale of the vertical axis"),
        html.Div([html.Span("x axis", className="hint"), across], className="toolbar"),
    ]
    if view.model.is_seasonal:
        tools.insert(1, controls.select(request.SAMPLING, "As", request.SAMPLINGS))
    if FROM in view.query or TO in view.query:
        tools.append(controls.button("Whole range", dict.fromkeys((FROM, TO)), kind="quiet"))
    return {"bif-tools": {"children": tools}}


def _drawing_key(view: View) -> object:
    return request.request_key(view), view[OUTPUT], view[OUTPUT_SCALE], view[request.SAMPLING]


@page.part(_drawing_key, [DIAGRAM, FINDINGS])
def equilibria(view: View, work: Work) -> Updates:
    """Drawn in the ordinary callback, so that it never queues. `attractors` draws over it."""
    return _drawn(view, request.equilibria_of(view, work))


@page.part(_drawing_key, background=True, completes=[DIAGRAM])
def attractors(view: View, work: Work) -> Updates:
    try:
        diagram = request.equilibria_of(view, work)
    except ModelError:  # the part above has said why
        return {}
    due = time.monotonic() + SECONDS_BETWEEN_DRAWINGS
    for diagram in request.diagrams_of(view, work):
        # Pieces after the sweep can be far apart, so none of them is skipped.
        if work.job and (not diagram.sweep or diagram.sweep.is_whole or time.monotonic() > due):
            work.show(_drawn(view, diagram))
            due = time.monotonic() + SECONDS_BETWEEN_DRAWINGS
    return _drawn(view, diagram)


def _drawn(view: View, diagram: Diagram) -> Updates:
    return {DIAGRAM: {"figure": _figure(view, diagram)}, FINDINGS: {"children": _story(diagram)}}


def _figure(view: View, diagram: Diagram) -> Figure:
    log, census = view[OUTPUT_SCALE] == "log", view[request.SAMPLING] == "census"
    figure = frame.whole_diagram(diagram, view[OUTPUT], log, pickable=True, census=census)
    for trace in figure["data"]:
        if picks := trace.get("meta", {}).get("picks"):
            trace["meta"] = {"changes": [point.changes_for(view[OVER], each) for each in picks]}
    figure["layout"]["meta"]["zoom"] = {"x": (FROM, TO)}
    figure["layout"]["yaxis"]["fixedrange"] = True
    return figure


def _story(diagram: Diagram) -> list[Component]:
    def item(finding: findings.Finding) -> Component:
        label = [html.B(finding.name), f" at {text.number(finding.pick.value, findings.DIGITS)}"]
        changes = point.changes_for(diagram.axis.name, finding.pick)
        return html.Li([controls.button(label, changes, kind="quiet"), html.P(finding.words)])

    found, both = findings.findings(diagram), findings.hysteresis(diagram)
    first = findings.overview(diagram), findings.chaos(diagram)
    story: list[Component] = [html.P(each) for each in first if each]
    story += [html.P(both, className="hysteresis")] if both else []
    story += [html.Ol([item(finding) for finding in found])] if found else []
    return story + [html.P(note, className="hint") for note in findings.caveats(diagram)]


@page.part(
    lambda view: (view.model.key, point.point_key(view), _drawing_key(view)),
    ["bif-point", "bif-orbit", "bif-spectrum", "bif-orbit-title", "bif-spectrum-title"],
    background=True,
)
def chosen_point(view: View, work: Work) -> Updates:
    if not view[OVER]:
        return {}
    shown = panel.panel_of(view, work)
    return {
        DIAGRAM: {"marks": panel.marks(view, shown)},
        "bif-point": {"children": shown.words},
        "bif-orbit-title": {"children": shown.orbit_title},
        "bif-orbit": {"figure": shown.orbit},
        "bif-spectrum-title": {"children": shown.spectrum_title},
        "bif-spectrum": {"figure": shown.spectrum},
    }


@page.table(DIAGRAM)
def diagram_table(view: View, work: Work) -> Table:
    return request.diagram_of(view, work).table()


page.script(DIAGRAM)(scripts.of_diagram)
page.script("bif-orbit")(scripts.of_orbit)
page.script("bif-spectrum")(scripts.of_spectrum)
