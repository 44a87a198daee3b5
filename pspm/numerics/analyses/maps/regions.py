"""The region map of a parameter plane."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pspm.models import AccuracyError, Model, ModelError
from pspm.numerics.analyses.axis import Axis, checked_axis
from pspm.numerics.analyses.stability import Region, stability
from pspm.numerics.core import Floats, Progress, Result, Table
from pspm.numerics.core.engine import PLASTICITY, checked_plasticity
from pspm.numerics.core.parallel import portion
from pspm.numerics.methods import contours
from pspm.numerics.methods.contours import Crossing
from . import double_hopf
from .double_hopf import Corner
from .options import CORNER, PLANE
from .plane import Plane, scan_plane
from .probe import Cell, Probe


@dataclass(frozen=True, eq=False)
class Curve:
    """A boundary; each of its points is computed, none interpolated.

    `kind` is "existence", "hopf" (stability changes), "secondary-hopf" (a further pair of roots
    crosses, within Region II) or "prey-escape". Hopf curves have the angular frequency, `omega`.
    """

    kind: str
    x: Floats
    y: Floats
    omega: Floats | None = None


@dataclass(frozen=True)
class DoubleHopf:
    """A corner of the stability boundary, where two pairs of roots are on the axis at once."""

    x: float
    y: float
    omegas: tuple[float, float]


@dataclass(frozen=True, eq=False)
class RegionMap(Result):
    """Regions and their boundaries. `cells[j, i]` is the `Cell` at `x_values[i]`, `y_values[j]`."""

    model: Model
    x: Axis
    y: Axis
    cells: NDArray[np.int8]
    curves: tuple[Curve, ...]
    double_hopf: tuple[DoubleHopf, ...]
    plasticity: tuple[str, ...] = PLASTICITY

    @property
    def x_values(self) -> Floats:
        """The x of each column of cells."""
        return self.x.values(np.linspace(0, 1, self.cells.shape[1]))

    @property
    def y_values(self) -> Floats:
        """The y of each row of cells."""
        return self.y.values(np.linspace(0, 1, self.cells.shape[0]))

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what the map is too coarse to show."""
        return tuple(filter(None, (hidden_decades(self.model, axis) for axis in (self.x, self.y))))

    def region_at(self, x: float, y: float) -> Region:
        """The region at a point. It is computed there, so it is right beside a boundary too."""
        there = self.model.replace(**{self.x.name: x, self.y.name: y})
        try:
            return stability(there, self.plasticity).region
        except AccuracyError:
            return Region.UNDECIDED

    def table(self) -> Table:
        """One row for each point of each curve."""
        points = [(k, curve, i) for k, curve in enumerate(self.curves) for i in range(len(curve.x))]
        return {
            "curve": [k + 1 for k, _, _ in points],
            "curve_kind": [curve.kind for _, curve, _ in points],
            self.x.name: [curve.x[i] for _, curve, i in points],
            self.y.name: [curve.y[i] for _, curve, i in points],
            "hopf_period": [
                None if curve.omega is None else 2 * np.pi / curve.omega[i]
                for _, curve, i in points
            ],
        }


def hidden_decades(model: Model, axis: Axis) -> str:
    """A sentence if all of a parameter's usual range lies within one square of the coarse grid."""
    usual = model.parameters[axis.name]
    square = (axis.high - axis.low) * PLANE.coarse / PLANE.squares
    if axis.log or axis.low >= usual.high or usual.high - min(usual.low, axis.low) > square:
        return ""
    return (
        f"The usual values of {axis.name}, up to {usual.high:g}, are too close to the edge to be "
        "resolved. A logarithmic axis shows them."
    )


def region_map(
    model: Model,
    x: Axis | Sequence[object] | None = None,
    y: Axis | Sequence[object] | None = None,
    plasticity: Sequence[str] = PLASTICITY,
    progress: Progress | None = None,
) -> RegionMap:
    """Map Regions I, II and III over two parameters, by default those of the model's view.

    An axis is `(name, low, high)`, with "log" or "linear" as an optional fourth item.
    """
    view = model.view
    if not view.y:
        raise ModelError("a map needs two parameters, and this model has fewer", "parameters")
    plane = Plane(
        checked_axis(model, (view.x, *view.x_range) if x is None else x, "x"),
        checked_axis(model, (view.y, *view.y_range) if y is None else y, "y"),
        checked_plasticity(plasticity),
    )
    if plane.x.name == plane.y.name:
        raise ModelError(f"both axes are {plane.x.name}; choose two different parameters", "y")
    scan = scan_plane(model, plane, portion(progress, 0, 0.9))
    if np.all(scan.cells == Cell.IMPOSSIBLE):
        stability(model.replace(**{axis.name: axis.value(0.5) for axis in (plane.x, plane.y)}))

    crossings = scan.crossings()
    found = {kind: list(contours.chains(each)) for kind, each in crossings.items()}
    split = [double_hopf.split_at_corners(scan.probe, chain) for chain in found["hopf"]]
    found["hopf"] = [piece for pieces, _ in split for piece in pieces]
    corners = [corner for _, some in split for corner in some]
    found["secondary-hopf"] = list(
        _secondary(scan.probe, found["hopf"], corners, portion(progress, 0.9, 1))
    )
    return RegionMap(
        model=model,
        x=plane.x,
        y=plane.y,
        cells=np.ascontiguousarray(contours.shade(scan.cells, crossings.values()).T),
        curves=tuple(_curve(plane, kind, chain) for kind in found for chain in found[kind]),
        double_hopf=tuple(
            DoubleHopf(plane.x.value(point[0]), plane.y.value(point[1]), omegas)
            for point, omegas in corners
        ),
        plasticity=plane.plasticity,
    )


def _secondary(
    probe: Probe, pieces: Sequence[list[Crossing]], corners: Sequence[Corner], progress: Progress
) -> Iterator[list[Crossing]]:
    places = {corner.point for corner in corners}
    ends = [run for piece in pieces for run in (piece, piece[::-1]) if run[-1].point in places]
    reached: set[Crossing] = set()
    searches = (double_hopf.beyond(run, corners) for run in ends[: CORNER.max_curves])
    for curve in double_hopf.together(probe, searches, progress):
        if curve[0] not in reached and len(curve) > 1:
            reached.add(curve[-1])
            yield curve


def _curve(plane: Plane, kind: str, chain: Sequence[Crossing]) -> Curve:
    across, up = np.array([crossing.point for crossing in chain]).T
    omega = np.array([crossing.omega for crossing in chain]) if kind.endswith("hopf") else None
    return Curve(kind, plane.x.values(across), plane.y.values(up), omega)
