"""The food levels at which a newborn exactly replaces itself, found with no starting guess."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from pspm.numerics.linear.life_history import FOR_OFFSPRING, IMMORTAL, NOT_FINITE, follow
from pspm.numerics.linear.quadrature import Floats
from pspm.numerics.linear.rates import LEAST_RESOURCE, Addresses, stalling_resource

#: A surplus this small is zero: the life history is no more accurate.
_BALANCED = 2e-14
#: The same for maps, whose curves need fewer digits.
_NEARLY_BALANCED = 1e-10
#: The secant method gives way to bracketing after this many steps, each of limited length.
_SECANT_STEPS, _LONGEST_STEP, _SATURATED = 10, 3.0, 1 - 1e-6
_MAX_ITERATIONS = 200
#: Levels scanned for crossings, relative to the highest: closely over four decades, then sparsely.
_SCAN = np.concatenate([np.logspace(-18, -4.5, 28), np.logspace(-4, 0, 49)])
#: The same for a resource that has no highest level.
_OPEN_SCAN = np.logspace(-15, 15, 151)
#: A bump in the surplus smaller than this is rounding.
_BUMP = 1e-9


def surplus(table: Addresses, env: Floats, resource: float) -> float:
    """(R0 − 1) / (R0 + 1), for lifetime offspring R0; NaN if it cannot be computed."""
    _, ending, offspring = follow(table, env, resource, FOR_OFFSPRING, 0.0)
    if ending >= NOT_FINITE and ending != IMMORTAL and not offspring > 1:
        return math.nan
    return 1 - 2 / (1 + max(offspring, 0.0))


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


class Tracker:
    """Finds the one zero of a surplus that rises with food, from where it was a moment ago.

    It works with log R0 against log(R − stalling level). That is nearly a straight line even at low
    mortality, where R0 leaps from 0 within a hair of that level, and it changes little between
    neighbouring parameter values.
    """

    def __init__(self, table: Addresses) -> None:
        self._table = table
        self._excess, self._slope, self._found = math.inf, 1.0, False

    def find(self, env: Floats, highest: float) -> float | None:
        """The zero below `highest`; None if there is none, and NaN if the search fails."""
        floor = stalling_resource(self._table, env, highest)
        if not highest > floor * (1 + _BALANCED):
            return None
        top = math.log(highest - floor)
        known: dict[float, float] = {}
        place, before = self._excess if self._found else top, None
        self._found = False
        for _ in range(_SECANT_STEPS):
            resource = floor + math.exp(place) if place < top else highest
            if resource in known:
                break
            value = known[resource] = surplus(self._table, env, resource)
            if resource == highest and value <= 0:
                return None
            if abs(value) < _NEARLY_BALANCED:
                self._excess, self._found = place, True
                return resource
            if math.isnan(value):
                break
            height = math.atanh(max(-_SATURATED, min(value, _SATURATED)))
            place = min(place, top)
            if before and (height - before[1]) * (place - before[0]) > 0:
                self._slope = (height - before[1]) / (place - before[0])
            step = max(-_LONGEST_STEP, min(height / self._slope, _LONGEST_STEP))
            before, place = (place, height), place - step
            if len(known) == 1 and resource == highest:
                place = min(place, self._excess)
        return self._bracket(env, known, floor, highest)

    def _bracket(
        self, env: Floats, known: dict[float, float], floor: float, highest: float
    ) -> float | None:
        self._slope = 1.0
        below = max((at for at in known if known[at] <= 0), default=floor or LEAST_RESOURCE)
        above = min((at for at in known if known[at] > 0), default=highest)
        ends = {level: surplus(self._table, env, level) for level in (below, above)}
        if ends[above] <= 0:
            return None
        resource = between(self._table, env, ends) if below < above else math.nan
        if resource > floor:
            self._excess, self._found = math.log(resource - floor), True
        return resource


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
        between(table, env, dict([left, right]))
        for left, right in pairwise(points)
        if (left[1] > 0) != (right[1] > 0)
    ]
    return zeros, levels, values
