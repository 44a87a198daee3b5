"""The characteristic matrix M(λ) = λ D − G − K(λ), and a bound on the roots of its determinant.

D is 1 in the rows of differential equations and 0 in the others. G is what acts without delay, and
K is the sum of the lives' `Transfer`. `assembly` says what the rows are.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pspm.numerics.core.arrays import Complexes, Floats, Integers
from pspm.numerics.core.jit import combine, jit
from pspm.numerics.methods.argument_principle import change_of_argument, newton
from pspm.numerics.methods.dense import eliminate
from pspm.numerics.methods.moments import moments, times
from pspm.numerics.methods.radau import POINTS
from .linearisation import CARRIED

#: The columns of `Characteristic.layout`: where a life's panels and blocks begin, and its counts.
FIRST_PANEL, FIRST_BLOCK, PANELS, SIZE, SUMS, FELT = range(6)
#: The row of a `Transfer` that enters no equation.
UNUSED = -1


class Characteristic(NamedTuple):
    """The lives' `Transfer`, one after another, and where each enters M.

    Attributes:
        series: See `in_blocks`.
        rows: [life, row of its transfer]: the row of M.
        columns: [life, k]: the column of M for what it feels, and last for its own birth rate.
        weights: [life, row of its transfer]: the factor with which it enters, b for a total.
        instant: G.
        shifts: For each row, s > 0 if det M is divided by λ + s, or else 0 where D is.
        units: Of each unknown. M is scaled by them, for the choice of pivots.
    """

    layout: Integers
    widths: Floats
    series: Floats
    rows: Integers
    columns: Integers
    weights: Floats
    instant: Floats
    shifts: Floats
    units: Floats


class _Work(NamedTuple):
    matrix: Complexes
    moments: Floats
    entries: Complexes  #: one panel's transfer, in blocks
    flat: Complexes  #: the same in a row
    carried: Complexes  #: [now or next, column, row]: y and the sums, for δE and the birth rate


@jit(inner=True)
def _work(system: Characteristic) -> _Work:
    size, rows, columns = len(system.shifts), system.rows.shape[1], system.columns.shape[1]
    blocks = rows * (rows + columns) // POINTS + 1
    flat = np.zeros(blocks * POINTS, dtype=np.complex128)
    return _Work(
        np.zeros((size, size), dtype=np.complex128),
        np.zeros((2, POINTS)),
        flat.reshape((blocks, POINTS)),
        flat,
        np.zeros((2, columns, rows), dtype=np.complex128),
    )


@jit
def in_blocks(series: Floats) -> Floats:
    """A `Transfer.series` as [panel and block, term, entry], eight entries to a block."""
    panels, terms, rows, columns = series.shape
    blocks = (rows * columns + POINTS - 1) // POINTS
    packed = np.zeros((panels * blocks, terms, POINTS))
    for k in range(panels):
        for term in range(terms):
            for row in range(rows):
                for column in range(columns):
                    entry = row * columns + column
                    packed[k * blocks + (entry >> 3), term, entry & 7] = series[
                        k, term, row, column
                    ]
    return packed


@jit(inner=True, forceinline=True, fastmath={"contract", "nsz"}, _nrt=False)
def _transform(series: Floats, start: int, blocks: int, fade: complex, work: _Work) -> None:
    """One panel's transfer at λ, from the moments."""
    for block in range(blocks):
        terms, entries = series[np.uint64(start + block)], work.entries[block]
        real, imag = combine(terms, work.moments[0]), combine(terms, work.moments[1])
        for lane in range(POINTS):
            carried = terms[CARRIED, lane]
            entries[lane] = complex(
                real[lane] + carried * fade.real, imag[lane] + carried * fade.imag
            )


@jit(inner=True, forceinline=False, fastmath={"contract", "nsz"}, _nrt=False)
def _subtract_life(system: Characteristic, life: int, rate: complex, work: _Work) -> None:
    first, start, panels, size, sums, felt = system.layout[life]
    rows, columns, entries = size + sums, size + felt, work.flat
    blocks = (rows * columns + POINTS - 1) // POINTS
    for row in range(rows):
        for e in range(felt + 1):
            work.carried[0, e, row] = 0.0
    work.carried[0, felt, size - 1] = 1.0  # more births act as higher survival from birth on
    width, fade = 0.0, 0j
    for k in range(panels):
        if system.widths[first + k] != width:
            width = system.widths[first + k]
            fade = moments(times(rate, width), work.moments)
        _transform(system.series, start + k * blocks, blocks, fade, work)
        # Unsigned indices spare the test for one that counts from the end.
        for e in range(felt + 1):
            now, then = work.carried[k & 1, e], work.carried[1 - (k & 1), e]
            for row in range(rows):
                total = now[row] if row >= size else 0j
                if e < felt:
                    total += entries[np.uint64(row * columns + size + e)]
                total += entries[np.uint64(row * columns + size - 1)] * now[np.uint64(size - 1)]
                i = size - 1 if e < felt else 0  # births do not change the states
                while i > 0:
                    i -= 1
                    total += entries[np.uint64(row * columns + i)] * now[np.uint64(i)]
                then[row] = total
    for row in range(rows):
        for e in range(felt + 1 if system.rows[life, row] != UNUSED else 0):
            term = times(work.carried[panels & 1, e, row], system.weights[life, row])
            work.matrix[system.rows[life, row], system.columns[life, e]] -= term


@jit(inner=True, forceinline=False, _nrt=False)
def _fill(system: Characteristic, rate: complex, work: _Work) -> None:
    for i in range(len(system.shifts)):
        for j in range(len(system.shifts)):
            work.matrix[i, j] = -system.instant[i, j]
        work.matrix[i, i] += rate if system.shifts[i] else 0j
    for life in range(len(system.layout)):
        _subtract_life(system, life, rate, work)


