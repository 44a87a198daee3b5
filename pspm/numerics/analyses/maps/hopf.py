"""Every change of stability along one parameter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pspm.models import AccuracyError, Model
from pspm.numerics.analyses.axis import Axis, checked_range, refuse_if_impossible
from pspm.numerics.analyses.branch_results import HopfPoint
from pspm.numerics.analyses.community_branch import community_branch
from pspm.numerics.analyses.stability import refuse_plasticity
from pspm.numerics.core import ListResult, Progress, Table
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.core.engine import PLASTICITY
from pspm.numerics.core.equilibria import LocalStability
from pspm.numerics.engines import engine_for
from . import crossings
from .line import Sample, line_probe, near_zero, notes_near_zero, scan_line
from .options import LINE
from .probe import Cell, Probe

_WITHOUT_CROSSINGS = {
    Cell.UNDECIDED: "stability cannot be decided",
    Cell.NEUTRAL: "the equilibrium is neutral, with a root on the imaginary axis,",
}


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
        columns: dict[str, list[object]] = {
            self.axis.name: [point.value for point in self],
            "omega": [point.omega for point in self],
            "period": [point.period for point in self],
            "stable_above": [point.stable_above for point in self],
        }
        if not has_one_consumer(self.model):
            columns["species_present"] = [" ".join(sorted(point.present)) for point in self]
        return columns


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
    if engine_for(model).is_for_communities:
        refuse_plasticity(model, plasticity)
        return _of_communities(model, axis, progress)
    probe = line_probe(model, axis, plasticity)
    samples = scan_line(probe, progress)
    least = near_zero(probe)
    for cell, problem in _WITHOUT_CROSSINGS.items():
        values = (axis.value(each.place) for each in samples if each.cell is cell)
        if found := [value for value in values if not 0 < abs(value) < least]:
            raise _refusal(problem, found, axis)
    points = tuple(changes_of_stability(probe, samples))
    return HopfPoints(model, axis, points, notes_near_zero(probe, samples))


def _refusal(problem: str, values: Sequence[float], axis: Axis) -> AccuracyError:
    interval = f"from {values[0]:.6g} to {values[-1]:.6g}"
    return AccuracyError(f"{problem} {interval}; choose a range without that stretch", axis.name)


def _of_communities(model: Model, axis: Axis, progress: Progress | None) -> HopfPoints:
    refuse_if_impossible(model, axis)
    branch = community_branch(model, axis, 0, progress)
    cells = {LocalStability.UNDECIDED: Cell.UNDECIDED, LocalStability.NEUTRAL: Cell.NEUTRAL}
    notes = [*branch.notes, *(f"From {a:.6g} to {b:.6g}, {why}." for a, b, why in branch.gaps)]
    for segment in (each for each in branch.segments if each.stability in cells):
        low, high = segment.values[[0, -1]].tolist()
        problem = _WITHOUT_CROSSINGS[cells[segment.stability]]
        if axis.place(high) - axis.place(low) > 1 / LINE.samples:
            raise _refusal(problem, (low, high), axis)
        notes.append(f"From {low:.6g} to {high:.6g}, {problem.rstrip(',')}.")
    return HopfPoints(model, axis, branch.hopf_points, tuple(notes))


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
