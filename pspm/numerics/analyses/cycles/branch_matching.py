"""Recognise a cycle as lying on a known branch, by its period and swing at the same value."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from pspm.models import Model
from pspm.numerics.core.communities import Community
from .results import Cycle, CycleBranch
from .shooting import CyclePoint, swing_of


class Signature(NamedTuple):
    """What a cycle is recognised by, as plain data."""

    value: float
    period: float
    swing: float
    present: Community
    stable: bool = False  # while no other species arrives


AnyCycle = Signature | CyclePoint
KnownBranches = Sequence[Sequence[Signature]]


def signatures_of(model: Model, branch: CycleBranch) -> list[Signature]:
    def attracts(cycle: Cycle) -> bool:
        return cycle.stable or bool(cycle.invaders and all(abs(cycle.multipliers) < 1))

    return [
        Signature(c.value, c.period, swing_of(model, c.orbit), c.present, attracts(c))
        for c in branch.cycles
    ]


def between(one: AnyCycle, other: AnyCycle, value: float) -> Signature | None:
    """Interpolate between two neighbours on a branch; None if the value is not between theirs."""
    if not min(one.value, other.value) <= value <= max(one.value, other.value):
        return None
    part = (value - one.value) / ((other.value - one.value) or 1.0)
    period = one.period + part * (other.period - one.period)
    return Signature(value, period, one.swing + part * (other.swing - one.swing), one.present)


def matches(one: AnyCycle | None, other: AnyCycle, tolerances: tuple[float, float]) -> bool:
    return one is not None and (
        one.present == other.present
        and abs(one.period / other.period - 1) < tolerances[0]
        and abs(one.swing / other.swing - 1) < tolerances[1]
    )


def cycles_at(known: KnownBranches, value: float) -> Iterator[Signature]:
    """A cycle for each time that a known branch passes a value."""
    for one, other in (pair for branch in known for pair in pairwise(branch)):
        if found := between(one, other, value):
            yield found._replace(stable=one.stable or other.stable)


def lies_on(known: KnownBranches, cycle: AnyCycle, tolerances: tuple[float, float]) -> bool:
    return any(matches(each, cycle, tolerances) for each in cycles_at(known, cycle.value))
