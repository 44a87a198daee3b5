"""The characteristic matrix at an equilibrium, put together from the lives.

The unknowns are δV, δT and β = δb / b for each population, with the equations

    λ δV = rate_E δE        δT = Σ b K_total(δE, β)        β = K_fecundity(δE, β)

An absent population feels nothing and gives to no total, which leaves its factor 1 − B0(λ).

If a life's rates are constant from some age on, the rest of it is its *tail*, and needs no panels.
With y as in `linearisation`, z = ∫ y e^(−μa) da over the tail is a further unknown:

    (λ + μ − A) z = y at the tail's start + B δE / μ        K gains F (C z + k_E δE / μ)
"""

from typing import NamedTuple

import numpy as np

from pspm.models import AccuracyError
from pspm.numerics.core.arrays import Complexes, Flags, Floats, Integers
from . import formulas
from .balance import DENSITY, SIGNED, SLOPES, TINY
from .characteristic import UNUSED, Characteristic, in_blocks
from .equations import Equations, Precision
from .life import DIVERGES, EVENT, FADES, STAGE, Life, follow
from .linearisation import Transfer, constant_from, transfer
from .newton import LEAST_SIGNED
from .panel import NONE


#: A rate that changes by less than this share is constant.
_CONSTANT = 1e-9
#: A life whose R0 misses 1 by more is not the one that was solved for.
_OFF_BALANCE = 0.02


class Linearised(NamedTuple):
    """One life in the matrix. `rows`, `columns` and `weights` are as in `Characteristic`.

    Attributes:
        start: |B| at birth.
        tail: The integral of |k F| over the tail, for each sum.
        error: The share of any sum that is lost or misplaced beyond the panels.
    """

    transfer: Transfer
    rows: Integers
    columns: Integers
    weights: Floats
    start: Floats
    tail: Floats
    error: float


def _observable(table: Floats) -> Flags:
    """The parts of y that affect survival or a sum, directly or through other states."""
    count = table.shape[1] - 1
    matters = table[count:, 1:].any(axis=0)
    for _ in range(count - 1):
        matters |= table[:count, 1:][matters].any(axis=0)
    return np.append(matters, True)


def _error(life: Life, found: Transfer, panels: int, rows: Integers, count: int) -> float:
    share = float((found.masses[-2] / (found.masses.sum(axis=0) + 1e-300)).max())
    if panels == len(life.tables):
        return share
    return share * _CONSTANT if constant_from(life.tables, rows, count, 0.0) > panels else 0.0


