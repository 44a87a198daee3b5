"""The period map of a system with populations, on its recent history.

The cohorts are rebuilt by replaying the history. The train then runs freely for a period, whose
record is appended to it. A period is a fixed number of steps, so the step stretches with it.
Nothing is merged on the way, and no step is divided for accuracy, since both are discontinuous.
"""

import math
import threading
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from pspm.models import AccuracyError, Model, SystemModel, as_general
from pspm.numerics.core import Floats, Series, Start, State, SystemState
from pspm.numerics.core.communities import Community
from pspm.numerics.engines.grid_map import GridMap
from pspm.numerics.methods.signals import between_means
from ..ebt import layout as at
from ..ebt.regimes import regimes_of
from ..ebt.sheets import load_state, state_of
from ..ebt.train import Boxcars
from ..runs.samples import series_of
from ..runs.scales import Scales, scales_of
from ..runs.seeding import fitted, seed
from .coding import VariableCoding, are_alike
from .history import History, HistoryCoding
from .invasion import population_growth, variable_growth
from .memory import Memory, memory_of, oldest, over_a_period, pooled
from .options import HISTORY
from .residents import Residents


class _Fit(NamedTuple):
    """What a map is made for: a model's time scales, and a state on or near a cycle."""

    timed: SystemModel
    scales: Scales
    model: SystemModel
    state: SystemState
    period: float
    peaks: Floats | float = 0.0


