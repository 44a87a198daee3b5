"""The characteristic roots at one equilibrium of a size model."""

from __future__ import annotations

import cmath

import numpy as np

from pspm.models import AccuracyError
from pspm.numerics.linear import characteristic, winding
from pspm.numerics.linear import linearisation as lin
from pspm.numerics.linear.kinds import Roots
from pspm.numerics.linear.quadrature import Floats
from pspm.numerics.linear.winding import QUICK_SEEDS, QUICK_WORK, SAME, UNDECIDED, Complexes

#: Stable roots to list after the unstable ones, where they can be confirmed cheaply.
STABLE_ROOTS = 8
#: Panel evaluations allowed for a verdict; confirming further roots gets only a quick look.
_VERDICT_WORK = 20_000_000
_MAX_SEEDS = 2000
_FAR_SEEDS = 200
#: Further lines searched for roots that were counted and not yet found.
_MAX_SEARCHES = 24
_NO_MEMORY = np.zeros((0, 2), dtype=np.complex128)
_NO_ROOTS: Complexes = np.empty(0, dtype=np.complex128)


def _weight(roots: Complexes) -> int:
    """How many roots these are, a complex pair counting 2."""
    return len(roots) + int(np.count_nonzero(roots.imag))


class SizeSpectrum:
    """The roots of χ for one life history and one supply."""

    def __init__(self, tables: Floats, supply: float, supply_slope: float) -> None:
        self._tables = tables
        self._supply = (supply / tables.item(-1, lin.WHOLE, lin.INTAKE), supply_slope)
        self._known = _NO_ROOTS
        self._axis: tuple[int, Complexes] | None = None
        self.escape = characteristic.escape(tables, *self._supply)

    def follow(self, root: complex) -> complex | None:
        """The root nearest to one of a neighbouring equilibrium."""
        found = winding.polish(self._tables, *self._supply, root)
        return None if cmath.isnan(found) else found

    def unstable_root(self, hint: complex | None = None) -> complex | None:
        """Any root right of the axis, or None if the count shows that there is none."""
        near = None if hint is None else self.follow(hint)
        if near is not None and near.real > 0:
            return near
        count, seeds = self._quick_sweep()
        if count == 0:
            return None
        for trial in (seeds[:QUICK_SEEDS], self._far_seeds()):
            self._add(trial)
            if self._clearly_unstable() or (count > 0 and self._right_of(0.0)):
                return complex(self._known[0])
        found = self.roots(stable=0)
        if (found.unstable or not found.exact) and not self._right_of(0.0):
            raise AccuracyError("the roots right of the axis could not be located")
        return complex(self._known[0]) if found.unstable else None

    def nearest_roots(self) -> Complexes:
        """Roots beside the imaginary axis, rightmost first; quick, and not checked for gaps."""
        self._add(self._quick_sweep()[1][:QUICK_SEEDS])
        return self._known

    def roots(self, stable: int = STABLE_ROOTS) -> Roots:
        """The count of unstable roots, and the rightmost roots with none missing between them."""
        count = self._search(0.0, QUICK_WORK)
        if count == UNDECIDED:
            self._add(self._far_seeds())
            work = _VERDICT_WORK // (10 if self._clearly_unstable() else 1)
            count = self._search(0.0, work) if self._affordable(0.0, 2 * work) else UNDECIDED
        complete = count != UNDECIDED and self._find_all(0.0, count)
        if count == UNDECIDED and not self._clearly_unstable() and not self._touches_axis():
            raise AccuracyError(
                "the roots cannot be counted: the model's time scales lie too far apart"
            )
        listed = self._confirmed(stable if complete or not self._right_of(0.0) else STABLE_ROOTS)
        if complete and _weight(listed) < count:
            listed = self._known[self._known.real > 0]
        if count == UNDECIDED:
            return Roots(listed, self._clearly_unstable(), exact=False)
        return Roots(listed, count, exact=True)

    def _quick_sweep(self) -> tuple[int, Complexes]:
        if self._axis is None:
            self._axis = self._sweep(0.0, QUICK_WORK)
        return self._axis

    def _far_seeds(self) -> Complexes:
        """Guesses for roots far from the axis, which leave no dip on it."""
        radius = characteristic.root_free_radius(self._tables, *self._supply, 0.0)
        sizes = radius * 0.25 ** np.arange(_FAR_SEEDS)
        return np.asarray(sizes[sizes > winding.spacing(self._tables, 0.0)] * cmath.exp(1j))

    def _clearly_unstable(self) -> int:
        """How many known roots are right of the axis by more than rounding."""
        return _weight(self._known[self._known.real > SAME * np.abs(self._known)])

    def _touches_axis(self) -> bool:
        return bool(np.any(np.abs(self._known.real) < SAME * np.abs(self._known)))

    def _confirmed(self, stable: int) -> Complexes:
        """The longest list that a count confirms, with up to `stable` roots left of the axis."""
        if not stable:
            return self._known[:0]
        leftmost = self._tables[-1, lin.WHOLE, lin.LEFTMOST]
        stride = winding.spacing(self._tables, 0.0)
        line = max(-stride, leftmost)
        while not np.any(self._known.real < 0) and line > -64 * stride:
            self._search(line, QUICK_WORK)
            line = max(2 * line, leftmost) if line > leftmost else -np.inf
        length = min(int(np.count_nonzero(self._known.real > 0)) + stable, len(self._known))
        while length > 0:
            edge = self._known[length - 1].real
            beyond = self._known.real[self._known.real < edge - SAME * stride]
            line = (edge + max(beyond.max(initial=leftmost), edge - stride / 4)) / 2
            work = QUICK_WORK if length > 1 else _VERDICT_WORK
            if self._affordable(line, work):
                count = self._search(line, work)
                if count != UNDECIDED and self._find_all(line, count):
                    listed: Complexes = self._known[self._known.real > line]
                    return listed[: np.count_nonzero(listed.real > 0) + stable]
            length = min(length - 1, 3 * length // 4) if length > 4 else length - 1
        return self._known[:0]

    def _find_all(self, line: float, count: int) -> bool:
        """Search further lines, halving towards any missing root, until all counted are known."""
        far = characteristic.root_free_radius(self._tables, *self._supply, line)
        low, high = line, far
        for _ in range(_MAX_SEARCHES):
            known = self._right_of(line)
            if known >= count:
                break
            middle = (low + high) / 2
            beyond = self._search(middle, _VERDICT_WORK // _MAX_SEARCHES)
            if self._right_of(line) > known:
                low, high = line, far
            elif beyond > self._right_of(middle):
                low = middle
            else:
                high = middle
        return self._right_of(line) == count

    def _affordable(self, line: float, work: int) -> bool:
        radius = characteristic.root_free_radius(self._tables, *self._supply, line)
        return radius / winding.spacing(self._tables, line) < work / len(self._tables) / 2

    def _right_of(self, line: float) -> int:
        return _weight(self._known[self._known.real > line])

    def _sweep(self, line: float, work: int) -> tuple[int, Complexes]:
        budget = work // len(self._tables)
        seeds = np.empty(min(_MAX_SEEDS, budget // 100 + QUICK_SEEDS), dtype=np.complex128)
        count, found = winding.sweep(self._tables, _NO_MEMORY, *self._supply, line, budget, seeds)
        return count, seeds[:found]

    def _search(self, line: float, work: int) -> int:
        """Count the roots right of a line, and learn those that lie beside it."""
        count, seeds = self._sweep(line, work)
        self._add(seeds[:QUICK_SEEDS])
        if count > self._right_of(line):
            self._add(seeds[QUICK_SEEDS:])
        return count

    def _add(self, seeds: Complexes) -> None:
        seeds = seeds.copy()
        winding.polish_all(self._tables, *self._supply, seeds)
        roots = np.concatenate([self._known, seeds[np.isfinite(seeds)]])
        roots = roots[np.lexsort((roots.real, roots.imag))]
        scale = np.abs(roots) + SAME * winding.spacing(self._tables, 0.0)
        roots = roots[np.abs(np.diff(roots, prepend=np.inf)) > SAME * scale]
        self._known = roots[np.argsort(-roots.real)]
