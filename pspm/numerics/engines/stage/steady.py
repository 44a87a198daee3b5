"""The steady state of a stage model and its Jacobian, compiled.

M's leading eigenvalue is zero exactly where a unit of newborn biomass replaces itself, and along a
chain of stages that lifetime production is a simple product. It rises with the resource in every
stage model, so there is one such level at most, and bisection finds it with no guess.
"""

import math
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from pspm.models import Kernels, compile_kernels, tree
from pspm.models.stages.stage_model import StageDescription
from pspm.numerics.core.arrays import Floats, Integers
from pspm.numerics.core.jit import call, jit
from pspm.numerics.engines.queries import AT_THRESHOLD, Queries

# The kernel's output has these rows for each group of stages. The first four are followed by their
# derivatives with respect to the resource.
LOSS, MATURATION, REPRODUCTION, INTAKE, SLOPE = range(5)
HEADS, DURATION, REPEATS, ENTRY_SIZE, EXIT_SIZE, ROWS = range(2 * SLOPE, 2 * SLOPE + 6)
# After the groups come these.
SUPPLY, SUPPLY_SLOPE, ALLOWED = -3, -2, -1

#: The resource levels searched; their product must not overflow.
LEAST_RESOURCE, GREATEST_RESOURCE = 1e-100, 1e100
#: Enough to narrow that span, on a log scale, to neighbouring floats.
_BISECTIONS = 63
#: How far lifetime production may be from 1 at the best resource level that a float can hold.
_UNBALANCED = 1e-6
# What the search for an equilibrium comes to.
BALANCED, NO_SUPPLY, UNRESOLVED, NOBODY_EATS = range(4)


class Table(NamedTuple):
    """A model's kernels, their inputs, and the first one's outputs as `rates[row, 0]`."""

    kernel: int
    mass_kernel: int
    adult_group: int
    env: Floats
    rates: Floats


@lru_cache(maxsize=32)
def kernel_for(description: StageDescription, supply: tree.Node) -> tuple[Kernels, int]:
    """The compiled kernels for the rates and for mass, and the first one's number of rows."""
    rows: list[tree.Node] = []
    for group in description.groups:
        rates = [group.loss, group.maturation, group.reproduction, group.intake]
        rows += [*rates, *(tree.derivative(rate, tree.RESOURCE) for rate in rates)]
        rows += [group.heads, group.duration, group.repeats, group.entry_size, group.exit_size]
    gaps = [each.margin for rule in description.requirements for each in rule.comparisons]
    allowed = reduce(lambda a, b: tree.apply("min", a, b), gaps, tree.ONE)
    rows += [supply, tree.derivative(supply, tree.RESOURCE), allowed]
    return compile_kernels((tuple(rows), (description.mass,))), len(rows)


@jit
def fill(table: Table, resource: float) -> None:
    """Evaluate every row at this resource level."""
    table.env[0] = resource
    call(table.kernel, 1, table.env, table.env, table.env, table.rates, 0)


@jit
def is_allowed(table: Table) -> bool:
    """Whether the parameters meet the model's requirements."""
    fill(table, 1.0)
    return bool(table.rates[ALLOWED, 0] > 0)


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
def surplus(table: Table, resource: float) -> float:
    """(R0 − 1) / (R0 + 1)."""
    return 1 - 2 / (1 + production(table, resource))


@jit(inner=True)
def _threshold(table: Table, of_supply: bool) -> float:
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
def free_resource(table: Table) -> float:
    """The resource without consumers."""
    free = _threshold(table, True)
    return free if free > 2 * LEAST_RESOURCE else 0.0


@jit
def balance(table: Table) -> int:
    """Fill the table at the level where `production` is 1, which is left in `env[0]`."""
    produced = production(table, _threshold(table, False))
    if not table.rates[SUPPLY, 0] > AT_THRESHOLD * abs(table.env[0] * table.rates[SUPPLY_SLOPE, 0]):
        return NO_SUPPLY
    if not abs(produced - 1) <= _UNBALANCED:
        return UNRESOLVED
    return BALANCED if table.rates[INTAKE, 0] > 0 else NOBODY_EATS


@jit(inner=True)
def count_stages(table: Table) -> int:
    """The number of stages, for the values last filled."""
    count = 0
    for row in range(0, len(table.rates) + SUPPLY, ROWS):
        count += round(table.rates[row + REPEATS, 0])
    return count


@jit
def linearise(table: Table, batch: Queries) -> tuple[Floats, Floats]:
    """After `balance`: each stage's biomass and the Jacobian. The first query gets the totals.

    The Jacobian's last row and column are the resource's.
    """
    rates, count = table.rates, count_stages(table)
    biomass, sizes, rows = np.empty(count), np.empty(count), np.empty(count, dtype=np.int64)
    stage, entering, eaten = 0, 1.0, 0.0
    for row in range(0, len(rates) + SUPPLY, ROWS):
        first, repeats = rates[row + ENTRY_SIZE, 0], round(rates[row + REPEATS, 0])
        for k in range(repeats):
            rows[stage], biomass[stage] = row, entering / rates[row + LOSS, 0]
            sizes[stage] = first * (rates[row + EXIT_SIZE, 0] / first) ** (k / repeats)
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
    _add_up(table, biomass, sizes, rows, batch[0])
    return biomass, jacobian


@jit(inner=True)
def _add_up(table: Table, biomass: Floats, sizes: Floats, rows: Integers, query: Any) -> None:
    """Fill in `queries.STEADY_STATE`, from each stage's biomass, entry size and first row."""
    rates, masses = table.rates, np.empty((1, len(sizes)))
    call(table.mass_kernel, len(sizes), sizes, sizes, table.env, masses, 0)
    query.resource = table.env[0]
    query.juveniles = query.adults = query.juvenile_biomass = query.adult_biomass = 0.0
    query.birth_rate = query.maturation_age = 0.0
    for stage in range(len(rows)):
        row = rows[stage]
        number = biomass[stage] * rates[row + HEADS, 0] / masses[0, stage]
        query.birth_rate += biomass[stage] * rates[row + REPRODUCTION, 0] / masses[0, 0]
        if row < table.adult_group * ROWS:
            query.juveniles += number
            query.juvenile_biomass += biomass[stage]
            query.maturation_age += rates[row + DURATION, 0]
        else:
            query.adults += number
            query.adult_biomass += biomass[stage]
