"""The equations of an equilibrium.

The unknowns are x = (V, T, b): variables, totals and each population's birth rate. They solve

    rate(E) = 0        T = Σ b W(E)        R0(E) = 1

where R0 is lifetime offspring and W a newborn's lifetime contribution to each total. Up to two
parameters may be unknown too, each as its place in a range.
"""

from typing import NamedTuple

import numpy as np

from pspm.numerics.core.arrays import Flags, Floats, Integers
from pspm.numerics.core.jit import call, jit
from . import formulas
from .formulas import Plan
from .life import FADES, Accuracy, follow
from .lifetime import lifetime_sums

#: Formulas read this for 0, so that a share such as I / (S + I) has a value.
TINY = 1e-100
#: What an unknown is: the density of a species or a birth rate, or else a variable or a total.
DENSITY, UNSIGNED, SIGNED, TOTAL = range(4)
#: The columns of a balance. They are followed by VALUE's derivative by each unknown.
VALUE, GROSS, SLOPES = range(3)
#: The columns of `Problem.axes`.
SLOT, LOW, HIGH, IS_LOG = range(4)


class Problem(NamedTuple):
    """Which equations are solved, and for which unknowns. A point is x and then the places."""

    plan: Plan
    env: Floats  #: the parameters; the rest is overwritten
    room: Floats
    kinds: Integers
    axes: Floats
    scales: Floats
    rows: Flags
    columns: Flags
    dropped: Integers  #: the densities of a species that need only grow at one common rate


@jit(inner=True, forceinline=False, _nrt=False)
def _load(problem: Problem, point: Floats) -> None:
    plan, size = problem.plan, len(problem.kinds)
    for k in range(size - len(plan.shapes)):
        problem.env[plan.first + k] = point[k] or TINY
    for k in range(len(problem.axes)):
        slot, low, high, is_log = problem.axes[k]
        place = point[size + k]
        value = low * (high / low) ** place if is_log else low + (high - low) * place
        problem.env[int(slot)] = high if place == 1 else value


@jit
def balance(problem: Problem, point: Floats, accuracy: Accuracy, is_linearised: bool) -> Floats:
    """For each unknown, a row: a variable's rate, a total's Σ b W, or a population's R0.

    GROSS is Σ b W with every weight taken as positive, and for a population its life's status. An
    absent one is followed only if its row is wanted. If its life has no end, R0 is a lower bound.
    """
    plan, env, size = problem.plan, problem.env, len(problem.kinds)
    felt_all = size - len(plan.shapes)
    _load(problem, point)
    found = np.zeros((size, SLOPES + size))
    rates = np.empty((plan.variables, 1 + felt_all, 1))
    call(plan.rates, 1, env, env, env, rates, 0)
    for k in range(plan.variables):
        found[k, VALUE] = rates[k, 0, 0]
        for e in range(felt_all):
            found[k, SLOPES + e] = rates[k, 1 + e, 0]
    for p in range(len(plan.shapes)):
        own = felt_all + p
        births = point[own]
        if not (births or problem.rows[own]):
            continue
        life = follow(plan, p, env, accuracy, problem.room)
        felt = plan.shapes[p, formulas.FELT] if is_linearised and births else 0
        sums = lifetime_sums(life, plan.shapes[p, formulas.STATES], felt)
        is_known = life.status <= FADES or not births
        found[own, VALUE], found[own, GROSS] = sums[0, 0] if is_known else np.nan, life.status
        for e in range(felt):
            found[own, SLOPES + plan.felt[p, e]] = sums[0, 1 + e]
        for r in range(1, len(sums) if births else 0):
            row = found[plan.given[p, r - 1]]
            row[VALUE] += births * sums[r, 0] if is_known else np.nan
            row[GROSS] += births * life.gross[r]
            row[SLOPES + own] = sums[r, 0]
            for e in range(felt):
                row[SLOPES + plan.felt[p, e]] += births * sums[r, 1 + e]
    return found


@jit
def fill_totals(problem: Problem, point: Floats, accuracy: Accuracy) -> None:
    """Set the totals that are 0 to what the populations give, which may take other totals."""
    felt = len(problem.kinds) - len(problem.plan.shapes)
    for _ in range(problem.plan.variables, felt):
        is_open = False
        for k in range(problem.plan.variables, felt):
            is_open |= problem.rows[k] and abs(point[k]) < 1e30 * TINY
        if not is_open:
            break
        found = balance(problem, point, accuracy, False)
        for k in range(problem.plan.variables, felt):
            if abs(point[k]) < 1e30 * TINY:
                point[k] = found[k, VALUE]
