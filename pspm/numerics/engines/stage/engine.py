"""Stage models: equilibria by bisection, roots as eigenvalues, runs by an adaptive ODE solver."""

from pspm.models import StageModel
from pspm.numerics.core import Capability, Engine, Floats, Start, State
from pspm.numerics.engines.disturbance import PairOfRuns
from .equilibria import StageSolver
from .individual import StageIndividual, StageRenewal
from .period_map import StagePeriodMap
from .simulator import StageSimulator

_SECONDS_PER_STEP = 5e-6  # for each compartment, in a pair of runs
_LACKING = {
    Capability.SIZES: "This model has stages and no sizes",
    Capability.SEASONS: "this model has no seasonal orbit: it has no seasons and no pulses",
    Capability.COMMUNITIES: "a stage model is not written as a model file",
    Capability.PLASTICITY: (
        "A stage model has no growth curves, so the plasticity switches do not change it"
    ),
}


class StageEngine(Engine):
    """See `Engine`."""

    def __init__(self, model: StageModel) -> None:
        self.model, self.compartments = model, sum(model.counts)

    def lacks(self, capability: Capability) -> str:
        return _LACKING.get(capability, "")

    def equilibria(self) -> StageSolver:
        return StageSolver(self.model)

    def simulator(self) -> StageSimulator:
        return StageSimulator(self.model)

    def period_map(self, start: Start, period: float) -> tuple[StagePeriodMap, Floats]:
        return StagePeriodMap.starting(self.model, start)

    def disturbance(self, state: State, coarseness: float) -> PairOfRuns:
        own, vector = StagePeriodMap.starting(self.model, Start("given", state=state))

        def flow(vector: Floats, time: float, length: float) -> tuple[Floats, float]:
            return own.flow(self.model, vector, length), length

        seconds = _SECONDS_PER_STEP * self.compartments / own.simulator.natural_step
        return PairOfRuns(flow, vector, seconds, False)

    def individual(self) -> StageIndividual:
        return StageIndividual(self.model)

    def renewal(self, population: int) -> StageRenewal:
        return StageRenewal(self.model)
