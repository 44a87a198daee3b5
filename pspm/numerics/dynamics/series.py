"""Time series as any simulator records them, in memory that does not grow with the run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pspm.numerics.jit import jit
from pspm.numerics.result import Brief

Floats = NDArray[np.float64]

COLUMNS = ("resource", "birth_rate", "juveniles", "adults", "juvenile_biomass", "adult_biomass")
RESOURCE, BIRTH_RATE, JUVENILES, ADULTS, JUVENILE_BIOMASS, ADULT_BIOMASS = range(len(COLUMNS))
TO_BIOMASS = JUVENILE_BIOMASS - JUVENILES  # from a column of numbers to that of their biomass
SUMS = {"total": (JUVENILES, ADULTS), "biomass": (JUVENILE_BIOMASS, ADULT_BIOMASS)}
OUTPUTS = (*COLUMNS, *SUMS)

MAX_SAMPLES = 100_000  # of a whole run; longer ones keep every n-th step
TAIL_SAMPLES = 100_000  # the last steps are all kept, so that thinning cannot alias the verdict


class Ranges(NamedTuple):
    """A row for each of `OUTPUTS`, and a column for each stretch of a series."""

    lows: Floats
    highs: Floats
    means: Floats


@dataclass(frozen=True)
class Series(Brief):
    """Values of `COLUMNS`, one row each, at the times `t`."""

    t: Floats
    values: Floats

    def __getitem__(self, name: str) -> Floats:
        if name in SUMS:
            first, second = SUMS[name]
            return np.asarray(self.values[first] + self.values[second])
        return np.asarray(self.values[COLUMNS.index(name)])

    def ranges(self, bounds: Sequence[int] | NDArray[np.intp]) -> Ranges:
        """Over the samples from each bound up to the next, of which there is at least one."""
        found = np.empty((len(Ranges._fields), len(OUTPUTS), len(bounds) - 1))
        _fill_ranges(np.array([self[name] for name in OUTPUTS]), np.asarray(bounds), found)
        return Ranges(found[0], found[1], found[2])

    def since(self, time: float) -> "Series":
        start = min(int(self.t.searchsorted(time)), len(self.t) - 1)
        return Series(self.t[start:], self.values[:, start:])


def count_steps(length: float, step: float) -> int:
    """The number of steps that cover a length, forgiving rounding."""
    return max(math.ceil(length / step * (1 - 1e-12)), 1)


class Recorder:
    """Collects the values at the times 0, step, ..., t_end, a stretch at a time."""

    def __init__(self, t_end: float, step: float, steps: int) -> None:
        self._t_end, self._step, self._steps = t_end, step, steps
        self._stride = math.ceil(steps / MAX_SAMPLES)
        self._tail_start = max(steps - TAIL_SAMPLES, 0)
        self._tail = np.empty((len(COLUMNS), steps + 1 - self._tail_start))
        self._thinned: list[Floats] = []
        self._count = 0

    def add(self, values: Floats) -> None:
        """Append samples, given as one row for each of `COLUMNS`."""
        if self._stride > 1:
            self._thinned.append(values[:, -self._count % self._stride :: self._stride].copy())
        start = self._count - self._tail_start
        self._count += values.shape[1]
        if self._count > self._tail_start:
            self._tail[:, max(start, 0) : self._count - self._tail_start] = values[
                :, max(-start, 0) :
            ]

    def _times(self, steps: NDArray[np.int64]) -> Floats:
        t: Floats = steps.astype(float) * self._step
        t[-1] = self._t_end
        return t

    def tail(self) -> Series:
        """The end of the run, at every step."""
        return Series(self._times(np.arange(self._tail_start, self._steps + 1)), self._tail)

    def whole(self) -> Series:
        """The whole run, thinned if it is long."""
        if self._stride == 1:
            return self.tail()
        steps = np.append(np.arange(0, self._steps, self._stride), self._steps)
        thinned = np.hstack(self._thinned)[:, : len(steps) - 1]
        return Series(self._times(steps), np.hstack([thinned, self._tail[:, -1:]]))


@jit(inner=True, boundscheck=True)
def range_of(signal: Floats, start: int, end: int) -> tuple[float, float, float]:
    """The least value, the greatest and the mean of the samples from `start` up to `end`."""
    low, high, total = np.inf, -np.inf, 0.0
    for i in range(start, end):
        low, high, total = min(low, signal[i]), max(high, signal[i]), total + signal[i]
    return low, high, min(max(total / (end - start), low), high)


@jit
def _fill_ranges(outputs: Floats, bounds: NDArray[np.intp], found: Floats) -> None:
    for row in range(len(outputs)):
        for k in range(len(bounds) - 1):
            low, high, mean = range_of(outputs[row], bounds[k], bounds[k + 1])
            found[0, row, k], found[1, row, k], found[2, row, k] = low, high, mean


@jit
def between_means(means: Floats) -> Floats:
    """Values at the instants between steps, from the means over the steps (one row a quantity).

    Each needs two steps on either side, so there are three fewer. The curvature that averaging
    removes is put back where both sides agree on it, which leaves jumps free of overshoot.
    """
    values = np.empty((len(means), max(means.shape[1] - 3, 0)))
    for row in range(len(values)):
        for i in range(values.shape[1]):
            left, right = means[row, i + 1], means[row, i + 2]
            before, after = means[row, i] - 2 * left + right, left - 2 * right + means[row, i + 3]
            agreed = max(min(before, after), min(max(before, after), 0.0))
            values[row, i] = max(0.5 * (left + right) - agreed / 6, 0.5 * min(left, right))
    return values
