"""The times at which a run must stop between its samples, because a rate is abrupt there."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from pspm.models import FileModel, tree
from pspm.models.intervals import enclose
from pspm.models.system import System
from pspm.models.tree import RESOURCE, SIZE, TIME, Node
from pspm.numerics.core import Flags, Floats
from pspm.numerics.engines.knots import KNOTS, Cells, could_be_sharp, find_knots

_PARTS = 16  # into which a stretch of time is cut, if a comparison may change within it
_DEPTH = 13  # cuts in turn; they take a step down to rounding
#: With more stretches in doubt than this, the bounds are too wide to tell, and only those whose
#: ends differ are kept.
_MOST_IN_DOUBT = 20_000


@lru_cache(maxsize=64)
def time_jumps(system: System) -> tuple[Node, ...]:
    """The comparisons that change with time alone."""
    found = tree.jumps(*system.rates)
    return tuple(
        each for each in found if tree.depends(each, TIME) and not tree.is_individual(each)
    )


@lru_cache(maxsize=64)
def in_one_variable(system: System, formulas: tuple[Node, ...]) -> tuple[Node, ...]:
    """Formulas without their comparisons, in the leaves that the search for knots knows."""
    leaves = {tree.slot(k): RESOURCE for k in range(system.variable_slots.start, system.slots)}
    leaves |= {each: SIZE for each in tree.walk(*formulas) if each.op == "state"}
    leaves |= dict.fromkeys(tree.jumps(*formulas), tree.TOTAL)
    return tuple(tree.substitute(each, leaves) for each in formulas)


def is_abrupt_in_time(system: System) -> bool:
    """Whether a run may have to stop between samples, other than for pulses."""
    return bool(time_jumps(system)) or could_be_sharp(in_one_variable(system, system.rates), TIME)


class Schedule:
    """The stops of one run.

    Attributes:
        has_jumps: Whether a comparison of time has changed so far.
        has_knots: Whether a smooth formula has been too sharp for the step.
        unresolved: The first time at which one was too sharp to follow at all.
    """

    def __init__(self, model: FileModel, coarseness: float) -> None:
        self._system, self._env, self._coarseness = model.system, model.environment(), coarseness
        self._smooth = in_one_variable(model.system, model.system.rates)
        self.has_jumps = self.has_knots = False
        self.unresolved: float | None = None

    def stops(self, times: Floats) -> Floats:
        """The times, ascending, of jumps and knots from the first to the last of some samples."""
        found = [self._changes(each, times) for each in time_jumps(self._system)]
        self.has_jumps |= any(map(len, found))
        if could_be_sharp(self._smooth, TIME):
            count = math.ceil((len(times) - 1) / KNOTS.steps_in_a_cell)
            cells = Cells(np.linspace(times[0], times[-1], count + 1), np.full(count, 1 / count))
            knots, lost = find_knots(self._smooth, TIME, cells, self._fixed, self._coarseness)
            self.has_knots |= len(knots) > 0
            self.unresolved = self.unresolved or lost
            found.append(knots)
        return np.unique(np.concatenate(found)) if found else np.empty(0)

    def _fixed(self, leaf: Node) -> float:
        return float(self._env[leaf.value])

    def _changes(self, jump: Node, times: Floats) -> Floats:
        """Where a comparison changes. Bounds, unlike samples, cannot miss a brief event."""

        def differ(low: Floats, high: Floats) -> Flags:
            env: list[Any] = [0.0, np.array([low, high]), *self._env[TIME.value + 1 :]]
            return np.asarray(np.not_equal(*tree.evaluate(jump, env)))

        low, high = times[:-1], times[1:]
        for _ in range(_DEPTH):
            ((least, most),) = enclose(jump.args, TIME, low, high, self._fixed)
            in_doubt = ~((least >= 0) | (most < 0)) & (low < high)
            if np.count_nonzero(in_doubt) > _MOST_IN_DOUBT:
                in_doubt = differ(low, high)
            if not in_doubt.any():
                return low[:0]
            edges = np.linspace(low[in_doubt], high[in_doubt], _PARTS + 1, axis=1)
            low, high = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        return high[differ(low, high)]
