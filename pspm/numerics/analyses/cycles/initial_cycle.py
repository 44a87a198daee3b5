"""The initial cycle of a branch: beside a Hopf point, or near the end of a run."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from pspm.models import AccuracyError, Model, ModelError
from pspm.numerics.analyses.alternatives import distance as apart
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.branch_results import HopfPoint
from pspm.numerics.core import Equilibrium, Floats, Progress, Start, State
from pspm.numerics.core.arguments import positive
from pspm.numerics.core.cores import one_blas_thread
from pspm.numerics.engines import engine_for
from pspm.numerics.methods.continuation import PLACE, along_parameter, unit
from pspm.numerics.methods.newton_picard import PERIOD
from .assembly import cycle_of
from .folds import distance
from .multiplier_check import checked
from .options import DETECTION, SHOOTING
from .results import Cycle, Seed
from .shooting import CyclePoint, ShootingProblem

Value = TypeVar("Value", float, Floats)


def place_of(axis: Axis, value: Value) -> Value:
    """The inverse of `Axis.values`."""
    if axis.log:
        place: Value = np.log(value / axis.low) / math.log(axis.high / axis.low)
        return place
    return (value - axis.low) / (axis.high - axis.low)


def near_hopf(model: Model, axis: Axis, hopf: HopfPoint) -> Iterator[CyclePoint]:
    """Cycles of several radii beside a Hopf point, with tangents away from the equilibrium.

    A grid moves the Hopf point, and the whole branch with it; it is refined until that is slight.
    """
    value, period = hopf.value, hopf.period
    with suppress(ModelError):
        there, kick = model.unchecked({axis.name: value}), SHOOTING.kick
        start = Start.near_equilibrium(kick, kick, _equilibrium_of(there, hopf))
        period_map, vector = engine_for(there).period_map(start, period)
        kicked = period_map.state(there, vector, period)
        problem = ShootingProblem(model, axis, period_map)
        first = next(cycles := _small_cycles(problem, vector, hopf), None)
        while first and _is_misplaced(first, value):
            problem = replace(problem, period_map=problem.period_map.halved())
            problem.refinement = problem.least_refinement = 2 * problem.least_refinement
            vector = problem.period_map.vector(there, kicked, period)
            better = next(finer := _small_cycles(problem, vector, hopf), None)
            if better is None or abs(better.value - value) > abs(first.value - value) / 2:
                break  # the grid is not the cause
            first, cycles = better, finer
        if first:
            yield first
            yield from cycles


def _equilibrium_of(model: Model, hopf: HopfPoint) -> Equilibrium | None:
    """In a community, the equilibrium at or beside a Hopf point. Otherwise the default serves."""
    if not hopf.outputs:
        return None
    every = (each.equilibrium for each in engine_for(model).communities().states())
    if not (same := [each for each in every if each.present == hopf.present]):
        raise AccuracyError("the equilibrium at a Hopf point could not be found again")
    return min(same, key=lambda each: apart(model, each, hopf.outputs))


def _is_misplaced(first: CyclePoint, hopf: float) -> bool:
    """Whether a first cycle lies visibly off its Hopf point, and a finer grid is affordable."""
    axis, (of_value, of_axis) = first.problem.axis, SHOOTING.hopf_errors
    error, drawn = abs(distance(axis, hopf, first.value)), abs(place_of(axis, hopf) - first.place)
    wrong = error > of_value or (error > DETECTION.value_ripple and drawn > of_axis)
    return wrong and first.has_grid and first.work < DETECTION.max_refined_work / 2


def _small_cycles(
    problem: ShootingProblem, vector: Floats, hopf: HopfPoint
) -> Iterator[CyclePoint]:
    """Shoot along the Hopf eigenvector: the response to a kick, filtered at the Hopf frequency."""
    value, period = hopf.value, hopf.period
    there = problem.model.unchecked({problem.axis.name: value})
    samples = np.empty((4 * SHOOTING.filtered_periods, len(vector)))
    for sample in samples:
        sample[:] = vector = problem.period_map.flow(there, vector, period, 1 / 4)
    quarters = np.arange(len(samples))
    window = np.sin(np.pi * quarters / len(samples)) ** 4
    rest = window @ samples / window.sum()
    mode = (window * (-1j) ** quarters) @ (samples - rest)
    # The phase is that at which the first coordinate peaks: for a resource, when fewest starve.
    direction = np.append(unit((mode * np.exp(-1j * np.angle(mode[0]))).real), [0.0, 0.0])
    origin = np.append(rest, [math.log(period), place_of(problem.axis, value)])
    # The equilibrium solves the equations for any period and value. To exclude it, fix the
    # amplitude along a normal to that surface of solutions.
    normal = direction.copy()
    normal[:PERIOD] -= _along_equilibria(problem, hopf, origin, normal[:PERIOD])
    for radius in SHOOTING.first_radii:
        coords = problem.solve(origin + radius * direction, unit(normal), SHOOTING.newton_tries)
        if coords is None or abs(coords[PERIOD] - origin[PERIOD]) > SHOOTING.period_slack:
            continue
        outward, slack = coords[:PERIOD] - problem.flow(coords, 1 / 2), SHOOTING.radius_slack
        if 1 / slack < 0.5 * np.linalg.norm(outward) / radius < slack:
            sign = math.copysign(1.0, outward @ normal[:PERIOD])
            yield problem.point(coords, sign * unit(normal)).with_exact_tangent()


def _along_equilibria(
    problem: ShootingProblem, hopf: HopfPoint, origin: Floats, direction: Floats
) -> Floats:
    """Project a direction on the derivatives of the equilibrium's vector by period and value."""
    vectors, by = [], SHOOTING.shift
    for shift in ((0.0, 0.0), (by, 0.0), (0.0, by if origin[PLACE] < 0.5 else -by)):
        model, _, period = problem.parts(np.append(origin[:PERIOD], origin[PERIOD:] + shift))
        start = Start.near_equilibrium(0.0, at=_equilibrium_of(model, hopf))
        own, vector = engine_for(model).period_map(start, period)
        vectors.append(problem.period_map.vector(model, own.state(model, vector, period), period))
    changes = np.array(vectors[1:]) - vectors[0]
    return np.asarray(np.linalg.lstsq(changes.T, direction, rcond=1e-6)[0] @ changes)


