"""Ranges, turning points and point values of evenly sampled signals."""

import numpy as np
from numpy.typing import NDArray

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import jit


@jit(inner=True, boundscheck=True)
def range_of(signal: Floats, start: int, end: int) -> tuple[float, float, float]:
    """The least value, the greatest and the mean of the samples from `start` up to `end`."""
    low, high, total = np.inf, -np.inf, 0.0
    for i in range(start, end):
        low, high, total = min(low, signal[i]), max(high, signal[i]), total + signal[i]
    return low, high, min(max(total / (end - start), low), high)


@jit
def fill_ranges(signals: Floats, bounds: NDArray[np.intp], found: Floats) -> None:
    """Write `range_of` each signal, between each two bounds, to found[:, signal, segment]."""
    for row in range(len(signals)):
        for k in range(len(bounds) - 1):
            low, high, mean = range_of(signals[row], bounds[k], bounds[k + 1])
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
            least = 0.5 * min(left, right) if min(left, right) >= 0 else -np.inf
            values[row, i] = max(0.5 * (left + right) - agreed / 6, least)
    return values


def local_extremes(signal: Floats, prominence: float) -> Floats:
    """The values at which a signal turns and then moves back by more than a share of its range."""
    rising = np.diff(signal) > 0
    turns = signal[1:-1][rising[1:] != rising[:-1]].tolist()
    least = prominence * float(np.ptp(signal))
    found: list[float] = []
    best, direction = float(signal[0]), 0
    for value in (*turns, float(signal[-1])):
        if direction * (value - best) > 0:
            best = value
        elif abs(value - best) > least:
            found += [best] if direction else []
            best, direction = value, 1 if value > best else -1
    return np.array(found)
