"""Run any system from a start to an end, at one given step."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, Self, TypedDict, cast

import numpy as np

from pspm.models import Model, SystemModel
from pspm.models.system import System
from pspm.numerics.core import CommunityRun, Floats, Outcome, Progress, Series, Start, SystemState
from pspm.numerics.core import Run, State
from pspm.numerics.core.communities import absent_from
from pspm.numerics.core.culture import Culture, or_else
from pspm.numerics.core.run import ORDER
from pspm.numerics.core.verdict import withheld
from pspm.numerics.engines.recorder import count_steps, dividing_step
from .ebt import course
from .ebt import layout as at
from .ebt.observing import ObservedBoxcars
from .ebt.sheets import load_state, state_of
from .ode import Flow
from .runs.details import Observer
from .runs.options import CLASSES, TRAIN, VERDICT
from .runs.outcome import Fates, amounts_of, classify, remaining
from .runs.samples import Samples, series_of
from .runs.scales import Scales, scales_of
from .runs.schedule import Schedule, is_abrupt_in_time
from .runs.seeding import fitted, present_in, seed
from .year_classes.course import ClassRun
from .year_classes.flow import StiffError

# Without populations. A stiff system may be run far beyond its fastest time scale.
_SECONDS_PER_SAMPLE, _MOST_SAMPLES = 1e-6, 1e6


class _Ending(NamedTuple):
    """What a method knows of a run. Times are those of the last such event."""

    state: SystemState
    samples: Samples
    slots: Floats
    starved: float = -np.inf
    slid: float = -np.inf
    corners: Floats = np.empty(0)  #: the time and the slots beside some jumps, a row each
    observer: Observer | None = None


class _Membership(TypedDict):
    """The fields of a `CommunityRun` that follow from who is left."""

    present: frozenset[str]
    extinct: frozenset[str]
    dwindling: frozenset[str]
    absent: frozenset[str]
    vanishing: frozenset[str]
    environment: Floats


class GeneralSimulator:
    """See `Steerable`. Unless a population breeds continuously, `step` only spaces the samples."""

    def __init__(self, model: SystemModel, scales: Scales | None = None) -> None:
        self.model, self.scales = model, scales or scales_of(model)
        self.generation, self.natural_step = self.scales.generation, self.scales.step
        self.seasons = self.scales.seasons
        self._unpulsed = sum(not each.pulse_interval for each in model.system.populations)
        self.most_steps = np.inf if model.system.populations else _MOST_SAMPLES

    def fit(self, step: float, t_end: float) -> float:
        """The longest step up to `step` that divides the run, or else the time between events."""
        is_abrupt = self.model.system.populations and is_abrupt_in_time(self.model.system)
        whole = self.model.pulse_interval or (is_abrupt and self.model.period) or t_end
        is_free = not self.model.pulse_interval
        return dividing_step(step, whole, self.model.period if is_free else None)

    def seconds(self, step: float, t_end: float) -> float:
        if not self._unpulsed:
            stepping = (
                CLASSES.seconds_per_step * bool(self.model.pulse_interval) / self.natural_step
            )
            return (_SECONDS_PER_SAMPLE / step + stepping) * t_end
        cohorts = self._unpulsed * (TRAIN.usual_cohorts + min(self.generation, t_end) / step)
        return TRAIN.seconds_per_cohort_step * (cohorts + TRAIN.step_overhead) * t_end / step

    def run(
        self, start: Start, t_end: float, step: float, detail: bool, progress: Progress
    ) -> CommunityRun:
        """One run, at a step that `fit` gave."""
        model, steps = self.model, count_steps(t_end, step)
        first, notes = seed(model, self.scales, start, step)
        schedule = Schedule(model, step / self.natural_step)
        end = self._followed(first, t_end, step, schedule, detail, progress)
        whole, tail = end.samples.recorder.whole(), end.samples.recorder.tail()
        jitter = TRAIN.starvation_jitter if end.starved > first.time + t_end / 2 else 0.0
        fates = classify(model, self.scales, whole, tail, jitter)
        # A short step or a slow season can leave the last steps too brief to classify.
        is_dense = VERDICT.classified_samples * whole.t[1] < min((self.generation, *self.seasons))
        if fates.verdict.outcome == Outcome.UNSETTLED and len(whole.t) <= steps and is_dense:
            fates = classify(model, self.scales, whole, whole, jitter)
        if doubt := _doubt(self.scales.edge, schedule, end):
            notes += (f"This run cannot be trusted: {doubt}. A swing may be the step's doing.",)
            fates = Fates(withheld(fates.verdict), fates.left)
        verdict = fates.verdict
        if len(end.corners):
            times, slots = end.corners[:, 0], end.corners[:, 1:].T
            verdict = verdict.reaching(series_of(model, times, slots, first.time))
        observer = end.observer
        details = [observer.details(p) for p in range(len(first.populations))] if observer else []
        return CommunityRun(
            model,
            whole,
            verdict,
            end.state,
            step,
            notes=notes,
            order=1 if doubt else ORDER,
            has_events=schedule.has_jumps or schedule.has_knots,
            demography=details[0][0] if details else None,
            distribution=details[0][1] if details else None,
            details=dict(zip(first.populations, details, strict=False)),
            year_classes=observer.year_classes() if observer else {},
            measures=amounts_of(model),
            **self._membership(fates, present_in(model, first), end.state, end.slots),
        )

    def _membership(
        self, fates: Fates, earlier: frozenset[str], last: SystemState, slots: Floats
    ) -> _Membership:
        model, present = self.model, frozenset(each.name for each in fates.left)
        left, there = remaining(model, fates.left), present_in(model, last)
        return _Membership(
            present=present,
            extinct=(earlier | there) - present,
            dwindling=there - present,
            absent=absent_from(model, earlier | there),
            vanishing=frozenset(amounts_of(model)).difference(left),
            environment=_with_only(model.system, left, slots),
        )

    def begin(self, start: Start, step: float) -> tuple[State, tuple[str, ...]]:
        return seed(self.model, self.scales, start, step)

    def retuned(self, model: Model, afresh: bool) -> Self:
        return type(self)(cast(SystemModel, model), None if afresh else self.scales)

    def opened(self, state: State, by_stage: bool) -> Culture:
        own = fitted(self.model, state, "start")
        levels = np.array(list(own.variables.values()))
        return Culture(levels, tuple(own.populations.values()), own.time)

    def closed(self, culture: Culture) -> SystemState:
        model, populations = self.model, {}
        for own, cohorts in zip(model.system.populations, culture.populations, strict=True):
            births = zip(cohorts.states.items(), map(model.constant, own.birth), strict=True)
            states = {name: or_else(row, birth) for (name, row), birth in births}
            populations[own.name] = cohorts._replace(states=states)
        levels = zip(model.system.variables, culture.variables.tolist(), strict=True)
        return SystemState.of({each.name: x for each, x in levels}, populations, culture.time)

    def reread(self, run: Run, series: Series, least: float) -> CommunityRun:
        assert isinstance(run, CommunityRun)
        fates = classify(self.model, replace(self.scales, generation=least), series, series, 0.0)
        own = self._membership(fates, run.present | run.extinct, run.state, run.environment.copy())
        return replace(run, verdict=fates.verdict, **own)

    def _followed(
        self,
        first: SystemState,
        t_end: float,
        step: float,
        schedule: Schedule,
        detail: bool,
        progress: Progress,
    ) -> _Ending:
        """By the method that suits the model."""
        model = self.model

        def recording() -> tuple[Samples, Observer | None]:
            observer = Observer(model, t_end, step, self.generation) if detail else None
            return Samples(model, first.time, t_end, step, progress), observer

        if not model.system.populations:
            return self._by_ode(first, t_end, step, schedule, recording()[0])
        if not self._unpulsed:
            with suppress(StiffError):
                run, (samples, observer) = ClassRun(model, self.scales, first), recording()
                slots = samples.take(run.samples(t_end, step, observer))
                return _Ending(
                    run.state, samples, slots, run.starved, -np.inf, run.corners, observer
                )
        return self._by_cohorts(first, t_end, step, schedule, *recording())

    def _by_ode(
        self, first: SystemState, t_end: float, step: float, schedule: Schedule, samples: Samples
    ) -> _Ending:
        flow = Flow(
            self.model,
            first.time,
            np.array(list(first.variables.values())),
            self.scales.sizes,
            self.natural_step,
        )
        slots = samples.take(flow.samples(t_end, step, schedule))
        variables = dict(zip(first.variables, flow.variables.tolist(), strict=True))
        return _Ending(SystemState.of(variables, {}, flow.time), samples, slots)

    def _by_cohorts(
        self,
        first: SystemState,
        t_end: float,
        step: float,
        schedule: Schedule,
        samples: Samples,
        observer: Observer | None,
    ) -> _Ending:
        model, system = self.model, self.model.system
        levels = np.array(list(first.variables.values()), float)
        sizes = np.where(self.scales.sizes > 0, self.scales.sizes, np.abs(levels))
        cars = ObservedBoxcars(model, step, step / self.natural_step, self.generation, sizes)
        load_state(cars, first)
        if observer:
            cars.observe(observer)
        if model.pulse_interval or is_abrupt_in_time(system):
            slots = samples.take(course.from_censuses(cars, t_end, schedule))
        else:
            slots = samples.take(course.from_means(cars, t_end))
        starved, slid = cars.train.now[[at.STARVED, at.SLID]]
        corners = np.array(cars.before_pulses)
        return _Ending(state_of(cars), samples, slots, starved, slid, corners, observer)


def _with_only(system: System, left: Collection[str], slots: Floats) -> Floats:
    """The slots with 0 for the other variables, and for the birth rate of other populations."""
    names = [each.name for each in system.variables] + [each.name for each in system.populations]
    places = (*system.variable_slots, *(each.birth_rate for each in system.tallies))
    slots[[place for name, place in zip(names, places, strict=True) if name not in left]] = 0.0
    return slots


def _doubt(edge: str, schedule: Schedule, end: _Ending) -> str:
    if edge:
        return f"{edge}, where only a stage or a comparison in brackets would be followed exactly"
    if schedule.unresolved is not None:
        return f"a rate has an edge near time {schedule.unresolved:.4g} that is too sharp to follow"
    if end.slid > -np.inf:
        return f"at time {end.slid:.4g}, the rates on both sides of a comparison lead towards it"
    return ""
