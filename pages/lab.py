"""Lab: events in a run, a visitor's counts over it, a fit to them, and how sure the verdict is."""

from contextlib import suppress
from typing import Any

import dash
from dash import html
from dash.development.base_component import Component

from pspm import ModelError, Run
from pspm.compute import WouldWait, settings
from pspm.compute.config import MEGABYTE
from pspm.figures import counts
from pspm.files.counts.sheets import MAX_BYTES
from pspm.numerics.core import Table
from pspm.ui import controls, explore_verdict, map_view, readouts, run_view, verdict
from pspm.ui.community.plots import OUTPUTS, output_switches
from pspm.ui.lab import (
    data_keys,
    data_view,
    event_fields,
    event_keys,
    example,
    fit_view,
    fitting,
    scripts,
    spread_keys,
    spread_view,
)
from pspm.ui.lab.fit_view import FITTED, RESIDUALS
from pspm.ui.lab.page import PARTS, SCALE, LabPage, covering_length
from pspm.ui.lab.spread_keys import PART, SURE
from pspm.ui.lab.spread_view import CLOUD, SHARES
from pspm.ui.link import Changes, View
from pspm.ui.numbers import write_number
from pspm.ui.widgets import Widget
from pspm.ui.work import Updates, Work

SERIES = "lab-series"
#: With its first event a run is cut to this share of its usual length, so that the event shows.
_SHORTER = 0.2
#: Of the largest request. The rest is for the link, and for the pieces of a fit.
_FILE_SHARE = 0.9

page = LabPage()
page.action(run_view.continue_run)
page.serve("fit", fit_view.answer)
page.script(SERIES)(scripts.of_run)
page.script(FITTED, RESIDUALS)(scripts.of_fit)
page.script(CLOUD)(scripts.of_cloud)
dash.register_page(__name__, path="/lab", name="Lab", order=2.5)


def layout(**query: Any) -> Component:
    def stack(name: str) -> Component:
        return html.Div(id=f"lab-{name}", className="stack")

    of_runs = [
        controls.fold("Events", stack("events"), opened=True),
        controls.fold("Start and length", stack("run"), opened=True),
        stack("outputs"),
    ]
    side = [
        stack("parameters"),
        html.Div(of_runs, id="lab-run-controls", className="stack"),
        html.Div(
            controls.fold("Spreads", stack("spreads"), opened=True),
            id="lab-sure-controls",
            hidden=True,
        ),
    ]
    tabs = html.Div(controls.segments(PART, "Part of the lab", PARTS), className="toolbar tabs")
    parts = [
        html.Div(_run_cards(), id="lab-run-cards", className="lab"),
        html.Div(_sure_cards(), id="lab-sure-cards", className="lab sure", hidden=True),
    ]
    return controls.workspace("Lab", page.link(), side, [tabs, *parts])


def _run_cards() -> list[Component]:
    series = controls.card(
        ["Through time ", html.Span(id="lab-drawn", className="hint")],
        controls.plot(SERIES, "Experiment"),
        html.Div(
            [
                controls.scale_switch(SCALE, "Scale of the vertical axes"),
                html.Div(
                    [controls.readout(f"lab-{x}") for x in ("verdict", "outcome")],
                    className="words",
                ),
            ],
            className="toolbar beneath",
        ),
        page.status("dynamics", "Simulating"),
        page.status("standing_verdict"),
        kind="wide series",
    )
    limits = {"bytes": MAX_BYTES, "packed": _FILE_SHARE * settings().max_request_mb * MEGABYTE}
    data = controls.card(
        "Your counts",
        Widget("Counts", name=data_keys.FILE, also={run_view.LENGTH: None}, limits=limits),
        html.Div(id="lab-reading", className="stack"),
        kind="counts",
    )
    match = controls.card(
        "Matching", html.Div(id="lab-matching", className="stack"), id="lab-match-card", hidden=True
    )
    fit = controls.card(
        ["Fit ", html.Span("By least squares, from 16 starts.", className="hint")],
        html.Div(id="lab-fit-fields", className="fit-fields"),
        Widget(
            "Fit", id="lab-fit", subject=None, results="lab-fit-results", plots=[FITTED, RESIDUALS]
        ),
        id="lab-fit-card",
        kind="wide",
        hidden=True,
    )
    results = [
        controls.card(
            "What the fit found", html.Div(id=fit_view.WORDS, className="words"), kind="wide"
        ),
        controls.card("Counts and fit", controls.plot(FITTED, "Fit")),
        controls.card("Residuals", controls.plot(RESIDUALS, "Residuals")),
    ]
    return [series, data, match, fit, html.Div(results, id="lab-fit-results", hidden=True)]


