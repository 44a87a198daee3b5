"""The general model of de Roos, Diekmann & Metz (1992), which files of either format describe.

Variables V follow ODEs. A total T is the sum of a weight over all individuals, and the two together
are the environment E. An individual has states s and an age a, and rates that depend on s, a and E:

    ds/da = growth        dF/da = −mortality × F        dV/dt = rate(E)

Formulas read an individual through `tree.state(k)` and `tree.AGE`, and all else from one array.
That holds the time and the parameters as for any model, then the variables and the totals, and then
each population's tallies, which only outputs read.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from pspm.models.tree import FIRST_PARAMETER, ZERO, Node, slot, walk


class Variable(NamedTuple):
    """A quantity that follows an ODE. It is never negative unless `signed`."""

    name: str
    rate: Node
    signed: bool = False


class LifeStage(NamedTuple):
    """The rates in one stage of life, with all that it inherits written out.

    Attributes:
        begins: It is entered from the stage before once this is positive; None for the first.
        growth: The rate of change of each state.
        survives: An individual dies at once where this is not positive.
        weights: What an individual adds to each of the system's totals.
        after_pulse: The value of each state just after a pulse.
    """

    name: str
    begins: Node | None
    growth: tuple[Node, ...]
    mortality: Node
    fecundity: Node
    survives: Node | None
    mass: Node
    weights: tuple[Node, ...]
    after_pulse: tuple[Node, ...]

    @property
    def rates(self) -> tuple[Node, ...]:
        """The formulas that steer the dynamics. Mass is not one."""
        conditions = filter(None, (self.begins, self.survives))
        own = (*self.growth, self.mortality, self.fecundity, *self.weights, *self.after_pulse)
        return (*own, *conditions)

    def mapped(self, change: Callable[[Node], Node]) -> "LifeStage":
        """With each formula changed."""
        return self._replace(
            begins=self.begins and change(self.begins),
            growth=tuple(map(change, self.growth)),
            mortality=change(self.mortality),
            fecundity=change(self.fecundity),
            survives=self.survives and change(self.survives),
            mass=change(self.mass),
            weights=tuple(map(change, self.weights)),
            after_pulse=tuple(map(change, self.after_pulse)),
        )


class Population(NamedTuple):
    """A structured population. `birth`, `max_age` and `pulse_interval` use parameters only."""

    name: str
    states: tuple[str, ...]  #: the first is the size; with none, there is age alone
    birth: tuple[Node, ...]
    stages: tuple[LifeStage, ...]
    max_age: Node | None = None
    pulse_interval: Node | None = None

    @property
    def rates(self) -> tuple[Node, ...]:
        """The formulas that steer the dynamics, over all stages. Mass is not one."""
        return tuple(rate for stage in self.stages for rate in stage.rates)

    @property
    def adult_stage(self) -> int:
        """The first stage that counts as adult; 0 if everyone does."""
        names = [stage.name for stage in self.stages]
        return names.index("adult") if "adult" in names else 0


class Tallies(NamedTuple):
    """The slots that describe one population. Only an equilibrium has a `maturation_age`."""

    birth_rate: int
    maturation_age: int
    numbers: range  #: one for each stage
    biomasses: range


@dataclass(frozen=True, eq=False)
class System:
    """A model's equations.

    Attributes:
        parameters: How many there are.
        totals: Their names, in an order in which each one's weights use only those before it.
        outputs: A formula for each of the model's `outputs.steady`, in that order.
        period: That of any forcing, if the file gives it.
    """

    parameters: int
    variables: tuple[Variable, ...]
    totals: tuple[str, ...]
    populations: tuple[Population, ...]
    outputs: Mapping[str, Node]
    period: Node | None = None

    @property
    def rates(self) -> tuple[Node, ...]:
        """The formulas of all variables and individuals that steer the dynamics."""
        individual = (rate for population in self.populations for rate in population.rates)
        return (*(variable.rate for variable in self.variables), *individual)

    def mapped(self, change: Callable[[Node], Node]) -> "System":
        """With each formula changed that may use more than the parameters."""
        variables = tuple(each._replace(rate=change(each.rate)) for each in self.variables)
        populations = tuple(
            each._replace(stages=tuple(stage.mapped(change) for stage in each.stages))
            for each in self.populations
        )
        outputs = {name: change(formula) for name, formula in self.outputs.items()}
        return replace(self, variables=variables, populations=populations, outputs=outputs)

    def felt_by(self, population: int) -> tuple[str, ...]:
        """The variables and totals on which any formula of a population's individuals depends."""
        own = self.populations[population]
        used = set(walk(*own.rates, *(stage.mass for stage in own.stages)))
        names = enumerate(
            (*(v.name for v in self.variables), *self.totals), self.variable_slots.start
        )
        return tuple(name for k, name in names if slot(k) in used)

    def given_by(self, population: int) -> tuple[str, ...]:
        """The totals to which a population's individuals add."""
        weights = zip(
            *(stage.weights for stage in self.populations[population].stages), strict=True
        )
        named = zip(self.totals, weights, strict=True)
        return tuple(name for name, own in named if any(each is not ZERO for each in own))

    @property
    def variable_slots(self) -> range:
        first = FIRST_PARAMETER + self.parameters
        return range(first, first + len(self.variables))

    @property
    def total_slots(self) -> range:
        first = self.variable_slots.stop
        return range(first, first + len(self.totals))

    @property
    def tallies(self) -> tuple[Tallies, ...]:
        """For each population."""
        found, at = [], self.total_slots.stop
        for population in self.populations:
            count = len(population.stages)
            numbers = range(at + 2, at + 2 + count)
            found.append(Tallies(at, at + 1, numbers, range(numbers.stop, numbers.stop + count)))
            at = numbers.stop + count
        return tuple(found)

    @property
    def slots(self) -> int:
        """The length of the array that formulas read."""
        return self.tallies[-1].biomasses.stop if self.populations else self.total_slots.stop
