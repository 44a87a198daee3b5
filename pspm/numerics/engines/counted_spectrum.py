"""The roots of a characteristic function χ, found by Newton's method and confirmed by counts."""

import cmath
import math
from abc import ABC, abstractmethod

import numpy as np

from pspm.models import AccuracyError
from pspm.numerics.core.arrays import Complexes
from pspm.numerics.core.equilibria import NeutralError, Roots
from pspm.numerics.methods.argument_principle import ON_THE_AXIS

UNDECIDED = -1
#: Panel evaluations (about 50 ns each) and seeds allowed for a quick count along the axis.
QUICK_WORK, QUICK_SEEDS = 200_000, 24
#: Roots closer than this, relative to their size, are the same root.
SAME = 1e-7
#: A real root this near 0, in units of the slowest frequency, is 0.
AT_ZERO = 1e-12
#: Stable roots to list after the unstable ones, where they can be confirmed cheaply.
STABLE_ROOTS = 8
#: Panel evaluations allowed for the count of unstable roots; stable ones get `QUICK_WORK`.
_COUNT_WORK = 20_000_000
_MAX_SEEDS = 2000
_FAR_SEEDS = 200
#: Further lines searched for roots that were counted and not yet found.
_MAX_SEARCHES = 24
#: A line right of any row of roots, in units of the slowest frequency; and the factors by which the
#: root-free radius has grown from there, at the lines that are searched for such a row.
_FAR_RIGHT, _RADIUS_GROWTH = 1e5, (1.5, 10.0, 1e3)
_NO_ROOTS: Complexes = np.empty(0, dtype=np.complex128)


def weight(roots: Complexes) -> int:
    """How many roots these are, a complex pair counting 2."""
    return len(roots) + int(np.count_nonzero(roots.imag))


