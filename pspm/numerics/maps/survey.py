"""Survey a parameter plane on a grid that is fine only along the boundaries.

A coarse grid is evaluated in full. Each finer one inherits its neighbours' verdicts, and then any
square whose corners disagree has them evaluated, again and again. That follows a boundary wherever
it leads, so a tongue is kept down to the width of one square. The boundary is then located exactly
on each edge that it crosses.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pspm.models import Model
from pspm.numerics.linear import sights
from pspm.numerics.maps import crossings
from pspm.numerics.maps.axis import Axis
from pspm.numerics.maps.crossings import Crossing
from pspm.numerics.maps.probe import WITH_CONSUMERS, Cell, Point, Probe, Search, cells_of
from pspm.numerics.parallel import portion, spread
from pspm.numerics.result import Progress

#: Squares along each side of the finest grid, and how many of them make one of the coarsest.
SQUARES, _COARSE = 96, 4
#: The plane is cut into this many strips, which can be surveyed at the same time.
_STRIPS = 4
#: Added to a cell's code above the prey-escape line, so that the line counts as a boundary.
_ABOVE = 8
#: A Hopf point beside Region I is sought from this share of the way back from that region.
_JUST_INSIDE = 1e-3
KINDS = ("existence", "hopf", "prey-escape")

#: The edge from node (i, j) to the next node along x (direction 0) or y (direction 1).
Edge = tuple[int, int, int]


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
    """A strip's nodes as `Survey` holds them, and a row for each edge that was tried.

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
        self.crossings: dict[str, dict[Edge, Crossing | None]] = {kind: {} for kind in KINDS}

    @property
    def cells(self) -> NDArray[np.int8]:
        """The verdict at each node."""
        return self._codes % _ABOVE

    def complete(self, progress: Progress) -> None:
        """Evaluate whatever is still needed."""
        step = _COARSE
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
        self.probe.run(map(self._cross, self._new_edges()), portion(progress, 0.6, 1))

    def _evaluate(self, wanted: NDArray[np.bool_], step: int, progress: Progress) -> None:
        nodes = np.argwhere(wanted & ~self._known[::step, ::step]) * step
        points = (nodes + np.array([self._first, 0])) / SQUARES
        answers = self.probe.look(points, sights.VERDICT, progress=progress)
        at = tuple(nodes.T)
        self._codes[at] = cells_of(answers) + _ABOVE * (answers["escape"] > 0)
        self._roots[at], self._escapes[at], self._known[at] = answers["root"], answers["escape"], 1

    def _new_edges(self) -> Iterator[Edge]:
        tried = {edge for each in self.crossings.values() for edge in each}
        for direction in (0, 1):
            for i, j in np.argwhere(np.diff(self._codes, axis=direction)).tolist():
                if (edge := (i + self._first, j, direction)) not in tried:
                    yield edge

    def _cross(self, edge: Edge) -> Search[None]:
        i, j, direction = edge
        ends: list[tuple[Point, tuple[int, int]]] = [
            ((k / SQUARES, m / SQUARES), (k - self._first, m))
            for k, m in ((i, j), (i + 1 - direction, j + direction))
        ]
        for (here, node), (there, beyond) in (ends, ends[::-1]):
            cell, other = self._codes.item(node) % _ABOVE, self._codes.item(beyond) % _ABOVE
            if cell in WITH_CONSUMERS and other == Cell.NO_CONSUMERS:
                limit = yield from crossings.existence(here, there, self.probe.of_supply[direction])
                self.crossings["existence"][edge] = limit
                there = crossings.between(limit.point, here, _JUST_INSIDE)  # noqa: PLW2901
            if cell == Cell.UNSTABLE != other and other < Cell.UNDECIDED:
                search = crossings.hopf(here, self._roots.item(node), there)
                self.crossings["hopf"][edge] = yield from search
            above, below = self._escapes.item(node), self._escapes.item(beyond)
            if above > 0 >= below:
                search = crossings.escape(here, above, there, below)
                self.crossings["prey-escape"][edge] = yield from search

    def findings(self) -> Findings:
        """What was found, as plain data."""
        rows = [
            (kind, *edge, *((*found.point, found.omega) if found else [math.nan] * 3))
            for kind, tried in enumerate(self.crossings.values())
            for edge, found in tried.items()
        ]
        nodes = (self._codes, self._known, self._roots, self._escapes)
        return Findings(self._first, self.probe.is_simple, *nodes, np.array(rows))

    def adopt(self, found: Findings) -> None:
        """Take over the findings of a strip."""
        columns = slice(found.first - self._first, found.first - self._first + len(found.codes))
        new = found.known
        self._codes[columns][new], self._known[columns][new] = found.codes[new], True
        self._roots[columns][new] = found.roots[new]
        self._escapes[columns][new] = found.escapes[new]
        for kind, i, j, direction, x, y, omega in found.crossings.tolist():
            crossing = None if math.isnan(x) else Crossing((x, y), omega)
            self.crossings[KINDS[int(kind)]][int(i), int(j), int(direction)] = crossing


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
