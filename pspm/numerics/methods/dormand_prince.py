"""The explicit Runge–Kutta pair of Dormand and Prince, of orders 5 and 4, with dense output.

It is inlined into a compiled caller, which gives the equations as `slopes(system, y, out)`.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import RK45

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import jit

# The last stage is at the step's solution, and so is the first of the next step.
TABLEAU = np.ascontiguousarray(np.vstack([np.pad(RK45.A, ((0, 0), (0, 1))), RK45.B]))
NODES, ERROR_WEIGHTS, INTERPOLANT = np.append(RK45.C, 1.0), np.array(RK45.E), np.array(RK45.P)
_EVALUATIONS = len(ERROR_WEIGHTS)
_SAFETY, _LEAST_FACTOR, _GREATEST_FACTOR = 0.9, 0.2, 5.0


@jit(inline="always")
def dormand_prince(
    slopes: Callable[[Any, Floats, Floats], Floats],
    system: Any,
    times: Floats,
    path: Floats,
    relative: Floats,
    absolute: Floats,
    budget: int,
) -> bool:
    """Fill `path[k]` with the unknowns at `times[k]`, from `path[0]`.

    Returns False if that takes more than `budget` steps, which is how stiffness shows.
    """
    size = path.shape[1]
    y, trial, slope = path[0].copy(), np.empty(size), np.empty(size)
    k = np.empty((_EVALUATIONS, size))
    slopes(system, y, k[0])
    t, step, sample = times[0], times[1] - times[0], 1
    for _ in range(budget):
        last = step >= times[-1] - t
        step = min(step, times[-1] - t)
        for evaluation in range(1, _EVALUATIONS):
            for i in range(size):
                trial[i] = y[i] + step * _combine(TABLEAU, evaluation, k, i)
            slopes(system, trial, slope)
            for i in range(size):
                k[evaluation, i] = slope[i]
        error = step * _error(k, y, trial, relative, absolute)
        if error <= 1.0:
            while sample < len(times) and (last or times[sample] <= t + step):
                _interpolate(k, y, step, (times[sample] - t) / step, path, sample)
                sample += 1
            if last:
                return True
            t += step
            for i in range(size):
                y[i], k[0, i] = trial[i], slope[i]
        step *= min(max(_SAFETY * error**-0.2, _LEAST_FACTOR), _GREATEST_FACTOR)
    return False


@jit(inline="always")
def _combine(weights: Floats, row: int, k: Floats, i: int) -> float:
    total = 0.0
    for earlier in range(row):
        total += weights[row, earlier] * k[earlier, i]
    return total


@jit(inline="always")
def _error(k: Floats, before: Floats, after: Floats, relative: Floats, absolute: Floats) -> float:
    """The worst error per unit of step, over what is tolerated; infinite after an overflow."""
    worst = 0.0
    for i in range(len(before)):
        estimate = 0.0
        for evaluation in range(_EVALUATIONS):
            estimate += ERROR_WEIGHTS[evaluation] * k[evaluation, i]
        ratio = abs(estimate) / (absolute[i] + relative[i] * max(abs(before[i]), abs(after[i])))
        worst = max(worst, ratio) if math.isfinite(ratio) else math.inf
    return worst


@jit(inline="always")
def weight_between(stage: int, x: float) -> float:
    """That of a stage's slope in the solution after a share `x` of the step."""
    p = INTERPOLANT
    return float(x * (p[stage, 0] + x * (p[stage, 1] + x * (p[stage, 2] + x * p[stage, 3]))))


@jit(inline="always")
def _interpolate(k: Floats, y: Floats, step: float, x: float, path: Floats, sample: int) -> None:
    for i in range(len(y)):
        path[sample, i] = 0.0
    for j in range(_EVALUATIONS):
        weight = step * weight_between(j, x)
        for i in range(len(y)):
            path[sample, i] += weight * k[j, i]
    for i in range(len(y)):
        path[sample, i] += y[i]
