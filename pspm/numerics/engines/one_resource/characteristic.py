"""The characteristic function χ, whose zeros are the growth rates of small perturbations.

    χ(λ) = (1 − B0) (λ − supply' + b G1) + b B1 G0

B0 and G0 are the Laplace transforms of lifetime births and intake, and B1 and G1 their responses to
the resource. None of the four depends on the supply, which enters through b and supply' alone.

A tail, in which rates are constant, is one more differential equation, and gives χ a pole at −μ.
χ is then taken times λ + μ. That leaves it smooth however slowly the animals die, and continues it
to the roots left of −μ.
"""

import math

import numpy as np

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import combine, jit
from pspm.numerics.methods.moments import moments, times
from . import slabs
from .slabs import IN_V, IN_Y, LIMIT, LINK, OUT_V, OUT_Y, TAIL, WHOLE, WITHIN

#: The three factors of χ may together turn by less than π beyond the highest frequency.
SPARE_ANGLE = 3.0


# Left unsaid, `forceinline` is inherited from the caller that compiles it first.
@jit(inner=True, forceinline=False, fastmath={"contract", "nsz"}, _nrt=False)
def factors(tables: Floats, rate: complex, scratch: Floats) -> tuple[complex, complex]:
    """P and Q of χ = P (λ − supply') + b Q, at λ = `rate`; `scratch` has the shape (2, NODES)."""
    last = len(tables) - 1
    u = w = births = intake = 0j
    delayed = 1 + 0j
    more_births = complex(tables[last, WHOLE, slabs.DIRECT])
    more_intake = complex(tables[last, WHOLE, slabs.DIRECT + 1])
    at_limit = tables[last, LIMIT]
    first_at_limit, steady = int(at_limit[slabs.FIRST_AT_LIMIT]), 0j
    if first_at_limit < last:
        steady = times(_inverse(rate - at_limit[slabs.LIMIT_G_S]), at_limit[slabs.LIMIT_G_R])
        more_births += times(steady, at_limit[slabs.LIMIT_SLOPE])
        more_intake += times(steady, at_limit[slabs.LIMIT_SLOPE + 1])
    for k in range(last):
        fade = moments(times(rate, tables[k, LINK, slabs.LENGTH]), scratch)
        real, imag = combine(tables[k], scratch[0]), combine(tables[k], scratch[1])
        born = complex(real[OUT_Y], imag[OUT_Y])
        eaten = complex(real[OUT_Y + 1], imag[OUT_Y + 1])
        births, intake = births + delayed * born, intake + delayed * eaten
        v = complex(real[IN_V], imag[IN_V])
        if k < first_at_limit:
            v += u * fade
        else:
            u, v = steady, steady * v
        more_births += u * complex(real[OUT_V], imag[OUT_V]) + w * born
        more_births += complex(real[WITHIN], imag[WITHIN]) + times(v, tables[k, LINK, slabs.JUMP])
        more_intake += u * complex(real[OUT_V + 1], imag[OUT_V + 1]) + w * eaten
        more_intake += complex(real[WITHIN + 1], imag[WITHIN + 1])
        more_intake += times(v, tables[k, LINK, slabs.JUMP + 1])
        w = w * fade + complex(real[IN_Y], imag[IN_Y]) + times(v, tables[k, LINK, slabs.W_FROM_V])
        u = times(v, tables[k, LINK, slabs.U_FROM_V])
        delayed *= fade
    tail, outputs = tables[last, TAIL], tables[last, TAIL + 1]
    survival, mortality = tail[slabs.TAIL_SURVIVAL], tail[slabs.TAIL_MU]
    if not survival > 0:
        shortfall = 0j if rate == 0 else 1 - births
        return shortfall, shortfall * more_intake + more_births * intake
    # Over the tail, ∫ u F is `size`; ∫ w F and ∫ F e^(−λa) are `alive` and `entering` over λ + μ.
    pole, entering = rate + mortality, times(delayed, survival)
    alive = times(w - tail[slabs.TAIL_MU_R] / mortality, survival)
    if outputs[slabs.TAIL_IS_SIZED]:
        size = times(u + tail[slabs.TAIL_G_R] / mortality, survival)
        size *= _inverse(pole - tail[slabs.TAIL_G_S])
        alive -= times(size, tail[slabs.TAIL_MU_S])
        more_births += times(size, outputs[slabs.TAIL_SLOPE])
        more_intake += times(size, outputs[slabs.TAIL_SLOPE + 1])
    fecundity, ingestion = outputs[slabs.TAIL_RATE], outputs[slabs.TAIL_RATE + 1]
    shortfall = 0j if rate == 0 else pole * (1 - births) - times(entering, fecundity)
    # The terms in 1 / (λ + μ)² cancel.
    coupling = shortfall * more_intake + more_births * (pole * intake + times(entering, ingestion))
    return shortfall, coupling + alive * (times(1 - births, ingestion) + times(intake, fecundity))


