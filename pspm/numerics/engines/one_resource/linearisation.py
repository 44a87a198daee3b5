"""Turn a life history into the tables from which the characteristic function is evaluated.

For a perturbation e^(λt) of the resource, size changes by u and log survival by w, where

    u' = (g_s − λ) u + g_R        w' = −λ w − μ_s u − μ_R

(Diekmann et al. 2010, section 4). Within a panel put Φ = exp ∫g_s and M = ∫μ_s Φ. Then v = u / Φ
and y = w + M v obey v' = −λ v + q1 and y' = −λ y + q2, with q1 = g_R / Φ and q2 = M q1 − μ_R, and a
rate h gains (h_s Φ − h M) F v + h F y. None of these coefficients depends on λ, so all that λ needs
from a panel is the Laplace transform of eight polynomials, which is exact at any frequency.

Panels would have to be short where growth is fast. But once size has reached its limit,
u = g_R / (λ − g_s) at every age, and w' = −λ w − μ_s u − μ_R can be solved on panels of any length.
"""

import math

import numpy as np

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import combine, jit
from pspm.numerics.methods.quadrature import CORRELATION, END, EXPAND, NODES, POINTS, TO_ENDS
from pspm.numerics.methods.quadrature import WEIGHTS, integrals
from . import collocation, rates
from . import life_history as life
from .collocation import ABOUT, GROWTH_JUMP, IS_AT_LIMIT, SIZE, STAGE, SURVIVAL, integral
from .rates import FECUNDITY, GROWTH, INGESTION, MORTALITY
from .slabs import DIRECT, FIRST_AT_LIMIT, GAIN, IN_V, IN_Y, INTAKE, IS_CAPPED, JUMP, LENGTH, LIMIT
from .slabs import LIMIT_G_R, LIMIT_G_S, LIMIT_SLOPE, LINK, OUT_V, OUT_Y, SCALES, SIZES, STEPS
from .slabs import TAIL, TAIL_G_R, TAIL_G_S, TAIL_IS_SIZED, TAIL_MU, TAIL_MU_R, TAIL_MU_S
from .slabs import TAIL_RATE, TAIL_SLOPE, TAIL_SURVIVAL, U_FROM_V, W_FROM_V, WHOLE, WITHIN
from .time_scales import describe_end, describe_scales

# The three effects of growth curve plasticity, as bits.
MATURATION, ON_FECUNDITY, ON_FEEDING = 1, 2, 4

_NO_JUMP = 1e-12


@jit(inner=True, _nrt=False)
def _integrands(
    panel: Floats, plasticity: int, per_birth: float, out: Floats
) -> tuple[float, float]:
    """Write the eight polynomials as out[column, point]; give Φ and M at the panel's end."""
    length = panel[ABOUT, collocation.LENGTH]
    phi, scratch = out[WITHIN], out[WITHIN + 1]  # free until the correlations are added
    exponents = integrals(panel[rates.GROWTH_S])
    for i in range(1, POINTS):
        phi[i] = math.exp(length * exponents[i - 1])
        scratch[i] = panel[rates.MORTALITY_S, i] * phi[i]
    hazard_slope, hazard_slopes = 0.0, integrals(scratch)
    for i in range(1, POINTS):
        hazard_slope = length * hazard_slopes[i - 1]
        out[IN_V, i] = panel[rates.GROWTH_R, i] / phi[i]
        out[IN_Y, i] = hazard_slope * out[IN_V, i] - panel[rates.MORTALITY_R, i]
        for h in range(2):
            weight = panel[SURVIVAL, i] * (1.0 if h else per_birth)
            slope = panel[rates.FECUNDITY_S + 2 * h, i] if plasticity & (ON_FECUNDITY << h) else 0.0
            out[OUT_Y + h, i] = weight * panel[FECUNDITY + h, i]
            out[OUT_V + h, i] = weight * slope * phi[i] - hazard_slope * out[OUT_Y + h, i]
    at_end = phi[END]
    _correlate(out, length)
    return at_end, hazard_slope


