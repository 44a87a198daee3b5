"""The food levels at which a newborn exactly replaces itself, found with no starting guess."""

import math
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import jit
from .life_history import FOR_OFFSPRING, follow
from .lifetime import surplus_of
from .rates import GREATEST_RESOURCE, LEAST_RESOURCE, Addresses, switching_resources

#: A surplus this small is zero: the life history is no more accurate.
_BALANCED = 2e-14
_MAX_ITERATIONS = 200
#: Levels scanned for crossings, relative to the highest: closely over four decades, then sparsely.
_SCAN = np.concatenate([np.logspace(-18, -4.5, 28), np.logspace(-4, 0, 49)])
#: The same for a resource that has no highest level.
_OPEN_SCAN = np.logspace(-15, 15, 151)
#: Levels to a decade beyond those, where a scan goes on if it has met no crossing.
_OUTER_DENSITY = 2
#: A bump in the surplus smaller than this is rounding.
_BUMP = 1e-9


def surplus(table: Addresses, env: Floats, resource: float) -> float:
    """(R0 − 1) / (R0 + 1), for lifetime offspring R0; NaN if it cannot be computed."""
    return surplus_of(*follow(table, env, resource, FOR_OFFSPRING, 0.0)[1:])


@jit(nogil=True)
def _fill_surpluses(table: Addresses, env: Floats, levels: Floats, values: Floats) -> None:
    for i in range(len(levels)):
        _, ending, offspring = follow(table, env, levels[i], FOR_OFFSPRING, 0.0)
        values[i] = surplus_of(ending, offspring)


def between(table: Addresses, env: Floats, ends: dict[float, float]) -> float:
    """The zero of the surplus between two levels, given with their surpluses; NaN on failure."""

    def measure(resource: float) -> float:
        value = ends[resource] if resource in ends else surplus(table, env, resource)
        return 0.0 if abs(value) < _BALANCED else value

    low, high = ends
    try:
        return brentq(measure, low, high, xtol=LEAST_RESOURCE * _BALANCED, maxiter=_MAX_ITERATIONS)
    except (ValueError, RuntimeError):  # a NaN on the way, or no convergence
        return math.nan


def sample(table: Addresses, env: Floats, highest: float) -> tuple[Floats, Floats]:
    """The resource levels at which a scan looks, and the surplus at each."""

    def surpluses(levels: Floats) -> Floats:
        values = np.empty(len(levels))
        _fill_surpluses(table, env, levels, values)
        return values

    levels = _with_switches(table, env, _OPEN_SCAN if highest == np.inf else _SCAN * highest)
    values = surpluses(levels)
    if np.all(values > 0) and levels[0] > LEAST_RESOURCE:
        lower = _outer_levels(levels[0], LEAST_RESOURCE)[::-1]
        return np.append(lower, levels), np.append(surpluses(lower), values)
    if np.all(values < 0) and highest == np.inf and values[-1] > values[-2]:
        higher = _outer_levels(levels[-1], GREATEST_RESOURCE)
        return np.append(levels, higher), np.append(values, surpluses(higher))
    return levels, values


def _outer_levels(last: float, limit: float) -> Floats:
    return np.geomspace(last, limit, 2 + int(_OUTER_DENSITY * abs(math.log10(limit / last))))[1:]


def _with_switches(table: Addresses, env: Floats, levels: Floats) -> Floats:
    """Add the levels at which a part of a rate changes sign, and one between each two of those."""
    found = switching_resources(table, env, levels[0], levels[-1])
    if not len(found):
        return levels
    return np.union1d(levels, np.concatenate([found, (found[:-1] + found[1:]) / 2]))


def scan(table: Addresses, env: Floats, highest: float) -> tuple[list[float], Floats, Floats]:
    """Every zero of the surplus up to `highest`, and the levels and surpluses that were scanned."""
    levels, values = sample(table, env, highest)
    zeros = [between(table, env, ends) for ends in brackets(table, env, levels, values)]
    return zeros, levels, values


def brackets(
    table: Addresses, env: Floats, levels: Floats, values: Floats
) -> list[dict[float, float]]:
    """The two levels around each zero, with their surpluses.

    A peak or dip between scanned levels is searched too, since it can hide two zeros.
    """
    found = dict(zip(levels.tolist(), values.tolist(), strict=True))
    nearer = np.abs(values[1:-1]) + _BUMP < np.minimum(np.abs(values[:-2]), np.abs(values[2:]))
    one_sign = (values[:-2] * values[1:-1] > 0) & (values[2:] * values[1:-1] > 0)
    for i in np.flatnonzero(nearer & one_sign):
        sign = np.sign(values[i])
        turn = minimize_scalar(
            lambda level, sign=sign: sign * surplus(table, env, level),
            bounds=(levels[i], levels[i + 2]),
            options={"xatol": _BUMP * levels[i]},
        )
        found[float(turn.x)] = sign * turn.fun
    points = sorted(point for point in found.items() if not math.isnan(point[1]))
    return [dict([a, b]) for a, b in pairwise(points) if (a[1] > 0) != (b[1] > 0)]
