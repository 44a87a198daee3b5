"""A `Family` for any solver, which an engine can speed up with a compiled batch."""

import cmath
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pspm.models import AccuracyError, Model, ModelError
from pspm.models.outputs import CONSUMER_OUTPUTS
from pspm.numerics.core.arrays import Complexes, Flags, Floats
from pspm.numerics.core.equilibria import Changes, Equilibrium, EquilibriumSolver, NeutralError
from pspm.numerics.core.equilibria import Section, Stabilities, SteadyState
from pspm.numerics.core.result import Progress
from pspm.numerics.engines import queries
from pspm.numerics.engines.queries import Queries

#: Points answered in one compiled call, which cannot be cancelled.
_AT_ONCE = 128
#: The outputs after the resource, where there are no consumers.
_NOBODY = (*[0.0] * (len(CONSUMER_OUTPUTS) - 1), math.nan)


class TableFamily:
    """See `Family`. It asks the solver about every point that `_batch` leaves unanswered."""

    def __init__(
        self, solver: EquilibriumSolver, model: Model, names: Sequence[str], is_unique: bool
    ) -> None:
        self._solver, self._names, self._outputs = solver, names, model.outputs.steady
        self._slots, self.is_unique = model.slots(names), is_unique
        self.refusal: ModelError | None = None
        self._of_supply = np.zeros(len(names), dtype=bool)  # parameters on which no life depends
        self._last_root = complex(math.nan)  # a guess for the next point

    def _batch(self, points: Floats, table: Queries) -> None:
        """Answer those queries that are easy."""

    def _interior(self, changes: Changes, query: np.void) -> Sequence[SteadyState]:
        """The solver's answer, which may start from what the batch has found."""
        return self._solver.interior(changes)

    def sections(
        self, points: Floats, progress: Progress | None = None, exact: bool = False
    ) -> list[Section]:
        table = queries.blank(len(points))
        table["asks"] = queries.EQUILIBRIUM
        if not exact:
            self._batch(points, table)
        found, rows = [], queries.outputs_of(table)
        for i, (status, free) in enumerate(table[["status", "free"]].tolist()):
            if status >= queries.NO_CONSUMERS:
                boundary = (free, *_NOBODY) if free < math.inf else None
                found.append(Section(boundary, [rows[i]] if status == queries.CONSUMERS else []))
                continue
            found.append(self._section(points[i], table[i]))
            if progress:
                progress(i / len(points))
        return found

    def _section(self, point: Floats, query: np.void) -> Section:
        def values(state: Equilibrium) -> tuple[float, ...]:
            return tuple(state[name] for name in self._outputs)

        changes = dict(zip(self._names, point.tolist(), strict=True))
        try:
            interior = [values(each.equilibrium) for each in self._interior(changes, query)]
            boundary = self._solver.boundary(changes)
        except ModelError as error:
            return Section(error=error)
        return Section(values(boundary) if boundary else None, interior)

    def exists(self, points: Floats, progress: Progress | None = None) -> Flags:
        table = self._ask(points, queries.EQUILIBRIUM, progress)
        return np.asarray(table["status"] == queries.CONSUMERS)

    def invasion(
        self, points: Floats, varied: Flags | None = None, progress: Progress | None = None
    ) -> Floats:
        is_of_supply = varied is not None and (~varied | self._of_supply).all(axis=1)
        asks = np.where(is_of_supply, queries.SUPPLY_MARGIN, queries.INVASION)
        return self._ask(points, asks, progress)["margin"]

    def stability(
        self, points: Floats, leading: bool = False, progress: Progress | None = None
    ) -> Stabilities:
        table = self._ask(points, queries.LEADING if leading else queries.STABILITY, progress)
        status = table["status"]
        allowed, decided = status != queries.NOT_ALLOWED, status >= queries.NO_CONSUMERS
        exists, neutral = status >= queries.CONSUMERS, status == queries.NEUTRAL
        numbers = table["root"], table["margin"], table["escape"]
        return Stabilities(allowed, decided, exists, neutral, *numbers)

    def follow(
        self, points: Floats, roots: ArrayLike, progress: Progress | None = None
    ) -> Complexes:
        return self._ask(points, queries.FOLLOW, progress, roots)["root"]

    def escape(self, points: Floats, progress: Progress | None = None) -> Floats:
        return self._ask(points, queries.EQUILIBRIUM, progress)["escape"]

    def _ask(
        self, points: Floats, asks: ArrayLike, progress: Progress | None, roots: Any = math.nan
    ) -> Queries:
        table = queries.blank(len(points))
        table["asks"], table["root"] = asks, roots
        for first in range(0, len(points), _AT_ONCE):
            some = table[first : first + _AT_ONCE]
            self._batch(points[first : first + _AT_ONCE], some)
            for i in (first + (some["status"] <= queries.NOT_ALLOWED).nonzero()[0]).tolist():
                self._answer(points[i], table[i])
                if progress:
                    progress(i / len(points))
            if progress:
                progress((first + len(some)) / len(points))
        table["root"][table["status"] < queries.CONSUMERS] = math.nan
        return table

    def _answer(self, point: Floats, query: np.void) -> None:
        changes = dict(zip(self._names, point.tolist(), strict=True))
        asks, _, root = query.item()[:3]
        try:
            states = self._interior(changes, query) if asks >= queries.EQUILIBRIUM else ()
            if states:
                found = _read(states, asks, root if asks == queries.FOLLOW else self._last_root)
                query["root"], query["escape"], query["margin"] = found
                self._last_root = found[0]
            else:
                query["margin"] = self._solver.invasion(changes)
            query["status"] = queries.CONSUMERS if states else queries.NO_CONSUMERS
        except NeutralError as neutral:
            query["status"], query["root"] = queries.NEUTRAL, neutral.root
        except AccuracyError:
            query["status"] = queries.UNANSWERED
        except ModelError as error:
            self.refusal = self.refusal or error
            query["status"] = queries.NOT_ALLOWED


def _read(states: Sequence[SteadyState], asks: int, root: complex) -> tuple[complex, float, float]:
    """A query's root, escape and margin. Of several equilibria, the first stable one counts."""
    spectra, escape = (each.spectrum for each in states), states[0].escape
    if asks == queries.EQUILIBRIUM:
        return math.nan, escape, math.nan
    if asks == queries.FOLLOW:
        found = [each for spectrum in spectra if (each := spectrum.follow(root)) is not None]
        return min(found, key=lambda each: abs(each - root), default=math.nan), escape, math.nan
    unstable, doubts = [], []
    for state in states:
        try:
            own = state.spectrum.unstable_root(None if cmath.isnan(root) else root)
        except AccuracyError as doubt:
            doubts.append(doubt)
            continue
        if own is None:
            unstable, doubts, escape = [complex(math.nan)], [], state.escape
            break
        unstable.append(own)
    if doubts:
        raise doubts[0]
    if asks != queries.LEADING:
        return unstable[0], escape, math.nan
    roots = [unstable[0], *(each for spectrum in spectra for each in spectrum.nearest_roots())]
    return unstable[0], escape, max((z.real for z in roots if z.imag > 0), default=math.nan)


def without_consumers(model: Model, resource: float) -> Equilibrium | None:
    """The boundary equilibrium of one consumer on one resource, if that level is finite."""
    return Equilibrium(model, resource, 0.0, 0.0, 0.0, 0.0, 0.0) if resource < math.inf else None
