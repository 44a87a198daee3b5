"""Lyapunov exponents at many points: along a sweep, and over the unstable part of a map."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pspm.models import Model, ModelError
from pspm.numerics.analyses.axis import Axis, checked_points
from pspm.numerics.analyses.maps.probe import Cell
from pspm.numerics.analyses.maps.regions import region_map
from pspm.numerics.analyses.maps.results import RegionMap
from pspm.numerics.analyses.runs.options import checked_accuracy
from pspm.numerics.analyses.sweeps.attractors import Attractor
from pspm.numerics.analyses.sweeps.layers import Scatter
from pspm.numerics.analyses.sweeps.legs import Sweep
from pspm.numerics.core import Floats, Integers, Outcome, Progress, Result, Table
from pspm.numerics.core.cores import one_blas_thread
from pspm.numerics.core.parallel import portion, spread
from pspm.numerics.core.pieces import Call, TrackedProgress, directly, finished
from .exponent import exponent_on, lyapunov_exponent
from .options import EXPONENT

#: The values, and the attractor there if one is known.
Site = tuple[dict[str, float], Attractor | None]


@dataclass(frozen=True, eq=False)
class Exponents(Result):
    """The largest exponent at many points; NaN where nobody persists, or no run is possible.

    Attributes:
        places: The value of each parameter that differs between them.
        kinds: As a `LyapunovExponent` has, or "" where there is none.
    """

    places: dict[str, Floats]
    values: Floats
    errors: Floats
    kinds: tuple[str, ...]

    def table(self) -> Table:
        """One row for each point."""
        own = {"lyapunov_exponent": self.values, "lyapunov_error": self.errors}
        return {**self.places, **own, "attractor_kind": self.kinds}


@dataclass(frozen=True, eq=False, kw_only=True)
class LyapunovMap(Exponents):
    """Exponents at points spread over the part of a map in which nothing simple is stable."""

    plane: RegionMap
    cells: Integers  #: the row and column of each point in `plane.cells`

    def nearest(self) -> Integers:
        """For each of the map's cells, the nearest point; −1 outside the part that they cover."""
        inside, found = self.plane.cells == Cell.UNSTABLE, np.full(self.plane.cells.shape, -1)
        if len(self.cells):
            found[inside] = KDTree(self.cells).query(np.argwhere(inside))[1]
        return found

    def grid(self) -> Floats:
        """The exponent of the `nearest` point: chaos has windows, and cannot be interpolated."""
        return np.append(self.values, math.nan)[self.nearest()]


def lyapunov_map(
    model: Model,
    x: Axis | Sequence[object] | None = None,
    y: Axis | Sequence[object] | None = None,
    points: int = 240,
    accuracy: str = "draft",
    progress: Progress | None = None,
) -> LyapunovMap:
    """`lyapunov_exponent` at so many `points` where no equilibrium, or yearly orbit, is stable.

    The axes are as for `region_map`. Each run starts as `simulate` does by default.
    """
    checked_points(points), checked_accuracy(accuracy)
    plane = region_map(model, x, y, progress=portion(progress, 0, 0.1))
    return finished(lyapunov_map_in_pieces(plane, points, accuracy, portion(progress, 0.1, 1)))


def lyapunov_map_in_pieces(
    plane: RegionMap,
    points: int = 240,
    accuracy: str = "draft",
    progress: Progress | None = None,
    call: Call = directly,
) -> Iterator[LyapunovMap]:
    """`lyapunov_map` over a region map, giving the result so far after each piece of the work."""
    scatter = Scatter(plane.cells == Cell.UNSTABLE)
    cells = scatter.more(min(points, len(scatter.region)), scatter.region[:0], np.empty(0))
    sites = [(plane.values_at(*cell), None) for cell in cells.tolist()]
    names = plane.x.name, plane.y.name
    for found in _in_pieces(plane.model, names, sites, accuracy, progress, call):
        yield LyapunovMap(**vars(found), plane=plane, cells=cells[: len(found.values)])


def exponents_in_pieces(
    sweep: Sweep, progress: Progress | None = None, call: Call = directly
) -> Iterator[Exponents]:
    """Along the way up, and along the other legs where they reach another attractor."""
    name, ranges = sweep.axis.name, sweep.hysteresis
    sites = [
        ({name: value}, point)
        for leg in sweep.legs
        for value, point in zip(leg.values.tolist(), leg.points, strict=True)
        if leg is sweep.up or any(low <= value <= high for low, high in ranges)
    ]
    accuracy = "standard" if sweep.accuracy == "fine" else "draft"
    return _in_pieces(sweep.model, (name,), sites, accuracy, progress, call)


def _in_pieces(
    model: Model,
    names: Sequence[str],
    sites: Sequence[Site],
    accuracy: str,
    progress: Progress | None,
    call: Call,
) -> Iterator[Exponents]:
    found: list[tuple[float, float, str]] = []
    for first in range(0, max(len(sites), 1), EXPONENT.batch):
        if batch := sites[first : first + EXPONENT.batch]:
            report = portion(progress, first / len(sites), (first + len(batch)) / len(sites))
            found += call(measure_exponents, model, report, sites=batch, accuracy=accuracy)
        places = {name: np.array([x[name] for x, _ in sites[: len(found)]]) for name in names}
        values, errors = (np.array([each[k] for each in found], float) for k in (0, 1))
        yield Exponents(places, values, errors, tuple(each[2] for each in found))


def measure_exponents(
    model: Model, sites: Sequence[Site], accuracy: str, progress: Progress | None = None
) -> list[tuple[float, float, str]]:
    """One batch of points, on all cores."""
    return spread(measure_exponent, model, [(site, accuracy) for site in sites], progress)


@one_blas_thread()
def measure_exponent(
    model: Model, task: tuple[Site, str], progress: Progress
) -> tuple[float, float, str]:
    """The value, the error and the kind at one point."""
    ((values, point), accuracy), tracked = task, TrackedProgress(progress)
    if point and point.outcome in (None, Outcome.EXTINCT):
        return math.nan, math.nan, ""
    try:
        here = model.replace(**values)
        if point:
            found = exponent_on(here, point, point.state, accuracy, tracked)
        else:
            found = lyapunov_exponent(here, None, accuracy, tracked)
    except ModelError as error:
        if error is tracked.raised:
            raise
        return math.nan, math.nan, ""
    return found.value, found.error, found.kind