@jit(inner=True, _nrt=False)
def _limit_integrands(panel: Floats, per_birth: float, out: Floats) -> None:
    """The same for a panel in which size is at its limit."""
    length = panel[ABOUT, collocation.LENGTH]
    for i in range(POINTS):
        out[IN_V, i], out[IN_Y, i] = 0.0, -panel[rates.MORTALITY_S, i]
        for h in range(2):
            out[OUT_Y + h, i] = panel[SURVIVAL, i] * panel[FECUNDITY + h, i]
            out[OUT_V + h, i] = 0.0
        out[OUT_Y, i] *= per_birth
    _correlate(out, length)
    for i in range(POINTS):
        out[OUT_V, i], out[OUT_V + 1, i] = out[WITHIN, i], out[WITHIN + 1, i]
        out[IN_Y, i] = -panel[rates.MORTALITY_R, i]
    _correlate(out, length)
    for i in range(POINTS):
        out[IN_V, i] = -panel[rates.MORTALITY_S, i]


@jit(inner=True, _nrt=False)
def _correlate(out: Floats, length: float) -> None:
    """Fill in what inputs do to outputs within the panel, and every value at the panel's start."""
    for h in range(2):
        for m in range(POINTS):
            out[WITHIN + h, m] = 0.0
        for i in range(NODES):
            by_v = combine(CORRELATION[i], out[IN_V, 1:])
            by_y = combine(CORRELATION[i], out[IN_Y, 1:])
            of_v, of_y = length * out[OUT_V + h, i + 1], length * out[OUT_Y + h, i + 1]
            for m in range(NODES):
                out[WITHIN + h, m + 1] += of_v * by_v[m] + of_y * by_y[m]
    for column in range(WITHIN):
        out[column, 0] = 0.0
        for j in range(NODES):
            out[column, 0] += TO_ENDS[0, j] * out[column, j + 1]


@jit(inner=True, _nrt=False)
def _tabulate(values: Floats, length: float, before: Floats, slab: Floats) -> None:
    """Legendre coefficients, and the sizes and steps that bound χ at high frequencies."""
    slab[LINK, LENGTH] = length
    for column in range(WITHIN + 2):
        coefficients = combine(EXPAND, values[column, 1:])
        for n in range(NODES):
            total = coefficients[n]
            backwards = column <= IN_Y and n % 2 == 1  # inputs fade from the panel's end
            slab[n, column] = -length * total if backwards else length * total
    for column in range(WITHIN):
        variation = 0.0
        for i in range(END):
            variation += abs(values[column, i + 1] - values[column, i])
        if column <= IN_Y:
            slab[SIZES, column] = variation
        else:
            for j in range(NODES):
                slab[SIZES, column] += length * WEIGHTS[j] * abs(values[column, j + 1])
        slab[STEPS, column] = abs(values[column, 0] - before[column])
        if column >= OUT_Y:
            slab[STEPS, column] += variation
        before[column] = values[column, END]
    for h in range(2):
        for j in range(1, END):
            prompt = values[OUT_V + h, j] * values[IN_V, j] + values[OUT_Y + h, j] * values[IN_Y, j]
            slab[SIZES, WITHIN + h] += length * WEIGHTS[j - 1] * abs(prompt)


@jit(inner=True)
def _tabulate_limit(panel: Floats, values: Floats, slab: Floats) -> None:
    """What differs from `_tabulate`: v is the constant u times the transform of −μ_s."""
    length = panel[ABOUT, collocation.LENGTH]
    slab[LINK, W_FROM_V] = 1.0
    slab[SIZES, IN_V] = slab[SIZES, WITHIN] = slab[SIZES, WITHIN + 1] = 0.0
    for j in range(1, END):
        slab[SIZES, IN_V] += length * WEIGHTS[j - 1] * abs(values[IN_V, j])
        for h in range(2):
            prompt = values[OUT_Y + h, j] * values[IN_Y, j]
            slab[SIZES, WITHIN + h] += length * WEIGHTS[j - 1] * abs(prompt)


