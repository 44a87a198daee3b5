"""The equilibria along one parameter, with their stability and the points where it changes."""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from pspm.models import AccuracyError, Model
from pspm.numerics.analyses.axis import Axis, checked_points, checked_range, refuse_if_impossible
from pspm.numerics.analyses.branch_results import EquilibriumBranch, HopfPoint, Segment, Threshold
from pspm.numerics.analyses.community_branch import community_branch
from pspm.numerics.analyses.maps import crossings
from pspm.numerics.analyses.maps.hopf import changes_of_stability
from pspm.numerics.analyses.maps.line import PILOT_PLACES, Sample, samples_at, scan_line
from pspm.numerics.analyses.maps.probe import Cell, Probe
from pspm.numerics.core import Equilibrium, Progress, Spectrum
from pspm.numerics.core.communities import Community
from pspm.numerics.core.engine import PLASTICITY
from pspm.numerics.core.equilibria import LocalStability, NeutralError, Section
from pspm.numerics.core.parallel import portion
from pspm.numerics.engines import engine_for

#: Values at which the leading root is found too, as a test function for Hopf points between them.
#: At the rest only the sign of its real part is found.
_SCANNED = 49
#: Halvings that locate a fold of equilibria, at which no test function changes sign.
_HALVINGS = 24
#: A test function of invasion this small is 0: the value lies on the threshold.
_ON_THRESHOLD = 1e-9


_STABILITY = {
    Cell.STABLE: LocalStability.STABLE,
    Cell.STABLE_ESCAPE: LocalStability.STABLE,
    Cell.UNSTABLE: LocalStability.UNSTABLE,
    Cell.NEUTRAL: LocalStability.NEUTRAL,
}


class _Node(NamedTuple):
    """One equilibrium at one value. A node at a bifurcation has no stability of its own."""

    value: float
    stability: LocalStability | None
    outputs: tuple[float, ...]


class _Column(NamedTuple):
    """All that is found at one value. `why` is empty unless nothing could be."""

    place: float
    free: _Node | None = None
    nodes: tuple[_Node, ...] = ()
    why: str = ""


def equilibrium_branch(
    model: Model,
    parameter: str,
    span: Sequence[float],
    points: int = 200,
    progress: Progress | None = None,
) -> EquilibriumBranch:
    """The equilibria as a parameter runs over `span`, which is (low, high[, "log" or "linear"]).

    At least `points` values are solved, closest together where stability changes.
    """
    axis, count = checked_range(model, parameter, span), checked_points(points)
    refuse_if_impossible(model, axis)
    if engine_for(model).is_for_communities:
        return community_branch(model, axis, count, progress)
    line = _Line(model, axis)
    if axis.integer:
        wholes = np.unique(axis.settings(np.linspace(0, 1, count)))
        samples, extra = [], [axis.place(value) for value in wholes]
    else:
        samples = scan_line(line, portion(progress, 0, 0.5), _SCANNED)
        extra = _fill([sample.place for sample in samples], count)
    sites = line.sites(extra, progress=portion(progress, 0.5, 0.8))
    samples = sorted([*samples, *samples_at(extra, sites)], key=lambda each: each.place)
    columns = line.columns(samples, portion(progress, 0.8, 1))
    hopf = () if axis.integer else tuple(changes_of_stability(line, samples))
    return _assemble(line, columns, hopf)