def _sure_cards() -> list[Component]:
    return [
        controls.card(
            ["Draws on the map ", html.Span("Click to move the ring.", className="hint")],
            controls.plot(CLOUD, "Uncertainty"),
            html.Div(id="lab-axes", className="toolbar"),
            page.status("draws", "Drawing"),
            kind="map",
        ),
        controls.card("Verdicts", html.Div(controls.readout(SHARES), className="words")),
    ]


@page.action
def add_event(view: View, argument: str) -> Changes:
    is_first = not event_keys.numbers(view) and run_view.LENGTH not in view.query
    length = float(f"{view[run_view.LENGTH] * _SHORTER:.2g}") if is_first else view[run_view.LENGTH]
    return {**event_keys.new_event(view, length), run_view.LENGTH: write_number(length)}


@page.action
def open_example(view: View, argument: str) -> Changes:
    events = {k: x for n in event_keys.numbers(view) for k, x in event_keys.removal(n).items()}
    own = {data_keys.FILE: example.TOKEN, fitting.FREE: ",".join(example.TRUTH)}
    return {**dict.fromkeys(view.model.parameters), **events, **example.KEYS, **own}


def _is_sure(view: View) -> bool:
    return bool(view[PART] == SURE)


@page.part(_is_sure)
def tabs(view: View, work: Work) -> Updates:
    hidden = {"run": _is_sure(view), "sure": not _is_sure(view)}
    return {f"lab-{k}-{x}": {"hidden": hidden[k]} for k in hidden for x in ("controls", "cards")}


@page.part(lambda view: (view.identity, map_view.axis_names(view), map_view.is_zoomed(view)))
def model_controls(view: View, work: Work) -> Updates:
    fields = controls.parameter_fields(view.model, map_view.axis_names(view))
    return {
        "lab-parameters": {"children": [*controls.model_picker(view.model), *fields]},
        "lab-outputs": {"children": output_switches(view)},
        "lab-axes": {"children": map_view.axis_tools(view)},
    }


@page.part(lambda view: (view.identity, run_view.run_controls_key(view)))
def run_controls(view: View, work: Work) -> Updates:
    return {"lab-run": {"children": run_view.run_controls(view)}}


@page.part(event_fields.shape)
def event_controls(view: View, work: Work) -> Updates:
    return {"lab-events": {"children": event_fields.event_fields(view)}}


def _data_key(view: View) -> object:
    return view.identity, [view.texts[each.key] for each in data_keys.SETTINGS]


def _run_key(view: View) -> object:
    events = [view.texts[each.key] for each in event_keys.SETTINGS]
    shown = view[OUTPUTS], view[SCALE], view.dragging, view[data_keys.FOLLOWER] and _data_key(view)
    return _is_sure(view) or (run_view.run_key(view), events, shown)


def _run(view: View, work: Work, draft: bool = False) -> Run:
    events, own = fitting.experiment(view, work)
    return run_view.run_of(view, own, False, draft, "usual" if draft else "draftable", events)


@page.part(_run_key, [SERIES, "lab-outcome"], background=True)
def dynamics(view: View, work: Work) -> Updates:
    if _is_sure(view):
        return {SERIES: {"figure": None}, "lab-outcome": {"children": None}}
    try:
        return _drawn(view, work, view.dragging)
    except WouldWait:
        meanwhile = None
        with suppress(WouldWait, ModelError):  # a shorter step may yet succeed
            meanwhile = None if view.dragging else _drawn(view, work, True)
        raise WouldWait(meanwhile) from None


