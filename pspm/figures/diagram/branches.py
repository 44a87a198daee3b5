"""Branches of cycles on a diagram: solid where stable, dashed where not, with special points."""

import math
from collections.abc import Iterator
from itertools import pairwise

from pspm.figures import text, theme
from pspm.figures.diagram import parts
from pspm.figures.diagram.parts import PERIOD, Sketch
from pspm.figures.theme import Figure
from pspm.numerics.analyses.branch_results import HopfPoint
from pspm.numerics.analyses.cycles.results import CycleBranch, CycleBranches, Onset
from pspm.numerics.core import Floats

SPECIAL = {
    "fold": ("Fold of cycles", "diamond"),
    "period-doubling": ("Period doubling", "triangle-up"),
    "torus": ("Torus point", "hexagram"),
    "invasion": ("Invasion of a cycle", "star"),
}
#: The name, dash and width of a line of cycles, by their stability.
STROKES = {
    "stable": ("Stable cycle", "solid", 1.8),
    "unstable": ("Unstable cycle", parts.DASH, 1.5),
    "undecided": ("Cycle of undecided stability", parts.DOTS, 1.5),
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
    """The period along one branch. It has no model, and so no units."""
    sketch, axis = Sketch(PERIOD), branch.axis
    _add_row(sketch, branch, branch.periods)
    across = theme.fixed_axis(text.escape(axis.name), axis.low, axis.high, axis.log)
    return theme.figure(sketch.traces, xaxis=across, yaxis=theme.axis("Period"), showlegend=True)


def _add_row(sketch: Sketch, branch: CycleBranch, row: Floats) -> None:
    picks = [parts.Pick("cycle", each.value, each.period) for each in branch.cycles]
    values = branch.values
    for stability, part in _segments(branch):
        name, *style = STROKES[stability]
        rank = 3 if stability == "stable" else 4
        trace = parts.curve(values[part], row[part], name, parts.CYCLE, *style, legendrank=rank)
        if sketch.communities:  # colour says who is present, so beads say that it is a cycle
            trace |= {"mode": "lines+markers", "marker": {"size": 3.5}}
            trace["line"]["width"] = 1.0
        sketch.add_curve(trace, branch.present, picks[part])
    colour = theme.INK if sketch.communities else parts.CYCLE
    for kind, (name, symbol) in SPECIAL.items():
        if at := [point.index for point in branch.special if point.kind == kind]:
            x = [point.value for point in branch.special if point.kind == kind]
            trace = parts.landmark(x, row[at], name, colour, symbol, legendrank=5)
            sketch.add(trace, [picks[index] for index in at])
    for end, index in zip(branch.ends, (0, -1), strict=True):
        if end.kind in UNFINISHED:
            trace = parts.marks([values[index]], [row[index]], "Branch stops", theme.MUTED, "x", 9)
            sketch.add(trace | {"legendrank": 6}, [picks[index]])


def _segments(branch: CycleBranch) -> Iterator[tuple[str, slice]]:
    """Runs of cycles of one stability. Neighbours share the cycle nearest to the change."""
    kinds, special = [each.stability for each in branch.cycles], {p.index for p in branch.special}
    first = 0
    for before, (one, other) in enumerate(pairwise(kinds)):
        if one != other:
            onward = before not in special and (before + 1 in special or other == "stable")
            yield one, slice(first, before + onward + 1)
            first = before + onward
    yield kinds[-1], slice(first, None)
