"""Run a population until it has settled, and keep only what it came to."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from pspm.models import Model, ModelError
from pspm.models.errors import shorten
from pspm.numerics.diagram.arguments import checked_output
from pspm.numerics.dynamics import OUTPUTS, Outcome, Run, Start, State
from pspm.numerics.dynamics.accuracy import estimate_error
from pspm.numerics.dynamics.consistency import reconciled
from pspm.numerics.dynamics.run import Simulator
from pspm.numerics.dynamics.series import Floats
from pspm.numerics.dynamics.simulate import simulator_for
from pspm.numerics.dynamics.start import resolve_start
from pspm.numerics.dynamics.verdict import withheld
from pspm.numerics.result import Progress


class Effort(NamedTuple):
    """How hard to try. Steps are multiples of the model's natural step."""

    longest_step: float
    shortest_step: float
    tolerance: float | None  #: for a cycle's extremes; None leaves the step unchecked
    runs: int  #: each twice as long as the one before, while the outcome is unsettled
    steps: float  #: no further run is begun that would take more steps than this


EFFORTS = {
    "draft": Effort(2.0, 2.0, None, 3, 1e4),
    "standard": Effort(2.0, 0.4, 1e-2, 4, 2e4),
    "fine": Effort(1.0, 0.125, 1e-3, 7, 5e5),
}
#: The verdict reads half a run, and needs several generations or periods in that half.
_GENERATIONS, PERIODS = 12.0, 18.0
#: A run that begins on a neighbour's cycle needs fewer generations, and may double once more.
_GENERATIONS_ON_CYCLE = 4.0
#: The coarser run that checks the step begins on the cycle, so it can be short.
_CHECK_PERIODS = 12.0
#: A new step aims at this share of the tolerance, and is at most this much longer than the last.
_AIM, _RELAX = 0.6, 1.25
#: A check of the step holds until the cycle's period or swing has changed by this share.
_UNCHANGED = 0.1
#: A cycle of several peaks is believed if a step this many times as long gives its period again.
_OTHER_STEP, _SAME_PERIOD = 0.73, 0.02
#: Without a cycle to check it on, a step lengthens again once the swing has fallen to this share.
_CALMED = 0.5
#: The nudge to the resource for a population that rests on an unstable equilibrium.
_NUDGE = 0.01
#: Irregularity takes long to show that it lasts, so a run whose peaks go both up and down by this
#: share of its range may double its length so many more times.
_WANDERING, _DOUBLINGS_FOR_CHAOS = 0.1, 2
#: A wiggle below this share of an output's range is not an extreme.
_PROMINENCE = 0.01
#: Local extremes kept of each output: the latest.
_MAX_EXTREMES = 300
#: Periods in which a cycle's are sought; a little over one, so that none falls on an end.
_LAST_PERIOD = 1.2
#: Attractors are the same if their extremes agree to this share of the wider swing, and to this
#: share of their level, which allows for a run that has not quite settled.
_ALIKE_SWING, _ALIKE_LEVEL = 0.2, 0.01
_COMPARED = [OUTPUTS.index(name) for name in ("resource", "total", "biomass")]


@dataclass(frozen=True, eq=False)
class Attractor:
    """What a population came to at one set of parameter values.

    Attributes:
        outcome: As for a run. None if the model could not be run there; `note` then says why.
        summary: The least, greatest and mean value (rows) of each of `OUTPUTS` (columns).
        extremes: Each output's latest local minima and maxima, if the dynamics are irregular or a
            cycle has several peaks.
        error: The estimated relative error of a cycle's extremes, if the step was checked.
        state: Where the last run ended, unless that is an equilibrium.
    """

    outcome: Outcome | None
    period: float | None = None
    summary: Floats = field(default_factory=lambda: np.full((3, len(OUTPUTS)), math.nan))
    extremes: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    error: float | None = None
    step: float = math.nan
    state: State | None = field(default=None, repr=False)
    note: str = ""

    def extent(self, name: str) -> tuple[float, float]:
        """An output's least and greatest value."""
        low, high, _ = self.summary[:, OUTPUTS.index(checked_output(name, OUTPUTS))].tolist()
        return low, high

    def mean(self, name: str) -> float:
        """An output's mean over time."""
        return float(self.summary[2, OUTPUTS.index(checked_output(name, OUTPUTS))])


