"""A life's response to a perturbation e^(λt), in a form that is cheap to evaluate at any λ.

With y = (U, w) the change in the states and the log of survival, and K that in a lifetime sum,

    y' = (A − λ) y + B δE        K = ∫ (C y + k_E F δE) da

and at an event y becomes S y and K gains J y, as in `lifetime`. On a panel let Φ' = A Φ. Then
what the panel adds to y and to K is the Laplace transform of C Φ, of Φ⁻¹ B, and of their
correlation, none of which depends on λ. Each is stored as a Legendre series, whose transform is
exact at any frequency.

Partial integration bounds the response. v = λy − B δE obeys y's equation with the source A B − B'
in place of B, so |λ y| and |λ K| are at most sums of the total variation of Φ⁻¹ B.
"""

import math
from typing import NamedTuple

import numpy as np

from pspm.numerics.core.arrays import Floats, Integers
from pspm.numerics.core.jit import combine, jit
from pspm.numerics.methods.radau import (
    CORRELATION,
    END,
    INTEGRATE,
    PLACES,
    POINTS,
    TO_LEGENDRE,
    TO_POWERS,
    WEIGHTS,
    largest,
    weighted,
)
from .life import WIDTH, Life
from .lifetime import saltation

#: After the terms of the series comes the one that is multiplied by e^(−λ × width).
CARRIED = POINTS
#: A life that needs more panels than this is too stiff to linearise.
MOST_PARTS = 20_000
_PICARD_STEPS, _POWER_STEPS = 80, 6


class Transfer(NamedTuple):
    """Rows are y and then the sums. Columns are y and then the felt environment.

    Attributes:
        series: [panel, term, row, column]: a panel takes y and δE to the next y and its part of K.
        gains: [panel, row, column]: the same for the bounds on v and on λ K.
        variations: [panel, sum]: that of k F over the panel, with the jump into it.
        masses: [panel, sum]: the integral of |k F|.
        direct: [sum, felt]: the part of K that has no delay.
        leading: [sum, felt]: the part of λ K that has none besides.
    """

    widths: Floats
    series: Floats
    gains: Floats
    variations: Floats
    masses: Floats
    direct: Floats
    leading: Floats


@jit(inner=True)
def _fastest(table: Floats, count: int) -> float:
    """The spectral radius of |g_s| by the power method. It does not depend on the states' units."""
    vector, growth = np.ones((2, count)), 0.0
    for step in range(2 * _POWER_STEPS):
        size = 1e-300
        for i in range(count):
            vector[1, i] = 0.0
            for k in range(count):
                vector[1, i] += largest(table[i, 1 + k]) * vector[0, k]
            size = max(size, vector[1, i])
        for i in range(count):
            vector[0, i] = vector[1, i] / size
        growth += math.log(size) if step >= _POWER_STEPS else 0.0
    return math.exp(growth / _POWER_STEPS)


@jit(inner=True, forceinline=False, _nrt=False)
def _restrict(values: Floats, basis: Floats, out: Floats) -> None:
    found = combine(basis, values)
    for j in range(POINTS):
        out[j] = found[j]


@jit(inner=True, forceinline=False, _nrt=False)
def _basis(start: float, share: float, basis: Floats) -> None:
    """Weights [point, new point] that interpolate onto a part of a panel."""
    for i in range(POINTS):
        for j in range(POINTS):
            place, value = 2 * (start + share * PLACES[j]) - 1, 0.0
            for power in range(END, -1, -1):
                value = value * place + TO_POWERS[power, i]
            basis[i, j] = value if share < 1 else (1.0 if i == j else 0.0)


@jit(inner=True, forceinline=False, _nrt=False)
def _fundamental(table: Floats, width: float, flows: Floats, rate: Floats) -> None:
    """Φ and Φ⁻¹ at the points, as flows[0 or 1, row, column], by Picard's iteration."""
    size = flows.shape[1]
    for i in range(size):
        for k in range(size):
            for j in range(POINTS):
                flows[0, i, k, j] = flows[1, i, k, j] = 1.0 if i == k else 0.0
    for _ in range(_PICARD_STEPS):
        is_settled = True
        for entry in range(2 * size * (size - 1)):  # nothing depends on w, so its column stays
            inverse, i, k = entry & 1, (entry >> 1) % size, (entry >> 1) // size
            for j in range(POINTS):
                rate[j] = 0.0
            for m in range(size if inverse else size - 1):
                left = flows[1, i, m] if inverse else table[i, 1 + m]
                right = table[m, 1 + k] if inverse else flows[0, m, k]
                for j in range(POINTS):
                    rate[j] += left[j] * right[j]
            found, own = combine(INTEGRATE, rate), flows[inverse, i, k]
            before = own[END]
            for j in range(POINTS):
                own[j] = (1.0 if i == k else 0.0) + (-width if inverse else width) * found[j]
            is_settled = is_settled and abs(own[END] - before) <= 1e-11 * largest(own)
        if is_settled:
            break


