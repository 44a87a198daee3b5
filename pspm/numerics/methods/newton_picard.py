"""Solve Φ(x, T, p) = x for a periodic orbit, and find its Floquet multipliers, from Φ alone.

The unknown is u = (x, log T, p), and the residual is Φ − x. The monodromy matrix M = ∂Φ/∂x is far
too large to form, but it damps all except a few slow directions. Arnoldi's method on differences
of Φ finds those, and its Ritz values are the multipliers. A correction is Newton's step within the
slow subspace and Picard's step x ← Φ outside it. Anderson's iteration accelerates the corrections.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.blas import dger

from pspm.numerics.core.arrays import Complexes, Floats
from pspm.numerics.methods.continuation import PLACE, Corrected

PERIOD = -2  # the index of log T in u, so that u[:PERIOD] is x
Residual = Callable[[Floats], Floats]


@dataclass(frozen=True)
class NewtonPicardOptions:
    """Tolerances of the corrector and of Arnoldi's method, for entries of u scaled to about 1."""

    tolerance: float = 5e-5  # of the orbit's radius: on a small orbit the residual says less of p
    tolerance_range: tuple[float, float] = 2e-7, 1e-5  # bounds on that product
    max_iterations: int = 30  # by then a closer guess is cheaper
    max_correction: float = 0.5  # a larger correction means divergence
    max_period_change: float = 0.3  # of log T; it keeps the iteration off a multiple of the period
    difference: float = 1e-7  # for derivatives: far above rounding, and seldom across a kink
    max_directions: int = 120  # each costs an evaluation of Φ
    sensitivity_weight: float = 30  # the corrector diverges unless the subspace spans these well
    breakdown: float = 1e-7  # a new direction this short is only rounding
    spanned: float = 0.02  # Arnoldi stops early if so little of any vector is outside the subspace
    damped: float = 0.3  # and every multiplier is smaller than this
    relevant: float = 0.6  # smaller multipliers cannot decide stability, and need not converge
    ritz_tolerance: float = 2e-3  # the residual of a Ritz pair on the unit circle
    ritz_allowance: float = 0.1  # more is allowed per unit of distance from the circle
    ritz_batch: int = 2  # Ritz vectors improved between tests of convergence
    listed: int = 12  # the most multipliers reported
    trivial_error: float = 0.12  # if the trivial multiplier is further from 1, all are suspect
    apart: float = (
        0.4  # if no other multiplier is this near 1, the trivial one is known by its value
    )


@dataclass(frozen=True, eq=False)
class Linearisation:
    """An orthonormal basis of the slow subspace, as rows, the first of them along the orbit.

    Attributes:
        images: M times each direction.
        sensitivities: The residual's derivatives by log T and by p.
        resolved: Whether every multiplier that could decide stability has converged.
    """

    directions: Floats
    images: Floats
    sensitivities: Floats
    multipliers: Complexes
    resolved: bool

    @cached_property
    def spectral_radius(self) -> float:
        """The largest modulus of a multiplier other than the trivial one."""
        return float(np.abs(self.multipliers).max(initial=0.0))

    @property
    def trivial_error(self) -> float:
        """How far from 1 the trivial multiplier came out, discounted on an unstable orbit."""
        trivial = float(self.directions[0] @ self.images[0])
        return abs(trivial - 1) / math.sqrt(max(self.spectral_radius, 1.0))

    @property
    def phase_direction(self) -> Floats:
        """The direction of u that only shifts the phase."""
        return np.append(self.directions[0], [0.0, 0.0])

    def solver(self, normal: Floats) -> "Solver":
        """Border the projected Jacobian with two constraints: on the phase, and on `normal` · u."""
        constraints = np.array([self.phase_direction, normal])
        return bordered(self.directions, self.images, self.sensitivities, constraints)


