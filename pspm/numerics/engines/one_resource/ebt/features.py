"""The knots of one model at one step, and a clause on any jump or peak that they do not resolve."""

import math
from functools import lru_cache
from itertools import starmap

import numpy as np

from pspm.models import SizeModel
from pspm.models.tree import AGE, SIZE, TIME, Node
from pspm.numerics.core import Floats
from pspm.numerics.engines.knots import KNOTS, NO_KNOTS, Cells, Fixed, could_be_sharp, find_knots
from pspm.numerics.engines.knots import first_jump, first_moving_jump
from .formulas import stepped_formulas
from .scales import Scales


def life_knots(model: SizeModel, scales: Scales, step: float) -> tuple[Floats, Floats, str]:
    """The knots in size and in age, and a clause on any jump or peak that they do not resolve."""
    if step <= KNOTS.longest * scales.step and _is_smooth(model, scales):
        return NO_KNOTS.places, NO_KNOTS.places, ""
    return _life_knots(model, scales, step, step / scales.step)


@lru_cache(maxsize=256)
def _is_smooth(model: SizeModel, scales: Scales) -> bool:
    """Whether there are no knots at the longest step, which implies none at any shorter one."""
    sizes, ages, unresolved = _life_knots(
        model, scales, KNOTS.longest * scales.step, KNOTS.shortest
    )
    return not (len(sizes) or len(ages) or unresolved)


def _life_knots(
    model: SizeModel, scales: Scales, step: float, coarseness: float
) -> tuple[Floats, Floats, str]:
    formulas, (fixed, lives) = stepped_formulas(model.rates), _along_life(model, scales, step)
    found, unresolved = {SIZE: NO_KNOTS, AGE: NO_KNOTS}, ""
    for variable, cells in lives.items():
        found[variable] = find_knots(formulas, variable, cells, fixed, coarseness)
        unresolved = unresolved or _too_abrupt(variable, found[variable].unresolved)
    # A mean over the cohort is right for any rate but the one that moves the cohort.
    growth = tuple(stage.growth for stage in model.rates.stages)
    if len(found[SIZE].places) and (size := first_jump(growth, SIZE, lives[SIZE], fixed)):
        unresolved = f"growth jumps near size {size:.2g} without a stage that begins there"
    return found[SIZE].places, found[AGE].places, unresolved


@lru_cache(maxsize=256)
def moving_edge(model: SizeModel, scales: Scales) -> str:
    """A clause on any jump or peak whose size or age depends on another variable."""
    formulas = stepped_formulas(model.rates)
    fixed, lives = _along_life(model, scales, scales.step)
    places = ((each, first_moving_jump(formulas, each, lives[each], fixed)) for each in lives)
    return next(filter(None, starmap(_too_abrupt, places)), "")


def _along_life(model: SizeModel, scales: Scales, step: float) -> tuple[Fixed, dict[Node, Cells]]:
    """The usual values, and the cells of size and of age if a rate could be sharp in them."""
    sharp = [each for each in (SIZE, AGE) if could_be_sharp(stepped_formulas(model.rates), each)]
    cells = {variable: _life_cells(model, scales, step, variable) for variable in sharp}
    return _usual(model.environment(scales.resource), scales), cells


def time_features(
    model: SizeModel, scales: Scales, env: Floats, start: float, step: float, steps: int
) -> tuple[Floats, str]:
    """The knots within so many steps from a time, and a clause on anything left unresolved."""
    formulas = stepped_formulas(model.rates)
    if not could_be_sharp(formulas, TIME):
        return NO_KNOTS.places, ""
    count, fixed = math.ceil(steps / KNOTS.steps_in_a_cell), _usual(env, scales)
    edges = start + KNOTS.steps_in_a_cell * step * np.arange(count + 1)
    cells = Cells(edges, np.full(count, 1 / count))
    places, lost = find_knots(formulas, TIME, cells, fixed, step / scales.step)
    return places, _too_abrupt(TIME, lost or first_moving_jump(formulas, TIME, cells, fixed))


def _too_abrupt(variable: Node, place: float | None) -> str:
    if place is None:
        return ""
    where = f"time {place:.4g}" if variable is TIME else f"{variable.op} {place:.2g}"
    return f"a rate has an edge near {where} that moves, or is too sharp to follow"


def _usual(env: Floats, scales: Scales) -> Fixed:
    """The value of each variable while another is varied: that of an animal in midlife."""
    life, age = scales.life, scales.generation / 2
    own = {AGE: age, SIZE: float(np.interp(age, life.age, life.size))}
    return lambda leaf: own[leaf] if leaf in own else float(env[leaf.value])


def _life_cells(model: SizeModel, scales: Scales, step: float, variable: Node) -> Cells:
    """Cells of size or of age along the usual life, and beyond it."""
    life = scales.life
    lived = np.cumsum(life.lived)
    usual = float(life.age[lived.searchsorted((1 - KNOTS.unlived) * lived[-1])])
    count = min(math.ceil(usual / (KNOTS.steps_in_a_cell * step)), KNOTS.most_cells)
    ages = np.linspace(0, usual, count + 1)
    spent = np.exp(-np.interp(ages, life.age, life.hazard))
    if variable is AGE:
        return _cells(ages, spent, min(KNOTS.beyond * float(life.age[-1]), model.max_age))
    start = model.description.start
    sizes = (scales.largest, *model.stage_sizes, *map(model.constant, start.sizes if start else ()))
    return _cells(np.interp(ages, life.age, life.size), spent, KNOTS.beyond * max(sizes) or 1.0)


def _cells(visited: Floats, spent: Floats, highest: float) -> Cells:
    """Cells between the values that a life visits, and wider ones below and up to the highest."""
    low, high = float(visited.min()), float(visited.max()) or highest / KNOTS.beyond
    above = high * KNOTS.widening ** np.arange(math.log(max(highest / high, 1), KNOTS.widening) + 1)
    edges = np.unique(np.concatenate([np.linspace(low / KNOTS.beyond, low, 13), visited, above]))
    edges = edges[np.diff(edges, prepend=-math.inf) > 1e-6 * edges]
    weights = np.histogram(np.minimum(visited, edges[-1]), edges, weights=spent / spent.sum())[0]
    return Cells(edges, weights + KNOTS.unlived / len(weights))
