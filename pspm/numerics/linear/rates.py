"""The kernels that the linear analysis needs from a size model, and the supply's own root."""

from __future__ import annotations

from functools import lru_cache, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pspm.models import Kernels, SizeModel, compile_kernels, tree
from pspm.models.formula import Comparison
from pspm.models.size_model import SizeDescription, Stage
from pspm.models.tree import AGE, RESOURCE, SIZE, Node, depends, derivative
from pspm.numerics.jit import call, jit
from pspm.numerics.linear.quadrature import Floats

Addresses = NDArray[np.int64]

# Columns of the address table, which has a row for each stage: its four kernels, how many rows the
# last of them writes, two flags, and the kernels that belong to the whole model.
GROWTH_ONLY, RATES, RATES_AND_SLOPES, FEATURES, FEATURE_COUNT, GROWTH_AGES, RATES_AGE = range(7)
LANDMARKS, SUPPLY, HURDLE = range(7, 10)
# Rows that the kernels write; _S is a slope in size, _R in the resource and _A in age.
GROWTH, MORTALITY, FECUNDITY, INGESTION, MASS, MARGIN, GROWTH_S = range(7)
GROWTH_R, MORTALITY_S, MORTALITY_R, FECUNDITY_S, FECUNDITY_R = range(7, 12)
INGESTION_S, INGESTION_R, MARGIN_S, MARGIN_R, MARGIN_A = range(12, 17)
# Rows of the landmarks. The first is positive when the parameters meet all their requirements.
ALLOWED, MAX_AGE, STAGE_SIZES = range(3)

#: The resource is searched between these, in steps of this factor.
LEAST_RESOURCE, GREATEST_RESOURCE, _SEARCH_FACTOR = 1e-30, 1e30, 1.5


class RateTable(NamedTuple):
    """Addresses for compiled code, with the kernels that must outlive them."""

    addresses: Addresses
    kernels: Kernels


def rate_table(model: SizeModel) -> RateTable:
    """Compile the model's rates and their slopes, once for all parameter values."""
    return _compile(model.description, model.supply)


@lru_cache(maxsize=32)
def _compile(description: SizeDescription, supply: Node) -> RateTable:
    stages = description.stages
    groups = [group for stage in stages for group in _stage_groups(stage)]
    landmarks = _landmarks(description)
    shared = (landmarks, (supply, derivative(supply, RESOURCE), landmarks[0]), _hurdle(description))
    kernels = compile_kernels((*groups, *shared))
    table = np.empty((len(stages), HURDLE + 1), dtype=np.int64)
    table[:, :FEATURE_COUNT] = kernels.addresses[: len(groups)].reshape(len(stages), -1)
    table[:, FEATURE_COUNT] = [len(_features(stage)) for stage in stages]
    table[:, GROWTH_AGES] = [depends(stage.growth, AGE) for stage in stages]
    table[:, RATES_AGE] = [any(depends(f, AGE) for f in stage if f) for stage in stages]
    table[:, LANDMARKS:] = kernels.addresses[len(groups) :]
    return RateTable(table, kernels)


def _stage_groups(stage: Stage) -> tuple[tuple[Node, ...], ...]:
    margin = stage.margin or tree.ONE
    vital = (stage.growth, stage.mortality, stage.fecundity, stage.ingestion)
    slopes = [derivative(rate, wrt) for rate in (*vital, margin) for wrt in (SIZE, RESOURCE)]
    rates = (*vital, stage.mass, margin)
    with_slopes = (*rates, *slopes, derivative(margin, AGE))
    return (stage.growth,), (*rates, slopes[0]), with_slopes, _features(stage)


def _features(stage: Stage) -> tuple[Node, ...]:
    """Quantities whose change of sign marks a kink, a step or a peak in a rate.

    A window written with them can be narrower than any spacing of nodes, so panels end there.
    """
    formulas = [formula for formula in stage if formula]
    inner = (node.args[0] for node in tree.walk(*formulas) if node.op in ("exp", "tanh", "pow"))
    found = dict.fromkeys([*tree.kinks(*formulas), *inner])
    return tuple(node for node in found if node.args and depends(node, SIZE, AGE))


def _landmarks(description: SizeDescription) -> tuple[Node, ...]:
    sizes, max_age = description.stage_sizes, description.max_age or tree.number(np.inf)
    gaps = [max_age, Comparison(tree.ZERO, sizes[0], strict=False).margin]
    gaps += [later - earlier for earlier, later in pairwise(sizes)]
    gaps += [each.margin for rule in description.requirements for each in rule.comparisons]
    return reduce(lambda a, b: tree.apply("min", a, b), gaps), max_age, *sizes


def _hurdle(description: SizeDescription) -> tuple[Node]:
    """The least growth at the boundaries that come before any breeding; 1 if there are none."""
    least = tree.ONE
    for stage, size in zip(description.stages, description.stage_sizes[1:], strict=False):
        if stage.fecundity is not tree.ZERO or depends(stage.growth, AGE):
            break
        growth = tree.substitute(stage.growth, {SIZE: size})
        least = growth if least is tree.ONE else tree.apply("min", least, growth)
    return (least,)


@jit
def landmarks(table: Addresses, env: Floats) -> Floats:
    """Whether the parameters are allowed, the maximum age, and where each stage begins."""
    out = np.empty((STAGE_SIZES + len(table), 1))
    call(table[0, LANDMARKS], 1, env, env, env, out, 0)
    return out.ravel()


@jit
def supply_at(table: Addresses, env: Floats, resource: float) -> tuple[float, float, bool]:
    """The supply, its slope, and whether the parameters are allowed."""
    out = np.empty((3, 1))
    env[0] = resource
    call(table[0, SUPPLY], 1, env, env, env, out, 0)
    return out[0, 0], out[1, 0], out[2, 0] > 0


@jit
def highest_resource(table: Addresses, env: Floats) -> float:
    """The highest level up to which the resource grows: 0 if it never does, or infinity."""
    out = np.empty((3, 1))
    low, high = GREATEST_RESOURCE, np.inf
    while True:
        env[0] = low
        call(table[0, SUPPLY], 1, env, env, env, out, 0)
        if out[0, 0] > 0:
            break
        if low < LEAST_RESOURCE:
            return 0.0
        low, high = low / _SEARCH_FACTOR, low
    while low < (low + high) / 2 < high:
        env[0] = (low + high) / 2
        call(table[0, SUPPLY], 1, env, env, env, out, 0)
        if out[0, 0] > 0:
            low = env[0]
        else:
            high = env[0]
    return high


@jit
def stalling_resource(table: Addresses, env: Floats, highest: float) -> float:
    """The level below `highest` at which growth stops just short of breeding, or else 0."""
    out = np.empty((1, 1))
    low, high = 0.0, highest
    env[0] = LEAST_RESOURCE
    while low < env[0] < high:
        call(table[0, HURDLE], 1, env, env, env, out, 0)
        if out[0, 0] > 0:
            high = env[0]
        else:
            low = env[0]
        env[0] = low and np.sqrt(low * high) if high > 2 * low else (low + high) / 2
    return low
