"""Find one cycle from a guess, and its Floquet multipliers, from runs of one period alone.

A point is the shooter's vector, followed by the log of the period and the place on the parameter's
axis. The monodromy matrix is far too large to form, but only a few of its directions outlast a
period. Arnoldi's method finds those. They give the multipliers, and also an approximate Jacobian
with which Anderson's iteration corrects the next guess in a few runs: a Newton-Picard method.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pspm.models import Model, ModelError
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.core.arrays import Complexes, Floats
from pspm.numerics.core.period_map import Shooter

PERIOD, PLACE = -2, -1  # the last two entries of a point

# Of the mismatch after a period and of the last correction: a share of the cycle's radius, within
# bounds. The smaller a cycle is, the less its mismatch says about its place on the axis.
TOLERANCE, TOLERANCE_RANGE = 5e-5, (2e-7, 1e-5)
NUDGE = 1e-7  # for differences: far above rounding, and seldom across a kink
MAX_ITERATIONS = 30
HOPELESS = 0.5  # a correction this large has left the guess behind
MAX_PERIOD_CHANGE = 0.3  # of the log; it keeps the iteration off a multiple of the period

MIN_DIRECTIONS, MAX_DEPTH, MAX_DIRECTIONS = 10, 60, 120
SENSITIVITY_WEIGHT = 30  # the corrector goes astray unless the directions span these well
AT_ONCE = 2  # multipliers whose directions are improved between checks
EXHAUSTED = 1e-7  # a new direction this short is only rounding
# Fewer directions than the least will do where they leave this little of any image or sensitivity,
SPANNED, FORGETFUL = 0.02, 0.3  # and no multiplier is larger than this
RELEVANT = 0.6  # multipliers smaller than this need not be resolved
RITZ_TOLERANCE = 2e-3  # residual at the unit circle; further from it, more is allowed
RITZ_ALLOWANCE = 0.1  # of the distance to the unit circle
TRIVIAL_ERROR = 0.12
LISTED = 12  # multipliers


class Problem:
    """The mismatch after one period, as a function of a point."""

    def __init__(self, model: Model, axis: Axis, shooter: Shooter) -> None:
        self.model, self.axis, self.shooter = model, axis, shooter
        self._last = math.nan, model
        self.depth = MIN_DIRECTIONS  # the fewest directions in a linearisation
        self.care = self.least_care = 1.0  # how many times shorter than usual its steps should be

    def on(self, shooter: Shooter) -> "Problem":
        """The same problem in another discretisation."""
        other = Problem(self.model, self.axis, shooter)
        other.depth, other.care, other.least_care = self.depth, self.care, self.least_care
        return other

    def deepen(self) -> None:
        """A failed correction suggests slow directions that the multipliers did not reveal."""
        self.depth = min(2 * self.depth, MAX_DEPTH)

    def ease(self) -> None:
        self.depth = max(self.depth * 7 // 8, MIN_DIRECTIONS)

    def model_at(self, place: float) -> Model:
        """The model at a place on the axis. An iteration may stray a little beyond its ends."""
        last = self._last  # read once, since another thread may change it
        if place != last[0]:
            value = float(self.axis.values(place))
            self._last = last = place, self.model.unchecked({self.axis.name: value})
        return last[1]

    def parts(self, point: Floats) -> tuple[Model, Floats, float]:
        """The model, vector and period that a point stands for."""
        return self.model_at(float(point[PLACE])), point[:PERIOD], math.exp(point[PERIOD])

    def mismatch(self, point: Floats) -> Floats:
        return self.shooter.flow(*self.parts(point)) - point[:PERIOD]

    def converted(self, point: Floats, source: "Problem") -> Floats:
        """Another discretisation's point, in this one."""
        model, vector, period = source.parts(point)
        state = source.shooter.state(model, vector, period)
        return np.append(self.shooter.vector(model, state, period), point[PERIOD:])


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The slow directions at a point, as rows, the first of them along the orbit.

    Attributes:
        images: What one period makes of each direction.
        sensitivities: The mismatch's derivatives by the log period and by the place.
        resolved: Whether every multiplier that could decide stability has converged.
    """

    directions: Floats
    images: Floats
    sensitivities: Floats
    multipliers: Complexes
    resolved: bool

    @cached_property
    def growth(self) -> float:
        """The modulus of the largest multiplier."""
        return float(np.abs(self.multipliers).max(initial=0.0))

    @property
    def trivial_error(self) -> float:
        """How far from 1 the trivial multiplier came out, allowing for an unstable cycle."""
        trivial = float(self.directions[0] @ self.images[0])
        return abs(trivial - 1) / math.sqrt(max(self.growth, 1.0))

    @property
    def trusted(self) -> bool:
        """Now and then the grid upsets all multipliers, the trivial one among them."""
        return self.resolved and self.trivial_error < TRIVIAL_ERROR

    @cached_property
    def _projected(self) -> Floats:
        """The Jacobian within the slow directions."""
        inner = self.directions @ self.images.T - np.eye(len(self.directions))
        return np.hstack([inner, self.directions @ self.sensitivities.T])

    def solver(self, constraints: Floats) -> "Solver":
        """An approximate inverse of the Jacobian, bordered by two rows of constraints."""
        lifts = np.vstack([self.images, self.sensitivities])
        border = constraints[:, :PERIOD] @ lifts.T
        border[:, PERIOD:] += constraints[:, PERIOD:]
        inverse = np.linalg.pinv(np.vstack([self._projected, border]))
        return Solver(self.directions, lifts, constraints, inverse)


@dataclass(frozen=True, eq=False)
class Solver:
    """Newton's step within the slow directions; the others are taken to vanish in one period."""

    directions: Floats
    lifts: Floats
    constraints: Floats
    inverse: Floats

    def correction(self, mismatch: Floats, violation: Floats) -> Floats:
        missed = violation + self.constraints[:, :PERIOD] @ mismatch
        weights = -self.inverse @ np.concatenate([self.directions @ mismatch, missed])
        return np.concatenate([mismatch + weights @ self.lifts, weights[PERIOD:]])


