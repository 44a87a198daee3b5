"""An engine: how one class of model answers. Analyses reach a model's numerics only through it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal, Self

from pspm.models import ModelError, NotCoveredError
from pspm.models.errors import shorten, suggest
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.communities import CommunitySolver
from pspm.numerics.core.equilibria import EquilibriumSolver
from pspm.numerics.core.individual import Individual, Lives
from pspm.numerics.core.period_map import PeriodMap
from pspm.numerics.core.renewal import Renewal
from pspm.numerics.core.result import Progress
from pspm.numerics.core.seasons import Disturbance, SeasonSolver
from pspm.numerics.core.simulator import Steerable
from pspm.numerics.core.start import Start
from pspm.numerics.core.state import State

#: The ways in which food acts through the growth curve (de Roos et al. 1990, Fig. 3).
PLASTICITY = ("maturation", "fecundity", "feeding")
Kind = Literal["mistake", "caution", "note"]


class Capability(Enum):
    """What an engine may be able to do for a model, besides running it."""

    EQUILIBRIA = auto()  #: those of one consumer on one resource, all of them
    COMMUNITIES = auto()  #: those of any number of species, by a search
    CYCLES = auto()  #: continuation of periodic orbits
    SEASONS = auto()  #: orbits that repeat with the forcing and the pulses
    SIZES = auto()  #: runs that give cohorts, demography and the size distribution
    PLASTICITY = auto()


@dataclass(frozen=True)
class Remark:
    """Something that a model's author should know.

    Attributes:
        kind: A "mistake" leaves no meaningful result at the current values. A "caution" may stop
            some runs or other values. A "note" is harmless if it is meant.
        field: The key of the model file that it is about, such as "individual.growth".
    """

    kind: Kind
    reason: str
    field: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        return str(ModelError(self.reason, self.field, self.line))


class Engine(ABC):
    """The numerics for one model. It is cheap to make, and computes nothing until asked."""

    #: The order of the dense eigenvalue problem that gives a spectrum, if one does.
    compartments = 0

    @abstractmethod
    def lacks(self, capability: Capability) -> str:
        """Why it does not have a capability for this model; empty if it has."""

    def can(self, capability: Capability) -> bool:
        """Whether it has a capability for this model."""
        return not self.lacks(capability)

    @abstractmethod
    def equilibria(self) -> EquilibriumSolver:
        """Equilibria and their spectra. Without `Capability.EQUILIBRIA`, NotCoveredError."""

    @abstractmethod
    def simulator(self) -> Steerable:
        """Runs."""

    # The rest is optional.

    def compile_simulator(self) -> None:
        """Compile its runs, if that can be done without first compiling its equilibria."""
        return

    def communities(self) -> CommunitySolver:
        """Equilibria with any species present. Needs `Capability.COMMUNITIES`."""
        raise NotCoveredError(self.lacks(Capability.COMMUNITIES))

    @property
    def is_for_communities(self) -> bool:
        """Whether analyses of equilibria go through `communities`."""
        return not self.can(Capability.EQUILIBRIA) and self.can(Capability.COMMUNITIES)

    def seasons(self) -> SeasonSolver:
        """Orbits that repeat each period. Needs `Capability.SEASONS`."""
        raise NotCoveredError(self.lacks(Capability.SEASONS))

    def disturbance(self, state: State, coarseness: float) -> Disturbance:
        """A run from a state, with a change of it. Any fixed step is so many natural ones."""
        raise NotCoveredError("this kind of model has no Lyapunov exponent")

    def period_map(self, start: Start, period: float) -> tuple[PeriodMap, Floats]:
        """The flow over about this period, and the vector that stands for a resolved start."""
        raise NotCoveredError(self.lacks(Capability.CYCLES))

    def individual(self) -> Individual:
        """The life history at constant food."""
        raise NotCoveredError("this model has no individuals that live on one resource")

    def lives(self, population: int) -> Lives:
        """The same for one population of a community."""
        raise NotCoveredError("this model is no community of structured populations")

    def renewal(self, population: int) -> Renewal:
        """A population's growth in a constant environment, and that of its mutants."""
        raise NotCoveredError("this kind of model has no life history")

    def with_plasticity(self, effects: Sequence[str]) -> Self:
        """The engine whose spectra have only these effects of `PLASTICITY`."""
        return self

    def diagnose(self, progress: Progress) -> tuple[Remark, ...]:
        """What is wrong or surprising in the model's file, the gravest first."""
        return ()


def checked_plasticity(effects: Sequence[str]) -> tuple[str, ...]:
    """The chosen effects in their usual order."""
    chosen = [effects] if isinstance(effects, str) else list(effects)
    for effect in chosen:
        if effect not in PLASTICITY:
            hint = suggest(str(effect), PLASTICITY)
            raise ModelError(f"{shorten(effect)} is not an effect; {hint}", "plasticity")
    return tuple(effect for effect in PLASTICITY if effect in chosen)