@jit(inline="always")
def _inverse(z: complex) -> complex:
    """1 / z, which in compiled code would otherwise raise at 0."""
    return z.conjugate() * (1 / (z.real * z.real + z.imag * z.imag))


@jit(inner=True)
def _variations(tables: Floats, line: float, h: int) -> tuple[float, float]:
    """Bounds on |λ H0| and |λ (H1 − its direct part)| for Re λ ≥ line, by partial integration."""
    u = w = plain = response = 0.0
    delayed, at_limit = 1.0, tables[-1, LIMIT]
    steady = abs(at_limit[slabs.LIMIT_G_R])  # |λ u| once size is at its limit, for Re λ ≥ g_s / 2
    response += steady * abs(at_limit[slabs.LIMIT_SLOPE + h])
    for k in range(len(tables) - 1):
        link, sizes, steps = tables[k, LINK], tables[k, slabs.SIZES], tables[k, slabs.STEPS]
        fade = math.exp(-line * link[slabs.LENGTH])
        most = max(fade, 1.0)
        u, w = u + steps[IN_V], w + steps[IN_Y]
        plain += delayed * most * steps[OUT_Y + h]
        size, v = u + sizes[IN_V], u * fade + most * sizes[IN_V]
        if k >= at_limit[slabs.FIRST_AT_LIMIT]:
            size, v = steady, steady * most * sizes[IN_V]
        response += most * sizes[OUT_V + h] * size + sizes[WITHIN + h]
        response += most * sizes[OUT_Y + h] * (w + sizes[IN_Y])
        response += abs(link[slabs.JUMP + h]) * v
        w = w * fade + most * sizes[IN_Y] + abs(link[slabs.W_FROM_V]) * v
        u = abs(link[slabs.U_FROM_V]) * v
        delayed *= fade
    whole = tables[-1]
    plain += delayed * whole[slabs.STEPS, OUT_Y + h]
    tail, rate = whole[TAIL], abs(whole[TAIL + 1, slabs.TAIL_RATE + h])
    survival, mortality = tail[slabs.TAIL_SURVIVAL], tail[slabs.TAIL_MU]
    if survival > 0:
        # `gap` is at most |λ + μ|. Left of −μ/2, that holds beyond `_least_radius` only.
        is_near = 2 * line >= -mortality
        gap, span = mortality + line * is_near, (1.0 if is_near else 2.0) * survival / mortality
        size = 0.0
        if whole[TAIL + 1, slabs.TAIL_IS_SIZED]:
            size = (
                survival
                * (u + whole[slabs.STEPS, IN_V])
                / (mortality + line - tail[slabs.TAIL_G_S])
            )
            size += abs(tail[slabs.TAIL_G_R]) * span
        alive = (
            survival * (w + whole[slabs.STEPS, IN_Y]) + abs(tail[slabs.TAIL_MU_S]) * size
        ) / gap
        alive += abs(tail[slabs.TAIL_MU_R]) * span
        plain += delayed * rate * survival * mortality / gap
        response += abs(whole[TAIL + 1, slabs.TAIL_SLOPE + h]) * size + rate * alive
    return plain, response


@jit(inner=True)
def _least_radius(tables: Floats, line: float) -> float:
    mortality = tables[-1, TAIL, slabs.TAIL_MU]
    beyond_pole = 2 * (mortality - line) if 2 * line < -mortality else 0.0
    return float(max(-2 * line, beyond_pole, 1 / tables[-1, slabs.SCALES, slabs.MEMORY]))


@jit
def escape(tables: Floats, birth_rate: float, supply_slope: float) -> float:
    """How fast a change in the resource grows while the consumers stay as they are."""
    return float(supply_slope - birth_rate * tables[-1, WHOLE, slabs.DIRECT + 1])


@jit
def root_free_radius(tables: Floats, birth_rate: float, supply_slope: float, line: float) -> float:
    """A radius beyond which χ has no root right of the line, and turns no further than λ does."""
    births, more_births = _variations(tables, line, 0)
    intake, more_intake = _variations(tables, line, 1)
    own = escape(tables, birth_rate, supply_slope)
    damping, direct = max(-own, 0.0), abs(tables[-1, WHOLE, slabs.DIRECT])
    if not births + more_births + intake + more_intake + abs(own) + direct < np.inf:
        return np.inf
    radius = max(1.05 * births, _least_radius(tables, line))
    while radius < np.inf:
        # χ / (λ + damping) = (1 − B0) (1 + first) (1 + second), each term being below 1.
        least = math.sqrt(radius * radius + damping * (damping + 2 * min(line, 0.0)))
        first = (max(own, 0.0) + birth_rate * more_intake / radius) / least
        second = birth_rate * (direct + more_births / radius) * intake / (radius * least)
        second /= (1 - births / radius) * (1 - first)
        # The arc sine of a term above 1 is NaN, which fails the test as it should.
        if math.asin(births / radius) + math.asin(first) + math.asin(second) < SPARE_ANGLE:
            break
        radius *= 1.15
    return radius
