"""Answer queries at many parameter values of a stage model in one compiled call."""

import numpy as np

from pspm.numerics.core.arrays import Floats, Integers
from pspm.numerics.core.jit import jit
from pspm.numerics.engines import queries
from pspm.numerics.engines.queries import Queries
from . import steady
from .steady import Table


@jit(nogil=True)
def answer_batch(
    table: Table, slots: Integers, values: Floats, batch: Queries, jacobians: Floats
) -> None:
    """Answer row i with `env[slots]` set to `values[i]`, but for its roots; fill in its Jacobian.

    A point whose number of stages does not suit `jacobians` is left unanswered.
    """
    for i in range(len(batch)):
        query = batch[i]
        for k in range(len(slots)):
            table.env[slots[k]] = values[i, k]
        if not steady.is_allowed(table):
            query.status = queries.NOT_ALLOWED
            continue
        if query.asks <= queries.EQUILIBRIUM:
            query.free = steady.free_resource(table)
        if query.asks <= queries.SUPPLY_MARGIN:
            query.status, query.margin = queries.CONSUMERS, steady.surplus(table, query.free)
            continue
        outcome = steady.balance(table)
        if outcome == steady.NO_SUPPLY:
            query.status = queries.NO_CONSUMERS
        if outcome != steady.BALANCED or steady.count_stages(table) + 1 != jacobians.shape[1]:
            continue
        _, jacobian = steady.linearise(table, batch[i:])
        query.status, query.escape = queries.CONSUMERS, jacobian[-1, -1]
        for row in range(len(jacobian)):
            for column in range(len(jacobian)):
                jacobians[i, row, column] = jacobian[row, column]
                if not abs(jacobian[row, column]) < np.inf:
                    query.status = queries.UNANSWERED


def read_roots(batch: Queries, jacobians: Floats) -> None:
    """Complete what `answer_batch` began, for the rows that ask about roots."""
    asks = batch["asks"]
    rows = np.flatnonzero((batch["status"] == queries.CONSUMERS) & (asks >= queries.FOLLOW))
    if not len(rows):
        return
    try:
        roots = np.linalg.eigvals(jacobians[rows]).astype(np.complex128)
    except np.linalg.LinAlgError:
        batch["status"][rows] = queries.UNANSWERED
        return
    roots.imag = np.abs(roots.imag)
    follows, distances = asks[rows] == queries.FOLLOW, np.abs(roots - batch["root"][rows, None])
    best = np.where(follows, distances.argmin(axis=1), roots.real.argmax(axis=1))
    chosen = roots[np.arange(len(rows)), best]
    batch["root"][rows] = np.where(follows | (chosen.real > 0), chosen, np.nan)
    leads = np.fmax.reduce(np.where(roots.imag > 0, roots.real, np.nan), axis=1)
    batch["margin"][rows] = np.where(asks[rows] == queries.LEADING, leads, np.nan)
