"""The flow of a system with populations, on vectors of its recent history.

The cohorts are rebuilt by replaying the history. The train then runs freely, and its record is
appended to it. A period is a fixed number of steps, so the step stretches with it. Nothing is
merged on the way, and no step is divided for accuracy, since both are discontinuous.
"""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pspm.models import AccuracyError, SystemModel
from pspm.numerics.core import Floats, SystemState
from ..ebt import layout as at
from ..ebt.forced import ForcedBoxcars
from ..ebt.regimes import regimes_of
from ..ebt.sheets import load_state, state_of
from ..ebt.train import Boxcars
from ..runs.options import TRAIN
from ..runs.scales import Scales, scales_of
from .coding import VariableCoding, are_alike
from .history import History, HistoryCoding
from .memory import Memory, memory_of, oldest, over_a_period, pooled
from .options import HISTORY
from .residents import Residents


class Fit(NamedTuple):
    """What a grid is made for: a model's time scales, and a state on or near a cycle.

    `phases` is how often in a period the reach of the history is checked. Without `is_cycle`, the
    period is only a span over which to do that, and may take more work.
    """

    timed: SystemModel
    scales: Scales
    model: SystemModel
    state: SystemState
    period: float
    peaks: Floats | float = 0.0
    phases: int = 4
    is_cycle: bool = True