@jit(inner=True, forceinline=False, _nrt=False)
def _determinant(system: Characteristic, rate: complex, shift: float, work: _Work) -> complex:
    """det M over the product of λ + s + `shift`, which tends to a constant far from 0."""
    _fill(system, rate, work)
    size = len(system.shifts)
    for i in range(size):
        factor = complex(1 / system.units[i])
        if system.shifts[i]:
            pole = rate + system.shifts[i] + shift
            factor = times(pole.conjugate(), factor.real / (pole.real**2 + pole.imag**2))
        for j in range(size):
            work.matrix[i, j] *= times(factor, system.units[j])
    return complex(eliminate(work.matrix, size, size))


@jit
def matrix(system: Characteristic, rate: complex) -> Complexes:
    """M(λ)."""
    work = _work(system)
    _fill(system, rate, work)
    return work.matrix


@jit(inner=True, forceinline=True, _nrt=False)
def _on_line(data: Any, place: float) -> complex:
    system, line, step, shift, work = data
    return _determinant(system, complex(line, place * step), shift, work)


@jit(inner=True, forceinline=True, _nrt=False)
def _anywhere(data: Any, rate: complex) -> complex:
    system, shift, work = data
    return _determinant(system, rate, shift, work)


@jit(nogil=True)
def turning(
    system: Characteristic,
    line: float,
    shift: float,
    step: float,
    intervals: int,
    first_width: float,
    budget: int,
    seeds: Complexes,
) -> tuple[float, complex, int]:
    """`change_of_argument` for det M over the product of λ + s + `shift`."""
    data = system, line, step, shift, _work(system)
    return change_of_argument(
        _on_line, data, line, step, intervals, first_width, 0.0, budget, seeds
    )


@jit
def polish(
    system: Characteristic, root: complex, leftmost: float, spacing: float, least: float
) -> complex:
    """The root that Newton's method reaches from a guess, with Im ≥ 0; NaN if it reaches none."""
    data = system, 2 * abs(root) + 10 * spacing, _work(system)
    return newton(_anywhere, data, root, leftmost, spacing, least)


@jit
def life_bound(
    widths: Floats, gains: Floats, variations: Floats, start: Floats, line: float
) -> Floats:
    """For Re λ ≥ line, bounds [row, felt and then births] on |λ y| and |λ K| at a life's end.

    `start` is |B| at birth. What births add to w does not fall with λ, and is left out.
    """
    size, felt = start.shape
    rows = gains.shape[1]
    bound, delayed = np.zeros((2, rows, felt + 1)), 1.0
    for i in range(size):
        for e in range(felt):
            bound[0, i, e] = start[i, e]
    for k in range(len(widths)):
        fade = math.exp(-line * widths[k])
        most, now, then = max(fade, 1.0), bound[k & 1], bound[1 - (k & 1)]
        for row in range(rows):
            for e in range(felt):
                total = most * gains[k, row, size + e] + (now[row, e] if row >= size else 0.0)
                for i in range(size):
                    total += (fade if row < size else most) * gains[k, row, i] * now[i, e]
                then[row, e] = total
            if row >= size:
                then[row, felt] = now[row, felt] + delayed * most * variations[k, row - size]
        delayed *= fade
    found: Floats = bound[len(widths) & 1]
    for row in range(size, rows):
        found[row, felt] += delayed * variations[len(widths), row - size]
    return found


@jit
def longest_delay(ages: Floats, masses: Floats, tail: Floats, line: float) -> float:
    """The age by which a life has given 99% of each sum, with the weight e^(−line × age)."""
    longest = ages[0]
    for r in range(len(tail)):
        given, total = np.empty(len(ages)), 0.0
        for k in range(len(ages)):
            age = ages[k] if line < 0 else ages[k - 1] if k else 0.0
            total += (masses[k, r] + (tail[r] if k == len(ages) - 1 else 0.0)) * math.exp(
                -line * age
            )
            given[k] = total
        k = 0
        while given[k] < 0.99 * total:
            k += 1
        longest = max(longest, ages[k])
    return float(longest)


@jit(inner=True, forceinline=False, _nrt=False)
def _is_dominant(test: Floats) -> bool:
    """Whether a matrix with no positive entry off its diagonal is an M-matrix."""
    for k in range(len(test)):
        if not test[k, k] > 0:
            return False
        for i in range(k + 1, len(test)):
            factor = test[i, k] / test[k, k]
            for j in range(k + 1, len(test)):
                test[i, j] -= factor * test[k, j]
    return True


@jit
def dominant_radius(
    diagonal: Floats, shifts: Floats, constant: Floats, falling: Floats, line: float, least: float
) -> float:
    """A radius beyond which, right of the line, a matrix has a dominant diagonal and so no root.

    That diagonal is λ − `diagonal` in rows with a shift and 1 in the others. The rest of the matrix
    is at most `constant` + `falling` / |λ| in size.
    """
    test, low, high = np.zeros(constant.shape), least, np.inf
    radius = least
    while high > 1.05 * low and radius < 1e30 * least:
        for i in range(len(test)):
            own, damping = 1.0, -diagonal[i]
            if shifts[i]:
                own = radius - abs(damping)
                if damping > 0:
                    square = radius**2 + damping * (damping + 2 * min(line, 0.0))
                    own = math.sqrt(square) if square > 0 else 0.0
            for j in range(len(test)):
                test[i, j] = (own if i == j else 0.0) - constant[i, j] - falling[i, j] / radius
        low, high = (low, radius) if _is_dominant(test) else (radius, high)
        radius = 8 * low if high == np.inf else math.sqrt(low * high)
    return high
