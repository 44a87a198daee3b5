"""Run a population until it has settled, and summarise the attractor that it has reached."""

from __future__ import annotations

import math
from collections.abc import Mapping, Set
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from pspm.models import Model, ModelError
from pspm.numerics.analyses.runs.accuracy import estimate_error
from pspm.numerics.analyses.runs.consistency import reconciled
from pspm.numerics.analyses.runs.options import ACCURACIES, Accuracy
from pspm.numerics.core import CommunityRun, Floats, Outcome, Progress, Run, Simulator, Start, State
from pspm.numerics.core.communities import TRACE
from pspm.numerics.core.result import checked_output
from pspm.numerics.core.start import resolve_start
from pspm.numerics.core.verdict import withheld
from pspm.numerics.engines import engine_for
from pspm.numerics.methods.oscillation import Oscillations
from pspm.numerics.methods.signals import local_extremes
from .options import SWEEP

_ROUNDING = 1e-7  # of a period


@dataclass(frozen=True, eq=False)
class Attractor:
    """The attractor that a run reached at one set of parameter values.

    Attributes:
        outcome: As for a run. None if the model could not be run there; `note` then says why.
        summary: The least, greatest and mean value (rows) of each of the outputs `names`.
        extremes: Each output's latest local minima and maxima, if the dynamics are irregular or a
            cycle has several peaks.
        error: The estimated relative error of a cycle's extremes, if the step was checked.
        state: Where the last run ended, unless that is an equilibrium.
        present: In a community, the names of the species that are left.
        compared: The outputs that tell it from another attractor, if not all the model's wholes.
        census: With seasons, each output at the start of the latest periods, just after any pulse.
    """

    outcome: Outcome | None
    names: tuple[str, ...] = field(repr=False)
    summary: Floats
    period: float | None = None
    extremes: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    error: float | None = None
    step: float = math.nan
    state: State | None = field(default=None, repr=False)
    note: str = ""
    present: frozenset[str] | None = None
    compared: tuple[str, ...] | None = field(default=None, repr=False)
    census: Mapping[str, Floats] = field(default_factory=dict, repr=False)

    @classmethod
    def failed(cls, model: Model, note: str) -> Attractor:
        """Where no run is possible."""
        return cls(
            None, tuple(model.outputs), np.full((3, len(model.outputs)), math.nan), note=note
        )

    def __getitem__(self, name: str) -> Floats:
        """An output's least, greatest and mean value."""
        full = [each for each in self.names if each.partition(".")[2] == name]
        listed = full[0] if len(full) == 1 and name not in self.names else name
        return self.summary[:, self.names.index(checked_output(listed, self.names))]

    def extent(self, name: str) -> tuple[float, float]:
        """An output's least and greatest value."""
        low, high, _ = self[name].tolist()
        return low, high

    def mean(self, name: str) -> float:
        """An output's mean over time."""
        return float(self[name][2])


def alike(model: Model, one: Attractor, other: Attractor) -> bool:
    """Whether two points could lie on the same attractor."""
    is_settled = not {one.outcome, other.outcome} & {None, Outcome.UNSETTLED}
    if is_settled and one.present != other.present:
        return False
    if one.outcome == other.outcome == Outcome.EXTINCT:
        return True
    own = [each.compared for each in (one, other) if each.compared is not None]
    names = [name for name in model.outputs.wholes if not own or any(name in each for each in own)]
    wholes = [one.names.index(name) for name in names]
    first, second = one.summary[:2, wholes], other.summary[:2, wholes]
    swing = np.maximum(first[1] - first[0], second[1] - second[0])
    allowed = SWEEP.alike_swing * swing + SWEEP.alike_level * np.abs([*first, *second]).max(axis=0)
    return not np.any(np.abs(first - second) > allowed)


class WarmStart(NamedTuple):
    """What `settle` passes on to its next call, at nearby values."""

    state: State | None = None
    length: float = 0.0  #: a run that is likely to be long enough
    coarseness: float = math.inf  #: the step, as a multiple of the natural one
    patience: int = 0  #: further doublings of the run's length that are allowed
    checked: tuple[float, float, float] | None = None  #: period, swing and error at the last check
    period: float | None = None  #: of the cycle that `state` is on
    swing: float = 0.0  #: of the last cycle, for which the step was chosen
    #: For a community: the species that `state` lacks, and its environment if it is at rest.
    lacking: frozenset[str] | None = None
    rest: Floats | None = None


