"""Each stage's formulas as they read a cohort's column, and the conditions that end them.

Every comparison on states or age becomes a flag. While the flags stay as they are, all rates are
continuous, and they can be evaluated a little beyond the place where one jumps.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pspm.models import tree
from pspm.models.system import LifeStage, Population, System
from pspm.models.tree import ONE, Node
from pspm.numerics.core.arrays import Floats
from . import layout as at
from .layout import Rows

#: Makes a margin positive at equality, without undoing the 1e-300 that makes `<=` hold there.
_TIE = 5e-301


class Condition(NamedTuple):
    """Something that happens to an individual once `margin` is positive."""

    margin: Node
    effect: int


class Regime(NamedTuple):
    """One group. `gaps` has, for each flag, what is 0 or more where it should be set."""

    population: int
    place: int  #: of its stage, in the population
    stage: LifeStage
    gaps: tuple[Node, ...]
    conditions: tuple[Condition, ...]


class Regimes(NamedTuple):
    """All groups, by population and then by stage."""

    rows: Rows
    groups: tuple[Regime, ...]

    def of(self, population: int) -> list[int]:
        """The groups of one population."""
        return [g for g, each in enumerate(self.groups) if each.population == population]


def setting(system: System, which: int) -> Node:
    """One of the settings that follow the system's slots."""
    return tree.slot(3 * system.slots + which)


@lru_cache(maxsize=64)
def regimes_of(system: System) -> Regimes:
    """The groups of a system, and the rows that their cohorts need."""
    axes = at.STATE - at.CLOCK + max((len(each.states) for each in system.populations), default=0)
    flags = at.CLOCK + 2 * axes
    groups = [
        group
        for index, population in enumerate(system.populations)
        for group in _regimes(system, index, population, flags)
    ]
    width = flags + max((len(each.gaps) for each in groups), default=0)
    ends = width + at.REPORT_ROWS
    present = ends + 2 * axes
    rows = Rows(axes, flags, width, width, ends - at.CLOCK, present, present + 2 * axes)
    return Regimes(rows, tuple(groups))


def _regimes(system: System, index: int, population: Population, flags: int) -> Iterator[Regime]:
    stages = [_with_smooth_margins(stage) for stage in population.stages]
    formulas = (formula for stage in stages for formula in (*stage.rates, stage.mass))
    jumps = [each for each in tree.jumps(*formulas) if tree.is_individual(each)]
    leaves = {tree.state(k): tree.state(at.STATE + k) for k in range(len(population.states))}
    leaves[tree.AGE] = tree.state(at.AGE)
    leaves |= {each: tree.state(flags + k) for k, each in enumerate(jumps)}
    placed = [stage.mapped(lambda formula: tree.substitute(formula, leaves)) for stage in stages]
    gaps = tuple(tree.substitute(each.args[0], leaves) for each in jumps)
    shared = [
        Condition((1 - 2 * tree.state(row)) * (gap + _TIE), row)
        for row, gap in enumerate(gaps, flags)
    ]
    if population.max_age:
        lifespan = population.max_age * setting(system, at.LIFESPAN)
        shared.append(Condition(tree.state(at.AGE) - lifespan, at.OLD_AGE))
    for k, stage in enumerate(placed):
        own = []
        if k + 1 < len(placed) and (begins := placed[k + 1].begins):
            own.append(Condition(begins, at.NEXT_STAGE))
        if stage.survives:
            is_lethal = setting(system, at.LETHAL) - 0.5
            own.append(
                Condition(tree.apply("pick", is_lethal, _TIE - stage.survives, -1), at.STARVATION)
            )
        yield Regime(index, k, stage, gaps, (*own, *shared))


def _with_smooth_margins(stage: LifeStage) -> LifeStage:
    """With each bend in a condition as a comparison of its own.

    A margin is taken to be straight within a step, which would miss all of `abs(l - 5) < 0.01`.
    """
    stage = stage._replace(begins=stage.begins and _unbent(stage.begins))
    return stage.mapped(
        lambda formula: tree.substitute(
            formula, {each: _unbent(each) for each in tree.jumps(formula)}
        ),
    )


def _unbent(formula: Node) -> Node:
    new: dict[Node, Node] = {}
    for node in tree.walk(formula):
        args = [new[arg] for arg in node.args]
        if node.op == "abs" and tree.is_individual(node):
            new[node] = (2 * tree.apply("step", args[0]) - ONE) * args[0]
        elif node.op in ("min", "max") and tree.is_individual(node):
            first_wins = tree.apply("step", args[0] - args[1]) - 0.5
            new[node] = tree.apply("pick", first_wins, *(args if node.op == "max" else args[::-1]))
        else:
            new[node] = tree.apply(node.op, *args) if args else node
    return new[formula]


def values(formula: Node, env: Floats, sheet: Floats) -> Floats:
    """A formula of a regime, for each column of a sheet."""
    return np.broadcast_to(tree.evaluate(formula, env, states=sheet), sheet.shape[1:])


def set_flags(regime: Regime, rows: Rows, env: Floats, sheet: Floats) -> None:
    """Give each cohort the flags of its centre."""
    for row, gap in enumerate(regime.gaps, rows.flags):
        sheet[row] = values(gap, env, sheet) >= 0


def with_settings(system: System, environment: Floats, entries: int = 0) -> Floats:
    """An array that holds the first slots of a system, and the usual settings."""
    first = 3 * system.slots
    env = np.zeros(max(entries, first + at.SETTINGS))
    env[: len(environment)] = environment
    env[first + at.LIFESPAN] = env[first + at.LETHAL] = env[first + at.GENERATION] = 1.0
    return env


def newborn(system: System, population: int, env: Floats) -> Floats:
    """A sheet with one individual at birth."""
    regimes = regimes_of(system)
    sheet = np.zeros((regimes.rows.width, 1))
    sheet[at.NUMBER] = 1.0
    for row, formula in enumerate(system.populations[population].birth, at.STATE):
        sheet[row] = tree.evaluate(formula, env)
    set_flags(regimes.groups[regimes.of(population)[0]], regimes.rows, env, sheet)
    return sheet
