"""Judge a Hopf point by where its branch goes, and how far."""

from collections.abc import Sequence
from dataclasses import replace

from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.cycles.folds import RIPPLE, distance
from pspm.numerics.analyses.cycles.results import CycleBranch, Onset
from pspm.numerics.analyses.maps.hopf import HopfPoint


def onset_of(
    axis: Axis, points: Sequence[HopfPoint], point: HopfPoint, branches: Sequence[CycleBranch]
) -> Onset:
    """How cycles begin at one of the Hopf `points`; undecided if no branch ends there."""
    unknown = Onset(point.value, point.period, "undecided", None, None)
    for index, branch in enumerate(branches):
        for end, order in zip(branch.ends, (1, -1), strict=True):
            if end.kind == "hopf" and end.value == point.value:
                return _judged(axis, points, point, branch, order, replace(unknown, branch=index))
    return unknown


def _judged(
    axis: Axis,
    points: Sequence[HopfPoint],
    point: HopfPoint,
    branch: CycleBranch,
    order: int,
    onset: Onset,
) -> Onset:
    """`order` is 1 if the branch begins at the point, and -1 if it ends there."""
    side = 1 if point.stable_above else -1
    first, end = branch.cycles[::order][0].value, branch.ends[::order][1].value

    def inside(value: float, origin: float = point.value) -> float:
        return side * distance(axis, origin, value)

    # A fold's value is free of the grid's error. An end's is not, so it counts only if it lies to
    # the same side of the exact Hopf point and of the grid's own.
    turns = [fold.value for fold in branch.folds[::order]]
    if inside(end) * inside(end, first) > 0 and abs(inside(end, first)) > RIPPLE:
        turns.append(end)
    if turns and abs(inside(turns[0])) > RIPPLE:
        onset = replace(onset, kind="subcritical" if inside(turns[0]) > 0 else "supercritical")
    furthest = max(turns, key=inside, default=point.value)
    if inside(furthest) <= RIPPLE:
        return onset
    # The stable side ends at the next Hopf point.
    beyond = [each.value for each in points if side * (each.value - point.value) > 0]
    return replace(onset, reach=min([furthest, *beyond], key=lambda value: side * value))
