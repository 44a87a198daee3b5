"""Branches of equilibria along one parameter, and their special points, as results."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from pspm.models import Model
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.core import Floats, Result, Table
from pspm.numerics.core.communities import Community, has_one_consumer
from pspm.numerics.core.equilibria import LocalStability
from pspm.numerics.core.result import checked_output

#: Relative to the value, and to the greatest level along the branch.
_SAME_VALUE, _SAME_LEVEL = 1e-9, 1e-4


@dataclass(frozen=True)
class HopfPoint:
    """A value at which a pair of roots, ±iω, crosses the axis and stability changes.

    `present` and `outputs` tell which equilibrium it is, where a model has several species.
    """

    value: float
    omega: float
    stable_above: bool
    present: Community = field(default=frozenset(), compare=False, repr=False)
    outputs: Mapping[str, float] = field(default_factory=dict, compare=False, repr=False)

    @property
    def period(self) -> float:
        """The period of the cycles that are born here."""
        return 2 * math.pi / self.omega


@dataclass(frozen=True, eq=False)
class Segment:
    """A piece of the branch along which stability does not change. Neighbours share their ends."""

    consumers: bool
    stability: LocalStability
    values: Floats
    outputs: Mapping[str, Floats]
    present: Community = frozenset()

    def __getitem__(self, name: str) -> Floats:
        # With one population, its name may be left out.
        own = [each for each in self.outputs if each.partition(".")[2] == name]
        name = own[0] if len(own) == 1 and name not in self.outputs else name
        return self.outputs[checked_output(name, self.outputs)]


@dataclass(frozen=True)
class Threshold:
    """A value at which equilibria begin or end.

    Attributes:
        kind: "invasion", where a rare species starts to increase; "fold", where two equilibria
            meet; or "branch point", where two branches with the same species cross.
        above: Whether that species increases, or those two exist, at higher values.
        present: The species there, without the `invader`.
    """

    kind: str
    value: float
    above: bool
    outputs: Mapping[str, float]
    present: Community = frozenset()
    invader: Community = frozenset()


@dataclass(frozen=True, eq=False, repr=False)
class EquilibriumBranch(Result):
    """Every equilibrium along an axis, those with species absent included.

    Attributes:
        hopf_points: Where an equilibrium gains or loses stability to a pair of roots.
        gaps: (from, to, why) for the parts of the axis that have no answer.
        notes: How the branches were found, if some may be missing.
    """

    model: Model
    axis: Axis
    stretches: tuple[Segment, ...]
    thresholds: tuple[Threshold, ...]
    hopf_points: tuple[HopfPoint, ...]
    gaps: tuple[tuple[float, float, str], ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def segments(self) -> tuple[Segment, ...]:
        """The `stretches`, by their usual name."""
        return self.stretches

    def at(self, value: float, name: str) -> float:
        """An output of the first equilibrium with consumers there, interpolated; NaN if none.

        Of several communities, the first is the fullest, and a stable one if there is one.
        """
        for segment in self.segments:
            if segment.consumers and segment.values[0] <= value <= segment.values[-1]:
                return float(np.interp(value, segment.values, segment[name]))
        return math.nan

    def special_points(self) -> list[tuple[float, str, Mapping[str, float], float | None]]:
        """Of each threshold and Hopf point, ascending: its value, kind, outputs and any period."""
        found: list[tuple[float, str, Mapping[str, float], float | None]] = []
        for point in self.hopf_points:
            outputs = point.outputs or {x: self.at(point.value, x) for x in self.model.outputs}
            found.append((point.value, "hopf", outputs, point.period))
        found += [(each.value, each.kind, each.outputs, None) for each in self.thresholds]
        return sorted(found, key=lambda each: each[0])

    def _labels(self, segment: Segment) -> list[str]:
        """A segment's end is special if it has the value and the amounts of such a point."""
        labels, names = [""] * len(segment.values), self.model.outputs.wholes
        sizes = [max(np.abs(each[name]).max() for each in self.segments) for name in names]
        for value, kind, outputs, _ in self.special_points():
            for k in np.flatnonzero(np.isclose(segment.values, value, _SAME_VALUE, 0.0)):
                gaps = np.abs([segment[name][k] - outputs[name] for name in names])
                labels[k] = kind if np.all(gaps <= _SAME_LEVEL * np.array(sizes)) else labels[k]
        return labels

    def table(self) -> Table:
        """One row for each point of each segment. `special_point` names any bifurcation there."""
        rows = [(k, each) for k, each in enumerate(self.segments, 1) for _ in each.values]
        columns: dict[str, list[object]] = {
            "stretch_number": [k for k, _ in rows],
            "has_consumers": [each.consumers for _, each in rows],
            "linear_stability": [str(each.stability) for _, each in rows],
            self.axis.name: [value for each in self.segments for value in each.values],
        }
        if not has_one_consumer(self.model):
            columns["species_present"] = [" ".join(sorted(each.present)) for _, each in rows]
        for name in self.model.outputs.steady:
            columns[name] = [cell for each in self.segments for cell in each[name]]
        return columns | {"special_point": [x for own in self.segments for x in self._labels(own)]}

    def __repr__(self) -> str:
        found = f"{len(self.thresholds)} thresholds, {len(self.hopf_points)} Hopf points"
        return f"<EquilibriumBranch of {self.model.brief} along {self.axis.name}: {found}>"
