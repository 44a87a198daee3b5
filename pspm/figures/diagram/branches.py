"""Branches of cycles on a diagram: solid where stable, dashed where not, with special points."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pspm.figures import text, theme
from pspm.figures.diagram import parts
from pspm.figures.diagram.parts import PERIOD, Sketch
from pspm.figures.theme import Figure
from pspm.numerics.analyses.alternatives import Name
from pspm.numerics.analyses.branch_results import HopfPoint
from pspm.numerics.analyses.cycles.results import Cycle, CycleBranch, CycleBranches, Onset
from pspm.numerics.core import Floats
from pspm.numerics.core.communities import has_consumers

SPECIAL = {
    "fold": ("Fold of cycles", "diamond"),
    "period-doubling": ("Period doubling", "triangle-up"),
    "torus": ("Torus point", "hexagram"),
    "invasion": ("Invasion of a cycle", "star"),
}
YEARLY_SPECIAL = {"fold": "Fold of yearly orbits", "invasion": "Invasion threshold"}
#: The name, dash and width of a line of cycles, by their stability.
STROKES = {
    "stable": ("Stable cycle", "solid", 1.8),
    "unstable": ("Unstable cycle", parts.DASH, 1.5),
    "undecided": ("Cycle of undecided stability", parts.DOTS, 1.5),
}
YEARLY = {
    "stable": "Stable yearly orbit",
    "unstable": "Unstable yearly orbit",
    "undecided": "Yearly orbit of undecided stability",
}
UNFINISHED = ("stuck", "limit")
#: The ends that nothing else in a diagram accounts for.
MARKED_ENDS = dict.fromkeys(UNFINISHED, "Branch stops") | {
    "border-collision": "Border collision",
    "starvation": "Cycles fade away",
}
#: Two searches locate one Hopf point much more closely than this.
SAME_HOPF = 1e-6


def onset_at(cycles: CycleBranches | None, point: HopfPoint) -> Onset | None:
    """What the continuation made of a Hopf point."""
    onsets = cycles.onsets if cycles is not None else ()
    return next((o for o in onsets if math.isclose(o.value, point.value, rel_tol=SAME_HOPF)), None)


def name_of(cycle: Cycle) -> str:
    """Its kind and stability."""
    return YEARLY[cycle.stability] if cycle.seasons == 1 else STROKES[cycle.stability][0]


def special_name(kind: str, cycle: Cycle) -> str:
    """That of a special point at this cycle."""
    return YEARLY_SPECIAL.get(kind, SPECIAL[kind][0]) if cycle.seasons == 1 else SPECIAL[kind][0]


def pick_of(cycle: Cycle, value: float | None = None) -> parts.Pick:
    """Seasonal orbits share their periods, so they are told apart by their species."""
    name = Name(cycle.present) if cycle.seasons else None
    return parts.Pick("cycle", cycle.value if value is None else value, cycle.period, name)


def heights_of(cycle: Cycle, output: str, census: bool) -> Floats:
    """Where a diagram draws it: at its extremes, at its censuses, or at its period."""
    if output == PERIOD:
        return np.array([cycle.period])
    return cycle.census(output) if census and cycle.seasons else np.array(cycle.extent(output))


def add_cycles(sketch: Sketch, cycles: CycleBranches) -> None:
    """Draw each branch as a line for each of its heights."""
    for branch in cycles:
        # Without consumers and unstable, an orbit is never seen, and would only dwarf the rest.
        is_empty = branch.cycles[0].seasons and not has_consumers(cycles.model, branch.present)
        rows = np.array([heights_of(each, sketch.output, sketch.census) for each in branch.cycles])
        for row in rows.T:
            before = len(sketch.levels)
            _add_row(sketch, branch, row, theme.MUTED if is_empty else None)
            if is_empty:
                sketch.levels[before:] = [np.where(branch.stable, row, np.minimum(row, 0.0))]


def lone_branch(branch: CycleBranch) -> Figure:
    """The period along one branch. It has no model, and so no units."""
    sketch, axis = Sketch(PERIOD), branch.axis
    _add_row(sketch, branch, branch.periods)
    across = theme.fixed_axis(text.escape(axis.name), axis.low, axis.high, axis.log)
    return theme.figure(sketch.traces, xaxis=across, yaxis=theme.axis("Period"), showlegend=True)


def _add_row(sketch: Sketch, branch: CycleBranch, row: Floats, grey: str | None = None) -> None:
    picks, values, first = list(map(pick_of, branch.cycles)), branch.values, branch.cycles[0]
    own = grey or (parts.EQUILIBRIUM if first.seasons == 1 else parts.CYCLE)
    for stability, part in _segments(branch):
        name, *style = STROKES[stability]
        rank = 3 if stability == "stable" else 4
        name = YEARLY[stability] if first.seasons == 1 else name
        name = f"No consumers, {stability}" if grey and not sketch.communities else name
        trace = parts.curve(values[part], row[part], name, own, *style, legendrank=rank)
        if (
            sketch.communities and first.seasons != 1
        ):  # colour says who is present, so beads say that it is a cycle
            trace |= {"mode": "lines+markers", "marker": {"size": 3.5}}
            trace["line"]["width"] = 1.0
        sketch.add_curve(trace, branch.present, picks[part])
    colour = theme.INK if sketch.communities or first.seasons else parts.CYCLE
    for kind, (_, symbol) in SPECIAL.items():
        name = special_name(kind, first)
        if at := [point.index for point in branch.special if point.kind == kind]:
            x = [point.value for point in branch.special if point.kind == kind]
            trace = parts.landmark(x, row[at], name, colour, symbol, legendrank=5)
            sketch.add(trace, [picks[index] for index in at])
    for end, index in zip(branch.ends, (0, -1), strict=True):
        if name := MARKED_ENDS.get(end.kind, ""):
            symbol = "x" if end.kind in UNFINISHED else "hourglass"
            trace = parts.marks([values[index]], [row[index]], name, theme.MUTED, symbol, 9)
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
