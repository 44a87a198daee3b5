"""`strategy_branches`: how the singular strategies move with another parameter."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pspm.models import Model, ModelError
from pspm.numerics.analyses.alternatives import Name
from pspm.numerics.analyses.axis import Axis, checked_range, is_allowed, refuse_if_impossible
from pspm.numerics.core import Equilibrium, Progress, Result, Table
from pspm.numerics.core.parallel import portion, spread
from .options import SCAN
from .residents import Residents
from .strategies import Scan


class Stop(NamedTuple):
    """A value at which selection stops: a singular strategy or an `End`, with its kind."""

    value: float
    kind: str
    state: str  #: the stability of the resident's equilibrium


@dataclass(frozen=True, eq=False, repr=False)
class StrategyBranches(Result):
    """The `stops` along the `trait` at each of the `values` along the `axis`."""

    model: Model
    trait: Axis
    axis: Axis
    values: tuple[float, ...]
    stops: tuple[tuple[Stop, ...], ...]
    notes: tuple[str, ...]

    def table(self) -> Table:
        """One row for each stop."""
        rows = [(x, *stop) for x, own in zip(self.values, self.stops, strict=True) for stop in own]
        names = ("parameter_value", "trait_value", "kind", "resident_state")
        return {name: [row[k] for row in rows] for k, name in enumerate(names)}

    def __repr__(self) -> str:
        return f"<StrategyBranches of {self.model.brief}: {self.trait.name} along {self.axis.name}>"


def strategy_branches(
    model: Model,
    trait: str,
    span: Sequence[float],
    name: str,
    along: Sequence[float],
    *,
    population: str | None = None,
    at: Equilibrium | None = None,
    progress: Progress | None = None,
) -> StrategyBranches:
    """The singular strategies of a `trait` within `span`, as the parameter `name` goes `along`."""
    own, axis = checked_range(model, trait, span), checked_range(model, name, along)
    if own.name == axis.name:
        raise ModelError("is the trait itself; choose another parameter", axis.name)
    refuse_if_impossible(model, axis)
    residents = Residents(model, [trait], population, at)
    found: dict[float, tuple[Stop, ...]] = {}
    wanted = {axis.value(place) for place in np.linspace(0, 1, SCAN.branch_points).tolist()}
    for halvings in range(SCAN.branch_halvings + 1):
        values = sorted(wanted - found.keys())
        tasks = [(own, axis.name, value, population, residents.name) for value in values]
        share = portion(progress, 1 - 0.3**halvings, 1 - 0.3 ** (halvings + 1))
        found |= zip(values, spread(stops_at, model, tasks, share), strict=True)
        wanted = {
            axis.value((axis.place(left) + axis.place(right)) / 2)
            for left, right in pairwise(sorted(found))
            if [x[1:] for x in found[left]] != [x[1:] for x in found[right]]
        }
    how = (
        f"The trait's range was searched from {SCAN.rough_points} values at each of {len(found)} "
        f"values of {axis.name}, which lie closer where the strategies change."
    )
    values = sorted(found)
    stops = tuple(found[value] for value in values)
    return StrategyBranches(model, own, axis, tuple(values), stops, (*residents.notes(), how))


def stops_at(
    model: Model, task: tuple[Axis, str, float, str | None, Name | None], progress: Progress
) -> tuple[Stop, ...]:
    trait, name, value, population, which = task
    if not any(is_allowed(model, {name: value, trait.name: trait.value(k / 8)}) for k in range(9)):
        return ()
    residents = Residents(model.unchecked({name: value}), [trait.name], population, None)
    residents.name = which
    found = Scan(residents, trait, progress, is_rough=True).result()
    states = dict(zip(found.gradient.values.tolist(), found.gradient.states, strict=True))
    stops = [Stop(x.value, x.kind, str(x.resident.stability)) for x in found]
    stops += [Stop(x.value, x.kind, states.get(x.value, "undecided")) for x in found.ends]
    return tuple(sorted(stops))
