"""The Lab's plots as Python. A script names the visitor's file, and never holds its counts."""

from typing import Any

import pspm
from pspm.figures.cloud import cloud
from pspm.figures.counts import experiment, over_a_run, overlaid
from pspm.numerics.analyses.fitting.matching import Clock, Match
from pspm.ui import map_view, run_view, scripts
from pspm.ui.community.plots import OUTPUTS
from pspm.ui.lab import data_keys, example, fitting, spread_keys
from pspm.ui.lab.fit_view import RESIDUALS
from pspm.ui.lab.page import SCALE
from pspm.ui.link import View
from pspm.ui.script import Code, Script
from pspm.ui.work import Work

UNDISTURBED = "Undisturbed"


def _data(script: Script, view: View) -> Code:
    source: object = "counts.csv"
    if view[data_keys.FILE] == example.TOKEN:
        script.comment("These counts are synthetic.")
        source = script.call(example.counts)
    else:
        script.comment("Put the path of your own file here.")
    call = script.call(pspm.observations, source, **data_keys.reading_of(view))
    groups = data_keys.shown_groups(view)
    return script.let("data", Code(f"{call}.only({script.source(groups)})") if groups else call)


def _run_arguments(script: Script, view: View, work: Work) -> tuple[dict[str, Any], float]:
    """With the clock at the run's start. A followed column is read from `data`."""
    events, work = fitting.experiment(view, work)
    chain, (origin, factor) = run_view.chain_of(view, work, events=events), data_keys.clock(view)
    began = 0.0
    for stint in chain:
        for event in (x for x in stint.arguments.get("events", ()) if x.kind == "follow"):
            times = Code(f"(data.t - {origin!r}) * {factor!r} - {began!r}")
            course = times, Code(f"data[{view[data_keys.FOLLOWED]!r}]")
            script.alias(
                event, script.call("pspm.Event.follow", event.of[0], *course, steps=event.steps)
            )
        began = stint.end.time if stint.end else began
    return scripts.chained(script, chain), began


def of_run(script: Script, view: View, work: Work, plot: str) -> None:
    data = _data(script, view) if data_keys.counts_of(view) else None
    arguments, _ = _run_arguments(script, view, work)
    result = script.let("result", script.call(pspm.simulate, view.model, **arguments))
    others = (
        {UNDISTURBED: scripts.run(script, view, work, "undisturbed")}
        if "events" in arguments
        else {}
    )
    drawn = script.call(experiment, result, view[OUTPUTS], others, view[SCALE] == "log")
    if data and (matches := data_keys.matches_of(view)):
        shown = (
            [script.call(Match, *each) for each in matches],
            script.call(Clock, *data_keys.clock(view)),
        )
        drawn = script.call(overlaid, drawn, script.call(over_a_run, data, *shown))
    script.figure(drawn)


def of_fit(script: Script, view: View, work: Work, plot: str) -> None:
    data = _data(script, view)
    arguments = fitting.arguments_of(view, *_run_arguments(script, view, work))
    script.result(pspm.fit, view.model, data, **arguments)
    if plot == RESIDUALS:
        script.let("figure", Code("result.residuals.figure()"))


def of_cloud(script: Script, view: View, work: Work, plot: str) -> None:
    result = script.result(pspm.uncertainty, view.model, **spread_keys.arguments_of(view))
    if map_view.has_map(view.model):
        script.draw(cloud, result, scripts.plane(script, view, view, "plane"))
