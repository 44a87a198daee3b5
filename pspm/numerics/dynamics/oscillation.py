"""Cut a time series into oscillations, and find how many of them make one period."""

from dataclasses import dataclass, field

import numpy as np

from pspm.numerics.dynamics.series import Floats
from pspm.numerics.jit import jit

MAX_PEAKS = 16  # oscillations in one period; beyond this a cycle cannot be told from a torus
MIN_REPEATS = 4  # periods needed to compare early, middle and late ones
# Oscillations that differ by less than this, relative to their amplitude, are the same. It is above
# the ripple that the grid leaves, and below what shows in a plot.
SAME = 1e-2
CLOSING = 0.97  # an alternation that keeps less than this over half the window is dying out


@dataclass(frozen=True)
class Oscillations:
    """Upward crossings of one level, and integrals over the stretches between them.

    Integrals, unlike sampled peaks, do not depend on where the samples happen to fall.
    """

    times: Floats
    sums: Floats  # of each scaled signal, up to each crossing
    squares: Floats  # the same, of their squares
    _shapes: dict[int, Floats] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, t: Floats, signals: Floats) -> "Oscillations":
        """Cut at the crossings of the first signal. None of the signals may be constant."""
        middles, ranges = signals.mean(axis=1), signals.max(axis=1) - signals.min(axis=1)
        found = np.empty((len(t) // 2, 1 + 2 * len(signals)))
        level = _clear_level(signals[0])
        count = _cut(np.ascontiguousarray(signals), middles, ranges, level, found)
        places, integrals = found[:count, 0], (t[1] - t[0]) * found[:count, 1:].T
        return cls(t[0] + places * (t[1] - t[0]), integrals[::2], integrals[1::2])

    def __len__(self) -> int:
        return max(len(self.times) - 1, 0)

    def boundaries(self, peaks: int) -> slice:
        """The crossings that bound whole periods of so many oscillations, ending with the last."""
        return slice(len(self) % peaks, None, peaks)

    def shapes(self, peaks: int = 1) -> Floats:
        """For each period: the log of its length, and each signal's mean and swing about it."""
        if peaks not in self._shapes:
            cut = self.boundaries(peaks)
            lengths, sums, squares = (
                each[..., cut][..., 1:] - each[..., cut][..., :-1]
                for each in (self.times[None], self.sums, self.squares)
            )
            means = sums / lengths
            variances = squares / lengths - means**2
            swings = np.sqrt(8 * np.maximum(variances, 0.0))  # a sine's, from trough to crest
            self._shapes[peaks] = np.concatenate([np.log(lengths), means, swings])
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
    rising = np.diff(signal) > 0
    turns = signal[1:-1][rising[1:] != rising[:-1]]
    levels = np.sort(np.concatenate([turns, [signal.min(), signal.max()]]))
    widest = int(np.argmax(np.diff(levels)))
    return float(0.5 * (levels[widest] + levels[widest + 1]))


@jit
def _cut(signals: Floats, middles: Floats, ranges: Floats, level: float, found: Floats) -> int:
    """Fill a row for each upward crossing of a level by the first signal, and count them.

    A row holds the crossing's place, then the integrals up to it of each scaled signal and of its
    square, all with a step as the unit of time.
    """
    lead, count = signals[0], 0
    for row in range(len(signals)):
        count, total, squares, scale = 0, 0.0, 0.0, 1 / ranges[row]
        for i in range(len(lead) - 1):
            at = (signals[row, i] - middles[row]) * scale
            total, squares = total + at, squares + at * at
            if lead[i] < level <= lead[i + 1]:
                part = (level - lead[i]) / (lead[i + 1] - lead[i])
                after = (signals[row, i + 1] - middles[row]) * scale
                own, next_ones = part - 0.5 - 0.5 * part * part, 0.5 * part * part
                found[count, 0] = i + part
                found[count, 1 + 2 * row] = total + own * at + next_ones * after
                found[count, 2 + 2 * row] = squares + own * at * at + next_ones * after * after
                count += 1
    return count
