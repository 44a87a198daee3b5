"""The map of a parameter plane, and its curves, as results."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pspm.models import AccuracyError, Model
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.stability import Region, stability, stable_communities
from pspm.numerics.core import Floats, Result, Table
from pspm.numerics.core.communities import Community
from pspm.numerics.core.engine import PLASTICITY
from .options import PLANE


@dataclass(frozen=True, eq=False)
class Curve:
    """A boundary; each of its points is computed, none interpolated.

    `kind` is "existence" (an invasion), "fold", "hopf" (stability changes), "secondary-hopf" (a
    further pair of roots crosses, within Region II) or "prey-escape". Hopf curves have the angular
    frequency, `omega`. In a map of communities, a curve names who is `present`, and any `invader`.
    """

    kind: str
    x: Floats
    y: Floats
    omega: Floats | None = None
    present: Community = frozenset()
    invader: Community = frozenset()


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

    def values_at(self, row: int, column: int) -> dict[str, float]:
        """Both parameters at one of the `cells`."""
        rows, columns = self.cells.shape
        return {
            self.x.name: self.x.value(column / (columns - 1)),
            self.y.name: self.y.value(row / (rows - 1)),
        }

    def region_at(self, x: float, y: float) -> Region:
        """The region at a point. It is computed there, so it is right beside a boundary too."""
        there = self.model.replace(**{self.x.name: x, self.y.name: y})
        try:
            return stability(there, self.plasticity).region
        except AccuracyError:
            return Region.UNDECIDED

    def stable_at(self, x: float, y: float) -> list[Community]:
        """The `present` of each stable equilibrium at a point, which is computed there too."""
        there = self.model.replace(**{self.x.name: x, self.y.name: y})
        return stable_communities(there, self.plasticity)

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
