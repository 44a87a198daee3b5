"""The period map of a system with populations, on its recent history."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from pspm.models import Model, SystemModel, as_general
from pspm.numerics.core import Floats, Series, Start, State, SystemState
from pspm.numerics.core.communities import Community
from pspm.numerics.engines.grid_map import GridMap
from pspm.numerics.methods.signals import between_means
from ..ebt.sheets import state_of
from ..ebt.train import Boxcars
from ..runs.samples import series_of
from ..runs.scales import scales_of
from ..runs.seeding import fitted, seed
from .history_grid import Fit, HistoryGrid
from .invasion import population_growth, variable_growth
from .options import HISTORY


class HistoryMap(GridMap[Model]):
    """See `PeriodMap`, and `HistoryCoding` for a vector."""

    def __init__(self, fit: Fit, step: float) -> None:
        self._steps = 4 * math.ceil(max(fit.period / step, HISTORY.min_steps) / 4)
        self._grid = grid = HistoryGrid(fit, self._steps)
        self._per_thread = grid.per_thread
        self.lead, self.amounts = grid.residents.lead, grid.residents.amounts

    @classmethod
    def starting(
        cls, model: SystemModel, start: Start, period: float, kick: float
    ) -> tuple[Self, Floats]:
        scales = scales_of(model)
        step = _usual_step(scales.step, period)
        state = seed(model, scales, start, min(step, period / HISTORY.min_steps)).state
        period_map = cls(Fit(model, scales, model, state, period), step)
        vector = period_map.vector(model, state, period)
        return period_map, vector + period_map._grid.coding.kick(kick, len(vector))

    def _cars(self, model: Model, vector: Floats, period: float) -> Boxcars:
        return self._grid.rebuilt(as_general(model), self._grid.coding.unpacked(vector), period)

    def vector(self, model: Model, state: State, period: float) -> Floats:
        return self._grid.vector(own := as_general(model), fitted(own, state, "start"), period)

    def state(self, model: Model, vector: Floats, period: float) -> SystemState:
        return state_of(self._cars(model, vector, period))

    def _run(
        self, model: Model, vector: Floats, period: float, steps: int
    ) -> tuple[Floats, Floats]:
        """Take time steps from a vector. Give the final vector, and each step's means."""
        return self._grid.onward(self._cars(model, vector, period), vector, steps)

    def orbit(self, model: Model, vector: Floats, period: float) -> Series:
        means = self._whole_period(model, vector, period)[1]
        around = np.ascontiguousarray(np.vstack([means[-2:], means, means[:2]]).T)
        times = np.linspace(0, period, self._steps + 1)
        return series_of(as_general(model), times, between_means(around))

    def invasion(self, model: Model, vector: Floats, period: float) -> Mapping[Community, float]:
        general, history = as_general(model), self._grid.coding.unpacked(vector)

        def after_a_period(variables: Floats) -> Floats:
            cars = self._grid.rebuilt(general, history._replace(variables=variables), period)
            cars.means(self._steps)
            return np.array(cars.train.variables)

        found = {}
        for each in self._grid.residents.absent:
            if each.population is None:
                found[each.names] = variable_growth(each, history.variables, after_a_period)
                continue
            means = self._whole_period(model, vector, period)[1].copy()
            scales = self._grid.fit.scales
            cars = Boxcars(general, period / self._steps, 1.0, scales.generation, scales.sizes)
            found[each.names] = population_growth(cars, each.population, means)
        return found

    def refitted(
        self, model: Model, vector: Floats, orbit: Series, refinement: float
    ) -> "HistoryMap | None":
        period = float(orbit.t[-1])
        longest = period / HISTORY.min_steps

        def ideal(natural: float, calm: float) -> float:
            step = min(_usual_step(natural, period), longest, calm)
            return max(step, min(natural / HISTORY.max_refinement, longest)) / refinement

        better = self._grid.better_fit(as_general(model), self._cars(model, vector, period), ideal)
        return HistoryMap(*better) if better else None

    def halved(self) -> "HistoryMap":
        return HistoryMap(self._grid.fit, 0.5 * self._grid.fit.period / self._steps)


def _usual_step(natural: float, period: float) -> float:
    shortest, longest = (each * natural for each in HISTORY.step_range)
    return min(max(period / HISTORY.ample_steps, shortest), longest)
