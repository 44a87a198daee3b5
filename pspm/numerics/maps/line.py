"""Survey one parameter, with samples close together wherever the verdict changes or nearly does."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pspm.models import Model
from pspm.numerics.linear import sights
from pspm.numerics.linear.kinds import checked_plasticity
from pspm.numerics.linear.quadrature import Floats
from pspm.numerics.maps.axis import Axis
from pspm.numerics.maps.probe import UNANSWERED, Cell, Probe, Site, sites_of
from pspm.numerics.parallel import portion
from pspm.numerics.result import Progress

Flags = NDArray[np.bool_]

_SAMPLES = 97
#: Intervals are halved down to this share of the range while they might hide a change. Towards 0
#: on a linear axis the share falls with the value, so that every decade is resolved alike.
_FINEST = 2.0**-16
#: The leading root may move this much faster inside an interval than it does across those nearby.
_SAFETY = 1.5
#: It is not pursued where it lies right of the axis by this share of its size. Such roots can grow
#: by many decades from one sample to the next.
_FAR_RIGHT = 0.3
#: Where stability cannot be decided each sample is costly, and its limits are this much coarser.
_ROUGH = 64
#: Samples after which a root that stays by the axis is not pursued further.
_MAX_SAMPLES = 3000
#: A linear axis is also sampled by decades. As shares of the parameter's usual value: down to where
#: it is, and at how many values a decade.
_LADDER = ((0.1, 12), (1e-3, 3))
#: Below that the search goes on, as far as this share, while the answer still differs from that at
#: 0: in kind, or by this share of the leading root's real part.
_LEAST, _UNLIKE = 1e-12, 0.25


class Sample(NamedTuple):
    """The verdict at a place.

    Its measure is the real part of the leading pair, or NaN if none; in Region I, that of invasion.
    """

    place: float
    site: Site

    @property
    def kind(self) -> Cell:
        """The cell, leaving prey escape aside."""
        return Cell.STABLE if self.site.cell is Cell.STABLE_ESCAPE else self.site.cell


def line_probe(model: Model, axis: Axis, plasticity: Sequence[str]) -> Probe:
    """A probe for one axis."""
    return Probe(model, [axis], checked_plasticity(plasticity), [np.linspace(0, 1, 9).tolist()])


def survey_line(
    probe: Probe, progress: Progress | None = None, count: int = _SAMPLES
) -> list[Sample]:
    """At least `count` samples, in the order of the axis."""
    samples: list[Sample] = []
    places, rounds = _first_places(probe, count), 0
    while places and len(samples) < _MAX_SAMPLES:
        part = portion(progress, 1 - 0.5**rounds, 1 - 0.5 ** (rounds + 1))
        samples += map(Sample, places, sites_of(probe.look(places, sights.LEAD, progress=part)))
        samples.sort(key=lambda sample: sample.place)
        places, rounds = _doubtful_middles(probe, samples), rounds + 1
    if probe.refusal and all(sample.site.cell is Cell.IMPOSSIBLE for sample in samples):
        raise probe.refusal
    return samples


def near_zero(probe: Probe) -> float:
    """Values below this are small for the parameter, and too small to show on a linear axis."""
    axis = probe.axes[0]
    if axis.log or axis.integer:
        return 0.0
    return min(_LADDER[-1][0] * _usual_value(probe), _FINEST * (axis.high - axis.low))


def notes_near_zero(probe: Probe, samples: Sequence[Sample]) -> tuple[str, ...]:
    """A sentence if some values beside 0 have no answer, or differ from 0 as far as they go."""
    axis = probe.axes[0]
    values = np.abs(axis.values([sample.place for sample in samples]))
    is_open = np.array([sample.kind in (Cell.UNDECIDED, Cell.NEUTRAL) for sample in samples])
    unseen = _at_zero(probe, samples) & _differ(samples) | _at_either_end(is_open)
    unseen &= np.minimum(values[:-1], values[1:]) < near_zero(probe)
    if not unseen.any():
        return ()
    limit = np.maximum(values[:-1], values[1:])[unseen].max()
    return (f"Values of {axis.name} within {limit:.2g} of 0 were not resolved.",)


def _usual_value(probe: Probe) -> float:
    parameter = probe.model.parameters[probe.axes[0].name]
    return abs(parameter.default) or parameter.high - parameter.low


def _first_places(probe: Probe, count: int) -> list[float]:
    """Even places, and a ladder of decades wherever those would step over some."""
    axis, places = probe.axes[0], np.linspace(0, 1, count)
    top = 3 * (axis.high - axis.low) / (count - 1)
    if axis.log or axis.integer or not -top < axis.high or not axis.low < top:
        return list(places.tolist())
    values = [0.0]
    for share, density in _LADDER:
        if (bottom := share * _usual_value(probe)) < top:
            rungs = np.geomspace(top, bottom, 2 + int(density * math.log10(top / bottom)))[1:]
            values, top = [*values, *rungs, *-rungs], bottom
    added = np.array([axis.place(value) for value in values if axis.low < value < axis.high])
    # A value beside an even one adds nothing, and rounding would spoil the slope between them.
    is_new = np.abs(np.subtract.outer(added, places)).min(axis=1) > 1e-3 * np.abs(
        added - axis.place(0.0)
    )
    return list(np.union1d(places, added[is_new]).tolist())


def _at_either_end(holds: Flags) -> Flags:
    """From samples to the intervals between them."""
    return holds[:-1] | holds[1:]


def _at_zero(probe: Probe, samples: Sequence[Sample]) -> Flags:
    """Which intervals end on 0."""
    axis = probe.axes[0]
    zero = math.nan if axis.log or axis.integer else axis.place(0.0)
    return _at_either_end(np.array([sample.place == zero for sample in samples]))


def _differ(samples: Sequence[Sample]) -> Flags:
    """Which neighbours differ in kind, or by much in their leading roots."""
    leads, kinds = np.array([(s.site.measure, s.kind) for s in samples]).T
    apart = np.abs(np.diff(leads)) > _UNLIKE * np.maximum(np.abs(leads[:-1]), np.abs(leads[1:]))
    return np.asarray((np.diff(kinds) != 0) | apart & (kinds[1:] != Cell.NO_CONSUMERS))


def _doubtful_middles(probe: Probe, samples: Sequence[Sample]) -> list[float]:
    """The middles of intervals in which a root could reach the axis, or consumers could invade."""
    places, measures, kinds = np.array([(s.place, s.site.measure, s.kind) for s in samples]).T
    widths, is_empty = np.diff(places), kinds == Cell.NO_CONSUMERS
    roots = np.array([sample.site.root or 0j for sample in samples])
    is_near = ~is_empty & (roots.real <= _FAR_RIGHT * np.abs(roots))
    doubtful = np.diff(kinds) != 0
    for own in (is_empty, is_near):
        doubtful |= _could_vanish(np.where(own, measures, math.nan), widths)
    finest = _FINEST * np.where(_at_either_end(kinds == Cell.UNDECIDED), _ROUGH, 1)
    axis, middles = probe.axes[0], places[:-1] + widths / 2
    if axis.log or axis.integer:
        return list(middles[doubtful & (widths > finest)].tolist())

    zero, at_zero = axis.place(0.0), _at_zero(probe, samples)
    span, outer = axis.high - axis.low, np.abs(middles - zero) + widths / 2
    doubtful |= at_zero & _differ(samples)
    doubtful &= widths > np.maximum(finest * np.minimum(1, _SAMPLES * outer), 1e-14 * middles)
    is_unanswered = _at_either_end(np.isin(kinds, UNANSWERED))
    least = np.where(is_unanswered, near_zero(probe), _LEAST * _usual_value(probe))
    middles[at_zero] = zero + (middles[at_zero] - zero) / 4
    return list(middles[doubtful & (outer * span > least)].tolist())


def _could_vanish(measures: Floats, widths: Floats) -> Flags:
    """The intervals in which a measure could reach 0, at the speed that it has nearby."""
    speeds = np.pad(np.nan_to_num(np.abs(np.diff(measures)) / widths), 1)
    reach = _SAFETY * np.maximum.reduce([speeds[:-2], speeds[1:-1], speeds[2:]]) * widths
    return np.asarray(np.abs(measures[:-1]) + np.abs(measures[1:]) < reach)
