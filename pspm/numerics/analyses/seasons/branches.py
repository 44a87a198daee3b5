"""The branches of seasonal orbits along a parameter.

They start from the orbits that searches find at a few values, from the cycles that runs come near,
from each period doubling, and from beyond each invasion.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from pspm.models import Model, ModelError
from pspm.models.species import species_of
from pspm.numerics.analyses.axis import Axis, is_allowed, refuse_if_impossible
from pspm.numerics.analyses.cycles.results import (
    DOUBLES,
    Cycle,
    CycleBranch,
    CycleBranches,
    End,
    Seed,
)
from pspm.numerics.core import Floats, Progress, Start, State, SystemState
from pspm.numerics.core.communities import Community
from pspm.numerics.core.cores import one_blas_thread
from pspm.numerics.core.parallel import portion
from pspm.numerics.core.pieces import Call
from .bifurcations import assembled
from .continuation import OrbitContinuation, OrbitPoint, doubled, first_point
from .options import BRANCH, HASTY, SEARCH
from .orbits import shooter_for
from .search import cycle_from_run, from_run, least_period, own_states, search
from .shooting import FixedPoint, Shooter

HOW_FOUND = "Branches start from orbits that were sought at a few values, so one may be missing."


class Origin(NamedTuple):
    """Where a branch may start: at an orbit of so many `periods`, or at what a run leads to."""

    kind: Literal["orbit", "run", "doubling", "invasion"]
    value: float
    state: State | None = None
    periods: int = 1
    invader: Community = frozenset()


class Outline(NamedTuple):
    """What a branch is recognised by, as plain data: a row of `levels` for each value."""

    present: Community
    periods: int
    values: Floats
    levels: Floats


def seasonal_branches_in_pieces(
    model: Model, axis: Axis, seeds: Sequence[Seed] | None, progress: Progress | None, call: Call
) -> Iterator[CycleBranches]:
    """See `cycle_branches_in_pieces`."""
    refuse_if_impossible(model, axis)
    branches, notes, done = list[CycleBranch](), [HOW_FOUND], 0

    def share() -> Progress:
        nonlocal done
        done += 1
        return portion(progress, *(k / (k + BRANCH.usual_tasks) for k in (done - 1, done)))

    def origins() -> Iterator[Origin]:
        own = [model[axis.name]] * (axis.low <= model[axis.name] <= axis.high)
        for value in _allowed(model, axis, [*own, *map(axis.value, BRANCH.places)]):
            yield from call(_searched, model, share(), name=axis.name, value=value)
        runs = _allowed(model, axis, list(map(axis.value, BRANCH.run_places)))
        yield from (Origin("run", value) for value in runs if seeds is None)
        yield from (_of_seed(model, axis, each) for each in seeds or ())

    def so_far() -> CycleBranches:
        ranked = sorted(branches, key=lambda x: (-len(x.present), x.cycles[0].seasons))
        return CycleBranches(model, axis, tuple(ranked), (), tuple(notes))

    for first in origins():
        waiting = [first]
        while waiting and len(branches) < BRANCH.most_branches:
            origin, known = waiting.pop(0), [_outline(model, each) for each in branches]
            if _is_reached(origin, axis, branches):
                continue
            found = call(_followed, model, share(), axis=axis, origin=origin, known=known)
            if isinstance(found, CycleBranch):
                branches.append(found)
                waiting += _onward(found)
                yield so_far()
            elif found and found not in notes:
                notes.append(found)
        if waiting:
            notes.append("There are further orbits, whose branches were not followed.")
            break
    if not branches:
        notes.append("No orbit was found in this range.")
    portion(progress, 0, 1)(1.0)
    yield so_far()


def _allowed(model: Model, axis: Axis, values: Sequence[float]) -> list[float]:
    return [each for each in dict.fromkeys(values) if is_allowed(model, {axis.name: each})]


def _of_seed(model: Model, axis: Axis, seed: Seed) -> Origin:
    periods = round(seed.period / (model.unchecked({axis.name: seed.value}).period or math.inf))
    is_near = seed.settled and 1 <= periods <= SEARCH.longest_cycle
    return Origin("orbit" if is_near else "run", seed.value, seed.state, max(periods, 1))


def _onward(branch: CycleBranch) -> Iterator[Origin]:
    for point in branch.special:
        cycle = branch.cycles[point.index]
        if point.kind == "period-doubling":
            yield Origin("doubling", point.value, cycle.state, cycle.seasons)
        elif point.kind == "invasion" and np.all(np.abs(cycle.multipliers) < 1):
            place = branch.axis.place(point.value) + BRANCH.beyond * (1 if point.above else -1)
            value = branch.axis.value(min(max(place, 0.0), 1.0))
            yield Origin("invasion", value, cycle.state, cycle.seasons, point.invader)


def _is_reached(origin: Origin, axis: Axis, branches: Sequence[CycleBranch]) -> bool:
    """Whether the branch that leaves a bifurcation has been followed from its other end."""
    kind, periods, reach = "halved", 2 * origin.periods, BRANCH.same_place
    if origin.kind == "invasion":
        kind, periods, reach = "extinction", origin.periods, reach + BRANCH.beyond
    return origin.kind in ("doubling", "invasion") and any(
        end.kind == kind and abs(axis.place(end.value) - axis.place(origin.value)) < reach
        for branch in branches
        if branch.cycles[0].seasons == periods and origin.invader <= branch.present
        for end in branch.ends
    )


def _levels(model: Model, cycle: Cycle) -> Floats:
    """They do not depend on the period with which an orbit of several begins."""
    return np.array([(*cycle.extent(name), cycle.mean(name)) for name in model.outputs.wholes])


def _outline(model: Model, branch: CycleBranch) -> Outline:
    levels = np.array([_levels(model, each) for each in branch.cycles])
    return Outline(branch.present, branch.cycles[0].seasons, branch.values, levels)


def _lies_on(known: Sequence[Outline], point: FixedPoint, name: str) -> bool:
    value, (of_peak, of_chord) = point.model[name], BRANCH.same
    chords = [
        (each.values[k : k + 2], each.levels[k : k + 2])
        for each in map(Outline._make, known)
        if (each.present, each.periods) == (point.present, point.periods)
        for k, ends in enumerate(pairwise(each.values))
        if min(ends) <= value <= max(ends)
    ]
    own = _levels(point.model, point.cycle(value)) if chords else np.empty(0)
    for (low, high), (first, last) in chords:
        between = first + (last - first) * (value - low) / ((high - low) or 1.0)
        peaks = np.abs(own).max(axis=1, keepdims=True)
        if np.all(np.abs(own - between) <= of_peak * peaks + of_chord * np.abs(last - first)):
            return True
    return False


@one_blas_thread()
def _searched(model: Model, name: str, value: float, progress: Progress | None) -> list[Origin]:
    there = model.replace(**{name: value})
    shooter = shooter_for(there, "rough", progress)
    found = search(replace(shooter, limits=HASTY) if shooter.solver.is_costly else shooter, there)
    return [Origin("orbit", value, each.state) for each in found]


def _first_orbit(shooter: Shooter, model: Model, origin: Origin) -> FixedPoint | None:
    solver, period, given = shooter.solver, model.period or math.nan, origin.state
    if given is None:
        everyone = solver.with_some(solver.empty(), species_of(model), 1.0)
        return cycle_from_run(shooter, model, [*own_states(shooter, model), everyone][0])
    state = given if isinstance(given, SystemState) else solver.seeded(Start("given", state=given))
    if (left := -state.time % period) > BRANCH.shift * period:
        state = solver.after(model, state, left, shooter.effort)
    state = replace(state, time=0.0)
    if origin.kind == "invasion":
        invaders = [each for each in species_of(model) if each.names <= origin.invader]
        state = solver.with_some(state, invaders, 1.0)
        return (from_run if origin.periods == 1 else cycle_from_run)(shooter, model, state)
    if origin.kind == "run":
        return cycle_from_run(shooter, model, state)
    return least_period(shooter.from_state(model, state, origin.periods))


@one_blas_thread()
def _followed(
    model: Model, axis: Axis, origin: Origin, known: Sequence[Outline], progress: Progress | None
) -> CycleBranch | str | None:
    """The origin's branch; None if there is none that is not `known`; or else a note."""
    there = model.unchecked({axis.name: origin.value})
    shooter, place = shooter_for(there, "usual", progress), f"{axis.name} = {origin.value:.6g}"

    def is_known(point: OrbitPoint) -> bool:
        return _lies_on(known, point.fixed, axis.name)

    most = BRANCH.most_periods[shooter.solver.is_costly]
    if origin.kind == "doubling" and 2 * origin.periods > most:
        return f"Orbits of more than {most} periods are not followed."
    try:
        fixed = _first_orbit(shooter, there, origin)
        if origin.kind == "doubling":
            if not (fixed and (first := next(doubled(fixed, axis), None))):
                return f"No doubled orbit could be found beside the period doubling at {place}."
            path = OrbitContinuation(first)
            points = path.followed(is_known)
            return assembled(points, (End("halved", origin.value, DOUBLES), path.end))
        if not fixed and origin.kind == "orbit":
            return f"An orbit was seen at {place}, but its branch could not be followed."
        if not fixed or _lies_on(known, fixed, axis.name):
            return None
        first = first_point(fixed, axis)
        up, down = (OrbitContinuation(replace(first, tangent=k * first.tangent)) for k in (1, -1))
        onward = up.followed(is_known)
        if up.end.kind == "closed":
            return assembled(onward, (up.end, up.end))
        back = [replace(each, tangent=-each.tangent) for each in down.followed(is_known)[:0:-1]]
        return assembled(back + onward, (down.end, up.end))
    except ModelError as error:
        shooter.tick()
        return f"The orbit at {place} could not be followed: {error.reason}."
