"""Every change of stability along one parameter."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pspm.models import AccuracyError, Model
from pspm.numerics.analyses.axis import Axis, checked_range
from pspm.numerics.core import ListResult, Progress, Table
from pspm.numerics.core.engine import PLASTICITY
from . import crossings
from .line import Sample, line_probe, near_zero, notes_near_zero, scan_line
from .options import LINE
from .probe import Cell, Probe

_WITHOUT_CROSSINGS = {
    Cell.UNDECIDED: "stability cannot be decided",
    Cell.NEUTRAL: "the equilibrium is neutral, with a root on the imaginary axis,",
}


@dataclass(frozen=True)
class HopfPoint:
    """A value at which a pair of roots, ±iω, crosses the axis and stability changes."""

    value: float
    omega: float
    stable_above: bool

    @property
    def period(self) -> float:
        """The period of the cycles that are born here."""
        return 2 * math.pi / self.omega


@dataclass(frozen=True, eq=False)
class HopfPoints(ListResult[HopfPoint]):
    """The Hopf points along an axis, ascending. It reads like a list.

    `notes` name any part of the range in which one could have been missed.
    """

    model: Model
    axis: Axis
    points: tuple[HopfPoint, ...]
    notes: tuple[str, ...] = ()

    def _items(self) -> Sequence[HopfPoint]:
        return self.points

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __hash__(self) -> int:
        return hash(self.points)

    def __repr__(self) -> str:
        return repr(list(self))

    def table(self) -> Table:
        """One row for each point."""
        return {
            self.axis.name: [point.value for point in self],
            "omega": [point.omega for point in self],
            "period": [point.period for point in self],
            "stable_above": [point.stable_above for point in self],
        }


def hopf_points(
    model: Model,
    parameter: str,
    span: Sequence[float],
    plasticity: Sequence[str] = PLASTICITY,
    progress: Progress | None = None,
) -> HopfPoints:
    """Each value of a parameter within `span` at which the equilibrium gains or loses stability.

    Raises AccuracyError if the equilibrium is neutral, or its stability cannot be decided,
    somewhere in the range.
    """
    axis = checked_range(model, parameter, span)
    axis = replace(axis, log=axis.log or 0 < LINE.log_ratio * axis.low <= axis.high)
    probe = line_probe(model, axis, plasticity)
    samples = scan_line(probe, progress)
    least = near_zero(probe)
    for cell, problem in _WITHOUT_CROSSINGS.items():
        values = (axis.value(each.place) for each in samples if each.cell is cell)
        if found := [value for value in values if not 0 < abs(value) < least]:
            interval = f"from {found[0]:.6g} to {found[-1]:.6g}"
            raise AccuracyError(
                f"{problem} {interval}; choose a range without that stretch", axis.name
            )
    points = tuple(changes_of_stability(probe, samples))
    return HopfPoints(model, axis, points, notes_near_zero(probe, samples))


def changes_of_stability(probe: Probe, samples: Sequence[Sample]) -> Iterator[HopfPoint]:
    """The Hopf points between the samples of a line, ascending."""
    edges = [
        (one.place, one.root, other.place)
        for pair in pairwise(samples)
        for one, other in (pair, pair[::-1])
        if one.cell is Cell.UNSTABLE and other.kind in (Cell.STABLE, Cell.NO_CONSUMERS)
    ]
    if not edges:
        return
    here, roots, there = map(np.array, zip(*edges, strict=True))
    points, omegas = crossings.hopf(probe, here[:, None], roots, there[:, None])
    for (place,), omega, rises in zip(points.tolist(), omegas.tolist(), there > here, strict=True):
        if omega > 0:
            yield HopfPoint(probe.axes[0].value(place), omega, bool(rises))
