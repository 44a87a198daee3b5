"""Survey a parameter plane on a grid that is fine only along the boundaries.

A coarse grid is evaluated in full. Each finer one inherits its neighbours' verdicts, and then any
square whose corners disagree has them evaluated, again and again. That follows a boundary wherever
it leads, so a tongue is kept down to the width of one square. The boundary is then located exactly
on each edge that it crosses.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pspm.models import Model
from pspm.numerics.maps import crossings
from pspm.numerics.maps.axis import Axis
from pspm.numerics.maps.crossings import Crossing
from pspm.numerics.maps.probe import WITH_CONSUMERS, Cell, Point, Probe, Site
from pspm.numerics.parallel import portion, spread
from pspm.numerics.result import Progress

#: Squares along each side of the finest grid, and how many of them make one of the coarsest.
SQUARES, _COARSE = 96, 4
#: The plane is cut into this many strips, which can be surveyed at the same time.
_STRIPS = 4
#: Added to a cell's code above the prey-escape line, so that the line counts as a boundary.
_ABOVE = 8
_REPORT_EVERY = 8  # nodes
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

    def probe(self, model: Model, first: int = 0, last: int = SQUARES) -> Probe:
        """A probe for the strip between two columns."""
        across = np.linspace(first, last, 2) / SQUARES
        return Probe(model, (self.x, self.y), self.plasticity, [across.tolist(), [0, 0.5, 1]])


@dataclass
class Findings:
    """The nodes that were evaluated, and the crossing of each kind on each edge that was tried."""

    sites: list[tuple[int, int, int, complex | None, float]]
    crossings: list[tuple[str, int, int, int, Point | None, float]]


class Survey:
    """A survey of the columns from `first` to `last`. Arrays are indexed [x, y]."""

    def __init__(self, probe: Probe, first: int = 0, last: int = SQUARES) -> None:
        self.probe, self._first = probe, first
        self._codes = np.zeros((last - first + 1, SQUARES + 1), dtype=np.int8)
        self._known = np.zeros(self._codes.shape, dtype=bool)
        self._sites: dict[tuple[int, int], Site] = {}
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
        edges = list(self._mixed_edges())
        for done, edge in enumerate(edges):
            self._cross(edge)
            progress(0.6 + 0.4 * done / len(edges))

    def _evaluate(self, wanted: NDArray[np.bool_], step: int, progress: Progress) -> None:
        nodes = (np.argwhere(wanted & ~self._known[::step, ::step]) * step).tolist()
        for done, (i, j) in enumerate(nodes):
            column = i + self._first
            self._record(column, j, self.probe.site((column / SQUARES, j / SQUARES)))
            if done % _REPORT_EVERY == 0:
                progress(done / len(nodes))

    def _record(self, i: int, j: int, site: Site) -> None:
        self._sites[i, j] = site
        self._codes[i - self._first, j] = site.cell + _ABOVE * (site.escape > 0)
        self._known[i - self._first, j] = True

    def _mixed_edges(self) -> Iterator[Edge]:
        for direction in (0, 1):
            for i, j in np.argwhere(np.diff(self._codes, axis=direction)).tolist():
                yield i + self._first, j, direction

    def _cross(self, edge: Edge) -> None:
        if any(edge in tried for tried in self.crossings.values()):
            return
        i, j, direction = edge
        nodes = ((i, j), (i + 1 - direction, j + direction))
        ends: list[tuple[Point, Site]]
        ends = [((k / SQUARES, m / SQUARES), self._sites[k, m]) for k, m in nodes]
        for (here, site), (there, other) in (ends, ends[::-1]):
            if site.cell in WITH_CONSUMERS and other.cell is Cell.NO_CONSUMERS:
                limit = self.crossings["existence"][edge] = crossings.existence(
                    self.probe, here, there
                )
                there = crossings.between(limit.point, here, _JUST_INSIDE)  # noqa: PLW2901
            if site.root is not None and other.root is None and other.cell < Cell.UNDECIDED:
                self.crossings["hopf"][edge] = crossings.hopf(self.probe, here, site.root, there)
            if site.escape > 0 >= other.escape:
                found = crossings.escape(self.probe, here, site.escape, there, other.escape)
                self.crossings["prey-escape"][edge] = found

    def findings(self) -> Findings:
        """What was found, as plain data."""
        return Findings(
            [(*node, int(site.cell), site.root, site.escape) for node, site in self._sites.items()],
            [
                (kind, *edge, found.point if found else None, found.omega if found else 0.0)
                for kind, tried in self.crossings.items()
                for edge, found in tried.items()
            ],
        )

    def adopt(self, findings: Findings) -> None:
        """Take over the findings of a strip."""
        for i, j, cell, root, escape in findings.sites:
            self._record(i, j, Site(Cell(cell), root, escape))
        for kind, i, j, direction, point, omega in findings.crossings:
            self.crossings[kind][i, j, direction] = Crossing(tuple(point), omega) if point else None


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
    strip = Survey(Plane._make(plane).probe(model, first, last), first, last)
    strip.complete(progress)
    return strip.findings()


def survey_plane(model: Model, plane: Plane, progress: Progress) -> Survey:
    """Survey the strips, then follow any boundary that leads from one into another."""
    whole = Survey(plane.probe(model))
    width = SQUARES // _STRIPS
    tasks = [(tuple(plane), first, first + width) for first in range(0, SQUARES, width)]
    for findings in spread(survey_strip, model, tasks, portion(progress, 0, 0.98)):
        whole.adopt(findings)
    whole.complete(portion(progress, 0.98, 1))
    return whole
