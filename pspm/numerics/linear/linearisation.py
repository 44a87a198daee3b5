"""Turn a life history into the tables from which the characteristic function is evaluated.

For a perturbation e^(λt) of the resource, size changes by u and log survival by w, where

    u' = (g_s − λ) u + g_R        w' = −λ w − μ_s u − μ_R

(Diekmann et al. 2010, section 4). Within a panel put Φ = exp ∫g_s and M = ∫μ_s Φ. Then v = u / Φ
and y = w + M v obey v' = −λ v + q1 and y' = −λ y + q2, with q1 = g_R / Φ and q2 = M q1 − μ_R, and a
rate h gains (h_s Φ − h M) F v + h F y. None of these coefficients depends on λ, so all that λ needs
from a panel is the Laplace transform of eight polynomials, which is exact at any frequency.
"""

from __future__ import annotations

import math

import numpy as np

from pspm.numerics.jit import combine, jit
from pspm.numerics.linear import life_history as life
from pspm.numerics.linear import rates
from pspm.numerics.linear.life_history import ABOUT, AGE, SURVIVAL, integral
from pspm.numerics.linear.quadrature import (
    CORRELATION,
    END,
    EXPAND,
    NODES,
    POINTS,
    TO_ENDS,
    WEIGHTS,
    Floats,
    integrals,
)
from pspm.numerics.linear.rates import FECUNDITY, GROWTH, INGESTION, MORTALITY

# A linearisation is an array [panel, row, column], with one more slab at the end for the whole.
# Rows below NODES are Legendre coefficients of the polynomials in these columns. Those that come
# twice are for births and, one further on, for intake.
IN_V, IN_Y, OUT_V, OUT_Y, WITHIN = 0, 1, 2, 4, 6
# Row LINK carries v and y into the next panel; JUMP is what a moving boundary adds per unit of v.
LINK, LENGTH, U_FROM_V, W_FROM_V, JUMP = NODES, 0, 1, 2, 3
# Row SIZES has the absolute integral of each polynomial, or in IN_V and IN_Y its variation.
SIZES = NODES + 1
# Row STEPS has each polynomial's jump on entering the panel; OUT_Y adds its variation to that.
STEPS = NODES + 2
# Rows of the last slab, and their columns.
WHOLE, DIRECT, INTAKE, LEFTMOST, DELAY, LAST_AGE, LAST_WEIGHT = 0, 0, 2, 3, 4, 5, 6
TAIL, TAIL_SURVIVAL, TAIL_MU, TAIL_MU_S, TAIL_MU_R, TAIL_G_S, TAIL_G_R = 1, 0, 1, 2, 3, 4, 5
TAIL_RATE, TAIL_SLOPE = 0, 2  # in row TAIL + 1, per newborn
# The three effects of growth curve plasticity, as bits.
MATURATION, ON_FECUNDITY, ON_FEEDING = 1, 2, 4

#: Roots are sought this far towards the line where an endless life makes χ diverge.
_TOWARDS_TAIL, _TOWARDS_FADED = 0.95, 0.75
#: Ages that hold less than this share of lifetime offspring and intake set no time scale.
_MINOR_SHARE = 1e-3
_NO_JUMP = 1e-12


@jit(inner=True, _nrt=False)
def _integrands(
    panel: Floats, plasticity: int, per_birth: float, out: Floats
) -> tuple[float, float]:
    """Write the eight polynomials as out[column, point]; give Φ and M at the panel's end."""
    length = panel[ABOUT, life.LENGTH]
    stretch, scratch = out[WITHIN], out[WITHIN + 1]  # free until the correlations are added
    exponents = integrals(panel[rates.GROWTH_S])
    for i in range(1, POINTS):
        stretch[i] = math.exp(length * exponents[i - 1])
        scratch[i] = panel[rates.MORTALITY_S, i] * stretch[i]
    toll, tolls = 0.0, integrals(scratch)
    for i in range(1, POINTS):
        toll = length * tolls[i - 1]
        out[IN_V, i] = panel[rates.GROWTH_R, i] / stretch[i]
        out[IN_Y, i] = toll * out[IN_V, i] - panel[rates.MORTALITY_R, i]
        for h in range(2):
            weight = panel[SURVIVAL, i] * (1.0 if h else per_birth)
            slope = panel[rates.FECUNDITY_S + 2 * h, i] if plasticity & (ON_FECUNDITY << h) else 0.0
            out[OUT_Y + h, i] = weight * panel[FECUNDITY + h, i]
            out[OUT_V + h, i] = weight * slope * stretch[i] - toll * out[OUT_Y + h, i]
    at_end = stretch[END]
    for h in range(2):
        for m in range(POINTS):
            out[WITHIN + h, m] = 0.0
        for i in range(NODES):
            by_v, by_y = (
                combine(CORRELATION[i], out[IN_V, 1:]),
                combine(CORRELATION[i], out[IN_Y, 1:]),
            )
            of_v, of_y = length * out[OUT_V + h, i + 1], length * out[OUT_Y + h, i + 1]
            for m in range(NODES):
                out[WITHIN + h, m + 1] += of_v * by_v[m] + of_y * by_y[m]
    for column in range(WITHIN):
        out[column, 0] = 0.0
        for j in range(NODES):
            out[column, 0] += TO_ENDS[0, j] * out[column, j + 1]
    return at_end, toll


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
def _describe_whole(panels: Floats, ending: int, offspring: float, whole: Floats) -> None:
    """The tail, and the scales of age that say how finely frequencies must be sampled."""
    last = panels[-1]
    age, intake = last[AGE, END], whole[WHOLE, INTAKE]
    whole[WHOLE, LEFTMOST] = -np.inf
    if ending == life.TAIL:
        whole[WHOLE, LEFTMOST] = -_TOWARDS_TAIL * (
            last[MORTALITY, 0] - max(last[rates.GROWTH_S, 0], 0.0)
        )
        whole[TAIL, TAIL_SURVIVAL], whole[TAIL, TAIL_MU] = last[SURVIVAL, 0], last[MORTALITY, 0]
        whole[TAIL, TAIL_MU_S] = last[rates.MORTALITY_S, 0]
        whole[TAIL, TAIL_MU_R] = last[rates.MORTALITY_R, 0]
        whole[TAIL, TAIL_G_S] = last[rates.GROWTH_S, 0]
        whole[TAIL, TAIL_G_R] = last[rates.GROWTH_R, 0]
    weight = last[SURVIVAL, END] * max(
        last[FECUNDITY, END] / offspring, last[INGESTION, END] / intake
    )
    if ending == life.FADED:
        whole[WHOLE, LEFTMOST] = (
            _TOWARDS_FADED * math.log(max(weight * age, last[SURVIVAL, END])) / age
        )
    elif ending != life.TAIL:
        whole[WHOLE, LAST_AGE], whole[WHOLE, LAST_WEIGHT] = age, weight * age

    births = eaten = generation = boundary = bulk = 0.0
    for k in range(len(panels)):
        panel = panels[k]
        if max(1 - births, 1 - eaten) > _MINOR_SHARE:
            bulk = panel[AGE, END]
            if k and panel[ABOUT, life.STAGE] != panels[k - 1, ABOUT, life.STAGE]:
                boundary = panel[AGE, 0]
        share = integral(panel, FECUNDITY) / offspring
        births, eaten = births + share, eaten + integral(panel, INGESTION) / intake
        generation += share * (panel[AGE, 0] + panel[AGE, END]) / 2
    # Only jumps and sharp peaks make χ oscillate; a long smooth decline does not.
    delay = max(boundary, min(bulk, 3 * generation))
    whole[WHOLE, DELAY] = delay if delay > 0 else 1 / last[MORTALITY, 0]


