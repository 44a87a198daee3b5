"""Size models: life histories by collocation, roots by the argument principle, runs by the EBT."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from pspm.models import SizeModel
from pspm.numerics.core import Capability, Engine, Floats, Progress, Remark, Start
from pspm.numerics.core.engine import PLASTICITY
from .diagnosis import diagnose
from .ebt.simulator import SizeSimulator
from .equilibria import SizeSolver, not_covered
from .individual import SizeIndividual
from .period_map import SizePeriodMap


@dataclass(frozen=True)
class OneResourceEngine(Engine):
    """See `Engine`."""

    model: SizeModel
    plasticity: tuple[str, ...] = PLASTICITY

    def lacks(self, capability: Capability) -> str:
        is_linear = capability in (Capability.EQUILIBRIA, Capability.CYCLES)
        return not_covered(self.model) if is_linear else ""

    def equilibria(self) -> SizeSolver:
        return SizeSolver(self.model, self.plasticity)

    def simulator(self) -> SizeSimulator:
        return SizeSimulator(self.model)

    def period_map(self, start: Start, period: float) -> tuple[SizePeriodMap, Floats]:
        return SizePeriodMap.starting(self.model, start, period)

    def individual(self) -> SizeIndividual:
        return SizeIndividual(self.model)

    def with_plasticity(self, effects: Sequence[str]) -> Self:
        return replace(self, plasticity=tuple(effects))

    def diagnose(self, progress: Progress) -> tuple[Remark, ...]:
        return diagnose(self.model, progress)
