"""The chosen point of a diagram: its key in a link, and the orbit that it names.

A point is the parameter's own value, and what it lies on there: `equilibrium`, a sweep's leg, or
`cycle:<period>`. So the parameter's slider moves the point along its curve, and the period follows.
Where the curve is not known at the new value, the link keeps its last point on the curve, as
`cycle:<period>@<value>`. Which equilibrium of a community it is has a key of its own.

Seasonal orbits share their periods. So one always keeps its last point, and adds its species, as
`cycle:<period>@<value>:<species>`.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from pspm import Diagram, ModelError, State
from pspm.compute import WouldWait
from pspm.figures.diagram.parts import LEGS, Pick
from pspm.models import Parameter
from pspm.numerics.analyses.alternatives import Name
from pspm.numerics.analyses.cycles.results import Cycle, CycleBranch
from pspm.numerics.analyses.sweeps.attractors import Attractor
from pspm.numerics.core import Capability
from pspm.numerics.core.communities import Community
from pspm.numerics.engines import engine_for
from pspm.ui.community import equilibria
from pspm.ui.diagram.request import FROM, OVER, REQUEST_SETTINGS, SCALE, TO, diagrams_of
from pspm.ui.link import Changes, Setting, View
from pspm.ui.numbers import EntryError, parse_number, quoted, write_number
from pspm.ui.work import Work

ON, EQUILIBRIUM = "point-on", "equilibrium"
# A link's numbers have this many digits, and a point found again agrees with them this well.
DIGITS, SAME = 7, 1e-6


class Place(NamedTuple):
    """What a point lies on."""

    kind: str
    period: float = math.nan
    at: float | None = None
    """Where the cycle has that period, if not at the parameter's own value."""
    present: Community | None = None


class Point(NamedTuple):
    """A computed point: a cycle of a branch, or the attractor that a leg of a sweep reached."""

    value: float
    found: Cycle | Attractor
    kind: str
    special: str = ""


Passages = list[tuple[int, Point]]
"""Points of a branch, each with its index."""


def _read(text: str, view: View) -> Place:
    kind, _, cycle = text.partition(":")
    cycle, _, who = cycle.partition(":")
    period, _, at = cycle.partition("@")
    if kind == "cycle" and period and parse_number(period) > 0:
        present = frozenset(who.split(".")) - {equilibria.NOBODY} if who else None
        return Place(kind, parse_number(period), parse_number(at) if at else None, present)
    if text not in (EQUILIBRIUM, *LEGS):
        offered = ", ".join((EQUILIBRIUM, *LEGS))
        raise EntryError(f"{quoted(text)} is not {offered} or cycle:<period>.")
    return Place(kind)


def _write(place: Place) -> str:
    at = "" if place.at is None else f"@{_spelt(place.at)}"
    who = "" if place.present is None else f":{equilibria.write_name(Name(place.present))}"
    return f"cycle:{_spelt(place.period)}{at}{who}" if place.kind == "cycle" else place.kind


def _spelt(value: float) -> str:
    return write_number(float(f"{value:.{DIGITS}g}"))


def _along_its_curve(before: View, view: View, work: Work | None) -> str:
    """The chosen cycle's key after the parameter has moved. Its new period takes `work` to find."""
    place, name = before[ON], view[OVER]
    if place.kind == "cycle" and name and view.model[name] != (value := before.model[name]):
        place = place._replace(at=value if place.at is None else place.at)
        with suppress(WouldWait, ModelError):
            point = work and point_of(replace(view, settings=view.settings | {ON: place}), work)
            if point and point.found.period:
                at = None if place.present is None else point.value
                place = place._replace(period=point.found.period, at=at)
    return _write(place)


POINT = Setting(
    ON, lambda view: Place(EQUILIBRIUM), _read, _write, ("model", OVER), carry=_along_its_curve
)
#: What it takes to find a point again.
POINT_SETTINGS = (*REQUEST_SETTINGS, POINT)


def point_key(view: View) -> object:
    """What the point depends on, besides the model and its diagram."""
    return view.texts[ON], view.texts.get(equilibria.AT)


def changes_for(parameter: str, pick: Pick) -> Changes:
    """The change of link that chooses a point."""
    if pick.kind == "cycle":
        place = Place(pick.kind, pick.period, None, pick.name.present if pick.name else None)
        return {parameter: _spelt(pick.value), ON: _write(place)}
    which = {equilibria.AT: equilibria.write_name(pick.name)} if pick.name else {}
    return {parameter: _spelt(pick.value), ON: _write(Place(pick.kind, pick.period))} | which


def along_the_axis(view: View) -> Parameter:
    """The varied parameter, with a slider that spans the diagram."""
    span = {"low": view[FROM], "high": view[TO], "log": view[SCALE] == "log"}
    return replace(view.model.parameters[view[OVER]], about="At the ringed point", **span)


