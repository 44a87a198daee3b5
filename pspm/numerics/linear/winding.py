"""Count the roots of χ by the argument principle, and home in on single ones."""

from __future__ import annotations

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from pspm.numerics.jit import jit
from pspm.numerics.linear import linearisation as lin
from pspm.numerics.linear.characteristic import escape, factors, root_free_radius
from pspm.numerics.linear.linearisation import WHOLE
from pspm.numerics.linear.quadrature import NODES, Floats

Complexes = NDArray[np.complex128]

UNDECIDED = -1
#: Panel evaluations (about 50 ns each) and seeds allowed for a quick look along the axis.
QUICK_WORK, QUICK_SEEDS = 200_000, 24
#: Roots closer than this, relative to their size, are the same root.
SAME = 1e-7
#: Radians by which the longest delay turns χ between neighbouring samples, before any refinement.
_TURN = 1.0
#: The end of life sets the longest delay when its weight in the integrals exceeds this.
_NOTICEABLE = 1e-4
#: Halvings of an interval after which a root counts as lying on the line.
_MAX_DEPTH = 48
#: Samples are remembered down to this many halvings, for reuse with another supply.
_REMEMBERED_DEPTH = 3
_NEWTON_STEPS = 30
#: Newton's method stops at a relative step of this size, and takes slopes over that distance.
_CONVERGED, _DIFFERENCE = 1e-9, 1e-7
#: After a step shorter than this many sample spacings, the point before serves for the slope.
_CLOSE = 0.1


@jit
def spacing(tables: Floats, line: float) -> float:
    """The step in frequency that resolves every oscillation of χ along a vertical line."""
    whole = tables[-1, WHOLE]
    delay = whole[lin.DELAY]
    if whole[lin.LAST_WEIGHT] * math.exp(-line * whole[lin.LAST_AGE]) > _NOTICEABLE:
        delay = max(delay, whole[lin.LAST_AGE])
    # Far to the right, long delays are damped below rounding.
    return float(_TURN * max(1 / delay, line / 40))


@jit(inline="always")
def _clearance(a: complex, b: complex) -> float:
    """The squared distance from 0 to the segment between a and b."""
    step = b - a
    along = -(a.real * step.real + a.imag * step.imag) / (step.real**2 + step.imag**2)
    nearest = a + min(max(along, 0.0), 1.0) * step if along == along else a
    return nearest.real**2 + nearest.imag**2


@jit(inline="always")
def _crossing(a: complex, b: complex) -> int:
    """+1 if the segment crosses the negative real axis anticlockwise, −1 if clockwise."""
    if (a.imag >= 0) == (b.imag >= 0):
        return 0
    turn = a.real * b.imag - a.imag * b.real
    return int(turn > 0) if a.imag >= 0 else -int(turn < 0)


@jit(inner=True, _nrt=False)
def _sample(
    tables: Floats, memory: Complexes, line: float, step: float, place: float, scratch: Floats
) -> tuple[complex, complex]:
    slot = place * 2**_REMEMBERED_DEPTH
    if line != 0 or slot >= len(memory) or slot != int(slot):
        return factors(tables, complex(line, place * step), scratch)
    index = int(slot)
    if memory[index, 1] == 0:
        memory[index, 0], memory[index, 1] = factors(tables, complex(0, place * step), scratch)
    return memory[index, 0], memory[index, 1]


