"""The derivative M of a map at a point, as far as Newton's method and stability need it.

A small M is formed whole. Of a large one, Arnoldi's method finds the few directions that it does
not damp at once; its Ritz values are then the multipliers, and M is taken as 0 elsewhere.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pspm.numerics.core.arrays import Complexes, Floats
from pspm.numerics.methods.newton_picard import Solver, bordered

#: M times each row.
Products = Callable[[Floats], Floats]


@dataclass(frozen=True)
class ArnoldiOptions:
    """When the subspace is large enough."""

    tolerance: float  #: of the residual of a Ritz pair
    wanted: int  #: of the largest multipliers, and any others that are `relevant`, must meet it
    relevant: float = 0.9
    depths: tuple[int, int] = 3, 120
    listed: int = 12
    allowance: float = 30  #: a multiplier is listed if its residual is within so many tolerances
    negligible: float = 1e-7  #: a smaller multiplier, or remainder, is only rounding


@dataclass(frozen=True, eq=False)
class Monodromy:
    """M on the subspace of some orthonormal `directions`, which are rows.

    Attributes:
        images: M times each direction.
        multipliers: The largest first, and both of each pair.
        resolved: Whether all that could decide stability have converged.
    """

    directions: Floats
    images: Floats
    multipliers: Complexes
    resolved: bool = True

    @property
    def spectral_radius(self) -> float:
        return float(np.abs(self.multipliers).max(initial=0.0))

    def solver(self, sensitivities: Floats, constraints: Floats) -> Solver:
        """For Φ(x, p) = x, with a row of each for every free parameter."""
        return bordered(self.directions, self.images, sensitivities, constraints)

    def step(self, residual: Floats, shift: float = 0.0) -> Floats:
        """Solve (1 + shift − M) δ = residual: an implicit step of x' = Φ − x, of 1 / shift."""
        inner = (1 + shift) * np.eye(len(self.directions)) - self.directions @ self.images.T
        weights = np.linalg.lstsq(inner, self.directions @ residual, rcond=None)[0]
        return np.asarray((residual + weights @ self.images) / (1 + shift))

    def eigenvector(self, near: float) -> Floats:
        """That of the multiplier nearest to a real number, of length 1."""
        values, vectors = np.linalg.eig(self.directions @ self.images.T)
        found = vectors[:, np.abs(values - near).argmin()].real @ self.images
        return np.asarray(found / np.linalg.norm(found))


def any_direction(size: int) -> Floats:
    """A smooth unit vector that is unlikely to miss any mode."""
    direction = 1 + np.cos(2.4 * np.sqrt(np.arange(size)) + 1) + 1 / (1 + np.arange(size))
    return np.asarray(direction / np.linalg.norm(direction))


def ranked(values: Complexes) -> np.ndarray:
    """The order of some multipliers: the largest first, and of a pair the upper one."""
    return np.lexsort((-values.imag, -np.abs(values)))


def whole_monodromy(products: Products, size: int, options: ArnoldiOptions) -> Monodromy:
    """From one call, for all unit vectors."""
    images = products(np.eye(size)) if size else np.eye(0)
    values = np.linalg.eigvals(images).astype(complex)
    values = values[ranked(values)]
    count = max(np.count_nonzero(np.abs(values) > options.negligible), 1)
    return Monodromy(np.eye(size), images, _listed(values[:count], options))


def _listed(values: Complexes, options: ArnoldiOptions) -> Complexes:
    """All that are outside the unit circle, and no half of a pair."""
    count = max(options.listed, int(np.count_nonzero(np.abs(values) > 1)) + 1)
    return values[: count + bool(np.any(values[count - 1 : count].imag > 0))]


def arnoldi(products: Products, starts: Sequence[Floats], options: ArnoldiOptions) -> Monodromy:
    """Grow a subspace from some vectors, each time by the largest part of an image outside it."""
    directions = images = np.empty((0, len(starts[0])))
    waiting = [each / np.linalg.norm(each) for each in starts if each.any()]

    def remainder(vectors: Floats) -> Floats:
        return vectors - (vectors @ directions.T) @ directions

    while True:
        new = remainder(remainder(waiting.pop(0)))  # once leaves too much rounding
        if (length := np.linalg.norm(new)) > options.negligible:
            directions = np.vstack([directions, new / length])
            images = np.vstack([images, products(directions[-1:])])
        if waiting:
            continue
        outside = remainder(images)
        values, vectors = np.linalg.eig(directions @ images.T)
        order = ranked(values := values.astype(complex))
        values, errors = values[order], np.linalg.norm(vectors[:, order].T @ outside, axis=1)
        errors /= np.maximum(np.abs(values), 1.0)
        matters = (np.abs(values) > options.relevant) | (np.arange(len(values)) < options.wanted)
        resolved = bool(np.all(errors[matters][: options.listed] < options.tolerance))
        lengths = np.linalg.norm(outside, axis=1)
        is_whole = lengths.max() < 10 * options.negligible
        if is_whole or len(directions) >= options.depths[not resolved]:
            good = errors < options.allowance * options.tolerance
            good &= np.abs(values) > 10 * errors + options.negligible
            good |= np.abs(values) >= min(np.abs(values[0]), 1.0)
            return Monodromy(directions, images, _listed(values[good], options), resolved)
        waiting.append(outside[lengths.argmax()])