@jit(inner=True)
def _drop(panel: Floats, following: Floats, row: int) -> float:
    """The fall of a rate between two panels, without rounding, which a huge δ would magnify."""
    drop = float(panel[row, END] - following[row, 0])
    return drop if abs(drop) > _NO_JUMP * abs(panel[row, END]) else 0.0


@jit
def linearise(panels: Floats, ending: int, offspring: float, plasticity: int) -> Floats:
    """The tables for one life history, scaled so that lifetime offspring is exactly 1."""
    count = len(panels) - (ending == life.TAIL)
    tables = np.zeros((count + 1, STEPS + 1, NODES))
    whole, values, before = tables[count], np.zeros((NODES, POINTS)), np.zeros(NODES)
    scales = (1 / offspring, 1.0)
    for k in range(len(panels)):
        panel, slab = panels[k], tables[k]
        whole[WHOLE, INTAKE] += integral(panel, INGESTION)
        for h in range(2):
            whole[WHOLE, DIRECT + h] += scales[h] * integral(panel, rates.FECUNDITY_R + 2 * h)
        if k == count:
            break
        stretch, toll = _integrands(panel, plasticity, scales[0], values)
        _tabulate(values, panel[ABOUT, life.LENGTH], before, slab)

        # Where life enters a new stage or ends by starving, the age of that event moves by δ.
        following = panels[min(k + 1, len(panels) - 1)]
        dies = k == len(panels) - 1 and ending in (life.STARVED, life.STARVED_AT_BOUNDARY)
        growth, delay_per_v, delay_per_food = panel[GROWTH, END], 0.0, 0.0
        slab[LINK, U_FROM_V], slab[LINK, W_FROM_V] = stretch, -toll
        if dies and ending == life.STARVED:
            approach = panel[rates.MARGIN_S, END] * growth + panel[rates.MARGIN_A, END]
            delay_per_v = -stretch * panel[rates.MARGIN_S, END] / approach
            delay_per_food = -panel[rates.MARGIN_R, END] / approach
        elif dies or following[ABOUT, life.STAGE] != panel[ABOUT, life.STAGE]:
            delay_per_v = -stretch / growth
            slab[LINK, U_FROM_V] *= following[ABOUT, life.GROWTH_JUMP]
            slab[LINK, W_FROM_V] -= _drop(panel, following, MORTALITY) * delay_per_v
        for h in range(2):
            drop = panel[FECUNDITY + h, END] if dies else _drop(panel, following, FECUNDITY + h)
            drop *= scales[h] * panel[SURVIVAL, END]
            whole[WHOLE, DIRECT + h] += drop * delay_per_food
            if h or dies or plasticity & MATURATION:
                slab[LINK, JUMP + h] = drop * delay_per_v
                slab[SIZES, WITHIN + h] += abs(drop * delay_per_v * before[IN_V])
        before[IN_Y] += slab[LINK, W_FROM_V] * before[IN_V]
        before[IN_V] *= slab[LINK, U_FROM_V]

    last = panels[-1]
    whole[STEPS, IN_V], whole[STEPS, IN_Y] = abs(before[IN_V]), abs(before[IN_Y])
    for h in range(2):
        if ending == life.TAIL:
            whole[TAIL + 1, TAIL_RATE + h] = scales[h] * last[FECUNDITY + h, 0]
            if plasticity & (ON_FECUNDITY << h):
                whole[TAIL + 1, TAIL_SLOPE + h] = scales[h] * last[rates.FECUNDITY_S + 2 * h, 0]
        entering = whole[TAIL + 1, TAIL_RATE + h] * last[SURVIVAL, END]
        whole[STEPS, OUT_Y + h] = abs(entering - before[OUT_Y + h])
    _describe_whole(panels, ending, offspring, whole)
    return tables
