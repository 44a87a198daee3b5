"""Scan one parameter, with samples close together wherever the region changes or nearly does."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pspm.models import Model
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.core import Flags, Floats, Progress
from pspm.numerics.core.engine import PLASTICITY, checked_plasticity
from pspm.numerics.core.parallel import portion
from .options import LINE
from .probe import Cell, Probe, Sites

#: The places from which an engine learns what a line holds.
PILOT_PLACES = np.linspace(0, 1, 9).tolist()


class Sample(NamedTuple):
    """What holds at one place; see `Sites`."""

    place: float
    cell: Cell
    root: complex
    margin: float

    @property
    def kind(self) -> Cell:
        """The cell, leaving prey escape aside."""
        return Cell.STABLE if self.cell is Cell.STABLE_ESCAPE else self.cell


def samples_at(places: Sequence[float], sites: Sites) -> list[Sample]:
    """The sites one by one."""
    cells = map(Cell, sites.cells.tolist())
    return list(map(Sample, places, cells, sites.roots.tolist(), sites.margins.tolist()))


def line_probe(model: Model, axis: Axis, plasticity: Sequence[str] = PLASTICITY) -> Probe:
    """A probe for one axis."""
    return Probe(model, [axis], checked_plasticity(plasticity), [PILOT_PLACES])


def scan_line(
    probe: Probe, progress: Progress | None = None, count: int = LINE.samples
) -> list[Sample]:
    """At least `count` samples, in the order of the axis."""
    places, rounds = _first_places(probe, count), 1
    sites = probe.sites(places, True, portion(progress, 0, 0.5))
    while len(new := _doubtful_middles(probe, places, sites)) and len(places) < LINE.max_samples:
        more = probe.sites(new, True, portion(progress, 1 - 0.5**rounds, 1 - 0.5 ** (rounds + 1)))
        order = (places := np.append(places, new)).argsort()
        columns: Iterable[Any] = zip(sites, more, strict=True)
        sites = Sites._make(np.concatenate(pair)[order] for pair in columns)
        places, rounds = places[order], rounds + 1
    if probe.family.refusal and np.all(sites.cells == Cell.IMPOSSIBLE):
        raise probe.family.refusal
    return samples_at(places.tolist(), sites)


def near_zero(probe: Probe) -> float:
    """Values below this are small for the parameter, and too small to show on a linear axis."""
    axis = probe.axes[0]
    if axis.log or axis.integer:
        return 0.0
    return min(LINE.decades[-1][0] * _usual_value(probe), LINE.finest * (axis.high - axis.low))


def notes_near_zero(probe: Probe, samples: Sequence[Sample]) -> tuple[str, ...]:
    """A sentence if some values beside 0 have no answer, or differ from 0 as far as they go."""
    axis, least = probe.axes[0], near_zero(probe)
    if not (least and axis.low < least):
        return ()
    places, margins, kinds = np.array([(s.place, s.margin, s.kind) for s in samples]).T
    values = np.abs(axis.values(places))
    unseen = _at_either_end(places == axis.place(0.0)) & _differ(margins, kinds)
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
    return LINE.coarse_samples * (axis.high - axis.low) / (count - 1)


def _nears_zero(axis: Axis, count: int) -> bool:
    """Whether so many even samples lie far apart for their values somewhere."""
    reach = _coarse_reach(axis, count)
    return not (axis.log or axis.integer) and -reach < axis.high and axis.low < reach


def _first_places(probe: Probe, count: int) -> Floats:
    """Even places, and logarithmic ones wherever those would skip decades."""
    axis, places = probe.axes[0], np.linspace(0, 1, count)
    if not _nears_zero(axis, count):
        return places
    values, top = [0.0], _coarse_reach(axis, count)
    for share, density in LINE.decades:
        if (bottom := share * _usual_value(probe)) < top:
            spaced = np.geomspace(top, bottom, 2 + int(density * math.log10(top / bottom)))[1:]
            values, top = [*values, *spaced, *-spaced], bottom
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
    apart = np.abs(leads[1:] - leads[:-1]) > LINE.unlike * np.maximum(sizes[:-1], sizes[1:])
    return np.asarray((kinds[1:] != kinds[:-1]) | apart & (kinds[1:] != Cell.NO_CONSUMERS))


def _doubtful_middles(probe: Probe, places: Floats, sites: Sites) -> Floats:
    """The middles of intervals in which a root could reach the axis, or consumers could invade."""
    kinds, roots, widths = sites.cells.copy(), sites.roots, places[1:] - places[:-1]
    kinds[kinds == Cell.STABLE_ESCAPE] = Cell.STABLE
    margins = np.where(roots.real > LINE.far_right * np.abs(roots), math.nan, sites.margins)
    doubtful = (kinds[1:] != kinds[:-1]) | _could_vanish(margins, widths, kinds)
    finest = LINE.finest * np.where(_at_either_end(kinds == Cell.UNDECIDED), LINE.coarsening, 1)
    axis, middles = probe.axes[0], places[:-1] + widths / 2
    if not _nears_zero(axis, LINE.samples):
        return np.asarray(middles[doubtful & (widths > finest)])

    zero = axis.place(0.0)
    at_zero, outer = _at_either_end(places == zero), np.abs(middles - zero) + widths / 2
    doubtful |= at_zero & _differ(sites.margins, kinds)
    doubtful &= widths > np.maximum(finest * np.minimum(1, LINE.samples * outer), 1e-14 * middles)
    is_unanswered = _at_either_end((kinds == Cell.UNDECIDED) | (kinds == Cell.IMPOSSIBLE))
    least = np.where(is_unanswered, near_zero(probe), LINE.least * _usual_value(probe))
    middles[at_zero] = zero + (middles[at_zero] - zero) / 4
    return np.asarray(middles[doubtful & (outer * (axis.high - axis.low) > least)])


def _could_vanish(margins: Floats, widths: Floats, kinds: NDArray[np.int8]) -> Flags:
    """The intervals in which a test function could reach 0, given its slopes nearby."""
    is_empty, sizes = kinds == Cell.NO_CONSUMERS, np.abs(margins)
    slopes = np.zeros(len(widths) + 2)
    slopes[1:-1] = np.fmax(np.abs(margins[1:] - margins[:-1]) / widths, 0.0)
    slopes[1:-1][is_empty[1:] != is_empty[:-1]] = 0.0  # two different test functions
    reach = LINE.safety * np.maximum(np.maximum(slopes[:-2], slopes[1:-1]), slopes[2:]) * widths
    return np.asarray(sizes[:-1] + sizes[1:] < reach)
