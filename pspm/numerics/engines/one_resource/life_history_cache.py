"""A cache of life histories at equilibrium, keyed on the parameters that bear on them.

Points that differ only in the supply share one life history, and with it every sample of χ's two
factors. Any other point starts its search for the resource from its two nearest neighbours.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pspm.numerics.core.arrays import Complexes, Floats, Integers
from pspm.numerics.core.jit import jit
from pspm.numerics.methods.quadrature import NODES
from .life_history import MAX_PANELS
from .slabs import STEPS

#: `excess` is log(resource − stalling level), and `slope` that of ½ log R0 against it. The
#: linearisation is `slabs` slabs from `first` on; `sample_row` holds its samples of χ, if ≥ 0.
ENTRY = np.dtype(
    [
        *((name, "f8") for name in ("resource", "excess", "slope", "maturation_age")),
        *((name, "f8") for name in ("juveniles", "adults", "juvenile_biomass", "adult_biomass")),
        *((name, "i8") for name in ("first", "slabs", "sample_row")),
    ]
)
#: In place of a number of slabs: they were overwritten, or the batch cannot compute them.
EVICTED, DIFFICULT = 0, -1
#: In place of a sample row: the life has been used once, and may never be again.
USED_ONCE, USED_AGAIN = -1, -2
#: How many lives, slabs and sample rows have been allocated.
LIVES, SLABS, SAMPLE_ROWS = range(3)
_MOST_LIVES, _MOST_SAMPLE_ROWS, _SAMPLES_IN_A_ROW = 512, 40, 1024
_TINY = 1e-150


class Cache(NamedTuple):
    """`keys[:, i]` holds the values that set `lives[i]`. The oldest entries give way to new."""

    keys: Floats
    lives: NDArray[np.void]
    slabs: Floats
    samples: Complexes
    taken: Integers


def empty_cache(parameters: int) -> Cache:
    """Room for lives that differ in this many parameters."""
    return Cache(
        np.empty((parameters, _MOST_LIVES)),
        np.empty(_MOST_LIVES, dtype=ENTRY),
        np.empty((MAX_PANELS + 1, STEPS + 1, NODES)),
        np.empty((_MOST_SAMPLE_ROWS, _SAMPLES_IN_A_ROW, 2), dtype=np.complex128),
        np.zeros(SAMPLE_ROWS + 1, dtype=np.int64),
    )


@jit(inner=True)
def look_up(cache: Cache, key: Floats, gaps: Floats) -> tuple[int, float, float]:
    """The life with this key, or −1; and its excess and slope, or else the best guess at them."""
    count = min(cache.taken[LIVES], _MOST_LIVES)
    if not count:
        return -1, np.inf, 1.0
    for i in range(count):
        gaps[i] = 0.0
    for k in range(len(key)):
        scale, own = 1 / (abs(key[k]) + _TINY), key[k]
        for i in range(count):
            gaps[i] += ((cache.keys[k, i] - own) * scale) ** 2
    near = second = 0
    for i in range(1, count):
        if gaps[i] < gaps[near]:
            near, second = i, near
        elif gaps[i] < gaps[second] or second == near:
            second = i
    life = cache.lives[near]
    if gaps[near] == 0:
        return near, life.excess, life.slope
    along = span = 0.0
    for k in range(len(key)):
        scale = 1 / (abs(key[k]) + _TINY)
        apart = (cache.keys[k, second] - cache.keys[k, near]) * scale
        along, span = along + (key[k] - cache.keys[k, near]) * scale * apart, span + apart**2
    change = along / span * (cache.lives[second].excess - life.excess)
    return -1, life.excess + (change if abs(change) < 1 else 0.0), life.slope


@jit(inner=True)
def enter(cache: Cache, key: Floats) -> int:
    """The index for a new life with this key."""
    index = cache.taken[LIVES] % _MOST_LIVES
    cache.taken[LIVES] += 1
    for k in range(len(key)):
        cache.keys[k, index] = key[k]
    return int(index)


@jit(inner=True)
def store(cache: Cache, index: int, tables: Floats) -> None:
    """Keep a life's linearisation."""
    if cache.taken[SLABS] + len(tables) > len(cache.slabs):
        cache.taken[SLABS] = 0
        for i in range(min(cache.taken[LIVES], _MOST_LIVES)):
            cache.lives[i].slabs = min(cache.lives[i].slabs, EVICTED)
    life, first = cache.lives[index], cache.taken[SLABS]
    life.first, life.slabs, life.sample_row = first, len(tables), USED_ONCE
    cache.taken[SLABS] += len(tables)
    for k in range(len(tables)):
        for row in range(STEPS + 1):
            for column in range(NODES):
                cache.slabs[first + k, row, column] = tables[k, row, column]


@jit(inner=True)
def samples_of(cache: Cache, index: int) -> Complexes:
    """Room for a life's samples of χ; none the first time, since most lives are met only once."""
    life = cache.lives[index]
    if life.sample_row == USED_ONCE:
        life.sample_row = USED_AGAIN
        return cache.samples[0, :0]
    if life.sample_row == USED_AGAIN:
        sample_row = cache.taken[SAMPLE_ROWS] % _MOST_SAMPLE_ROWS
        cache.taken[SAMPLE_ROWS] += 1
        for i in range(min(cache.taken[LIVES], _MOST_LIVES)):
            if cache.lives[i].sample_row == sample_row:
                cache.lives[i].sample_row = USED_AGAIN
        for i in range(_SAMPLES_IN_A_ROW):
            cache.samples[sample_row, i, 1] = 0
        life.sample_row = sample_row
    found: Complexes = cache.samples[life.sample_row]
    return found
