"""Lifetime offspring and lifetime contributions to each total, and how they respond to E.

U is the change in the states for a change in E, and w that in the log of survival:

    U' = g_s U + g_E        w' = −μ_s U − μ_E

An event h = 0 comes later by δ = −(h_s U + h_E) / (h_s g + h_age). Over that time the rates before
it act in place of those after it, which adds (rate⁻ − rate⁺) δ to U, to w and to each sum.
"""

import math

import numpy as np

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import jit
from pspm.numerics.methods.dense import eliminate
from pspm.numerics.methods.radau import COLLOCATION, END, NODES, POINTS, WEIGHTS, weighted
from .life import EVENT, STAGE, WIDTH, Life
from .panel import LARGEST, NONE, collocation_matrix


@jit(inner=True, forceinline=False, _nrt=False)
def saltation(life: Life, k: int, count: int, changes: Floats, delays: Floats) -> bool:
    """For an event after panel k: rate⁻ − rate⁺ by row, and δ's derivative by column."""
    event, table = int(life.panels[k, EVENT]), life.tables[k]
    if event == NONE:
        return False
    margin = table[count + len(life.gross) + event]
    speed = margin[0, END]
    for i in range(count):
        speed += margin[1 + i, END] * table[i, 0, END]
    for column in range(len(delays)):
        delays[column] = -margin[1 + column, END] / speed if speed else 0.0
    for row in range(len(changes)):
        after = life.tables[k + 1, row, 0, 0] if k + 1 < len(life.tables) else 0.0
        changes[row] = table[row, 0, END] - after
    return True


@jit(inner=True, forceinline=False, _nrt=False)
def _state_responses(table: Floats, width: float, count: int, system: Floats, y: Floats) -> None:
    """U and w, as y[felt, state or w, point], from their values at the panel's start."""
    size, felt = count * NODES, len(y)
    for i in range(count):
        for k in range(count):
            collocation_matrix(system, i, k, table[i, 1 + k], width)
        for e in range(felt):
            for j in range(1, POINTS):
                source = width * weighted(COLLOCATION[j], table[i, 1 + count + e])
                system[i * NODES + j - 1, size + e] = y[e, i, 0] + source
    eliminate(system, size, size + felt)
    for e in range(felt):
        rate = y[e, count + 1]
        for j in range(1, POINTS):
            rate[j] = table[count, 1 + count + e, j]
            for i in range(count):
                y[e, i, j] = system[i * NODES + j - 1, size + e]
                rate[j] += table[count, 1 + i, j] * y[e, i, j]
        for j in range(1, POINTS):
            y[e, count, j] = y[e, count, 0] + width * weighted(COLLOCATION[j], rate)


@jit(inner=True)
def lifetime_sums(life: Life, count: int, felt: int) -> Floats:
    """[fecundity or total, the sum and then its derivative by each of the first `felt`]."""
    outputs = len(life.gross) - 2
    sums, y = np.zeros((outputs, 1 + felt)), np.zeros((felt, count + 2, POINTS))
    system = np.empty((count * NODES + 1, count * NODES + felt + 1))
    changes, delays = np.empty(count + 1 + outputs), np.empty(count + felt)
    for k in range(len(life.tables)):
        table, width = life.tables[k], life.panels[k, WIDTH]
        if felt:
            _state_responses(table, width, count, system, y)
        for j in range(1, POINTS):
            weight = width * WEIGHTS[j] * math.exp(life.panels[k, j])
            for r in range(outputs):
                row = table[count + 1 + r]
                sums[r, 0] += weight * row[0, j]
                for e in range(felt):
                    response = row[1 + count + e, j] + row[0, j] * y[e, count, j]
                    for i in range(count):
                        response += row[1 + i, j] * y[e, i, j]
                    sums[r, 1 + e] += weight * response
        is_event = saltation(life, k, count, changes, delays)
        for e in range(felt):
            delay = delays[count + e] if is_event else 0.0
            for i in range(count if is_event else 0):
                delay += delays[i] * y[e, i, END]
            for i in range(count + 1):
                response = y[e, i, END] + (changes[i] * delay if is_event else 0.0)
                y[e, i, 0] = min(max(response, -(LARGEST**2)), LARGEST**2)
            for r in range(outputs if is_event else 0):
                sums[r, 1 + e] += changes[count + 1 + r] * math.exp(life.panels[k, END]) * delay
    return sums


@jit
def stage_sums(life: Life, count: int, stages: int) -> Floats:
    """[numbers, biomass or age on entry, stage] for a birth rate of 1. The age is NaN if none."""
    sums, age, reached = np.zeros((3, stages)), 0.0, 0
    for stage in range(stages):
        sums[2, stage] = np.nan
    for k in range(len(life.tables)):
        stage, width = int(life.panels[k, STAGE]), life.panels[k, WIDTH]
        while reached <= stage:
            sums[2, reached], reached = age, reached + 1
        for j in range(1, POINTS):
            weight = width * WEIGHTS[j] * math.exp(life.panels[k, j])
            sums[0, stage] += weight
            sums[1, stage] += weight * life.tables[k, count + len(life.gross) - 1, 0, j]
        age += width
    return sums
