"""Where a branch turns back, told apart from the ripple that the grid leaves on it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.cycles.shooting import PLACE
from pspm.numerics.analyses.cycles.station import Station, at_half_step
from pspm.numerics.core.run import ORDER

# How far the parameter runs back between two turns, relative to its value.
RIPPLE = 2e-4  # less than this is never a fold
PLAIN = 1e-2  # more than this is one, if a multiplier passes through 1 there
AGREEMENT = 0.5  # in between, half the step must give the same distance to within this share
PASSING = 0.15  # a real multiplier this near to 1 may be passing through it
SMALLEST_SCALE = 1e-2  # of the axis; stands in for a value near zero


class Fold(NamedTuple):
    """The station nearest to a fold, and the best estimate of the fold's value."""

    station: Station
    value: float


def distance(axis: Axis, one: float, other: float) -> float:
    """From one value of the parameter to another, relative to their size."""
    least = 0.0 if axis.log else SMALLEST_SCALE * (axis.high - axis.low)
    return (other - one) / max(abs(one), abs(other), least)


def find_folds(
    stations: Sequence[Station],
    at_half_steps: Callable[[Sequence[Station]], list[float | None]],
    precise: bool,
    exact_ends: Sequence[float | None],
) -> tuple[list[Station], list[Fold]]:
    """The stations, with one added at each fold, and the folds.

    Args:
        at_half_steps: Gives the `value_at_half_step` of several stations.
        precise: Whether even a plain fold gets its value from half the step.
        exact_ends: The true value at either end, where that is a known Hopf point.
    """
    if len(stations) < 3:
        return list(stations), []
    axis, rising = stations[0].problem.axis, np.diff([each.place for each in stations]) > 0
    turns = [0, *(np.flatnonzero(rising[1:] != rising[:-1]) + 1).tolist(), len(stations) - 1]

    def gap(one: int, other: int) -> float:
        return distance(axis, stations[one].value, stations[other].value)

    turns = _pruned(turns, gap, lambda one, other: abs(gap(one, other)) > RIPPLE)
    tips = {index: _tip(*stations[index - 1 : index + 2]) for index in turns[1:-1]}
    ends = zip((0, len(stations) - 1), exact_ends, strict=True)
    exact = {index: value for index, value in ends if value is not None}
    finer: dict[int, float | None] = dict(exact)

    def finer_values(*indices: int) -> list[float | None]:
        new = [index for index in indices if index not in finer]
        found = at_half_steps([tips[i][0] if i in tips else stations[i] for i in new])
        finer.update(zip(new, found, strict=True))
        return [finer[index] for index in indices]

    def is_real(one: int, other: int) -> bool:
        if not all(_passes_one(stations, index) for index in (one, other) if index in tips):
            return False
        if abs(coarse := gap(one, other)) > PLAIN:
            return True
        first, second = finer_values(one, other)
        if first is None or second is None:
            return False
        fine = distance(axis, first, second)
        # The smallest cycles are the least accurate, so measure from the Hopf point itself as well.
        rough = distance(axis, *(exact.get(index, stations[index].value) for index in (one, other)))
        return (
            fine * coarse > 0
            and abs(fine) > RIPPLE
            and any(abs(fine - each) < AGREEMENT * abs(each) for each in (coarse, rough))
        )

    turns = _pruned(turns, gap, is_real)
    if precise:
        finer_values(*turns[1:-1])
    refined, folds = list(stations), []
    for index in reversed(turns[1:-1]):
        tip, position = tips[index]
        if tip is not stations[index]:
            refined.insert(index + position, tip)
        value = finer.get(index)
        folds.append(Fold(tip, tip.value if value is None else _extrapolated(tip, value)))
    return refined, folds[::-1]


def _passes_one(stations: Sequence[Station], index: int) -> bool:
    """Whether a real multiplier crosses 1 about here, as one does at every true fold."""
    around = [each.linearisation.multipliers for each in stations[max(index - 2, 0) : index + 3]]
    reals = [each.real[each.imag == 0] for each in around]
    crosses = len({np.sum(each > 1) % 2 for each in reals}) > 1
    return crosses or any(np.any(np.abs(each - 1) < PASSING) for each in reals)


def _extrapolated(station: Station, finer: float) -> float:
    """A value at no step at all, from the station's and that at half its step (Richardson)."""
    axis = station.problem.axis
    return min(max(finer + (finer - station.value) / (2**ORDER - 1), axis.low), axis.high)


def _pruned(
    turns: list[int], gap: Callable[[int, int], float], is_real: Callable[[int, int], bool]
) -> list[int]:
    """Cancel false neighbouring turns against each other, closest first. The two ends stay."""
    while len(turns) > 2:
        pairs = sorted(pairwise(turns), key=lambda pair: abs(gap(*pair)))
        false = next((pair for pair in pairs if not is_real(*pair)), None)
        if false is None:
            break
        turns = [turns[0], *(index for index in turns[1:-1] if index not in false), turns[-1]]
    return turns


def _tip(before: Station, here: Station, after: Station) -> tuple[Station, int]:
    """The station at the tip of a parabola through three, and 1 if it is after the middle one."""
    if not (here.stride and after.stride):
        return here, 0
    slopes = (here.place - before.place) / here.stride, (after.place - here.place) / after.stride
    offset = 0.5 * (
        slopes[0] / (slopes[0] - slopes[1]) * (here.stride + after.stride) - here.stride
    )
    same_grid = after.problem.shooter is here.problem.shooter
    heading = after.heading if offset > 0 and same_grid else here.heading
    found = here.correct(here.point + offset * heading, heading)
    if (
        found is None
        or (found[0][PLACE] - here.place) * slopes[0] <= 0
        or not 0 <= found[0][PLACE] <= 1
    ):
        return here, 0
    return replace(Station.at(here.problem, found[0], heading), stride=abs(offset)), int(offset > 0)


def value_at_half_step(station: Station) -> float | None:
    """Where the same cycle lies on a grid twice as fine, if it is found there."""
    moved = at_half_step(station)
    return None if moved is None else float(station.problem.axis.values(moved[1][PLACE]))
