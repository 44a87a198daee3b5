"""Period doublings and torus points of ODEs, solved for, and the start of a doubled branch.

Without a time step the multipliers are smooth along a branch, so a secant method finds where one
crosses the unit circle.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import root_scalar

from pspm.models import AccuracyError, ModelError
from pspm.numerics.methods.continuation import unit
from pspm.numerics.methods.newton_picard import PERIOD
from .options import CONTINUATION, DOUBLING, SHOOTING
from .shooting import CyclePoint


def _excess(point: CyclePoint, kind: str) -> float:
    """The modulus, less 1, of the multiplier of that kind which is nearest to the circle."""
    found = point.linearisation.multipliers
    own = -found.real[found.imag == 0] if kind == "period-doubling" else abs(found[found.imag != 0])
    if not len(own):
        raise AccuracyError("no such multiplier")
    return float(min(own - 1, key=abs))


def at_crossing(near: CyclePoint, kind: str) -> CyclePoint | None:
    """The cycle at the "period-doubling" or "torus" point beside another."""
    start, met = near.with_exact_tangent(), list[CyclePoint]()

    def excess(step: float) -> float:
        is_near = abs(step) < 2 * CONTINUATION.max_step
        guess = start.coords + step * start.tangent
        if not is_near or (coords := start.problem.solve(guess, start.tangent)) is None:
            raise AccuracyError("no cycle")
        met.append(start.problem.point(coords, start.tangent))
        return _excess(met[-1], kind)

    with suppress(ModelError):
        first = DOUBLING.first_share * min(start.radius, CONTINUATION.max_step)
        root_scalar(excess, x0=0.0, x1=first, xtol=DOUBLING.located * first, maxiter=DOUBLING.tries)
        best = min(met, key=lambda each: abs(_excess(each, kind)))
        return best if abs(_excess(best, kind)) < DOUBLING.excess else None
    return None


def doubled(point: CyclePoint) -> Iterator[CyclePoint]:
    """Cycles of twice the period beside a doubling, each with its tangent away from there.

    They lie along the eigenvector of the multiplier −1, in a plane that the branch of the shorter
    cycles does not cut, since those solve the equations too.
    """
    point, problem, found = point.with_exact_tangent(), replace(point.problem), point.linearisation
    values, vectors = np.linalg.eig((found.directions @ found.images.T)[1:, 1:])
    across = vectors[:, np.abs(values + 1).argmin()].real @ found.directions[1:]
    direction = np.append(unit(across), [0.0, 0.0])
    normal, origin = (
        unit(direction - (direction @ point.tangent) * point.tangent),
        point.coords.copy(),
    )
    origin[PERIOD] += math.log(2)
    for radius in DOUBLING.first_radii:
        coords = problem.solve(origin + radius * direction, normal, SHOOTING.newton_tries)
        if coords is not None and problem.radius(coords) > radius / SHOOTING.radius_slack:
            outward = np.append(coords[:PERIOD] - problem.flow(coords, 1 / 2), [0.0, 0.0])
            first = problem.point(coords, unit(outward)).with_exact_tangent()
            if 0 < first.place < 1 and abs(coords[PERIOD] - origin[PERIOD]) < SHOOTING.period_slack:
                yield first
