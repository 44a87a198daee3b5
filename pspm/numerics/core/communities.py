"""What an engine says of a model with any number of species.

A *community* is a set of species, given by their names. A species *can invade* an equilibrium from
which it is absent if it increases there while rare.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

import numpy as np

from pspm.models import Model, ModelError
from pspm.models.outputs import CONSUMER_OUTPUTS
from pspm.models.species import Species, species_of
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.equilibria import Equilibrium, LocalStability, Spectrum
from pspm.numerics.core.result import Progress
from pspm.numerics.core.state import SystemState

Community = frozenset[str]
#: In place of 0, a solver may leave a signed variable at a trace that is smaller than this.
TRACE = 1e-70


@dataclass(frozen=True)
class CommunityEquilibrium(Equilibrium):
    """A steady state of any community. The attributes of one consumer are NaN if there are more.

    Attributes:
        values: Those of `model.outputs.steady`, in that order.
        slots: What the system's formulas read there.
    """

    species: Community = frozenset()
    values: tuple[float, ...] = field(default=(), repr=False)
    slots: tuple[float, ...] = field(default=(), repr=False)

    @property
    def present(self) -> Community:
        """The names of the species that are present."""
        return self.species

    @property
    def environment(self) -> Floats:
        """`slots` as a new array."""
        return np.array(self.slots)

    def __getitem__(self, name: str) -> float:
        steady = self.model.outputs.steady
        if name not in steady:
            return super().__getitem__(name)
        return self.values[list(steady).index(steady.canonical(name))]

    def __repr__(self) -> str:
        outputs = self.model.outputs
        shown = [f"{name}={self[name]:.6g}" for name in outputs.leading]
        return f"Equilibrium({', '.join(shown)}, present={sorted(self.species)})"

    @staticmethod
    def consumer_fields() -> tuple[str, ...]:
        """The attributes that it has from `Equilibrium`."""
        return tuple(name for name, each in CONSUMER_OUTPUTS.steady.items() if not each.parts)


class CommunityState(NamedTuple):
    """An equilibrium with its spectrum, which includes the roots that absent species add."""

    equilibrium: CommunityEquilibrium
    spectrum: Spectrum
    invaders: Community


class Span(Protocol):
    """A parameter's range. A *place* in it runs from 0 to 1, evenly or on a log scale."""

    @property
    def name(self) -> str: ...
    @property
    def low(self) -> float: ...
    @property
    def high(self) -> float: ...
    @property
    def log(self) -> bool: ...


class Arc(NamedTuple):
    """A part of a branch of equilibria on which the community and the stability stay the same."""

    present: Community
    stability: LocalStability
    places: Floats
    outputs: Floats  #: [point, output of `model.outputs.steady`]


class Bifurcation(NamedTuple):
    """A point of a branch. A Hopf point is one only where the equilibrium's stability changes.

    Attributes:
        present: At an invasion, the residents.
        above: Whether the invader increases, the two equilibria of a fold exist, or the
            equilibrium is unstable, at higher places.
    """

    kind: Literal["invasion", "fold", "branch point", "hopf"]
    place: float
    present: Community
    outputs: tuple[float, ...]
    above: bool
    invader: Community = frozenset()
    omega: float = np.nan


class Branches(NamedTuple):
    """All branches of equilibria along one parameter.

    Attributes:
        searches: At how many places equilibria were sought afresh.
        stops: The places at which a branch could not be followed further.
        fault: An impossible rate at some of the equilibria.
    """

    arcs: tuple[Arc, ...]
    bifurcations: tuple[Bifurcation, ...]
    searches: int
    stops: tuple[float, ...]
    fault: ModelError | None


class Boundary(NamedTuple):
    """A curve of bifurcations in two parameters, with `places` as [point, x or y]."""

    kind: Literal["invasion", "fold", "hopf", "period-doubling", "torus"]
    places: Floats
    present: Community
    invader: Community
    omega: Floats


#: The community of each stable equilibrium, the smallest first; None if that is not decided.
StableSet = tuple[Community, ...] | None


def stable_set(equilibria: Sequence[tuple[Community, LocalStability]]) -> StableSet:
    """From all the equilibria at one point."""
    if not {kind for _, kind in equilibria} <= {LocalStability.STABLE, LocalStability.UNSTABLE}:
        return None
    stable = (present for present, kind in equilibria if kind is LocalStability.STABLE)
    return tuple(sorted(stable, key=lambda present: (len(present), sorted(present))))


