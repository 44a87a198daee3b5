"""The equations of a system without populations, as the integrators see them.

The unknowns are the variables, each as it is or as its logarithm, and then the time since the start
of a stretch in which no comparison changes.
"""

import math
from typing import NamedTuple

from pspm.models import tree
from pspm.numerics.core.arrays import Floats, Integers
from pspm.numerics.core.jit import call, jit
from pspm.numerics.methods.dormand_prince import dormand_prince

SIGNED, POSITIVE, LOGARITHM, ABSENT = range(4)
TIME_SLOT = int(tree.TIME.value)
#: A species below e to this power is raised to it before the rates are taken, which leaves its
#: rates per head as they are. A product of two such densities is still a number.
FLOOR = -330.0


class Equations(NamedTuple):
    """What `slopes` reads."""

    kernel: int
    env: Floats
    first: int  #: the slot of the first variable
    kinds: Integers
    species: Integers  #: a number that is the same for the variables of one species
    times: Floats  #: the start of the stretch, and the first and last times that are inside it
    rates: Floats


@jit
def slopes(system: Equations, y: Floats, out: Floats) -> Floats:
    """The rate of change of each unknown, in `out`."""
    env, kinds, n = system.env, system.kinds, len(system.kinds)
    env[TIME_SLOT] = min(max(system.times[0] + y[n], system.times[1]), system.times[2])
    for i in range(n):
        value = y[i]
        if kinds[i] == LOGARITHM and value < FLOOR:
            top = value
            for j in range(n):
                if kinds[j] == LOGARITHM and system.species[j] == system.species[i]:
                    top = max(top, y[j])
            value = max(value + max(FLOOR - top, 0.0), 2 * FLOOR)
        if kinds[i] == LOGARITHM:
            value = math.exp(value)
        elif kinds[i] != SIGNED:
            value = max(value, 0.0) if kinds[i] == POSITIVE else 0.0
        env[system.first + i] = value
    call(system.kernel, 1, system.rates, system.rates, env, system.rates, 0)
    for i in range(n):
        rate, value = system.rates[i, 0], env[system.first + i]
        if kinds[i] == LOGARITHM:
            rate /= value
        elif kinds[i] == ABSENT or (kinds[i] == POSITIVE and value == 0.0 and rate < 0.0):
            rate = 0.0
        out[i] = rate
    out[n] = 1.0
    return out


@jit(nogil=True)
def integrate(
    system: Equations, times: Floats, path: Floats, relative: Floats, absolute: Floats, budget: int
) -> bool:
    """`dormand_prince` on these equations."""
    return dormand_prince(slopes, system, times, path, relative, absolute, budget)
