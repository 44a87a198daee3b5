"""A run with events: one leg after another, joined into a single result."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pspm.models import Model
from pspm.numerics.core import CommunityRun, Event, Progress, Run, Series, Start, State, Steerable
from pspm.numerics.core.parallel import portion
from pspm.numerics.core.run import ORDER
from .actions import applied
from .timeline import Leg, Timeline

_SECONDS_PER_LEG = 1e-3
_MOST_SAMPLES = 100_000  # of a run; a longer one keeps every n-th, and both sides of each event
#: Of a step. So brief a run changes nothing, but sorts cohorts into their stages.
_INSTANT = 1e-9
#: Nothing need change between two events, so each third of a window must hold one.
_EVENTS_IN_A_WINDOW = 4


class ExperimentSimulator:
    """See `Simulator`. Its runs have the length that it was made for.

    Attributes:
        last: The last leg of the latest run, with its own model and simulator.
    """

    def __init__(
        self,
        usual: Steerable,
        model: Model,
        events: Sequence[Event],
        t_end: float,
        afresh: bool = True,
    ) -> None:
        """Unless `afresh`, the time scales of `usual` serve for whatever values are set."""
        self._usual, self._events, self._afresh = usual, tuple(events), afresh
        self.timeline = Timeline(model, events, t_end)
        self._own = {x: usual.retuned(x, True) for x in self.timeline.extremes if afresh}
        self.natural_step = min(each.natural_step for each in (usual, *self._own.values()))
        self.generation, self.seasons = usual.generation, usual.seasons
        self.most_steps = usual.most_steps
        self.last: tuple[Run, Steerable] | None = None

    def fit(self, step: float, t_end: float) -> float:
        return self._usual.fit(step, t_end)

    def seconds(self, step: float, t_end: float) -> float:
        legs = 2 * len(self.timeline.edges(step, step / self.natural_step))
        return self._usual.seconds(step, t_end) + _SECONDS_PER_LEG * legs

    def run(self, start: Start, t_end: float, step: float, detail: bool, progress: Progress) -> Run:
        """Any details are of the last leg."""
        state, notes = self._usual.begin(start, step)
        legs = self.timeline.legs(step, step / self.natural_step)
        began, stride, parts = state.time, math.ceil(t_end / step / _MOST_SAMPLES), list[Series]()
        order, seen, simulator, model = ORDER, frozenset[str](), self._usual, self.timeline.model
        for leg in legs:
            state = _after(leg, simulator, replace(state, time=began + leg.begin), step)
            if leg.model is not model:
                model, is_final = leg.model, self._afresh and leg.model is legs[-1].model
                simulator = self._own.get(model) or self._usual.retuned(model, is_final)
            length = leg.end - leg.begin
            report = portion(progress, leg.begin / t_end, leg.end / t_end)
            given, own = Start("given", state=state), min(simulator.fit(leg.step, length), length)
            run = simulator.run(given, length, own, detail and leg is legs[-1], report)
            parts.append(_part(run, leg, stride, parts[-1] if parts else None))
            state, order = run.state, min(order, run.order)
            notes += run.notes if run.order < ORDER or leg is legs[-1] else ()
            seen |= run.present | run.extinct if isinstance(run, CommunityRun) else frozenset()
        self.last = run, simulator
        t, values = np.concatenate([x.t for x in parts]), np.hstack([x.values for x in parts])
        if isinstance(run, CommunityRun):
            run = replace(run, extinct=seen - run.present, absent=run.absent - seen)
        notes += tuple(
            f"The event at time {each.time:g} does not happen, since the run ends at {t_end:g}."
            for each in self.timeline.missed
        )
        whole = replace(
            run.delayed(legs[-1].begin),
            model=self.timeline.model,
            series=Series(t, values, run.series.names),
            state=replace(state, time=began + t_end),
            step=step,
            notes=tuple(dict.fromkeys(notes)),
            order=order,
            events=self._events,
        )
        return self._reread(whole, simulator, stride * step) if self._afresh else whole

    def _reread(self, run: Run, simulator: Steerable, step: float) -> Run:
        """Where events go on to the end, the outcome is that of the disturbed run as a whole."""
        if (rhythm := self.timeline.rhythm) is None:
            return run
        step = rhythm / math.ceil(rhythm / step) if rhythm else step
        first = max((x.time for x in self._events if x.every == rhythm), default=0.0) % step
        t = np.arange(first, run.t[-1], step)
        even = Series(t, np.array([run.at(t, name) for name in run.series.names]), run.series.names)
        least = max(self.generation, _EVENTS_IN_A_WINDOW * rhythm, *self.seasons)
        found = simulator.reread(run, even, least)
        return replace(found, verdict=found.verdict.reaching(run.series), has_events=True)


def _after(leg: Leg, simulator: Steerable, state: State, step: float) -> State:
    """The state once the events that begin a leg are done."""
    for k, action in enumerate(each for each in leg.actions if each.amounts):
        if action.by_stage and (k or not leg.begin):
            instant, given = _INSTANT * step, Start("given", state=state)
            ordered = simulator.run(given, instant, instant, False, lambda _: None).state
            state = replace(ordered, time=state.time)
        state = simulator.closed(applied(action, simulator.opened(state, action.by_stage)))
    return state


def _part(run: Run, leg: Leg, stride: int, before: Series | None) -> Series:
    """A leg's samples, on the times of the whole run."""
    kept = np.append(np.arange(0, len(run.t) - 1, stride), len(run.t) - 1)
    t, values = leg.begin + run.t[kept], run.series.values[:, kept]
    t[-1] = leg.end
    if before and run.model.pulse_interval:  # a birth rate stands until the next pulse
        pulses = np.floor((run.began + run.t[kept]) / run.model.pulse_interval + _INSTANT)
        for row, output in enumerate(run.model.outputs.values()):
            if output.kind == "rate" and not values[row, pulses == pulses[0]].any():
                values[row, pulses == pulses[0]] = before.values[row, -1]
    return Series(t, values, run.series.names)
