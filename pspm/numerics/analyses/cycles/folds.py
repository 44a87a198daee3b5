"""Folds of a branch of cycles, told apart from the turns that discretisation error makes."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pspm.numerics.analyses.axis import Axis
from pspm.numerics.core.run import ORDER
from pspm.numerics.methods.continuation import PLACE
from pspm.numerics.methods.step_control import richardson_error
from .options import DETECTION
from .shooting import CyclePoint, Points


class Fold(NamedTuple):
    """The branch point nearest to a fold, and the best estimate of the fold's value."""

    point: CyclePoint
    value: float


def distance(axis: Axis, one: float, other: float) -> float:
    """The signed distance from one value of the parameter to another, relative to their size."""
    least = 0.0 if axis.log else DETECTION.smallest_scale * (axis.high - axis.low)
    return (other - one) / max(abs(one), abs(other), least)


def find_folds(
    points: Points,
    values_at_half_time_step: Callable[[Points], list[float | None]],
    precise: bool,
    exact_ends: Sequence[float | None],
) -> tuple[list[CyclePoint], list[Fold]]:
    """The points, with one added at each fold, and the folds.

    Args:
        values_at_half_time_step: Gives the parameter's value at several points, where found.
        precise: Whether even a plain fold gets its value from half the time step.
        exact_ends: The true value at either end, where that is a known Hopf point.
    """
    if len(points) < 3:
        return list(points), []
    axis, rising = points[0].problem.axis, np.diff([each.place for each in points]) > 0
    turns = [0, *(np.flatnonzero(rising[1:] != rising[:-1]) + 1).tolist(), len(points) - 1]

    def gap(one: int, other: int) -> float:
        return distance(axis, points[one].value, points[other].value)

    turns = _pruned(turns, gap, lambda one, other: abs(gap(one, other)) > DETECTION.value_ripple)
    tips = {index: _tip(*points[index - 1 : index + 2]) for index in turns[1:-1]}
    ends = zip((0, len(points) - 1), exact_ends, strict=True)
    exact = {index: value for index, value in ends if value is not None}
    finer: dict[int, float | None] = dict(exact)

    def finer_values(*indices: int) -> list[float | None]:
        new = [index for index in indices if index not in finer]
        found = values_at_half_time_step([tips[i][0] if i in tips else points[i] for i in new])
        finer.update(zip(new, found, strict=True))
        return [finer[index] for index in indices]

    def is_real(one: int, other: int) -> bool:
        if not all(_passes_one(points, index) for index in (one, other) if index in tips):
            return False
        if abs(coarse := gap(one, other)) > DETECTION.plain_fold:
            return True
        first, second = finer_values(one, other)
        if first is None or second is None:
            return False
        fine = distance(axis, first, second)
        # The smallest cycles are the least accurate, so measure from the Hopf point itself as well.
        rough = distance(axis, *(exact.get(index, points[index].value) for index in (one, other)))
        agrees = any(abs(fine - d) < DETECTION.fold_agreement * abs(d) for d in (coarse, rough))
        return agrees and fine * coarse > 0 and abs(fine) > DETECTION.value_ripple

    turns = _pruned(turns, gap, is_real)
    if precise:
        finer_values(*turns[1:-1])
    refined, folds = list(points), []
    for index in reversed(turns[1:-1]):
        tip, position = tips[index]
        if tip is not points[index]:
            refined.insert(index + position, tip)
        value = finer.get(index)
        folds.append(Fold(tip, tip.value if value is None else _extrapolated(tip, value)))
    return refined, folds[::-1]


def _passes_one(points: Points, index: int) -> bool:
    """Whether a real multiplier crosses 1 about here, as one does at every true fold."""
    around = [each.linearisation.multipliers for each in points[max(index - 2, 0) : index + 3]]
    reals = [each.real[each.imag == 0] for each in around]
    crosses = len({np.sum(each > 1) % 2 for each in reals}) > 1
    return crosses or any(np.any(np.abs(each - 1) < DETECTION.near_one) for each in reals)


def _extrapolated(point: CyclePoint, finer: float) -> float:
    """Richardson's extrapolation to a time step of 0, from a point's value and that at half."""
    axis = point.problem.axis
    return min(max(finer + richardson_error(finer - point.value, 2, ORDER), axis.low), axis.high)


def _pruned(
    turns: list[int], gap: Callable[[int, int], float], is_real: Callable[[int, int], bool]
) -> list[int]:
    """Remove pairs of neighbouring turns that are not real, closest first. The two ends stay."""
    while len(turns) > 2:
        pairs = sorted(pairwise(turns), key=lambda pair: abs(gap(*pair)))
        false = next((pair for pair in pairs if not is_real(*pair)), None)
        if false is None:
            break
        turns = [turns[0], *(index for index in turns[1:-1] if index not in false), turns[-1]]
    return turns


def _tip(before: CyclePoint, here: CyclePoint, after: CyclePoint) -> tuple[CyclePoint, int]:
    """The point at the vertex of a parabola through three, and 1 if it is after the middle one."""
    if not (here.step and after.step):
        return here, 0
    slopes = (here.place - before.place) / here.step, (after.place - here.place) / after.step
    offset = 0.5 * (slopes[0] / (slopes[0] - slopes[1]) * (here.step + after.step) - here.step)
    same_grid = after.problem.period_map is here.problem.period_map
    tangent = after.tangent if offset > 0 and same_grid else here.tangent
    found = here.correct(here.coords + offset * tangent, tangent)
    if found and 0 <= (place := found[0][PLACE]) <= 1 and (place - here.place) * slopes[0] > 0:
        return here.problem.point(found[0], tangent, abs(offset)), int(offset > 0)
    return here, 0