def alike(one: Attractor, other: Attractor) -> bool:
    """Whether two points could lie on the same attractor."""
    first, second = one.summary[:2, _COMPARED], other.summary[:2, _COMPARED]
    if one.outcome == other.outcome == Outcome.EXTINCT:
        return True
    swing = np.maximum(first[1] - first[0], second[1] - second[0])
    allowed = _ALIKE_SWING * swing + _ALIKE_LEVEL * np.maximum(first[1], second[1])
    return not np.any(np.abs(first - second) > allowed)


class Pace(NamedTuple):
    """What one settling passes on to the next, at nearby values."""

    state: State | None = None
    length: float = 0.0  #: a run that is likely to be long enough
    coarseness: float = math.inf  #: the step, as a multiple of the natural one
    patience: int = 0  #: further doublings of the run's length that are allowed
    checked: tuple[float, float, float] | None = None  #: period, swing and error at the last check
    period: float | None = None  #: of the cycle that `state` is on
    swing: float = 0.0  #: of the last cycle, for which the step was chosen


def checked_effort(accuracy: object) -> str:
    """The name of one of `EFFORTS`."""
    if not isinstance(accuracy, str) or accuracy not in EFFORTS:
        raise ModelError(f"must be {', '.join(EFFORTS)}, not {shorten(accuracy)}", "accuracy")
    return accuracy


def settle(
    model: Model, start: Start | State | None, pace: Pace, accuracy: str, progress: Progress
) -> tuple[Attractor, Pace]:
    """Run from `start` until the outcome is known or the effort is spent."""
    effort, simulator = EFFORTS[accuracy], simulator_for(model)
    seasons = PERIODS * max(simulator.seasons, default=0.0)
    usual = max(pace.length, _GENERATIONS * simulator.generation, seasons)
    length = (
        max(pace.length, _GENERATIONS_ON_CYCLE * simulator.generation) if pace.period else usual
    )
    runner = _Runner(model, simulator, effort, usual, pace.patience, progress)
    coarseness = min(pace.coarseness, effort.longest_step)
    run, outcome = runner.until_settled(start, length, coarseness)
    if effort.tolerance and _has_several_peaks(run) and not _near(run, pace.period, _UNCHANGED):
        run, outcome, coarseness = runner.without_beats(run, coarseness)
    error, onward, checked = None, coarseness, None
    while run.period and effort.tolerance:
        if pace.checked and coarseness == pace.coarseness and _still_holds(pace.checked, run):
            error, checked = pace.checked[2], pace.checked
            break
        error = _error(run, simulator, progress)
        wanted = (_AIM * effort.tolerance / max(error, 1e-12)) ** (1 / run.order)
        onward = min(coarseness * min(wanted, _RELAX), effort.longest_step)
        onward = max(onward, effort.shortest_step)
        if error <= effort.tolerance or coarseness <= effort.shortest_step:
            if error < _AIM * effort.tolerance and onward == coarseness:
                checked = run.period, _swing(run), error
            break
        coarseness, error = onward, None
        run, outcome = runner.until_settled(run.state, PERIODS * run.period, coarseness)
    if outcome in (Outcome.STEADY, Outcome.EXTINCT):
        onward = effort.longest_step
    elif not run.period and _swing(run) < _CALMED * pace.swing:
        onward = min(_RELAX**2 * onward, effort.longest_step)
    swing = _swing(run) if run.period else pace.swing
    following = Pace(
        run.state, _next_length(run, usual), onward, pace.patience, checked, run.period, swing
    )
    return _attractor(run, outcome, error), following


