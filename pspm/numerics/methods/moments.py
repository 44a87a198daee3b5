"""Filon's method: the Laplace transform of a polynomial on a panel, exact at any frequency."""

import math

import numpy as np

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import jit
from pspm.numerics.methods.quadrature import NODES

#: Below this |λ × length| the upward recurrence for the moments loses digits, so a series is used.
_SMALL = 2.0
#: Taylor coefficients, in x², of the modified spherical Bessel functions i_n(x) / x^n for n = 6, 7.
_BESSEL_SERIES = np.array(
    [
        [1 / (2**k * math.factorial(k) * math.prod(range(1, 2 * (n + k) + 2, 2))) for k in range(8)]
        for n in (NODES - 2, NODES - 1)
    ]
)


@jit(inner=True, forceinline=True, _nrt=False)
def times(z: complex, factor: float) -> complex:
    """z × factor, for which numba would first make the factor complex and multiply by its 0."""
    return complex(z.real * factor, z.imag * factor)


@jit(inline="always")
def moments(z: complex, out: Floats) -> complex:
    """out[:, n] = ∫ P_n(2x − 1) e^(−zx) dx over [0, 1], real and imaginary; gives e^(−z)."""
    size = math.exp(-0.5 * z.real) if z.real else 1.0
    half = complex(size * math.cos(0.5 * z.imag), -size * math.sin(0.5 * z.imag))
    fade = half * half
    norm = z.real * z.real + z.imag * z.imag
    if norm > _SMALL * _SMALL:
        inverse = times(z.conjugate(), 1 / norm)
        lower = (1 - fade) * inverse
        upper = (lower + lower - 1 - fade) * inverse
        for n in range(NODES):
            out[0, n], out[1, n] = lower.real, lower.imag
            lower, upper = upper, lower + times(inverse, 4 * n + 6) * upper
        return fade
    x = times(z, -0.5)
    square, lower, upper = x * x, 0j, 0j
    for k in range(_BESSEL_SERIES.shape[1] - 1, -1, -1):
        lower, upper = lower * square + _BESSEL_SERIES[0, k], upper * square + _BESSEL_SERIES[1, k]
    for n in range(NODES - 1, -1, -1):
        out[0, n], out[1, n] = upper.real, upper.imag
        lower, upper = times(lower, 2 * n - 1) + square * upper, lower
    for n in range(NODES):
        moment = complex(out[0, n], out[1, n]) * half
        out[0, n], out[1, n] = moment.real, moment.imag
        half *= x
    return fade
