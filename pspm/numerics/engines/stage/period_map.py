"""The flow of a stage model, on the logarithms of its resource and biomasses."""

import math
from dataclasses import dataclass

import numpy as np

from pspm.models import Model
from pspm.models.stages import StageModel
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.series import Series
from pspm.numerics.core.start import Start
from pspm.numerics.core.state import State
from pspm.numerics.engines.stage.flow import Flow
from pspm.numerics.engines.stage.simulator import StageSimulator

TOLERANCE = 1e-11  # of the integration; differences of flows must be good to about 1e-5
MOMENT = 1e-6  # of a period: short enough for a difference to be the velocity
SAMPLES = (256, 4096)  # the fewest and the most in an orbit
TRACE = 1e-250  # stands in for a biomass of zero


@dataclass(frozen=True)
class StageShooter:
    """See `Shooter`. The solver chooses its own steps, so one of these suits every cycle."""

    simulator: StageSimulator  # for its spacing of samples alone
    has_grid = False

    @classmethod
    def starting(cls, model: StageModel, start: Start) -> tuple["StageShooter", Floats]:
        simulator = StageSimulator(model)
        return cls(simulator), _logarithms(simulator.plain_state(start))

    def vector(self, model: Model, state: State, period: float) -> Floats:
        return _logarithms(StageSimulator(_staged(model)).plain_state(Start("given", state=state)))

    def state(self, model: Model, vector: Floats, period: float) -> State:
        return StageSimulator(_staged(model)).state(_plain(vector))

    def flow(self, model: Model, vector: Floats, period: float, share: float = 1.0) -> Floats:
        return _logarithms(Flow(_staged(model), TOLERANCE).advance(_plain(vector), share * period))

    def velocity(self, model: Model, vector: Floats, period: float, closed: bool) -> Floats:
        return self.flow(model, vector, period, MOMENT) - vector

    def orbit(self, model: Model, vector: Floats, period: float) -> Series:
        steps = min(max(math.ceil(period / self.simulator.natural_step), SAMPLES[0]), SAMPLES[1])
        simulator = StageSimulator(_staged(model))
        start = Start("given", state=simulator.state(_plain(vector)))
        return simulator.run(start, period, period / steps, False, lambda _: None).series

    def refitted(self, model: Model, vector: Floats, orbit: Series, care: float) -> None:
        return None

    def halved(self) -> "StageShooter":
        return self


def _staged(model: Model) -> StageModel:
    assert isinstance(model, StageModel)
    return model


def _logarithms(plain: Floats) -> Floats:
    logarithms: Floats = np.log(np.maximum(plain, TRACE))
    logarithms[1:] /= math.sqrt(len(plain) - 1)
    return logarithms


def _plain(vector: Floats) -> Floats:
    return np.exp(np.append(vector[0], vector[1:] * math.sqrt(len(vector) - 1)))
