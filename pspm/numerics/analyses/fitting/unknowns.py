"""What a fit may change. Each is sought by its logarithm, unless it may be negative."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pspm.models import Model, ModelError
from pspm.models.errors import shorten
from pspm.numerics.analyses.experiments.inoculum import levels_at
from pspm.numerics.analyses.experiments.targets import Target, target, targets_of
from pspm.numerics.core import Start
from pspm.numerics.core.arguments import amounts, listed
from .matching import Match
from .observations import Observations
from .options import SEARCH

START = "start"
#: Names; or names with the least and the greatest value that each may take, or with None.
Free = str | Iterable[str] | Mapping[str, Sequence[float] | None]


class Unknown(NamedTuple):
    """A parameter, or the level of a `target` at the start of all replicates or of one `group`.

    Attributes:
        width: What a change of 1 in its coordinate adds to it; 0 if that is its logarithm.
        guess: Its coordinate before the fit.
        screened: The coordinates between which starts are drawn.
        bounds: Those between which it stays.
    """

    name: str
    unit: str
    width: float
    guess: float
    screened: tuple[float, float]
    bounds: tuple[float, float]
    target: str = ""
    group: str | None = None

    def value(self, x: float) -> float:
        """At a coordinate."""
        return x * self.width if self.width else math.exp(x) if x < 700 else math.inf


def unknowns_of(
    model: Model,
    free: Free,
    start: Start,
    data: Observations,
    matches: Sequence[Match],
    is_separate: bool,
) -> tuple[Unknown, ...]:
    """`start` is a resolved one. With `is_separate`, each replicate has a start of its own."""
    found: dict[str, Unknown] = {}
    for name in listed(free):
        if not isinstance(name, str):
            raise ModelError(f"must be a list of names, not {shorten(free)}", "free")
        limits = free[name] if isinstance(free, Mapping) else None
        if name in model.parameters or name.partition(".")[0] != START:
            own = [_parameter(model, name, limits)]
        else:
            groups = data.groups if is_separate and len(data.groups) > 1 else (None,)
            own = list(_levels(model, name, limits, start, data, matches, groups))
        found |= {each.name: each for each in own}
    if not found:
        raise ModelError('needs a parameter to fit, or "start"', "free")
    return tuple(found.values())


def _parameter(model: Model, name: str, limits: Sequence[float] | None) -> Unknown:
    own = model.parameter(name)
    if own.integer:
        raise ModelError("is a whole number; fit the rest at each of its values in turn", own.name)
    value = model[own.name]
    high = max(own.high, value)
    low = min(own.low, value) if own.signed else min(own.low or high / 100, value or math.inf)
    guess = value if own.signed else value or low
    return _unknown(own.name, own.unit, own.signed, guess, (low, high), limits)


def _unknown(
    name: str,
    unit: str,
    signed: bool,
    guess: float,
    usual: tuple[float, float],
    limits: Sequence[float] | None,
) -> Unknown:
    if limits is not None:
        ends = amounts(limits, name, signed=signed).tolist()
        if len(ends) != 2 or not ends[0] < ends[1]:
            raise ModelError("needs its least value and a greater one", name)
        usual = (ends[0] if signed else ends[0] or ends[1] / 1e3), ends[1]
    width = ((usual[1] - usual[0]) / 4 or 1.0) * signed
    x, low, high = (each / width if signed else math.log(each) for each in (guess, *usual))
    if limits is None:
        return Unknown(
            name, unit, width, x, (low, high), (low - SEARCH.beyond, high + SEARCH.beyond)
        )
    least = low if signed or ends[0] else low - SEARCH.beyond
    return Unknown(name, unit, width, min(max(x, low), high), (low, high), (least, high))


def _levels(
    model: Model,
    name: str,
    limits: Sequence[float] | None,
    start: Start,
    data: Observations,
    matches: Sequence[Match],
    groups: Sequence[str | None],
) -> Iterator[Unknown]:
    """All that is there at the start, or the one that is named. First counts are the best guess."""
    levels, known = levels_at(model, start), targets_of(model)
    chosen = [known[each] for each, level in levels.items() if level or known[each].signed]
    for own in chosen if name == START else [target(model, name.partition(".")[2])]:
        whole = next(x for x in known.values() if x[3:5] == own[3:5])
        for group in groups:
            guess = _first_count(model, own, data, matches, group) or levels[whole.name]
            if not (own.signed or (guess and (own.variable is not None or levels[whole.name]))):
                raise ModelError(f"there are no {own.label} at the start; put some in", "start")
            reach = abs(guess) or 1.0
            usual = (guess - 2 * reach, guess + 2 * reach)
            if not own.signed:
                usual = guess / math.exp(SEARCH.start_spread), guess * math.exp(SEARCH.start_spread)
            label = f"{START}.{own.name}" + f"[{group}]" * (group is not None)
            found = _unknown(label, own.unit, own.signed, guess, usual, limits)
            yield found._replace(target=own.name, group=group)


def output_of(model: Model, own: Target) -> str:
    """The output that says how much there is of a target, if there is one."""
    names = (own.name, f"{own.name}.total", "total" * (own.stages is None and own.variable is None))
    return next((model.outputs.canonical(x) for x in names if x in model.outputs), "")


def _first_count(
    model: Model, own: Target, data: Observations, matches: Sequence[Match], group: str | None
) -> float:
    for column, output, factor in matches:
        rows = (data[column] > 0) & (group is None or data.group == group)
        if output == output_of(model, own) and rows.any():
            return factor * float(np.median(data[column][rows & (data.t == data.t[rows].min())]))
    return 0.0