class _Runner(NamedTuple):
    """Runs of one model. `usual` is the length that a run from anywhere is likely to need."""

    model: Model
    simulator: Simulator
    effort: Effort
    usual: float
    patience: int
    progress: Progress

    def until_settled(
        self, start: Start | State | None, length: float, coarseness: float
    ) -> tuple[Run, Outcome]:
        model, simulator, effort = self.model, self.simulator, self.effort
        for runs in count(1 - (2 * length < self.usual)):
            step = simulator.fit(coarseness * simulator.natural_step, length)
            run = simulator.run(resolve_start(model, start), length, step, False, self.progress)
            start, outcome, length = run.state, run.outcome, 2 * length
            run = reconciled(run, simulator, effort.tolerance is not None, self.progress)
            if outcome == Outcome.STEADY != run.outcome:
                start = replace(run.state, resource=run.state.resource * (1 + _NUDGE))
            outcome = run.outcome
            if outcome != Outcome.UNSETTLED:
                break
            more = max(self.patience, _DOUBLINGS_FOR_CHAOS * _wanders(run))
            if runs >= effort.runs + more or length / run.step > effort.steps * 2**more:
                break
        return run, outcome

    def without_beats(self, run: Run, coarseness: float) -> tuple[Run, Outcome, float]:
        """A cycle that beats against the step seems to repeat only after several peaks.

        Another step then gives another period, so steps are shortened until two agree.
        """
        while True:
            before, coarseness = run, _OTHER_STEP * coarseness
            run, outcome = self.until_settled(run.state, float(run.t[-1]), coarseness)
            if not _has_several_peaks(run) or _near(run, before.period, _SAME_PERIOD):
                return run, outcome, coarseness
            if coarseness <= self.effort.shortest_step:
                return replace(run, verdict=withheld(run.verdict)), Outcome.UNSETTLED, coarseness


def _has_several_peaks(run: Run) -> bool:
    return bool(run.period and run.verdict.unevenness)


def _near(run: Run, period: float | None, share: float) -> bool:
    return bool(run.period and period and abs(run.period - period) < share * period)


def _swing(run: Run) -> float:
    """The log of peak over trough, in whichever of resource and consumers that is greater."""
    extents = (run.extent(name) for name in ("resource", "total"))
    return max(math.log(high / low) if low > 0 else math.inf for low, high in extents)


def _still_holds(checked: tuple[float, float, float], run: Run) -> bool:
    """Whether a cycle is so like one whose step was amply short that it needs no check."""
    now = run.period or math.nan, _swing(run)
    return all(abs(new - old) < _UNCHANGED * old for new, old in zip(now, checked, strict=False))


def _wanders(run: Run) -> bool:
    signal = run.verdict.settled["total"]
    turns, least = local_extremes(signal), _WANDERING * float(np.ptp(signal))
    changes = [np.diff(turns[first::2]) for first in (0, 1)]
    return any(each.max(initial=0) > least < -each.min(initial=0) for each in changes)


def _error(run: Run, simulator: Simulator, progress: Progress) -> float:
    length = _CHECK_PERIODS * (run.period or 0.0)
    step = simulator.fit(2 * run.step, length)
    if step <= 1.5 * run.step:  # pulses allow no longer step, so compare with a shorter one
        step = simulator.fit(run.step / 2, length)
    try:
        other = simulator.run(resolve_start(run.model, run.state), length, step, False, progress)
    except ModelError:  # too long a step for these dynamics
        return math.inf
    coarse, fine = (other, run) if step > run.step else (run, other)
    error = estimate_error(coarse, fine, simulator.generation)
    return error * (run.step / fine.step) ** fine.order


def _next_length(run: Run, first: float) -> float:
    if run.period:
        return PERIODS * run.period
    if run.outcome == Outcome.IRREGULAR:
        return float(run.t[-1])
    return first if run.outcome == Outcome.UNSETTLED else 0.0


def _attractor(run: Run, outcome: Outcome, error: float | None) -> Attractor:
    verdict = run.verdict
    summary = np.array([(*verdict.extents[name], verdict.means[name]) for name in OUTPUTS]).T
    window, extremes = verdict.settled, {}
    if run.period:
        window = window.since(float(window.t[-1]) - _LAST_PERIOD * run.period)
    if outcome == Outcome.IRREGULAR or _has_several_peaks(run):
        extremes = {name: local_extremes(window[name]) for name in OUTPUTS}
    at_rest = outcome in (Outcome.STEADY, Outcome.EXTINCT)
    state = None if at_rest else run.state
    return Attractor(outcome, run.period, summary, extremes, error, run.step, state)


def local_extremes(signal: Floats) -> Floats:
    """The values at which a signal turns and then moves back by more than a wiggle."""
    rising = np.diff(signal) > 0
    turns = signal[1:-1][rising[1:] != rising[:-1]].tolist()
    least = _PROMINENCE * float(np.ptp(signal))
    found: list[float] = []
    best, direction = float(signal[0]), 0
    for value in (*turns, float(signal[-1])):
        if direction * (value - best) > 0:
            best = value
        elif abs(value - best) > least:
            found += [best] if direction else []
            best, direction = value, 1 if value > best else -1
    return np.array(found[-_MAX_EXTREMES:])
