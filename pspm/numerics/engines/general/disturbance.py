"""A run of any system together with an infinitesimal change of it."""

import math

import numpy as np

from pspm.models import NotCoveredError, SystemModel
from pspm.numerics.core import Floats, SystemState
from pspm.numerics.core.seasons import Disturbance
from pspm.numerics.engines.disturbance import PairOfRuns
from pspm.numerics.methods.fixed_points import any_direction
from .cycles.history_grid import Fit, HistoryGrid
from .runs.options import CLASSES
from .runs.scales import scales_of
from .seasons.history_map import SeasonalHistoryMap
from .year_classes import layout as at
from .year_classes.course import method_for
from .year_classes.flow import ClassFlow, census_of, is_finite

_TOLERANCE = 1e-7  # per step: an exponent needs two digits
_SECONDS_PER_STEP = 2e-6, 2e-5  # for a natural one, without classes and with them
#: The history of a run must reach far enough at so many moments, over so many generations.
_PHASES, _GENERATIONS = 16, 8
_ROUNDING = 1e-16


def disturbance_of(model: SystemModel, state: SystemState, coarseness: float) -> Disturbance:
    """`coarseness` is any fixed step over the natural one."""
    if is_finite(model.system, state):
        return _Copy(model, state)
    if not model.pulse_interval:
        return _on_history(model, state, coarseness)
    if model.period is None:
        raise NotCoveredError(
            "pulses beside continuous births must repeat with any forcing, to have an exponent"
        )
    strobe, period = SeasonalHistoryMap.near(model, state, coarseness), model.period

    def flow(vector: Floats, time: float, length: float) -> tuple[Floats, float]:
        nonlocal strobe
        periods, strobe = math.ceil(length / period), strobe.restaged() if time > 0 else strobe
        return strobe.flow(model, vector, periods), periods * period

    return PairOfRuns(flow, strobe.vector(model, state), 2 * strobe.seconds / period, True)


def _on_history(model: SystemModel, state: SystemState, coarseness: float) -> PairOfRuns:
    scales = scales_of(model)
    span = max((_GENERATIONS * scales.generation, *scales.seasons))
    steps = _PHASES * math.ceil(span / (coarseness * scales.step) / _PHASES)
    fit = Fit(model, scales, model, state, span, phases=_PHASES, is_cycle=False)
    grid = HistoryGrid(fit, steps)

    def flow(vector: Floats, time: float, length: float) -> tuple[Floats, float]:
        cars = grid.rebuilt(model, grid.coding.unpacked(vector), span, state.time + time)
        count = math.ceil(length / cars.step)
        return grid.onward(cars, vector, count)[0], count * cars.step

    return PairOfRuns(flow, grid.vector(model, state, span), 3 * grid.seconds / span, True)


class _Copy:
    """See `Disturbance`. The change is a second copy of the variables and the year classes."""

    has_grid = False

    def __init__(self, model: SystemModel, state: SystemState) -> None:
        scales, census = scales_of(model), census_of(model, state)
        census = census._replace(
            variables=census.variables.repeat(2, axis=1), classes=census.classes.repeat(2, axis=2)
        )
        self._flow = ClassFlow(model, census, method_for(model, scales, _TOLERANCE))
        self._flow.advance(state.time + CLASSES.few_steps * scales.step)
        self.seconds = _SECONDS_PER_STEP[bool(len(census.ages))] / scales.step
        self._nudge()

    def _unknowns(self) -> tuple[Floats, Floats]:
        """A view of both copies, and the scale of each row. Absent variables have none."""
        census, peaks = self._flow.census, self._flow.classes.peaks
        kinds, count = census.kinds, len(census.ages)
        sizes = np.where(peaks > 0, peaks, np.inf)
        own = np.where(kinds == at.ABSENT, np.inf, sizes[: len(kinds)])
        scales = (
            np.where(kinds == at.LOGARITHM, 1.0, own),
            np.tile([1.0, *sizes[len(kinds) :]], count),
        )
        whole = np.concatenate(scales)
        return self._flow.classes.y[: 2 * len(whole)].reshape(-1, 2), whole

    def _nudge(self) -> None:
        both, scales = self._unknowns()
        change = at.TINY * any_direction(len(scales)) * np.where(scales < np.inf, scales, 0.0)
        both[:, 1] = both[:, 0] + change

    def advance(self, length: float) -> tuple[float, float]:
        self._flow.advance(self._flow.time + length)
        both, scales = self._unknowns()
        change = both[:, 1] - both[:, 0]
        size = max(float(np.linalg.norm(change / scales)), _ROUNDING)
        both[:, 1] = both[:, 0] + change * (at.TINY / size)
        if size == _ROUNDING:
            self._nudge()
        return length, math.log(size / at.TINY)
