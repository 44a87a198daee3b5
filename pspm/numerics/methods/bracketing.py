"""The zeros of many functions between 0 and 1, sought together so that each round is one batch.

This is Chandrupatla's method (1997): a parabola where that is safe, and otherwise halving. It stops
once parabola and chord agree, which over a short distance takes a single evaluation.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pspm.numerics.core.arrays import Complexes, Floats
from pspm.numerics.core.jit import jit

Rows = NDArray[np.intp]
Brackets = NDArray[np.void]
#: The values for some rows, each at its own place. Only the real parts are brought to zero.
Function = Callable[[Rows, Floats], NDArray[np.inexact]]

#: `a` is the newest point, `b` lies across the zero from it, and `c` was just dropped, or is NaN.
#: `zero` is NaN where the ends have one sign, or the function is undefined between them.
BRACKET = np.dtype(
    [
        *((name, "f8") for name in ("zero", "a", "b", "c")),
        *((name, "c16") for name in ("at_a", "at_b", "at_c")),
    ]
)
_PRECISION = 2e-4
#: Each point is aimed this far past the expected zero, so that it lands on the other side.
_OVERSHOOT = 2e-3
_MAX_EVALUATIONS = 60


def narrowed(function: Function, start: NDArray[np.inexact], end: NDArray[np.inexact]) -> Brackets:
    """The final bracket of each function, given its values at 0 and at 1."""
    brackets = np.empty(len(start), BRACKET)
    brackets["a"], brackets["at_a"], brackets["b"] = 0.0, start, math.nan
    rows, places, values = np.arange(len(start)), np.ones(len(start)), end
    for _ in range(_MAX_EVALUATIONS):
        count = _narrow(brackets, rows, places, values.astype(np.complex128))
        if not count:
            break
        rows, places = rows[:count], places[:count]
        values = function(rows, places)
    return brackets


@jit
def _narrow(brackets: Brackets, rows: Rows, places: Floats, values: Complexes) -> int:
    """Take in a value for each row. Move those that need another to the front, and count them."""
    count = 0
    for i in range(len(rows)):
        bracket = brackets[rows[i]]
        bracket.zero = np.nan
        if math.isnan(bracket.b):
            guess = _open(bracket, values[i])
        else:
            guess = _close_in(bracket, places[i], values[i])
        if not math.isnan(guess):
            rows[count] = rows[i]
            places[count] = min(guess + _OVERSHOOT, (guess + max(bracket.a, bracket.b)) / 2)
            count += 1
    return count


@jit(inner=True)
def _open(bracket: Any, value: complex) -> float:
    """Given the value at 1, where the zero is expected; NaN if there is no more to seek."""
    bracket.b, bracket.at_b, bracket.c = 1.0, value, np.nan
    start, end = bracket.at_a.real, value.real
    if start * end == 0:
        bracket.zero = 1.0 if start else 0.0
    return float(start / (start - end)) if start * end < 0 else np.nan


@jit(inner=True)
def _close_in(bracket: Any, point: float, value: complex) -> float:
    """The same, given the value at a place inside."""
    if value.real * bracket.at_a.real > 0:
        bracket.c, bracket.at_c = bracket.a, bracket.at_a
    else:
        bracket.c, bracket.at_c = bracket.b, bracket.at_b
        bracket.b, bracket.at_b = bracket.a, bracket.at_a
    bracket.a, bracket.at_a = point, value
    a, b, c = bracket.a, bracket.b, bracket.c
    at_a, at_b, at_c = value.real, bracket.at_b.real, bracket.at_c.real
    chord = a + (b - a) * at_a / (at_a - at_b)
    along, risen = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b)
    if risen * risen < along and (1 - risen) * (1 - risen) < 1 - along:
        bend = ((c - b) / (at_c - at_b) - (a - b) / (at_a - at_b)) / (at_c - at_a)
        guess = chord + bend * at_a * at_b
        if abs(guess - chord) >= _PRECISION or abs(guess - point) >= 3 * _OVERSHOOT:
            return float(guess)
        bracket.zero = guess
    elif abs(at_a) > 0 and abs(a - b) >= _PRECISION:
        return float(a + b) / 2
    else:
        bracket.zero = chord
    return np.nan
