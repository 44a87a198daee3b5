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
from pspm.numerics.linear.sights import Sights
from pspm.numerics.maps.axis import Axis
from pspm.numerics.maps.probe import Cell, Probe, Site, cells_of, sites_of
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
#: Within so many samples of 0, a linear axis is also sampled by decades: down to each share of the
#: parameter's usual value, at so many values a decade.
_COARSE_SAMPLES = 3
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
    places, answers = np.empty(0), sights.blank(0)
    new, rounds = _first_places(probe, count), 0
    while len(new) and len(places) < _MAX_SAMPLES:
        part = portion(progress, 1 - 0.5**rounds, 1 - 0.5 ** (rounds + 1))
        order = (places := np.append(places, new)).argsort()
        more = probe.look(new, sights.LEAD, progress=part)
        places, answers = places[order], np.concatenate([answers, more], dtype=more.dtype)[order]
        new, rounds = _doubtful_middles(probe, places, answers), rounds + 1
    if probe.refusal and np.all(answers["seen"] == sights.NOT_ALLOWED):
        raise probe.refusal
    return list(map(Sample, places.tolist(), sites_of(answers)))


def near_zero(probe: Probe) -> float:
    """Values below this are small for the parameter, and too small to show on a linear axis."""
    axis = probe.axes[0]
    if axis.log or axis.integer:
        return 0.0
    return min(_LADDER[-1][0] * _usual_value(probe), _FINEST * (axis.high - axis.low))


def notes_near_zero(probe: Probe, samples: Sequence[Sample]) -> tuple[str, ...]:
    """A sentence if some values beside 0 have no answer, or differ from 0 as far as they go."""
    axis, least = probe.axes[0], near_zero(probe)
    if not (least and axis.low < least):
        return ()
    places, measures, kinds = np.array([(s.place, s.site.measure, s.kind) for s in samples]).T
    values = np.abs(axis.values(places))
    unseen = _at_either_end(places == axis.place(0.0)) & _differ(measures, kinds)
    unseen |= _at_either_end(np.isin(kinds, (Cell.UNDECIDED, Cell.NEUTRAL)))
    unseen &= np.minimum(values[:-1], values[1:]) < least
    if not unseen.any():
        return ()
    limit = np.maximum(values[:-1], values[1:])[unseen].max()
    return (f"Values of {axis.name} within {limit:.2g} of 0 were not resolved.",)


def _usual_value(probe: Probe) -> float:
    parameter = probe.model.parameters[probe.axes[0].name]
    return abs(parameter.default) or parameter.high - parameter.low


def _coarse_reach(axis: Axis, count: int) -> float:
    """How far from 0 so many even samples lie far apart for their values."""
    return _COARSE_SAMPLES * (axis.high - axis.low) / (count - 1)


def _nears_zero(axis: Axis, count: int) -> bool:
    """Whether so many even samples lie far apart for their values somewhere."""
    reach = _coarse_reach(axis, count)
    return not (axis.log or axis.integer) and -reach < axis.high and axis.low < reach


def _first_places(probe: Probe, count: int) -> Floats:
    """Even places, and a ladder of decades wherever those would step over some."""
    axis, places = probe.axes[0], np.linspace(0, 1, count)
    if not _nears_zero(axis, count):
        return places
    values, top = [0.0], _coarse_reach(axis, count)
    for share, density in _LADDER:
        if (bottom := share * _usual_value(probe)) < top:
            rungs = np.geomspace(top, bottom, 2 + int(density * math.log10(top / bottom)))[1:]
            values, top = [*values, *rungs, *-rungs], bottom
    added = np.array([axis.place(value) for value in values if axis.low < value < axis.high])
    # A value beside an even one adds nothing, and rounding would spoil the slope between them.
    is_new = np.abs(np.subtract.outer(added, places)).min(axis=1) > 1e-3 * np.abs(
        added - axis.place(0.0)
    )
    return np.union1d(places, added[is_new])


def _at_either_end(holds: Flags) -> Flags:
    """From samples to the intervals between them."""
    return holds[:-1] | holds[1:]


def _differ(leads: Floats, kinds: NDArray[np.number]) -> Flags:
    """Which neighbours differ in kind, or by much in their leading roots."""
    sizes = np.abs(leads)
    apart = np.abs(leads[1:] - leads[:-1]) > _UNLIKE * np.maximum(sizes[:-1], sizes[1:])
    return np.asarray((kinds[1:] != kinds[:-1]) | apart & (kinds[1:] != Cell.NO_CONSUMERS))


def _doubtful_middles(probe: Probe, places: Floats, answers: Sights) -> Floats:
    """The middles of intervals in which a root could reach the axis, or consumers could invade."""
    kinds, roots, widths = cells_of(answers), answers["root"], places[1:] - places[:-1]
    kinds[kinds == Cell.STABLE_ESCAPE] = Cell.STABLE
    measures = np.where(roots.real > _FAR_RIGHT * np.abs(roots), math.nan, answers["measure"])
    doubtful = (kinds[1:] != kinds[:-1]) | _could_vanish(measures, widths, kinds)
    finest = np.where(_at_either_end(kinds == Cell.UNDECIDED), _ROUGH * _FINEST, _FINEST)
    axis, middles = probe.axes[0], places[:-1] + widths / 2
    if not _nears_zero(axis, _SAMPLES):
        return np.asarray(middles[doubtful & (widths > finest)])

    zero = axis.place(0.0)
    at_zero, outer = _at_either_end(places == zero), np.abs(middles - zero) + widths / 2
    doubtful |= at_zero & _differ(answers["measure"], kinds)
    doubtful &= widths > np.maximum(finest * np.minimum(1, _SAMPLES * outer), 1e-14 * middles)
    is_unanswered = _at_either_end(answers["seen"] <= sights.NOT_ALLOWED)
    least = np.where(is_unanswered, near_zero(probe), _LEAST * _usual_value(probe))
    middles[at_zero] = zero + (middles[at_zero] - zero) / 4
    return np.asarray(middles[doubtful & (outer * (axis.high - axis.low) > least)])


def _could_vanish(measures: Floats, widths: Floats, kinds: NDArray[np.int8]) -> Flags:
    """The intervals in which a measure could reach 0, at the speed that it has nearby."""
    is_empty, sizes = kinds == Cell.NO_CONSUMERS, np.abs(measures)
    speeds = np.zeros(len(widths) + 2)
    speeds[1:-1] = np.fmax(np.abs(measures[1:] - measures[:-1]) / widths, 0.0)
    speeds[1:-1][is_empty[1:] != is_empty[:-1]] = 0.0  # a root's measure, beside that of invasion
    reach = _SAFETY * np.maximum(np.maximum(speeds[:-2], speeds[1:-1]), speeds[2:]) * widths
    return np.asarray(sizes[:-1] + sizes[1:] < reach)
