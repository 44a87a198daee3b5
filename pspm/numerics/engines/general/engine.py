"""Any model file: lives by collocation, equilibria by continuation, and runs by the EBT."""

from dataclasses import dataclass

from pspm.models import NotCoveredError, SystemModel, tree
from pspm.numerics.core import Capability, Engine, Floats, PeriodMap, Progress, Remark, Start
from pspm.numerics.core import State
from pspm.numerics.core.equilibria import EquilibriumSolver, not_covered
from pspm.numerics.core.seasons import Disturbance, SeasonSolver, why_no_period
from .cycles.period_maps import period_map_of
from .diagnosis.checks import diagnose
from .disturbance import disturbance_of
from .individual import GeneralLives
from .runs.seeding import fitted
from .seasons.solver import GeneralSeasons
from .simulator import GeneralSimulator
from .solver import GeneralSolver
from .year_classes.lives import ClassLives

_LACKS = {
    Capability.EQUILIBRIA: "this analysis covers one consumer on one resource, in format 1",
    Capability.PLASTICITY: "the effects of food are told apart for files of format 1 only",
}


@dataclass(frozen=True)
class GeneralEngine(Engine):
    """See `Engine`."""

    model: SystemModel

    def lacks(self, capability: Capability) -> str:
        if capability in (Capability.COMMUNITIES, Capability.CYCLES):
            return not_covered(self.model.beyond_linear_analysis)
        if capability is Capability.SEASONS:
            return why_no_period(self.model)
        if capability is Capability.SIZES:
            return (
                "" if self.model.system.populations else "This model has no structured population"
            )
        return _LACKS[capability]

    def equilibria(self) -> EquilibriumSolver:
        raise NotCoveredError(self.lacks(Capability.COMMUNITIES) or _LACKS[Capability.EQUILIBRIA])

    def communities(self) -> GeneralSolver:
        return GeneralSolver(self.model)

    def period_map(self, start: Start, period: float) -> tuple[PeriodMap, Floats]:
        return period_map_of(self.model, start, period)

    def seasons(self) -> SeasonSolver:
        return GeneralSeasons(self.model)

    def disturbance(self, state: State, coarseness: float) -> Disturbance:
        return disturbance_of(self.model, fitted(self.model, state, "start"), coarseness)

    def lives(self, population: int) -> GeneralLives:
        own = self.model.system.populations[population]
        states = tuple(map(tree.state, range(len(own.states))))
        is_smooth = all(stage.after_pulse == states for stage in own.stages)
        return (GeneralLives if is_smooth else ClassLives)(self.model, population)

    def renewal(self, population: int) -> GeneralLives:
        return self.lives(population)

    def diagnose(self, progress: Progress) -> tuple[Remark, ...]:
        return diagnose(self.model, progress)

    def simulator(self) -> GeneralSimulator:
        return GeneralSimulator(self.model)