def linearise(problem: Problem, point: Floats, heading: Floats, closed: bool) -> Linearisation:
    """Arnoldi's method on differences of runs, steered to the multipliers that matter."""
    base = problem.mismatch(point)
    size = len(base)

    def change(entries: slice | int, direction: Floats | float) -> Floats:
        nudged = point.copy()
        nudged[entries] += NUDGE * direction
        return (problem.mismatch(nudged) - base) / NUDGE

    inward = 1.0 if point[PLACE] < 0.5 else -1.0  # beyond an end the parameter may be impossible
    sensitivities = np.array([change(PERIOD, 1.0), inward * change(PLACE, inward)])
    space = _Space(min(MAX_DIRECTIONS, size), sensitivities)
    # Near a fold the branch runs along the very direction whose multiplier is near 1.
    wanted = [problem.shooter.velocity(*problem.parts(point), closed), heading[:PERIOD]]
    listed = np.zeros(0, complex)
    while wanted and not space.full:
        for candidate in wanted:
            if (new := space.add(candidate)) is not None:
                space.set_image(change(slice(PERIOD), new) + new)
        wanted = space.largest_leftover() if space.count < problem.depth else []
        if not wanted or space.full:
            listed, wanted = space.ritz()
    resolved = not wanted or space.count == size
    return Linearisation(space.directions, space.images, sensitivities, listed, resolved)