@jit(inner=True, forceinline=False, _nrt=False)
def _factors(table: Floats, survival: Floats, flows: Floats, outs: Floats, ins: Floats) -> None:
    """C Φ as outs[sum, y], and Φ⁻¹ B as ins[y, felt]."""
    size = flows.shape[1]
    for i in range(size):
        for j in range(POINTS):
            for r in range(len(outs)):
                total = table[size + r, 0, j] * flows[0, size - 1, i, j]
                for m in range(size - 1):
                    total += table[size + r, 1 + m, j] * flows[0, m, i, j]
                outs[r, i, j] = survival[j] * total
            for e in range(ins.shape[1]):
                total = 0.0
                for m in range(size):
                    total += flows[1, i, m, j] * table[m, size + e, j]
                ins[i, e, j] = total


@jit(inner=True, forceinline=False, _nrt=False)
def _series(
    width: float, outs: Floats, ins: Floats, series: Floats, gains: Floats, rate: Floats
) -> None:
    """One panel's series and gains, given the link across it in series[CARRIED]."""
    size, link = len(ins), series[CARRIED]
    for i in range(size):
        for row in range(len(link)):
            gains[row, i] = abs(link[row, i])
        for r in range(len(outs)):
            for m in range(POINTS):
                series[m, size + r, i] = width * weighted(TO_LEGENDRE[m], outs[r, i])
                gains[size + r, i] += width * WEIGHTS[m] * abs(outs[r, i, m])
        for e in range(ins.shape[1]):
            variation = 0.0
            for j in range(END):
                variation += abs(ins[i, e, j + 1] - ins[i, e, j])
            for row in range(len(link)):
                gains[row, size + e] += gains[row, i] * variation
            for m in range(POINTS if largest(ins[i, e]) else 0):
                # The lag to the panel's end runs backwards over it.
                term = (1 - 2 * (m & 1)) * width * weighted(TO_LEGENDRE[m], ins[i, e])
                for row in range(len(link)):
                    series[m, row, size + e] += link[row, i] * term
                for j in range(POINTS):
                    rate[j] = weighted(CORRELATION[m, j], ins[i, e])
                for r in range(len(outs)):
                    series[m, size + r, size + e] += width * width * weighted(rate, outs[r, i])


@jit(inner=True, forceinline=False, _nrt=False)
def _link(
    table: Floats,
    flows: Floats,
    changes: Floats,
    delays: Floats,
    after: Floats,
    found: Transfer,
    k: int,
) -> None:
    """Cross the end of panel k, where the rates change so and B becomes `after`."""
    size = flows.shape[1]
    link = found.series[k, CARRIED]
    for column in range(link.shape[1]):
        delay = 0.0
        for m in range(size - 1):
            delay += delays[m] * (
                flows[0, m, column, END] if column < size else table[m, column, END]
            )
        for row in range(len(link)):
            if column < size:
                own = flows[0, row, column, END] if row < size else 0.0
                link[row, column] = own + changes[row] * delay
            elif row < size:
                jump = table[row, column, END] + changes[row] * delay - after[row, column - size]
                found.gains[k, row, column] = abs(jump)
            else:
                found.leading[row - size, column - size] += changes[row] * delay
                found.direct[row - size, column - size] += changes[row] * delays[column - 1]


