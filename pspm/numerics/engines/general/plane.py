"""A plane of two parameters: branches along some rows and columns, and curves across them."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from pspm.models import AccuracyError, SystemModel
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.communities import Samples, Span, StableSet, Transects, stable_set
from pspm.numerics.core.equilibria import LocalStability
from pspm.numerics.core.result import Progress
from .arcs import Piece, pieces_of
from .boundaries import BoundaryCurve
from .branches import Event, Network
from .curves import E_FOLD, stepping
from .equations import DRAWN, Equations, Solution
from .spectrum import resident_spectrum

#: Lines along each axis: in a model with lives, and in one without.
_LINES = {True: 5, False: 9}
_STEPS = stepping(1.2 * E_FOLD, 0.06)
_MOST_CURVES = 80
#: Keeps lines off the middle and the quarters of a range, where a round value may be degenerate.
_SKEW = 0.95
#: The columns of a first look, and the place on each at which equilibria are sought.
_FIRST_LOOK = ((0.13, 0.31), (0.52, 0.68), (0.87, 0.31))


class _Line:
    """A row, on which x moves, or a column. `index` is its place in the other axis's grid."""

    def __init__(self, plane: Equations, axis: int, index: int, grid: Floats) -> None:
        self.axis, self.index, self.place = axis, index, float(grid[index])
        model = plane.model_at([self.place] * 2)
        self.network = Network(Equations(model, [plane.spans[axis]], plane.typical), _STEPS)
        self.pieces: list[Piece] = []

    def in_plane(self, solution: Solution) -> Solution:
        return solution._replace(
            point=np.insert(solution.point, len(solution.point) - self.axis, self.place)
        )

    def seed_from(self, other: "_Line") -> None:
        for each in other.network.at(self.place):
            self.network.seed(np.append(each.point[:-1], other.place), each.members)

    def stable_sets(self, grid: Floats) -> Iterator[tuple[tuple[int, int], StableSet]]:
        names, spans = self.network.equations.names, []
        for branch, stability, nodes in self.pieces:
            if stability is not LocalStability.UNSTABLE:
                spans.append(
                    (nodes[0].place, nodes[-1].place, names(branch.curve.members), stability)
                )
        # At the very edge a parameter may be 0, where the model is another.
        for k, place in list(enumerate(grid.tolist()))[1:-1]:
            here = [(present, kind) for low, high, present, kind in spans if low <= place < high]
            yield ((self.index, k) if self.axis else (k, self.index)), stable_set(here)


def samples_of(model: SystemModel, x: Span, y: Span, grid: Floats, progress: Progress) -> Samples:
    """See `CommunitySolver.samples`."""
    plane, samples = Equations(model, [x, y]), Samples()
    for k, (across, up) in enumerate(_FIRST_LOOK):
        progress(k / len(_FIRST_LOOK))
        column = _Line(plane, 1, round(across * (len(grid) - 1)), grid)
        column.network.search(up)
        for branch in column.network.branches:
            column.pieces += pieces_of(column.network, branch)
        samples.update(column.stable_sets(grid))
    return samples


def transects_of(
    model: SystemModel, x: Span, y: Span, grid: Floats, progress: Progress
) -> Transects:
    """See `CommunitySolver.transects`."""
    plane, count = Equations(model, [x, y]), _LINES[bool(model.system.populations)]
    places = np.linspace(0, 1, count) ** _SKEW
    indices = (1 + places * (len(grid) - 3)).round().astype(int).tolist()
    rows, columns = ([_Line(plane, axis, k, grid) for k in indices] for axis in (0, 1))
    for k, column in enumerate(columns):
        progress(0.3 * k / count)
        for row in rows[k % 2 :: 3]:
            column.network.search(row.place)
    if all(column.network.refusals for column in columns):
        raise columns[0].network.refusals[0]
    for lines, others in ((rows, columns), (columns, rows)):
        for line in lines:
            progress(0.4)
            for other in others:
                line.seed_from(other)
    samples: Samples = {}
    starts = []
    for k, line in enumerate([*rows, *columns]):
        progress(0.4 + 0.15 * k / count)
        for branch in line.network.branches:
            line.pieces += pieces_of(line.network, branch)
            starts += [(each, line.in_plane(each.node.solution)) for each in branch.events]
        samples.update(line.stable_sets(grid))
    curves = _curves(plane, starts, progress)
    fault = next((each for line in rows for each in line.network.faults()), None)
    return Transects(tuple(each.boundary() for each in curves), samples, count, fault)


def _curves(
    plane: Equations, starts: list[tuple[Event, Solution]], progress: Progress
) -> list[BoundaryCurve]:
    curves: list[BoundaryCurve] = []
    for k, (event, start) in enumerate(starts):  # which grows
        progress(0.7 + 0.3 * k / (len(starts) + _MOST_CURVES))
        if event.kind == "branch point" or any(each.has(event, start) for each in curves):
            continue
        curve = BoundaryCurve(plane, start, event)
        curve.follow(start)
        if len(curve.nodes) < 2 or len(curves) == _MOST_CURVES:
            continue
        middle = curve.nodes[len(curve.nodes) // 2]
        there = event._replace(root=middle.known.get("root"))
        if any(each.has(there, middle.solution) for each in curves):
            continue
        curves.append(curve)
        for corner in curve.corners:
            with suppress(AccuracyError):
                roots = resident_spectrum(plane, corner.solution.point, DRAWN).nearest_roots()
                if len(roots) and roots[0].imag:
                    starts.append((event._replace(root=complex(roots[0])), corner.solution))
    return curves
