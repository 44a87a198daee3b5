"""The equilibria along one parameter, with their stability and the points where it changes."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from pspm.models import AccuracyError, Model, ModelError
from pspm.numerics.diagram.arguments import checked_output, checked_points, refuse_if_impossible
from pspm.numerics.dynamics.series import OUTPUTS, SUMS, Floats
from pspm.numerics.linear import sights
from pspm.numerics.linear.kinds import PLASTICITY, Equilibrium, NeutralError
from pspm.numerics.maps import crossings
from pspm.numerics.maps.axis import Axis, checked_range
from pspm.numerics.maps.hopf import HopfPoint, changes_of_stability
from pspm.numerics.maps.line import Sample, survey_line
from pspm.numerics.maps.probe import (
    Cell,
    Point,
    Probe,
    Site,
    known_resource,
    sites_of,
)
from pspm.numerics.parallel import portion
from pspm.numerics.result import Progress, Result, Table

COLUMNS = (*OUTPUTS, "maturation_age")
#: Places on the axis at which the analysis first looks over the ground.
_LOOKOUTS = np.linspace(0, 1, 9).tolist()
#: Values at which the leading root is found too, to betray a change of stability that hides
#: between two points. The rest get their verdict alone.
_SURVEYED = 49
#: Halvings that locate a fold of equilibria, which no measure changes sign across.
_HALVINGS = 24
#: A measure of invasion this small is 0: the value lies on the threshold.
_ON_THRESHOLD = 1e-9


class Steadiness(StrEnum):
    """What a small disturbance does. Each member equals its name as a string."""

    STABLE = "stable"
    UNSTABLE = "unstable"
    UNDECIDED = "undecided"
    NEUTRAL = "neutral"


_STEADINESS = {
    Cell.STABLE: Steadiness.STABLE,
    Cell.STABLE_ESCAPE: Steadiness.STABLE,
    Cell.UNSTABLE: Steadiness.UNSTABLE,
    Cell.NEUTRAL: Steadiness.NEUTRAL,
}


@dataclass(frozen=True, eq=False)
class Stretch:
    """A piece of the branch along which stability does not change. Neighbours share their ends."""

    consumers: bool
    stability: Steadiness
    values: Floats
    outputs: Mapping[str, Floats]

    def __getitem__(self, name: str) -> Floats:
        return self.outputs[checked_output(name, COLUMNS)]


@dataclass(frozen=True)
class Threshold:
    """A value at which equilibria with consumers begin or end.

    `kind` is "invasion", where rare consumers start to increase, or "fold", where two equilibria
    meet. `above` says whether those equilibria lie at higher values.
    """

    kind: str
    value: float
    above: bool
    outputs: Mapping[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class EquilibriumBranch(Result):
    """Every equilibrium along an axis, the one without consumers included.

    Attributes:
        hopf_points: Where the stability of the equilibrium with consumers changes.
        gaps: (from, to, why) for the parts of the axis that have no answer.
    """

    model: Model
    axis: Axis
    stretches: tuple[Stretch, ...]
    thresholds: tuple[Threshold, ...]
    hopf_points: tuple[HopfPoint, ...]
    gaps: tuple[tuple[float, float, str], ...] = ()

    def at(self, value: float, name: str) -> float:
        """An output of the first equilibrium with consumers there, interpolated; NaN if none."""
        for stretch in self.stretches:
            if stretch.consumers and stretch.values[0] <= value <= stretch.values[-1]:
                return float(np.interp(value, stretch.values, stretch[name]))
        return math.nan

    def table(self) -> Table:
        """One row for each point of each stretch."""
        rows = [(k, each) for k, each in enumerate(self.stretches, 1) for _ in each.values]
        columns: dict[str, list[object]] = {
            "stretch_number": [k for k, _ in rows],
            "has_consumers": [each.consumers for _, each in rows],
            "linear_stability": [str(each.stability) for _, each in rows],
            self.axis.name: [value for each in self.stretches for value in each.values],
        }
        return columns | {
            name: [cell for each in self.stretches for cell in each[name]] for name in COLUMNS
        }

    def __repr__(self) -> str:
        found = f"{len(self.thresholds)} thresholds, {len(self.hopf_points)} Hopf points"
        return f"<EquilibriumBranch of {self.model!r} along {self.axis.name}: {found}>"


class _Node(NamedTuple):
    """One equilibrium at one value. A node on a boundary has no stability of its own."""

    value: float
    stability: Steadiness | None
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
    line = _Line(model, axis)
    if axis.integer:
        wholes = np.unique(axis.settings(np.linspace(0, 1, count)))
        samples, extra = [], [axis.place(value) for value in wholes]
    else:
        samples = survey_line(line, portion(progress, 0, 0.5), _SURVEYED)
        extra = _fill([sample.place for sample in samples], count)
    answers = line.look(extra, sights.VERDICT, progress=portion(progress, 0.5, 0.8))
    samples = sorted([*samples, *map(Sample, extra, sites_of(answers))], key=lambda s: s.place)
    columns = line.columns(samples, portion(progress, 0.8, 1))
    hopf = () if axis.integer else tuple(changes_of_stability(line, samples))
    return _assemble(line, columns, hopf)


class _Line(Probe):
    """A probe that also gives the equilibria themselves."""

    def __init__(self, model: Model, axis: Axis) -> None:
        super().__init__(model, [axis], PLASTICITY, [_LOOKOUTS])
        self.axis = axis

    def columns(self, samples: Sequence[Sample], progress: Progress) -> list[_Column]:
        """The columns at places whose verdicts are known, in the order of the axis."""
        answers = sights.blank(len(samples))
        answers["want"] = sights.STEADY
        values = self.axis.settings(np.array([sample.place for sample in samples]))
        self._analysis.glance(values[:, None].copy(), answers)
        table = {name: answers[name] for name in sights.STEADY_STATE}
        table |= {name: table[OUTPUTS[a]] + table[OUTPUTS[b]] for name, (a, b) in SUMS.items()}
        outputs = zip(*(table[name].tolist() for name in COLUMNS), strict=True)
        columns = []
        for done, ((place, site), sight, own) in enumerate(
            zip(samples, answers, outputs, strict=True)
        ):
            if sight["seen"] >= sights.NO_CONSUMERS:
                # On the threshold, rounding can make this answer differ from the verdict.
                has_none = sight["seen"] != sights.CONSUMERS or site.cell is Cell.NO_CONSUMERS
                found = [] if has_none else [own]
                columns.append(self._column(place, site, float(sight["free"]), found))
            else:
                columns.append(self.column(place, site, known_resource(sight)))
                progress(done / len(samples))
        progress(1.0)
        return columns

    def column(
        self, place: float, site: Site | None = None, resource: float | None = None
    ) -> _Column:
        """Without the verdict there, the place is taken to lie on a boundary."""
        try:
            free, found = self._analysis.steady_states(self.changes((place,)), resource)
        except AccuracyError:
            return _Column(place, why="the equilibrium cannot be resolved")
        except ModelError:
            return _Column(place, why="the model does not allow these values")
        return self._column(place, site, free, [_outputs(each) for each in found])

    def _column(
        self, place: float, site: Site | None, free: float, found: Sequence[tuple[float, ...]]
    ) -> _Column:
        value = self.axis.value(place)
        verdicts = self._verdicts((place,), site, len(found)) if site else [None] * len(found)
        nodes = [_Node(value, *each) for each in zip(verdicts, found, strict=True)]
        if not math.isfinite(free):
            return _Column(place, None, tuple(nodes))
        verdict = self._invaded(place, site, len(found)) if site else None
        empty = (free, *[0.0] * (len(OUTPUTS) - 1), math.nan)
        return _Column(place, _Node(value, verdict, empty), tuple(nodes))

    def _invaded(self, place: float, site: Site, count: int) -> Steadiness | None:
        """The stability of the state without consumers; None on the threshold itself."""
        if self.is_simple and count == 1:
            return Steadiness.UNSTABLE
        measure = site.measure if site.cell is Cell.NO_CONSUMERS else math.nan
        if math.isnan(measure):
            measure = self.look(place, sights.INVASION)["measure"][0]
        if math.isnan(measure):
            return Steadiness.UNDECIDED
        if abs(measure) < _ON_THRESHOLD:
            return None
        return Steadiness.UNSTABLE if measure > 0 else Steadiness.STABLE

    def _verdicts(self, point: Point, site: Site, count: int) -> Sequence[Steadiness | None]:
        if count < 2:
            return [_STEADINESS.get(site.cell, Steadiness.UNDECIDED)] * count
        verdicts = []
        for spectrum in self._analysis.spectra(self.changes(point)):
            try:
                stable = spectrum.unstable_root() is None
                verdicts.append(Steadiness.STABLE if stable else Steadiness.UNSTABLE)
            except NeutralError:
                verdicts.append(Steadiness.NEUTRAL)
            except AccuracyError:
                verdicts.append(Steadiness.UNDECIDED)
        return verdicts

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
            met = edge.free._replace(outputs=(*edge.free.outputs[:-1], rich.nodes[-1].outputs[-1]))
            found = Threshold("invasion", met.value, above, _named(met.outputs))
            return found, edge._replace(nodes=(*others, met)), edge._replace(nodes=others)
        for _ in range(_HALVINGS):
            middle = self.column((rich.place + poor.place) / 2)
            rich, poor = (middle, poor) if len(middle.nodes) == len(rich.nodes) else (rich, middle)
        # A fold takes two. One that ends alone has run out of consumers, as at an Allee threshold,
        # or needs ever more of an unlimited resource.
        if len(rich.nodes) - len(poor.nodes) <= 1:
            node = min(rich.nodes, key=lambda each: each.outputs[COLUMNS.index("birth_rate")])
            return Threshold("invasion", node.value, above, _named(node.outputs)), rich, poor
        node, _ = min(
            pairwise(rich.nodes), key=lambda pair: pair[1].outputs[0] / pair[0].outputs[0]
        )
        return Threshold("fold", node.value, above, _named(node.outputs)), rich, poor


def _outputs(state: Equilibrium) -> tuple[float, ...]:
    return tuple(getattr(state, name) for name in COLUMNS)


def _named(outputs: Sequence[float]) -> dict[str, float]:
    return dict(zip(COLUMNS, outputs, strict=True))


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

    stretches: list[Stretch] = []
    for count, run in groupby(joined, lambda column: len(column.nodes)):
        sheets = zip(*(column.nodes for column in run), strict=True)
        stretches += [each for sheet in sheets if count for each in _stretches(sheet, True)]
    for exists, run in groupby(joined, lambda column: column.free is not None):
        free = {column.free.value: column.free for column in run if column.free}
        stretches += _stretches(list(free.values()), False) if exists else []
    gaps = []
    for why, run in groupby(joined, lambda column: column.why):
        values = [line.axis.value(column.place) for column in run]
        gaps += [(values[0], values[-1], why)] if why else []
    return EquilibriumBranch(
        line.model, line.axis, tuple(stretches), tuple(thresholds), hopf, tuple(gaps)
    )


def _stretches(sheet: Sequence[_Node], consumers: bool) -> Iterator[Stretch]:
    """Cut a line of equilibria wherever its stability changes."""
    own = [(i, node.stability) for i, node in enumerate(sheet) if node.stability]
    runs = [(kind, [i for i, _ in run]) for kind, run in groupby(own, lambda item: item[1])]
    first = 0
    for number, (kind, members) in enumerate(runs, 1):
        last = len(sheet) - 1 if number == len(runs) else members[-1] + 1
        nodes = sheet[first : last + 1]
        outputs = dict(zip(COLUMNS, np.array([node.outputs for node in nodes]).T, strict=True))
        yield Stretch(consumers, kind, np.array([node.value for node in nodes]), outputs)
        first = last
