"""Stage models: equilibria by bisection, roots as eigenvalues, runs by an adaptive ODE solver."""

from pspm.models import StageModel
from pspm.numerics.core import Capability, Engine, Floats, Start
from .equilibria import StageSolver
from .individual import StageIndividual
from .period_map import StagePeriodMap
from .simulator import StageSimulator

_LACKING = {
    Capability.SIZES: "This model has stages and no sizes",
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

    def individual(self) -> StageIndividual:
        return StageIndividual(self.model)