@jit(nogil=True)
def sweep(
    tables: Floats,
    memory: Complexes,
    birth_rate: float,
    supply_slope: float,
    line: float,
    budget: int,
    seeds: Complexes,
) -> tuple[int, int]:
    """The number of roots right of a vertical line, and how many `seeds` were filled in.

    Seeds are the places where |χ| dips, as it does beside a root. The count is UNDECIDED if a root
    lies on the line or the samples would exceed the budget; the sweep then still gathers seeds.
    """
    radius = root_free_radius(tables, birth_rate, supply_slope, line)
    step = 2 * spacing(tables, line)
    decided = radius / step < budget / 2
    intervals = int(radius / step) + 1 if decided else min(budget // 2, 2 * len(seeds))
    scratch = np.empty((2, NODES))
    places, values = np.empty(_MAX_DEPTH), np.empty(_MAX_DEPTH, dtype=np.complex128)
    p, q = _sample(tables, memory, line, step, 0.0, scratch)
    start = left = p * (line - supply_slope) + birth_rate * q
    here, turns, found, falling = 0.0, 0, 0, True
    for interval in range(1, intervals + 1):
        depth, place = 0, float(interval)
        while depth or here < interval:
            p, q = _sample(tables, memory, line, step, place, scratch)
            value = p * complex(line - supply_slope, place * step) + birth_rate * q
            budget -= 1
            right = values[depth - 1] if depth else value
            bend = value - 0.5 * (left + right)
            # Each half strays from its chord by about a quarter of the whole interval's bend.
            smooth = bend.real**2 + bend.imag**2 < min(
                _clearance(left, value), _clearance(value, right)
            )
            if depth and (smooth or depth == _MAX_DEPTH):
                decided = decided and smooth
                for ahead, there in ((value, place), (right, places[depth - 1])):
                    turns += _crossing(left, ahead)
                    rising = ahead.real**2 + ahead.imag**2 > left.real**2 + left.imag**2
                    if rising and falling and found < len(seeds):
                        seeds[found] = complex(line, max(here, 0.1 * there) * step)
                        found += 1
                    left, here, falling = ahead, there, not rising
                depth -= 1
            else:
                places[depth], values[depth] = place, value
                depth += 1
            if budget < 0 or not cmath.isfinite(value):
                return UNDECIDED, found
            if depth:
                place = 0.5 * (here + places[depth - 1])
    # Beyond the radius χ turns as λ + damping does, which ends at π/2; each root takes π off that.
    guide = complex(line + max(-escape(tables, birth_rate, supply_slope), 0.0), here * step)
    angle = cmath.phase(left) + 2 * math.pi * turns - (math.pi if start.real < 0 else 0.0)
    count = round((cmath.phase(left * guide.conjugate()) + cmath.phase(guide) - angle) / math.pi)
    return (count if decided and count >= 0 else UNDECIDED), found


@jit
def polish(tables: Floats, birth_rate: float, supply_slope: float, root: complex) -> complex:
    """The root that Newton's method reaches from a guess, with Im ≥ 0; NaN if it reaches none."""
    scratch = np.empty((2, NODES))
    stride = spacing(tables, 0.0)
    size, move, other = np.inf, 0j, 0j
    for _ in range(_NEWTON_STEPS):
        scale = abs(root) + 1e-3 * stride
        p, q = factors(tables, root, scratch)
        value = p * (root - supply_slope) + birth_rate * q
        if size > _CLOSE * min(stride, scale):
            move = complex(_DIFFERENCE * min(scale, 100 * stride + max(root.real, 0.0)))
            p, q = factors(tables, root + move, scratch)
            other = p * (root + move - supply_slope) + birth_rate * q
        rise, other = other - value, value
        if rise == 0 or not cmath.isfinite(rise):
            break
        move *= value / rise
        size = abs(move)
        root -= move * min(1.0, (2 * stride + 0.5 * abs(root.real)) / size)
        if not root.real > tables[-1, WHOLE, lin.LEFTMOST]:
            break
        if size < _CONVERGED * scale:
            return complex(
                root.real, abs(root.imag) if abs(root.imag) > _CONVERGED * scale else 0.0
            )
    return complex(np.nan, np.nan)


@jit
def polish_all(tables: Floats, birth_rate: float, supply_slope: float, seeds: Complexes) -> None:
    """Replace each seed by its root."""
    for i in range(len(seeds)):
        seeds[i] = polish(tables, birth_rate, supply_slope, seeds[i])
