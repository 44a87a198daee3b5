"""Runs of a size model with pulses: the general engine's, in the terms of one consumer."""

from dataclasses import fields, replace

import numpy as np

from pspm.models import SizeModel
from pspm.numerics.core import CommunityRun, Progress, Run, Simulator, Start, State
from .ebt.scales import scales_of
from .ebt.seeding import seed


class PulsedSimulator:
    """See `Simulator`."""

    def __init__(self, model: SizeModel, general: Simulator) -> None:
        self._model, self._general = model, general
        self.generation, self.natural_step = general.generation, general.natural_step
        self.seasons, self.most_steps = general.seasons, general.most_steps

    def fit(self, step: float, t_end: float) -> float:
        return self._general.fit(step, t_end)

    def seconds(self, step: float, t_end: float) -> float:
        return self._general.seconds(step, t_end)

    def run(self, start: Start, t_end: float, step: float, detail: bool, progress: Progress) -> Run:
        notes: tuple[str, ...] = ()
        if not (start.state or start.at or start.kind == "community"):
            scales = scales_of(self._model)
            notes = (f"{scales.why_none}, so the run starts from a few newborns.",)
            start = Start("given", state=seed(self._model, scales, start, step))
        run = self._general.run(start, t_end, step, detail, progress)
        assert isinstance(run, CommunityRun)
        end, (cohorts,) = run.state, run.state.populations.values()
        order = np.argsort(-end.ages, kind="stable")
        stages = {} if cohorts.stages is None else {"stages": cohorts.stages[:, order]}
        sizes, numbers, ages = (each[order] for each in (end.sizes, end.numbers, end.ages))
        state = State(end.resource, sizes, numbers, ages, end.time, stages)
        kept = {each.name: getattr(run, each.name) for each in fields(Run)}
        return replace(Run(**kept), model=self._model, state=state, notes=notes + run.notes)
