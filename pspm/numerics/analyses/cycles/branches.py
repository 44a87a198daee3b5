"""`cycle_branches`: every branch of cycles that Hopf points and runs lead to, along a parameter."""

import math
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from pspm.models import Model, ModelError, NotCoveredError
from pspm.models.species import species_of
from pspm.numerics.analyses.axis import Axis, checked_range
from pspm.numerics.analyses.branch_results import HopfPoint
from pspm.numerics.analyses.community_branch import community_branch
from pspm.numerics.analyses.maps.hopf import changes_of_stability
from pspm.numerics.analyses.maps.line import line_probe, notes_near_zero, scan_line
from pspm.numerics.analyses.maps.probe import Cell
from pspm.numerics.analyses.seasons.branches import seasonal_branches_in_pieces
from pspm.numerics.core import Capability, Progress, State, SystemState
from pspm.numerics.core.arguments import finite, positive
from pspm.numerics.core.communities import Community, species_in
from pspm.numerics.core.cores import cores, one_blas_thread
from pspm.numerics.core.parallel import portion, spread
from pspm.numerics.core.pieces import Call, directly, finished
from pspm.numerics.engines import engine_for
from .branch_matching import KnownBranches, cycles_at, lies_on, signatures_of
from .following import BranchFollower, is_unfinished
from .initial_cycle import near_seed
from .onsets import onset_of
from .options import BRANCH, DOUBLING, SEARCH
from .results import CycleBranch, CycleBranches, Seed, SpecialPoint
from .seed_search import confirmed, invaded_seeds, invasions_of, search_seeds


def cycle_branches(
    model: Model,
    parameter: str,
    span: Sequence[float],
    seeds: Sequence[Seed] | None = None,
    progress: Progress | None = None,
) -> CycleBranches:
    """The cycles, stable and unstable, as a parameter goes over `span`.

    Branches are followed from each Hopf point, and then from each seed that lies on none so far.
    A model with forcing or pulses has the branches of its seasonal orbits instead. For those, and
    for ODEs, the doubled branch is followed from each period doubling.

    Args:
        span: The range `(low, high)`, with "log" or "linear" as an optional third item.
        seeds: Cycles that runs have found, each as `(value, run.state, run.period)`. By default,
            runs are made at six values, from starts near the equilibrium and far from it.
        progress: Told the fraction done. Raising from it cancels the work.
    """
    return finished(cycle_branches_in_pieces(model, parameter, span, seeds, progress))


def cycle_branches_in_pieces(
    model: Model,
    parameter: str,
    span: Sequence[float],
    seeds: Sequence[Seed] | None = None,
    progress: Progress | None = None,
    call: Call = directly,
) -> Iterator[CycleBranches]:
    """`cycle_branches`, yielding the result so far as its branches grow."""
    if (reason := engine_for(model).lacks(Capability.CYCLES)) and not model.is_seasonal:
        raise NotCoveredError(reason)
    axis = checked_range(model, parameter, span)
    if axis.integer:
        raise ModelError("takes whole numbers only, so no branch runs along it", axis.name)
    given = None if seeds is None else [_checked_seed(axis, seed) for seed in seeds]
    if model.is_seasonal:
        yield from seasonal_branches_in_pieces(model, axis, given, progress, call)
        return
    points, notes = call(_hopf_points, model, progress=portion(progress, 0, 0.05), axis=axis)
    found = _Found(model, axis, points, list(notes), [], {}, {})
    yield from _from_hopf_points(found, portion(progress, 0.05, 0.7), call)
    yield from _from_doublings(found, portion(progress, 0.7, 0.7), call)
    if given is None:
        given = call(search_seeds, model, progress=portion(progress, 0.7, 0.8), axis=axis)
    yield from _from_seeds(found, given, portion(progress, 0.8, 0.95), call)
    if invaded := [each for branch in found.branches for each in invasions_of(branch)]:
        share = portion(progress, 0.95, 0.96)
        further = call(invaded_seeds, model, progress=share, name=axis.name, invasions=invaded)
        yield from _from_seeds(found, further, portion(progress, 0.96, 1), call)
    yield from _from_doublings(found, portion(progress, 1, 1), call)
    for point in found.without_branch():
        found.notes.append(f"No cycle could be found beside the Hopf point at {point.value:.6g}.")
    portion(progress, 0, 1)(1.0)
    yield found.so_far()