class Assembly:
    """The parts of M(λ) at a point. Absent populations are left out unless `absent`.

    Attributes:
        instant: G.
        differential: D.
        variables: How many of the first rows are theirs.
        poles: The eigenvalues of each tail's A − μ, which may be roots of det M by themselves.
        is_whole: False if the life of an absent population could not be taken in.
    """

    def __init__(
        self, equations: Equations, point: Floats, precision: Precision, reach: float, absent: bool
    ) -> None:
        self._equations, self._reach = equations, reach
        count, felt = equations.variables, equations.felt
        self.variables = count
        most = equations.size + sum(len(each.states) + 1 for each in equations.system.populations)
        self.instant, self.differential = np.zeros((most, most)), np.arange(most) < count
        self.units, self._used = np.ones(most), felt
        least = np.where(equations.kinds[:felt] == SIGNED, LEAST_SIGNED, TINY)
        self.units[:felt] = np.maximum(abs(point[:felt]), least)
        self.instant[:count, :felt] = equations.rates(point)[:count, SLOPES : SLOPES + felt]
        # Slopes are taken at a density of TINY. What that leaves of a 0 could become a pivot.
        is_nought = (point[:felt] == 0) & (equations.kinds[:felt] != SIGNED)
        is_absent = is_nought & (equations.kinds[:felt] == DENSITY)
        self.instant[:felt, :felt][np.outer(is_absent, ~is_nought)] = 0.0
        self.instant[range(count, felt), range(count, felt)] = -1.0
        self.lives: list[Linearised] = []
        self.poles: Complexes = np.zeros(0, dtype=complex)
        self.is_whole = True
        for p, births in enumerate(point[felt : equations.size]):
            if births or absent:
                life = follow(equations.plan, p, equations.env, precision.accuracy, equations.room)
                self._add(p, life, births)
        used = slice(self._used)
        self.instant, self.units = self.instant[used, used].copy(), self.units[used].copy()
        self.differential = self.differential[used]
        if not np.isfinite(self.instant).all():
            raise AccuracyError("a rate has no finite slope at the equilibrium")

    def _unknowns(self, count: int) -> Integers:
        self._used += count
        return np.arange(self._used - count, self._used)

    def _add(self, p: int, life: Life, births: float) -> None:
        plan = self._equations.plan
        count, felt, given = plan.shapes[p, : formulas.HARD].tolist()
        if not births:
            if not life.gross[0] and life.status <= DIVERGES:
                return
            life = life._replace(tables=life.tables[:, count : count + 2, :1].copy())
            count = felt = given = 0
        elif not abs(life.gross[0] - 1) < _OFF_BALANCE:
            raise AccuracyError("the equilibrium is too sensitive to rounding")
        size, rows = count + 1, np.arange(count + 2 + given)
        matters = _observable(life.tables[-1, rows, :size, 1]) if len(life.tables) else rows >= 0
        watched = np.append(rows[:size][matters[:size]], rows[size:])
        panels = self._tail_start(p, life, watched, count)
        found = transfer(life, panels, count, felt, 1 + given, self._reach)
        if life.status > FADES or (panels and not len(found.widths)):
            if births:
                raise AccuracyError("the time scales of a life lie too far apart")
            self.is_whole = False
            return
        own = self._unknowns(1)
        sums, columns = np.append(own, plan.given[p, :given]), np.append(plan.felt[p, :felt], own)
        weights = np.array([1.0] * (size + 1) + [births] * given)
        self.instant[own, own] = -1.0
        self.instant[sums[:, None], columns[:-1]] += weights[size:, None] * found.direct
        rows = np.append(np.full(size, UNUSED), sums)
        start = abs(life.tables[0, :size, size : size + felt, 0])
        is_cut = panels and life.status == FADES
        error = _error(life, found, panels, watched, count) if is_cut else 0.0
        part = Linearised(found, rows, columns, weights, start, np.zeros(1 + given), error)
        if panels < len(life.tables):
            self._add_tail(
                part, matters, life.tables[panels, : len(rows), :, 1], life.panels[panels, 0]
            )
        if panels:
            self.lives.append(part)
        elif len(life.tables):
            self.instant[rows[size - 1], own] = 1.0

    def _tail_start(self, p: int, life: Life, rows: Integers, count: int) -> int:
        """The first panel of the tail, or the number of panels if there is none."""
        population, length = self._equations.system.populations[p], len(life.tables)
        if life.status != FADES or population.max_age:
            return length
        if life.panels[-1, STAGE] < len(population.stages) - 1:
            return length
        last_event = np.flatnonzero(life.panels[:, EVENT] != NONE).max(initial=-1)
        return max(constant_from(life.tables, rows, count, _CONSTANT), int(last_event) + 1)

    def _add_tail(
        self, part: Linearised, matters: Flags, table: Floats, log_survival: float
    ) -> None:
        size, felt = part.start.shape
        mortality, survival = -table[size - 1, 0], np.exp(log_survival)
        own = np.zeros((size, size))
        own[:, :-1] = table[:size, 1:size]
        gives = survival * np.roll(table[size:, :size], -1, axis=1)
        own = own[np.ix_(matters, matters)] - mortality * np.eye(matters.sum())
        z = part.rows[:size][matters] = self._unknowns(len(own))
        sums, weights, sensed = part.rows[size:, None], part.weights[size:, None], part.columns[:-1]
        sources = table[:, size : size + felt] / mortality
        self.differential[z], self.units[z] = True, 1 / mortality
        self.instant[z[:, None], z] = own
        self.instant[z[:, None], sensed] = sources[:size][matters]
        self.instant[sums, z] = weights * gives[:, matters]
        self.instant[sums, sensed] += weights * survival * sources[size:]
        part.tail[:] = abs(gives[:, -1]) / mortality
        self.poles = np.append(self.poles, np.linalg.eigvals(own) if len(own) > 1 else own[0])

    def characteristic(self, shifts: Floats) -> Characteristic:
        """In the form that compiled code reads."""
        lives = self.lives
        rows = np.full((len(lives), max(len(each.rows) for each in lives)), UNUSED)
        columns = np.zeros((len(lives), max(len(each.columns) for each in lives)), dtype=np.int64)
        blocks = [in_blocks(each.transfer.series) for each in lives]
        weights, layout, panel, entry = np.zeros(rows.shape), [], 0, 0
        for k, (found, *_, start, tail, _) in enumerate(lives):
            for packed, own in zip((rows, columns, weights), lives[k][1:4], strict=True):
                packed[k, : len(own)] = own
            layout.append((panel, entry, len(found.widths), len(start), len(tail), start.shape[1]))
            panel, entry = panel + len(found.widths), entry + len(blocks[k])
        widths = np.concatenate([each.transfer.widths for each in lives])
        series = np.concatenate(blocks)
        return Characteristic(
            np.array(layout),
            widths,
            series,
            rows,
            columns,
            weights,
            self.instant,
            shifts,
            self.units,
        )
