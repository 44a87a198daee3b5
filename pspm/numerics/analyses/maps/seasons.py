"""The map of a model with forcing or pulses: where an orbit that repeats each period is stable."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from pspm.models import AccuracyError, Model
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.community_branch import whole_numbers
from pspm.numerics.analyses.seasons.options import PLANE
from pspm.numerics.analyses.seasons.orbits import shooter_for
from pspm.numerics.analyses.seasons.plane import Loss, StripTask, scan_strip, stable_set_of
from pspm.numerics.analyses.seasons.search import search
from pspm.numerics.analyses.stability import Region
from pspm.numerics.core import Progress
from pspm.numerics.core.communities import Boundary, Community, StableSet, Transects, has_consumers
from pspm.numerics.core.parallel import portion, spread
from pspm.numerics.engines import engine_for
from pspm.numerics.methods.contours import Crossing, Edge, chains
from .painter import LEAKY, POINTS, CommunityMap, Painter

YEARS = (
    "A year is one period of the forcing or the pulses. Where the orbit that repeats each year is "
    "stable, a cycle of several years may be stable too."
)
SKIPPED = (
    "Points are left undecided where the rhythms have no common period, or where a year takes too "
    "many time steps for a map. A single orbit may still be found there."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class SeasonalMap(CommunityMap):
    """Its `stable_sets` are those of the orbits that repeat each period.

    Its curves are of the kinds "existence", "fold", "period-doubling" and "torus".
    """

    def stable_at(self, x: float, y: float) -> list[Community]:
        """The `present` of each stable orbit at a point, which is computed there."""
        stable = stable_orbits(self.model.replace(**{self.x.name: x, self.y.name: y}))
        if stable is None:
            raise AccuracyError("an orbit there is neutral, or could not be found")
        return list(stable)

    def region_at(self, x: float, y: float) -> Region:
        """It is "I" where nobody persists, "III" where years are alike, and otherwise "II"."""
        try:
            stable = self.stable_at(x, y)
        except AccuracyError:
            return Region.UNDECIDED
        if any(has_consumers(self.model, each) for each in stable):
            return Region.STABLE
        return Region.NO_CONSUMERS if stable else Region.UNSTABLE


def stable_orbits(model: Model) -> StableSet:
    """The community of each stable orbit that repeats each period."""
    return stable_set_of(list(search(shooter_for(model, "usual", None), model)))


class _SeasonalPainter(Painter):
    result_class, most_solved, is_exact = SeasonalMap, PLANE.most_solved, True

    def stable_set(self, model: Model) -> StableSet:
        solver = engine_for(model).seasons()
        return None if solver.is_costly else stable_orbits(model)


def seasonal_map(
    model: Model, x: Axis, y: Axis, progress: Progress | None, is_draft: bool = False
) -> CommunityMap:
    """See `region_map`. A draft has few nodes and no curves."""
    painter, is_costly = _SeasonalPainter(model, x, y), engine_for(model).seasons().is_costly
    stride = PLANE.rough_stride if is_draft else PLANE.strides[is_costly]
    squares = (POINTS - 1) // stride
    bounds = np.linspace(0, squares, PLANE.strips + 1).astype(int).tolist()
    tasks = [tuple(StripTask(x, y, squares, *rows, not is_draft)) for rows in pairwise(bounds)]
    strips = spread(scan_strip, model, tasks, portion(progress, 0, 0.95))
    skipped = {node: None for _, nodes, _ in strips for node in nodes}
    found = {node: stable for sets, _, _ in strips for node, stable in sets} | skipped
    samples = {(i * stride, j * stride): stable for (i, j), stable in found.items()}
    lines = list(_lines([Loss._make(each) for *_, losses in strips for each in losses]))
    whole = tuple(_boundary(line) for line in lines)
    painter.paint(Transects(whole, samples, squares + 1, None), portion(progress, 0.95, 1))
    if is_draft:
        return painter.result((), ["This is a rough draft."])
    remarks = [
        YEARS,
        (
            f"Boundaries were solved for where they cross {squares + 1} rows and columns. "
            "A region that lies between those may be missing."
        ),
        *[SKIPPED] * bool(skipped),
        *whole_numbers(x, y),
        *[LEAKY] * painter.is_leaky,
    ]
    parts = (list(run) for line in lines for _, run in groupby(line, lambda each: each.kind))
    return painter.result([_boundary(each) for each in parts], remarks)


def _lines(losses: Sequence[Loss]) -> Iterator[list[Loss]]:
    """The edge of the area in which one community is stable, whatever happens beyond it."""
    crossings: dict[tuple[Community, Community], dict[Edge, Loss]] = defaultdict(dict)
    for each in losses:
        crossings[each.present, each.invader][each.edge] = each
    for own in crossings.values():
        by_point = {each.point: each for each in own.values()}
        for chain in chains({edge: Crossing(each.point) for edge, each in own.items()}):
            yield [by_point[each.point[0], each.point[1]] for each in chain]


def _boundary(line: Sequence[Loss]) -> Boundary:
    first, places = line[0], np.array([each.point for each in line])
    return Boundary(first.kind, places, first.present, first.invader, np.full(len(line), np.nan))
