"""What a run has come to, read from its time series alone.

A verdict needs evidence: a swing that is still shrinking or growing is not a cycle, rounding noise
has no period, and a run that is too short to tell is "unsettled".
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from itertools import pairwise

import numpy as np

from pspm.numerics.dynamics.oscillation import MIN_REPEATS, SAME, Oscillations
from pspm.numerics.dynamics.series import OUTPUTS, Floats, Series

# Swings, as the range of a quantity over its level.
NOISE = 1e-4  # merging cohorts leaves less than this
ROUNDING = 1e-11  # below this, even steady growth may be rounding
NEARLY_STILL = 2e-3  # the accuracy of extremes: a fading swing this small counts as steady
NONLINEAR = 1e-2  # smaller swings follow the linear theory, which has no irregular attractor

FADING = 0.7  # a swing is fading if each stretch of the run leaves less than this of it
GROWING = 1.1  # and growing if each multiplies it by more than this
DWINDLED = 1e-3  # of their peak: consumers still falling at this level are going extinct
# The grid alone makes a cycle's shape wander by this much, and by more the wider its swing is.
DRIFT_NOISE, DRIFT_NOISE_PER_SWING = 2e-5, 5e-4
DRIFT_LEFT = 1e-3  # a cycle has settled once its shape has less than this left to change
IRREGULAR_OSCILLATIONS = 24  # fewer cannot show that the irregularity lasts
STATIONARY = 0.85  # the least ratio between the halves' irregularity, for it to count as lasting
STATIONARY_SWING = 0.95  # the same for the swing itself, which varies much less
#: The last parts of a run, tried in turn: longer ones have more evidence, and more transient.
WINDOWS = (1 / 2, 1 / 4, 1 / 8)
#: What the verdict looks at. The resource can be still while the structure is not, and the reverse.
WATCHED = ("resource", "total", "biomass", "adults")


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
    """An outcome, and the stretch of the run that shows it."""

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
        whole = self.settled.outputs()[:, : np.searchsorted(self.settled.t, end)]
        return dict(zip(OUTPUTS, whole.mean(axis=1).tolist(), strict=True))

    def lag(self, consumer: str) -> Lag | None:
        """The phase lag of the output `consumer`; None unless both it and the resource cycle."""
        if self.cycle_starts is None or (period := self.period) is None:
            return None
        signals = self.settled["resource"], self.settled[consumer]
        if _swings(np.array(signals)).min() < NOISE:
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

        return Lag(behind(-1), behind(1), amplitude("resource"), amplitude(consumer))


def judge(whole: Series, tail: Series, generation: float, jitter: float = 0.0) -> Verdict:
    """Read the outcome of a run.

    Args:
        whole: The run, which may be thinned.
        tail: Its end, at even steps that resolve every oscillation.
        generation: The time that the population takes to renew itself. Less shows nothing.
        jitter: How much successive cycles may differ through the method alone.
    """
    t_end = float(tail.t[-1])
    if tail["total"][-1] == 0.0:
        return ranged(Outcome.EXTINCT, tail.since(t_end))
    length = min(t_end, (t_end - float(tail.t[0])) / WINDOWS[0])
    # The last sample may follow a shorter step, or be taken in another way than the rest.
    even = Series(tail.t[:-1], tail.values[:, :-1])
    longest = even.since(t_end - WINDOWS[0] * length)
    for share in WINDOWS:
        window = longest.since(t_end - share * length)
        if t_end - window.t[0] < generation or len(window.t) < 4 * MIN_REPEATS:
            break
        signals = np.array([window[name] for name in WATCHED])
        lows, highs = _ranges_of_thirds(signals)
        if _dwindling(window["resource"], lows, highs, whole):
            return ranged(Outcome.EXTINCT, tail.since(t_end))
        if _steady(lows, highs):
            return ranged(Outcome.STEADY, window.since(float(window.t[2 * len(window.t) // 3])))
        verdict = _oscillating(window, signals, jitter, may_be_irregular=share == WINDOWS[0])
        if verdict is not None:
            return verdict
    return ranged(Outcome.UNSETTLED, longest)


def withheld(verdict: Verdict) -> Verdict:
    """The verdict on a run whose swings may be an artefact of the method."""
    swings = verdict.outcome in (Outcome.CYCLE, Outcome.IRREGULAR)
    return ranged(Outcome.UNSETTLED, verdict.settled) if swings else verdict


def ranged(outcome: Outcome, settled: Series) -> Verdict:
    """A verdict whose extents are simply the ranges over a stretch."""
    outputs = settled.outputs()
    return Verdict(outcome, settled, _named(outputs.min(axis=1), outputs.max(axis=1)))


def _named(lows: Floats, highs: Floats) -> dict[str, tuple[float, float]]:
    return dict(zip(OUTPUTS, zip(lows.tolist(), highs.tolist(), strict=True), strict=True))


def _relative(lows: Floats, highs: Floats) -> Floats:
    return (highs - lows) / np.where(highs > 0, highs, math.inf)


def _swings(signals: Floats) -> Floats:
    return _relative(signals.min(axis=1), signals.max(axis=1))


def _thirds(signal: Floats) -> tuple[Floats, Floats, Floats]:
    third = len(signal) // 3
    return signal[:third], signal[third : 2 * third], signal[2 * third :]


def _ranges_of_thirds(signals: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest values: a row for each signal, and a column for each third."""
    cuts = np.arange(3) * (signals.shape[1] // 3)
    return np.minimum.reduceat(signals, cuts, axis=1), np.maximum.reduceat(signals, cuts, axis=1)


def _dwindling(resource: Floats, lows: Floats, highs: Floats, whole: Series) -> bool:
    """Few, falling, and no longer leaving the resource any room to recover."""
    first, second, third = highs[WATCHED.index("total")].tolist()
    falling = third < FADING * second and second < FADING * first
    if not (falling and third < DWINDLED * whole["total"].max()):
        return False
    if _collapsing(resource):
        return True
    low, high = (each[WATCHED.index("resource")] for each in (lows, highs))
    return bool(max(abs(high[2] - high[1]), abs(low[2] - low[1])) <= NEARLY_STILL * high[2])


def _collapsing(resource: Floats) -> bool:
    """Whether the resource falls by itself: no more slowly as the last consumers vanish."""
    if not resource.all():
        return False
    first, second, third = (math.log(part[0] / part[-1]) for part in _thirds(resource))
    return min(first, second) > -math.log(FADING) and third > (1 - NEARLY_STILL) * second


def _steady(lows: Floats, highs: Floats) -> bool:
    first, second, third = _relative(lows, highs).max(axis=0).tolist()
    if third < NOISE:
        return not (third > ROUNDING and GROWING * first < second < third / GROWING)
    return bool(third < NEARLY_STILL and third < FADING * second and second < FADING * first)


def _oscillating(
    window: Series, signals: Floats, jitter: float, may_be_irregular: bool
) -> Verdict | None:
    swings = _swings(signals)
    largest = float(swings.max())
    signals = signals[swings > max(NONLINEAR * largest, NOISE)]
    if not len(signals):
        return None
    oscillations = Oscillations.of(window.t, signals)
    peaks = oscillations.peaks_per_period(max(SAME, jitter))
    comparable = peaks != 1 and len(oscillations) >= MIN_REPEATS
    uneven = float(oscillations.mismatch(1).mean()) if comparable else 0.0
    if peaks is None:
        lasting = may_be_irregular and largest > NONLINEAR and _lasting(oscillations, signals)
        return replace(ranged(Outcome.IRREGULAR, window), unevenness=uneven) if lasting else None
    if not _converged(oscillations.shapes(peaks), largest) or oscillations.closing_in(peaks):
        return None
    starts = oscillations.times[oscillations.boundaries(peaks)]
    if not jitter:  # the latest periods are the most settled; with jitter, the more the better
        starts = starts[-max(len(starts) // 3, 3) :]
    period = float(starts[-1] - starts[0]) / (len(starts) - 1)
    if window.t[-1] - starts[-1] > (1 + NONLINEAR + jitter) * period + 2 * (
        window.t[1] - window.t[0]
    ):
        return None  # it cycled, and then did something else
    settled = window.since(float(starts[0]))
    bounds = np.searchsorted(settled.t, starts)
    outputs = settled.outputs()
    lows, highs = (each.reduceat(outputs, bounds, axis=1) for each in (np.minimum, np.maximum))
    extents = _named(lows[:, :-1].mean(axis=1), highs[:, :-1].mean(axis=1))
    return Verdict(Outcome.CYCLE, settled, extents, period, starts, uneven, jitter > 0)


def _converged(shapes: Floats, swing: float) -> bool:
    """Whether every feature of the period has stopped drifting, or is about to."""
    count = shapes.shape[1] // 3
    thirds = shapes[:, -3 * count :].reshape(len(shapes), 3, count).mean(axis=2)
    early, late = np.abs(np.diff(thirds)).T
    # Scatter between neighbouring periods, from second differences, which a drift does not inflate.
    scatter = np.abs(np.diff(shapes[:, -max(2 * count, 3) :], 2)).mean(axis=1)
    within_noise = late < DRIFT_NOISE + DRIFT_NOISE_PER_SWING * swing + 2 * scatter / math.sqrt(
        count
    )
    fading = (late < FADING * early) & (late * late < DRIFT_LEFT * (early - late))
    return bool(np.all(within_noise | fading))


def _lasting(oscillations: Oscillations, signals: Floats) -> bool:
    """Whether the swing and the irregularity are the same in both halves of the window."""
    if len(oscillations) < IRREGULAR_OSCILLATIONS:
        return False

    def likeness(first: float, second: float) -> float:
        return min(first, second) / max(first, second)

    half = len(signals[0]) // 2
    swings = [likeness(signal[:half].std(), signal[half:].std()) for signal in signals]
    early, late = (
        float(part.std(axis=1).sum()) for part in np.array_split(oscillations.shapes(), 2, axis=1)
    )
    return min(swings) > STATIONARY_SWING and likeness(early, late) > STATIONARY