def near_seed(model: Model, axis: Axis, seed: Seed) -> CyclePoint | None:
    """The cycle near the end of a run, with its tangent up the axis; None if there is none."""
    with suppress(ModelError):
        there, period = model.unchecked({axis.name: seed.value}), seed.period
        period_map, vector = engine_for(there).period_map(Start("given", state=seed.state), period)
        for _ in range(2):  # move to the peak and fit the grid; again, as the new grid moves it
            orbit = period_map.orbit(there, vector, period)
            peak = int(np.argmax(orbit[period_map.lead])) / (len(orbit.t) - 1)
            vector = period_map.flow(there, vector, period, peak)
            if finer := period_map.refitted(there, vector, orbit, 1.0):
                state = period_map.state(there, vector, period)
                period_map, vector = finer, finer.vector(there, state, period)
        for _ in range(SHOOTING.transient_periods):
            vector = period_map.flow(there, vector, period)
        guess = np.append(vector, [math.log(period), place_of(axis, seed.value)])
        problem, upward = ShootingProblem(model, axis, period_map), along_parameter(len(guess))
        coords = problem.solve(guess, upward, SHOOTING.newton_tries)
        point = None if coords is None else problem.point(coords, upward)
        if point and point.swing >= SHOOTING.min_swing:
            point = point.with_exact_tangent()
            return checked(point.refitted() or point, None)
    return None


@one_blas_thread()
def cycle_near(
    model: Model, state: State, period: float, progress: Progress | None = None
) -> Cycle:
    """The cycle that a run is on or near, with its multipliers; AccuracyError if there is none."""
    name = next((name for name, each in model.parameters.items() if not each.integer), None)
    if name is None:
        raise ModelError("finding a cycle needs a model with a parameter", "model")
    value = model[name]  # shooting needs an axis, though it stays at one end of this one
    axis = Axis(name, value, value + (abs(value) or 1.0))
    point = near_seed(model, axis, Seed(value, state, positive(period, "period")))
    if point is None:
        raise AccuracyError(f"no cycle with a period near {period:.4g} could be found from there")
    return cycle_of(point, point.spectral_radius < 1, point.sure)
