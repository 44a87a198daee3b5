"""The stroboscopic map of a system in which a population breeds continuously.

Such populations are held by their history, as for cycles. Any year classes come after that.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pspm.models import Model, SystemModel, as_general
from pspm.numerics.core import Floats, Series, SystemState
from pspm.numerics.core.seasons import StroboscopicMap
from ..cycles.history_grid import Fit, HistoryGrid
from ..cycles.options import HISTORY
from ..ebt import course
from ..ebt.sheets import state_of
from ..ebt.train import Boxcars
from ..runs.samples import series_of
from ..runs.scales import scales_of
from ..runs.schedule import Schedule
from ..year_classes.flow import Census, census_of, nobody, sheets_of
from .class_coding import ClassCoding, all_enlarged, all_restaged, packed_classes, with_classes
from .options import STROBE
from .samples import period_in, with_corners


def steps_for(model: SystemModel, period: float, step: float) -> int:
    """In a period: no fewer than that step takes, and such that each pulse ends a pair."""
    formulas = filter(None, (each.pulse_interval for each in model.system.populations))
    unit = math.lcm(STROBE.least_steps, *(2 * round(period / model.constant(x)) for x in formulas))
    return unit * math.ceil(period / step / unit)


@dataclass(eq=False)
class SeasonalHistoryMap(StroboscopicMap):
    """See `StroboscopicMap`. `coarseness` is the usual step over the natural one."""

    grid: HistoryGrid
    classes: tuple[ClassCoding, ...]
    coarseness: float
    _last: tuple[SystemModel, Census] | None = field(default=None, init=False)
    has_grid = True

    def __post_init__(self) -> None:
        self.seconds = self.grid.seconds

    @classmethod
    def near(cls, model: SystemModel, state: SystemState, coarseness: float) -> Self:
        """For orbits near a state."""
        scales, period, state = scales_of(model), period_in(model), replace(state, time=0.0)
        steps = steps_for(model, period, coarseness * scales.step)
        grid = HistoryGrid(Fit(model, scales, model, state, period), steps)
        census, populations = census_of(model, state), model.system.populations
        pulsed = [p for p in grid.present if populations[p].pulse_interval]
        return cls(grid, tuple(ClassCoding.fitted(model, p, census) for p in pulsed), coarseness)

    def _history(self, vector: Floats) -> Floats:
        return vector[: len(vector) - sum(each.size for each in self.classes)]

    def _cars(self, model: SystemModel, vector: Floats) -> Boxcars:
        empty = nobody(model, np.empty(0, np.int64), np.empty((0, 1)))
        sheets = sheets_of(model, with_classes(empty, self.classes, model, vector[:, None]))
        history = self.grid.coding.unpacked(self._history(vector))
        return self.grid.rebuilt(model, history, period_in(model), others=sheets)

    def _with_classes(self, model: SystemModel, history: Floats, state: SystemState) -> Floats:
        self._last = model, census_of(model, state)
        return np.append(history, packed_classes(self.classes, *self._last))

    def vector(self, model: Model, state: SystemState) -> Floats:
        own, state = as_general(model), replace(state, time=0.0)
        return self._with_classes(own, self.grid.vector(own, state, period_in(own)), state)

    def state(self, model: Model, vector: Floats) -> SystemState:
        return state_of(self._cars(as_general(model), vector))

    def flow(self, model: Model, vector: Floats, periods: int) -> Floats:
        cars = self._cars(own := as_general(model), vector)
        history, _ = self.grid.onward(cars, self._history(vector), periods * self.grid.steps)
        return self._with_classes(own, history, state_of(cars)) if self.classes else history

    def derivatives(
        self, model: Model, vector: Floats, periods: int, image: Floats, directions: Floats
    ) -> Floats:
        others = [self.flow(model, vector + STROBE.difference * x, periods) for x in directions]
        return np.asarray((np.array(others) - image) / STROBE.difference)

    def orbit(self, model: Model, vector: Floats, periods: int, samples: int) -> Series:
        cars, steps = self._cars(own := as_general(model), vector), self.grid.steps
        length = periods * period_in(own)
        slots = np.hstack(list(course.from_censuses(cars, length, Schedule(own, 1.0)))).T
        # A census needs the last step behind it, which the end has and the start has not.
        slots[0] = slots[-1]
        stride = math.gcd(steps, 2 ** int(math.log2(max(steps / (4 * samples), 1))))
        times = np.linspace(0, length, len(slots))[::stride]
        return series_of(own, *with_corners(times, slots[::stride], np.array(cars.before_pulses)))

    def restaged(self) -> Self:
        classes = all_restaged(self.classes, *self._last) if self._last else self.classes
        return self if classes == self.classes else replace(self, classes=classes)

    def refitted(self, model: Model, vector: Floats) -> Self | None:
        own = as_general(model)

        def ideal(natural: float, calm: float) -> float:
            least = natural / HISTORY.max_refinement
            step = self.coarseness * max(min(natural, calm), least)
            return period_in(own) / steps_for(own, period_in(own), step)

        classes = all_enlarged(self.classes, own, vector)
        better = self.grid.better_fit(own, self._cars(own, vector), ideal)
        if better:
            grid = HistoryGrid(better[0], round(period_in(own) / better[1]))
            return replace(self, grid=grid, classes=classes)
        return None if classes == self.classes else replace(self, classes=classes)

    def regridded(self, ratio: float) -> Self:
        grid = HistoryGrid(self.grid.fit, round(self.grid.steps / ratio))
        return replace(self, grid=grid, coarseness=self.coarseness * ratio)
