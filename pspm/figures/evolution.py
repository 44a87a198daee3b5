"""The invasibility plot, the selection gradient, and strategies against another parameter."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from pspm.figures import text, theme
from pspm.figures.region_map import axes_name, coded_cells, parameter_axis, swatch
from pspm.figures.theme import Figure, Trace
from pspm.models import Model
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.evolution.branches import StrategyBranches
from pspm.numerics.analyses.evolution.invasibility import Invasibility, Pair
from pspm.numerics.analyses.evolution.results import KINDS, Gradient, SingularStrategies
from pspm.numerics.core.result import draw

#: The colour and the symbol of each kind of strategy. Those that attract are filled.
_MARKS = {
    "css": (theme.STABLE, "circle"),
    "branching": (theme.SPECIES[0], "diamond"),
    "repeller": (theme.MUTED, "circle-open"),
    "garden-of-eden": (theme.RESOURCE, "square-open"),
    "undecided": (theme.SPECIES[3], "x"),
}
_ENDS = {"range": "End of the range", "extinct": "Extinction", "jump": "The resident jumps"}
_PAIRS = {
    Pair.FAILS: ("Mutant dies out", theme.PAPER),
    Pair.INVADES: ("Mutant invades", theme.STABLE_ESCAPE_FILL),
    Pair.COEXIST: ("Invades, and they coexist", theme.ALTERNATIVES_FILLS[0]),
    Pair.NO_RESIDENT: ("No resident", theme.NO_CONSUMERS_FILL),
    Pair.IMPOSSIBLE: ("Impossible values", theme.IMPOSSIBLE_FILL),
    Pair.UNDECIDED: ("Undecided", theme.UNDECIDED_FILL),
    Pair.NEUTRAL: ("Neutral", theme.NEUTRAL_FILL),
}
UNSTABLE = "Resident unstable"
#: A gradient is drawn up to this many times its median size, since it may grow without bound.
_STEEPEST = 8.0


def _strategies(found: SingularStrategies, on_diagonal: bool) -> list[Trace]:
    traces = []
    for kind, (colour, symbol) in _MARKS.items():
        if x := [each.value for each in found if each.kind == kind]:
            y, name = x if on_diagonal else [0] * len(x), KINDS[kind][0]  # type: ignore[index]
            traces.append(theme.points(x, y, name, colour, symbol, 12))
    return traces


def _unstable(gradient: Gradient) -> tuple[list[dict[str, Any]], list[Trace]]:
    """A veil over the residents whose equilibrium is unstable, and its entry in the legend."""
    runs = (rows for state, rows in gradient.runs(gradient.states) if state == "unstable")
    look = {"fillcolor": theme.UNSTABLE_FILL, "opacity": 0.55, "line": {"width": 0}}
    veils = [
        {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "name": UNSTABLE, **look}
        | {"x0": float(gradient.values[rows[0]]), "x1": float(gradient.values[rows[-1]])}
        for rows in runs
    ]
    return veils, [swatch(UNSTABLE, theme.UNSTABLE_FILL)] * bool(veils)


def _trait_axis(model: Model, axis: Axis, whose: str) -> dict[str, Any]:
    title = f"{whose}’s {text.parameter_title(model.parameters[axis.name], room=0)}"
    return theme.fixed_axis(title, axis.low, axis.high, axis.log, showgrid=False, mirror=True)


def pairwise_plot(found: Invasibility) -> Figure:
    """The resident across, and the mutant up."""
    values, (veils, key) = found.cell_values, _unstable(found.strategies.gradient)
    data = [
        coded_cells(values, values, found.cells, list(_PAIRS.values())),
        *(swatch(*_PAIRS[pair]) for pair in Pair if np.any(found.cells == pair)),
        *key,
        theme.line(values[[0, -1]], values[[0, -1]], "", theme.INK, width=1.2, showlegend=False)
        | {"hoverinfo": "skip", "hovertemplate": None},
        *_strategies(found.strategies, True),
    ]
    return theme.figure(
        data,
        xaxis=_trait_axis(found.model, found.axis, "Resident"),
        yaxis=_trait_axis(found.model, found.axis, "Mutant"),
        shapes=veils,
        showlegend=True,
        margin=theme.margin(66, 14),
        meta={"axes": axes_name(found.axis.name, found.axis.name)},
    )


draw.register(Invasibility, lambda found: theme.with_hover_text(pairwise_plot(found)))


@draw.register(Gradient)
def _gradient(found: Gradient, marks: Sequence[Trace] = ()) -> Figure:
    model, own, (veils, key) = (
        found.model,
        found.model.parameters[found.axis.name],
        _unstable(found),
    )
    if not len(known := found.gradient[np.isfinite(found.gradient)]):
        return theme.message("There is no resident in this range.")
    most = _STEEPEST * float(np.median(np.abs(known)))
    low, high = max(known.min(initial=0), -most), min(known.max(initial=0), most)
    room = 0.08 * (high - low) or 1.0
    line = theme.line(found.values, found.gradient, "Gradient", theme.INK, showlegend=False)
    per = " ".join(filter(None, (model.labels.time_unit, own.unit)))
    title = text.titled("selection gradient", text.per("", per))
    return theme.figure(
        [line, *key, *marks],
        xaxis=_trait_axis(model, found.axis, "Resident"),
        yaxis=theme.fixed_axis(
            title, low - room, high + room, zeroline=True, zerolinecolor=theme.MUTED
        ),
        shapes=[each | {"layer": "below"} for each in veils],
        showlegend=True,
    )


@draw.register(SingularStrategies)
def gradient_plot(found: SingularStrategies) -> Figure:
    """Selection raises the trait where the line is above 0."""
    return _gradient(found.gradient, _strategies(found, False))


def _columns(points: Sequence[tuple[float, float]]) -> tuple[list[float], list[float]]:
    return [x for x, _ in points], [y for _, y in points]


@draw.register(StrategyBranches)
def branches_plot(found: StrategyBranches) -> Figure:
    """Lines join the stops at neighbouring values wherever there are as many at both."""
    columns = list(zip(found.values, found.stops, strict=True))
    joins = [
        point
        for (x, left), (to_x, right) in pairwise(columns)
        if [a.kind in _MARKS for a in left] == [b.kind in _MARKS for b in right]
        for a, b in zip(left, right, strict=True)
        for point in ((x, a.value), (to_x, b.value), (np.nan, np.nan))
    ]
    unseen = {"showlegend": False, "hoverinfo": "skip", "hovertemplate": None}
    data = [theme.line(*_columns(joins), "", theme.FAINT) | unseen]
    stops = [(x, stop) for x, own in columns for stop in own]
    if unstable := [(x, stop.value) for x, stop in stops if stop.state == "unstable"]:
        data.append(theme.points(*_columns(unstable), UNSTABLE, theme.UNSTABLE_FILL, "square", 17))
    for kind in dict.fromkeys(stop.kind for _, stop in stops):
        where = _columns([(x, stop.value) for x, stop in stops if stop.kind == kind])
        name = KINDS[kind][0] if kind in KINDS else _ENDS.get(kind, "Last possible value")
        look = _MARKS.get(kind, (theme.UNSTABLE if kind == "extinct" else theme.MUTED, "cross"))
        data.append(theme.points(*where, name, *look, cliponaxis=False))
    return theme.figure(
        data,
        xaxis=parameter_axis(found.axis, found.model),
        yaxis=parameter_axis(found.trait, found.model, "y"),
        annotations=[] if stops else [theme.note("Selection stops nowhere in this range.")],
        showlegend=True,
    )
