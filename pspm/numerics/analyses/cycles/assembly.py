"""From the stations of a walk to a branch: stability, and the points at which it changes.

The multipliers carry a ripple of a few per cent from the grid, so they are not read one by one.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import Literal

import numpy as np

from pspm.numerics.analyses.cycles.folds import Fold
from pspm.numerics.analyses.cycles.results import Cycle, CycleBranch, End, SpecialPoint
from pspm.numerics.analyses.cycles.station import Station
from pspm.numerics.core.arrays import Complexes, Flags, Floats

NEAR_ONE = 0.15  # a real multiplier this close to 1 may be on either side of it
# An excursion over the unit circle is ripple if it is any two of brief, slight and ragged.
FLICKER_STATIONS, FLICKER = 3, 0.05
CONTINUOUS = 3.0  # a multiplier that changes by more between stations has been mistaken for another


def assemble(
    stations: Sequence[Station],
    folds: Sequence[Fold],
    ends: tuple[End, End],
    starts_unstable: bool | None = None,
) -> CycleBranch:
    """The branch. `starts_unstable` tells of its first cycles, where the multipliers cannot."""
    places = {id(station): index for index, station in enumerate(stations)}
    special = [
        SpecialPoint("fold", fold.value, fold.station.period, places[id(fold.station)])
        for fold in folds
    ]
    multipliers = _trusted_multipliers(stations)
    unstable, contradicted = _past_a_fold(multipliers, [p.index for p in special], starts_unstable)
    unsure = np.array([not station.sure for station in stations])
    kinds: dict[Literal["period-doubling", "torus"], list[Floats]] = {
        "period-doubling": [-each.real[each.imag == 0] for each in multipliers],
        "torus": [np.abs(each[each.imag != 0]) for each in multipliers],
    }
    escaped = [np.sum(np.abs(each) > 1) for each in multipliers]
    for kind, moduli in kinds.items():
        largest = np.array([each.max(initial=0.0) for each in moduli])
        outside = _steadily_outside(largest)
        unstable |= outside
        contradicted &= ~outside  # it is unstable either way
        for index in np.flatnonzero(outside[1:] != outside[:-1]).tolist():
            pair = largest[index : index + 2]
            near = pair.max() < CONTINUOUS * (1.0 if kind == "period-doubling" else pair.min())
            # Outside the circle, two real multipliers that become a pair cross nothing.
            crossed = escaped[index] != escaped[index + 1] or np.abs(pair - 1).min() < FLICKER
            # Half the step has checked only those crossings that change the cycle's stability.
            first = min(each.growth for each in stations[index : index + 2]) < 1
            steady = np.ptp(pair) < FLICKER or not stations[index].problem.shooter.has_grid
            if near and crossed and (first or steady) and not unsure[index : index + 2].any():
                special.append(_crossing(kind, stations, index, pair))
    verdicts = zip(stations, (~unstable).tolist(), (~unsure & ~contradicted).tolist(), strict=True)
    cycles = tuple(cycle_of(*verdict) for verdict in verdicts)
    special.sort(key=lambda point: point.index)
    return CycleBranch(stations[0].problem.axis, cycles, tuple(special), ends)


def _trusted_multipliers(stations: Sequence[Station]) -> list[Complexes]:
    """Each station's multipliers, or its neighbour's where only those can be trusted."""
    found = [station.linearisation for station in stations]
    return [
        next(
            (each for each in (own, *found[max(i - 1, 0) : i + 2]) if each.trusted), own
        ).multipliers
        for i, own in enumerate(found)
    ]


def _past_a_fold(
    multipliers: Sequence[Complexes],
    folds: Sequence[int],
    starts_unstable: bool | None,
) -> tuple[Flags, Flags]:
    """Whether a real multiplier exceeds 1, and whether a cycle's own multipliers deny that.

    One crosses 1 exactly where the branch folds. So the stations at which it is clearly on one side
    vote on how the branch began, and the folds decide the rest.
    """
    reals = [each.real[each.imag == 0] for each in multipliers]
    above = np.array([np.sum(each > 1) for each in reals])
    clear = np.flatnonzero([not np.any(np.abs(each - 1) < NEAR_ONE) for each in reals])
    folded = np.searchsorted(folds, np.arange(len(reals)))
    votes = ((above + folded) % 2)[clear if len(clear) else slice(None)]
    at_start = round(float(votes.mean()))
    if not len(clear) and starts_unstable is not None:
        at_start = int(starts_unstable)
    odd = (at_start + folded) % 2 == 1
    largest = np.array([each.max(initial=0.0) for each in reals])
    surely = _steadily_outside(largest / (1 + NEAR_ONE))
    # A fold lies somewhere between two stations, so those beside it can be on either side.
    beside = np.isin(np.arange(len(reals)), [index + k for index in folds for k in (0, 1)])
    denied = np.where(odd, largest < 1 - NEAR_ONE, surely & (above < 2))
    return odd | surely, denied & ~beside


def _steadily_outside(moduli: Floats) -> Flags:
    outside, start = moduli > 1, 0
    for _, group in groupby(outside.tolist()):
        end = start + len(list(group))
        if start > 0 and end < len(moduli):
            excursion = np.abs(moduli[start:end] - 1).max()
            roughness = np.abs(np.diff(moduli[start - 1 : end + 1], 2)).mean()
            brief, slight = end - start <= FLICKER_STATIONS, excursion < FLICKER
            if end - start == 1 or brief + slight + int(excursion < 2 * roughness) >= 2:
                outside[start:end] = outside[start - 1]
        start = end
    return outside


def _crossing(
    kind: Literal["period-doubling", "torus"],
    stations: Sequence[Station],
    index: int,
    moduli: Floats,
) -> SpecialPoint:
    before, after = stations[index], stations[index + 1]
    rise = moduli[1] - moduli[0]
    part = min(max(float((1 - moduli[0]) / rise), 0.0), 1.0) if rise else 0.5
    value = before.value + part * (after.value - before.value)
    period = before.period + part * (after.period - before.period)
    return SpecialPoint(kind, value, period, index + round(part))


def cycle_of(station: Station, stable: bool, decided: bool) -> Cycle:
    """What is kept of a station."""
    problem = station.problem
    return Cycle(
        value=problem.axis.value(station.place),
        period=station.period,
        stable=stable and decided,
        multipliers=station.linearisation.multipliers,
        orbit=station.orbit,
        state=problem.shooter.state(*problem.parts(station.point)),
        step=float(station.orbit.t[1]),
        decided=decided,
    )
