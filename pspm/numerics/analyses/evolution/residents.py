"""The resident at any values of its traits: which equilibrium that is, and what it leaves."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from pspm.models import AccuracyError, Model, ModelError, NotCoveredError
from pspm.numerics.analyses.alternatives import (
    Alternative,
    Name,
    alternatives,
    distance,
    named_among,
)
from pspm.numerics.analyses.axis import is_allowed
from pspm.numerics.analyses.individual.course import checked_population, refuse_community_arguments
from pspm.numerics.analyses.stability import checked_equilibrium
from pspm.numerics.core import Capability, Equilibrium
from pspm.numerics.core.communities import Community, CommunityEquilibrium, has_one_consumer
from pspm.numerics.core.equilibria import LocalStability, NeutralError, Spectrum
from pspm.numerics.core.renewal import Environment
from pspm.numerics.engines import engine_for

#: Why there is no resident: it cannot persist, the model refuses the values, or a solver fails.
Lack = Literal["extinct", "impossible", "undecided"]
Values = Mapping[str, float]
_PREFERRED = {LocalStability.STABLE: 0, LocalStability.UNSTABLE: 2}


class Resident(NamedTuple):
    """A population at equilibrium. `alternatives` counts the others that it could be at."""

    equilibrium: Equilibrium
    environment: Environment
    birth_rate: float
    stability: LocalStability
    alternatives: int
    invaders: Community = frozenset()

    @property
    def model(self) -> Model:
        return self.equilibrium.model


def traits_of(model: Model, population: int) -> list[str]:
    """The parameters of a population's life that can change in small steps."""
    own = engine_for(model).renewal(population).traits
    return [name for name in own if not model.parameters[name].integer]


def refuse_without_equilibria(model: Model) -> None:
    engine = engine_for(model)
    if not (engine.can(Capability.EQUILIBRIA) or engine.can(Capability.COMMUNITIES)):
        raise NotCoveredError(
            f"fitness is computed at an equilibrium, and there is none with "
            f"{model.beyond_linear_analysis}"
        )


def _owner(model: Model, traits: Sequence[str], population: str | None) -> int:
    """The index of the population that evolves: as given, or else the first with these traits."""
    if has_one_consumer(model):
        refuse_community_arguments(population=population)
        offered = [0]
    else:
        first = checked_population(model, population)
        offered = [first] if population else list(range(len(model.system.populations)))
    known = {k: traits_of(model, k) for k in offered}
    index = max(offered, key=lambda k: len({*traits} & {*known[k]}))
    for name in traits:
        if model.parameters[name].integer:
            raise ModelError("is a whole number, so it cannot evolve in small steps", name)
        if name not in known[index]:
            who = "consumers" if has_one_consumer(model) else model.system.populations[index].name
            those = f"those are {', '.join(known[index])}" if known[index] else "it has none"
            reason = f"is no parameter of the growth, survival or fecundity of {who}; {those}"
            raise ModelError(reason, name)
    return index


