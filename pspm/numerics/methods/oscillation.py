"""Cut a time series into oscillations, and find how many of them make one period."""

import math
from dataclasses import dataclass, field

import numpy as np

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import jit
from pspm.numerics.methods.signals import range_of

MAX_PEAKS = 16  # oscillations in one period; beyond this a cycle cannot be told from a torus
MIN_REPEATS = 4  # periods needed to compare early, middle and late ones
# Oscillations that differ by less than this, relative to their amplitude, are the same. It is above
# the ripple that the grid leaves, and below what shows in a plot.
SAME = 1e-2
CLOSING = 0.97  # an alternation that keeps less than this over half the window is dying out


@dataclass(frozen=True)
class Oscillations:
    """Upward crossings of one level, and integrals over the intervals between them.

    Integrals, unlike sampled peaks, do not depend on where the samples happen to fall.
    """

    times: Floats
    #: A row for each crossing: the integral up to it of each scaled signal, and of its square.
    integrals: Floats
    _shapes: dict[int, Floats] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, t: Floats, signals: Floats) -> "Oscillations":
        """Cut at the crossings of the first signal. None of the signals may be constant."""
        signals = np.ascontiguousarray(signals)
        times, integrals = np.empty(len(t) // 2), np.empty((len(t) // 2, len(signals), 2))
        level = _clear_level(signals[0])
        count = _cut(signals, level, t[0], t[1] - t[0], times, integrals)
        return cls(times[:count], integrals[:count])

    def __len__(self) -> int:
        return max(len(self.times) - 1, 0)

    def boundaries(self, peaks: int) -> slice:
        """The crossings that bound whole periods of so many oscillations, ending with the last."""
        return slice(len(self) % peaks, None, peaks)

    def shapes(self, peaks: int = 1) -> Floats:
        """For each period: the log of its length, and each signal's mean and swing about it."""
        if peaks not in self._shapes:
            shapes = np.empty((1 + 2 * self.integrals.shape[1], len(self) // peaks))
            _describe(self.times, self.integrals, len(self) % peaks, peaks, shapes)
            self._shapes[peaks] = shapes
        return self._shapes[peaks]

    def mismatch(self, lag: int) -> Floats:
        """How much each oscillation differs from the one so many before it."""
        shapes = self.shapes()
        return np.asarray(np.abs(shapes[:, lag:] - shapes[:, :-lag]).max(axis=0))

    def peaks_per_period(self, tolerance: float) -> int | None:
        """The fewest oscillations after which the series repeats itself, if it does."""
        for peaks in range(1, min(MAX_PEAKS, len(self) // MIN_REPEATS) + 1):
            mismatch = self.mismatch(peaks)
            if mismatch[len(mismatch) // 2 :].mean() < tolerance:
                return peaks
        return None

    def closing_in(self, peaks: int) -> bool:
        """Whether the oscillations within a period are growing alike, towards a shorter period."""
        for part in range(1, peaks):
            early, late = np.array_split(self.mismatch(part), 2)
            if peaks % part == 0 and late.mean() < CLOSING * early.mean():
                return True
        return False


def _clear_level(signal: Floats) -> float:
    """The level furthest from every peak and trough, so that none of them grazes it."""
    levels = np.empty(len(signal))
    levels = levels[: _find_turns(signal, levels)]
    levels.sort()
    widest = (levels[1:] - levels[:-1]).argmax()
    return float(0.5 * (levels[widest] + levels[widest + 1]))


@jit
def _find_turns(signal: Floats, levels: Floats) -> int:
    """Write down the least and the greatest value, then every peak and trough, and count them."""
    levels[0], levels[1], _ = range_of(signal, 0, len(signal))
    count = 2
    for i in range(1, len(signal) - 1):
        if (signal[i + 1] > signal[i]) != (signal[i] > signal[i - 1]):
            levels[count], count = signal[i], count + 1
    return count


@jit
def _cut(
    signals: Floats, level: float, start: float, step: float, times: Floats, integrals: Floats
) -> int:
    """Fill in each upward crossing of a level by the first signal, and count them."""
    lead, count = signals[0], 0
    for row in range(len(signals)):
        low, high, middle = range_of(signals[row], 0, len(lead))
        count, total, squares, scale = 0, 0.0, 0.0, 1 / (high - low)
        for i in range(len(lead) - 1):
            at = (signals[row, i] - middle) * scale
            total, squares = total + at, squares + at * at
            if lead[i] < level <= lead[i + 1]:
                part = (level - lead[i]) / (lead[i + 1] - lead[i])
                after = (signals[row, i + 1] - middle) * scale
                own, next_ones = part - 0.5 - 0.5 * part * part, 0.5 * part * part
                times[count] = start + (i + part) * step
                integrals[count, row, 0] = step * (total + own * at + next_ones * after)
                integrals[count, row, 1] = step * (squares + own * at**2 + next_ones * after**2)
                count += 1
    return count


@jit
def _describe(times: Floats, integrals: Floats, first: int, peaks: int, shapes: Floats) -> None:
    """Fill in `Oscillations.shapes` for the periods from the `first` crossing on."""
    signals = integrals.shape[1]
    for k in range(shapes.shape[1]):
        start, end = first + k * peaks, first + (k + 1) * peaks
        length = times[end] - times[start]
        shapes[0, k] = math.log(length)
        for row in range(signals):
            mean = (integrals[end, row, 0] - integrals[start, row, 0]) / length
            variance = (integrals[end, row, 1] - integrals[start, row, 1]) / length - mean**2
            shapes[1 + row, k] = mean
            # A sine's swing, from trough to crest.
            shapes[1 + signals + row, k] = math.sqrt(8 * max(variance, 0.0))
