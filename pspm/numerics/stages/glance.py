"""Answer for many parameter values of a stage model at once."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from pspm.numerics.jit import jit
from pspm.numerics.linear import sights
from pspm.numerics.linear.sights import Sights
from pspm.numerics.stages import steady
from pspm.numerics.stages.steady import Floats, Table


@jit(nogil=True)
def glance(
    table: Table, slots: NDArray[np.int64], values: Floats, answers: Sights, jacobians: Floats
) -> None:
    """Answer row i with `env[slots]` set to `values[i]`, but for its roots; fill in its Jacobian.

    A point whose number of stages does not suit `jacobians` is left unsure.
    """
    for i in range(len(answers)):
        sight = answers[i]
        for k in range(len(slots)):
            table.env[slots[k]] = values[i, k]
        if not steady.is_allowed(table):
            sight.seen = sights.NOT_ALLOWED
            continue
        if sight.want <= sights.STEADY:
            sight.free = steady.free_resource(table)
        if sight.want <= sights.SUPPLIED:
            sight.seen, sight.measure = sights.CONSUMERS, steady.surplus(table, sight.free)
            continue
        outcome = steady.balance(table)
        if outcome == steady.NO_SUPPLY:
            sight.seen = sights.NO_CONSUMERS
        if outcome != steady.BALANCED or steady.count_stages(table) + 1 != jacobians.shape[1]:
            continue
        _, jacobian = steady.linearise(table, answers[i:])
        sight.seen, sight.escape = sights.CONSUMERS, jacobian[-1, -1]
        for row in range(len(jacobian)):
            for column in range(len(jacobian)):
                jacobians[i, row, column] = jacobian[row, column]
                if not abs(jacobian[row, column]) < np.inf:
                    sight.seen = sights.UNSURE


def read_roots(answers: Sights, jacobians: Floats) -> None:
    """Complete what `glance` began, for the rows that ask about roots."""
    wants = answers["want"]
    rows = np.flatnonzero((answers["seen"] == sights.CONSUMERS) & (wants >= sights.FOLLOW))
    if not len(rows):
        return
    try:
        roots = np.linalg.eigvals(jacobians[rows]).astype(np.complex128)
    except np.linalg.LinAlgError:
        answers["seen"][rows] = sights.UNSURE
        return
    roots.imag = np.abs(roots.imag)
    follows, distances = wants[rows] == sights.FOLLOW, np.abs(roots - answers["root"][rows, None])
    best = np.where(follows, distances.argmin(axis=1), roots.real.argmax(axis=1))
    chosen = roots[np.arange(len(rows)), best]
    answers["root"][rows] = np.where(follows | (chosen.real > 0), chosen, np.nan)
    leads = np.fmax.reduce(np.where(roots.imag > 0, roots.real, np.nan), axis=1)
    answers["measure"][rows] = np.where(wants[rows] == sights.LEAD, leads, np.nan)
