"""One panel of a life: size by Gauss collocation of order 16, its error, and where it must end."""

import math

import numpy as np

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import call, jit
from pspm.numerics.methods.quadrature import END, NODES, PLACES, POINTS, TO_ENDS, WEIGHTS, integrals
from . import rates
from .rates import GROWTH, GROWTH_S, MORTALITY, Addresses

# A life history is an array [panel, row, point]. The kernels' rows are followed by these; the last
# holds the panel's length (infinite for a tail), its stage, the factor by which growth jumps on
# entering it, and whether size is at its limit and depends on the present food alone.
AGE, SIZE, SURVIVAL, ABOUT = range(rates.MARGIN_A + 1, rates.MARGIN_A + 5)
LENGTH, STAGE, GROWTH_JUMP, IS_AT_LIMIT = range(4)

#: Relative miss allowed at a panel's ends; its integrals are accurate to about the square of this.
_TOLERANCE = 1e-6
#: A panel this short, relative to the time scale, is accepted as it is: it holds a kink.
SHORTEST = 1e-7
_MAX_ITERATIONS = 60
ROUNDING = 4 * np.finfo(np.float64).eps


@jit
def integral(panel: Floats, row: int) -> float:
    """The integral over a panel of a rate times survival."""
    length = panel[ABOUT, LENGTH]
    if length == np.inf:
        return float(panel[row, 0] and panel[row, 0] * panel[SURVIVAL, 0] / panel[MORTALITY, 0])
    total = 0.0
    for j in range(NODES):
        total += WEIGHTS[j] * panel[row, j + 1] * panel[SURVIVAL, j + 1]
    return float(total * length)


@jit(inner=True, _nrt=False)
def fill(
    kernels: Addresses, column: int, env: Floats, panel: Floats, length: float, frozen: bool
) -> bool:
    """Solve for size across a panel whose start is filled in; False if the iteration fails."""
    ages, sizes = panel[AGE], panel[SIZE]
    growth, slope = 0.0 if frozen else panel[GROWTH, 0], panel[GROWTH_S, 0]
    bends = 0 < abs(slope) < np.inf
    panel[ABOUT, LENGTH] = length
    for i in range(1, POINTS):
        elapsed = length * PLACES[i]
        ages[i] = ages[0] + elapsed
        # The first guess is exact for growth that is linear in size.
        sizes[i] = sizes[0] + growth * (math.expm1(slope * elapsed) / slope if bends else elapsed)
    converged = frozen
    for _ in range(_MAX_ITERATIONS):
        if converged:
            break
        call(kernels[rates.GROWTH_ONLY], NODES, sizes, ages, env, panel, 1)
        change, gains = 0.0, integrals(panel[GROWTH])
        for i in range(1, POINTS):
            gain = gains[i - 1]
            change += abs(sizes[0] + length * gain - sizes[i])
            sizes[i] = sizes[0] + length * gain
        converged = change <= POINTS * ROUNDING * (abs(sizes[0]) + abs(sizes[END]))
    call(kernels[column], END, sizes, ages, env, panel, 1)
    return converged


@jit(inner=True)
def miss(panel: Floats, rows: int, peaks: Floats, shortest: bool) -> float:
    """The worst interpolation error at the panel's ends, in tolerances; NaN if a rate is.

    What even the shortest panel misses is rounding noise or a jump, and is tolerated from then on.
    """
    worst = 0.0
    for row in range(rows):
        first = last = 0.0
        # Growth must be right even when it is tiny, since it sets the age at maturation.
        scale = 0.0 if row == GROWTH else peaks[row]
        for j in range(NODES):
            first += TO_ENDS[0, j] * panel[row, j + 1]
            last += TO_ENDS[1, j] * panel[row, j + 1]
            scale = max(scale, abs(panel[row, j + 1]))
        gap = abs(last - panel[row, END])
        if not math.isfinite(gap):
            return np.nan
        if math.isfinite(panel[row, 0]):  # a slope may be infinite at size 0
            gap = max(gap, abs(first - panel[row, 0]))
        if row == GROWTH:  # at a kink, rounding decides which end has the slope
            noise = abs(panel[GROWTH_S, END] * panel[SIZE, END])
            at_start = abs(panel[GROWTH_S, 0] * panel[SIZE, 0])
            gap -= 8 * ROUNDING * (at_start if noise < at_start < np.inf else noise)
        if shortest:
            peaks[row] = max(peaks[row], 4 * gap / _TOLERANCE)
        if gap > 0:
            worst = max(worst, gap / (_TOLERANCE * max(scale, abs(panel[row, END]), gap)))
    return worst


@jit(inner=True)
def first_feature(kernels: Addresses, env: Floats, panel: Floats, out: Floats) -> float:
    """The share of the panel after which a rate has a kink, a step or a peak; 1 if none has."""
    call(kernels[rates.FEATURES], POINTS, panel[SIZE], panel[AGE], env, out, 0)
    first = 1.0
    for row in range(kernels[rates.FEATURE_COUNT]):
        for i in range(END):
            before, after = out[row, i], out[row, i + 1]
            if (before < 0 < after) or (after < 0 < before):
                place = PLACES[i] + (PLACES[i + 1] - PLACES[i]) * before / (before - after)
                if SHORTEST < place < 1 - SHORTEST:
                    first = min(first, place)
    return first


@jit(inner=True)
def land(
    kernels: Addresses,
    column: int,
    env: Floats,
    panel: Floats,
    row: int,
    level: float,
    frozen: bool,
) -> bool:
    """If a row reaches the level inside the panel, shorten the panel to end there."""
    side, longest = panel[row, 0] - level, panel[ABOUT, LENGTH]
    i = 1
    while i < POINTS and (panel[row, i] < level if side < 0 else panel[row, i] > level):
        i += 1
    if i == POINTS:
        return False
    old, old_gap = longest * PLACES[i - 1], panel[row, i - 1] - level
    new, new_gap = longest * PLACES[i], panel[row, i] - level
    for _ in range(_MAX_ITERATIONS):
        if new_gap == old_gap:
            break
        secant = new - new_gap * (new - old) / (new_gap - old_gap)
        old, old_gap, new = new, new_gap, min(max(secant, 0.0), longest)
        fill(kernels, column, env, panel, new, frozen)
        new_gap = panel[row, END] - level
        if abs(new_gap) <= ROUNDING * abs(level) or abs(new - old) <= ROUNDING * longest:
            break
    return True
