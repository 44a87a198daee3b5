"""The kernels for year classes. Each serves all groups, and picks a class's own by its row."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pspm.models import tree
from pspm.models.kernels import Kernels, compile_kernels
from pspm.models.system import System
from pspm.models.tree import ONE, ZERO, Node, apply, slot, state
from pspm.numerics.core.arrays import Integers
from ..ebt.formulas import total_levels
from ..ebt.layout import AGE, NUMBER, OLD_AGE, STATE
from ..ebt.regimes import Regime, regimes_of


class Formulas(NamedTuple):
    """The parts of `Rules` that no parameter changes, and the sizes that they need."""

    compiled: Kernels
    kernels: Integers
    sums: Integers
    targets: Integers
    groups: Integers
    effects: Integers
    populations: Integers
    states: int
    outputs: int


@lru_cache(maxsize=16)
def formulas_of(system: System) -> Formulas:
    """Compile a system's kernels."""
    rows, regimes = regimes_of(system)
    first, states = system.variable_slots.start, rows.axes - (STATE - AGE) - 1
    shared = range(first, system.total_slots.stop)
    leaves = {slot(k): state(rows.width + 1 + k - first) for k in shared}

    def of_group(choose: Callable[[Regime], Sequence[Node]], rest: Sequence[Node]) -> list[Node]:
        """Each group's list of formulas as one list. `rest` fills up a short one."""
        found = list(rest)
        for g, regime in enumerate(regimes):
            own = [*choose(regime), *rest[len(choose(regime)) :]]
            beyond = state(rows.width) - (g - 0.5)
            pairs = zip(own, found, strict=True)
            found = [apply("pick", beyond, a, b) for a, b in pairs] if g else own
        return found

    number, still = apply("exp", state(NUMBER)), [ZERO] * (1 + states)
    conditions = max((len(each.conditions) for each in regimes), default=0)
    weights = of_group(lambda x: x.stage.weights, [ZERO] * len(system.totals))
    levels = total_levels(system, regimes)
    listed = [
        [each.rate for each in system.variables],
        of_group(lambda x: (-x.stage.mortality, *x.stage.growth), still),
        of_group(lambda x: [each.margin for each in x.conditions], [-ONE] * conditions),
        of_group(lambda x: (x.stage.fecundity, *x.stage.after_pulse), still),
        [number, number * of_group(lambda x: [x.stage.mass], [ZERO])[0]],
        *([number * weights[k - system.total_slots.start] for k in each] for each in levels),
    ]
    outputs = tuple(tuple(tree.substitute(each, leaves) for each in own) for own in listed)
    compiled, ends = compile_kernels(outputs), np.cumsum([0, *map(len, levels)])
    fixed = len(listed) - len(levels)
    effects = np.zeros((len(regimes), conditions), np.int64)
    for g, regime in enumerate(regimes):
        effects[g, : len(regime.conditions)] = [each.effect for each in regime.conditions]
    populations = [
        (regimes_of(system).of(p)[0], each.birth_rate - first)
        for p, each in enumerate(system.tallies)
    ]
    return Formulas(
        compiled,
        kernels=compiled.addresses[:fixed],
        sums=np.column_stack([compiled.addresses[fixed:], ends[:-1], ends[1:]]).astype(np.int64),
        targets=np.array([k - first for each in levels for k in each], np.int64),
        groups=np.array([_described(system, each) for each in regimes], np.int64).reshape(-1, 5),
        effects=effects,
        populations=np.array(populations, np.int64).reshape(-1, 2),
        states=states,
        outputs=max(map(len, outputs)),
    )


def _described(system: System, regime: Regime) -> tuple[int, ...]:
    """A row of `Rules.groups`."""
    tallies, first = system.tallies[regime.population], system.variable_slots.start
    slots = (each[regime.place] - first for each in (tallies.numbers, tallies.biomasses))
    margins = (each.margin for each in regime.conditions)
    reads_age = state(AGE) in tree.walk(*regime.stage.rates, regime.stage.mass, *margins)
    merges = all(each.effect != OLD_AGE for each in regime.conditions)
    return regime.population, *slots, merges, reads_age