def settle(
    model: Model, start: Start | State | None, warm: WarmStart, accuracy: str, progress: Progress
) -> tuple[Attractor, WarmStart]:
    """Run from `start` until the outcome is known or the effort is spent."""
    effort, simulator = ACCURACIES[accuracy], engine_for(model).simulator()
    control = effort.sweep
    seasons = SWEEP.periods * max(simulator.seasons, default=0.0)
    usual = max(warm.length, SWEEP.generations * simulator.generation, seasons)
    on_cycle = max(warm.length, SWEEP.generations_on_cycle * simulator.generation)
    length = on_cycle if warm.period else usual
    runner = _Runner(model, simulator, effort, usual, warm.patience, progress)
    coarseness = min(warm.coarseness, control.longest)
    run, outcome = runner.until_settled(start, length, coarseness)
    if (
        control.tolerance
        and _has_several_peaks(run)
        and not _near(run, warm.period, SWEEP.unchanged)
    ):
        run, outcome, coarseness = runner.without_beats(run, coarseness)
    error, onward, checked = None, coarseness, None
    while run.period and control.tolerance:
        if warm.checked and coarseness == warm.coarseness and _still_holds(warm.checked, run):
            error, checked = warm.checked[2], warm.checked
            break
        error = _error(run, simulator, progress)
        onward = control.next_step(coarseness, error, run.order)
        if control.accepts(error) or coarseness <= control.shortest:
            if error < control.aim * control.tolerance and onward == coarseness:
                checked = run.period, _swing(run), error
            break
        coarseness, error = onward, None
        run, outcome = runner.until_settled(run.survivors, SWEEP.periods * run.period, coarseness)
    if outcome in (Outcome.STEADY, Outcome.EXTINCT):
        onward = control.longest
    elif not run.period and _swing(run) < SWEEP.calmed * warm.swing:
        onward = min(control.max_factor**2 * onward, control.longest)
    swing = _swing(run) if run.period else warm.swing
    following = WarmStart(
        run.survivors, _next_length(run, usual), onward, warm.patience, checked, run.period, swing
    )
    if isinstance(run, CommunityRun):
        rest = run.environment if outcome in (Outcome.STEADY, Outcome.EXTINCT) else None
        lacking = run.absent | run.extinct
        following = following._replace(lacking=lacking, rest=rest)
    return _attractor(run, outcome, error), following


class _Runner(NamedTuple):
    """Runs of one model. `usual` is the length that a run from anywhere is likely to need."""

    model: Model
    simulator: Simulator
    effort: Accuracy
    usual: float
    patience: int
    progress: Progress

    def until_settled(
        self, start: Start | State | None, length: float, coarseness: float
    ) -> tuple[Run, Outcome]:
        model, simulator, effort = self.model, self.simulator, self.effort
        for runs in count(1 - (2 * length < self.usual)):
            begin = resolve_start(model, start)
            if season := model.period:  # end at a census, where the clock can start again
                time = begin.state.time if begin.state else 0.0
                length = season * math.ceil((time + length) / season - _ROUNDING) - time
            step = simulator.fit(coarseness * simulator.natural_step, length)
            run = simulator.run(begin, length, step, False, self.progress)
            run = replace(run, state=replace(run.state, time=0.0)) if season else run
            start, outcome, length = run.state, run.outcome, 2 * length
            run = reconciled(run, simulator, effort.sweep.tolerance is not None, self.progress)
            if outcome == Outcome.STEADY != run.outcome:
                start = run.state.kicked(SWEEP.kick)
            outcome = run.outcome
            if outcome != Outcome.UNSETTLED:
                break
            length = max(length, min(_length_for_swings(run), effort.max_steps * run.step))
            more = max(self.patience, SWEEP.doublings_for_chaos * _wanders(run))
            if runs >= effort.attempts + more or length / run.step > effort.max_steps * 2**more:
                break
        return run, outcome

    def without_beats(self, run: Run, coarseness: float) -> tuple[Run, Outcome, float]:
        """A beat between a cycle and the grid looks like a cycle of several peaks.

        Another step then gives another period, so steps are shortened until two agree.
        """
        while True:
            before, coarseness = run, SWEEP.other_step * coarseness
            run, outcome = self.until_settled(run.survivors, float(run.t[-1]), coarseness)
            if not _has_several_peaks(run) or _near(run, before.period, SWEEP.same_period):
                return run, outcome, coarseness
            if coarseness <= self.effort.sweep.shortest:
                return replace(run, verdict=withheld(run.verdict)), Outcome.UNSETTLED, coarseness


def _has_several_peaks(run: Run) -> bool:
    return bool(run.period and run.verdict.unevenness)


def _near(run: Run, period: float | None, share: float) -> bool:
    return bool(run.period and period and abs(run.period - period) < share * period)


def _swing(run: Run) -> float:
    """The log of peak over trough, in the abundance in which that is greatest."""
    extents = [each for each in map(run.extent, run.abundances) if each[0] >= 0]
    return max((math.log(high / low) if low else math.inf for low, high in extents), default=0.0)


def _still_holds(checked: tuple[float, float, float], run: Run) -> bool:
    """Whether a cycle is like the last one checked, whose error was well within tolerance."""
    now = run.period or math.nan, _swing(run)
    return all(
        abs(new - old) < SWEEP.unchanged * old for new, old in zip(now, checked, strict=False)
    )