def bordered(
    directions: Floats, images: Floats, sensitivities: Floats, constraints: Floats
) -> "Solver":
    """For a u that has an entry after x for each sensitivity, and as many constraints."""
    count, size = directions.shape
    inner = directions @ images.T - np.eye(count)
    jacobian = np.hstack([inner, directions @ sensitivities.T])
    lifts = np.vstack([images, sensitivities])
    border = constraints[:, :size] @ lifts.T
    border[:, count:] += constraints[:, size:]
    return Solver(directions, lifts, constraints, np.linalg.pinv(np.vstack([jacobian, border])))


@dataclass(frozen=True, eq=False)
class Solver:
    """An approximate inverse of the bordered Jacobian, which takes M as 0 outside the subspace."""

    directions: Floats
    lifts: Floats
    constraints: Floats
    inverse: Floats

    def correction(self, residual: Floats, violation: Floats) -> Floats:
        """The change of u that cancels a residual and a violation of the constraints."""
        missed = violation + self.constraints[:, : len(residual)] @ residual
        weights = -self.inverse @ np.concatenate([self.directions @ residual, missed])
        return np.concatenate([residual + weights @ self.lifts, weights[len(self.directions) :]])


def linearise(
    residual: Residual, u: Floats, wanted: list[Floats], depth: int, options: NewtonPicardOptions
) -> Linearisation:
    """Arnoldi's method from the `wanted` directions, of which the first is along the orbit.

    The subspace grows to `depth` directions, and then towards Ritz vectors that have not converged.
    """
    base = residual(u)

    def derivative(entries: slice | int, direction: Floats | float) -> Floats:
        shifted = u.copy()
        shifted[entries] += options.difference * direction
        return (residual(shifted) - base) / options.difference

    inward = 1.0 if u[PLACE] < 0.5 else -1.0  # Φ may be undefined outside the range of p
    sensitivities = np.array([derivative(PERIOD, 1.0), inward * derivative(PLACE, inward)])
    space, multipliers = _Subspace(sensitivities, options), np.zeros(0, complex)
    while wanted and not space.full:
        for candidate in wanted:
            if (new := space.add(candidate)) is not None:
                space.set_image(derivative(slice(PERIOD), new) + new)
        wanted = space.largest_remainder() if len(space.directions) < depth else []
        if not wanted or space.full:
            multipliers, wanted = space.ritz()
    resolved = not wanted or len(space.directions) == len(base)
    return Linearisation(space.directions, space.images, sensitivities, multipliers, resolved)