@jit(inner=True)
def _add_limit(panel: Floats, per_birth: float, plasticity: int, at_limit: Floats) -> None:
    """Add a panel to the row LIMIT."""
    at_limit[LIMIT_G_S], at_limit[LIMIT_G_R] = panel[rates.GROWTH_S, 0], panel[rates.GROWTH_R, 0]
    for h in range(2):
        if plasticity & (ON_FECUNDITY << h):
            scale = 1.0 if h else per_birth
            at_limit[LIMIT_SLOPE + h] += scale * integral(panel, rates.FECUNDITY_S + 2 * h)


@jit(inner=True)
def _describe_tail(
    last: Floats, per_birth: float, plasticity: int, is_moved: bool, whole: Floats
) -> None:
    """The constant rates of the tail. `is_moved` says whether food changes the size on entry."""
    tail, outputs = whole[TAIL], whole[TAIL + 1]
    tail[TAIL_SURVIVAL], tail[TAIL_MU] = last[SURVIVAL, 0], last[MORTALITY, 0]
    tail[TAIL_MU_S], tail[TAIL_MU_R] = last[rates.MORTALITY_S, 0], last[rates.MORTALITY_R, 0]
    tail[TAIL_G_S], tail[TAIL_G_R] = last[rates.GROWTH_S, 0], last[rates.GROWTH_R, 0]
    for h in range(2):
        scale = 1.0 if h else per_birth
        outputs[TAIL_RATE + h] = scale * last[FECUNDITY + h, 0]
        if plasticity & (ON_FECUNDITY << h):
            outputs[TAIL_SLOPE + h] = scale * last[rates.FECUNDITY_S + 2 * h, 0]
    matters = last[rates.FECUNDITY_S, 0] or last[rates.INGESTION_S, 0] or tail[TAIL_MU_S]
    varies = is_moved or tail[TAIL_G_R] != 0 or tail[TAIL_G_S] < 0
    outputs[TAIL_IS_SIZED] = matters != 0 and varies


@jit(inner=True, _nrt=False)
def _acts_alike(panel: Floats, last: Floats) -> bool:
    """Whether death, birth and intake ignore size, and stay as they are at the end of life."""
    for h in range(3):
        rate, by_size = MORTALITY + h, rates.MORTALITY_S + 2 * h
        for i in range(1, POINTS):
            if panel[by_size, i] or panel[rate, i] != last[rate, END]:
                return False
            if panel[by_size + 1, i] != last[by_size + 1, END]:
                return False
    return True


@jit(inner=True)
def _with_longest_tail(panels: Floats, ending: int, offspring: float) -> tuple[Floats, int, float]:
    """Begin the tail where growth ceases to matter. χ then exists for every λ, and costs less."""
    first = len(panels)
    if ending in (life.TAIL, life.FADED) and panels[-1, MORTALITY, END] > 0:
        while first and _acts_alike(panels[first - 1], panels[-1]):
            first -= 1
    if first >= len(panels) - (ending == life.TAIL):
        return panels, ending, offspring
    shorter = life.resized(panels, first + 1)
    for row in range(MORTALITY, rates.MARGIN_S):
        shorter[first, row, 0] = shorter[first, row, END]
    life.make_tail(shorter[first])
    offspring = 0.0
    for k in range(first + 1):
        offspring += integral(shorter[k], FECUNDITY)
    return shorter, life.TAIL, offspring


@jit(inner=True)
def _drop(panel: Floats, following: Floats, row: int) -> float:
    """The fall of a rate between two panels, without rounding, which a huge δ would magnify."""
    drop = float(panel[row, END] - following[row, 0])
    return drop if abs(drop) > _NO_JUMP * abs(panel[row, END]) else 0.0


@jit(inner=True)
def _delays(panel: Floats, starves: bool) -> tuple[float, float]:
    """How much later a panel ends, at a boundary or by starving, per unit of size and of food."""
    if not starves:
        return -1 / panel[GROWTH, END], 0.0
    approach = panel[rates.MARGIN_S, END] * panel[GROWTH, END] + panel[rates.MARGIN_A, END]
    return -panel[rates.MARGIN_S, END] / approach, -panel[rates.MARGIN_R, END] / approach


