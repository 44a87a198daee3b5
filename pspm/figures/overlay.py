"""Several runs, lives or sweeps in one plot, each with a name of its own."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pspm.figures import quantities, series, text, theme
from pspm.figures.diagram.parts import marks, output_title
from pspm.figures.region_map import parameter_axis
from pspm.figures.theme import Figure, Trace
from pspm.numerics.analyses.sweeps.legs import Leg, Sweep
from pspm.numerics.core import Floats, Outcome, Run

Place = tuple[float, float]
# The heights that a plot of sweeps tells apart. A thousand marks take a browser half a second.
LEVELS, LEVELS_PER_DECADE = 250, 20

# A plot's own curve keeps its quantity's colour, so what it is compared with needs neutral ones.
OTHERS = tuple(zip((theme.INK, *theme.PINS[:3]), theme.PIN_DASHES, strict=True))
SUBSCRIPTED = re.compile(r"(?<![\w/])([^\W\d_])_([^\W_]+)(?!\w)")
"""A letter and its subscript, typed as X_max."""


def marked(words: str) -> str:
    """Somebody's own words for a figure, with X_max typeset and nothing else taken as markup."""
    return SUBSCRIPTED.sub(r"<i>\1</i><sub>\2</sub>", text.escape(words))


def output(runs: Sequence[tuple[str, Run]], name: str, whole: bool) -> Figure:
    """One output of each run. Their last cycles are lined up on a peak of the resource."""
    model = runs[0][1].model
    length = max(float(np.ptp(series.window(run, whole))) for _, run in runs)
    lined_up = not whole and len(runs) > 1
    data, values = [], []
    span = (0.0, length) if lined_up or whole else series.window(runs[0][1], whole)
    for number, (label, run) in enumerate(runs):
        origin = _last_peak_before(run, run.t[-1] - length) if lined_up else 0.0
        t, y = series.thinned(run.t - origin, run.series[name], span)
        colour, dash = (
            OTHERS[number - 1] if number else (quantities.colour_of(model, name), "solid")
        )
        data.append(theme.line(t, y, marked(label), colour, dash, 1.3 if number else 2.0))
        values.append(y)
    return theme.figure(
        data,
        xaxis=series.time_axis(model, span),
        yaxis=series.value_axis(output_title(model, name), values),
        showlegend=len(runs) > 1,
    )


def _last_peak_before(run: Run, time: float) -> float:
    within = (run.t <= time) & (run.t > time - (run.period or 0.0))
    lead = run.series.values[0]
    return float(run.t[within][lead[within].argmax()]) if within.any() else max(time, 0.0)


def with_levels(figure: Figure, levels: Mapping[str, float]) -> Figure:
    """Add a named horizontal line for each level, on the first axis."""
    span = figure["layout"]["xaxis"]["range"]
    for number, (label, level) in enumerate(levels.items()):
        dash = theme.PIN_DASHES[number % len(theme.PIN_DASHES)]
        line = theme.line(span, [level] * 2, marked(label), theme.MUTED, dash, 1.1, legendrank=1002)
        figure["data"].append(line)
        figure["layout"]["showlegend"] = True
    return figure


def together(figures: Sequence[Figure], labels: Sequence[str]) -> Figure:
    """Figures with the same axes as one. Each gives its first curve, and the points on it."""
    drawn = [
        (figure, label) for figure, label in zip(figures, labels, strict=True) if figure["data"]
    ]
    if len(figures) == 1 or not drawn:
        return figures[0]
    data: list[Trace] = []
    named: set[str] = set()
    for figure, label in drawn:
        curve, *rest = figure["data"]
        style: dict[str, Any] = {"name": marked(label), "showlegend": True, "legendrank": 1}
        if number := labels.index(label):
            colour, dash = OTHERS[number - 1]
            style["line"] = {"color": colour, "dash": dash, "width": 1.3}
        data.append(curve | style)
        data += [each | {"showlegend": each["name"] not in named} for each in rest]
        named |= {each["name"] for each in rest}
    return {"data": data, "layout": drawn[0][0]["layout"] | {"showlegend": True}}


def sweeps(found: Sequence[tuple[str, Sweep]], name: str, log: bool = False) -> Figure:
    """One output's extremes in each sweep, up and down alike: the first filled, others open."""
    data: list[Trace] = []
    drawn = _extremes([leg for _, sweep in found for leg in sweep.legs], name, set(Outcome))
    grain = float(np.ptp([y for _, y in drawn if math.isfinite(y)] or [0.0])) / LEVELS or 1.0
    for number, (label, sweep) in enumerate(found):
        colour = OTHERS[number - 1][0] if number else quantities.colour_of(sweep.model, name)
        legs = [leg for leg in sweep.legs if leg.points]
        settled = _extremes(legs, name, {Outcome.STEADY, Outcome.EXTINCT, Outcome.CYCLE})
        x, y = _distinct(settled, grain)
        style = ("circle-open", 6.5) if number else ("circle", 5.5)
        data.append(marks(x, y, marked(label), colour, *style, legendrank=1, cliponaxis=False))
        points = [pair for leg in legs for pair in zip(leg.values, leg.points, strict=True)]
        means = [(x, each.mean(name)) for x, each in points if each.period or each.extremes]
        turns = [(x, y) for x, each in points for y in each.extremes.get(name, ())]
        unsettled = _extremes(legs, name, {Outcome.UNSETTLED})
        for places, words, symbol, size in (
            (means * (number == 0), "Mean", "line-ew-open", 6),
            (turns, "Irregular", "square", 2),
            (unsettled, "Unsettled", "x-thin-open", 4),
        ):
            if places:
                named = any(trace["name"] == words for trace in data)
                at = _distinct(places, grain)
                data.append(marks(at[0], at[1], words, colour, symbol, size, showlegend=not named))
    model, axis = found[0][1].model, found[0][1].axis
    return theme.figure(
        data,
        xaxis=parameter_axis(axis, model) | {"mirror": False},
        yaxis=theme.axis(output_title(model, name), log, nticks=6),
        showlegend=True,
    )


def _extremes(legs: Sequence[Leg], name: str, outcomes: set[Outcome]) -> list[Place]:
    return [
        (float(value), level)
        for leg in legs
        for value, point in zip(leg.values, leg.points, strict=True)
        if point.outcome in outcomes
        for level in point.extent(name)
    ]


def _distinct(places: Sequence[Place], grain: float) -> Floats:
    """As rows of x and y, without the marks that would hide behind another on either scale."""
    kept = {
        (x, round(y / grain), round(LEVELS_PER_DECADE * math.log10(y)) if y > 0 else None): (x, y)
        for x, y in places
        if math.isfinite(y)
    }
    return np.array(list(kept.values())).reshape(-1, 2).T
