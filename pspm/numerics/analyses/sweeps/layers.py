"""The cycles of Region II over a parameter plane: period, amplitude, and period over delay.

Runs are costly and Region II can be any shape, so it is covered by farthest-point sampling.
Every prefix of those samples covers the region evenly, and can be drawn.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from pspm.models import Model, ModelError, NotCoveredError
from pspm.numerics.analyses.axis import Axis, checked_points
from pspm.numerics.analyses.maps.probe import Cell
from pspm.numerics.analyses.maps.regions import region_map
from pspm.numerics.analyses.maps.results import RegionMap
from pspm.numerics.analyses.runs.options import checked_accuracy
from pspm.numerics.analyses.stability import stability
from pspm.numerics.core import Flags, Floats, Integers, Outcome, Progress, Result, Table
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.core.parallel import portion, spread
from pspm.numerics.core.pieces import Call, TrackedProgress, directly, finished
from pspm.numerics.core.result import checked_output
from .attractors import WarmStart, settle
from .options import LAYER, SWEEP

LAYERS = ("period", "amplitude", "period_over_delay")
COLUMNS = (*LAYERS, "resource_amplitude")


@dataclass(frozen=True, eq=False, repr=False)
class CycleMap(Result):
    """The attractors reached from near the equilibrium, at points spread over Region II.

    `layer[name]` gives one value for each point, or NaN where there is none:

    - "period": of a cycle.
    - "amplitude", "resource_amplitude": half the range of the consumers, or of the resource,
      over its mean. Irregular dynamics have one too.
    - "period_over_delay": the period over the age at maturation in the equilibrium.
    """

    plane: RegionMap
    cells: Integers  #: the row and column of each point in `plane.cells`
    outcomes: tuple[Outcome | None, ...]
    measures: Floats

    @property
    def x(self) -> Floats:
        """The x of each point."""
        return np.array([self.plane.values_at(*cell)[self.plane.x.name] for cell in self.cells])

    @property
    def y(self) -> Floats:
        """The y of each point."""
        return np.array([self.plane.values_at(*cell)[self.plane.y.name] for cell in self.cells])

    def __getitem__(self, name: str) -> Floats:
        return self.measures[:, COLUMNS.index(checked_output(name, COLUMNS))]

    def grid(self, name: str) -> Floats:
        """A measure interpolated onto the map's cells; NaN among points that have none."""
        values, painted = self[name], np.full(self.plane.cells.shape, math.nan)
        if len(values):
            inside = self.plane.cells == Cell.UNSTABLE
            distances, nearest = _neighbours(self.cells, np.argwhere(inside), LAYER.neighbours)
            near = values[nearest]
            # Weights fall to nothing at the furthest neighbour, so that no seams show.
            weights = ((distances[:, -1:] + 1 - distances) / np.maximum(distances, 1e-6)) ** 2
            kin = _same_kind(near[:, :, None], near[:, None, :]) * weights[:, None, :]
            winning = kin[np.arange(len(near)), kin.sum(axis=2).argmax(axis=1)]
            painted[inside] = np.where(winning > 0, winning * near, 0).sum(1) / winning.sum(1)
        return painted

    def table(self) -> Table:
        """One row for each point."""
        place = {self.plane.x.name: self.x, self.plane.y.name: self.y}
        outcomes = [str(outcome or "failed") for outcome in self.outcomes]
        return {**place, "run_outcome": outcomes, **{name: self[name] for name in COLUMNS}}

    def __repr__(self) -> str:
        return f"<CycleMap of {self.plane.model.brief}: {len(self.outcomes)} runs>"


def cycle_map(
    model: Model,
    x: Axis | Sequence[object] | None = None,
    y: Axis | Sequence[object] | None = None,
    points: int = 240,
    accuracy: str = "standard",
    progress: Progress | None = None,
) -> CycleMap:
    """Simulate at so many `points` of Region II. The axes are as for `region_map`.

    Each run starts as `simulate` does by default, so where attractors coexist, the map shows the
    one that is reached from near the equilibrium. `accuracy` is as for `sweep`.
    """
    checked_points(points), checked_accuracy(accuracy)
    if isinstance(model, Model) and not has_one_consumer(model):
        raise NotCoveredError("maps of cycles cover one consumer on one resource only; use sweep")
    plane = region_map(model, x, y, progress=portion(progress, 0, 0.03))
    return finished(cycle_map_in_pieces(plane, points, accuracy, portion(progress, 0.03, 1)))


