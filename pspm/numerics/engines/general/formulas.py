"""A system's formulas and their derivatives, as kernels for equilibria and their linearisation.

A *margin* is a formula in an individual's states and age whose change of sign ends a panel. At a
hard one the rates jump: a stage begins, the individual dies, or a comparison turns. At a soft one
they bend, or may change steeply. Kernels read the side of each margin from a *flag*, so that rates
stay smooth on a trial panel that overshoots.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pspm.models import Kernels, compile_kernels, tree
from pspm.models.system import LifeStage, Population, System
from pspm.models.tree import AGE, ZERO, Node, derivative, is_individual, slot, state
from pspm.numerics.core.arrays import Integers

#: The columns of `Plan.shapes`.
STATES, FELT, GIVEN, HARD, MARGINS, STAGES = range(6)
#: The kernels of a stage. GROWTH gives g, then g_s, then the margins. TABLE gives a row for each
#: g, for −μ, fecundity, each total and mass, with the value and its derivatives by the states and
#: the felt environment; and then the same for each hard margin, with h_age in place of the value.
GROWTH, TABLE = range(2)
#: The first margins. The comparisons follow, and then the soft ones.
NEXT_STAGE, DEATH, OLD_AGE, FIRST_COMPARISON = range(4)
_NEVER = tree.number(-1)


class Plan(NamedTuple):
    """What compiled code knows of a system. The environment E is the variables, then the totals."""

    shapes: Integers  #: [population, what is counted]
    felt: Integers  #: [population, k]: the entries of E that its individuals feel
    given: Integers  #: [population, k]: the entries of E to which they add
    kernels: Integers  #: [population, stage, GROWTH or TABLE]
    births: Integers  #: for each population, the kernel of the states at birth
    rates: int  #: the kernel of each variable's rate, followed by its derivatives by E
    variables: int
    first: int  #: the slot at which E begins
    flags: int  #: the slot of the first flag


class Compiled(NamedTuple):
    """A plan, the code that it points to, and the length of the array that its kernels read."""

    plan: Plan
    code: Kernels
    slots: int


class _Life:
    """The formulas of one population."""

    def __init__(self, system: System, population: Population) -> None:
        self.population, self.flags = population, system.slots
        first, stages = system.variable_slots.start, population.stages
        self.totals = [
            t for t in range(len(system.totals)) if any(s.weights[t] is not ZERO for s in stages)
        ]
        self.given = [len(system.variables) + t for t in self.totals]
        every = [node for k in range(len(stages)) for node in (*self.rates(k), *self.ends(k))]
        used = set(tree.walk(*every))
        self.felt = [k for k in range(system.total_slots.stop - first) if slot(first + k) in used]
        self.states = [state(i) for i in range(len(population.states))]
        self.leaves = [*self.states, *(slot(first + k) for k in self.felt)]
        self.comparisons = [node for node in tree.jumps(*every) if is_individual(node)]
        self.soft = list(dict.fromkeys(m for k in range(len(stages)) for m in self.bends(k)))
        self.hard = FIRST_COMPARISON + len(self.comparisons)
        self.sides = {
            node: slot(self.flags + k)
            for k, node in enumerate(self.comparisons, start=FIRST_COMPARISON)
        }

    def rates(self, k: int) -> tuple[Node, ...]:
        stage: LifeStage = self.population.stages[k]
        weights = (stage.weights[t] for t in self.totals)
        return (*stage.growth, -stage.mortality, stage.fecundity, *weights, stage.mass)

    def ends(self, k: int) -> tuple[Node, ...]:
        """The margins that end a stage."""
        stages, oldest = self.population.stages, self.population.max_age
        begins = stages[k + 1].begins if k + 1 < len(stages) else None
        survives = stages[k].survives
        return (
            begins or _NEVER,
            -survives if survives else _NEVER,
            AGE - oldest if oldest else _NEVER,
        )

    def bends(self, k: int) -> list[Node]:
        """Where a min, max or abs turns, and the zeros at which a narrow band could be centred."""
        found = [_turn(node) for node in tree.walk(*self.rates(k), *self.ends(k))]
        compared = {node.args[0] for node in tree.jumps(*self.rates(k))}
        signed = ("add", "sub", "log", "sin", "cos")
        found += [n for n in tree.walk(*self.rates(k)) if n.op in signed and n not in compared]
        return [node for node in found if node and is_individual(node)]

    def flagged(self, formulas: Iterable[Node], soft: Mapping[Node, Node]) -> tuple[Node, ...]:
        """With comparisons, and the side of a bend that a derivative takes, read from the flags."""
        roots = tuple(formulas)
        new: dict[Node, Node] = dict(self.sides)
        for node in tree.walk(*roots):
            if node not in new:
                args = [new[arg] for arg in node.args]
                if node.op == "pick":
                    args[0] = soft.get(node.args[0], args[0])
                new[node] = tree.apply(node.op, *args) if args else node
        return tuple(new[root] for root in roots)

    def kernels(self, k: int) -> tuple[tuple[Node, ...], tuple[Node, ...]]:
        """GROWTH and TABLE. A margin that the stage does not use is 0, which never turns a flag."""
        rates, bends = self.rates(k), set(self.bends(k))
        used = set(tree.walk(*rates, *self.ends(k)))
        hard = [*self.ends(k), *(c.args[0] if c in used else ZERO for c in self.comparisons)]
        soft = {
            margin: slot(self.flags + index) - 0.5
            for index, margin in enumerate(self.soft, start=self.hard)
            if margin in bends
        }
        growth = list(rates[: len(self.states)])
        growth += [derivative(g, s) for g in rates[: len(self.states)] for s in self.states]
        growth += [*hard, *(margin if margin in bends else ZERO for margin in self.soft)]
        table = []
        for first, formula in [*((r, r) for r in rates), *((derivative(h, AGE), h) for h in hard)]:
            table += [first, *(derivative(formula, leaf) for leaf in self.leaves)]
        return self.flagged(growth, soft), self.flagged(table, soft)

    @property
    def shape(self) -> tuple[int, ...]:
        counts = len(self.states), len(self.felt), len(self.given)
        return (*counts, self.hard, self.hard + len(self.soft), len(self.population.stages))


def _turn(node: Node) -> Node | None:
    """The condition on which `derivative` picks the side of a bend."""
    if node.op in ("min", "max"):
        low, high = node.args if node.op == "min" else node.args[::-1]
        return high - low
    return node.args[0] if node.op == "abs" else None


def _padded(rows: Sequence[Sequence[int]]) -> Integers:
    table = np.zeros((len(rows), max(map(len, rows), default=0)), dtype=np.int64)
    for row, values in zip(table, rows, strict=True):
        row[: len(values)] = values
    return table


@lru_cache(maxsize=32)
def compiled(system: System) -> Compiled:
    """The kernels of a system."""
    lives = [_Life(system, population) for population in system.populations]
    environment = [slot(k) for k in (*system.variable_slots, *system.total_slots)]
    groups = [
        tuple(
            node
            for each in system.variables
            for node in (each.rate, *(derivative(each.rate, leaf) for leaf in environment))
        ),
        *(each.birth for each in system.populations),
    ]
    most = max((len(each.stages) for each in system.populations), default=0)
    places = np.zeros((len(lives), most, 2), dtype=np.int64)
    for p, life in enumerate(lives):
        for k in range(len(life.population.stages)):
            places[p, k] = len(groups), len(groups) + 1
            groups += life.kernels(k)
    code = compile_kernels(tuple(groups))
    plan = Plan(
        shapes=_padded([life.shape for life in lives]),
        felt=_padded([life.felt for life in lives]),
        given=_padded([life.given for life in lives]),
        kernels=code.addresses[places],
        births=code.addresses[1 : 1 + len(lives)].copy(),
        rates=int(code.addresses[0]),
        variables=len(system.variables),
        first=system.variable_slots.start,
        flags=system.slots,
    )
    return Compiled(plan, code, system.slots + max((x.shape[MARGINS] for x in lives), default=0))
