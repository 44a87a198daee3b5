"""Recognise a cycle as one of a branch that has been followed, from its period and its swing."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol

from pspm.numerics.analyses.cycles.results import CycleBranch
from pspm.numerics.analyses.cycles.station import swing_of

#: Relative differences in period and in swing within which two cycles at one value are the same.
Likeness = tuple[float, float]
ROUGHLY: Likeness = 1e-2, 1e-1  # allows for the error of two grids, and of interpolation
CLOSELY: Likeness = 2e-3, 2e-2
EXACTLY: Likeness = 5e-4, 5e-3  # the two sides of a true fold soon differ by more


class Measured(Protocol):
    """What cycles are recognised by."""

    @property
    def value(self) -> float: ...
    @property
    def period(self) -> float: ...
    @property
    def swing(self) -> float: ...


class Footprint(NamedTuple):
    """A `Measured` cycle as plain data."""

    value: float
    period: float
    swing: float
    stable: bool = False


Trail = Sequence[Footprint]


def trail_of(branch: CycleBranch) -> Trail:
    return [Footprint(c.value, c.period, swing_of(c.orbit), c.stable) for c in branch.cycles]


def between(one: Measured, other: Measured, value: float) -> Footprint | None:
    """The cycle at a value between two neighbours on a branch; None if it is not between them."""
    if not min(one.value, other.value) <= value <= max(one.value, other.value):
        return None
    part = (value - one.value) / ((other.value - one.value) or 1.0)
    period = one.period + part * (other.period - one.period)
    return Footprint(value, period, one.swing + part * (other.swing - one.swing))


def alike(one: Measured | None, other: Measured, likeness: Likeness) -> bool:
    return one is not None and (
        abs(one.period / other.period - 1) < likeness[0]
        and abs(one.swing / other.swing - 1) < likeness[1]
    )


def passages(trails: Sequence[Trail], value: float) -> Iterator[Footprint]:
    """The cycle at each of the trails' passages of a value."""
    for one, other in (pair for trail in trails for pair in pairwise(trail)):
        if found := between(one, other, value):
            yield found._replace(stable=one.stable or other.stable)


def lies_on(trails: Sequence[Trail], cycle: Measured, likeness: Likeness) -> bool:
    return any(alike(each, cycle, likeness) for each in passages(trails, cycle.value))