class CountedSpectrum(ABC):
    """See `Spectrum`. A subclass supplies χ.

    Args:
        cost: The panels in one evaluation of χ.
        slowest: The lowest frequency at which a life shapes χ.
        leftmost: χ cannot be computed left of this line.
        is_capped: Whether χ only approximates the model's, so that no root is to be listed.
        is_hasty: Whether to give up on any count that is not quick, and list few roots.
    """

    def __init__(
        self,
        cost: int,
        slowest: float,
        leftmost: float,
        is_capped: bool = False,
        is_hasty: bool = False,
    ) -> None:
        self._cost, self._slowest, self._leftmost = cost, slowest, leftmost
        self._is_capped, self._is_hasty = is_capped, is_hasty
        self._most_work = QUICK_WORK if is_hasty else _COUNT_WORK
        self._known = _NO_ROOTS
        self._axis: tuple[int, Complexes] | None = None

    @abstractmethod
    def _radius(self, line: float) -> float:
        """A radius beyond which χ has no root right of a vertical line."""

    @abstractmethod
    def _spacing(self, line: float) -> float:
        """The step in frequency that resolves every oscillation of χ along a line."""

    @abstractmethod
    def _winding(self, line: float, budget: int, seeds: Complexes) -> tuple[int, int]:
        """The count of roots right of a line, or UNDECIDED, and how many `seeds` were filled in."""

    @abstractmethod
    def _polish(self, root: complex) -> complex:
        """The root that Newton's method reaches from a guess, with Im ≥ 0; NaN if none."""

    def _polish_all(self, seeds: Complexes) -> None:
        seeds[:] = [self._polish(seed) for seed in seeds.tolist()]

    def follow(self, root: complex) -> complex | None:
        found = self._polish(root)
        return None if cmath.isnan(found) else found

    def unstable_root(self, hint: complex | None = None) -> complex | None:
        """Any root right of the axis, or None if the count shows that there is none."""
        near = None if hint is None else self.follow(hint)
        if near is not None and near.real > 0:
            return near
        count, seeds = self._quick_count()
        if count == 0:
            return None
        for trial in (seeds[:QUICK_SEEDS], self._far_seeds()):
            self._add(trial)
            if self._clearly_unstable() or (count > 0 and self._right_of(0.0)):
                return complex(self._known[0])
        found = self.roots(stable=0)
        if found.neutral:
            raise NeutralError(complex(self._known[0]))
        if (found.unstable or not found.exact) and not (found.unstable and self._right_of(0.0)):
            raise AccuracyError("the roots right of the axis could not be counted or located")
        return complex(self._known[0]) if found.unstable else None

    def nearest_roots(self) -> Complexes:
        """Roots beside the imaginary axis, rightmost first; quick, and not checked for gaps."""
        self._add(self._quick_count()[1][:QUICK_SEEDS])
        return self._known

    def roots(self, stable: int = STABLE_ROOTS) -> Roots:
        """The count of unstable roots, and the rightmost roots with none missing between them."""
        if self._is_hasty:
            self._add(self._far_seeds())
            if self._clearly_unstable() and not self._affordable(0.0, QUICK_WORK):
                listed = self._longest_confirmed(0, self._slowest, self._leftmost)
                return Roots(listed, self._clearly_unstable(), exact=False)
            stable = min(stable, 1)
        line, count = self._count(QUICK_WORK)
        if count == UNDECIDED:
            self._add(self._far_seeds())
            work = self._most_work // (10 if self._clearly_unstable() else 1)
            if self._affordable(0.0, 2 * work):
                line, count = self._count(work)
        if count == UNDECIDED and not self._clearly_unstable():
            self._search_rightmost()
        if self._is_capped and (self._clearly_unstable() or count):
            return Roots(_NO_ROOTS, min(self._clearly_unstable(), 2), exact=False)
        complete = count != UNDECIDED and self._find_all(line, count)
        listed = self._confirmed(stable if complete or not self._right_of(0.0) else STABLE_ROOTS)
        if count < self._right_of(line):  # also where a known root contradicts the count
            return Roots(listed, self._clearly_unstable(), exact=False)
        if complete and weight(listed) < count + (line > 0):
            listed = self._known[self._known.real > -line]
        return Roots(listed, count, exact=not line, neutral=line > 0 and not count)

    def _count(self, work: int) -> tuple[float, int]:
        """A line, and the count right of it: the axis, or just right of a root that lies on it."""
        count = self._search(0.0, work)
        on_axis = [root for root in self._known if self._is_on_axis(root)]
        if not on_axis or (count != UNDECIDED and not on_axis[0].imag):
            return 0.0, count
        line = max(SAME * (root.imag or self._slowest) for root in on_axis)
        return line, self._search(line, work)

    def _is_on_axis(self, root: complex) -> bool:
        return abs(root.real) <= max(ON_THE_AXIS * root.imag, AT_ZERO * self._slowest)

    def _search_rightmost(self) -> None:
        """Where growth amplifies a long delay, the roots lie in a dense row far right of the axis.

        Left of that row the root-free radius grows steeply, so the row is sought where that begins.
        """
        radius, slowest = self._radius, self._slowest
        far = _FAR_RIGHT * slowest
        for factor in _RADIUS_GROWTH:
            low, high, wanted = slowest, far, factor * radius(far)
            while high - low > max(slowest, SAME * high):
                middle = math.sqrt(low * high)
                low, high = (middle, high) if radius(middle) > wanted else (low, middle)
            self._search(low, QUICK_WORK)
            if self._clearly_unstable():
                return

    def _quick_count(self) -> tuple[int, Complexes]:
        if self._axis is None:
            self._axis = self._count_right_of(0.0, QUICK_WORK)
        return self._axis

    def _far_seeds(self) -> Complexes:
        """Guesses for roots far from the axis, which give |χ| no minimum on it."""
        radius = self._radius(0.0)
        if radius == math.inf:
            return _NO_ROOTS
        sizes = radius * 0.25 ** np.arange(_FAR_SEEDS)
        return np.asarray(sizes[sizes > self._slowest] * cmath.exp(1j))

    def _clearly_unstable(self) -> int:
        """How many known roots are right of the axis by more than rounding."""
        return weight(self._known[self._known.real > SAME * np.abs(self._known)])

    def _confirmed(self, stable: int) -> Complexes:
        """The longest list that a count confirms, with up to `stable` roots left of the axis."""
        if not stable:
            return self._known[:0]
        leftmost = self._leftmost
        unit = self._slowest
        self._search_leftwards(unit, leftmost)
        known = len(self._known)
        listed = self._longest_confirmed(stable, unit, leftmost)
        if len(listed) == 1 == known < len(self._known):  # that count has found the next root
            listed = max(listed, self._longest_confirmed(stable, unit, leftmost), key=len)
        return listed

    def _longest_confirmed(self, stable: int, unit: float, leftmost: float) -> Complexes:
        length = min(int(np.count_nonzero(self._known.real > 0)) + stable, len(self._known))
        while length > 0:
            edge = self._known[length - 1].real
            beyond = self._known.real[self._known.real < edge - SAME * unit]
            margin = max(unit, edge / 100) / 4
            line = (edge + max(beyond.max(initial=leftmost), edge - margin)) / 2
            work = QUICK_WORK if length > 1 else _COUNT_WORK // (10 if self._is_hasty else 1)
            if self._affordable(line, work):
                count = self._search(line, work)
                if count != UNDECIDED and self._find_all(line, count):
                    listed: Complexes = self._known[self._known.real > line]
                    return listed[: np.count_nonzero(listed.real > 0) + stable]
            length = min(length - 1, 3 * length // 4) if length > 4 else length - 1
        return self._known[:0]

    def _search_leftwards(self, unit: float, leftmost: float) -> None:
        """Find a stable root, if none is known and any lies where χ can be computed."""
        furthest = max(leftmost, -64 * self._spacing(0.0))
        for doublings in range(_MAX_SEARCHES * 2):
            if np.any(self._known.real < -SAME * np.abs(self._known)):
                return
            line = max(-unit * 2**doublings, furthest)
            count = self._search(line, QUICK_WORK)
            if not len(self._known):
                self._find_all(line, count)
            if line == furthest:
                return

    def _find_all(self, line: float, count: int) -> bool:
        """Search further lines, halving towards any missing root, until all counted are known."""
        if self._right_of(line) >= count:
            return self._right_of(line) == count
        far = self._radius(line)
        if line < 0 and self._quick_count()[0] == self._right_of(0.0):
            far = 0.0
        low, high = line, far
        for _ in range(_MAX_SEARCHES):
            known = self._right_of(line)
            if known >= count:
                break
            middle = (low + high) / 2
            beyond = self._search(middle, _COUNT_WORK // _MAX_SEARCHES)
            if self._right_of(line) > known:
                low, high = line, far
            elif beyond > self._right_of(middle):
                low = middle
            else:
                high = middle
        return self._right_of(line) == count

    def _affordable(self, line: float, work: int) -> bool:
        radius = self._radius(line)
        return radius / self._spacing(line) < work / self._cost / 2

    def _right_of(self, line: float) -> int:
        return weight(self._known[self._known.real > line])

    def _count_right_of(self, line: float, work: int) -> tuple[int, Complexes]:
        budget = work // self._cost
        seeds = np.empty(min(_MAX_SEEDS, budget // 100 + QUICK_SEEDS), dtype=np.complex128)
        count, found = self._winding(line, budget, seeds)
        return count, seeds[:found]

    def _search(self, line: float, work: int) -> int:
        """Count the roots right of a line, and locate those that lie beside it."""
        count, seeds = self._count_right_of(line, work)
        self._add(seeds[:QUICK_SEEDS])
        if count > self._right_of(line):
            self._add(seeds[QUICK_SEEDS:])
        return count

    def _add(self, seeds: Complexes) -> None:
        seeds = seeds.copy()
        self._polish_all(seeds)
        roots = np.concatenate([self._known, seeds[np.isfinite(seeds)]])
        roots = roots[np.lexsort((roots.real, roots.imag))]
        scale = np.abs(roots) + SAME * self._slowest
        roots = roots[np.abs(np.diff(roots, prepend=np.inf)) > SAME * scale]
        self._known = roots[np.argsort(-roots.real)]