class _Line(Probe):
    """A probe that also gives the equilibria themselves."""

    def __init__(self, model: Model, axis: Axis) -> None:
        super().__init__(model, [axis], PLASTICITY, [PILOT_PLACES])
        self.axis, self.names = axis, tuple(model.outputs.steady)

    def columns(self, samples: Sequence[Sample], progress: Progress) -> list[_Column]:
        """The columns at places whose regions are known, in the order of the axis."""
        sections = self.family.sections(self.values([each.place for each in samples]), progress)
        progress(1.0)
        return [self._column(s.place, each, s) for s, each in zip(samples, sections, strict=True)]

    def column(self, place: float) -> _Column:
        """The column at a bifurcation, where equilibria have no stability of their own."""
        (section,) = self.family.sections(np.array([[self.axis.value(place)]]), exact=True)
        return self._column(place, section, None)

    def _column(self, place: float, section: Section, sample: Sample | None) -> _Column:
        if isinstance(section.error, AccuracyError):
            return _Column(place, why="the equilibrium cannot be resolved")
        if section.error:
            return _Column(place, why="the model does not allow these values")
        # On the threshold, rounding can make the two answers differ.
        found = () if sample and sample.cell is Cell.NO_CONSUMERS else section.interior
        value = self.axis.value(place)
        kinds = self._stabilities(sample, len(found)) if sample else [None] * len(found)
        nodes = tuple(_Node(value, *each) for each in zip(kinds, found, strict=True))
        if section.boundary is None:
            return _Column(place, None, nodes)
        kind = self._boundary_stability(sample, len(found)) if sample else None
        return _Column(place, _Node(value, kind, section.boundary), nodes)

    def _boundary_stability(self, sample: Sample, count: int) -> LocalStability | None:
        """None on the invasion threshold itself."""
        if self.family.is_unique and count == 1:
            return LocalStability.UNSTABLE
        margin = sample.margin if sample.cell is Cell.NO_CONSUMERS else math.nan
        if math.isnan(margin):
            margin = self.family.invasion(self.values([sample.place]))[0]
        if math.isnan(margin):
            return LocalStability.UNDECIDED
        if abs(margin) < _ON_THRESHOLD:
            return None
        return LocalStability.UNSTABLE if margin > 0 else LocalStability.STABLE

    def _stabilities(self, sample: Sample, count: int) -> Sequence[LocalStability | None]:
        if count < 2:
            return [_STABILITY.get(sample.cell, LocalStability.UNDECIDED)] * count
        states = self.solver.interior({self.axis.name: self.axis.value(sample.place)})
        return [_stability_of(state.spectrum) for state in states]

    def threshold(self, rich: _Column, poor: _Column) -> tuple[Threshold, _Column, _Column]:
        """Where the count of equilibria drops, and the last column on either side of that."""
        above = rich.place > poor.place
        is_single = len(rich.nodes) - len(poor.nodes) == 1
        if is_single and rich.free and poor.free and rich.free.stability != poor.free.stability:
            ends = np.array([[rich.place]]), np.array([[poor.place]])
            is_on_it = poor.free.stability is None
            edge = self.column(poor.place if is_on_it else crossings.existence(self, *ends).item())
            assert edge.free  # it lies between two columns that have one
            # The equilibrium that meets the one without consumers has the most resource.
            others = edge.nodes[: len(poor.nodes)]
            own = len(self.model.outputs)  # any further ones are undefined without consumers
            met = edge.free._replace(outputs=edge.free.outputs[:own] + rich.nodes[-1].outputs[own:])
            found = self._threshold_at("invasion", met, above)
            return found, edge._replace(nodes=(*others, met)), edge._replace(nodes=others)
        for _ in range(_HALVINGS):
            middle = self.column((rich.place + poor.place) / 2)
            rich, poor = (middle, poor) if len(middle.nodes) == len(rich.nodes) else (rich, middle)
        # A fold takes two. One that ends alone has run out of consumers, as at an Allee threshold,
        # or needs ever more of an unlimited resource. The second output measures the consumers.
        if len(rich.nodes) - len(poor.nodes) <= 1:
            node = min(rich.nodes, key=lambda each: each.outputs[1])
            return self._threshold_at("invasion", node, above), rich, poor
        node, _ = min(
            pairwise(rich.nodes), key=lambda pair: pair[1].outputs[0] / pair[0].outputs[0]
        )
        return self._threshold_at("fold", node, above), rich, poor

    def _threshold_at(self, kind: str, node: _Node, above: bool) -> Threshold:
        outputs, is_fold = dict(zip(self.names, node.outputs, strict=True)), kind == "fold"
        present = self.present(node, is_fold)
        return Threshold(
            kind, node.value, above, outputs, present, self.present(node, True) - present
        )

    def present(self, node: _Node, consumers: bool) -> Community:
        there = self.model.unchecked({self.axis.name: node.value})
        return Equilibrium(there, resource=node.outputs[0], birth_rate=float(consumers)).present


def _stability_of(spectrum: Spectrum) -> LocalStability:
    try:
        is_stable = spectrum.unstable_root() is None
    except NeutralError:
        return LocalStability.NEUTRAL
    except AccuracyError:
        return LocalStability.UNDECIDED
    return LocalStability.STABLE if is_stable else LocalStability.UNSTABLE


def _fill(places: Sequence[float], count: int) -> list[float]:
    """Places that halve the widest gaps until there are `count` in all."""
    gaps = [(low - high, low, high) for low, high in pairwise(places)]
    heapq.heapify(gaps)
    added = []
    for _ in range(count - len(places)):
        width, low, high = heapq.heappop(gaps)
        added.append(middle := (low + high) / 2)
        heapq.heappush(gaps, (width / 2, low, middle))
        heapq.heappush(gaps, (width / 2, middle, high))
    return sorted(added)


def _assemble(
    line: _Line, columns: list[_Column], hopf: tuple[HopfPoint, ...]
) -> EquilibriumBranch:
    ordered = sorted(
        [*columns, *(line.column(line.axis.place(point.value)) for point in hopf)],
        key=lambda column: column.place,
    )
    joined, thresholds = ordered[:1], []
    for before, after in pairwise(ordered):
        changed = len(before.nodes) != len(after.nodes) and not (before.why or after.why)
        if changed and not line.axis.integer:
            rich, poor = sorted((before, after), key=lambda column: -len(column.nodes))
            found, *edges = line.threshold(rich, poor)
            thresholds.append(found)
            joined += edges[::-1] if found.above else edges
        joined.append(after)

    segments: list[Segment] = []
    for count, run in groupby(joined, lambda column: len(column.nodes)):
        sheets = zip(*(column.nodes for column in run), strict=True)
        segments += [each for sheet in sheets if count for each in _segments(line, sheet, True)]
    for exists, run in groupby(joined, lambda column: column.free is not None):
        free = {column.free.value: column.free for column in run if column.free}
        segments += _segments(line, list(free.values()), False) if exists else []
    gaps = []
    for why, run in groupby(joined, lambda column: column.why):
        values = [line.axis.value(column.place) for column in run]
        gaps += [(values[0], values[-1], why)] if why else []
    return EquilibriumBranch(
        line.model, line.axis, tuple(segments), tuple(thresholds), hopf, tuple(gaps)
    )


def _segments(line: _Line, sheet: Sequence[_Node], consumers: bool) -> Iterator[Segment]:
    """Cut a line of equilibria wherever its stability changes."""
    own = [(i, node.stability) for i, node in enumerate(sheet) if node.stability]
    runs = [(kind, [i for i, _ in run]) for kind, run in groupby(own, lambda item: item[1])]
    first = 0
    for number, (kind, members) in enumerate(runs, 1):
        last = len(sheet) - 1 if number == len(runs) else members[-1] + 1
        nodes = sheet[first : last + 1]
        outputs = dict(zip(line.names, np.array([node.outputs for node in nodes]).T, strict=True))
        values, middle = np.array([node.value for node in nodes]), nodes[len(nodes) // 2]
        yield Segment(consumers, kind, values, outputs, line.present(middle, consumers))
        first = last