class _Found(NamedTuple):
    """The search so far. `previews` are unfinished branches, by the value of their Hopf point."""

    model: Model
    axis: Axis
    points: Sequence[HopfPoint]
    notes: list[str]
    branches: list[CycleBranch]
    previews: dict[float, CycleBranch]
    doublings: dict[float, int]  #: those that have been tried, with how many led to each

    def without_branch(self) -> list[HopfPoint]:
        reached = {end.value for each in self.branches for end in each.ends if end.kind == "hopf"}
        return [point for point in self.points if point.value not in reached]

    def so_far(self, *growing: CycleBranch) -> CycleBranches:
        waiting = {point.value for point in self.without_branch()}
        previews = (each for value, each in self.previews.items() if value in waiting)
        onsets = tuple(onset_of(self.axis, self.points, p, self.branches) for p in self.points)
        branches = (*self.branches, *previews, *growing)
        return CycleBranches(self.model, self.axis, branches, onsets, tuple(self.notes))


class HopfTask(NamedTuple):
    """Follow the branch from one Hopf `point` of several, for so many `seconds`."""

    axis: Axis
    points: Sequence[HopfPoint]
    point: HopfPoint
    seconds: float


def _stages(progress: Progress, call: Call) -> Iterator[tuple[float, Progress]]:
    """Doubling time limits for a branch, with their progress, so a host can draw it as it grows."""
    if call is directly:
        yield math.inf, progress
        return
    for stage in count():
        done = (1 - SEARCH.left_by_stage**each for each in (stage, stage + 1))
        yield SEARCH.first_seconds * 2**stage, portion(progress, *done)


def _from_hopf_points(found: _Found, progress: Progress, call: Call) -> Iterator[CycleBranches]:
    points = [*found.points[::2], *found.points[1::2]]  # neighbours often share a branch
    for seconds, share in _stages(progress, call):
        yield from _stage_from_hopf_points(found, points, seconds, share, call)
        points = [point for point in points if point.value in found.previews]
        if not any(point in found.without_branch() for point in points):
            return


def _stage_from_hopf_points(
    found: _Found, points: Sequence[HopfPoint], seconds: float, progress: Progress, call: Call
) -> Iterator[CycleBranches]:
    """Follow branches in batches of one for each core, skipping Hopf points already reached."""
    waiting, done = points, 0
    while waiting := [point for point in waiting if point in found.without_branch()]:
        batch, waiting = waiting[: cores()], waiting[cores() :]
        share = portion(progress, done / len(points), (done + len(batch)) / len(points))
        done += len(batch)
        tasks = [HopfTask(found.axis, found.points, point, seconds) for point in batch]
        branches = call(_all_from_hopf, found.model, progress=share, tasks=tasks)
        for point, branch in zip(batch, branches, strict=True):
            found.previews.pop(point.value, None)
            if branch and is_unfinished(branch.ends):
                found.previews[point.value] = branch
            elif branch and point in found.without_branch():
                found.branches.append(branch)
        found.branches.sort(key=lambda branch: branch.ends[0].value)
        yield found.so_far()


def _from_seeds(
    found: _Found, seeds: Sequence[Seed], progress: Progress, call: Call
) -> Iterator[CycleBranches]:
    known, fruitless = [signatures_of(found.model, branch) for branch in found.branches], 0
    for done, seed in enumerate(seeds):
        present = _present(found.model, seed.state)
        here = (c for c in cycles_at(known, seed.value) if c.stable and c.present == present)
        if any(abs(each.period / seed.period - 1) < SEARCH.loose_match[0] for each in here):
            continue
        if len(known) >= SEARCH.max_branches or fruitless >= SEARCH.max_fruitless:
            found.notes.append("Runs found further cycles, whose branches were not followed.")
            return
        share = portion(progress, done / len(seeds), (done + 1) / len(seeds))
        given = {"axis": found.axis, "points": found.points, "seed": seed, "known": tuple(known)}
        for seconds, part in _stages(share, call):
            answer = call(_from_seed, found.model, progress=part, seconds=seconds, **given)
            if not (isinstance(answer, CycleBranch) and is_unfinished(answer.ends)):
                break
            yield found.so_far(answer)
        if isinstance(answer, CycleBranch):
            found.branches.append(answer)
            known.append(signatures_of(found.model, answer))
            yield found.so_far()
        else:
            found.notes.extend([answer] if answer else [])
            fruitless += 1


def _from_doublings(found: _Found, progress: Progress, call: Call) -> Iterator[CycleBranches]:
    """Where there is a time step, its ripple hides the start of a doubled branch; runs find it."""
    if engine_for(found.model).can(Capability.SIZES):
        return
    for branch in found.branches:  # which grow meanwhile
        before = found.doublings.get(branch.ends[0].value, 0)
        for point in branch.special:
            if point.kind != "period-doubling" or point.value in found.doublings:
                continue
            cycle, found.doublings[point.value] = branch.cycles[point.index], before + 1
            if before >= DOUBLING.rounds or _has_doubled_branch(found, branch, point):
                continue
            known = tuple(signatures_of(found.model, each) for each in found.branches)
            seed = Seed(cycle.value, cycle.state, cycle.period)
            given = {"axis": found.axis, "points": found.points, "seed": seed, "known": known}
            if onward := call(_from_doubling, found.model, progress=progress, **given):
                found.doublings[onward.ends[0].value] = before + 1
                found.branches.append(onward)
                yield found.so_far()
            else:
                found.notes.append(f"No doubled cycle could be found beside {point.value:.6g}.")


