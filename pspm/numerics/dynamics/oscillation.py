"""Cut a time series into oscillations, and find how many of them make one period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pspm.numerics.dynamics.series import Floats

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

    @classmethod
    def of(cls, t: Floats, signals: Floats) -> "Oscillations":
        """Cut at the crossings of the first signal. None of the signals may be constant."""
        scaled = signals - signals.mean(axis=1, keepdims=True)
        scaled /= np.ptp(signals, axis=1, keepdims=True)
        lead = scaled[0] - _clear_level(scaled[0])
        before = np.flatnonzero((lead[:-1] < 0) & (lead[1:] >= 0))
        part = lead[before] / (lead[before] - lead[before + 1])
        step = t[1] - t[0]

        def integral(values: Floats) -> Floats:
            at, rise = values[:, before], values[:, before + 1] - values[:, before]
            whole_steps = np.cumsum(values, axis=1)[:, before] - 0.5 * at
            return np.asarray(step * (whole_steps + part * (at + 0.5 * part * rise)))

        return cls(t[before] + part * step, integral(scaled), integral(scaled**2))

    def __len__(self) -> int:
        return max(len(self.times) - 1, 0)

    def boundaries(self, peaks: int) -> slice:
        """The crossings that bound whole periods of so many oscillations, ending with the last."""
        return slice(len(self) % peaks, None, peaks)

    def shapes(self, peaks: int = 1) -> Floats:
        """For each period: the log of its length, and each signal's mean and swing about it."""
        cut = self.boundaries(peaks)
        lengths = np.diff(self.times[cut])
        means = np.diff(self.sums[:, cut]) / lengths
        variances = np.diff(self.squares[:, cut]) / lengths - means**2
        swings = np.sqrt(8 * np.maximum(variances, 0.0))  # a sine's, from trough to crest
        return np.vstack([np.log(lengths), means, swings])

    @cached_property
    def mismatches(self) -> list[Floats]:
        """How much each oscillation differs from the one 1, 2, ... before it."""
        shapes = self.shapes()
        most = min(MAX_PEAKS, len(self) // MIN_REPEATS)
        return [np.abs(shapes[:, k:] - shapes[:, :-k]).max(axis=0) for k in range(1, most + 1)]

    def peaks_per_period(self, tolerance: float) -> int | None:
        """The fewest oscillations after which the series repeats itself, if it does."""
        for peaks, mismatch in enumerate(self.mismatches, 1):
            if mismatch[len(mismatch) // 2 :].mean() < tolerance:
                return peaks
        return None

    def closing_in(self, peaks: int) -> bool:
        """Whether the oscillations within a period are growing alike, towards a shorter period."""
        for part in range(1, peaks):
            early, late = np.array_split(self.mismatches[part - 1], 2)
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
