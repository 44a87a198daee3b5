"""Size models: life histories by collocation, roots by the argument principle, runs by the EBT."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

from pspm.models import Model, SizeModel, as_general
from pspm.numerics.core import Capability, Engine, Floats, PeriodMap, Progress, Remark
from pspm.numerics.core import Start, State, Steerable
from pspm.numerics.core.communities import CommunitySolver
from pspm.numerics.core.engine import PLASTICITY
from pspm.numerics.core.equilibria import not_covered
from pspm.numerics.core.renewal import Renewal
from pspm.numerics.core.seasons import Disturbance, SeasonSolver, why_no_period
from .diagnosis import diagnose
from .ebt.compiling import compile_train
from .ebt.simulator import GeneralSeed, SizeSimulator
from .equilibria import SizeSolver
from .individual import SizeIndividual
from .period_map import SizePeriodMap
from .pulsed import PulsedSimulator

_NEEDS = {
    Capability.EQUILIBRIA: "this analysis",
    Capability.PLASTICITY: "telling the effects of food apart",
}


@dataclass(frozen=True)
class OneResourceEngine(Engine):
    """See `Engine`. The general one answers for the boundary, crowding, seasons and mutants."""

    model: SizeModel
    general: Callable[[Model], CommunitySolver]
    general_seed: GeneralSeed
    general_engine: Callable[[Model], Engine]
    plasticity: tuple[str, ...] = PLASTICITY

    def lacks(self, capability: Capability) -> str:
        if capability is Capability.SEASONS:
            return why_no_period(self.model)
        feature = self.model.beyond_linear_analysis
        if capability is Capability.COMMUNITIES:
            return not_covered(feature and as_general(self.model).beyond_linear_analysis)
        if not feature or capability is Capability.SIZES:
            return ""
        if self.lacks(Capability.COMMUNITIES):
            return "" if capability is Capability.PLASTICITY else not_covered(feature)
        return f"{_NEEDS[capability]} does not cover {feature}" if capability in _NEEDS else ""

    def communities(self) -> CommunitySolver:
        return self.general(self.model)

    def equilibria(self) -> SizeSolver:
        return SizeSolver(self.model, self.plasticity)

    def seasons(self) -> SeasonSolver:
        return self.general_engine(self.model).seasons()

    def disturbance(self, state: State, coarseness: float) -> Disturbance:
        return self.general_engine(self.model).disturbance(state, coarseness)

    def simulator(self) -> Steerable:
        if self.model.pulse_interval:
            return PulsedSimulator(self.model, self.general_engine(self.model).simulator())
        return SizeSimulator(self.model, self.general_seed)

    def compile_simulator(self) -> None:
        compile_train(self.model)

    def period_map(self, start: Start, period: float) -> tuple[PeriodMap, Floats]:
        if self.is_for_communities:
            return self.general_engine(self.model).period_map(start, period)
        return SizePeriodMap.starting(self.model, start, period)

    def individual(self) -> SizeIndividual:
        return SizeIndividual(self.model)

    def renewal(self, population: int) -> Renewal:
        return self.general_engine(self.model).renewal(population)

    def with_plasticity(self, effects: Sequence[str]) -> Self:
        return replace(self, plasticity=tuple(effects))

    def diagnose(self, progress: Progress) -> tuple[Remark, ...]:
        return diagnose(self.model, progress)
