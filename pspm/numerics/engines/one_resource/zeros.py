"""The roots of χ: how finely it is sampled, how many lie right of a line, and where they are."""

import cmath
import math
from typing import Any

import numpy as np

from pspm.numerics.core.arrays import Complexes, Floats
from pspm.numerics.core.jit import jit
from pspm.numerics.engines.counted_spectrum import AT_ZERO, SAME, UNDECIDED
from pspm.numerics.methods.argument_principle import ON_THE_AXIS, change_of_argument, newton
from pspm.numerics.methods.quadrature import NODES
from . import slabs
from .characteristic import SPARE_ANGLE, escape, factors, root_free_radius
from .slabs import SCALES, TAIL

#: Radians by which the longest delay turns χ between neighbouring samples, before any refinement.
_TURN = 1.0
#: The end of life sets the longest delay when its weight in the integrals exceeds this.
_NOTICEABLE = 1e-4
#: Samples are remembered down to this many halvings, for reuse with another supply.
_REMEMBERED_DEPTH = 3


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
    return bool(abs(root.real) <= max(ON_THE_AXIS * root.imag, AT_ZERO * slowest(tables)))


@jit
def line_beside(tables: Floats, root: complex) -> float:
    """A line just far enough right of a root on the axis for the others to be counted."""
    return float(SAME * (root.imag or slowest(tables)))


@jit(inner=True, forceinline=True, _nrt=False)
def _on_line(data: Any, place: float) -> complex:
    """χ at so many steps up the line. On the imaginary axis, `memory` keeps its two factors."""
    tables, memory, birth_rate, supply_slope, line, step, scratch = data
    slot = place * 2**_REMEMBERED_DEPTH
    if line != 0 or slot >= len(memory) or slot != int(slot):
        p, q = factors(tables, complex(line, place * step), scratch)
    else:
        index = int(slot)
        if memory[index, 1] == 0:
            memory[index, 0], memory[index, 1] = factors(tables, complex(0, place * step), scratch)
        p, q = memory[index, 0], memory[index, 1]
    return complex(p * complex(line - supply_slope, place * step) + birth_rate * q)


@jit(inner=True, forceinline=True, _nrt=False)
def _anywhere(data: Any, rate: complex) -> complex:
    tables, birth_rate, supply_slope, scratch = data
    p, q = factors(tables, rate, scratch)
    return complex(p * (rate - supply_slope) + birth_rate * q)


@jit(nogil=True)
def count_right_of(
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
    the budget; seeds are still gathered then.
    """
    radius = root_free_radius(tables, birth_rate, supply_slope, line)
    step = 2 * spacing(tables, line)
    if step == np.inf:  # a life without delays
        step, memory = radius, memory[:0]
    first_width = max(2 * slowest(tables), line) / step
    decided = radius / step < budget / 2 and line >= tables[-1, SCALES, slabs.LEFTMOST]
    intervals = int(radius / step) + 1 if decided else min(budget // 2, 2 * len(seeds))
    # Dips are sought without a tail's factor λ + μ, whose steady rise would hide the shallow ones.
    mortality = tables[-1, TAIL, slabs.TAIL_MU]
    pole = max(line + mortality, mortality / 2) ** 2 if mortality else 0.0
    data = tables, memory, birth_rate, supply_slope, line, step, np.empty((2, NODES))
    angle, last, found = change_of_argument(
        _on_line, data, line, step, intervals, first_width, pole, budget, seeds
    )
    if not decided or math.isnan(angle):
        return UNDECIDED, found
    end = complex(line, intervals * step)
    return _count(tables, birth_rate, supply_slope, end, last, angle), found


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
    data = tables, birth_rate, supply_slope, np.empty((2, NODES))
    return newton(_anywhere, data, root, leftmost, spacing(tables, 0.0), 1e-3 * slowest(tables))


@jit
def polish_all(tables: Floats, birth_rate: float, supply_slope: float, seeds: Complexes) -> None:
    """Replace each seed by its root."""
    for i in range(len(seeds)):
        seeds[i] = polish(tables, birth_rate, supply_slope, seeds[i])
