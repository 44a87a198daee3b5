"""A stage model's differential equations, compiled.

Prey-escape cycles can take both populations through hundreds of orders of magnitude, and the depth
of a crash sets the length of the recovery. So the unknowns are the logarithm of the total biomass,
each stage's share of it, and the resource, as a logarithm too unless it flows in from outside.
"""

import math
from typing import NamedTuple

from pspm.numerics.core.arrays import Floats, Integers
from pspm.numerics.core.jit import call, jit
from pspm.numerics.engines import recorder
from pspm.numerics.methods.dormand_prince import dormand_prince

RESOURCE, LOG_BIOMASS, SHARES = 0, 1, 2  # positions among the unknowns
LOSS, MATURATION, REPRODUCTION, INTAKE, ROWS = range(5)  # a group's rows of the kernel's output
#: Rates per unit of resource have long reached their limit here, and nothing underflows yet.
LEAST_RESOURCE = 1e-250


class System(NamedTuple):
    """The kernel writes `ROWS` rates for each group into `rates`, and then the supply."""

    kernel: int
    env: Floats
    rates: Floats
    rows: Integers  # each stage's first row
    log_resource: bool


@jit(inline="always")
def resource_of(system: System, y: Floats) -> float:
    """The resource level that the unknowns stand for."""
    if system.log_resource:
        return max(math.exp(y[RESOURCE]), LEAST_RESOURCE)
    return float(max(y[RESOURCE], 0.0))


@jit(inline="always")
def _set_resource(system: System, y: Floats) -> float:
    resource = resource_of(system, y)
    system.env[0] = resource
    call(system.kernel, 1, system.env, system.env, system.env, system.rates, 0)
    return resource


@jit
def slopes(system: System, y: Floats, out: Floats) -> Floats:
    """The unknowns' rates of change, written to `out`."""
    resource = _set_resource(system, y)
    rates = system.rates
    births = intake = arriving = growth = total = 0.0
    for stage, row in enumerate(system.rows):
        share = y[SHARES + stage]
        out[SHARES + stage] = arriving - rates[row + LOSS, 0] * share
        arriving = rates[row + MATURATION, 0] * share
        births += rates[row + REPRODUCTION, 0] * share
        intake += rates[row + INTAKE, 0] * share
        growth += out[SHARES + stage]
        total += share
    out[SHARES] += births
    out[LOG_BIOMASS] = (growth + births) / total
    for position in range(SHARES, len(y)):
        out[position] -= out[LOG_BIOMASS] * y[position]
    change = rates[-1, 0] - intake * math.exp(y[LOG_BIOMASS])
    out[RESOURCE] = change / resource if system.log_resource else change
    return out


@jit(nogil=True)
def integrate(
    system: System, times: Floats, path: Floats, relative: Floats, absolute: Floats, budget: int
) -> bool:
    """`dormand_prince` on these equations."""
    return dormand_prince(slopes, system, times, path, relative, absolute, budget)


@jit(nogil=True)
def record(system: System, path: Floats, weights: Floats, adult_stage: int, out: Floats) -> None:
    """Write the recorded outputs as the rows of `out`.

    `weights` are the individuals in a unit of each stage's biomass, and then of newborn biomass.
    """
    for sample in range(len(path)):
        out[recorder.RESOURCE, sample] = _set_resource(system, path[sample])
        for column in range(recorder.BIRTH_RATE, len(out)):
            out[column, sample] = 0.0
        total = math.exp(path[sample, LOG_BIOMASS])
        for stage, row in enumerate(system.rows):
            biomass = total * max(path[sample, SHARES + stage], 0.0)
            column = recorder.JUVENILES if stage < adult_stage else recorder.ADULTS
            out[column, sample] += biomass * weights[stage]
            out[column + recorder.TO_BIOMASS, sample] += biomass
            born = system.rates[row + REPRODUCTION, 0] * biomass
            out[recorder.BIRTH_RATE, sample] += born * weights[-1]
