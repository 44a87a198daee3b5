"""Tell a cycle's own multipliers from those of its grid.

A pulse of births or a front of starvation that is only a step or two wide leaves the cycle nearly
right, but can move its multipliers across the unit circle. Such an error falls with the step.
"""

from dataclasses import replace

from pspm.numerics.analyses.cycles.station import Station, at_half_step

# For the modulus of the largest multiplier.
TELLING = 0.7, 3.0  # outside this range even a poor estimate is on the right side of 1
SMOOTH = 0.35  # a greater change between neighbouring cycles is abrupt
AGREEMENT, AGREEMENT_PER_DISTANCE = 0.1, 0.4  # of two grids; more is allowed far from 1
# In the units of `Station.work`: a period then takes about 5 ms, and 20 ms at half the step.
MAX_REFINED_WORK, MAX_CHECKED_WORK = 1.2e6, 4e6

# The error of the trivial multiplier, and the change of the largest between neighbours.
CALM, ROUGH = (0.03, 0.1), (0.08, 0.3)
TIGHTEN, RELAX = 1.25, 0.93  # factors on the care, after a rough and after a calm stride


def scrutinised(station: Station, before: Station | None) -> Station:
    """The station, on a finer grid if half the step contradicts multipliers that are in doubt."""
    if not (station.problem.shooter.has_grid and _in_doubt(station, before)):
        return station
    sure = station.linearisation.trusted and not (before and _jumps(before, station))
    while station.work < MAX_CHECKED_WORK and (moved := at_half_step(station)):
        finer = Station.at(*moved, station.stride)
        allowed = AGREEMENT + AGREEMENT_PER_DISTANCE * abs(finer.growth - 1)
        if abs(station.growth - finer.growth) < allowed:
            return station
        sure = (station.growth < 1) == (finer.growth < 1)
        if sure and (finer.work > MAX_REFINED_WORK or finer.growth > TELLING[1]):
            return station
        station, sure = finer, sure or (finer.growth < TELLING[0] and finer.linearisation.trusted)
    return replace(station, sure=sure)


def _jumps(before: Station, after: Station) -> bool:
    return abs(after.growth - before.growth) > SMOOTH * max(min(before.growth, after.growth), 1)


def _in_doubt(station: Station, before: Station | None) -> bool:
    if station.growth < TELLING[0]:
        return False
    if before is None:
        return station.growth > 1 or not station.linearisation.trusted
    if (station.growth < 1) != (before.growth < 1):
        # A real multiplier that glides through 1 is left to the check of the fold that it makes.
        leading = station.linearisation.multipliers[0]
        return bool(leading.imag or leading.real < 0 or _jumps(before, station))
    return not before.sure or (station.growth < TELLING[1] and not station.linearisation.trusted)


def adjust_care(station: Station, before: Station) -> None:
    """Ask for shorter steps while the multipliers are ragged, and longer ones once they are not."""
    problem = station.problem
    if not problem.shooter.has_grid or station.growth > TELLING[1]:
        return
    # Beside a fold or beyond the unit circle, the largest multiplier truly changes fast.
    change = abs(station.growth - before.growth) if station.growth < 1 > before.growth else 0.0
    error = station.linearisation.trivial_error
    if (error > ROUGH[0] or change > ROUGH[1]) and station.work < MAX_REFINED_WORK / 2:
        problem.care *= TIGHTEN
    elif error < CALM[0] and change < CALM[1]:
        problem.care = max(RELAX * problem.care, problem.least_care)