def _drawn(view: View, work: Work, draft: bool) -> Updates:
    run, others = _run(view, work, draft), {}
    words: list[Component | str] = [html.B(verdict.outcome(run))]
    if run.events:
        # With a followed column there can be no job, which would not know of that.
        calm = run_view.run_of(view, fitting.experiment(view, work)[1], False, draft)
        others = {scripts.UNDISTURBED: calm}
        words = ["With the events: ", *words, " Without them: ", verdict.outcome(calm)]
    notes = ["A draft, not yet checked with a shorter step."] if draft else readouts.notes_of(run)
    said = [html.P(words), *(html.P(each, className="hint") for each in notes)]
    figure = counts.experiment(run, view[OUTPUTS], others, view[SCALE] == "log")
    return {SERIES: {"figure": figure}, "lab-outcome": {"children": said}}


@page.part(
    lambda view: _is_sure(view) or explore_verdict.key(view), ["lab-verdict"], background=True
)
def standing_verdict(view: View, work: Work) -> Updates:
    """Events belong to the run, so this is the model's own."""
    said = (
        None if _is_sure(view) else explore_verdict.drawn(view, work)["explore-linear"]["children"]
    )
    return {"lab-verdict": {"children": said}}


@page.part(lambda view: (_data_key(view), view[run_view.LENGTH]))
def counts_over_the_run(view: View, work: Work) -> Updates:
    traces, words = data_view.overlay(view)
    length = covering_length(view)
    longer = controls.button("Cover all the counts", {run_view.LENGTH: None}, kind="quiet")
    is_short = length > view[run_view.LENGTH] and view[run_view.START] != "continue"
    return {SERIES: {"overlay": traces}, "lab-drawn": {"children": [words, *[longer] * is_short]}}


@page.part(lambda view: (view[data_keys.FILE], data_keys.reading_of(view)))
def reading(view: View, work: Work) -> Updates:
    hidden = {"hidden": data_keys.all_counts(view) is None}
    return {
        "lab-reading": {"children": data_view.reading(view)},
        "lab-match-card": hidden,
        "lab-fit-card": hidden,
    }


@page.part(data_view.shape)
def matching(view: View, work: Work) -> Updates:
    return {"lab-matching": {"children": data_view.matching(view)}}


@page.part(lambda view: (view.identity, view[fitting.TO], view[data_keys.FOLLOWER]))
def fit_controls(view: View, work: Work) -> Updates:
    return {"lab-fit-fields": {"children": fit_view.fit_fields(view)}}


@page.part(_data_key)
def fit_subject(view: View, work: Work) -> Updates:
    """A fit stands until it is of another model, or of other counts."""
    return {"lab-fit": {"subject": repr(_data_key(view))}}


@page.part(lambda view: (view.identity, bool(view[spread_keys.CORRELATIONS])))
def spread_controls(view: View, work: Work) -> Updates:
    return {"lab-spreads": {"children": spread_view.spread_fields(view)}}


def _draws_key(view: View) -> object:
    own = [view.texts[each.key] for each in spread_keys.spread_settings(view.model)]
    axes = [view.texts[each.key] for each in map_view.AXIS_SETTINGS]
    return _is_sure(view) and (view.model.key, own, axes)


@page.part(_draws_key, [CLOUD, SHARES], background=True)
def draws(view: View, work: Work) -> Updates:
    if not _is_sure(view):
        return {CLOUD: {"figure": None}, SHARES: {"children": None}}
    return spread_view.drawn(view, work)


@page.table(SERIES)
def run_table(view: View, work: Work) -> Table:
    return _run(view, work).table()


@page.table(CLOUD)
def draws_table(view: View, work: Work) -> Table:
    return spread_view.found_for(view, work).table()


@page.table(FITTED)
def fit_table(view: View, work: Work) -> Table:
    return fitting.finished_fit(view, work).table()


@page.table(RESIDUALS)
def residuals_table(view: View, work: Work) -> Table:
    return fitting.finished_fit(view, work).residuals.table()
