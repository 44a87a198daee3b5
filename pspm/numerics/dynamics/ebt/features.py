"""The knots of one model at one step, and what is said of any feature that they do not resolve."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pspm.models import SizeModel
from pspm.models.tree import AGE, SIZE, TIME, Node
from pspm.numerics.dynamics.ebt.formulas import stepped_formulas
from pspm.numerics.dynamics.ebt.knots import (
    NO_KNOTS,
    Cells,
    could_be_sharp,
    find_knots,
    first_jump,
)
from pspm.numerics.dynamics.ebt.layout import Floats
from pspm.numerics.dynamics.ebt.scales import Scales

_STEPS_IN_A_CELL = 2
#: Cells along a life; a longer one gets longer cells.
_MOST_CELLS = 2000
#: Beyond the usual life, cells widen by this factor each, to so many times its size or age.
_WIDENING, _BEYOND = 1.1, 4.0
#: The weight of all cells alike, beside that of the time lived in each.
_UNLIVED = 1e-3


class LifeFeatures(NamedTuple):
    """Knots in size and in age, and a clause on anything that they leave unresolved."""

    sizes: Floats
    ages: Floats
    unresolved: str = ""


def life_features(model: SizeModel, scales: Scales, step: float) -> LifeFeatures:
    """Look along the usual life, and beyond it, for jumps and narrow peaks in the rates."""
    formulas, sizes, ages = stepped_formulas(model.rates), NO_KNOTS, NO_KNOTS
    if not (could_be_sharp(formulas, SIZE) or could_be_sharp(formulas, AGE)):
        return LifeFeatures(sizes.places, ages.places)
    by_size, by_age = _life_cells(model, scales, step)
    fixed = _usual(model.environment(scales.resource), scales)
    sizes = find_knots(formulas, SIZE, by_size, fixed, step / scales.step)
    ages = find_knots(formulas, AGE, by_age, fixed, step / scales.step)
    growth = tuple(stage.growth for stage in model.rates.stages)
    unresolved = ""
    # A mean over the cohort is right for any rate but the one that moves the cohort.
    if len(sizes.places) and (size := first_jump(growth, SIZE, by_size, fixed)) is not None:
        unresolved = f"growth jumps near size {size:.2g} without a stage that begins there"
    for name, found in (("size", sizes), ("age", ages)):
        if found.unresolved is not None:
            unresolved = _too_abrupt(f"{name} {found.unresolved:.2g}")
    return LifeFeatures(sizes.places, ages.places, unresolved)


def time_features(
    model: SizeModel, scales: Scales, env: Floats, start: float, step: float, steps: int
) -> tuple[Floats, str]:
    """The knots within so many steps from a time, and a clause on anything left unresolved."""
    formulas, found = stepped_formulas(model.rates), NO_KNOTS
    if could_be_sharp(formulas, TIME):
        count = math.ceil(steps / _STEPS_IN_A_CELL)
        edges = start + _STEPS_IN_A_CELL * step * np.arange(count + 1)
        cells = Cells(edges, np.full(count, 1 / count))
        found = find_knots(formulas, TIME, cells, _usual(env, scales), step / scales.step)
    is_open = found.unresolved is not None
    return found.places, _too_abrupt(f"time {found.unresolved:.4g}") if is_open else ""


def _too_abrupt(where: str) -> str:
    return f"a rate has an edge near {where} that is too sharp to follow, or that moves"


def _usual(env: Floats, scales: Scales) -> Callable[[Node], float]:
    """The value of each variable while another is looked along: that of an animal in midlife."""
    life, age = scales.life, scales.generation / 2
    own = {AGE: age, SIZE: float(np.interp(age, life.age, life.size))}
    return lambda leaf: own[leaf] if leaf in own else float(env[leaf.value])


def _life_cells(model: SizeModel, scales: Scales, step: float) -> tuple[Cells, Cells]:
    """The cells in size and in age."""
    life = scales.life
    lived = np.cumsum(life.lived)
    usual = float(life.age[lived.searchsorted((1 - _UNLIVED) * lived[-1])])
    count = min(math.ceil(usual / (_STEPS_IN_A_CELL * step)), _MOST_CELLS)
    ages = np.linspace(0, usual, count + 1)
    sizes = np.interp(ages, life.age, life.size)
    spent = np.exp(-np.interp(ages, life.age, life.hazard))
    largest = max(scales.largest, *model.stage_sizes, *(model.start.sizes if model.start else ()))
    oldest = min(_BEYOND * float(life.age[-1]), model.max_age)
    return _cells(sizes, spent, _BEYOND * largest or 1.0), _cells(ages, spent, oldest)


def _cells(visited: Floats, spent: Floats, highest: float) -> Cells:
    """Cells between the values that a life visits, and wider ones below and up to the highest."""
    low, high = float(visited.min()), float(visited.max()) or highest / _BEYOND
    above = high * _WIDENING ** np.arange(math.log(max(highest / high, 1), _WIDENING) + 1)
    edges = np.unique(np.concatenate([np.linspace(low / _BEYOND, low, 13), visited, above]))
    edges = edges[np.diff(edges, prepend=-math.inf) > 1e-6 * edges]
    weights = np.histogram(np.minimum(visited, edges[-1]), edges, weights=spent / spent.sum())[0]
    return Cells(edges, weights + _UNLIVED / len(weights))
