"""Count and locate the zeros of an analytic function f that is real on the real axis.

The change of arg f round a closed contour is 2π times the number of zeros inside it. By symmetry,
the upper half of a vertical line gives half of that, once the caller has added the change along an
arc on which f has a known form. The line is sampled adaptively, until the polygon through the
samples stays further from 0 than it does from f. Its crossings of the negative real axis then count
the turns exactly. Local minima of |f| along the line are starting points for Newton's method.

Both routines are inlined into compiled callers, which give f as a function and its `data`.
"""

import cmath
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pspm.numerics.core.arrays import Complexes
from pspm.numerics.core.jit import jit

#: A zero whose real part is below this share of its size cannot be told from the imaginary axis.
ON_THE_AXIS = 1e-9
#: Halvings of an interval, and its least width relative to its frequency.
_MAX_DEPTH, _NARROWEST = 80, 1e-13
#: |f|² must lie between this and its inverse, or the products that place it overflow or underflow.
_LARGEST = 1e280
_NEWTON_STEPS = 30
#: Newton's method stops at a relative step of this size, and takes slopes over that distance.
_CONVERGED, _DIFFERENCE = 1e-9, 1e-7
#: After a step shorter than this many sample spacings, the point before serves for the slope.
_CLOSE = 0.1


@jit(inline="always")
def _norm(z: complex) -> float:
    return z.real**2 + z.imag**2


@jit(inline="always")
def _clearance(a: complex, b: complex) -> float:
    """The squared distance from 0 to the segment between a and b."""
    step = b - a
    along = -(a.real * step.real + a.imag * step.imag) / _norm(step)
    nearest = a + min(max(along, 0.0), 1.0) * step if along == along else a
    return _norm(nearest)


@jit(inline="always")
def _crossing(a: complex, b: complex) -> int:
    """+1 if the segment crosses the negative real axis anticlockwise, −1 if clockwise."""
    if (a.imag >= 0) == (b.imag >= 0):
        return 0
    turn = a.real * b.imag - a.imag * b.real
    return int(turn > 0) if a.imag >= 0 else -int(turn < 0)


@jit(inline="always")
def change_of_argument(
    function: Callable[[Any, float], complex],
    data: Any,
    line: float,
    step: float,
    intervals: int,
    first_width: float,
    pole: float,
    budget: int,
    seeds: Complexes,
) -> tuple[float, complex, int]:
    """The change of arg f over so many steps up a line, f at the end, and the number of `seeds`.

    `function(data, x)` is f(line + i x step). The change is NaN if a zero lies on the line, or more
    than `budget` samples are needed. The seeds are the minima of |f|² / (pole + ω²), or of |f|.
    """
    places, values = np.empty(_MAX_DEPTH), np.empty(_MAX_DEPTH, dtype=np.complex128)
    start = left = function(data, 0.0)
    here, turns, found, falling, resolved = 0.0, 0, 0, True, True
    before = _norm(start) / (pole or 1.0)
    for interval in range(1, intervals + 1):
        depth, place = 0, float(interval)
        while depth or here < interval:
            value = function(data, place)
            budget -= 1
            right, end = (values[depth - 1], places[depth - 1]) if depth else (value, place)
            # Each half deviates from its chord about a quarter as much as the whole interval.
            # Widths at most double from `first_width` on, so no turn is missed near the real axis.
            clearance = min(_clearance(left, value), _clearance(value, right))
            smooth = _norm(value - 0.5 * (left + right)) < clearance and (
                here > 0 or end <= first_width
            )
            if depth and (smooth or depth == _MAX_DEPTH or end - here < _NARROWEST * end):
                # The nearest root is about as far from the line as f is from 0, over its slope.
                grazed = _norm(right - left) * (0.5 * ON_THE_AXIS * here / (end - here)) ** 2
                resolved = resolved and smooth and clearance > grazed
                for ahead, there in ((value, place), (right, end)):
                    turns += _crossing(left, ahead)
                    height = _norm(ahead) / (pole + (there * step) ** 2 if pole else 1.0)
                    rising, before = height > before, height
                    if rising and falling and found < len(seeds):
                        seeds[found] = complex(line, max(here, 0.1 * there) * step)
                        found += 1
                    left, here, falling = ahead, there, not rising
                depth -= 1
            else:
                places[depth], values[depth] = place, value
                depth += 1
            if budget < 0 or not (_norm(value) < _LARGEST and _norm(start) < _LARGEST):
                return np.nan, left, found
            resolved = resolved and min(_norm(value), _norm(start)) > 1 / _LARGEST
            if depth:
                place = 0.5 * (here + places[depth - 1])
    angle = cmath.phase(left) + 2 * math.pi * turns - (math.pi if start.real < 0 else 0.0)
    return (angle if resolved else np.nan), left, found


@jit(inline="always")
def newton(
    function: Callable[[Any, complex], complex],
    data: Any,
    root: complex,
    leftmost: float,
    spacing: float,
    least: float,
) -> complex:
    """The zero that damped Newton steps reach, with Im ≥ 0; NaN if none right of `leftmost`.

    f turns by about a radian over `spacing`. Tolerances are relative to |root| + `least`.
    """
    size, move, other = np.inf, 0j, 0j
    for _ in range(_NEWTON_STEPS):
        scale = abs(root) + least
        value = function(data, root)
        if size > _CLOSE * min(spacing, scale):
            move = complex(_DIFFERENCE * min(scale, 100 * spacing + max(root.real, 0.0)))
            other = function(data, root + move)
        rise, other = other - value, value
        if rise == 0 or not cmath.isfinite(rise):
            break
        move *= value / rise
        size = abs(move)
        root -= move * min(1.0, (2 * spacing + 0.5 * abs(root.real)) / size)
        if not root.real > leftmost:
            break
        if size < _CONVERGED * scale:
            return complex(
                root.real, abs(root.imag) if abs(root.imag) > _CONVERGED * scale else 0.0
            )
    return complex(np.nan, np.nan)
