"""The kernels that the linear analysis needs from a size model, and the supply's own root."""

from functools import lru_cache, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pspm.models import Kernels, SizeModel, compile_kernels, tree
from pspm.models.formula import Comparison
from pspm.models.size_model import SizeDescription, Stage
from pspm.models.tree import AGE, RESOURCE, SIZE, Node, depends, derivative
from pspm.numerics.core.arrays import Floats, Integers
from pspm.numerics.core.jit import call, jit
from pspm.numerics.engines.queries import AT_THRESHOLD

Addresses = Integers

# Columns of the address table, which has a row for each stage: its four kernels, how many rows the
# last of them writes, two flags, the whole model's kernels, and the rows of the last two.
GROWTH_ONLY, RATES, RATES_AND_SLOPES, FEATURES, FEATURE_COUNT, GROWTH_AGES, RATES_AGE = range(7)
LANDMARKS, SUPPLY, LEAST_GROWTH, SUPPLY_SIGNS, RATE_SIGNS, SUPPLY_COUNT, RATE_COUNT = range(7, 14)
# Rows that the kernels write; _S is a slope in size, _R in the resource and _A in age.
GROWTH, MORTALITY, FECUNDITY, INGESTION, MASS, MARGIN, GROWTH_S = range(7)
GROWTH_R, MORTALITY_S, MORTALITY_R, FECUNDITY_S, FECUNDITY_R = range(7, 12)
INGESTION_S, INGESTION_R, MARGIN_S, MARGIN_R, MARGIN_A = range(12, 17)
# Rows of the landmarks. The first is positive when the parameters meet all their requirements.
ALLOWED, MAX_AGE, STAGE_SIZES = range(3)

#: The resource is searched between these.
LEAST_RESOURCE, GREATEST_RESOURCE = 1e-30, 1e30
#: Signs that are watched in that search; they are held as the bits of an integer.
_MOST_SIGNS = 60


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
    slope = derivative(supply, RESOURCE)
    signs = (supply, slope, derivative(slope, RESOURCE), *tree.switches(RESOURCE, supply))
    signs = tuple(dict.fromkeys(signs))[:_MOST_SIGNS]
    formulas = (formula for stage in stages for formula in stage if formula)
    switches = tree.switches(RESOURCE, *formulas)[:_MOST_SIGNS]
    shared = (landmarks, (supply, slope, landmarks[0]), _least_growth(description), signs, switches)
    kernels = compile_kernels((*groups, *shared))
    table = np.empty((len(stages), RATE_COUNT + 1), dtype=np.int64)
    table[:, :FEATURE_COUNT] = kernels.addresses[: len(groups)].reshape(len(stages), -1)
    table[:, FEATURE_COUNT] = [len(_features(stage)) for stage in stages]
    table[:, GROWTH_AGES] = [depends(stage.growth, AGE) for stage in stages]
    table[:, RATES_AGE] = [any(depends(f, AGE) for f in stage if f) for stage in stages]
    table[:, LANDMARKS:SUPPLY_COUNT] = kernels.addresses[len(groups) :]
    table[:, SUPPLY_COUNT:] = len(signs), len(switches)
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


def _least_growth(description: SizeDescription) -> tuple[Node]:
    """The least growth at the ends of the stages before any breeding; 1 if there are none."""
    least = tree.ONE
    for stage, ends in zip(description.stages, pairwise(description.stage_sizes), strict=False):
        if stage.fecundity is not tree.ZERO or depends(stage.growth, AGE):
            break
        for size in ends:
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
def feeds(supply: float, slope: float, resource: float) -> bool:
    """Whether the supply at a level of food leaves consumers more than rounding to eat."""
    return not supply <= AT_THRESHOLD * abs(slope * resource)


@jit(inner=True, forceinline=True, _nrt=False)
def _signs(kernel: int, env: Floats, resource: float, out: Floats) -> int:
    """A bit for each output that is positive, the first output's being the lowest."""
    env[0], signs = resource, 0
    call(kernel, 1, env, env, env, out, 0)
    for row in range(len(out)):
        signs |= (out[row, 0] > 0) << row
    return signs


@jit(inner=True, _nrt=False)
def _next_switch(
    kernel: int, env: Floats, high: float, least: float, out: Floats
) -> tuple[float, float]:
    """The neighbouring floats across which an output next changes sign, as the level is halved.

    They are 0 if none does above `least`.
    """
    signs, low = _signs(kernel, env, high, out), 0.0
    while high > least:
        middle = (low + high) / 2
        if not low < middle < high:
            return low, high
        if _signs(kernel, env, middle, out) == signs:
            high = middle
        else:
            low = middle
    return 0.0, 0.0


@jit
def highest_resource(table: Addresses, env: Floats) -> float:
    """The highest level up to which the resource grows: 0 if it never does, or infinity.

    The search stops at each turn of the supply and at each zero of one of its parts, so that it
    does not step over a narrow band in which the supply is positive.
    """
    kernel, out = table[0, SUPPLY_SIGNS], np.empty((table[0, SUPPLY_COUNT], 1))
    low, high = GREATEST_RESOURCE, np.inf
    while high and not _signs(kernel, env, low, out) & 1:
        low, high = _next_switch(kernel, env, low, LEAST_RESOURCE, out)
    return high


@jit
def switching_resources(table: Addresses, env: Floats, least: float, level: float) -> Floats:
    """The levels between two others at which a part of a rate changes sign, from the top down."""
    out, found = np.empty((table[0, RATE_COUNT], 1)), np.empty(_MOST_SIGNS)
    for count in range(len(found)):
        level, found[count] = _next_switch(table[0, RATE_SIGNS], env, level, least, out)
        if not level:
            return found[:count]
    return found


@jit
def stalling_resource(table: Addresses, env: Floats, highest: float) -> float:
    """The level below `highest` at which growth stops just short of breeding, or else 0."""
    out = np.empty((1, 1))
    low, high = 0.0, highest
    env[0] = LEAST_RESOURCE
    while low < env[0] < high:
        call(table[0, LEAST_GROWTH], 1, env, env, env, out, 0)
        if out[0, 0] > 0:
            high = env[0]
        else:
            low = env[0]
        env[0] = low and np.sqrt(low * high) if high > 2 * low else (low + high) / 2
    return low
