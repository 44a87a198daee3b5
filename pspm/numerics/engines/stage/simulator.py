"""Run a stage model from a start to an end."""

import math
from typing import Self, cast

import numpy as np

from pspm.models import Model, ModelError, StageModel
from pspm.numerics.core import Equilibrium, Floats, Integers, Outcome, Progress, Run, Start, State
from pspm.numerics.core.culture import Culture, or_else
from pspm.numerics.core.state import Cohorts
from pspm.numerics.core.verdict import ranged
from pspm.numerics.engines.classification import classify, reread
from pspm.numerics.engines.recorder import Recorder, count_steps
from .equilibria import StageEquilibrium, StageSolver
from .flow import Flow
from .steady import HEADS, INTAKE, LOSS, MATURATION, REPRODUCTION, SLOPE

#: Samples in the time of the quickest change; it leaves extremes good to about 1e-3.
_SAMPLES_PER_CHANGE = 4
_SECONDS_PER_SEGMENT = 0.005  # between reports of progress
# A rough cost model, for progress and for refusing the endless.
_SECONDS_PER_SAMPLE, _SECONDS_PER_STAGE_SAMPLE = 6e-7, 4e-8
#: Without an equilibrium, a start has the consumers that would eat this share of the resource
#: in its own turnover time.
_INOCULUM = 0.01
_CRASH = (
    "The consumers have crashed so deeply that a real population would be extinct. In the model "
    "they recover, but not within this run."
)


