"""The food levels at which a newborn exactly replaces itself, found with no starting guess."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import minimize_scalar

from pspm.numerics.jit import jit
from pspm.numerics.linear.life_history import FOR_OFFSPRING, IMMORTAL, NOT_FINITE, follow
from pspm.numerics.linear.quadrature import Floats
from pspm.numerics.linear.rates import LEAST_RESOURCE, Addresses

#: A surplus this small is zero: the life history is no more accurate.
_BALANCED = 2e-14
_ROUNDING = np.finfo(np.float64).eps
_MAX_ITERATIONS = 200
#: Levels scanned for crossings, relative to the highest: closely over four decades, then sparsely.
_SCAN = np.concatenate([np.logspace(-18, -4.5, 28), np.logspace(-4, 0, 49)])
#: The same for a resource that has no highest level.
_OPEN_SCAN = np.logspace(-15, 15, 151)
#: A bump in the surplus smaller than this is rounding.
_BUMP = 1e-9


@jit
def surplus(table: Addresses, env: Floats, resource: float) -> float:
    """(R0 − 1) / (R0 + 1), for lifetime offspring R0; NaN if it cannot be computed."""
    _, ending, offspring = follow(table, env, resource, FOR_OFFSPRING)
    if ending >= NOT_FINITE and ending != IMMORTAL and not offspring > 1:
        return np.nan
    return 1 - 2 / (1 + max(offspring, 0.0))


@jit
def between(table: Addresses, env: Floats, a: float, at_a: float, b: float, at_b: float) -> float:
    """The zero of the surplus between two levels, by Chandrupatla's method; NaN on failure."""
    share = min(max(at_a / (at_a - at_b), 0.01), 0.99)
    for _ in range(_MAX_ITERATIONS):
        new = a + share * (b - a)
        at_new = surplus(table, env, new)
        if math.isnan(at_new):
            break
        if (at_new > 0) == (at_a > 0):
            c, at_c = a, at_a
        else:
            c, at_c, b, at_b = b, at_b, a, at_a
        a, at_a = new, at_new
        least = _ROUNDING * abs(a / (b - a))
        if least > 0.5 or min(abs(at_a), abs(at_b)) < _BALANCED:
            return a if abs(at_a) < abs(at_b) else b
        place, rise = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b)
        share = 0.5
        if rise * rise < place and (1 - rise) ** 2 < 1 - place:  # inverse parabola is monotone
            share = at_a / (at_b - at_a) * at_c / (at_b - at_c)
            share += (c - a) / (b - a) * at_a / (at_c - at_a) * at_b / (at_c - at_b)
        share = min(max(share, least), 1 - least)
    return np.nan


@jit
def near(table: Addresses, env: Floats, guess: float, highest: float) -> float:
    """The zero of a surplus that rises with food, from a guess; NaN if none is below `highest`."""
    a = min(guess, highest)
    at_a, factor = surplus(table, env, a), 1.02
    while not math.isnan(at_a):
        b = min(a * factor, highest) if at_a <= 0 else a / factor
        if b == a or b < LEAST_RESOURCE:
            break
        at_b = surplus(table, env, b)
        if (at_a > 0) != (at_b > 0) and not math.isnan(at_b):
            return between(table, env, a, at_a, b, at_b)
        a, at_a, factor = b, at_b, min(factor**3, 10.0)
    return np.nan


def scan(table: Addresses, env: Floats, highest: float) -> tuple[list[float], Floats, Floats]:
    """Every zero of the surplus up to `highest`, and the levels and surpluses that were scanned.

    A peak or dip between scanned levels is searched too, since it can hide two zeros.
    """
    levels = _OPEN_SCAN if highest == np.inf else _SCAN * highest
    found = {float(level): surplus(table, env, level) for level in levels}
    values = np.array(list(found.values()))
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
    zeros = [
        between(table, env, *left, *right)
        for left, right in zip(points, points[1:], strict=False)
        if (left[1] > 0) != (right[1] > 0)
    ]
    return zeros, levels, values