@jit
def linearise(panels: Floats, ending: int, offspring: float, plasticity: int) -> Floats:
    """The tables for one life history, scaled so that lifetime offspring is exactly 1."""
    panels, ending, offspring = _with_longest_tail(panels, ending, offspring)
    count = len(panels) - (ending == life.TAIL)
    tables = np.zeros((count + 1, STEPS + 1, NODES))
    whole, values, before = tables[count], np.zeros((NODES, POINTS)), np.zeros(NODES)
    scales, at_limit = (1 / offspring, 1.0), whole[LIMIT]
    for k in range(len(panels)):
        panel, slab = panels[k], tables[k]
        whole[WHOLE, INTAKE] += integral(panel, INGESTION)
        for h in range(2):
            whole[WHOLE, DIRECT + h] += scales[h] * integral(panel, rates.FECUNDITY_R + 2 * h)
        if k == count:
            break

        # Where life enters a new stage or ends by starving, the age of that event moves by δ.
        following = panels[min(k + 1, len(panels) - 1)]
        dies = k == len(panels) - 1 and ending in (life.STARVED, life.STARVED_AT_BOUNDARY)
        crosses = following[ABOUT, STAGE] != panel[ABOUT, STAGE]
        per_size, per_food = _delays(panel, dies and ending == life.STARVED)
        phi = hazard_slope = 0.0
        if panel[ABOUT, IS_AT_LIMIT]:
            _limit_integrands(panel, scales[0], values)
        else:
            phi, hazard_slope = _integrands(panel, plasticity, scales[0], values)
        _tabulate(values, panel[ABOUT, collocation.LENGTH], before, slab)
        slab[LINK, U_FROM_V], slab[LINK, W_FROM_V] = phi, -hazard_slope
        if crosses:
            least = -life.LEAST_GROWTH * panel[rates.GROWTH_S, 0] * panel[SIZE, 0]
            whole[SCALES, IS_CAPPED] += panel[GROWTH, END] < 2 * least
            slab[LINK, U_FROM_V] *= following[ABOUT, GROWTH_JUMP]
            slab[LINK, W_FROM_V] -= _drop(panel, following, MORTALITY) * phi * per_size
        for h in range(2 if dies or crosses else 0):
            drop = panel[FECUNDITY + h, END] if dies else _drop(panel, following, FECUNDITY + h)
            drop *= scales[h] * panel[SURVIVAL, END]
            whole[WHOLE, DIRECT + h] += drop * per_food
            if panel[ABOUT, IS_AT_LIMIT]:
                at_limit[LIMIT_SLOPE + h] += drop * per_size
            elif h or dies or plasticity & MATURATION:
                slab[LINK, JUMP + h] = drop * phi * per_size
                slab[SIZES, WITHIN + h] += abs(slab[LINK, JUMP + h] * before[IN_V])
        before[IN_Y] += slab[LINK, W_FROM_V] * before[IN_V]
        before[IN_V] *= slab[LINK, U_FROM_V]
        if panel[ABOUT, IS_AT_LIMIT]:
            _tabulate_limit(panel, values, slab)
            _add_limit(panel, scales[0], plasticity, at_limit)
        else:
            at_limit[FIRST_AT_LIMIT] = k + 1
            whole[SCALES, GAIN] += math.log(phi) if phi > 1 else 0.0

    last = panels[-1]
    whole[STEPS, IN_V], whole[STEPS, IN_Y] = abs(before[IN_V]), abs(before[IN_Y])
    if ending == life.TAIL:
        is_moved = count > 0 and tables[count - 1, LINK, U_FROM_V] != 0
        _describe_tail(last, scales[0], plasticity, is_moved, whole)
    for h in range(2):
        entering = whole[TAIL + 1, TAIL_RATE + h] * last[SURVIVAL, END]
        whole[STEPS, OUT_Y + h] = abs(entering - before[OUT_Y + h])
    describe_end(last, ending, offspring, whole)
    describe_scales(panels, offspring, whole)
    return tables