class HistoryMap(GridMap[Model]):
    """See `PeriodMap`, and `HistoryCoding` for a vector."""

    def __init__(self, fit: _Fit, step: float) -> None:
        self._fit, self._per_thread = fit, threading.local()
        self._residents = residents = Residents.of(fit.model, fit.state)
        self.lead, self.amounts = residents.lead, residents.amounts
        self._steps = 4 * math.ceil(max(fit.period / step, HISTORY.min_steps) / 4)
        self._check_work(0)
        means, memories = self._surveyed(self._loaded(fit.model, fit.state, fit.period))
        needed = self._needed_steps(memories, fit.period)
        self._count = math.ceil(HISTORY.spare_age * needed) + 4
        self._check_work(self._count)
        self._coding = self._coding_for(fit.model, means, memories, fit.period, fit.peaks)

    @classmethod
    def starting(
        cls, model: SystemModel, start: Start, period: float, kick: float
    ) -> tuple[Self, Floats]:
        scales = scales_of(model)
        step = _usual_step(scales.step, period)
        state = seed(model, scales, start, min(step, period / HISTORY.min_steps)).state
        period_map = cls(_Fit(model, scales, model, state, period), step)
        vector = period_map.vector(model, state, period)
        return period_map, vector + period_map._coding.kick(kick, len(vector))

    def _check_work(self, count: int) -> None:
        cohorts = len(self._residents.populations) * (count + self._steps)
        if cohorts * (count + self._steps) / 2 > HISTORY.max_work:
            raise AccuracyError("its cycles need more cohorts and time steps than are allowed")

    def _needed_steps(self, memories: Sequence[Memory], period: float) -> float:
        return max([0.25, *(each.age / period for each in memories)]) * self._steps

    def _coding_for(
        self,
        model: SystemModel,
        means: Floats,
        memories: Sequence[Memory],
        period: float,
        peaks: Floats | float,
    ) -> HistoryCoding:
        residents, values = self._residents, means[:, self._residents.variables].T
        sizes, peaks = self._fit.scales.sizes, np.broadcast_to(peaks, len(values))
        variables = VariableCoding.fitted(model, residents, sizes, values, peaks)
        grid = means, period / self._steps, self._count
        return HistoryCoding(model.system, residents, variables, memories, *grid)

    def _repeated(self, means: Floats) -> Floats:
        """The history of a cycle, from one period of it."""
        return means[np.arange(-self._count, 0) % self._steps]

    def _cars(self, model: SystemModel, period: float) -> Boxcars:
        """This thread's train, empty, and set to these parameters and this period."""
        cars: Boxcars | None = getattr(self._per_thread, "cars", None)
        if cars is None:
            scales = self._fit.scales
            cars = Boxcars(model, period / self._steps, 1.0, scales.generation, scales.sizes)
            cars.rules = cars.rules._replace(
                max_swing=math.inf, merge_tolerance=at.NO_MERGING, forecast_tolerance=0.0
            )
            self._per_thread.cars = cars
        cars.retune(model, period / self._steps)
        cars.empty()
        return cars

    def _loaded(self, model: SystemModel, state: SystemState, period: float) -> Boxcars:
        cars = self._cars(model, period)
        load_state(cars, SystemState.of(state.variables, state.populations))
        return cars

    def _rebuilt(self, model: SystemModel, history: History, period: float) -> Boxcars:
        cars, means = self._cars(model, period), history.means
        age, axes = cars.step * self._count, cars.rules.rows.axes
        cars.replay(means, np.vstack([2 * means[:1] - means[1:2], means[:-1]]))
        pools = {}
        for memory, pool in zip(self._coding.memories, history.pools, strict=True):
            if memory.oldest is not None and pool[at.NUMBER] > at.NOBODY:
                pools[memory.group] = cohort = pool[:, None] / pool[at.NUMBER]
                cohort[at.NUMBER], cohort[at.CLOCK + axes :][:axes] = pool[at.NUMBER], 0.0
                cohort[at.AGE] = max(cohort[at.AGE, 0], age + cars.step)
        cars.resume(history.variables, pools)
        return cars

    def _surveyed(self, cars: Boxcars) -> tuple[Floats, list[Memory]]:
        """The means over a period, and each population's memory."""
        means, found, system = [], [], cars.model.system
        for _ in range(4):
            means.append(cars.means(self._steps // 4))
            sheets = {group: cars.sheet(group) for group in range(len(cars.rules.groups))}
            if not all(map(cars.has, self._residents.populations)):
                raise AccuracyError("a population dies out")
            found.append([memory_of(system, p, sheets) for p in self._residents.populations])
        return np.vstack(means), [over_a_period(own) for own in zip(*found, strict=True)]

    def vector(self, model: Model, state: State, period: float) -> Floats:
        """The coming period stands for the past. Whoever that does not account for is pooled."""
        model, memories = as_general(model), self._coding.memories
        cars = self._loaded(model, fitted(model, state, "start"), period)
        variables, last = cars.variables, [cars.sheet(each.group).copy() for each in memories]
        means = self._repeated(cars.means(self._steps))
        nobody = [np.zeros(cars.rules.rows.width) for _ in memories]
        cars = self._rebuilt(model, History(variables, means, nobody), period)
        pools = [
            oldest(own, max(own[at.NUMBER].sum() - cars.sheet(each.group)[at.NUMBER].sum(), 0.0))
            for each, own in zip(memories, last, strict=True)
        ]
        return self._coding.packed(History(variables, means, pools))

    def state(self, model: Model, vector: Floats, period: float) -> SystemState:
        return state_of(self._rebuilt(as_general(model), self._coding.unpacked(vector), period))

    def _run(
        self, model: Model, vector: Floats, period: float, steps: int
    ) -> tuple[Floats, Floats]:
        """Take time steps from a vector. Give the final vector, and each step's means."""
        history, system = self._coding.unpacked(vector), model.system
        cars = self._rebuilt(as_general(model), history, period)
        means, age = cars.means(steps), cars.step * self._count
        pools = [
            pooled([cars.sheet(g) for g in regimes_of(system).of(p)], cars.rules.rows.axes, age)
            for p in self._residents.populations
        ]
        past = np.vstack([history.means, means])[-self._count :]
        return self._coding.packed(History(cars.train.variables, past, pools)), means

    def orbit(self, model: Model, vector: Floats, period: float) -> Series:
        means = self._whole_period(model, vector, period)[1]
        around = np.ascontiguousarray(np.vstack([means[-2:], means, means[:2]]).T)
        times = np.linspace(0, period, self._steps + 1)
        return series_of(as_general(model), times, between_means(around))

    def invasion(self, model: Model, vector: Floats, period: float) -> Mapping[Community, float]:
        general, history = as_general(model), self._coding.unpacked(vector)

        def after_a_period(variables: Floats) -> Floats:
            cars = self._rebuilt(general, history._replace(variables=variables), period)
            cars.means(self._steps)
            return np.array(cars.train.variables)

        found = {}
        for each in self._residents.absent:
            if each.population is None:
                found[each.names] = variable_growth(each, history.variables, after_a_period)
                continue
            means, scales = self._whole_period(model, vector, period)[1].copy(), self._fit.scales
            cars = Boxcars(general, period / self._steps, 1.0, scales.generation, scales.sizes)
            found[each.names] = population_growth(cars, each.population, means)
        return found

    def refitted(
        self, model: Model, vector: Floats, orbit: Series, refinement: float
    ) -> "HistoryMap | None":
        model, period, fit = as_general(model), float(orbit.t[-1]), self._fit
        now, then = (np.abs(list(each.values.values())) for each in (model, fit.timed))
        if not are_alike(now, then, 1 + HISTORY.same_scales):
            self._fit = fit = fit._replace(timed=model, scales=scales_of(model))
        history, step, natural = (
            self._coding.unpacked(vector),
            period / self._steps,
            fit.scales.step,
        )
        means, memories = self._surveyed(self._rebuilt(model, history, period))
        coding = self._coding_for(model, means, memories, period, self._coding.variables.peaks)
        values = means[:, self._residents.variables]
        levels = np.arcsinh(values / coding.variables.scales)
        swing = float(np.abs(np.diff(levels, axis=0)).max(initial=1e-9))
        longest = period / HISTORY.min_steps
        ideal = min(_usual_step(natural, period), longest, step * HISTORY.max_swing / swing)
        ideal = max(ideal, min(natural / HISTORY.max_refinement, longest)) / refinement
        reach = (self._count - 2) / self._needed_steps(memories, period)
        if (
            HISTORY.step_slack[0] < step / ideal < HISTORY.step_slack[1]
            and HISTORY.least_spare_age < reach < 2 * HISTORY.spare_age
            and coding.is_like(self._coding)
        ):
            return None
        state, peaks = self.state(model, vector, period), coding.variables.peaks
        return HistoryMap(fit._replace(model=model, state=state, period=period, peaks=peaks), ideal)

    def halved(self) -> "HistoryMap":
        return HistoryMap(self._fit, 0.5 * self._fit.period / self._steps)


def _usual_step(natural: float, period: float) -> float:
    shortest, longest = (each * natural for each in HISTORY.step_range)
    return min(max(period / HISTORY.ample_steps, shortest), longest)
