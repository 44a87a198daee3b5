"""The steady state of a stage model and its Jacobian, compiled.

M's leading eigenvalue is zero exactly where a unit of newborn biomass replaces itself, and along a
chain of stages that lifetime production is a simple product. It rises with the resource in every
stage model, so there is one such level at most, and bisection finds it with no guess.
"""

from __future__ import annotations

import math
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pspm.models import Kernels, compile_kernels, tree
from pspm.models.stages.stage_model import StageDescription
from pspm.numerics.jit import call, jit

Floats = NDArray[np.float64]

# The kernel's output has these rows for each group of stages. The first four are followed by their
# derivatives with respect to the resource.
LOSS, MATURATION, REPRODUCTION, INTAKE, SLOPE = range(5)
HEADS, DURATION, REPEATS, ROWS = range(2 * SLOPE, 2 * SLOPE + 4)
# After the groups come these.
SUPPLY, SUPPLY_SLOPE, ALLOWED = -3, -2, -1

#: The resource levels searched; their product must not overflow.
LEAST_RESOURCE, GREATEST_RESOURCE = 1e-100, 1e100
#: Enough to narrow that span, on a log scale, to neighbouring floats.
_BISECTIONS = 63


class Table(NamedTuple):
    """A kernel, its inputs and its outputs, as `rates[row, 0]`."""

    kernel: int
    env: Floats
    rates: Floats


@lru_cache(maxsize=32)
def kernel_for(description: StageDescription, supply: tree.Node) -> tuple[Kernels, int]:
    """The compiled kernel and its number of rows."""
    rows: list[tree.Node] = []
    for group in description.groups:
        rates = [group.loss, group.maturation, group.reproduction, group.intake]
        rows += [*rates, *(tree.derivative(rate, tree.RESOURCE) for rate in rates)]
        rows += [group.heads, group.duration, group.repeats]
    gaps = [each.margin for rule in description.requirements for each in rule.comparisons]
    allowed = reduce(lambda a, b: tree.apply("min", a, b), gaps, tree.ONE)
    rows += [supply, tree.derivative(supply, tree.RESOURCE), allowed]
    return compile_kernels((tuple(rows),)), len(rows)


@jit
def fill(table: Table, resource: float) -> None:
    """Evaluate every row at this resource level."""
    table.env[0] = resource
    call(table.kernel, 1, table.env, table.env, table.env, table.rates, 0)


@jit
def production(table: Table, resource: float) -> float:
    """The newborn biomass that a unit of newborn biomass leaves over its life: R0."""
    fill(table, resource)
    rates, entering, produced = table.rates, 1.0, 0.0
    for row in range(0, len(rates) + SUPPLY, ROWS):
        for _ in range(round(rates[row + REPEATS, 0])):
            present = entering / rates[row + LOSS, 0]
            produced += present * rates[row + REPRODUCTION, 0]
            entering = present * rates[row + MATURATION, 0]
    return produced


@jit
def threshold(table: Table, of_supply: bool) -> float:
    """The resource level at which the supply stops, or else at which `production` reaches 1.

    It is `LEAST_RESOURCE` or `GREATEST_RESOURCE`, to rounding, if there is none between them.
    """
    low, high = LEAST_RESOURCE, GREATEST_RESOURCE
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        if of_supply:
            fill(table, middle)
            below = table.rates[SUPPLY, 0] > 0
        else:
            below = production(table, middle) < 1
        low, high = (middle, high) if below else (low, middle)
    return high


@jit
def linearise(table: Table) -> tuple[Floats, Floats, NDArray[np.int64]]:
    """At the level last filled: each stage's biomass, the Jacobian, and each stage's first row.

    The Jacobian's last row and column are the resource's.
    """
    rates, count = table.rates, 0
    for row in range(0, len(rates) + SUPPLY, ROWS):
        count += round(rates[row + REPEATS, 0])
    biomass, rows = np.empty(count), np.empty(count, dtype=np.int64)
    stage, entering, eaten = 0, 1.0, 0.0
    for row in range(0, len(rates) + SUPPLY, ROWS):
        for _ in range(round(rates[row + REPEATS, 0])):
            rows[stage], biomass[stage] = row, entering / rates[row + LOSS, 0]
            entering = biomass[stage] * rates[row + MATURATION, 0]
            eaten += biomass[stage] * rates[row + INTAKE, 0]
            stage += 1
    jacobian = np.zeros((count + 1, count + 1))
    jacobian[count, count] = rates[SUPPLY_SLOPE, 0]
    for stage in range(count):
        biomass[stage] *= rates[SUPPLY, 0] / eaten
        # Each rate takes from or gives to one equation, in proportion to this stage's biomass.
        # The last stage does not mature, so it adds nothing to the resource's row.
        for rate, equation, sign in (
            (LOSS, stage, -1),
            (MATURATION, stage + 1, 1),
            (REPRODUCTION, 0, 1),
            (INTAKE, count, -1),
        ):
            row = rows[stage] + rate
            jacobian[equation, stage] += sign * rates[row, 0]
            jacobian[equation, count] += sign * rates[row + SLOPE, 0] * biomass[stage]
    return biomass, jacobian, rows
