"""Gauss–Legendre rules on one panel, scaled to [0, 1].

A panel holds ten points: its start, eight Gauss nodes and its end. Values at the nodes define a
polynomial of degree 7; integrals of it are of order 16, and how far it misses the values at the two
ends is the error estimate.
"""

import numpy as np
from numpy.polynomial import legendre

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import combine, jit

NODES = 8  # as many as `combine` takes
POINTS = NODES + 2
END = POINTS - 1

_roots, _weights = legendre.leggauss(NODES)
WEIGHTS = _weights / 2
#: Where the ten points lie.
PLACES = np.concatenate([[0.0], (_roots + 1) / 2, [1.0]])
#: Legendre coefficients from values at the nodes.
TO_LEGENDRE = np.ascontiguousarray(np.linalg.inv(legendre.legvander(_roots, NODES - 1)))
_ANTIDERIVATIVES = legendre.legint(TO_LEGENDRE, lbnd=-1, scl=0.5)


def interpolation(places: Floats) -> Floats:
    """Weights [..., node] that give the polynomial's values at places in [0, 1]."""
    return np.asarray(legendre.legvander(2 * places - 1, NODES - 1) @ TO_LEGENDRE)


def integration(places: Floats) -> Floats:
    """Weights [place, node] that give the polynomial's integral from 0 to each place."""
    return np.asarray(legendre.legvander(2 * places - 1, NODES) @ _ANTIDERIVATIVES)


def _correlation() -> Floats:
    """Weights [i, j, m] of c_i q_j in ∫ c(x + τ) q(x) dx over the panel, with τ at node m."""
    weights = np.empty((NODES, NODES, NODES))
    nodes = PLACES[1:END]
    for m, lag in enumerate(nodes):
        early = nodes * (1 - lag)
        weights[:, :, m] = (
            (1 - lag) * (interpolation(early + lag).T * WEIGHTS) @ interpolation(early)
        )
    return weights


TO_ENDS = interpolation(np.array([0.0, 1.0]))
#: Weights [node, node] for `combine`: the integrals up to each node, and Legendre coefficients.
INTEGRATE = np.ascontiguousarray(integration(PLACES[1:END]).T)
EXPAND = np.ascontiguousarray(TO_LEGENDRE.T)
CORRELATION = _correlation()


@jit(inner=True, forceinline=True, _nrt=False)
def integrals(values: Floats) -> tuple[float, ...]:
    """From a row of ten values: the integrals from the start to each later point."""
    whole = 0.0
    for j in range(NODES):
        whole += WEIGHTS[j] * values[j + 1]
    return combine(INTEGRATE, values[1:]) + (whole,)  # noqa: RUF005 - numba cannot unpack here
