"""The verdict on a run: its outcome, and the part of its time series that shows it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.series import Series
from pspm.numerics.methods.oscillation import MIN_REPEATS

#: A swing, as the range of an output over its level, that is less than merging cohorts leaves.
NOISE = 1e-4


class Outcome(StrEnum):
    """The ways a run can end. Each equals its name as a string."""

    EXTINCT = "extinct"
    STEADY = "steady"
    CYCLE = "cycle"
    IRREGULAR = "irregular"
    UNSETTLED = "unsettled"


@dataclass(frozen=True)
class Lag:
    """How far the consumers are behind the resource, as fractions of the period.

    The amplitudes are half the range, relative to the mean.
    """

    at_minima: float
    at_maxima: float
    resource_amplitude: float
    consumer_amplitude: float


@dataclass(frozen=True)
class Verdict:
    """An outcome, and the part of the run that shows it."""

    outcome: Outcome
    settled: Series
    extents: Mapping[str, tuple[float, float]]
    period: float | None = None
    cycle_starts: Floats | None = None  # the bounds of the whole periods in `settled`
    unevenness: float = 0.0  # how much successive oscillations differ, unless they are the same
    jittery: bool = False

    @cached_property
    def means(self) -> Mapping[str, float]:
        """Each output's mean once settled, over whole periods if it cycles."""
        end = math.inf if self.cycle_starts is None else self.cycle_starts[-1]
        means = self.settled.ranges([0, int(self.settled.t.searchsorted(end))]).means
        return dict(zip(self.settled.names, means[:, 0].tolist(), strict=True))

    def reaching(self, more: Series) -> "Verdict":
        """With extents that reach these values too, as a trough just before a pulse would."""
        own = self.settled
        if len(own.t) < 2:
            return self
        inside = more.t > own.t[0] - 0.5 * (own.t[1] - own.t[0])
        places = own.t.searchsorted(more.t[inside])
        t = np.insert(own.t, places, more.t[inside])
        values = np.insert(own.values, places, more.values[:, inside], axis=1)
        bounds = [0, len(t)] if self.cycle_starts is None else t.searchsorted(self.cycle_starts)
        return replace(self, extents=mean_extents(Series(t, values, own.names), bounds))

    def lag(self, consumer: str, resource: str = "resource") -> Lag | None:
        """The phase lag of one output behind another; None unless both cycle."""
        if self.cycle_starts is None or (period := self.period) is None:
            return None
        signals = self.settled[resource], self.settled[consumer]
        if min(relative_swing(signal.min(), signal.max()) for signal in signals) < NOISE:
            return None
        bounds = np.searchsorted(self.settled.t, self.cycle_starts[-MIN_REPEATS:])

        def phase(signal: Floats) -> complex:
            peaks = [a + np.argmax(signal[a:b]) for a, b in pairwise(bounds)]
            return complex(np.exp(2j * np.pi * self.settled.t[peaks] / period).mean())

        def behind(sign: int) -> float:
            turn = phase(sign * signals[1]) * phase(sign * signals[0]).conjugate()
            return float(np.angle(turn) / (2 * np.pi) % 1.0)

        def amplitude(name: str) -> float:
            low, high = self.extents[name]
            return 0.5 * (high - low) / self.means[name]

        return Lag(behind(-1), behind(1), amplitude(resource), amplitude(consumer))


def withheld(verdict: Verdict) -> Verdict:
    """The verdict on a run whose swings may be an artefact of the method."""
    swings = verdict.outcome in (Outcome.CYCLE, Outcome.IRREGULAR)
    return ranged(Outcome.UNSETTLED, verdict.settled) if swings else verdict


def ranged(outcome: Outcome, settled: Series) -> Verdict:
    """A verdict whose extents are simply the ranges over a series."""
    return Verdict(outcome, settled, mean_extents(settled, [0, len(settled.t)]))


def mean_extents(series: Series, bounds: ArrayLike) -> dict[str, tuple[float, float]]:
    """Each output's least and greatest value, averaged over the segments between the bounds."""
    ranges = series.ranges(bounds)
    rows = zip(series.names, ranges.lows.tolist(), ranges.highs.tolist(), strict=True)
    return {name: (sum(lows) / len(lows), sum(highs) / len(highs)) for name, lows, highs in rows}


def relative_swing(low: float, high: float) -> float:
    """A range as a share of its top."""
    return (high - low) / high if high > 0 else 0.0
