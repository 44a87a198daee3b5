"""The period map of a stage model, on the logarithms of its resource and biomasses."""

import math
from dataclasses import dataclass

import numpy as np

from pspm.models import StageModel
from pspm.numerics.core import Floats, PeriodMap, Series, Start, State
from .flow import Flow
from .simulator import StageSimulator

TRACE = 1e-250  # stands in for a biomass of zero


@dataclass(frozen=True)
class StagePeriodMap(PeriodMap):
    """See `PeriodMap`. The ODE solver chooses its own steps, so one map suits every cycle."""

    simulator: StageSimulator  # for its spacing of samples alone
    tolerance: float = 1e-11  # of the integration; differences of flows must be good to about 1e-5
    moment: float = 1e-6  # of a period: short enough for a difference to be the velocity
    samples: tuple[int, int] = 256, 4096  # in an orbit: enough to draw, and few enough to store
    has_grid = False

    @classmethod
    def starting(cls, model: StageModel, start: Start) -> tuple["StagePeriodMap", Floats]:
        simulator = StageSimulator(model)
        return cls(simulator), _logarithms(simulator.plain_state(start))

    def vector(self, model: StageModel, state: State, period: float) -> Floats:
        return _logarithms(StageSimulator(model).plain_state(Start("given", state=state)))

    def state(self, model: StageModel, vector: Floats, period: float) -> State:
        return StageSimulator(model).state(_plain(vector))

    def flow(self, model: StageModel, vector: Floats, period: float, share: float = 1.0) -> Floats:
        flow = Flow(model, self.tolerance)
        return _logarithms(flow.advance(_plain(vector), share * period))

    def velocity(self, model: StageModel, vector: Floats, period: float, closed: bool) -> Floats:
        return self.flow(model, vector, period, self.moment) - vector

    def orbit(self, model: StageModel, vector: Floats, period: float) -> Series:
        steps = int(np.clip(math.ceil(period / self.simulator.natural_step), *self.samples))
        simulator = StageSimulator(model)
        start = Start("given", state=simulator.state(_plain(vector)))
        return simulator.run(start, period, period / steps, False, lambda _: None).series

    def refitted(self, model: StageModel, vector: Floats, orbit: Series, refinement: float) -> None:
        return None

    def halved(self) -> "StagePeriodMap":
        return self


def _logarithms(plain: Floats) -> Floats:
    logarithms: Floats = np.log(np.maximum(plain, TRACE))
    logarithms[1:] /= math.sqrt(len(plain) - 1)
    return logarithms


def _plain(vector: Floats) -> Floats:
    return np.exp(np.append(vector[0], vector[1:] * math.sqrt(len(vector) - 1)))