#: By a point's index along x and along y.
Samples = dict[tuple[int, int], StableSet]


class Transects(NamedTuple):
    """What is known of a plane: its curves, and the stable sets along some rows and columns."""

    boundaries: tuple[Boundary, ...]
    samples: Samples
    lines: int  #: how many rows those are, and how many columns
    fault: ModelError | None  #: as in `Branches`


class CommunitySolver(Protocol):
    """The equilibria of one model with any number of species. An instance serves one thread."""

    #: The names of all species.
    species: Community

    def states(self, progress: Progress | None = None) -> Sequence[CommunityState]:
        """Every equilibrium that is found, those with the fewest species first."""

    def notes(self) -> tuple[str, ...]:
        """How `states` was found, and any sign that it lacks one."""

    @property
    def is_in_doubt(self) -> bool:
        """Whether an equilibrium showed itself and could not be resolved."""

    def default(self) -> CommunityState | None:
        """Of those with the most species, a stable one if there is one."""

    def refine(self, environment: Floats) -> CommunityState | None:
        """The equilibrium that Newton's method reaches from these slots, with the same species."""

    def local_stability(self, index: int) -> LocalStability:
        """That of one of `states`, for which no roots need be listed."""

    def stable_set(self) -> StableSet:
        """From that of all of them."""

    def branches(self, span: Span, points: int, progress: Progress) -> Branches:
        """The equilibria along a parameter, about as finely as so many points would give them."""

    def transects(self, x: Span, y: Span, grid: Floats, progress: Progress) -> Transects:
        """The curves in a plane, and the stable sets on some lines of a grid of these places."""

    def samples(self, x: Span, y: Span, grid: Floats, progress: Progress) -> Samples:
        """A quick first look at that plane: the stable sets along a few of its columns."""


def species_in(model: Model, state: SystemState) -> tuple[Species, ...]:
    """Those of which a state with the model's own names has any."""
    there = {name for name, value in state.variables.items() if value}
    there |= {name for name, each in state.populations.items() if each.numbers.any()}
    return tuple(each for each in species_of(model) if each.names & there)


def absent_from(model: Model, present: Community) -> Community:
    """The names of the other species."""
    return frozenset(each.name for each in species_of(model)) - present


def in_words(model: Model, community: Community) -> str:
    """The species as a phrase, by their labels and in the order of the model file."""
    if not species_of(model):
        return "all variables"
    variables, words = model.system.variables, []
    names = ([variables[k].name for k in x.variables] or [x.name] for x in species_of(model))
    for name in (name for own in names for name in own if name in community):
        is_population = name not in model.outputs
        output = model.outputs.get(f"{name}.total" if is_population else name)
        label = (
            output.label.removeprefix("All " * is_population) if output else model.labels.consumer
        )
        is_capitalised = not is_population and label != name and label[1:2].islower()
        words.append(label[0].lower() + label[1:] if is_capitalised else label)
    if not words:
        own = sum(len(each.variables) for each in species_of(model))
        return "no consumers" if own < len(model.system.variables) else "no species"
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def stable_in_words(model: Model, stable: StableSet) -> str:
    """What a region is called."""
    if model.is_seasonal and stable is not None:
        return _seasonal_words(model, stable)
    if not stable:
        return "undecided" if stable is None else "no stable equilibrium"
    if not species_of(model):
        return f"{len(stable)} stable equilibria" if len(stable) > 1 else "one stable equilibrium"
    counted = ((in_words(model, present), count) for present, count in Counter(stable).items())
    return "; or ".join(words + f" ({count} states)" * (count > 1) for words, count in counted)


def _seasonal_words(model: Model, stable: Sequence[Community]) -> str:
    def words(present: Community, count: int) -> str:
        if not has_consumers(model, present):
            return "nobody persists"
        who = f": {in_words(model, present)}" * (
            len(species_of(model)) > 1 + has_one_consumer(model)
        )
        return f"the same every year{who}" + f" ({count} states)" * (count > 1)

    found = dict.fromkeys(words(*each) for each in Counter(stable).items())
    return "; or ".join(found) or "cycles of several years and beyond"


def has_consumers(model: Model, community: Community) -> bool:
    """Whether it has a structured population, or any species if the model has no such."""
    populations = {each.name for each in model.system.populations}
    return bool(community & populations if populations else community or not species_of(model))


def has_one_consumer(model: Model) -> bool:
    """Whether its results are those of one consumer on one resource, with Regions I to III."""
    return next(iter(model.outputs.values())).kind == "resource"
