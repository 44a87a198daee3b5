"""A model's formulas, compiled in the groups that a step evaluates together."""

from functools import lru_cache

import numpy as np

from pspm.models import Kernels, compile_kernels, tree
from pspm.models.size_model import Rates, Stage
from pspm.numerics.core.arrays import Integers
from . import layout as at


def _groups(stage: Stage, rates: Rates) -> dict[int, tuple[tree.Node, ...]]:
    fecundity = stage.fecundity
    groups: dict[int, tuple[tree.Node, ...]] = {}
    if stage.margin is not None:
        groups[at.MARGIN] = (stage.margin,)
        # A cohort that is starving in part is evaluated where its formulas need not make sense.
        fecundity = tree.apply("pick", stage.margin, fecundity, tree.apply("max", fecundity, 0))
    if rates.weight is not None:
        groups[at.WEIGHT] = (rates.weight,)
    return groups | {
        at.TREND: (stage.growth, stage.mortality),
        at.FEEDING: (stage.ingestion, tree.derivative(stage.ingestion, tree.RESOURCE)),
        at.RATES: (stage.growth, stage.mortality, fecundity, stage.mass),
        at.SUPPLY: (rates.supply, tree.derivative(rates.supply, tree.RESOURCE)),
    }


@lru_cache(maxsize=32)
def compile_formulas(rates: Rates) -> tuple[Integers, Kernels]:
    """The table of kernel addresses, and the object that keeps them valid."""
    stages = [_groups(stage, rates) for stage in rates.stages]
    kernels = compile_kernels(tuple(group for stage in stages for group in stage.values()))
    table = np.zeros((len(stages), at.SUPPLY + 1), np.int64)
    addresses = iter(kernels.addresses)
    for row, stage in zip(table, stages, strict=True):
        for column in stage:
            row[column] = next(addresses)
    return table, kernels


def all_nodes(rates: Rates) -> tuple[tree.Node, ...]:
    """Every node of every formula."""
    formulas = [rates.supply, rates.weight, *(rate for stage in rates.stages for rate in stage)]
    return tree.walk(*(formula for formula in formulas if formula is not None))


@lru_cache(maxsize=32)
def stepped_formulas(rates: Rates) -> tuple[tree.Node, ...]:
    """The formulas that a step takes at its middle; a margin of survival is followed through it."""
    formulas = (rate for stage in rates.stages for rate in stage._replace(margin=None))
    return tuple(dict.fromkeys(filter(None, (rates.supply, rates.weight, *formulas))))
