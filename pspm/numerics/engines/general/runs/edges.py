"""Find where a smooth formula of an individual's state changes faster than a step can follow.

A comparison is an exact jump. Its imitation, such as tanh(1000 * (l - 5)), or a narrow peak, can
fall between the places at which the train takes its rates, at every step alike.
"""

import math
from collections.abc import Sequence

import numpy as np

from pspm.models import tree
from pspm.models.system import System
from pspm.models.tree import SIZE
from pspm.numerics.core import Floats
from pspm.numerics.engines.knots import KNOTS, Cells, could_be_sharp, first_jump
from ..ebt import layout as at
from ..ebt.regimes import regimes_of
from .life_sketch import Leg

_MARGIN = 1e-3  # of a cell; what happens so near a leg's end is part of the jump there


def first_edge(system: System, lives: Sequence[Sequence[Leg]], env: Floats, step: float) -> str:
    """A clause on the first such place along these lives, in this environment; else empty."""
    regimes = regimes_of(system)
    for leg, is_last in ((leg, leg is life[-1]) for life in lives for leg in life):
        regime = regimes.groups[leg.group]
        population, stage = system.populations[regime.population], regime.stage
        rates = (*stage.growth, stage.mortality, stage.fecundity, *stage.weights)
        known = {tree.slot(k): tree.number(env[k]) for k in range(system.slots)}
        known |= {
            tree.state(k): tree.number(x) for k, x in enumerate(leg.flags, regimes.rows.flags)
        }
        for row, name in enumerate(("age", *population.states), at.AGE):
            own = tuple(tree.substitute(each, {tree.state(row): SIZE}) for each in rates)
            if not could_be_sharp(own, SIZE):
                continue
            own = tuple(tree.substitute(each, known) for each in own)
            if place := _in_leg(own, leg, is_last, row, step):
                return f"a rate of {population.name} changes abruptly near {name} = {place:.3g}"
    return ""


def _in_leg(
    rates: tuple[tree.Node, ...], leg: Leg, is_last: bool, row: int, step: float
) -> float | None:
    """The other states are held at their values in the middle of the leg."""
    width, (first, last) = KNOTS.steps_in_a_cell * step, leg.ages[[0, -1]]
    count = min(math.ceil((last - first) / width), KNOTS.most_cells)
    margin = _MARGIN * min(width, last - first)
    # Mortality may rise without bound towards the end of life, where it has nobody left to kill.
    end = min(last - (2 * width if is_last else margin), first + count * width)
    if end <= first + margin:
        return None
    ages = np.linspace(first + margin, end, count + 1)
    course = leg.course(ages)
    spent, course[0] = np.exp(course[0].min() - course[0]), ages
    edges = np.unique(course[row - at.AGE])
    edges = edges[np.diff(edges, prepend=-math.inf) > 1e-6 * np.abs(edges)]
    if len(edges) < 2:
        return None
    weights = np.histogram(course[row - at.AGE].clip(max=edges[-1]), edges, weights=spent)[0]
    cells = Cells(edges, weights / spent.sum() + KNOTS.unlived / len(weights))
    middle = {tree.state(k): tree.number(x) for k, x in enumerate(course[:, count // 2], at.AGE)}
    formulas = tuple(tree.substitute(each, middle) for each in rates)
    return first_jump(formulas, SIZE, cells, lambda _: math.nan)