class _Subspace:
    """Orthonormal `directions`, grown to span their own `images` and the sensitivities."""

    def __init__(self, sensitivities: Floats, options: NewtonPicardOptions) -> None:
        size = sensitivities.shape[1]
        most = min(options.max_directions, size)
        self._storage = np.empty((most, size)), np.empty((most, size))
        self.directions, self.images = (rows[:0] for rows in self._storage)
        lengths = np.linalg.norm(sensitivities, axis=1, keepdims=True).clip(options.breakdown)
        # The parts of the sensitivities, and then of the images, outside the subspace.
        self._outside = np.empty((len(sensitivities) + most, size))
        self._outside[: len(sensitivities)] = options.sensitivity_weight * sensitivities / lengths
        self._rows = len(sensitivities)
        self._options, self._tries = options, 2 * most  # useless candidates must end the search too

    @property
    def full(self) -> bool:
        return len(self.directions) == len(self._storage[0]) or self._tries <= 0

    def _remainder(self, vectors: Floats) -> Floats:
        return vectors - (vectors @ self.directions.T) @ self.directions

    def add(self, candidate: Floats) -> Floats | None:
        """Add and return the part of a candidate outside the subspace. Its image is unset."""
        self._tries -= 1
        new = self._remainder(self._remainder(candidate))  # once leaves too much rounding
        length, count = float(np.linalg.norm(new)), len(self.directions)
        if self.full or not length > self._options.breakdown * np.linalg.norm(candidate):
            return None
        self.directions, self.images = (rows[: count + 1] for rows in self._storage)
        self.directions[-1] = new = new / length
        outside = self._outside[: self._rows]
        dger(-1.0, new, outside @ new, a=outside.T, overwrite_a=True)
        return new

    def set_image(self, image: Floats) -> None:
        """That of the direction last added."""
        self.images[-1], self._outside[self._rows] = image, self._remainder(image)
        self._rows += 1

    def largest_remainder(self) -> list[Floats]:
        """The largest part of an image or sensitivity outside the subspace, unless negligible."""
        remainders = self._outside[: self._rows]
        lengths = np.sqrt(np.einsum("ij,ij->i", remainders, remainders))
        if lengths.max() < self._options.spanned and len(self.directions) > 2:
            inner = self.directions[1:] @ self.images[1:].T
            if np.abs(np.linalg.eigvals(inner)).max() < self._options.damped:
                return []
        return (
            [remainders[lengths.argmax()].copy()] if lengths.max() > self._options.breakdown else []
        )

    def _nontrivial(self) -> tuple[Complexes, Complexes]:
        """The Ritz values without the trivial one, and their vectors as columns.

        Beside a fold it is left out with the first direction, along the orbit. That direction is
        inexact at a sharp front, and would spoil the rest, so elsewhere it is left out by value.
        """
        inner = self.directions @ self.images.T
        values, vectors = np.linalg.eig(inner)
        gaps = np.abs(values - 1)
        nearest, second = np.sort(gaps)[:2]
        if second > max(self._options.apart, 2 * nearest):
            return values[gaps > nearest].astype(complex), vectors[:, gaps > nearest].astype(
                complex
            )
        values, vectors = np.linalg.eig(inner[1:, 1:])
        return values.astype(complex), np.pad(vectors, ((1, 0), (0, 0))).astype(complex)

    def ritz(self) -> tuple[Complexes, list[Floats]]:
        """The multipliers that have converged, and the residuals of those that still must."""
        if len(self.directions) < 2:
            return np.zeros(0, complex), []
        options = self._options
        values, vectors = self._nontrivial()
        order = np.argsort(-np.abs(values), kind="stable")[: options.listed]
        values, vectors = values[order], vectors[:, order].T
        parts = self._remainder(np.vstack([vectors.real, vectors.imag]) @ self.images)
        errors = np.hypot(*np.linalg.norm(parts, axis=1).reshape(2, -1))
        good = errors < options.ritz_tolerance + options.ritz_allowance * np.abs(np.abs(values) - 1)
        matters = (np.abs(values) > options.relevant) | (order == order[0])
        todo = np.flatnonzero(matters & ~good & (values.imag >= 0))[: options.ritz_batch]
        return values[good], [part for k in todo for part in parts[k :: len(values)] if part.any()]


def anderson(
    residual: Residual, guess: Floats, solver: Solver, radius: float, options: NewtonPicardOptions
) -> Corrected:
    """The solution that meets the solver's constraints as `guess` does, and the iterations."""
    u, (least, most) = guess, options.tolerance_range
    tolerance = min(max(options.tolerance * radius, least), most)
    iterates: list[Floats] = []
    corrections: list[Floats] = []
    for iteration in range(1, options.max_iterations + 1):
        error = residual(u)
        correction = solver.correction(error, solver.constraints @ (u - guess))
        if max(np.linalg.norm(error), np.linalg.norm(correction)) < tolerance:
            return u, iteration
        if not np.linalg.norm(correction) < options.max_correction:
            return None
        iterates.append(u := u + correction)
        corrections.append(correction)
        if iteration > 1:  # the combination of iterates whose corrections cancel best
            weights = np.linalg.lstsq(np.diff(corrections, axis=0).T, correction, rcond=1e-9)[0]
            u = u - weights @ np.diff(iterates, axis=0)
        near = np.linalg.norm(u - guess) < 2 * options.max_correction
        periods = (u - guess)[len(error) : PLACE]  # none, where forcing sets the period
        if not (near and np.all(np.abs(periods) < options.max_period_change)):
            return None
    return None
