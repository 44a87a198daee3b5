"""Survey a parameter plane on a grid that is fine only along the boundaries.

A coarse grid is evaluated in full. Each finer one inherits its neighbours' verdicts, and then any
square whose corners disagree has them evaluated, again and again. That follows a boundary wherever
it leads, so a tongue is kept down to the width of one square. The boundary is then located exactly
on each edge that it crosses.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pspm.models import Model
from pspm.numerics.linear import sights
from pspm.numerics.linear.quadrature import Floats
from pspm.numerics.maps import crossings
from pspm.numerics.maps.axis import Axis
from pspm.numerics.maps.probe import Cell, Point, Probe, cells_of
from pspm.numerics.parallel import portion, spread
from pspm.numerics.result import Progress

#: Squares along each side of the finest grid, and how many of them make one of the coarsest.
SQUARES, COARSE = 96, 4
#: The plane is cut into this many strips, which can be surveyed at the same time.
_STRIPS = 4
#: Added to a cell's code above the prey-escape line, so that the line counts as a boundary. In
#: Region I it marks where consumers could invade, but the resource would then collapse: between
#: that and the rest of Region I lies a band with an equilibrium, however narrow.
_ABOVE = 8
#: A Hopf point beside Region I is sought from this share of the way back from that region.
_JUST_INSIDE = 1e-3
KINDS = ("existence", "hopf", "prey-escape")
_EXISTENCE, _HOPF, _ESCAPE = range(len(KINDS))

#: The edge from node (i, j) to the next node along x (direction 0) or y (direction 1).
Edge = tuple[int, int, int]


class Crossing(NamedTuple):
    """A point on a curve, with the angular frequency if it is a Hopf curve."""

    point: Point
    omega: float = math.nan


class Plane(NamedTuple):
    """What is being mapped."""

    x: Axis
    y: Axis
    plasticity: tuple[str, ...]

    def probe(self, model: Model, columns: Sequence[int], is_simple: bool = True) -> Probe:
        """A probe that has looked over some columns."""
        samples = [[column / SQUARES for column in columns], [0, 0.5, 1]]
        return Probe(model, (self.x, self.y), self.plasticity, samples, is_simple)


class Findings(NamedTuple):
    """A strip's nodes as `Survey` holds them, and a row for each search along an edge.

    A row is the index of its kind, its `Edge`, and the crossing's x, y and ω, or else NaN.
    """

    first: int
    is_simple: bool
    codes: NDArray[np.int8]
    known: NDArray[np.bool_]
    roots: NDArray[np.complex128]
    escapes: NDArray[np.float64]
    crossings: NDArray[np.float64]


class Survey:
    """A survey of the columns from `first` to `last`. Arrays are indexed [x, y]."""

    def __init__(self, probe: Probe, first: int = 0, last: int = SQUARES) -> None:
        self.probe, self._first = probe, first
        self._codes = np.zeros((last - first + 1, SQUARES + 1), dtype=np.int8)
        self._known = np.zeros(self._codes.shape, dtype=bool)
        self._roots = np.zeros(self._codes.shape, dtype=complex)
        self._escapes = np.zeros(self._codes.shape)
        self._crossings = np.empty((0, 7))

    @property
    def cells(self) -> NDArray[np.int8]:
        """The verdict at each node."""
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
        step = COARSE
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

    def _evaluate(self, wanted: NDArray[np.bool_], step: int, progress: Progress) -> None:
        nodes = np.argwhere(wanted & ~self._known[::step, ::step]) * step
        answers = self.probe.look(self._points(nodes), sights.VERDICT, progress=progress)
        at = tuple(nodes.T)
        side = np.where(
            answers["seen"] == sights.NO_CONSUMERS, answers["measure"], answers["escape"]
        )
        self._codes[at] = cells_of(answers) + _ABOVE * (side > 0)
        self._roots[at], self._escapes[at], self._known[at] = answers["root"], answers["escape"], 1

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

        def keep(kind: int, which: NDArray[np.bool_], points: Floats, omegas: ArrayLike) -> None:
            rows = np.empty((len(points), 7))
            rows[:, 0], rows[:, 1:4], rows[:, 4:6], rows[:, 6] = kind, named[which], points, omegas
            self._crossings = np.vstack([self._crossings, rows])

        if (which := changes & (other == Cell.NO_CONSUMERS)).any():
            report = portion(progress, 0.6, 0.6)
            limits = crossings.existence(self.probe, here[which], there[which], report)
            keep(_EXISTENCE, which, limits, math.nan)
            there[which] = limits + _JUST_INSIDE * (here[which] - limits)
        if (which := (above > 0) & (below <= 0)).any():
            sides = here[which], above[which], there[which], below[which]
            found = crossings.escape(self.probe, *sides, portion(progress, 0.7, 0.7))
            keep(_ESCAPE, which, found, math.nan)
        if (which := changes & (cell == Cell.UNSTABLE) & (other != Cell.NEUTRAL)).any():
            pairs = here[which], self._roots[at][which], there[which]
            keep(_HOPF, which, *crossings.hopf(self.probe, *pairs, portion(progress, 0.8, 0.8)))

    def _points(self, nodes: NDArray[np.intp]) -> Floats:
        return np.asarray((nodes + np.array([self._first, 0])) / SQUARES)

    def findings(self) -> Findings:
        """What was found, as plain data."""
        nodes = (self._codes, self._known, self._roots, self._escapes)
        return Findings(self._first, self.probe.is_simple, *nodes, self._crossings)

    def adopt(self, found: Findings) -> None:
        """Take over the findings of a strip."""
        columns = slice(found.first - self._first, found.first - self._first + len(found.codes))
        new = found.known
        self._codes[columns][new], self._known[columns][new] = found.codes[new], True
        self._roots[columns][new] = found.roots[new]
        self._escapes[columns][new] = found.escapes[new]
        self._crossings = np.vstack([self._crossings, found.crossings])


def _corners_of_mixed_squares(codes: NDArray[np.int8]) -> NDArray[np.bool_]:
    first = codes[:-1, :-1]
    mixed = (first != codes[1:, :-1]) | (first != codes[:-1, 1:]) | (first != codes[1:, 1:])
    corners = np.zeros(codes.shape, dtype=bool)
    for along in (slice(None, -1), slice(1, None)):
        for up in (slice(None, -1), slice(1, None)):
            corners[along, up] |= mixed
    return corners


def survey_strip(
    model: Model, task: tuple[Sequence[object], int, int], progress: Progress
) -> Findings:
    """Survey the columns between two bounds."""
    plane, first, last = task
    strip = Survey(Plane._make(plane).probe(model, (first, last)), first, last)
    strip.complete(progress)
    return strip.findings()


def survey_plane(model: Model, plane: Plane, progress: Progress) -> Survey:
    """Survey the strips, then follow any boundary that leads from one into another."""
    width = SQUARES // _STRIPS
    tasks = [(tuple(plane), first, first + width) for first in range(0, SQUARES, width)]
    strips = spread(survey_strip, model, tasks, portion(progress, 0, 0.98))
    whole = Survey(plane.probe(model, (), all(strip.is_simple for strip in strips)))
    for findings in strips:
        whole.adopt(findings)
    whole.complete(portion(progress, 0.98, 1))
    return whole