@jit(inner=True, forceinline=False, _nrt=False)
def _sums(table: Floats, survival: Floats, last: Floats, found: Transfer, k: int) -> None:
    """Panel k's part of all that needs no Φ. `last` holds k F at the end of the one before."""
    size = found.series.shape[2] - len(last)
    for r in range(len(last)):
        row = table[size + r]
        for j in range(POINTS):
            value, weight = row[0, j] * survival[j], found.widths[k] * WEIGHTS[j]
            found.variations[k, r] += abs(value - last[r])
            found.masses[k, r] += weight * abs(value)
            last[r] = value
            for e in range(found.direct.shape[1]):
                source = row[0, j] * table[size - 1, size + e, j]
                for m in range(size - 1):
                    source += row[1 + m, j] * table[m, size + e, j]
                found.direct[r, e] += weight * survival[j] * row[size + e, j]
                found.leading[r, e] += weight * survival[j] * source


@jit(inner=True)
def _parts(life: Life, panels: int, count: int, reach: float) -> Floats:
    """Into how many parts each panel is cut, so that Φ and F change by at most e^reach over one."""
    parts = np.empty(panels)
    for k in range(panels):
        rate = _fastest(life.tables[k], count) + largest(life.tables[k, count, 0])
        parts[k] = max(np.ceil(rate * life.panels[k, WIDTH] / reach), 1.0)
    return parts


@jit
def constant_from(tables: Floats, rows: Integers, count: int, within: float) -> int:
    """The first panel from which these rows stay as they are at the life's end.

    The growth of the `count` states and its response to E fade to 0 as a state nears its limit, so
    they are measured against their largest values.
    """
    first = 0
    for row in rows:
        for column in range(tables.shape[2]):
            last = tables[-1, row, column, END]
            scale = abs(last)
            for k in range(len(tables) if row < count and not 0 < column <= count else 0):
                scale = max(scale, abs(tables[k, row, column, END]))
            for k in range(len(tables) - 1, first - 1, -1):
                for j in range(POINTS):
                    if abs(tables[k, row, column, j] - last) > within * scale:
                        first = max(first, k + 1)
    return first


@jit
def transfer(life: Life, panels: int, count: int, felt: int, sums: int, reach: float) -> Transfer:
    """For the first so many panels of a life with `count` states. It has none if too stiff."""
    parts, size, total = _parts(life, panels, count, reach), count + 1, 0.0
    for each in parts:
        total += each
    panels, length = (panels, int(total)) if total <= MOST_PARTS else (0, 0)
    rows, columns = size + sums, size + felt
    found = Transfer(
        np.zeros(length),
        np.zeros((length, POINTS + 1, rows, columns)),
        np.zeros((length, rows, columns)),
        np.zeros((length + 1, sums)),
        np.zeros((length + 1, sums)),
        np.zeros((sums, felt)),
        np.zeros((sums, felt)),
    )
    table, flows = np.zeros((rows, columns, POINTS)), np.zeros((2, size, size, POINTS))
    outs, ins = np.zeros((sums, size, POINTS)), np.zeros((size, felt, POINTS))
    basis, after, scratch = (
        np.zeros((POINTS, POINTS)),
        np.zeros((size, felt)),
        np.zeros((2, POINTS)),
    )
    changes, delays, last = np.zeros(rows), np.zeros(columns - 1), np.zeros(sums)
    survival, rate, at = scratch[0], scratch[1], 0
    for k in range(panels):
        for part in range(int(parts[k])):
            _basis(part / parts[k], 1 / parts[k], basis)
            for entry in range(rows * columns):
                row, column = entry // columns, entry % columns
                _restrict(life.tables[k, row, column], basis, table[row, column])
            _restrict(life.panels[k], basis, survival)
            for j in range(POINTS):
                survival[j] = math.exp(survival[j])
            is_last = part + 1 == parts[k]
            is_event = is_last and felt > 0 and saltation(life, k, count, changes, delays)
            for row in range(rows):
                changes[row] = changes[row] * (survival[END] if row >= size else 1.0) * is_event
            for entry in range(size * felt):
                row, e = entry // felt, entry % felt
                beyond = life.tables[k + 1, row, size + e, 0] if k + 1 < panels else 0.0
                after[row, e] = beyond if is_last else table[row, size + e, END]
            width = found.widths[at] = life.panels[k, WIDTH] / parts[k]
            _fundamental(table, width, flows, rate)
            _factors(table, survival, flows, outs, ins)
            _link(table, flows, changes, delays, after, found, at)
            _series(width, outs, ins, found.series[at], found.gains[at], rate)
            _sums(table, survival, last, found, at)
            at += 1
    for r in range(sums):
        found.variations[length, r] = abs(last[r])
    return found
