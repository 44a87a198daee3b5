"""The first cycle of a branch: beside a Hopf point, or where a run ended."""

import math
from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from pspm.models import Model
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.cycles.folds import RIPPLE, distance
from pspm.numerics.analyses.cycles.results import Seed
from pspm.numerics.analyses.cycles.scrutiny import MAX_REFINED_WORK, scrutinised
from pspm.numerics.analyses.cycles.shooting import PERIOD, PLACE, Problem
from pspm.numerics.analyses.cycles.station import Station, along_axis, refitted, settle, unit
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.start import Start
from pspm.numerics.engines import engine_for

Value = TypeVar("Value", float, Floats)

KICK = 1e-4  # small enough for the response to be linear
SHIFT = 1e-3  # of the log period and of the place, for differences
FILTERED_PERIODS = 16  # enough to tell the Hopf frequency from one a tenth away
# Of the first cycle, in turn: larger to clear a grid's ripple, smaller to stay short of a kink.
FIRST_SIZES = (4e-3, 2e-2, 8e-2, 1e-3, 2e-4)
SIZE_SLACK, PERIOD_SLACK = 4, 0.05  # a first cycle further than this from its guess is another one
HOPF_ERROR, DRAWN_ERROR = 0.01, 0.02  # of the value, and of the axis
SETTLING_PERIODS = 3  # for the roughness that a change of grid leaves
NEWTON_TRIES = 4
STILL = 1e-4  # a relative swing below this is the equilibrium


def place_of(axis: Axis, value: Value) -> Value:
    """The inverse of `Axis.values`."""
    if axis.log:
        place: Value = np.log(value / axis.low) / math.log(axis.high / axis.low)
        return place
    return (value - axis.low) / (axis.high - axis.low)


def from_hopf(model: Model, axis: Axis, value: float, period: float) -> Iterator[Station]:
    """First cycles of several sizes beside a Hopf point, each heading away from the equilibrium.

    A grid moves the Hopf point, and the whole branch with it; it is refined until that is slight.
    """
    there = model.unchecked({axis.name: value})
    shooter, vector = engine_for(there).period_map(Start.near_equilibrium(KICK, KICK), period)
    kicked, problem = shooter.state(there, vector, period), Problem(model, axis, shooter)
    cycles = _first_cycles(problem, vector, value, period)
    first = next(cycles, None)
    while first and _is_misplaced(first, value):
        problem = problem.on(problem.shooter.halved())
        problem.care = problem.least_care = 2 * problem.least_care
        finer = _first_cycles(problem, problem.shooter.vector(there, kicked, period), value, period)
        better = next(finer, None)
        if better is None or abs(better.value - value) > abs(first.value - value) / 2:
            break  # the grid is not the cause
        first, cycles = better, finer
    if first:
        yield first
        yield from cycles


def _is_misplaced(first: Station, hopf: float) -> bool:
    """Whether a first cycle lies visibly off its Hopf point, and a finer grid is affordable."""
    axis = first.problem.axis
    error, drawn = abs(distance(axis, hopf, first.value)), abs(place_of(axis, hopf) - first.place)
    wrong = error > HOPF_ERROR or (error > RIPPLE and drawn > DRAWN_ERROR)
    return wrong and first.problem.shooter.has_grid and first.work < MAX_REFINED_WORK / 2


def _first_cycles(
    problem: Problem, vector: Floats, value: float, period: float
) -> Iterator[Station]:
    """The eigenvector is what remains of the response to a kick, filtered at the Hopf frequency."""
    shooter, axis = problem.shooter, problem.axis
    there = problem.model.unchecked({axis.name: value})
    samples = np.empty((4 * FILTERED_PERIODS, len(vector)))
    for sample in samples:
        sample[:] = vector = shooter.flow(there, vector, period, 1 / 4)
    quarters = np.arange(len(samples))
    window = np.sin(np.pi * quarters / len(samples)) ** 4
    rest = window @ samples / window.sum()
    mode = (window * (-1j) ** quarters) @ (samples - rest)
    # Begin where the resource peaks, which is when fewest are starving.
    heading = np.append(unit((mode * np.exp(-1j * np.angle(mode[0]))).real), [0.0, 0.0])
    origin = np.append(rest, [math.log(period), place_of(axis, value)])
    # The equilibrium repeats itself after any period, at any value. So that it cannot pass for a
    # cycle, measure the cycle's size in a direction in which the equilibrium does not move.
    across = heading.copy()
    across[:PERIOD] -= _shifts(problem, origin, across[:PERIOD])
    for size in FIRST_SIZES:
        point = settle(problem, origin + size * heading, unit(across), NEWTON_TRIES)
        if point is None or abs(point[PERIOD] - origin[PERIOD]) > PERIOD_SLACK:
            continue
        outward = point[:PERIOD] - shooter.flow(*problem.parts(point), 1 / 2)
        if 1 / SIZE_SLACK < 0.5 * np.linalg.norm(outward) / size < SIZE_SLACK:
            sign = math.copysign(1.0, outward @ across[:PERIOD])
            yield Station.at(problem, point, sign * unit(across)).facing_on()


def _shifts(problem: Problem, origin: Floats, direction: Floats) -> Floats:
    """The part of a direction that the equilibrium's shift with period or value explains."""
    vectors = []
    for nudge in ((0.0, 0.0), (SHIFT, 0.0), (0.0, SHIFT if origin[PLACE] < 0.5 else -SHIFT)):
        model, _, period = problem.parts(np.append(origin[:PERIOD], origin[PERIOD:] + nudge))
        shooter, vector = engine_for(model).period_map(Start.near_equilibrium(0.0), period)
        vectors.append(problem.shooter.vector(model, shooter.state(model, vector, period), period))
    shifts = np.array(vectors[1:]) - vectors[0]
    return np.asarray(np.linalg.lstsq(shifts.T, direction, rcond=1e-6)[0] @ shifts)


def from_seed(model: Model, axis: Axis, seed: Seed) -> Station | None:
    """The cycle near the end of a run, heading up the axis; None if there is none."""
    there, period = model.unchecked({axis.name: seed.value}), seed.period
    shooter, vector = engine_for(there).period_map(Start("given", state=seed.state), period)
    for _ in range(2):
        orbit = shooter.orbit(there, vector, period)
        vector = shooter.flow(
            there, vector, period, int(np.argmax(orbit["resource"])) / (len(orbit.t) - 1)
        )
        if finer := shooter.refitted(there, vector, orbit, 1.0):
            shooter, vector = (
                finer,
                finer.vector(there, shooter.state(there, vector, period), period),
            )
    for _ in range(SETTLING_PERIODS):
        vector = shooter.flow(there, vector, period)
    guess = np.append(vector, [math.log(period), place_of(axis, seed.value)])
    problem, upward = Problem(model, axis, shooter), along_axis(len(guess))
    point = settle(problem, guess, upward, NEWTON_TRIES)
    if point is None:
        return None
    station = Station.at(problem, point, upward)
    if station.swing < STILL:  # the equilibrium repeats itself after any period
        return None
    station = station.facing_on()
    return scrutinised(refitted(station) or station, None)
