"""Every change of stability along one parameter."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, overload

import numpy as np

from pspm.models import AccuracyError, Model
from pspm.numerics.linear import sights
from pspm.numerics.linear.kinds import PLASTICITY, checked_plasticity
from pspm.numerics.maps import crossings
from pspm.numerics.maps.axis import Axis, checked_range
from pspm.numerics.maps.probe import Cell, Probe, Site, sites_of
from pspm.numerics.parallel import portion
from pspm.numerics.result import Progress, Result, Table

_SAMPLES = 97
#: Intervals are halved down to this share of the range while they might hide a change.
_FINEST = 2.0**-16
#: The leading root may move this much faster inside an interval than it does across those nearby.
_SAFETY = 1.5
#: Samples after which a root that stays on the axis is not pursued further.
_MAX_SAMPLES = 3000
#: A range is sampled logarithmically when its ends differ by this factor.
_WIDE = 10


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
class HopfPoints(Result, Sequence[HopfPoint]):
    """The Hopf points along an axis, ascending. It reads like a list."""

    model: Model
    axis: Axis
    points: tuple[HopfPoint, ...]

    @overload
    def __getitem__(self, index: int) -> HopfPoint: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[HopfPoint]: ...
    def __getitem__(self, index: int | slice) -> HopfPoint | Sequence[HopfPoint]:
        return self.points[index]

    def __len__(self) -> int:
        return len(self.points)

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


class Sample(NamedTuple):
    """The verdict at a place. Its measure is the real part of the leading pair, or NaN if none."""

    place: float
    site: Site


def hopf_points(
    model: Model,
    parameter: str,
    span: Sequence[float],
    plasticity: Sequence[str] = PLASTICITY,
    progress: Progress | None = None,
) -> HopfPoints:
    """Each value of a parameter within `span` at which the equilibrium gains or loses stability.

    Raises AccuracyError if stability cannot be decided somewhere in the range.
    """
    axis = checked_range(model, parameter, span)
    axis = replace(axis, log=axis.log or 0 < _WIDE * axis.low <= axis.high)
    probe = line_probe(model, axis, plasticity)
    samples = survey_line(probe, progress)
    undecided = [axis.value(each.place) for each in samples if each.site.cell is Cell.UNDECIDED]
    if undecided:
        raise AccuracyError(
            f"stability cannot be decided from {undecided[0]:.6g} to {undecided[-1]:.6g}; "
            "choose a range without that stretch",
            axis.name,
        )
    return HopfPoints(model, axis, tuple(changes_of_stability(probe, samples)))


def line_probe(model: Model, axis: Axis, plasticity: Sequence[str]) -> Probe:
    """A probe for one axis."""
    return Probe(model, [axis], checked_plasticity(plasticity), [np.linspace(0, 1, 9).tolist()])


def survey_line(
    probe: Probe, progress: Progress | None = None, count: int = _SAMPLES
) -> list[Sample]:
    """Samples that lie close together wherever the verdict changes, or nearly does."""
    samples: list[Sample] = []
    places, rounds = np.linspace(0, 1, count).tolist(), 0
    while places and len(samples) < _MAX_SAMPLES:
        part = portion(progress, 1 - 0.5**rounds, 1 - 0.5 ** (rounds + 1))
        samples += map(Sample, places, sites_of(probe.look(places, sights.LEAD, progress=part)))
        samples.sort(key=lambda sample: sample.place)
        places, rounds = _doubtful_middles(samples), rounds + 1
    if probe.refusal and all(sample.site.cell is Cell.IMPOSSIBLE for sample in samples):
        raise probe.refusal
    return samples


def _kind(sample: Sample) -> Cell:
    return Cell.STABLE if sample.site.cell is Cell.STABLE_ESCAPE else sample.site.cell


def _doubtful_middles(samples: Sequence[Sample]) -> list[float]:
    """The middles of intervals in which the leading pair could reach the axis."""
    places, leads, kinds = np.array([(s.place, s.site.measure, _kind(s)) for s in samples]).T
    widths = np.diff(places)
    speeds = np.pad(np.nan_to_num(np.abs(np.diff(leads)) / widths), 1)
    reach = _SAFETY * np.maximum.reduce([speeds[:-2], speeds[1:-1], speeds[2:]]) * widths
    doubtful = (np.diff(kinds) != 0) | (np.abs(leads[:-1]) + np.abs(leads[1:]) < reach)
    return list((places[:-1] + widths / 2)[doubtful & (widths > _FINEST)].tolist())


def changes_of_stability(probe: Probe, samples: Sequence[Sample]) -> Iterator[HopfPoint]:
    """The Hopf points between the samples of a line, ascending."""
    edges = [
        (one.place, one.site.root, other.place)
        for pair in pairwise(samples)
        for one, other in (pair, pair[::-1])
        if one.site.root is not None and _kind(other) in (Cell.STABLE, Cell.NO_CONSUMERS)
    ]
    if not edges:
        return
    here, roots, there = map(np.array, zip(*edges, strict=True))
    points, omegas = crossings.hopf(probe, here[:, None], roots, there[:, None])
    for (place,), omega, rises in zip(points.tolist(), omegas.tolist(), there > here, strict=True):
        if omega > 0:
            yield HopfPoint(probe.axes[0].value(place), omega, bool(rises))
