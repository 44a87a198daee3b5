"""A fit on the page: what to fit, and what was found."""

import math
from contextlib import suppress
from typing import Any

from dash import html
from dash.development.base_component import Component

from pspm import Event, Fit, ModelError
from pspm.figures import counts, text
from pspm.numerics.analyses.experiments.inoculum import inoculum_keys
from pspm.numerics.analyses.uncertainty import spreads_of
from pspm.ui import controls, run_view
from pspm.ui.community import starts
from pspm.ui.lab import event_keys, spread_keys
from pspm.ui.lab.fitting import FREE, SCALE, START, STARTS, TO, Unfinished, fit_of, fittable
from pspm.ui.link import View
from pspm.ui.model_link import model_query
from pspm.ui.numbers import write_number
from pspm.ui.work import Work

WORDS, FITTED, RESIDUALS = "lab-fit-words", "lab-fitted", "lab-residuals"
_DIGITS = 5  # of a fitted value in a link
_FEATURES = {"low": "low (10% of the time is below)", "high": "high (10% is above)"}


def fit_fields(view: View) -> list[Component]:
    own = (view.model.parameters[name] for name in fittable(view))
    choices = [
        controls.segments(TO, "Compare", {"path": "The path", "cycle": "Period, mean and range"}),
        controls.segments(SCALE, "On the scale", {"log": "Log", "plain": "Plain"}),
        *[controls.select(START, "The levels at the start", STARTS)] * (view[TO] == "path"),
    ]
    return [
        controls.parameter_switches(FREE, "Parameters to fit", own),
        html.Div(choices, className="stack"),
    ]


def answer(view: View, work: Work, request: dict[str, Any]) -> dict[str, Any]:
    """One turn of the fit."""
    try:
        found = fit_of(view, work)
    except Unfinished as turn:
        return {"pieces": turn.pieces, "fraction": turn.fraction}
    figures = {FITTED: counts.fitted(found), RESIDUALS: counts.residuals(found.residuals)}
    updates = {name: {"figure": figure} for name, figure in figures.items()}
    return {"updates": updates | {WORDS: {"children": _words(view, found)}}}


def _table(heads: list[str], rows: list[list[Any]]) -> Component:
    body = [html.Tr([html.Th(row[0], scope="row"), *map(html.Td, row[1:])]) for row in rows]
    head = html.Thead(html.Tr([html.Th(each, scope="col") for each in heads]))
    return html.Div(html.Table([head, html.Tbody(body)]), className="cells", tabIndex=0)


def _words(view: View, fit: Fit) -> list[Component]:
    rows = []
    for name, value in fit.values.items():
        (low, high), own = fit.intervals[name], fit.model.parameters.get(name)
        interval = text.span(low, high, "") if math.isfinite(high) else "undetermined"
        label = controls.symbol(own) if own else name
        rows.append([label, text.number(value, 4), interval, fit.units[name]])
    tables, misses = [_table(["Fitted", "Value", "95% interval", "Unit"], rows)], fit.residuals
    if misses.feature:
        compared = zip(misses.column, misses.feature, misses.observed, misses.fitted, strict=True)
        rows = [[f"{a}: {_FEATURES.get(b, b)}", *map(text.number, x)] for a, b, *x in compared]
        tables.append(_table(["Compared", "Counts", "Fit"], rows))
    shares = ", ".join(f"{max(x, 0):.0%} of {name}" for name, x in fit.explained.items())
    scale = "log" if misses.is_log else "plain"
    summary = [f"On the {scale} scale, the fit explains this much of the variance: {shares}."]
    return [
        *(html.P(each, className="question", role="alert") for each in fit.warnings),
        *tables,
        *(html.P(each, className="hint") for each in (*summary * bool(shares), *fit.notes)),
        html.Div(_onward(view, fit), className="buttons"),
    ]


def _spelt(value: float) -> str:
    return write_number(float(f"{value:.{_DIGITS}g}"))


def _onward(view: View, fit: Fit) -> list[Component]:
    """Each takes all the parameters as they were in the fit, whatever has moved since."""
    model, fitted = (
        fit.model,
        {k: _spelt(x) for k, x in fit.values.items() if k in fit.model.parameters},
    )
    query = model_query(model, view.identity) | fitted
    values = {**dict.fromkeys(["resource", *model.parameters]), **query}
    del values["model"]
    buttons = [
        controls.anchor("Show on the map", "/", query, "button primary"),
        controls.button("Use in the run above", values | _start_keys(view, fit)),
    ]
    with suppress(ModelError):  # a warning has said which parameter is open
        spreads, correlation = spreads_of(fit)
        rounded = {name: float(f"{size:.3g}") for name, size in spreads.items()}
        keys = spread_keys.keys_for(model, rounded, correlation)
        buttons += [controls.button("How sure is the verdict?", values | keys)] * bool(spreads)
    return buttons


def _start_keys(view: View, fit: Fit) -> dict[str, str | None]:
    """The first replicate's fitted levels: in the inoculum's boxes, or else as events at time 0."""
    if all(name in fit.model.parameters for name in fit.values):
        return {}
    levels = fit.run.events[0].values
    known = inoculum_keys(view.model)
    if view[run_view.START] == starts.POINT and all(
        known[name].variable is not None or starts.level_key(name) in view.query for name in levels
    ):
        return {starts.level_key(name): _spelt(level) for name, level in levels.items()}
    rounded = Event.set(fit.run.began, {name: float(_spelt(x)) for name, x in levels.items()})
    later = [
        each
        for each in event_keys.events_of(view)
        if (each.kind, each.time) != ("set", rounded.time) or levels.keys().isdisjoint(each.values)
    ]
    cleared = {k: x for n in event_keys.numbers(view) for k, x in event_keys.removal(n).items()}
    return cleared | event_keys.keys_for(view.model, [rounded, *later])