class StageSimulator:
    """See `Steerable`. The solver chooses its own steps: `step` only spaces the samples."""

    seasons: tuple[float, ...] = ()
    most_steps = math.inf

    def __init__(self, model: StageModel) -> None:
        self.model = model
        solver = StageSolver(model)
        self._free = solver.free_resource()
        try:
            found = [each.equilibrium for each in solver.interior()]
        except ModelError:  # the dynamics are well defined even where the equilibrium is not
            found = []
        self._steady = cast(StageEquilibrium, found[0]) if found else None
        usual = self._steady.resource if self._steady else self._free
        as_usual, _ = solver.rates_at(usual)
        richest, turnover = solver.rates_at(self._free)
        lifetime = 1 / as_usual[-1][LOSS]
        # The model has biomass only. Numbers are that over a stage's mean mass at the usual food:
        # its mean at the food of the moment would make them leap whenever growth stops.
        self._entry_masses = model.mass(model.stage_sizes)
        heads = np.repeat([group[HEADS] for group in as_usual], model.counts)
        self._weights = np.append(heads / self._entry_masses, 1 / self._entry_masses[0])
        self.generation = lifetime + (self._steady.maturation_age if self._steady else 0.0)

        # Consumers change fastest when food is richest. The crash that ends their boom is the
        # sharper the further that food is above the level at which their intake saturates.
        boom = max(abs(g[REPRODUCTION] + g[MATURATION] - g[LOSS]) for g in richest)
        intake = richest[0][INTAKE]
        unsaturated = self._free * solver.rates_at(0.0)[0][0][INTAKE + SLOPE]
        sharpness = math.sqrt(unsaturated / intake) if intake > 0 else 1.0
        quickest = max(boom * sharpness, turnover, 1 / lifetime)
        self.natural_step = 1 / (_SAMPLES_PER_CHANGE * quickest)
        self._inoculum = _INOCULUM * (turnover * self._free / intake if intake > 0 else 1.0)

    def fit(self, step: float, t_end: float) -> float:
        """The longest step up to `step` that divides the run."""
        return t_end / count_steps(t_end, step)

    def seconds(self, step: float, t_end: float) -> float:
        per_sample = _SECONDS_PER_SAMPLE + _SECONDS_PER_STAGE_SAMPLE * sum(self.model.counts)
        return per_sample * t_end / min(step, self.natural_step)

    def run(self, start: Start, t_end: float, step: float, detail: bool, progress: Progress) -> Run:
        """One run, at a step that `fit` gave. There is no size distribution to give in detail."""
        steps = round(t_end / step)
        segment = math.ceil(_SECONDS_PER_SEGMENT / self.seconds(step, step))
        flow, recorder = Flow(self.model), Recorder(self.model.outputs, t_end, step, steps)
        first, adult_stage = self.plain_state(start), self.model.adult_stage
        path = flow.begin(first)[None]
        recorder.add(flow.record(path, self._weights, adult_stage))
        for done in range(0, steps, segment):
            samples = np.arange(done, min(done + segment, steps) + 1, dtype=np.float64)
            path = flow.follow(path[-1], step * samples)
            recorder.add(flow.record(path[1:], self._weights, adult_stage))
            progress(float(samples[-1]) / steps)
        series = recorder.whole()
        verdict = classify(series, recorder.tail(), self.generation)
        notes: tuple[str, ...] = ()
        if verdict.outcome == Outcome.EXTINCT and self._can_recover(first, flow.inflow):
            verdict, notes = ranged(Outcome.UNSETTLED, series.since(t_end / 2)), (_CRASH,)
        time = t_end + (start.state.time if start.state else 0.0)
        state = self.state(flow.plain(path[-1]), time)
        return Run(self.model, series, verdict, state, step, notes=notes)

    def begin(self, start: Start, step: float) -> tuple[State, tuple[str, ...]]:
        return self.state(self.plain_state(start), start.state.time if start.state else 0.0), ()

    def retuned(self, model: Model, afresh: bool) -> Self:
        """The mean masses stay, or the numbers would leap when a parameter is set."""
        other = type(self)(cast(StageModel, model))
        if np.array_equal(other._entry_masses, self._entry_masses):
            other._weights = self._weights
        return other

    def opened(self, state: State, by_stage: bool) -> Culture:
        """A cohort for each compartment, of as many animals as a run reports."""
        sizes = self.model.stage_sizes
        numbers = self._sorted_into_stages(state) * self._weights[:-1]
        is_adult = np.arange(len(sizes)) >= self.model.adult_stage
        stages = np.array([~is_adult, is_adult], float)
        cohorts = Cohorts({"size": sizes}, 0 * sizes, numbers, stages)
        return Culture(np.array([state.resource]), (cohorts,), state.time)

    def closed(self, culture: Culture) -> State:
        """Newcomers get the mean mass of their stage, so that its number rises by theirs."""
        (cohorts,), entries = culture.populations, self.model.stage_sizes
        stages = self._stages_of(or_else(cohorts.states["size"], entries[0]))
        biomass = np.bincount(stages, cohorts.numbers, len(entries)) / self._weights[:-1]
        return self.state(np.append(culture.variables, biomass), culture.time)

    reread = staticmethod(reread)

    def _can_recover(self, first: Floats, inflow: float) -> bool:
        """Consumers that can invade never die out, however low a crash takes them."""
        return bool(self._steady and (first[0] > 0 or inflow > 0) and first[1:].any())

    def plain_state(self, start: Start) -> Floats:
        """The resource and each stage's biomass, for a resolved start."""
        model, steady = self.model, self._steady
        if start.state is not None:
            return np.append(start.state.resource, self._sorted_into_stages(start.state))
        if start.kind == "community":
            raise ModelError("a stage model has no names to set; use Start.cohorts", "start")
        biomass = np.zeros(sum(model.counts))
        if isinstance(start.at, Equilibrium) and start.at.biomass == 0:
            return np.append(start.at.resource * (1 + start.kick), biomass)
        if start.at is not None:
            if np.shape(getattr(start.at, "stage_biomass", ())) != biomass.shape:
                raise ModelError("must be an equilibrium of a model with the same stages", "at")
            steady = cast(StageEquilibrium, start.at)
        if steady is None:
            biomass[0] = self._inoculum
            return np.append(self._free, biomass)
        if start.kind == "one_cohort":
            biomass[0] = steady.total * self._entry_masses[0]
            return np.append(steady.resource, biomass)
        biomass += steady.stage_biomass
        biomass[model.adult_stage :] *= 1 + start.adults
        return np.append(steady.resource * (1 + start.kick), biomass)

    def state(self, plain: Floats, time: float = 0.0) -> State:
        """A plain state as cohorts that any model can start from: one at each stage's entry."""
        sizes = self.model.stage_sizes
        numbers = plain[1:] / self._entry_masses
        return State(float(plain[0]), sizes[::-1].copy(), numbers[::-1].copy(), 0 * sizes, time)

    def _sorted_into_stages(self, state: State) -> Floats:
        model = self.model
        biomass = state.numbers * model.mass(state.sizes)
        if not np.isfinite(biomass.sum()):
            raise ModelError("has more biomass than can be computed with", "start")
        return np.bincount(self._stages_of(state.sizes), biomass, sum(model.counts)).astype(float)

    def _stages_of(self, sizes: Floats) -> Integers:
        # Rounding must not put a cohort at a stage's entry into the stage before.
        return np.maximum(self.model.stage_sizes.searchsorted(sizes * (1 + 1e-12), "right") - 1, 0)
