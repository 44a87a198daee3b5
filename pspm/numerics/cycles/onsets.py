"""Judge a Hopf point by where its branch goes, and how far."""

from collections.abc import Sequence
from dataclasses import replace

from pspm.numerics.cycles.folds import RIPPLE, distance
from pspm.numerics.cycles.results import CycleBranch, Onset
from pspm.numerics.maps import Axis, HopfPoint


def onset_of(
    axis: Axis, points: Sequence[HopfPoint], point: HopfPoint, branches: Sequence[CycleBranch]
) -> Onset:
    """How cycles begin at one of the Hopf `points`; undecided if no branch ends there."""
    unknown = Onset(point.value, point.period, "undecided", None, None)
    for index, branch in enumerate(branches):
        for end, order in zip(branch.ends, (1, -1), strict=True):
            if end.kind == "hopf" and end.value == point.value:
                turns = [fold.value for fold in branch.folds[::order]]
                turns.append(branch.ends[::order][1].value)
                return _judged(axis, points, point, turns, replace(unknown, branch=index))
    return unknown


def _judged(
    axis: Axis, points: Sequence[HopfPoint], point: HopfPoint, turns: Sequence[float], onset: Onset
) -> Onset:
    """`turns` are the values at which the branch folds and ends."""
    side = 1 if point.stable_above else -1
    setting_out = side * distance(axis, point.value, turns[0])
    if abs(setting_out) > RIPPLE:
        onset = replace(onset, kind="subcritical" if setting_out > 0 else "supercritical")
    furthest = max(turns, key=lambda value: side * value)
    if side * distance(axis, point.value, furthest) <= RIPPLE:
        return onset
    # The stable side ends at the next Hopf point.
    beyond = [each.value for each in points if side * (each.value - point.value) > 0]
    return replace(onset, reach=min([furthest, *beyond], key=lambda value: side * value))
