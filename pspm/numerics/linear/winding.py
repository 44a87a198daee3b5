"""Count the roots of χ by the argument principle, and home in on single ones."""

from __future__ import annotations

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from pspm.numerics.jit import jit
from pspm.numerics.linear import slabs
from pspm.numerics.linear.characteristic import SPARE_ANGLE, escape, factors, root_free_radius
from pspm.numerics.linear.quadrature import NODES, Floats
from pspm.numerics.linear.sights import ON_THE_AXIS
from pspm.numerics.linear.slabs import SCALES, TAIL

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
#: Halvings of an interval, and its least width relative to its frequency.
_MAX_DEPTH, _NARROWEST = 80, 1e-13
#: |χ|² must lie between this and its inverse, or the products that place it overflow or underflow.
_LARGEST = 1e280
#: A real root this near 0, in units of the slowest frequency, is 0.
_AT_ZERO = 1e-12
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
    scales = tables[-1, SCALES]
    delay = scales[slabs.DELAY]
    if scales[slabs.LAST_WEIGHT] * math.exp(-line * scales[slabs.LAST_AGE]) > _NOTICEABLE:
        delay = max(delay, scales[slabs.LAST_AGE])
    # Far to the right, long delays are damped below rounding, whatever growth has amplified.
    return float(_TURN * max(1 / delay, line / (40 + scales[slabs.GAIN])))


@jit
def slowest(tables: Floats) -> float:
    """The lowest frequency at which a life shapes χ. A stiff life has it far below `spacing`."""
    return float(min(spacing(tables, 0.0), _TURN / tables[-1, SCALES, slabs.MEMORY]))


@jit
def is_on_axis(tables: Floats, root: complex) -> bool:
    """Whether a root cannot be told from the imaginary axis."""
    return bool(abs(root.real) <= max(ON_THE_AXIS * root.imag, _AT_ZERO * slowest(tables)))


@jit
def hairline(tables: Floats, root: complex) -> float:
    """A line just far enough right of a root on the axis for the others to be counted."""
    return float(SAME * (root.imag or slowest(tables)))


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
    lies on the line, if χ cannot be computed or breaks its bound, or if the samples would exceed
    the budget; the sweep then still gathers seeds.
    """
    radius = root_free_radius(tables, birth_rate, supply_slope, line)
    step = 2 * spacing(tables, line)
    if step == np.inf:  # a life without delays
        step, memory = radius, memory[:0]
    first_width = max(2 * slowest(tables), line) / step
    decided = radius / step < budget / 2 and line >= tables[-1, SCALES, slabs.LEFTMOST]
    intervals = int(radius / step) + 1 if decided else min(budget // 2, 2 * len(seeds))
    scratch = np.empty((2, NODES))
    places, values = np.empty(_MAX_DEPTH), np.empty(_MAX_DEPTH, dtype=np.complex128)
    p, q = _sample(tables, memory, line, step, 0.0, scratch)
    start = left = p * (line - supply_slope) + birth_rate * q
    here, turns, found, falling = 0.0, 0, 0, True
    # Dips are sought without a tail's factor λ + μ, whose steady rise would hide the shallow ones.
    mortality = tables[-1, TAIL, slabs.TAIL_MU]
    pole = max(line + mortality, mortality / 2) ** 2 if mortality else 0.0
    before = _norm(start) / (pole or 1.0)
    for interval in range(1, intervals + 1):
        depth, place = 0, float(interval)
        while depth or here < interval:
            p, q = _sample(tables, memory, line, step, place, scratch)
            value = p * complex(line - supply_slope, place * step) + birth_rate * q
            budget -= 1
            right, end = (values[depth - 1], places[depth - 1]) if depth else (value, place)
            # Each half strays from its chord by about a quarter of the whole interval's bend.
            # Widths at most double from the slowest frequency on, or a bend could hide there.
            clearance = min(_clearance(left, value), _clearance(value, right))
            smooth = _norm(value - 0.5 * (left + right)) < clearance and (
                here > 0 or end <= first_width
            )
            if depth and (smooth or depth == _MAX_DEPTH or end - here < _NARROWEST * end):
                # The nearest root is about as far from the line as χ is from 0, over χ's slope.
                grazed = _norm(right - left) * (0.5 * ON_THE_AXIS * here / (end - here)) ** 2
                decided = decided and smooth and clearance > grazed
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
                return UNDECIDED, found
            decided = decided and min(_norm(value), _norm(start)) > 1 / _LARGEST
            if depth:
                place = 0.5 * (here + places[depth - 1])
    angle = cmath.phase(left) + 2 * math.pi * turns - (math.pi if start.real < 0 else 0.0)
    count = _count(tables, birth_rate, supply_slope, complex(line, here * step), left, angle)
    return (count if decided else UNDECIDED), found


@jit(inner=True)
def _count(
    tables: Floats,
    birth_rate: float,
    supply_slope: float,
    end: complex,
    value: complex,
    angle: float,
) -> int:
    """The number of roots, from the angle through which χ has turned to its value at the end.

    Beyond the radius χ turns as λ + damping does, and as λ + μ with a tail. Each of those ends at
    π/2, and each root takes π off the sum.
    """
    guide = end + max(-escape(tables, birth_rate, supply_slope), 0.0)
    turned = cmath.phase(guide)
    if tables[-1, TAIL, slabs.TAIL_SURVIVAL] > 0:
        pole = end + tables[-1, TAIL, slabs.TAIL_MU]
        guide, turned = guide * pole, turned + cmath.phase(pole)
    rest = cmath.phase(value * guide.conjugate())
    # The bound makes χ the guide times three factors, each within 1 of 1.
    if not (abs(rest) < SPARE_ANGLE and abs(value) < 8 * abs(guide)):
        return UNDECIDED
    return max(round((rest + turned - angle) / math.pi), UNDECIDED)


@jit
def polish(tables: Floats, birth_rate: float, supply_slope: float, root: complex) -> complex:
    """The root that Newton's method reaches from a guess, with Im ≥ 0; NaN if it reaches none.

    Delays make χ grow without bound to the left, so a search that strays there is given up.
    """
    leftmost, mortality = tables[-1, SCALES, slabs.LEFTMOST], tables[-1, TAIL, slabs.TAIL_MU]
    if mortality and tables[-1, SCALES, slabs.DELAY]:
        leftmost = max(leftmost, min(2 * root.real, -mortality))
    scratch = np.empty((2, NODES))
    stride, least = spacing(tables, 0.0), 1e-3 * slowest(tables)
    size, move, other = np.inf, 0j, 0j
    for _ in range(_NEWTON_STEPS):
        scale = abs(root) + least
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
        if not root.real > leftmost:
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
