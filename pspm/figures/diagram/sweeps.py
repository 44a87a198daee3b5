"""Sweeps on a diagram: each leg as a band between its extremes, with arrows where it jumps."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pspm.figures import theme
from pspm.figures.diagram import parts
from pspm.figures.diagram.parts import PERIOD, Sketch
from pspm.models import Model
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.sweeps.attractors import alike
from pspm.numerics.analyses.sweeps.legs import Leg, Sweep
from pspm.numerics.core import Floats, Outcome

# Dots in rings, so that both legs show where they agree.
LEGS = {
    "up": ("Sweep up", "circle", 4.0),
    "down": ("Sweep down", "circle-open", 7.0),
    "other": ("Down from another start", "square-open", 6.0),
}
HYSTERESIS = theme.colour("#f7e7ae", "#54491f")
# The strip that marks hysteresis, in pixels; and the share of the axis that its words need.
STRIP_HEIGHT, ROOM_FOR_WORDS = 20, 0.3
CENSUSES = 80  # at one value, at most


def add_sweep(sketch: Sketch, sweep: Sweep) -> None:
    """Draw every leg, and mark the ranges in which they disagree along the bottom."""
    ranges = sweep.hysteresis
    _add_strips(sketch, sweep.axis, ranges)
    legs = [leg for leg in sweep.legs if leg.points]
    if sketch.census and sketch.output != PERIOD:
        for leg in legs:
            _add_censuses(sketch, leg)
        return
    if sketch.output != PERIOD:
        for leg in legs:
            _add_band(sketch, leg)
    for leg in legs:
        _add_points(sketch, leg)
        _add_jumps(sketch, sweep.model, leg, [end for each in ranges for end in each])


def _add_strips(sketch: Sketch, axis: Axis, ranges: Sequence[tuple[float, float]]) -> None:
    def width(ends: tuple[float, float]) -> float:
        return math.log(ends[1] / ends[0]) if axis.log else ends[1] - ends[0]

    for number, (low, high) in enumerate(sorted(ranges, key=width, reverse=True)):
        strip: dict[str, object] = {"type": "rect", "x0": low, "x1": high, "yref": "y domain"}
        strip |= {"ysizemode": "pixel", "yanchor": 0, "y0": 2, "y1": STRIP_HEIGHT}
        strip |= {"fillcolor": HYSTERESIS, "line": {"color": HYSTERESIS}}
        if width((low, high)) > ROOM_FOR_WORDS * width((axis.low, axis.high)):
            strip["label"] = {"text": "Two attractors", "font": {"size": 11.5}}
        elif not number:
            strip |= {"name": "Two attractors", "showlegend": True, "legendrank": 2000}
        sketch.shapes.append(strip)
        sketch.has_strip = True


def _rows(sketch: Sketch, leg: Leg) -> tuple[Floats, Floats]:
    if sketch.output == PERIOD:
        return leg.periods, leg.periods
    return leg.minimum(sketch.output), leg.maximum(sketch.output)


def _where(leg: Leg, *outcomes: Outcome) -> np.ndarray:
    return np.array([outcome in outcomes for outcome in leg.outcomes], dtype=bool)


def _add_band(sketch: Sketch, leg: Leg) -> None:
    low, high = _rows(sketch, leg)
    swinging = np.flatnonzero(_where(leg, Outcome.CYCLE, Outcome.IRREGULAR))
    # An unsettled point between two that swing leaves no gap.
    settled = np.cumsum(~_where(leg, Outcome.UNSETTLED))[swinging]
    apart = (np.diff(settled) > 1) | (np.diff(swinging) > 2)
    for run in np.split(swinging, np.flatnonzero(apart) + 1):
        if len(run) > 1:
            x, y = leg.values[[*run, *run[::-1]]], [*high[run], *low[run[::-1]]]
            look = {"fill": "toself", "fillcolor": parts.BANDS[leg.name], "hoverinfo": "skip"}
            band = parts.curve(x, y, LEGS[leg.name][0], theme.CLEAR, "solid", 0, showlegend=False)
            sketch.add(band | look | {"hovertemplate": None})


def _add_points(sketch: Sketch, leg: Leg) -> None:
    (name, symbol, size), colour = LEGS[leg.name], parts.LEGS[leg.name]
    low, high = _rows(sketch, leg)

    def add(x: Floats, y: Floats, label: str, what: str, *style: object, **more: object) -> None:
        shown = np.isfinite(y)
        if shown.any():
            hover = f"{name}: {what}<br>%{{x:.5~g}}, %{{y:.5~g}}<extra></extra>"
            trace = parts.marks(x[shown], y[shown], label, colour, *style, hovertemplate=hover)
            trace["marker"]["line"] = {"width": float("open" in str(style[0]))}
            sketch.add(trace | more, (parts.Pick(leg.name, value) for value in x[shown]))

    def both(where: np.ndarray) -> tuple[Floats, Floats]:
        return np.tile(leg.values[where], 2), np.concatenate([low[where], high[where]])

    cycling, still = _where(leg, Outcome.CYCLE), _where(leg, Outcome.STEADY, Outcome.EXTINCT)
    if sketch.output == PERIOD:
        add(leg.values[cycling], low[cycling], name, "cycle", symbol, size)
        return
    mean, irregular = leg.mean(sketch.output), _where(leg, Outcome.IRREGULAR)
    add(*both(cycling), name, "extreme of a cycle", symbol, size)
    add(leg.values[still], mean[still], name, "steady", symbol, size)
    swinging = cycling | irregular
    add(
        leg.values[swinging],
        mean[swinging],
        "Mean",
        "mean",
        "circle",
        2.5,
        opacity=0.7,
        legendrank=1500,
    )
    extremes = [point.extremes.get(sketch.output, np.empty(0)) for point in leg.points]
    x, y = np.repeat(leg.values, [len(each) for each in extremes]), np.concatenate(extremes)
    add(x, y, "Local extremes", "a local extreme", "square", 2.5, opacity=0.6, legendrank=1600)
    unsettled = both(_where(leg, Outcome.UNSETTLED))
    add(*unsettled, "Unsettled", "not yet settled", "x-thin-open", 5, legendrank=1700)


def _add_censuses(sketch: Sketch, leg: Leg) -> None:
    """A dot for each year of a cycle, and a smaller one for each of many years that differ."""
    name, symbol, size = LEGS[leg.name]
    is_regular = _where(leg, Outcome.CYCLE, Outcome.STEADY, Outcome.EXTINCT)
    for chosen, label, style, rank in (
        (is_regular, name, (symbol, size), 1000),
        (_where(leg, Outcome.IRREGULAR), "Irregular", ("square", 2.5), 1600),
        (_where(leg, Outcome.UNSETTLED), "Unsettled", ("x-thin-open", 3), 1700),
    ):
        own = [
            leg.points[k].census.get(sketch.output, ())[-CENSUSES:] for k in np.flatnonzero(chosen)
        ]
        if len(x := np.repeat(leg.values[chosen], list(map(len, own)))):
            hover = f"{name}: a census<br>%{{x:.5~g}}, %{{y:.5~g}}<extra></extra>"
            more = {
                "hovertemplate": hover,
                "legendrank": rank,
                "opacity": 1 if label == name else 0.6,
            }
            trace = parts.marks(x, np.concatenate(own), label, parts.LEGS[leg.name], *style, **more)
            trace["marker"]["line"] = {"width": float("open" in style[0])}
            sketch.add(trace, (parts.Pick(leg.name, value) for value in x))


def _add_jumps(sketch: Sketch, model: Model, leg: Leg, edges: Sequence[float]) -> None:
    """Arrows from the last point of an attractor at the edge of hysteresis to the next settled."""
    low, high = _rows(sketch, leg)
    settled = np.flatnonzero([outcome not in (None, Outcome.UNSETTLED) for outcome in leg.outcomes])
    for before, after in pairwise(settled):
        if leg.values[before] not in edges or alike(model, leg.points[before], leg.points[after]):
            continue
        for row in (high,) if sketch.output == PERIOD else (low, high):
            if not math.isnan(row[before] + row[after]):
                ends, colour = [before, after], parts.LEGS[leg.name]
                arrow = parts.curve(leg.values[ends], row[ends], LEGS[leg.name][0], colour)
                head = {"symbol": "arrow", "angleref": "previous", "size": [0, 11]}
                arrow |= {"mode": "lines+markers", "marker": head | {"opacity": 1}}
                sketch.add(
                    arrow | {"showlegend": False, "hoverinfo": "skip", "hovertemplate": None}
                )
