"""Scan a parameter plane on a grid that is fine only along the boundaries.

A coarse grid is evaluated in full. Each finer one inherits its neighbours' regions, and then any
square whose corners disagree has them evaluated, again and again. That follows a boundary wherever
it leads, so a tongue is kept down to the width of one square. The boundary is then located exactly
on each edge that it crosses.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pspm.models import Model
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.core import Complexes, Flags, Floats, Progress
from pspm.numerics.core.parallel import portion, spread
from pspm.numerics.methods.contours import Crossing, Edge
from . import crossings
from .options import PLANE
from .probe import Cell, Probe

#: Added to a cell's code above the prey-escape line, so that the line counts as a boundary. In
#: Region I it marks where consumers could invade, but the resource would then collapse: between
#: that and the rest of Region I lies a band with an equilibrium, however narrow.
_ABOVE = 8
KINDS = ("existence", "hopf", "prey-escape")
_EXISTENCE, _HOPF, _ESCAPE = range(len(KINDS))


class Plane(NamedTuple):
    """What is being mapped."""

    x: Axis
    y: Axis
    plasticity: tuple[str, ...]

    def probe(self, model: Model, columns: Sequence[int], is_unique: bool = True) -> Probe:
        """A probe whose samples lie in these columns."""
        samples = [[column / PLANE.squares for column in columns], [0, 0.5, 1]]
        return Probe(model, (self.x, self.y), self.plasticity, samples, is_unique)


class Strip(NamedTuple):
    """A strip's nodes as `PlaneScan` holds them, and a row for each search along an edge.

    A row is the index of its kind, its `Edge`, and the crossing's x, y and ω, or else NaN.
    """

    first: int
    is_unique: bool
    codes: NDArray[np.int8]
    known: Flags
    roots: Complexes
    escapes: Floats
    crossings: Floats


class PlaneScan:
    """A scan of the columns from `first` to `last`. Arrays are indexed [x, y]."""

    def __init__(self, probe: Probe, first: int = 0, last: int = PLANE.squares) -> None:
        self.probe, self._first = probe, first
        self._codes = np.zeros((last - first + 1, PLANE.squares + 1), dtype=np.int8)
        self._known = np.zeros(self._codes.shape, dtype=bool)
        self._roots = np.zeros(self._codes.shape, dtype=complex)
        self._escapes = np.zeros(self._codes.shape)
        self._crossings = np.empty((0, 7))

    @property
    def cells(self) -> NDArray[np.int8]:
        """The `Cell` at each node."""
        return self._codes % _ABOVE

    def crossings(self) -> dict[str, dict[Edge, Crossing]]:
        """For each kind of boundary, where it crosses each edge."""
        found: dict[str, dict[Edge, Crossing]] = {kind: {} for kind in KINDS}
        rows = self._crossings[~np.isnan(self._crossings[:, 4])]
        edges, places = rows[:, :4].astype(int).tolist(), rows[:, 4:].tolist()
        for (kind, i, j, direction), (x, y, omega) in zip(edges, places, strict=True):
            found[KINDS[kind]][i, j, direction] = Crossing((x, y), omega)
        return found

    def complete(self, progress: Progress) -> None:
        """Evaluate whatever is still needed."""
        step = PLANE.coarse
        wanted = np.ones(self._codes[::step, ::step].shape, dtype=bool)
        self._evaluate(wanted, step, portion(progress, 0, 0.3))
        while step > 1:
            inherited = self._codes[::step, ::step].repeat(2, axis=0).repeat(2, axis=1)[:-1, :-1]
            step //= 2
            codes, known = self._codes[::step, ::step], self._known[::step, ::step]
            codes[~known] = inherited[~known]
            reached = portion(progress, 0.2 + 0.4 / step, 0.2 + 0.4 / step)
            while (wanted := _corners_of_mixed_squares(codes) & ~known).any():
                self._evaluate(wanted, step, reached)
        self._cross(self._new_edges(), progress)
        progress(1.0)

    def _evaluate(self, wanted: Flags, step: int, progress: Progress) -> None:
        nodes = np.argwhere(wanted & ~self._known[::step, ::step]) * step
        cells, roots, margins, escapes = self.probe.sites(self._points(nodes), progress=progress)
        at, side = tuple(nodes.T), np.where(cells == Cell.NO_CONSUMERS, margins, escapes)
        self._codes[at] = cells + _ABOVE * (side > 0)
        self._roots[at], self._escapes[at], self._known[at] = roots, escapes, True

    def _new_edges(self) -> NDArray[np.intp]:
        """A row for each `Edge` with unlike ends that has not been searched, counted from here."""
        unlike = np.zeros((*self._codes.shape, 2), dtype=bool)
        unlike[:-1, :, 0] = self._codes[:-1] != self._codes[1:]
        unlike[:, :-1, 1] = self._codes[:, :-1] != self._codes[:, 1:]
        i, j, direction = self._crossings[:, 1:4].astype(int).T
        unlike[i - self._first, j, direction] = False
        return np.argwhere(unlike)

    def _cross(self, edges: NDArray[np.intp], progress: Progress) -> None:
        """Search the edges, each from the end with consumers, instability or escape."""
        starts, ends = edges[:, :2], edges[:, :2] + np.eye(2, dtype=int)[edges[:, 2]]
        near, far = np.vstack([starts, ends]), np.vstack([ends, starts])
        here, there = self._points(near), self._points(far)
        at, beyond = tuple(near.T), tuple(far.T)
        cell, other = self._codes[at] % _ABOVE, self._codes[beyond] % _ABOVE
        changes = cell != other
        for side in (cell, other):
            changes &= (side != Cell.UNDECIDED) & (side != Cell.IMPOSSIBLE)
        above, below = self._escapes[at], self._escapes[beyond]
        named = np.vstack([edges, edges]) + np.array([self._first, 0, 0])

        def keep(kind: int, which: Flags, points: Floats, omegas: ArrayLike) -> None:
            rows = np.empty((len(points), 7))
            rows[:, 0], rows[:, 1:4], rows[:, 4:6], rows[:, 6] = kind, named[which], points, omegas
            self._crossings = np.vstack([self._crossings, rows])

        if (which := changes & (other == Cell.NO_CONSUMERS)).any():
            report = portion(progress, 0.6, 0.6)
            limits = crossings.existence(self.probe, here[which], there[which], report)
            keep(_EXISTENCE, which, limits, math.nan)
            there[which] = limits + PLANE.just_inside * (here[which] - limits)
        if (which := (above > 0) & (below <= 0)).any():
            sides = here[which], above[which], there[which], below[which]
            found = crossings.escape(self.probe, *sides, portion(progress, 0.7, 0.7))
            keep(_ESCAPE, which, found, math.nan)
        if (which := changes & (cell == Cell.UNSTABLE) & (other != Cell.NEUTRAL)).any():
            pairs = here[which], self._roots[at][which], there[which]
            keep(_HOPF, which, *crossings.hopf(self.probe, *pairs, portion(progress, 0.8, 0.8)))

    def _points(self, nodes: NDArray[np.intp]) -> Floats:
        return np.asarray((nodes + np.array([self._first, 0])) / PLANE.squares)

    def strip(self) -> Strip:
        """What was found, as plain data."""
        nodes = (self._codes, self._known, self._roots, self._escapes)
        return Strip(self._first, self.probe.family.is_unique, *nodes, self._crossings)

    def adopt(self, found: Strip) -> None:
        """Take over a strip."""
        columns = slice(found.first - self._first, found.first - self._first + len(found.codes))
        new = found.known
        self._codes[columns][new], self._known[columns][new] = found.codes[new], True
        self._roots[columns][new] = found.roots[new]
        self._escapes[columns][new] = found.escapes[new]
        self._crossings = np.vstack([self._crossings, found.crossings])


def _corners_of_mixed_squares(codes: NDArray[np.int8]) -> Flags:
    first = codes[:-1, :-1]
    mixed = (first != codes[1:, :-1]) | (first != codes[:-1, 1:]) | (first != codes[1:, 1:])
    corners = np.zeros(codes.shape, dtype=bool)
    for along in (slice(None, -1), slice(1, None)):
        for up in (slice(None, -1), slice(1, None)):
            corners[along, up] |= mixed
    return corners


def scan_strip(model: Model, task: tuple[Sequence[object], int, int], progress: Progress) -> Strip:
    """Scan the columns between two bounds."""
    plane, first, last = task
    scan = PlaneScan(Plane._make(plane).probe(model, (first, last)), first, last)
    scan.complete(progress)
    return scan.strip()


def scan_plane(model: Model, plane: Plane, progress: Progress) -> PlaneScan:
    """Scan the strips, then follow any boundary that leads from one into another."""
    width = PLANE.squares // PLANE.strips
    tasks = [(tuple(plane), first, first + width) for first in range(0, PLANE.squares, width)]
    strips = spread(scan_strip, model, tasks, portion(progress, 0, 0.98))
    whole = PlaneScan(plane.probe(model, (), all(strip.is_unique for strip in strips)))
    for strip in strips:
        whole.adopt(strip)
    whole.complete(portion(progress, 0.98, 1))
    return whole
