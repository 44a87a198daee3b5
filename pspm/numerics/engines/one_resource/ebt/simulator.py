"""Run a size model from a start to an end, at one given step."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Self, cast

import numpy as np

from pspm.models import Model, SizeModel
from pspm.models.tree import TOTAL
from pspm.numerics.core import Demography, Distribution, Outcome, Progress, Run, Series, Start
from pspm.numerics.core import State
from pspm.numerics.core.communities import CommunityEquilibrium
from pspm.numerics.core.culture import Culture
from pspm.numerics.core.run import ORDER
from pspm.numerics.core.verdict import withheld
from pspm.numerics.engines.classification import classify, reread
from pspm.numerics.engines.recorder import Recorder, count_steps, dividing_step
from ..life import minimum_food
from . import handling
from . import layout as at
from . import observe
from .features import moving_edge
from .observe import Observer
from .options import TRAIN
from .recording import record_means
from .scales import Scales, scales_of
from .seeding import seed
from .train import UNOBSERVED, Boxcars

#: The state that a start means at a step, from the general engine; None without an equilibrium.
GeneralSeed = Callable[[SizeModel, Start, float], State | None]


class SizeSimulator:
    """See `Steerable`."""

    most_steps = math.inf

    def __init__(
        self,
        model: SizeModel,
        general_seed: GeneralSeed = lambda *_: None,
        scales: Scales | None = None,
    ) -> None:
        self.model, self._general_seed = model, general_seed
        self.scales = scales or scales_of(model)
        self.generation, self.natural_step = self.scales.generation, self.scales.step
        self.seasons = self.scales.seasons
        # From the latest run; they set the size classes and the times observed in the next.
        self._largest: float | None = None
        self._gone_at = math.inf

    def fit(self, step: float, t_end: float) -> float:
        return dividing_step(step, t_end, self.model.period)

    def seconds(self, step: float, t_end: float) -> float:
        tracked = self.scales.tracked_age
        at_start = TRAIN.finest * tracked / self.natural_step if self.scales.equilibrium else 0.0
        cohorts = min(tracked / step, at_start + t_end / step)
        return TRAIN.seconds_per_cohort_step * (cohorts + TRAIN.step_overhead) * t_end / step

    def run(self, start: Start, t_end: float, step: float, detail: bool, progress: Progress) -> Run:
        if detail and self._largest is None:
            self.run(start, t_end, self.fit(2 * step, t_end), False, lambda _: progress(0.0))
        first, notes = self.begin(start, step)
        steps = count_steps(t_end, step)
        cars = Boxcars(self.model, self.scales, step)
        cars.load(first)
        observed = min(steps, count_steps(min(self._gone_at, t_end), step))
        observer = self._observer(observed, step) if detail else UNOBSERVED
        recorder = Recorder(self.model.outputs, t_end, step, steps)
        recorder.add(cars.census())
        record_means(cars, recorder, step, steps, observer, progress)
        self._largest = float(cars.train.now[at.LARGEST])
        series = recorder.whole()
        jitter = TRAIN.starvation_jitter if cars.last_starvation > first.time + t_end / 2 else 0.0
        least = max((self.generation, *self.seasons))
        verdict = classify(series, recorder.tail(), least, jitter)
        # Stiff growth or a slow season can leave the last steps too brief to classify.
        is_dense = TRAIN.classified_samples * series.t[1] < min((self.generation, *self.seasons))
        if verdict.outcome == Outcome.UNSETTLED and len(series.t) <= steps and is_dense:
            verdict = classify(series, series, least, jitter)
        expected, self._gone_at = self._gone_at, _gone_at(series, verdict.outcome)
        if detail and not math.isclose(expected, self._gone_at, rel_tol=TRAIN.same_end):
            return self.run(start, t_end, step, detail, lambda _: progress(1.0))

        if unresolved := cars.unresolved or moving_edge(self.model, self.scales):
            note = f"This run cannot be trusted: {unresolved}. A swing may be the step's doing."
            notes, verdict = (*notes, note), withheld(verdict)
        # Two things are only first order: a sampled extreme at the corner after a brief event, and
        # the share of a cohort that a narrow peak of mortality kills.
        order = 1 if cars.was_cut or cars.has_life_knots or unresolved else ORDER
        run = Run(
            self.model,
            series,
            verdict,
            cars.state(),
            step,
            notes=notes,
            order=order,
            has_events=cars.was_cut,
        )
        return self._with_details(run, observer, first.time) if detail else run

    def begin(self, start: Start, step: float) -> tuple[State, tuple[str, ...]]:
        if self._needs_general(start) and (state := self._general_seed(self.model, start, step)):
            return state, ()
        is_known = start.state or start.at or self.scales.equilibrium
        note = f"{self.scales.why_none}, so the run starts from a few newborns."
        return seed(self.model, self.scales, start, step), (note,) * (not is_known)

    def retuned(self, model: Model, afresh: bool) -> Self:
        scales = None if afresh else self.scales
        return type(self)(cast(SizeModel, model), self._general_seed, scales)

    def opened(self, state: State, by_stage: bool) -> Culture:
        return handling.opened(self.model, state, by_stage)

    def closed(self, culture: Culture) -> State:
        return handling.closed(self.model, culture)

    reread = staticmethod(reread)

    def _needs_general(self, start: Start) -> bool:
        """For values by name, and for equilibria that only the general engine finds."""
        if start.kind == "community" or start.at is not None:
            return start.kind == "community" or isinstance(start.at, CommunityEquilibrium)
        return start.state is None and not self.scales.forced and self.model.depends_on(TOTAL)

    def _observer(self, steps: int, step: float) -> Observer:
        """Evenly spaced observations, the last of them after so many steps."""
        longest = math.ceil(self.generation / TRAIN.observations_per_generation / step)
        stride = min(math.ceil(steps / TRAIN.observations), longest)
        observations = min(math.ceil(steps / stride), TRAIN.observations)
        smallest = self.model.birth_size
        largest = TRAIN.headroom * max(self._largest or 0.0, smallest) or 1.0
        spacing = np.geomspace if largest > TRAIN.log_size_ratio * smallest > 0 else np.linspace
        return Observer(
            start=steps - 1 - (observations - 1) * stride,
            stride=stride,
            edges=spacing(smallest, largest, TRAIN.size_classes + 1),
            demography=np.empty((observations, observe.DEMOGRAPHY_COLUMNS)),
            counts=np.zeros((observations, TRAIN.size_classes)),
        )

    def _with_details(self, run: Run, observer: Observer, started: float) -> Run:
        model, edges = self.model, observer.edges
        clock, balance, fecundity, youngest, square, adult_square = observer.demography.T.copy()
        t = clock - started
        least = None if model.beyond_linear_analysis else minimum_food(model)
        log = bool(edges[-1] > TRAIN.log_size_ratio * edges[0] > 0)
        stages = tuple(zip(model.description.stage_names[1:], model.boundaries, strict=True))
        return replace(
            run,
            demography=Demography(t, balance, fecundity, youngest, square, adult_square, least),
            distribution=Distribution(t, edges, observer.counts / np.diff(edges), log, stages),
        )


def _gone_at(series: Series, outcome: Outcome) -> float:
    """The time from which consumers that die out are as good as gone; else infinity."""
    if outcome != Outcome.EXTINCT:
        return math.inf
    total = series["total"]
    last = int(np.flatnonzero(total >= TRAIN.gone * total.max())[-1])
    return float(series.t[last + 1]) if last + 1 < len(total) else math.inf
