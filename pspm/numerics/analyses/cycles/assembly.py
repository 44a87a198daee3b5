"""From branch points to a branch: each cycle's stability, and the bifurcations that change it.

Discretisation error puts a ripple of a few per cent on the multipliers, so stability is judged over
segments of the branch and not from each point alone.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Literal

import numpy as np

from pspm.numerics.core import Complexes, Flags, Floats
from .doubling import at_crossing
from .folds import Fold
from .options import DETECTION
from .results import Cycle, CycleBranch, End, SpecialPoint
from .shooting import CyclePoint, Points

_STEEP = 50.0  # stands for an infinite log R0, as where nobody matures


def assemble(
    points: Points, folds: list[Fold], ends: tuple[End, End], starts_unstable: bool | None
) -> CycleBranch:
    """The branch. `starts_unstable` decides for its first cycles if their multipliers cannot."""
    special = [SpecialPoint("fold", value, at.period, points.index(at)) for at, value in folds]
    multipliers = _trusted_multipliers(points)
    unstable, contradicted = _past_a_fold(multipliers, [p.index for p in special], starts_unstable)
    unsure = np.array([not point.sure for point in points])
    kinds: dict[Literal["period-doubling", "torus"], list[Floats]] = {
        "period-doubling": [-each.real[each.imag == 0] for each in multipliers],
        "torus": [np.abs(each[each.imag != 0]) for each in multipliers],
    }
    escaped = [np.sum(np.abs(each) > 1) for each in multipliers]
    ripple = DETECTION.modulus_ripple
    for kind, moduli in kinds.items():
        largest = np.array([each.max(initial=0.0) for each in moduli])
        outside = _steadily_outside(largest)
        unstable |= outside
        contradicted &= ~outside  # it is unstable either way
        for index in np.flatnonzero(outside[1:] != outside[:-1]).tolist():
            pair = largest[index : index + 2]
            scale = 1.0 if kind == "period-doubling" else pair.min()
            near = pair.max() < DETECTION.max_modulus_ratio * scale
            # Outside the circle, two real multipliers that become a pair cross nothing.
            crossed = escaped[index] != escaped[index + 1] or np.abs(pair - 1).min() < ripple
            # The multiplier check has covered only crossings that change the cycle's stability.
            first = min(each.spectral_radius for each in points[index : index + 2]) < 1
            steady = np.ptp(pair) < ripple or not points[index].has_grid
            if near and crossed and (first or steady) and _is_bracketed(outside, unsure, index):
                value, period, nearest = _crossing(points, index, pair)
                if not points[nearest].has_grid and (exact := at_crossing(points[nearest], kind)):
                    value, period = exact.value, exact.period
                special.append(SpecialPoint(kind, value, period, nearest))
    cycles = tuple(map(cycle_of, points, (~unstable).tolist(), (~unsure & ~contradicted).tolist()))
    special += _invasions(points)
    special.sort(key=lambda each: each.index)
    return CycleBranch(points[0].problem.axis, cycles, tuple(special), ends)


def _is_bracketed(outside: Flags, unsure: Flags, index: int) -> bool:
    """Whether sure points lie on either side of a crossing, with at most one other between."""
    first, last = index - int(unsure[index]), index + 1 + int(unsure[index + 1])
    if first < 0 or last >= len(unsure) or unsure[first] or unsure[last] or last - first > 2:
        return False
    return bool(outside[first] != outside[last])


def _invasions(points: Points) -> Iterator[SpecialPoint]:
    """Where an absent species just replaces itself, by interpolation."""
    for invader in points[0].invasion:
        for index, (one, other) in enumerate(pairwise(points)):
            pair = np.array([one.invasion[invader], other.invasion[invader]])
            if pair.min() <= 0 < pair.max():
                above = bool(pair[1] > 0) == (other.value > one.value)
                at = _crossing(points, index, 1 + pair.clip(-_STEEP, _STEEP))
                yield SpecialPoint("invasion", *at, invader, above)


def _trusted_multipliers(points: Points) -> list[Complexes]:
    """Each point's multipliers, or its neighbour's where only those can be trusted."""
    choices = ((own, *points[max(i - 1, 0) : i + 2]) for i, own in enumerate(points))
    best = (next((each for each in near if each.trusted), near[0]) for near in choices)
    return [each.linearisation.multipliers for each in best]


def _past_a_fold(
    multipliers: Sequence[Complexes], folds: Sequence[int], starts_unstable: bool | None
) -> tuple[Flags, Flags]:
    """Whether a real multiplier exceeds 1, and whether a cycle's own multipliers contradict that.

    The number of real multipliers above 1 changes parity exactly at folds. So the points with none
    near 1 vote on the parity at the start of the branch, and the folds give it everywhere else.
    """
    reals, margin = [each.real[each.imag == 0] for each in multipliers], DETECTION.near_one
    above = np.array([np.sum(each > 1) for each in reals])
    clear = np.flatnonzero([not np.any(np.abs(each - 1) < margin) for each in reals])
    folded = np.searchsorted(folds, np.arange(len(reals)))
    votes = ((above + folded) % 2)[clear if len(clear) else slice(None)]
    at_start = round(float(votes.mean()))
    if not len(clear) and starts_unstable is not None:
        at_start = int(starts_unstable)
    odd = (at_start + folded) % 2 == 1
    largest = np.array([each.max(initial=0.0) for each in reals])
    surely = _steadily_outside(largest / (1 + margin))
    # A fold lies somewhere between two points, so those beside it can be on either side.
    beside = np.isin(np.arange(len(reals)), [index + k for index in folds for k in (0, 1)])
    denied = np.where(odd, largest < 1 - margin, surely & (above < 2))
    return odd | surely, denied & ~beside


def _steadily_outside(moduli: Floats) -> Flags:
    """Where a modulus exceeds 1, ignoring excursions across 1 that the ripple explains: those of
    one point, and those that are two of short, shallow and no larger than the local noise.
    """
    outside, start, ripple = moduli > 1, 0, DETECTION.modulus_ripple
    for _, group in groupby(outside.tolist()):
        end = start + len(list(group))
        if start > 0 and end < len(moduli):
            depth = np.abs(moduli[start:end] - 1).max()
            noise = 2 * np.abs(np.diff(moduli[start - 1 : end + 1], 2)).mean()
            signs = end - start <= DETECTION.short_excursion, depth < ripple, depth < noise
            if end - start == 1 or sum(signs) >= 2:
                outside[start:end] = outside[start - 1]
        start = end
    return outside


def _crossing(points: Points, index: int, moduli: Floats) -> tuple[float, float, int]:
    """The value, period and nearest index at which an interpolated modulus passes 1."""
    before, after = points[index], points[index + 1]
    rise = moduli[1] - moduli[0]
    part = min(max(float((1 - moduli[0]) / rise), 0.0), 1.0) if rise else 0.5
    value = before.value + part * (after.value - before.value)
    period = before.period + part * (after.period - before.period)
    return value, period, index + round(part)


def cycle_of(point: CyclePoint, stable: bool, decided: bool) -> Cycle:
    """The result that is kept of a branch point."""
    problem, growth = point.problem, point.invasion
    invaders = frozenset().union(*(names for names, rate in growth.items() if rate > 0))
    is_open = stable and any(map(math.isnan, growth.values()))
    stable, decided = stable and not invaders, bool(invaders) or (decided and not is_open)
    return Cycle(
        value=problem.axis.value(point.place),
        period=point.period,
        stable=stable and decided,
        multipliers=point.linearisation.multipliers,
        orbit=point.orbit,
        state=problem.period_map.state(*problem.parts(point.coords)),
        step=float(point.orbit.t[1]),
        decided=decided,
        present=point.present,
        invaders=invaders,
    )
