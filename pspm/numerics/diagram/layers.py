"""The cycles of Region II over a parameter plane: period, amplitude, and period over delay.

Runs are costly and Region II can be any shape, so it is sampled where the gap is widest, again and
again. Every prefix of those samples covers the region evenly, and can be drawn.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from pspm.models import Model, ModelError
from pspm.numerics.diagram.arguments import checked_output, checked_points
from pspm.numerics.diagram.settle import Pace, checked_effort, settle
from pspm.numerics.dynamics import Outcome
from pspm.numerics.dynamics.series import Floats
from pspm.numerics.linear import equilibrium
from pspm.numerics.maps import Axis, Cell, RegionMap, region_map
from pspm.numerics.parallel import portion, spread
from pspm.numerics.pieces import Call, Watch, directly, finished
from pspm.numerics.result import Progress, Result, Table

LAYERS = ("period", "amplitude", "period_over_delay")
COLUMNS = (*LAYERS, "resource_amplitude")
#: Runs between two drawings.
_BATCH = 24
#: A cell takes its value from this many samples, of those within this ratio of the nearest.
#: One further off belongs to another kind of cycle, and the border between them stays sharp.
_NEIGHBOURS, _SAME_KIND = 6, 1.3


@dataclass(frozen=True, eq=False, repr=False)
class CycleMap(Result):
    """What runs from near the equilibrium come to, at points spread over Region II.

    `layer[name]` gives one value for each point, or NaN where there is none:

    - "period": of a cycle.
    - "amplitude", "resource_amplitude": half the range of the consumers, or of the resource,
      over its mean. Irregular dynamics have one too.
    - "period_over_delay": the period over the age at maturation in the equilibrium.
    """

    plane: RegionMap
    cells: NDArray[np.int64]  #: the row and column of each point in `plane.cells`
    outcomes: tuple[Outcome | None, ...]
    measures: Floats

    @property
    def x(self) -> Floats:
        """The x of each point."""
        return np.array([_value(self.plane, self.plane.x, i) for i in self.cells[:, 1]])

    @property
    def y(self) -> Floats:
        """The y of each point."""
        return np.array([_value(self.plane, self.plane.y, j) for j in self.cells[:, 0]])

    def __getitem__(self, name: str) -> Floats:
        return self.measures[:, COLUMNS.index(checked_output(name, COLUMNS))]

    def grid(self, name: str) -> Floats:
        """A measure interpolated onto the map's cells; NaN where the nearest point has none."""
        values, painted = self[name], np.full(self.plane.cells.shape, math.nan)
        if len(values):
            inside = self.plane.cells == Cell.UNSTABLE
            ranks = list(range(1, min(_NEIGHBOURS, len(values)) + 1))
            distances, nearest = KDTree(self.cells).query(np.argwhere(inside), ranks)
            distances, near = np.asarray(distances), values[np.asarray(nearest)]
            with np.errstate(invalid="ignore", divide="ignore"):
                same = np.abs(np.log(near / near[:, :1])) < math.log(_SAME_KIND)
                # Weights fall to nothing at the furthest neighbour, so that no seams show.
                reach = distances[:, -1:] + 1
                weights = same * ((reach - distances) / np.maximum(distances, 1e-6)) ** 2
                painted[inside] = np.nansum(weights * near, axis=1) / weights.sum(axis=1)
        return painted

    def table(self) -> Table:
        """One row for each point."""
        place = {self.plane.x.name: self.x, self.plane.y.name: self.y}
        outcomes = [str(outcome or "failed") for outcome in self.outcomes]
        return {**place, "run_outcome": outcomes, **{name: self[name] for name in COLUMNS}}

    def __repr__(self) -> str:
        return f"<CycleMap of {self.plane.model!r}: {len(self.outcomes)} runs>"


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
    checked_points(points), checked_effort(accuracy)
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
    cells = scatter(plane.cells == Cell.UNSTABLE, points)
    found: list[tuple[Outcome | None, Floats]] = []
    if not len(cells):
        yield CycleMap(plane, cells, (), np.empty((0, len(COLUMNS))))
    for first in range(0, len(cells), _BATCH):
        places = [
            {plane.x.name: _value(plane, plane.x, i), plane.y.name: _value(plane, plane.y, j)}
            for j, i in cells[first : first + _BATCH].tolist()
        ]
        report = portion(progress, first / len(cells), (first + len(places)) / len(cells))
        found += call(measure_together, plane.model, report, places=places, accuracy=accuracy)
        outcomes, measures = zip(*found, strict=True)
        yield CycleMap(plane, cells[: len(found)], outcomes, np.array(measures))


def _value(plane: RegionMap, axis: Axis, index: int) -> float:
    return axis.value(index / (plane.cells.shape[axis is plane.x] - 1))


def scatter(inside: NDArray[np.bool_], count: int) -> NDArray[np.int64]:
    """Up to `count` cells of a region, each as far as can be from its edge and the earlier ones."""
    cells = np.argwhere(inside)
    rows, columns = cells.T.astype(np.float32)
    # An edge keeps samples away as a mirror would. Beside it, cycles take longest to settle.
    edge = np.asarray(ndimage.distance_transform_edt(np.pad(inside, 1)))[1:-1, 1:-1]
    room = (3 * edge[inside].astype(np.float32)) ** 2
    chosen = []
    for _ in range(min(count, len(cells))):
        chosen.append(best := int(room.argmax()))
        np.minimum(room, (rows - rows[best]) ** 2 + (columns - columns[best]) ** 2, out=room)
    return cells[chosen]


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
    (place, accuracy), watch = task, Watch(progress)
    try:
        here = model.replace(**place)
        point, _ = settle(here, None, Pace(), accuracy, watch)
        steady = equilibrium(here)
    except ModelError as error:
        if error is watch.raised:
            raise
        return None, np.full(len(COLUMNS), math.nan)

    def amplitude(name: str) -> float:
        low, high = point.extent(name)
        lasting = point.outcome in (Outcome.CYCLE, Outcome.IRREGULAR)
        return (high - low) / (2 * point.mean(name)) if lasting else math.nan

    period, delay = point.period or math.nan, steady.maturation_age if steady else 0.0
    consumers = amplitude("biomass" if model.view.measure == "biomass" else "total")
    ratio = period / delay if delay > 0 else math.nan
    return point.outcome, np.array([period, consumers, ratio, amplitude("resource")])
