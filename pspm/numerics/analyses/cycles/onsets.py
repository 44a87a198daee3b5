"""Whether a Hopf point is sub- or supercritical, judged by where its branch of cycles goes."""

from collections.abc import Sequence
from dataclasses import replace

from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.branch_results import HopfPoint
from .folds import distance
from .options import DETECTION
from .results import CycleBranch, Onset


def onset_of(
    axis: Axis, points: Sequence[HopfPoint], point: HopfPoint, branches: Sequence[CycleBranch]
) -> Onset:
    """How cycles begin at one of the Hopf `points`; undecided if no branch ends there."""
    onset = Onset(point.value, point.period, "undecided", None, None)
    ends = [(end.kind, end.value) for branch in branches for end in branch.ends]
    if ("hopf", point.value) not in ends:
        return onset
    index, at_far_end = divmod(ends.index(("hopf", point.value)), 2)
    order = -1 if at_far_end else 1  # in which the branch leads away from the point
    branch, onset, ripple = branches[index], replace(onset, branch=index), DETECTION.value_ripple
    side = 1 if point.stable_above else -1
    first, end = branch.cycles[::order][0].value, branch.ends[::order][1].value

    def inside(value: float, origin: float = point.value) -> float:
        return side * distance(axis, origin, value)  # positive where the equilibrium is stable

    # A fold's value is free of the grid's error. An end's is not, so it counts only if it lies to
    # the same side of the exact Hopf point and of the grid's own.
    turns = [fold.value for fold in branch.folds[::order]]
    if inside(end) * inside(end, first) > 0 and abs(inside(end, first)) > ripple:
        turns.append(end)
    if turns and abs(inside(turns[0])) > ripple:
        onset = replace(onset, kind="subcritical" if inside(turns[0]) > 0 else "supercritical")
    furthest = max(turns, key=inside, default=point.value)
    if inside(furthest) <= ripple:
        return onset
    # The stable side ends at the next Hopf point.
    beyond = [each.value for each in points if side * (each.value - point.value) > 0]
    return replace(onset, reach=min([furthest, *beyond], key=lambda value: side * value))