def _has_doubled_branch(found: _Found, branch: CycleBranch, point: SpecialPoint) -> bool:
    return any(
        end.kind == "halved"
        and abs(found.axis.place(end.value) - found.axis.place(point.value)) < DOUBLING.same_place
        and abs(cycle.period / (2 * point.period) - 1) < BRANCH.hopf_period
        for each in found.branches
        if each.present == branch.present
        for end, cycle in zip(each.ends, (each.cycles[0], each.cycles[-1]), strict=True)
    )


@one_blas_thread()
def _from_doubling(
    model: Model,
    axis: Axis,
    points: Sequence[HopfPoint],
    seed: Seed,
    known: KnownBranches,
    progress: Progress | None,
) -> CycleBranch | None:
    near = near_seed(model, axis, seed)
    follower = BranchFollower(model, axis, points, progress, known=known)
    return follower.from_doubling(near) if near else None


def _present(model: Model, state: State) -> Community:
    """As a cycle's `present`."""
    if not engine_for(model).is_for_communities:
        return frozenset()
    there = species_in(model, state) if isinstance(state, SystemState) else species_of(model)
    return frozenset().union(*(each.names for each in there))


def _checked_seed(axis: Axis, seed: Seed) -> Seed:
    if not isinstance(seed, tuple) or len(seed) not in (3, 4) or not isinstance(seed[1], State):
        raise ModelError("each must be (value, run.state, run.period)", "seeds")
    value, state = finite(seed[0], "seeds", axis.low), seed[1]
    if value > axis.high:
        raise ModelError(f"must be {axis.high:g} or less, not {value:g}", "seeds")
    if not (isinstance(state, SystemState) or (state.resource > 0 and state.numbers.any())):
        raise ModelError("a state without consumers or resource is on no cycle", "seeds")
    return Seed(value, state, positive(seed[2], "seeds"), all(seed[3:]))


def _hopf_points(
    model: Model, axis: Axis, progress: Progress | None
) -> tuple[list[HopfPoint], list[str]]:
    """The Hopf points, and a note on any interval that could hide more."""
    if engine_for(model).is_for_communities:
        branch, notes = community_branch(model, axis, 0, progress), []
        points = list(branch.hopf_points)
        met = [(each.stability.name, x) for each in branch.segments for x in each.values.tolist()]
    else:
        probe = line_probe(model, axis)
        samples = scan_line(probe, progress)
        points, notes = (
            list(changes_of_stability(probe, samples)),
            list(notes_near_zero(probe, samples)),
        )
        met = [(each.cell.name, axis.value(each.place)) for each in samples]
    for cell, sentence in (
        (Cell.UNDECIDED, "Hopf points {} may have been missed."),
        (Cell.NEUTRAL, "The equilibrium is neutral {}; any cycles around it are not followed."),
    ):
        if values := [value for name, value in met if name == cell.name]:
            notes.append(sentence.format(f"from {min(values):.6g} to {max(values):.6g}"))
    return points, notes


def _all_from_hopf(
    model: Model, tasks: Sequence[HopfTask], progress: Progress | None
) -> list[CycleBranch | None]:
    return spread(_from_hopf, model, tasks, progress)


@one_blas_thread()
def _from_hopf(model: Model, task: HopfTask, progress: Progress) -> CycleBranch | None:
    follower = BranchFollower(model, task.axis, task.points, progress, seconds=task.seconds)
    return follower.from_hopf(task.point)


@one_blas_thread()
def _from_seed(
    model: Model,
    axis: Axis,
    points: Sequence[HopfPoint],
    seed: Seed,
    known: KnownBranches,
    seconds: float,
    progress: Progress | None,
) -> CycleBranch | str | None:
    """The seed's branch; None if its cycle is among those `known`; or else a note."""
    first = near_seed(model, axis, seed)
    if first is None:  # a long time step, or a slowly damped oscillation, can look like a cycle
        if not (seed.settled and (better := confirmed(model, axis.name, seed))):
            return None
        first = near_seed(model, axis, better)
    if first is None:
        return (
            f"A run at {axis.name} = {seed.value:.6g} found a cycle of period "
            f"{seed.period:.3g}, but its branch could not be followed."
        )
    follower = BranchFollower(model, axis, points, progress, seconds=seconds, known=known)
    return None if lies_on(known, first, SEARCH.loose_match) else follower.through(first)
