"""What a survey remembers of the life histories that it has balanced.

Points that differ only in the supply share one life history, and with it every sample of χ's two
factors. Any other point starts its search for the resource from its two nearest neighbours.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pspm.numerics.jit import jit
from pspm.numerics.linear.life_history import MAX_PANELS
from pspm.numerics.linear.quadrature import NODES, Floats
from pspm.numerics.linear.slabs import STEPS
from pspm.numerics.linear.winding import Complexes

#: `excess` is log(resource − stalling level), and `slope` that of ½ log R0 against it. The
#: linearisation is `slabs` slabs from `first` on; `shelf` is its row of samples, or else negative.
LIFE = np.dtype(
    [
        *((name, "f8") for name in ("resource", "excess", "slope", "maturation_age")),
        *((name, "f8") for name in ("juveniles", "adults", "juvenile_biomass", "adult_biomass")),
        *((name, "i8") for name in ("first", "slabs", "shelf")),
    ]
)
#: In place of a number of slabs: they were overwritten, or only a closer look can make them.
FORGOTTEN, DIFFICULT = 0, -1
#: In place of a shelf: the life has been used once, and may never be again.
USED_ONCE, USED_AGAIN = -1, -2
#: How many lives, slabs and shelves have been taken.
LIVES, SLABS, SHELVES = range(3)
_MOST_LIVES, _MOST_SHELVES, _SHELF_LENGTH = 512, 40, 1024
_TINY = 1e-150


class Memory(NamedTuple):
    """`keys[:, i]` holds the values that set `lives[i]`. The oldest entries give way to new."""

    keys: Floats
    lives: NDArray[np.void]
    slabs: Floats
    shelves: Complexes
    taken: NDArray[np.int64]


def empty_memory(parameters: int) -> Memory:
    """Room for lives that differ in this many parameters."""
    return Memory(
        np.empty((parameters, _MOST_LIVES)),
        np.empty(_MOST_LIVES, dtype=LIFE),
        np.empty((MAX_PANELS + 1, STEPS + 1, NODES)),
        np.empty((_MOST_SHELVES, _SHELF_LENGTH, 2), dtype=np.complex128),
        np.zeros(SHELVES + 1, dtype=np.int64),
    )


@jit(inner=True)
def recall(memory: Memory, key: Floats, gaps: Floats) -> tuple[int, float, float]:
    """The life with this key, or −1; and its excess and slope, or else the best guess at them."""
    count = min(memory.taken[LIVES], _MOST_LIVES)
    if not count:
        return -1, np.inf, 1.0
    for i in range(count):
        gaps[i] = 0.0
    for k in range(len(key)):
        scale, own = 1 / (abs(key[k]) + _TINY), key[k]
        for i in range(count):
            gaps[i] += ((memory.keys[k, i] - own) * scale) ** 2
    near = second = 0
    for i in range(1, count):
        if gaps[i] < gaps[near]:
            near, second = i, near
        elif gaps[i] < gaps[second] or second == near:
            second = i
    life = memory.lives[near]
    if gaps[near] == 0:
        return near, life.excess, life.slope
    along = span = 0.0
    for k in range(len(key)):
        scale = 1 / (abs(key[k]) + _TINY)
        apart = (memory.keys[k, second] - memory.keys[k, near]) * scale
        along, span = along + (key[k] - memory.keys[k, near]) * scale * apart, span + apart**2
    change = along / span * (memory.lives[second].excess - life.excess)
    return -1, life.excess + (change if abs(change) < 1 else 0.0), life.slope


@jit(inner=True)
def enter(memory: Memory, key: Floats) -> int:
    """The index for a new life with this key."""
    index = memory.taken[LIVES] % _MOST_LIVES
    memory.taken[LIVES] += 1
    for k in range(len(key)):
        memory.keys[k, index] = key[k]
    return int(index)


@jit(inner=True)
def store(memory: Memory, index: int, tables: Floats) -> None:
    """Keep a life's linearisation."""
    if memory.taken[SLABS] + len(tables) > len(memory.slabs):
        memory.taken[SLABS] = 0
        for i in range(min(memory.taken[LIVES], _MOST_LIVES)):
            memory.lives[i].slabs = min(memory.lives[i].slabs, FORGOTTEN)
    life, first = memory.lives[index], memory.taken[SLABS]
    life.first, life.slabs, life.shelf = first, len(tables), USED_ONCE
    memory.taken[SLABS] += len(tables)
    for k in range(len(tables)):
        for row in range(STEPS + 1):
            for column in range(NODES):
                memory.slabs[first + k, row, column] = tables[k, row, column]


@jit(inner=True)
def samples(memory: Memory, index: int) -> Complexes:
    """Room for a life's samples of χ; none the first time, since most lives are met only once."""
    life = memory.lives[index]
    if life.shelf == USED_ONCE:
        life.shelf = USED_AGAIN
        return memory.shelves[0, :0]
    if life.shelf == USED_AGAIN:
        shelf = memory.taken[SHELVES] % _MOST_SHELVES
        memory.taken[SHELVES] += 1
        for i in range(min(memory.taken[LIVES], _MOST_LIVES)):
            if memory.lives[i].shelf == shelf:
                memory.lives[i].shelf = USED_AGAIN
        for i in range(_SHELF_LENGTH):
            memory.shelves[shelf, i, 1] = 0
        life.shelf = shelf
    found: Complexes = memory.shelves[life.shelf]
    return found
