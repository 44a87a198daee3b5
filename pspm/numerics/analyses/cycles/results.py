"""Cycles, their branches, and the bifurcations and ends of those."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pspm.models import Model
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.core import Complexes, Flags, Floats, ListResult, Result, Series, State, Table
from pspm.numerics.core.communities import Community

EndKind = Literal[
    "hopf",
    "range",
    "closed",
    "joined",
    "halved",
    "extinction",
    "border-collision",
    "starvation",
    "stuck",
    "limit",
]
DOUBLES = "It begins at a period doubling."


class Seed(NamedTuple):
    """A cycle that a run found: the parameter's value, and the run's state and period."""

    value: float
    state: State
    period: float
    settled: bool = True  # False if the run only came near a cycle, which may not exist


@dataclass(frozen=True, eq=False)
class Cycle(Result):
    """One periodic orbit.

    Attributes:
        stable: Whether it is known to attract. One that an absent species can invade does not.
        decided: False if its stability could not be told; `stable` is then False too.
        multipliers: The largest Floquet multipliers, without any trivial one at 1. In a community
            they are those of the species that are present.
        orbit: One period; its last sample repeats its first.
        state: The start of the orbit. `simulate(..., start=state, step=step)` follows the cycle,
            until errors have grown, if it is unstable.
        present: In a community, the names of the species on it.
        invaders: Those of the absent ones that increase while rare.
        seasons: With forcing or pulses, how many of their periods it lasts; otherwise 0.
    """

    value: float
    period: float
    stable: bool
    multipliers: Complexes
    orbit: Series
    state: State
    step: float
    decided: bool = True
    present: Community = frozenset()
    invaders: Community = frozenset()
    seasons: int = 0

    @property
    def stability(self) -> str:
        """One of "stable", "unstable" and "undecided"."""
        return "stable" if self.stable else "unstable" if self.decided else "undecided"

    def extent(self, name: str) -> tuple[float, float]:
        """An output's least and greatest value."""
        values = self._values(name)
        return float(values.min()), float(values.max())

    def mean(self, name: str) -> float:
        """An output's mean over the period."""
        values, t = self._values(name), self.orbit.t
        return float(np.diff(t) @ (values[1:] + values[:-1]) / (2 * t[-1]))

    def census(self, name: str) -> Floats:
        """An output at the start of each of its `seasons`, just after any pulse."""
        times = np.linspace(0, self.period, self.seasons + 1)[:-1]
        return np.asarray(self._values(name)[np.abs(self.orbit.t - times[:, None]).argmin(axis=1)])

    def _values(self, name: str) -> Floats:
        full = [each for each in self.orbit.names if each.partition(".")[2] == name]
        return self.orbit[full[0] if len(full) == 1 and name not in self.orbit.names else name]

    def table(self) -> Table:
        """The orbit."""
        return self.orbit.table()


@dataclass(frozen=True)
class SpecialPoint:
    """Where a multiplier crosses the unit circle; `index` is the nearest cycle of its branch.

    At an "invasion" it is that of the absent `invader`, which increases on one side and not on the
    other: at higher values if `above`.
    """

    kind: Literal["fold", "period-doubling", "torus", "invasion"]
    value: float
    period: float
    index: int
    invader: Community = frozenset()
    above: bool | None = None


@dataclass(frozen=True)
class End:
    """Where and why a branch ends. Only beyond "stuck", "limit" or "starvation" may more exist."""

    kind: EndKind
    value: float
    reason: str


@dataclass(frozen=True, eq=False)
class CycleBranch(Result):
    """A continuous family of cycles as a parameter changes, in order along the branch.

    At an end of kind "hopf" the cycles have shrunk almost to the equilibrium.
    """

    axis: Axis
    cycles: tuple[Cycle, ...]
    special: tuple[SpecialPoint, ...]
    ends: tuple[End, End]

    @property
    def present(self) -> Community:
        """In a community, the names of the species on its cycles."""
        return self.cycles[0].present

    @property
    def values(self) -> Floats:
        """The parameter's value at each cycle."""
        return np.array([cycle.value for cycle in self.cycles])

    @property
    def periods(self) -> Floats:
        """The period of each cycle."""
        return np.array([cycle.period for cycle in self.cycles])

    @property
    def stable(self) -> Flags:
        """Whether each cycle attracts."""
        return np.array([cycle.stable for cycle in self.cycles])

    @property
    def folds(self) -> tuple[SpecialPoint, ...]:
        """Where the branch turns back; a multiplier passes through 1 at each."""
        return tuple(point for point in self.special if point.kind == "fold")

    def extents(self, name: str) -> Floats:
        """An output's least and greatest value: a row for each cycle."""
        return np.array([cycle.extent(name) for cycle in self.cycles])

    def means(self, name: str) -> Floats:
        """An output's mean over each cycle."""
        return np.array([cycle.mean(name) for cycle in self.cycles])

    def table(self) -> dict[str, list[object]]:
        """One row for each cycle."""
        kinds = {point.index: point.kind for point in self.special}
        columns: dict[str, list[object]] = {
            self.axis.name: list(self.values),
            "cycle_period": list(self.periods),
            "is_stable": list(self.stable),
            "is_decided": [cycle.decided for cycle in self.cycles],
            "largest_multiplier": [abs(c.multipliers).max(initial=0.0) for c in self.cycles],
            "special_point": [kinds.get(index, "") for index in range(len(self.cycles))],
        }
        if seasons := self.cycles[0].seasons:
            columns["periods_of_forcing"] = [seasons] * len(self.cycles)
        if self.present or seasons:
            columns["species_present"] = [" ".join(sorted(self.present))] * len(self.cycles)
            columns["species_invading"] = [" ".join(sorted(c.invaders)) for c in self.cycles]
        for name in self.cycles[0].orbit.names:
            lows, highs = self.extents(name).T
            columns |= {f"{name}_min": list(lows), f"{name}_max": list(highs)}
            columns[f"{name}_mean"] = list(self.means(name))
        return columns


@dataclass(frozen=True)
class Onset:
    """How cycles begin at a Hopf point.

    Attributes:
        kind: "subcritical" if the first cycles lie on the side where the equilibrium is stable.
        reach: The parameter's furthest value on that side with a cycle of the same branch, if any.
            A supercritical branch can have one too, after it has turned back.
        branch: The index of that branch.
    """

    value: float
    period: float
    kind: Literal["subcritical", "supercritical", "undecided"]
    reach: float | None
    branch: int | None


@dataclass(frozen=True, eq=False)
class CycleBranches(ListResult[CycleBranch]):
    """The branches along one parameter, those from Hopf points first. It reads like a list."""

    model: Model
    axis: Axis
    branches: tuple[CycleBranch, ...]
    onsets: tuple[Onset, ...]
    notes: tuple[str, ...] = ()

    def _items(self) -> Sequence[CycleBranch]:
        return self.branches

    def table(self) -> Table:
        """One row for each cycle of each branch."""
        columns: dict[str, list[object]] = {"branch": []}
        for number, branch in enumerate(self, 1):
            columns["branch"] += [number] * len(branch.cycles)
            for name, column in branch.table().items():
                columns.setdefault(name, []).extend(column)
        return columns