def is_in_range(view: View) -> bool:
    """Whether the parameter's own value lies on the diagram, as closely as a link spells it."""
    value = view.model[view[OVER]]
    return bool(view[FROM] - SAME * abs(value) <= value <= view[TO] + SAME * abs(value))


def point_of(view: View, work: Work) -> Point | None:
    """None on the equilibrium, and where the chosen curve does not pass the parameter's value.

    A point that was clicked is found in the diagram so far, without waiting for the rest.
    """
    place, value = view[ON], view.model[view[OVER]]
    found = None
    for diagram in () if place.kind == EQUILIBRIUM else diagrams_of(view, work):
        found = _on_cycles(diagram, place, value) or _on_sweep(diagram, place, value)
        # The downward leg may be recomputed, so it is final only once the upward leg has ended.
        if found and math.isclose(found.value, value, rel_tol=SAME) and _is_final(diagram, found):
            break
    return found


def _is_final(diagram: Diagram, point: Point) -> bool:
    if isinstance(point.found, Cycle):
        return True
    assert diagram.sweep
    return point.kind != "down" or diagram.sweep.up.values[-1] == diagram.axis.value(1.0)


def _on_sweep(diagram: Diagram, place: Place, value: float) -> Point | None:
    legs = [leg for leg in (diagram.sweep.legs if diagram.sweep else ()) if leg.name == place.kind]
    slack = SAME * abs(value)
    if not legs or not diagram.axis.low - slack <= value <= diagram.axis.high + slack:
        return None
    index = int(abs(legs[0].values - value).argmin())
    return Point(float(legs[0].values[index]), legs[0].points[index], place.kind)


def _on_cycles(diagram: Diagram, place: Place, value: float) -> Point | None:
    """The cycle at that value that is nearest in period, or else on the same curve as the place."""
    branches = list(diagram.cycles or ()) if place.kind == "cycle" else []
    branches = [each for each in branches if place.present in (None, each.present)]
    known = None if place.at is None else _nearest_in_period(branches, place.period, place.at)
    if known is None:
        nearest = _nearest_in_period(branches, place.period, value)
        return nearest[2] if nearest else None
    branch, start, _ = known
    folds = [point.index for point in branch.folds]

    def remoteness(passage: tuple[int, Point]) -> tuple[int, bool, int]:
        # From a fold itself both curves are as near, and the stable one is what a run would show.
        first, last = sorted((start, passage[0]))
        between = sum(first < fold < last for fold in folds)
        stable = start in folds or branch.cycles[start].stable
        return between, branch.cycles[passage[0]].stable != stable, last - first

    passages = [each for some in _passages(branch, value) for each in some]
    return min(passages, key=remoteness)[1] if passages else None


def _nearest_in_period(
    branches: Sequence[CycleBranch], period: float, value: float
) -> tuple[CycleBranch, int, Point] | None:
    def mismatch(found: tuple[CycleBranch, int, Point]) -> float:
        return abs(math.log((found[2].found.period or math.nan) / period))

    exact, beside = [], []
    for branch in branches:
        at, near = _passages(branch, value)
        exact += [(branch, *each) for each in at]
        beside += [(branch, *each) for each in near]
    clicked = [each for each in exact if mismatch(each) < SAME]
    return min(clicked or exact + beside, key=mismatch, default=None)


def _passages(branch: CycleBranch, value: float) -> tuple[Passages, Passages]:
    """A branch's cycles at that value, and the nearer end of each step that crosses it."""
    special = {point.index: point for point in branch.special}
    points = [
        Point(special[i].value, cycle, "cycle", special[i].kind)
        if i in special
        else Point(cycle.value, cycle, "cycle")
        for i, cycle in enumerate(branch.cycles)
    ]
    places = [*enumerate(branch.values), *((i, each.value) for i, each in special.items())]
    exact = [(i, points[i]) for i, at in places if math.isclose(at, value, rel_tol=SAME)]
    beside = [
        min(pair, key=lambda each: abs(each[1].value - value))
        for pair in pairwise(enumerate(points))
        if (pair[0][1].value - value) * (pair[1][1].value - value) < 0
    ]
    return exact, beside


def start_of(diagrams: Sequence[View], work: Work) -> State:
    """The population at the point of a diagram's view, if the link gives one."""
    point = point_of(diagrams[0], work) if diagrams else None
    if point is None or point.found.state is None:
        raise EntryError("The link names no cycle of a diagram to start on. Choose another start.")
    # The clock of the sweep that found it means nothing here, but for the time of year.
    state, model = point.found.state, diagrams[0].model
    engine = engine_for(model)
    is_timeless = engine.can(Capability.EQUILIBRIA) or engine.can(Capability.COMMUNITIES)
    is_new_year = model.period and math.isclose(
        round(state.time / model.period), state.time / model.period
    )
    return replace(state, time=0.0) if is_timeless or is_new_year else state
