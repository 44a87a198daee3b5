"""One cycle on a branch, and how to move it to another grid."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pspm.models import ModelError
from pspm.numerics.analyses.cycles.shooting import (
    PERIOD,
    PLACE,
    Linearisation,
    Problem,
    constraints,
    correct,
    linearise,
)
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.series import Series

# Lengths along a branch, in which the whole axis, or an e-fold change of anything, counts 1.
FIRST_STRIDE = 5e-3
MAX_STRIDE = 0.1
CONTRACTING = 0.9  # with multipliers below this, running a period improves a guess
SWING_OUTPUTS = ("resource", "total", "biomass")
MAX_DRIFT = 0.02  # of the log period and the place; a cycle that a new grid moves more is another


@dataclass(frozen=True, eq=False)
class Station:
    """A cycle, with all that is needed to go on from it.

    Attributes:
        heading: The direction of the stride that led here, and `stride` its length.
        radius: Half the distance across the cycle, in the units of a stride.
        sure: False if its multipliers are in doubt, and half the step did not settle them.
    """

    problem: Problem
    point: Floats
    heading: Floats
    linearisation: Linearisation
    orbit: Series
    radius: float
    stride: float = 0.0
    sure: bool = True

    @classmethod
    def at(cls, problem: Problem, point: Floats, heading: Floats, stride: float = 0.0) -> "Station":
        model, vector, period = problem.parts(point)
        orbit = problem.shooter.orbit(model, vector, period)
        radius = _radius(problem, point)
        return cls(
            problem,
            point,
            heading,
            linearise(problem, point, heading, closed=True),
            orbit,
            radius,
            stride,
        )

    def across(self, direction: Floats) -> Floats:
        """A direction without its part along the orbit, which would only shift the phase."""
        along = np.append(self.linearisation.directions[0], [0.0, 0.0])
        return unit(direction - (direction @ along) * along)

    def facing_on(self) -> "Station":
        """The same, with its heading turned along the branch."""
        solver = self.linearisation.solver(constraints(self.linearisation, self.heading))
        tangent = solver.correction(np.zeros_like(self.point[:PERIOD]), np.array([0.0, -1.0]))
        return replace(self, heading=unit(tangent))

    @property
    def place(self) -> float:
        return float(self.point[PLACE])

    @cached_property
    def value(self) -> float:
        return float(self.problem.axis.values(self.place))

    @property
    def period(self) -> float:
        return math.exp(self.point[PERIOD])

    @cached_property
    def swing(self) -> float:
        return swing_of(self.orbit)

    @property
    def growth(self) -> float:
        """The modulus of the largest multiplier."""
        return self.linearisation.growth

    @property
    def work(self) -> int:
        """A measure of what one period costs."""
        return len(self.point) * len(self.orbit.t)

    def correct(self, guess: Floats, heading: Floats) -> tuple[Floats, int] | None:
        """The cycle near here that is as far along `heading` as `guess`."""
        solver = self.linearisation.solver(constraints(self.linearisation, heading))
        return correct(self.problem, guess, solver, self.radius)


def waves_of(orbit: Series) -> Floats:
    """An orbit's departures from its mean, relative to it, a row for each output."""
    outputs = np.array([orbit[name][:-1] for name in SWING_OUTPUTS])
    means = outputs.mean(axis=1, keepdims=True)
    return np.asarray((outputs - means) / np.where(means > 0, means, 1.0))


def swing_of(orbit: Series) -> float:
    """The widest range of any output, relative to its mean."""
    return float(np.ptp(waves_of(orbit), axis=1).max())


def _radius(problem: Problem, point: Floats) -> float:
    opposite = problem.shooter.flow(*problem.parts(point), 1 / 2)
    return 0.5 * float(np.linalg.norm(opposite - point[:PERIOD]))


def unit(vector: Floats) -> Floats:
    return vector / float(np.linalg.norm(vector))


def along_axis(length: int) -> Floats:
    """The heading that changes the parameter alone."""
    heading = np.zeros(length)
    heading[PLACE] = 1.0
    return heading


def settle(problem: Problem, guess: Floats, heading: Floats, tries: int = 2) -> Floats | None:
    """The cycle near a rough guess, with no linearisation at hand."""
    try:
        linearisation = linearise(problem, guess, heading, closed=False)
    except ModelError:
        return None
    solver = linearisation.solver(constraints(linearisation, heading))
    if found := correct(problem, guess, solver, _radius(problem, guess)):
        return found[0]
    if tries > 1:  # one of Newton's own steps, cut short, and a fresh Jacobian there
        step = solver.correction(problem.mismatch(guess), np.zeros(2))
        step *= min(1.0, MAX_STRIDE / float(np.linalg.norm(step)))
        problem.deepen()
        return settle(problem, guess + step, heading, tries - 1)
    return None


def transplant(station: Station, problem: Problem) -> tuple[Floats, Floats] | None:
    """A station's cycle and heading on another grid."""
    guess = problem.converted(station.point, station.problem)
    back = min(FIRST_STRIDE, 0.5 * station.radius)
    heading = unit(
        guess - problem.converted(station.point - back * station.heading, station.problem)
    )
    if station.growth < CONTRACTING:
        guess[:PERIOD] = problem.shooter.flow(*problem.parts(guess))  # fills in what is new
    point = settle(problem, guess, heading, tries=3)
    if point is None or np.abs(point - guess)[PERIOD:].max() > MAX_DRIFT:
        return None
    return point, heading


def rephased(station: Station) -> Station:
    """The same cycle, cut a quarter period later. A cut at a sharp bend is hard to go on from."""
    problem, back = station.problem, min(FIRST_STRIDE, 0.5 * station.radius)
    point, behind = (
        np.append(problem.shooter.flow(*problem.parts(each), 1 / 4), each[PERIOD:])
        for each in (station.point, station.point - back * station.heading)
    )
    heading = unit(point - behind)
    settled = settle(problem, point, heading)
    return station if settled is None else Station.at(problem, settled, heading, station.stride)


def refitted(station: Station) -> Station | None:
    """The station on a grid that suits it; None if it needs another and cannot be moved there."""
    old = station.problem
    model, vector, _ = old.parts(station.point)
    inside = 0 < station.place < 1
    shooter = old.shooter.refitted(model, vector, station.orbit, old.care) if inside else None
    if shooter is None:
        return station
    problem = old.on(shooter)
    moved = transplant(station, problem)
    if moved is None or not 0 < moved[0][PLACE] < 1:
        return None
    return Station.at(problem, *moved, station.stride)


def at_half_step(station: Station) -> tuple[Problem, Floats, Floats] | None:
    """The problem with half the step, and the station's point and heading in it, if found."""
    old = station.problem
    if not old.shooter.has_grid:
        return old, station.point, station.heading
    with suppress(ModelError):
        problem = old.on(old.shooter.halved())
        problem.care *= 2
        if moved := transplant(station, problem):
            return problem, *moved
    return None
