"""A stage model's differential equations, compiled, and an explicit solver for them.

Prey-escape cycles can take both populations through hundreds of orders of magnitude, and the depth
of a crash sets the length of the recovery. So the unknowns are the logarithm of the total biomass,
each stage's share of it, and the resource, as a logarithm too unless it flows in from outside.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import RK45

from pspm.numerics.dynamics import series
from pspm.numerics.jit import call, jit

Floats = NDArray[np.float64]

RESOURCE, LOG_BIOMASS, SHARES = 0, 1, 2  # positions among the unknowns
LOSS, MATURATION, REPRODUCTION, INTAKE, ROWS = range(5)  # a group's rows of the kernel's output
#: Rates per unit of resource have long reached their limit here, and nothing underflows yet.
LEAST_RESOURCE = 1e-250

# The Dormand–Prince 5(4) pair and its interpolant, in SciPy's notation.
_A = np.ascontiguousarray(np.vstack([np.pad(RK45.A, ((0, 0), (0, 1))), RK45.B]))
_E, _P = np.array(RK45.E), np.array(RK45.P)
_EVALUATIONS = len(_E)
_SAFETY, _LEAST_FACTOR, _GREATEST_FACTOR = 0.9, 0.2, 5.0


class System(NamedTuple):
    """The kernel writes `ROWS` rates for each group into `rates`, and then the supply."""

    kernel: int
    env: Floats
    rates: Floats
    rows: NDArray[np.int64]  # each stage's first row
    log_resource: bool


@jit(inline="always")
def resource_of(system: System, y: Floats) -> float:
    """The resource level that the unknowns stand for."""
    if system.log_resource:
        return max(math.exp(y[RESOURCE]), LEAST_RESOURCE)
    return float(max(y[RESOURCE], 0.0))


@jit(inline="always")
def _set_resource(system: System, y: Floats) -> float:
    resource = resource_of(system, y)
    system.env[0] = resource
    call(system.kernel, 1, system.env, system.env, system.env, system.rates, 0)
    return resource


@jit
def slopes(system: System, y: Floats, out: Floats) -> Floats:
    """The unknowns' rates of change, written to `out`."""
    resource = _set_resource(system, y)
    rates = system.rates
    births = intake = arriving = growth = total = 0.0
    for stage, row in enumerate(system.rows):
        share = y[SHARES + stage]
        out[SHARES + stage] = arriving - rates[row + LOSS, 0] * share
        arriving = rates[row + MATURATION, 0] * share
        births += rates[row + REPRODUCTION, 0] * share
        intake += rates[row + INTAKE, 0] * share
        growth += out[SHARES + stage]
        total += share
    out[SHARES] += births
    out[LOG_BIOMASS] = (growth + births) / total
    for position in range(SHARES, len(y)):
        out[position] -= out[LOG_BIOMASS] * y[position]
    change = rates[-1, 0] - intake * math.exp(y[LOG_BIOMASS])
    out[RESOURCE] = change / resource if system.log_resource else change
    return out


@jit(nogil=True)
def integrate(
    system: System, times: Floats, path: Floats, relative: Floats, absolute: Floats, budget: int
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
                trial[i] = y[i] + step * _combine(_A, evaluation, k, i)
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
            estimate += _E[evaluation] * k[evaluation, i]
        ratio = abs(estimate) / (absolute[i] + relative[i] * max(abs(before[i]), abs(after[i])))
        worst = max(worst, ratio) if math.isfinite(ratio) else math.inf
    return worst


@jit(inline="always")
def _interpolate(k: Floats, y: Floats, step: float, x: float, path: Floats, sample: int) -> None:
    for i in range(len(y)):
        path[sample, i] = 0.0
    for j in range(_EVALUATIONS):
        weight = step * x * (_P[j, 0] + x * (_P[j, 1] + x * (_P[j, 2] + x * _P[j, 3])))
        for i in range(len(y)):
            path[sample, i] += weight * k[j, i]
    for i in range(len(y)):
        path[sample, i] += y[i]


@jit(nogil=True)
def record(system: System, path: Floats, weights: Floats, adult_stage: int, out: Floats) -> None:
    """Write a run's `COLUMNS` as the rows of `out`.

    `weights` are the individuals in a unit of each stage's biomass, and then of newborn biomass.
    """
    for sample in range(len(path)):
        out[series.RESOURCE, sample] = _set_resource(system, path[sample])
        for column in range(series.BIRTH_RATE, len(out)):
            out[column, sample] = 0.0
        total = math.exp(path[sample, LOG_BIOMASS])
        for stage, row in enumerate(system.rows):
            biomass = total * max(path[sample, SHARES + stage], 0.0)
            column = series.JUVENILES if stage < adult_stage else series.ADULTS
            out[column, sample] += biomass * weights[stage]
            out[column + series.TO_BIOMASS, sample] += biomass
            born = system.rates[row + REPRODUCTION, 0] * biomass
            out[series.BIRTH_RATE, sample] += born * weights[-1]
