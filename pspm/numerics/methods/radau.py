"""Radau IIA collocation with seven stages on one panel, scaled to [0, 1].

The method is of order 13 and L-stable (Hairer & Wanner 1996, section IV.5). A panel holds eight
points: its start and the seven nodes, of which the last is its end. Values at the eight define a
polynomial of degree 7, whose highest Legendre coefficients estimate the error.
"""

import numpy as np
from numpy.polynomial import legendre

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import jit

POINTS = 8
NODES = END = POINTS - 1

_points = np.append(-1.0, np.sort(legendre.legroots([0] * (NODES - 1) + [-1, 1]).real))
_points[END] = 1.0
PLACES = (_points + 1) / 2
#: Weights [degree, point] that give Legendre coefficients.
TO_LEGENDRE = np.ascontiguousarray(np.linalg.inv(legendre.legvander(_points, END)))
#: Weights [power, point] that give the coefficients of the powers of 2x − 1.
TO_POWERS = np.ascontiguousarray(np.linalg.inv(np.vander(_points, increasing=True)))


def _integration(nodes: Floats) -> Floats:
    """Weights [point, node] that integrate the polynomial through the nodes up to each point."""
    basis = np.linalg.inv(legendre.legvander(nodes, len(nodes) - 1))
    antiderivatives = legendre.legint(basis, lbnd=-1, scl=0.5)
    return np.asarray(legendre.legvander(_points, len(nodes)) @ antiderivatives)


def _correlation() -> Floats:
    """Weights [degree, i, j] of c_i q_j in the Legendre series of ∫ c(x + τ) q(x) dx over τ."""
    roots, weights = legendre.leggauss(2 * POINTS)
    places, found = (roots + 1) / 2, np.zeros((POINTS, POINTS, POINTS))
    series = legendre.legvander(roots, END) * weights[:, None] * (np.arange(POINTS) + 0.5)
    for lag, terms in zip(places, series, strict=True):
        early = places * (1 - lag)
        c, q = (legendre.legvander(2 * x - 1, END) @ TO_LEGENDRE for x in (early + lag, early))
        found += terms[:, None, None] * ((1 - lag) / 2 * (c.T * weights) @ q)
    return found


#: The method's matrix [point, point], in which the start has no weight, and its quadrature rule.
COLLOCATION = np.ascontiguousarray(np.pad(_integration(_points[1:]), ((0, 0), (1, 0))))
COLLOCATION[0] = 0.0
WEIGHTS = COLLOCATION[END].copy()
#: Weights [point, point] for `combine`: the integrals, up to each point, of the polynomial.
INTEGRATE = np.ascontiguousarray(_integration(_points).T)
CORRELATION = _correlation()
#: The share of the last coefficient but one that counts as error, in case the last is 0 by chance.
_NEXT_TO_LAST = 0.01
_ROOT_STEPS = 12


@jit(inner=True, forceinline=True, _nrt=False)
def weighted(weights: Floats, values: Floats) -> float:
    """The sum over the eight points."""
    total = 0.0
    for j in range(POINTS):
        total += weights[j] * values[j]
    return total


@jit(inner=True, forceinline=True, _nrt=False)
def largest(values: Floats) -> float:
    """The largest size at the eight points."""
    size = 0.0
    for j in range(POINTS):
        size = max(size, abs(values[j]))
    return size


@jit(inner=True, forceinline=False, _nrt=False)
def roughness(values: Floats) -> float:
    """About how far the polynomial through eight values lies from the function that gave them."""
    last, before = weighted(TO_LEGENDRE[END], values), weighted(TO_LEGENDRE[END - 1], values)
    return abs(last) + _NEXT_TO_LAST * abs(before)


@jit(inner=True, forceinline=False, _nrt=False)
def interpolate(values: Floats, place: float) -> tuple[float, float]:
    """The polynomial through eight values, and its slope."""
    value = slope = 0.0
    for power in range(END, -1, -1):
        slope = slope * (2 * place - 1) + value
        value = value * (2 * place - 1) + weighted(TO_POWERS[power], values)
    return value, 2 * slope


@jit(inner=True, forceinline=False, _nrt=False)
def zero_before(values: Floats, point: int) -> float:
    """The polynomial's zero between a point and the one before, where it has another sign."""
    low, high = PLACES[point - 1], PLACES[point]
    place = high - (high - low) * values[point] / (values[point] - values[point - 1])
    for _ in range(_ROOT_STEPS):
        value, slope = interpolate(values, place)
        low, high = (low, place) if value * values[point] > 0 else (place, high)
        step = -value / slope
        if abs(step) < 1e-14:
            break
        place = place + step if low < place + step < high else (low + high) / 2
    return float(place)
