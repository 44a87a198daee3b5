"""Branches of cycles on a diagram: solid where stable, dashed where not, with special points."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pspm.figures import text, theme
from pspm.figures.diagram import parts
from pspm.figures.diagram.parts import PERIOD, Sketch
from pspm.figures.theme import Figure
from pspm.numerics.cycles.results import CycleBranch, CycleBranches, Onset
from pspm.numerics.dynamics.series import Floats
from pspm.numerics.maps import HopfPoint

SPECIAL = {
    "fold": ("Fold of cycles", "diamond"),
    "period-doubling": ("Period doubling", "triangle-up"),
    "torus": ("Torus point", "hexagram"),
}
#: The ends beyond which more of a branch may exist.
UNFINISHED = ("stuck", "limit")
#: Two searches locate one Hopf point much more closely than this.
SAME_HOPF = 1e-6


def onset_at(cycles: CycleBranches | None, point: HopfPoint) -> Onset | None:
    """What the continuation made of a Hopf point."""
    onsets = cycles.onsets if cycles is not None else ()
    return next((o for o in onsets if math.isclose(o.value, point.value, rel_tol=SAME_HOPF)), None)


def add_cycles(sketch: Sketch, cycles: CycleBranches) -> None:
    """Draw the least and the greatest value of each cycle, or its period."""
    for branch in cycles:
        rows = [branch.periods] if sketch.output == PERIOD else branch.extents(sketch.output).T
        for row in rows:
            _add_row(sketch, branch, row)


def lone_branch(branch: CycleBranch) -> Figure:
    """The period along one branch. Apart from its model, it knows no units."""
    sketch, axis = Sketch(PERIOD), branch.axis
    _add_row(sketch, branch, branch.periods)
    across = theme.fixed_axis(text.escape(axis.name), axis.low, axis.high, axis.log)
    return theme.figure(sketch.traces, xaxis=across, yaxis=theme.axis("Period"), showlegend=True)


def _add_row(sketch: Sketch, branch: CycleBranch, row: Floats) -> None:
    picks = [parts.Pick("cycle", each.value, each.period) for each in branch.cycles]
    values = branch.values
    for stable, part in _stretches(branch):
        name = "Stable cycle" if stable else "Unstable cycle"
        style = ("solid", 1.8) if stable else (parts.DASH, 1.5)
        trace = parts.curve(
            values[part], row[part], name, parts.CYCLE, *style, legendrank=4 - stable
        )
        sketch.add(trace, picks[part])
    for kind, (name, symbol) in SPECIAL.items():
        if at := [point.index for point in branch.special if point.kind == kind]:
            x = [point.value for point in branch.special if point.kind == kind]
            trace = parts.landmark(x, row[at], name, parts.CYCLE, symbol, legendrank=5)
            sketch.add(trace, [picks[index] for index in at])
    for end, index in zip(branch.ends, (0, -1), strict=True):
        if end.kind in UNFINISHED:
            trace = parts.marks([values[index]], [row[index]], "Branch stops", theme.MUTED, "x", 9)
            sketch.add(trace | {"legendrank": 6}, [picks[index]])


def _stretches(branch: CycleBranch) -> Iterator[tuple[bool, slice]]:
    """Runs of cycles of one stability. Neighbours share the cycle nearest to the change."""
    stable, special = branch.stable, {point.index for point in branch.special}
    first = 0
    for before in np.flatnonzero(stable[1:] != stable[:-1]).tolist():
        shared = before + 1 if before + 1 in special or stable[before + 1] else before
        shared = before if before in special else shared
        yield bool(stable[before]), slice(first, shared + 1)
        first = shared
    yield bool(stable[-1]), slice(first, None)
