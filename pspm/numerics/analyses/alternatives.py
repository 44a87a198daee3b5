"""A community's equilibria side by side, each with a name that holds while parameters move."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from pspm.models import Model
from pspm.numerics.analyses.branch_results import EquilibriumBranch
from pspm.numerics.core import Equilibrium, Progress
from pspm.numerics.core.communities import Community
from pspm.numerics.core.equilibria import LocalStability
from pspm.numerics.engines import engine_for

Amounts = Mapping[str, float] | Equilibrium


class Name(NamedTuple):
    """Who is present, and the place among the equilibria with those species by `bulk`, from 1."""

    present: Community
    rank: int = 1


class Alternative(NamedTuple):
    """One equilibrium. `namesakes` counts those with its species, itself included."""

    name: Name
    namesakes: int
    equilibrium: Equilibrium
    stability: LocalStability
    invaders: Community


class Alternatives(NamedTuple):
    """Every equilibrium that is found, the fullest first, and the default among them."""

    listed: tuple[Alternative, ...]
    default: Alternative | None
    notes: tuple[str, ...]
    is_in_doubt: bool = False  #: whether one showed itself and could not be resolved

    def named(self, name: Name | None) -> Alternative | None:
        """The one with these species that is nearest in rank; None if none has them."""
        return named_among(self.listed, name)

    def successor(self, old: Alternative) -> Alternative | None:
        """Where a community that was at `old` is, once the parameters have slowly come to these.

        It keeps its species while they have an equilibrium that nobody can invade. Otherwise it
        loses as few as it must, or else goes to the default. One that could be invaded before
        lacks those invaders only because they never came, and stays so.
        """

        def is_open(each: Alternative) -> bool:
            return each.name.present <= old.name.present and each.invaders <= old.invaders

        def remoteness(each: Alternative) -> tuple[int, bool, float]:
            is_lost = old.stability is LocalStability.STABLE is not each.stability
            apart = distance(each.equilibrium.model, each.equilibrium, old.equilibrium)
            return -len(each.name.present), is_lost, apart

        return min(filter(is_open, self.listed), key=remoteness, default=self.default)


def bulk(model: Model, amounts: Amounts) -> float:
    """One number by which equilibria with the same species are ordered."""
    levels = ((model.outputs[name].signed, amounts[name]) for name in model.outputs.wholes)
    return sum(
        level if signed else math.log(level) for signed, level in levels if signed or level > 0
    )


def distance(model: Model, one: Amounts, other: Amounts) -> float:
    """The sum of the relative differences between the amounts at two equilibria."""
    pairs = ((one[name], other[name]) for name in model.outputs.wholes)
    return sum(abs(a - b) / (abs(a) + abs(b)) for a, b in pairs if a != b)


def name_on(branch: EquilibriumBranch, value: float, present: Community, amounts: Amounts) -> Name:
    """That of the equilibrium with these amounts, among those that a branch has at a value."""
    model, same = branch.model, [each for each in branch.segments if each.present == present]
    top = max((each.values[-1] for each in same), default=value)
    # Segments share their ends, so the upper one belongs to the next.
    here = [x for x in same if x.values[0] <= value < x.values[-1] or value == top == x.values[-1]]
    if len(here) < 2:
        return Name(present)
    wholes = model.outputs.wholes
    others = [{k: float(np.interp(value, x.values, x.outputs[k])) for k in wholes} for x in here]
    others.sort(key=lambda each: bulk(model, each))
    return Name(present, 1 + int(np.argmin([distance(model, amounts, each) for each in others])))


def alternatives(model: Model, progress: Progress | None = None) -> Alternatives:
    """Their stability is decided, but no roots are listed, which is quicker."""
    solver = engine_for(model).communities()
    states, default = solver.states(progress), solver.default()
    counts, ranks = Counter(each.equilibrium.present for each in states), Counter[Community]()
    found = {}
    for k in sorted(range(len(states)), key=lambda k: bulk(model, states[k].equilibrium)):
        steady, _, invaders = states[k]
        ranks[steady.present] += 1
        name, namesakes = Name(steady.present, ranks[steady.present]), counts[steady.present]
        found[k] = Alternative(name, namesakes, steady, solver.local_stability(k), invaders)
    listed = sorted(found.values(), key=lambda x: (-len(x.name[0]), sorted(x.name[0]), -x.name[1]))
    usual = next((found[k] for k, each in enumerate(states) if each is default), None)
    return Alternatives(tuple(listed), usual, solver.notes(), solver.is_in_doubt)


def named_among(listed: Iterable[Alternative], name: Name | None) -> Alternative | None:
    """See `Alternatives.named`."""
    if name is None:
        return None
    same = (each for each in listed if each.name.present == name.present)
    return min(same, key=lambda each: abs(each.name.rank - name.rank), default=None)