def _wanders(run: Run) -> bool:
    signal = run.verdict.settled[(run.abundances or run.series.names)[-1]]
    turns, least = _extremes(signal), SWEEP.wandering * float(np.ptp(signal))
    changes = [np.diff(turns[first::2]) for first in (0, 1)]
    return any(each.max(initial=0) > least < -each.min(initial=0) for each in changes)


def _error(run: Run, simulator: Simulator, progress: Progress) -> float:
    length = SWEEP.check_periods * (run.period or 0.0)
    step = simulator.fit(2 * run.step, length)
    if step <= 1.5 * run.step:  # pulses allow no longer step, so compare with a shorter one
        step = simulator.fit(run.step / 2, length)
    try:
        other = simulator.run(
            resolve_start(run.model, run.survivors), length, step, False, progress
        )
    except ModelError:  # too long a step for these dynamics
        return math.inf
    coarse, fine = (other, run) if step > run.step else (run, other)
    error = estimate_error(coarse, fine, simulator.generation)
    return error * (run.step / fine.step) ** fine.order


def _next_length(run: Run, first: float) -> float:
    if run.period:
        return SWEEP.periods * run.period
    if run.outcome == Outcome.IRREGULAR:
        return float(run.t[-1])
    return max(first, _length_for_swings(run)) if run.outcome == Outcome.UNSETTLED else 0.0


def _length_for_swings(run: Run) -> float:
    """Long enough to judge swings like those of an unsettled run; 0 if it has no wide ones.

    Where prey escape, one cycle lasts tens of generations, so that these are no measure for it.
    """
    signal = run.verdict.settled[(run.abundances or run.series.names)[-1]]
    if _swing(run) < SWEEP.wide_swing or not np.ptp(signal):
        return 0.0
    times = Oscillations.of(run.verdict.settled.t, signal[None]).times
    return SWEEP.periods * float(np.diff(times).mean()) if len(times) > 1 else 0.0


def _attractor(run: Run, outcome: Outcome, error: float | None) -> Attractor:
    verdict, names = run.verdict, run.series.names
    summary = np.array([(*verdict.extents[name], verdict.means[name]) for name in names]).T
    window, extremes = verdict.settled, {}
    if run.period:
        window = window.since(float(window.t[-1]) - SWEEP.last_period * run.period)
    if outcome == Outcome.IRREGULAR or _has_several_peaks(run):
        extremes = {name: _extremes(window[name]) for name in names}
    at_rest = outcome in (Outcome.STEADY, Outcome.EXTINCT)
    state = None if at_rest else run.survivors
    found = Attractor(outcome, names, summary, run.period, extremes, error, run.step, state)
    found = replace(found, census=_census(run)) if run.model.period else found
    if not isinstance(run, CommunityRun):
        return found
    # A signed variable at rest at 0 has no level to which a difference could be relative.
    signed = {each.name for each in run.model.system.variables if each.signed and at_rest}
    compared = tuple(name for name in run.compared if name not in signed)
    # What is left of a lost species, or of a swing about 0, is no part of the attractor.
    gone = run.vanishing | _resting_at_zero(run, signed)
    lost = [(run.model.outputs[name].population or name) in gone for name in names]
    summary = np.where(lost, 0.0, summary)
    return replace(found, summary=summary, present=run.present, compared=compared or run.compared)


def _census(run: Run) -> dict[str, Floats]:
    """For a cycle, once round. The run ends on a whole period."""
    season, window = run.model.period or math.nan, run.verdict.settled
    if run.outcome in (Outcome.STEADY, Outcome.EXTINCT):
        return {name: run.series[name][-1:] for name in window.names}
    count = max(round(run.period / season), 1) if run.period else SWEEP.max_extremes
    back = np.arange(count, 0, -1)
    times = run.t[-1] - season * (back - _ROUNDING)
    times = times[times >= window.t[0]]
    if run.model.pulse_interval:  # nothing can be interpolated across a pulse
        gaps = times - window.t[window.t.searchsorted(times, "right") - 1]
        times = times[gaps < 2 * _ROUNDING * season]
    return {name: np.interp(times, window.t, window[name]) for name in window.names}


def _resting_at_zero(run: CommunityRun, signed: Set[str]) -> set[str]:
    """Those of the variables that are far nearer to 0 at the equilibrium than the run has come."""
    with suppress(ModelError):
        if signed and (found := engine_for(run.model).communities().refine(run.environment)):
            least = {name: SWEEP.alike_level * np.abs(run[name][-1]) for name in signed}
            return {name for name in signed if abs(found.equilibrium[name]) <= least[name] + TRACE}
    return set()


def _extremes(signal: Floats) -> Floats:
    return local_extremes(signal, SWEEP.prominence)[-SWEEP.max_extremes :]
