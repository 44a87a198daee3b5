"""Sums over the cohorts, and one stiff, positive step of the variables.

With the population held at its mean over the step, the variables' equations are linearised, and
solved by the Padé approximation e^Z ≈ (1 + Z/3) / (1 − 2Z/3 + Z²/6). This Rosenbrock method is of
second order, and damps however stiff a variable is. A falling variable is followed on a log scale,
which keeps it positive.
"""

import math

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import call
from .layout import ADDRESS, FIRST_TARGET, GROUP, LAST_STEP, QUEUED, TARGETS, Rules, Sums, Train
from .layout import jit_part

TRACE = 1e-250  # a crashed variable keeps this much, so that it can recover as it does in theory
#: The approximation serves for growth by up to so many e-foldings in a step.
MOST_GROWTH = 0.5

# Rows of `Train.vectors`.
AFTER, SCALE, GAIN, SOLVED, STIFFNESS, SHOWN = range(6)
VECTORS = 6


@jit_part
def add_up(train: Train, sums: Sums) -> None:
    """Put sums over the moved cohorts into `train.env`."""
    env, sheet, passes = train.env, train.sheet, sums.passes
    for k in range(len(sums.targets)):
        env[sums.targets[k]] = 0.0
    for k in range(len(passes)):
        moved, count = train.moved[passes[k, GROUP]], train.counts[QUEUED, passes[k, GROUP]]
        call(passes[k, ADDRESS], count, moved, moved, env, sheet, 0)
        for row in range(passes[k, TARGETS]):
            parts, total = sheet[row], 0.0
            for i in range(count):
                total += parts[i]
            env[sums.targets[passes[k, FIRST_TARGET] + row]] += total


@jit_part
def _solve(matrix: Floats, x: Floats) -> None:
    """Gaussian elimination in place. numba's own solver allocates, and is slow on small systems."""
    n = len(x)
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            best = i if abs(matrix[i, k]) > abs(matrix[best, k]) else best
        x[k], x[best] = x[best], x[k]
        for j in range(k, n):
            matrix[k, j], matrix[best, j] = matrix[best, j], matrix[k, j]
        for i in range(k + 1, n):
            factor = matrix[i, k] / matrix[k, k]
            x[i] -= factor * x[k]
            for j in range(k, n):
                matrix[i, j] -= factor * matrix[k, j]
    for k in range(n - 1, -1, -1):
        for j in range(k + 1, n):
            x[k] -= matrix[k, j] * x[j]
        x[k] /= matrix[k, k]


@jit_part
def _linearise(train: Train, rules: Rules, step: float) -> None:
    """Set the scale of each variable, its gain in a step, and Z, the last two in those scales.

    Z takes the place of the Jacobian, which follows the rates in `train.jacobian`.
    """
    values, found, n = train.variables, train.jacobian, len(train.variables)
    scale, gain = train.vectors[SCALE], train.vectors[GAIN]
    for i in range(n):
        train.env[rules.first_variable + i] = values[i]
    add_up(train, rules.slopes)
    call(rules.rates, 1, found, found, train.env, found, 0)
    for i in range(n):
        change = step * found[i, 0]
        if rules.signed[i]:
            scale[i] = abs(values[i]) + abs(change) + rules.scarce[i] + TRACE
        elif values[i] <= TRACE and change <= 0.0:
            scale[i] = 0.0  # it stays where it is
        else:
            scale[i] = max(values[i], change)
        gain[i] = change / scale[i] if scale[i] != 0.0 else 0.0
    for i in range(n):
        for j in range(n):
            z = step * found[n + n * i + j, 0] * scale[j] / scale[i]
            found[n + n * i + j, 0] = z if math.isfinite(z) else 0.0  # as a square root's, at 0
        if gain[i] < 0.0 and not rules.signed[i]:
            found[n + n * i + i, 0] -= gain[i]


@jit_part
def relax(train: Train, rules: Rules, step: float) -> float:
    """Put the variables' means in `train.env`, and their end in `train.vectors`.

    Returns how many times too long the step is for them, or NaN if a rate is not a number.
    """
    _linearise(train, rules, step)
    values, z, matrix, n = train.variables, train.jacobian, train.matrix, len(train.variables)
    scale, gain, solved = train.vectors[SCALE], train.vectors[GAIN], train.vectors[SOLVED]
    for i in range(n):
        solved[i] = gain[i]
        for j in range(n):
            square = 0.0
            for k in range(n):
                square += z[n + n * i + k, 0] * z[n + n * k + j, 0]
            matrix[i, j] = (i == j) - (2 / 3) * z[n + n * i + j, 0] + square / 6
    _solve(matrix, solved)
    excess = 0.0
    for i in range(n):
        bend = 0.0
        for j in range(n):
            bend += z[n + n * i + j, 0] * solved[j] / 6
        end, mean, growth = solved[i] - bend, 0.5 * solved[i] - bend, z[n + n * i + i, 0]
        if not math.isfinite(end):
            return math.nan
        if rules.signed[i] or gain[i] >= 0.0:
            after, level = values[i] + scale[i] * end, values[i] + scale[i] * mean
        elif growth > 4 * MOST_GROWTH:  # a loss that does not slow down has used it up
            after = level = TRACE
        else:
            # The mean of an exponential exceeds the exponential of the mean by half the variance.
            after = max(values[i] * math.exp(end), TRACE)
            level = max(values[i] * math.exp(mean) * (1.0 + min(end * end, 1.0) / 24), TRACE)
        swing = abs(after - values[i]) / (min(abs(after), abs(values[i])) + rules.scarce[i] + TRACE)
        excess = max(excess, swing / rules.max_swing, growth / MOST_GROWTH)
        if not rules.signed[i] and min(after, level) < 0.0:
            after, level, excess = TRACE, max(level, TRACE), max(excess, 2.0)
        train.vectors[AFTER, i], train.env[rules.first_variable + i] = after, level
        train.vectors[STIFFNESS, i] = max(-growth, 0.0)
    return excess


@jit_part
def keep_variables(train: Train, rules: Rules, step: float) -> None:
    """Move the variables to the step's end, before `train.last` and `train.trend` are renewed.

    A stiff one ends in balance with the mean population, half a step behind. A census shows it
    extrapolated from its means instead, as far as the last two steps agree on the slope.
    """
    for i in range(len(train.variables)):
        k, after = rules.first_variable + i, train.vectors[AFTER, i]
        old = 0.5 * step * train.trend[k]
        new = (train.env[k] - train.last[k]) * step / (step + train.now[LAST_STEP])
        ahead = train.env[k] + max(min(old, new), min(max(old, new), 0.0))
        weight = 1.0 - 1.0 / (1.0 + train.vectors[STIFFNESS, i] ** 2 / 12)
        shown = after + weight * (ahead - after)
        train.variables[i] = after
        train.vectors[SHOWN, i] = (
            shown if rules.signed[i] else min(max(shown, after / 2), 2 * after)
        )
