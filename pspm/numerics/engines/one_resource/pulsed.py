"""Runs of a size model with pulses: the general engine's, in the terms of one consumer."""

from dataclasses import fields, replace
from typing import Self, cast

import numpy as np

from pspm.models import Model, SizeModel, as_general
from pspm.numerics.core import CommunityRun, Progress, Run, Start, State, Steerable
from pspm.numerics.core.culture import Culture
from pspm.numerics.engines.classification import reread
from .ebt.scales import scales_of
from .ebt.seeding import seed


class PulsedSimulator:
    """See `Steerable`."""

    def __init__(self, model: SizeModel, general: Steerable) -> None:
        self._model, self._general = model, general
        self.generation, self.natural_step = general.generation, general.natural_step
        self.seasons, self.most_steps = general.seasons, general.most_steps

    def fit(self, step: float, t_end: float) -> float:
        return self._general.fit(step, t_end)

    def seconds(self, step: float, t_end: float) -> float:
        return self._general.seconds(step, t_end)

    def begin(self, start: Start, step: float) -> tuple[State, tuple[str, ...]]:
        if start.state or start.at or start.kind == "community":
            return self._general.begin(start, step)
        scales = scales_of(self._model)
        note = f"{scales.why_none}, so the run starts from a few newborns."
        return seed(self._model, scales, start, step), (note,)

    def retuned(self, model: Model, afresh: bool) -> Self:
        return type(self)(cast(SizeModel, model), self._general.retuned(as_general(model), afresh))

    def opened(self, state: State, by_stage: bool) -> Culture:
        return self._general.opened(state, by_stage)

    def closed(self, culture: Culture) -> State:
        return self._general.closed(culture)

    reread = staticmethod(reread)

    def run(self, start: Start, t_end: float, step: float, detail: bool, progress: Progress) -> Run:
        first, notes = self.begin(start, step)
        run = self._general.run(Start("given", state=first), t_end, step, detail, progress)
        assert isinstance(run, CommunityRun)
        end, (cohorts,) = run.state, run.state.populations.values()
        order = np.argsort(-end.ages, kind="stable")
        stages = {} if cohorts.stages is None else {"stages": cohorts.stages[:, order]}
        sizes, numbers, ages = (each[order] for each in (end.sizes, end.numbers, end.ages))
        state = State(end.resource, sizes, numbers, ages, end.time, stages)
        kept = {each.name: getattr(run, each.name) for each in fields(Run)}
        return replace(Run(**kept), model=self._model, state=state, notes=notes + run.notes)