class Residents:
    """Of several equilibria, it takes one that nobody can invade, and a stable one if it can.

    With `at` it takes the one with the same species and rank as that, wherever there is one.
    """

    def __init__(
        self, model: Model, traits: Sequence[str], population: str | None, at: Equilibrium | None
    ) -> None:
        self.model, self._engine = model, engine_for(model)
        self.traits = tuple(model.parameter(name).name for name in traits)
        refuse_without_equilibria(model)
        self.index = _owner(model, self.traits, population)
        self.renewal = self._engine.renewal(self.index)
        is_one = has_one_consumer(model)
        self.population = "consumers" if is_one else model.system.populations[self.index].name
        self._births = "birth_rate" if is_one else f"{self.population}.birth_rate"
        self._solver = None if self._engine.is_for_communities else self._engine.equilibria()
        self.name: Name | None = None
        self._hint: complex | None = None  # the last unstable root
        if at := checked_equilibrium(model, at):
            if self.population not in at.present:
                raise ModelError(f"has no {self.population}, and so no resident", "at")
            self.name = self._nearest(self._listed({}), at).name

    def notes(self) -> list[str]:
        """On traits that the resident shares with another population."""
        others = [] if has_one_consumer(self.model) else self.model.system.populations
        return [
            f"{name} is also in the rates of {each.name}, whose value follows the resident's."
            for k, each in enumerate(others)
            for name in self.traits
            if k != self.index and name in self.model.parameters_in(*each.rates)
        ]

    def at(
        self, values: Values, near: Resident | None = None, is_judged: bool = True
    ) -> Resident | Lack:
        """With `near`, the equilibrium that a slow change of the traits leads to from there.

        That may be left with its stability undecided, which saves time, unless `is_judged`.
        """
        if not is_allowed(self.model, values):
            return "impossible"
        try:
            if near and (followed := self._followed(values, near, is_judged)):
                return followed
            listed = self._listed(values, is_judged or not near)
        except ModelError as error:
            is_open = isinstance(error, AccuracyError | NotCoveredError)
            return "undecided" if is_open else "impossible"
        lasting = [each for each in listed if not each.invaders]
        if near and (open_ := [x for x in listed if x.invaders <= near.invaders]):
            chosen = self._nearest(open_, near.equilibrium)
        elif named := named_among(listed, self.name):
            chosen = named
        elif lasting:
            chosen = min(lasting, key=lambda each: _PREFERRED.get(each.stability, 1))
        else:
            return "extinct"
        others = sum(each is not chosen for each in lasting)
        return self._resident(chosen.equilibrium, chosen.stability, others, chosen.invaders)

    def required(self, values: Values) -> Resident:
        """Raises if there is none."""
        there = self.model.replace(**values)
        if isinstance(found := self.at(values), Resident):
            return found
        self._listed(values)  # which raises the reason, if it has one
        shown = ", ".join(f"{name} = {there[name]:g}" for name in self.traits)
        raise NotCoveredError(f"no equilibrium was found at which a resident with {shown} persists")

    def generation(self, resident: Resident) -> float:
        """The mean age of mothers."""
        renewal = engine_for(resident.model).renewal(self.index)
        return renewal.sums(resident.environment, 0.0).generation

    def _resident(
        self, steady: Equilibrium, stability: LocalStability, others: int, invaders: Community
    ) -> Resident:
        environment = self.renewal.environment_at(steady)
        return Resident(steady, environment, steady[self._births], stability, others, invaders)

    def _nearest(self, listed: Sequence[Alternative], steady: Equilibrium) -> Alternative:
        amounts = {name: steady[name] for name in self.model.outputs.wholes}
        return min(listed, key=lambda each: distance(self.model, each.equilibrium, amounts))

    def _followed(self, values: Values, near: Resident, is_judged: bool) -> Resident | None:
        """Newton's method is far quicker than a community's search."""
        if not isinstance(near.equilibrium, CommunityEquilibrium):
            return None
        solver = engine_for(self.model.unchecked(values)).communities()
        state = solver.refine(near.equilibrium.environment)
        if state is None or not state.invaders <= near.invaders:
            return None
        stability = self._judged(state.spectrum, is_judged)
        return self._resident(state.equilibrium, stability, near.alternatives, state.invaders)

    def _listed(self, values: Values, is_judged: bool = True) -> list[Alternative]:
        """The equilibria with this population, the default first and then the fullest."""
        if self._solver is None:
            found = alternatives(self.model.unchecked(values))
            listed = [each for each in found.listed if self.population in each.name.present]
            if not listed and found.is_in_doubt:
                raise AccuracyError("an equilibrium could not be resolved")
            return sorted(listed, key=lambda each: each is not found.default)
        states, present = self._solver.interior(values), frozenset([self.population])
        return [
            Alternative(Name(present, k), len(states), state.equilibrium, kind, frozenset())
            for k, state in enumerate(states, 1)
            for kind in [self._judged(state.spectrum, is_judged)]
        ]

    def _judged(self, spectrum: Spectrum, is_wanted: bool) -> LocalStability:
        if not is_wanted:
            return LocalStability.UNDECIDED
        try:
            root = spectrum.unstable_root(self._hint)
        except AccuracyError as error:
            is_neutral = isinstance(error, NeutralError)
            return LocalStability.NEUTRAL if is_neutral else LocalStability.UNDECIDED
        self._hint = root or self._hint
        return LocalStability.STABLE if root is None else LocalStability.UNSTABLE
