"""Classify a run as extinct, steady, cyclic or irregular, from its time series alone.

A verdict needs evidence: a swing that is still shrinking or growing is not a cycle, rounding noise
has no period, and a run that is too short to tell is "unsettled".
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import jit
from pspm.numerics.core.run import Run
from pspm.numerics.core.series import Series
from pspm.numerics.core.verdict import NOISE, Outcome, Verdict, mean_extents, ranged, relative_swing
from pspm.numerics.methods.oscillation import MIN_REPEATS, SAME, Oscillations


class Limits(NamedTuple):
    """The thresholds for each outcome. It is a tuple so that compiled code can read it."""

    # The first three are swings: the range of an output over its level.
    rounding: float = 1e-11  #: below this, even steady growth may be rounding
    nearly_still: float = 2e-3  #: the accuracy of extremes; a smaller fading swing is steady
    nonlinear: float = 1e-2  #: smaller swings are linear, and so cannot be irregular
    fading: float = 0.7  #: a swing is fading if each third of a window leaves less than this of it
    growing: float = 1.1  #: and growing if each multiplies it by more than this
    dwindled: float = 1e-3  #: of their peak: consumers still falling at this level go extinct
    drift_noise: float = 2e-5  #: the change in a cycle's shape that the grid alone causes
    drift_noise_per_swing: float = 5e-4  #: and its increase with the swing
    drift_left: float = 1e-3  #: a cycle has settled once its shape has less left to change
    irregular_oscillations: int = 24  #: fewer cannot show that the irregularity lasts
    stationary: float = 0.85  #: the least ratio of the two halves' irregularity, if it is to last
    stationary_swing: float = 0.95  #: the same for the swing itself, which varies much less


LIMITS = Limits()
#: The last parts of a run, tried in turn: longer ones have more evidence, and more transient.
WINDOWS = (1 / 2, 1 / 4, 1 / 8)
#: The resource can be constant while the structure is not, and the reverse, so all are examined.
EXAMINED = dict.fromkeys(("resource", "total", "biomass", "adults"), 0.0)
#: The outputs to examine, each with an offset that is added to its level before a swing is taken.
Examined = Mapping[str, float]
#: For each of those, the least values and the greatest values in the three thirds of a window.
Thirds = Mapping[str, tuple[list[float], list[float]]]


def classify(whole: Series, tail: Series, generation: float, jitter: float = 0.0) -> Verdict:
    """Read the outcome of a run.

    Args:
        whole: The run, which may be thinned.
        tail: Its end, at even steps that resolve every oscillation.
        generation: The time that the population takes to renew itself. Shorter windows are not
            used.
        jitter: How much successive cycles may differ through the method alone.
    """
    t_end = float(tail.t[-1])
    if tail["total"][-1] == 0.0:
        return ranged(Outcome.EXTINCT, tail.since(t_end))
    for window, is_longest in windows(tail, generation):
        thirds = ranges_of_thirds(window, EXAMINED)
        if is_dwindling(thirds["total"][1], whole["total"]) and _stays(window["resource"], thirds):
            return ranged(Outcome.EXTINCT, tail.since(t_end))
        if verdict := settled(window, thirds, jitter, is_longest):
            return verdict
    return unsettled(tail)


def reread(run: Run, series: Series, least: float) -> Run:
    """`Steerable.reread`, for one consumer on one resource."""
    return replace(run, verdict=classify(series, series, least))


def _window(tail: Series, share: float) -> Series:
    t_end = float(tail.t[-1])
    length = min(t_end, (t_end - float(tail.t[0])) / WINDOWS[0])
    # The last sample may follow a shorter step, or be taken in another way than the rest.
    return Series(tail.t[:-1], tail.values[:, :-1], tail.names).since(t_end - share * length)


def windows(tail: Series, generation: float) -> Iterator[tuple[Series, bool]]:
    """The last parts of a run that are long enough to judge, and whether each is the longest."""
    for share in WINDOWS:
        window = _window(tail, share)
        if tail.t[-1] - window.t[0] >= generation and len(window.t) >= 4 * MIN_REPEATS:
            yield window, share == WINDOWS[0]


def settled(window: Series, thirds: Thirds, jitter: float, is_longest: bool) -> Verdict | None:
    """The verdict on the outputs in `thirds`, if they are steady, cyclic or irregular."""
    if _steady(thirds):
        return ranged(Outcome.STEADY, window.since(float(window.t[2 * len(window.t) // 3])))
    return _oscillating(window, thirds, jitter, may_be_irregular=is_longest)


def unsettled(tail: Series) -> Verdict:
    """The verdict where no window gives another."""
    return ranged(Outcome.UNSETTLED, _window(tail, WINDOWS[0]))


def _thirds(signal: Floats) -> tuple[Floats, Floats, Floats]:
    third = len(signal) // 3
    return signal[:third], signal[third : 2 * third], signal[2 * third :]


def ranges_of_thirds(window: Series, examined: Examined) -> Thirds:
    """The `Thirds` of these outputs, with their offsets."""
    count = len(window.t)
    lows, highs, _ = window.ranges([0, count // 3, 2 * (count // 3), count])
    rows = {name: window.names.index(name) for name in examined}
    return {
        name: ((lows[row] + examined[name]).tolist(), (highs[row] + examined[name]).tolist())
        for name, row in rows.items()
    }


def _fades(first: float, second: float, third: float) -> bool:
    return third < LIMITS.fading * second and second < LIMITS.fading * first


def is_dwindling(peaks: list[float], whole: Floats) -> bool:
    """Whether an amount with these peaks in three thirds is falling, and far below its highest."""
    return _fades(*peaks) and bool(peaks[2] < LIMITS.dwindled * whole.max())


def _stays(resource: Floats, thirds: Thirds) -> bool:
    """Whether the resource is constant or collapsing, and so will not save the consumers."""
    if _collapsing(resource):
        return True
    low, high = thirds["resource"]
    return max(abs(high[2] - high[1]), abs(low[2] - low[1])) <= LIMITS.nearly_still * high[2]


def _collapsing(resource: Floats) -> bool:
    """Whether the resource falls by itself: no more slowly as the last consumers vanish."""
    if not resource.all():
        return False
    first, second, third = (math.log(part[0] / part[-1]) for part in _thirds(resource))
    return (
        min(first, second) > -math.log(LIMITS.fading) and third > (1 - LIMITS.nearly_still) * second
    )


def _steady(thirds: Thirds) -> bool:
    first, second, third = (
        max(relative_swing(lows[k], highs[k]) for lows, highs in thirds.values()) for k in range(3)
    )
    if third < NOISE:
        return not (
            third > LIMITS.rounding and LIMITS.growing * first < second < third / LIMITS.growing
        )
    return third < LIMITS.nearly_still and _fades(first, second, third)


def _oscillating(
    window: Series, thirds: Thirds, jitter: float, may_be_irregular: bool
) -> Verdict | None:
    swings = {name: relative_swing(min(lows), max(highs)) for name, (lows, highs) in thirds.items()}
    largest = max(swings.values())
    least = max(LIMITS.nonlinear * largest, NOISE)
    signals = np.array([window[name] for name in thirds if swings[name] > least])
    if not len(signals):
        return None
    oscillations = Oscillations.of(window.t, signals)
    peaks = oscillations.peaks_per_period(max(SAME, jitter))
    comparable = peaks != 1 and len(oscillations) >= MIN_REPEATS
    uneven = float(oscillations.mismatch(1).mean()) if comparable else 0.0
    if peaks is None:
        lasting = (
            may_be_irregular and largest > LIMITS.nonlinear and _lasting(oscillations, signals)
        )
        return replace(ranged(Outcome.IRREGULAR, window), unevenness=uneven) if lasting else None
    if not _converged(oscillations.shapes(peaks), largest) or oscillations.closing_in(peaks):
        return None
    starts = oscillations.times[oscillations.boundaries(peaks)]
    if not jitter:  # the latest periods are the most settled; with jitter, the more the better
        starts = starts[-max(len(starts) // 3, 3) :]
    period = float(starts[-1] - starts[0]) / (len(starts) - 1)
    if window.t[-1] - starts[-1] > (1 + LIMITS.nonlinear + jitter) * period + 2 * (
        window.t[1] - window.t[0]
    ):
        return None  # it cycled, and then did something else
    settled = window.since(float(starts[0]))
    extents = mean_extents(settled, settled.t.searchsorted(starts))
    return Verdict(Outcome.CYCLE, settled, extents, period, starts, uneven, jitter > 0)


@jit
def _converged(shapes: Floats, swing: float) -> bool:
    """Whether every feature of the period has stopped drifting, or is about to."""
    periods, noise = shapes.shape[1], LIMITS.drift_noise + LIMITS.drift_noise_per_swing * swing
    count = periods // 3
    bends = max(2 * count - 2, 1)
    for feature in shapes:
        early = late = scatter = 0.0
        for i in range(periods - count, periods):
            early += (feature[i - count] - feature[i - 2 * count]) / count
            late += (feature[i] - feature[i - count]) / count
        early, late = abs(early), abs(late)
        # Between neighbouring periods: from second differences, which a drift does not inflate.
        for i in range(periods - bends, periods):
            scatter += abs(feature[i] - 2 * feature[i - 1] + feature[i - 2]) / bends
        fading = late < LIMITS.fading * early and late * late < LIMITS.drift_left * (early - late)
        if not (fading or late < noise + 2 * scatter / math.sqrt(count)):
            return False
    return True


def _lasting(oscillations: Oscillations, signals: Floats) -> bool:
    """Whether the swing and the irregularity are the same in both halves of the window."""
    if len(oscillations) < LIMITS.irregular_oscillations:
        return False

    def likeness(first: float, second: float) -> float:
        return min(first, second) / max(first, second)

    half = len(signals[0]) // 2
    swings = [likeness(signal[:half].std(), signal[half:].std()) for signal in signals]
    early, late = (
        float(part.std(axis=1).sum()) for part in np.array_split(oscillations.shapes(), 2, axis=1)
    )
    return min(swings) > LIMITS.stationary_swing and likeness(early, late) > LIMITS.stationary