class HistoryGrid:
    """See `HistoryCoding` for a vector. It leaves out the populations with pulses.

    Attributes:
        present: The index of each resident population, with pulses or not.
    """

    def __init__(self, fit: Fit, steps: int) -> None:
        self.fit, self.steps, self.per_thread = fit, steps, threading.local()
        residents, populations = Residents.of(fit.model, fit.state), fit.model.system.populations
        self.present = residents.populations
        unpulsed = tuple(p for p in self.present if not populations[p].pulse_interval)
        self.residents, self._count = replace(residents, populations=unpulsed), 0
        self._check_work()
        means, memories = self._surveyed(self._loaded(fit.model, fit.state, fit.period))
        needed = self._needed_steps(memories, fit.period)
        self._count = math.ceil(HISTORY.spare_age * needed) + 4
        self._check_work()
        self.coding = self._coding_for(fit.model, means, memories, fit.period, fit.peaks)

    @property
    def _is_long(self) -> bool:
        """Whether the period may be far longer than any life."""
        return bool(self.fit.scales.seasons) or not self.fit.is_cycle

    @property
    def _work(self) -> float:
        """Cohort-steps in a period."""
        steps, populations = self._count + self.steps, len(self.residents.populations)
        alive = min(steps / 2, 2 * self._count) if self._is_long else steps / 2
        return populations * alive * steps

    @property
    def seconds(self) -> float:
        """About how long a period takes."""
        overhead = TRAIN.step_overhead * (self._count + self.steps)
        return TRAIN.seconds_per_cohort_step * (self._work / 2 + overhead)

    def _check_work(self) -> None:
        most = HISTORY.max_work * (1 if self.fit.is_cycle else HISTORY.longer_runs)
        if self._work > most or self.steps > HISTORY.max_steps:
            raise AccuracyError("its cycles need more cohorts and time steps than are allowed")

    def _needed_steps(self, memories: Sequence[Memory], period: float) -> float:
        least = min(0.25 * period, self.fit.scales.generation if self._is_long else period)
        return max([least, *(each.age for each in memories)]) / period * self.steps

    def _coding_for(
        self,
        model: SystemModel,
        means: Floats,
        memories: Sequence[Memory],
        period: float,
        peaks: Floats | float,
    ) -> HistoryCoding:
        residents, values = self.residents, means[:, self.residents.variables].T
        sizes, peaks = self.fit.scales.sizes, np.broadcast_to(peaks, len(values))
        variables = VariableCoding.fitted(model, residents, sizes, values, peaks)
        grid = means, period / self.steps, self._count
        return HistoryCoding(model.system, residents, variables, memories, *grid)

    def _cars(self, model: SystemModel, period: float, time: float) -> Boxcars:
        """This thread's train, empty at that time, and set to these parameters and this period."""
        cars: Boxcars | None = getattr(self.per_thread, "cars", None)
        if cars is None:
            scales, kind = (
                self.fit.scales,
                ForcedBoxcars if model.beyond_linear_analysis else Boxcars,
            )
            cars = kind(model, period / self.steps, 1.0, scales.generation, scales.sizes)
            cars.rules = cars.rules._replace(
                max_swing=math.inf, merge_tolerance=at.NO_MERGING, forecast_tolerance=0.0
            )
            self.per_thread.cars = cars
        cars.retune(model, period / self.steps)
        cars.empty(time)
        return cars

    def _loaded(self, model: SystemModel, state: SystemState, period: float) -> Boxcars:
        cars = self._cars(model, period, 0.0)
        load_state(cars, state if model.beyond_linear_analysis else replace(state, time=0.0))
        return cars

    def rebuilt(
        self,
        model: SystemModel,
        history: History,
        period: float,
        time: float = 0.0,
        others: Mapping[int, Floats] | None = None,
    ) -> Boxcars:
        """The train at the time at which a history ends, with the sheets of any year classes."""
        age, means = period / self.steps * self._count, history.means
        cars = self._cars(model, period, time - age)
        cars.replay(means, np.vstack([2 * means[:1] - means[1:2], means[:-1]]))
        pools, axes = dict(others or {}), cars.rules.rows.axes
        for memory, pool in zip(self.coding.memories, history.pools, strict=True):
            if memory.oldest is not None and pool[at.NUMBER] > at.NOBODY:
                pools[memory.group] = cohort = pool[:, None] / pool[at.NUMBER]
                cohort[at.NUMBER], cohort[at.CLOCK + axes :][:axes] = pool[at.NUMBER], 0.0
                cohort[at.AGE] = max(cohort[at.AGE, 0], age + cars.step)
        cars.resume(time, history.variables, pools)
        return cars

    def _surveyed(self, cars: Boxcars) -> tuple[Floats, list[Memory]]:
        """The means over a period, and each population's memory."""
        means, found, system = [], [], cars.model.system
        for _ in range(self.fit.phases):
            means.append(cars.means(self.steps // self.fit.phases))
            sheets = {group: cars.sheet(group) for group in range(len(cars.rules.groups))}
            if not all(map(cars.has, self.residents.populations)):
                raise AccuracyError("a population dies out")
            found.append([memory_of(system, p, sheets) for p in self.residents.populations])
        return np.vstack(means), [over_a_period(own) for own in zip(*found, strict=True)]

    def vector(self, model: SystemModel, state: SystemState, period: float) -> Floats:
        """The coming period stands for the past. Whoever that does not account for is pooled."""
        memories, cars = self.coding.memories, self._loaded(model, state, period)
        time, variables = cars.time, cars.variables
        last = [cars.sheet(each.group).copy() for each in memories]
        means = cars.means(self.steps)[np.arange(-self._count, 0) % self.steps]
        nobody = [np.zeros(cars.rules.rows.width) for _ in memories]
        cars = self.rebuilt(model, History(variables, means, nobody), period, time)
        pools = [
            oldest(own, max(own[at.NUMBER].sum() - cars.sheet(each.group)[at.NUMBER].sum(), 0.0))
            for each, own in zip(memories, last, strict=True)
        ]
        return self.coding.packed(History(variables, means, pools))

    def onward(self, cars: Boxcars, vector: Floats, steps: int) -> tuple[Floats, Floats]:
        """Take steps with the train of a vector. Give the final vector, and each step's means."""
        means, age, regimes = (
            cars.means(steps),
            cars.step * self._count,
            regimes_of(cars.model.system),
        )
        pools = [
            pooled([cars.sheet(g) for g in regimes.of(p)], cars.rules.rows.axes, age)
            for p in self.residents.populations
        ]
        earlier = self.coding.unpacked(vector).means if steps < self._count else means[:0]
        past = np.vstack([earlier, means])[-self._count :]
        return self.coding.packed(History(cars.train.variables, past, pools)), means

    def better_fit(
        self, model: SystemModel, cars: Boxcars, ideal: Callable[[float, float], float]
    ) -> tuple[Fit, float] | None:
        """What a grid for the cycle of this train needs, and its step; None if this one will do.

        `ideal` gives that step, from the natural one and one in which no variable swings much.
        """
        fit, step, state = self.fit, cars.step, state_of(cars)
        now, then = (np.abs(list(each.values.values())) for each in (model, fit.timed))
        if not are_alike(now, then, 1 + HISTORY.same_scales):
            self.fit = fit = fit._replace(timed=model, scales=scales_of(model))
        means, memories = self._surveyed(cars)
        period = step * self.steps
        coding = self._coding_for(model, means, memories, period, self.coding.variables.peaks)
        levels = np.arcsinh(means[:, self.residents.variables] / coding.variables.scales)
        swing = float(np.abs(np.diff(levels, axis=0)).max(initial=1e-9))
        best = ideal(fit.scales.step, step * HISTORY.max_swing / swing)
        reach = (self._count - 2) / self._needed_steps(memories, period)
        if (
            HISTORY.step_slack[0] < step / best < HISTORY.step_slack[1]
            and HISTORY.least_spare_age < reach < 2 * HISTORY.spare_age
            and coding.is_like(self.coding)
        ):
            return None
        peaks = coding.variables.peaks
        return fit._replace(model=model, state=state, period=period, peaks=peaks), best