class _Space:
    """Orthonormal directions, grown to span their own images and the sensitivities."""

    def __init__(self, most: int, sensitivities: Floats) -> None:
        size = sensitivities.shape[1]
        self._directions, self._images = np.empty((most, size)), np.empty((most, size))
        lengths = np.maximum(np.linalg.norm(sensitivities, axis=1, keepdims=True), EXHAUSTED)
        self._sensitivities = SENSITIVITY_WEIGHT * sensitivities / lengths
        self.count, self._spare = 0, 2 * most  # candidates that add nothing also end the search

    @property
    def directions(self) -> Floats:
        return self._directions[: self.count]

    @property
    def images(self) -> Floats:
        return self._images[: self.count]

    @property
    def full(self) -> bool:
        return self.count == len(self._directions) or self._spare <= 0

    def _leftover(self, vectors: Floats) -> Floats:
        return vectors - (vectors @ self.directions.T) @ self.directions

    def add(self, candidate: Floats) -> Floats | None:
        """Add the part of a candidate that is new, and return it."""
        self._spare -= 1
        new = self._leftover(self._leftover(candidate))  # once leaves too much rounding
        length = float(np.linalg.norm(new))
        if self.full or not length > EXHAUSTED * np.linalg.norm(candidate):
            return None
        self._directions[self.count] = new = new / length
        self.count += 1
        return new

    def set_image(self, image: Floats) -> None:
        self._images[self.count - 1] = image

    def largest_leftover(self) -> list[Floats]:
        """The direction that is most missed; none if a period has all but wiped out the rest."""
        leftovers = self._leftover(np.vstack([self._sensitivities, self.images]))
        lengths = np.linalg.norm(leftovers, axis=1)
        if lengths.max() < SPANNED and self.count > 2:
            inner = self.directions[1:] @ self.images[1:].T
            if np.abs(np.linalg.eigvals(inner)).max() < FORGETFUL:
                return []
        return [leftovers[np.argmax(lengths)]] if lengths.max() > EXHAUSTED else []

    def ritz(self) -> tuple[Complexes, list[Floats]]:
        """The multipliers that have converged, and the directions that the others still need.

        Leaving out the first direction, along the orbit, leaves out the trivial multiplier.
        """
        if self.count < 2:
            return np.zeros(0, complex), []
        values, vectors = np.linalg.eig(self.directions[1:] @ self.images[1:].T)
        order = np.argsort(-np.abs(values), kind="stable")[:LISTED]
        values, vectors = values[order].astype(complex), vectors[:, order].T
        parts = self._leftover(np.vstack([vectors.real, vectors.imag]) @ self.images[1:])
        residuals = np.hypot(*np.linalg.norm(parts, axis=1).reshape(2, -1))
        good = residuals < RITZ_TOLERANCE + RITZ_ALLOWANCE * np.abs(np.abs(values) - 1)
        matters = (np.abs(values) > RELEVANT) | (order == order[0])
        needy = np.flatnonzero(matters & ~good & (values.imag >= 0))[:AT_ONCE]
        return values[good], [part for k in needy for part in parts[k :: len(values)] if part.any()]


def correct(
    problem: Problem, guess: Floats, solver: Solver, radius: float = 0.0
) -> tuple[Floats, int] | None:
    """The cycle that meets the solver's constraints as `guess` does, and the runs that it took."""
    point, tolerance = guess, min(max(TOLERANCE * radius, TOLERANCE_RANGE[0]), TOLERANCE_RANGE[1])
    points: list[Floats] = []
    corrections: list[Floats] = []
    for runs in range(1, MAX_ITERATIONS + 1):
        try:
            mismatch = problem.mismatch(point)
        except ModelError:  # the iteration has left the states that make sense
            return None
        correction = solver.correction(mismatch, solver.constraints @ (point - guess))
        size = max(np.linalg.norm(mismatch), np.linalg.norm(correction))
        if size < tolerance:
            return point, runs
        if not np.linalg.norm(correction) < HOPELESS:
            return None
        points.append(point + correction)
        corrections.append(correction)
        point = points[-1]
        if runs > 1:  # the mixture of the iterates whose corrections best cancel
            changes = np.diff(corrections, axis=0)
            weights = np.linalg.lstsq(changes.T, correction, rcond=1e-9)[0]
            point = point - weights @ np.diff(points, axis=0)
        moved = point - guess
        if not (abs(moved[PERIOD]) < MAX_PERIOD_CHANGE and np.linalg.norm(moved) < 2 * HOPELESS):
            return None
    return None


def constraints(linearisation: Linearisation, heading: Floats) -> Floats:
    """Rows that fix the phase, and the progress along a heading."""
    return np.array([np.append(linearisation.directions[0], [0.0, 0.0]), heading])