def cycle_map_in_pieces(
    plane: RegionMap,
    points: int = 240,
    accuracy: str = "standard",
    progress: Progress | None = None,
    call: Call = directly,
) -> Iterator[CycleMap]:
    """`cycle_map` over a region map, giving the result so far after each piece of the work."""
    scatter = Scatter(plane.cells == Cell.UNSTABLE)
    count = min(points, len(scatter.region))
    found = CycleMap(plane, scatter.region[:0], (), np.empty((0, len(COLUMNS))))
    if not count:
        yield found
    for first in range(0, count, LAYER.batch):
        cells = scatter.more(min(LAYER.batch, count - first), found.cells, found["period"])
        places = [plane.values_at(*cell) for cell in cells.tolist()]
        report = portion(progress, first / count, (first + len(places)) / count)
        answers = call(measure_together, plane.model, report, places=places, accuracy=accuracy)
        outcomes, measures = zip(*answers, strict=True)
        found = CycleMap(
            plane,
            np.vstack([found.cells, cells]),
            found.outcomes + outcomes,
            np.vstack([found.measures, measures]),
        )
        yield found


def _neighbours(points: Integers, cells: Integers, count: int) -> tuple[Floats, Integers]:
    """The distances from each cell to its nearest points, and their indices."""
    distances, nearest = KDTree(points).query(cells, list(range(1, min(count, len(points)) + 1)))
    return np.asarray(distances), np.asarray(nearest)


def _same_kind(one: Floats, other: Floats) -> Flags:
    close = (one <= LAYER.same_kind * other) & (other <= LAYER.same_kind * one)
    return np.asarray(close | (np.isnan(one) & np.isnan(other)))


class Scatter:
    """Picks cells of a region, each as far as can be from its edge and from the earlier ones."""

    def __init__(self, inside: Flags) -> None:
        self.region = np.argwhere(inside)
        # The edge keeps samples a little away, since cycles take longest to settle beside it.
        edge = np.asarray(ndimage.distance_transform_edt(np.pad(inside, 1)))[1:-1, 1:-1]
        self._room = LAYER.edge * edge[inside]

    def more(self, count: int, known: Integers, periods: Floats) -> Integers:
        """Further cells, closer together where the `known` ones have different kinds of cycle."""
        interest = np.ones(len(self.region))
        if len(known) > 1:
            one, other = periods[_neighbours(known, self.region, 2)[1]].T
            interest[~_same_kind(one, other) & ~np.isnan(one + other)] = LAYER.border
        chosen = []
        for _ in range(count):
            chosen.append(best := int((interest * self._room).argmax()))
            distances = np.hypot(*(self.region - self.region[best]).T)
            np.minimum(self._room, distances, out=self._room)
        return self.region[chosen]


def measure_together(
    model: Model,
    places: Sequence[dict[str, float]],
    accuracy: str,
    progress: Progress | None = None,
) -> list[tuple[Outcome | None, Floats]]:
    """One batch of points, on all cores."""
    return spread(measure, model, [(place, accuracy) for place in places], progress)


def measure(
    model: Model, task: tuple[dict[str, float], str], progress: Progress
) -> tuple[Outcome | None, Floats]:
    """The outcome at one point, and its `COLUMNS`."""
    (place, accuracy), tracked = task, TrackedProgress(progress)
    try:
        here = model.replace(**place)
        linear = stability(here)
        omega = float(linear.roots[0].imag) if len(linear.roots) else 0.0
        warm = WarmStart(
            length=SWEEP.periods * math.tau / omega if omega else 0.0, patience=LAYER.patience
        )
        point, _ = settle(here, None, warm, accuracy, tracked)
    except ModelError as error:
        if error is tracked.raised:
            raise
        return None, np.full(len(COLUMNS), math.nan)

    def amplitude(name: str) -> float:
        low, high = point.extent(name)
        lasting = point.outcome in (Outcome.CYCLE, Outcome.IRREGULAR)
        return (high - low) / (2 * point.mean(name)) if lasting else math.nan

    steady = linear.equilibrium
    period, delay = point.period or math.nan, steady.maturation_age if steady else 0.0
    consumers = amplitude(model.outputs.usual.name)
    ratio = period / delay if delay > 0 else math.nan
    return point.outcome, np.array([period, consumers, ratio, amplitude("resource")])
