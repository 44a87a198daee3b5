"""`cycle_branches`: every branch of cycles that Hopf points and runs lead to, along a parameter."""

import math
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from pspm.models import Model, ModelError
from pspm.numerics.analyses.axis import Axis, checked_range
from pspm.numerics.analyses.cycles.onsets import onset_of
from pspm.numerics.analyses.cycles.results import CycleBranch, CycleBranches, Seed
from pspm.numerics.analyses.cycles.scouting import confirmed, distinct, scout, usual_starts
from pspm.numerics.analyses.cycles.tracing import UNFINISHED, Tracer
from pspm.numerics.analyses.cycles.trails import ROUGHLY, Trail, lies_on, passages, trail_of
from pspm.numerics.analyses.maps.hopf import HopfPoint, changes_of_stability
from pspm.numerics.analyses.maps.line import line_probe, notes_near_zero, scan_line
from pspm.numerics.analyses.maps.probe import Cell
from pspm.numerics.core.arguments import finite, positive
from pspm.numerics.core.blas import one_blas_thread
from pspm.numerics.core.cores import cores
from pspm.numerics.core.engine import PLASTICITY
from pspm.numerics.core.parallel import portion, spread
from pspm.numerics.core.pieces import Call, directly, finished
from pspm.numerics.core.result import Progress
from pspm.numerics.core.state import State

SCOUTED_PLACES = (0.1, 0.3, 0.5, 0.7, 0.9)  # and the model's own value
MAX_BRANCHES = 12
MAX_FRUITLESS = 6  # seeds that lead to no new branch; each costs as much as several cycles
FIRST_SECONDS = 1.0  # of work on a branch before it is drawn; each later stage doubles the total
LEFT_BY_STAGE = 0.7  # of the progress bar
SAME_PERIOD = ROUGHLY[0]


def cycle_branches(
    model: Model,
    parameter: str,
    span: Sequence[float],
    seeds: Sequence[Seed] | None = None,
    progress: Progress | None = None,
) -> CycleBranches:
    """The cycles, stable and unstable, as a parameter goes over `span`.

    Branches are followed from each Hopf point, and then from each seed that lies on none so far.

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
    if not isinstance(model, Model):
        raise ModelError("must be a model from pspm.model()", "model")
    axis = checked_range(model, parameter, span)
    if axis.integer:
        raise ModelError("takes whole numbers only, so no branch runs along it", axis.name)
    given = None if seeds is None else [_checked_seed(axis, seed) for seed in seeds]
    points, notes = call(_hopf_points, model, progress=portion(progress, 0, 0.05), axis=axis)
    found = _Found(model, axis, points, list(notes), [], {})
    yield from _from_hopf_points(found, portion(progress, 0.05, 0.7), call)
    if given is None:
        given = call(_scouted_seeds, model, progress=portion(progress, 0.7, 0.8), axis=axis)
    yield from _from_seeds(found, given, portion(progress, 0.8, 1), call)
    for point in found.without_branch():
        found.notes.append(f"No cycle could be found beside the Hopf point at {point.value:.6g}.")
    portion(progress, 0, 1)(1.0)
    yield found.so_far()


class _Found(NamedTuple):
    """The search so far. `previews` are the beginnings of branches, by their Hopf points."""

    model: Model
    axis: Axis
    points: Sequence[HopfPoint]
    notes: list[str]
    branches: list[CycleBranch]
    previews: dict[float, CycleBranch]

    def without_branch(self) -> list[HopfPoint]:
        reached = {end.value for each in self.branches for end in each.ends if end.kind == "hopf"}
        return [point for point in self.points if point.value not in reached]

    def so_far(self, *growing: CycleBranch) -> CycleBranches:
        waiting = {point.value for point in self.without_branch()}
        previews = (each for value, each in self.previews.items() if value in waiting)
        onsets = tuple(onset_of(self.axis, self.points, p, self.branches) for p in self.points)
        branches = (*self.branches, *previews, *growing)
        return CycleBranches(self.model, self.axis, branches, onsets, tuple(self.notes))


class Departure(NamedTuple):
    """The task of following the branch from one Hopf `point` of several."""

    axis: Axis
    points: Sequence[HopfPoint]
    point: HopfPoint
    seconds: float


def _stages(progress: Progress, call: Call) -> Iterator[tuple[float, Progress]]:
    """Ever longer allowances of seconds for a branch, so that a host can draw it as it grows."""
    if call is directly:
        yield math.inf, progress
        return
    for stage in count():
        share = portion(progress, 1 - LEFT_BY_STAGE**stage, 1 - LEFT_BY_STAGE ** (stage + 1))
        yield FIRST_SECONDS * 2**stage, share


def _is_unfinished(branch: CycleBranch) -> bool:
    return any(end.reason == UNFINISHED for end in branch.ends)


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
    """A branch for each core at a time."""
    waiting, done = points, 0
    while waiting := [point for point in waiting if point in found.without_branch()]:
        batch, waiting = waiting[: cores()], waiting[cores() :]
        share = portion(progress, done / len(points), (done + len(batch)) / len(points))
        done += len(batch)
        tasks = [Departure(found.axis, found.points, point, seconds) for point in batch]
        branches = call(_all_from_hopf, found.model, progress=share, tasks=tasks)
        for point, branch in zip(batch, branches, strict=True):
            found.previews.pop(point.value, None)
            if branch and _is_unfinished(branch):
                found.previews[point.value] = branch
            elif branch and point in found.without_branch():
                found.branches.append(branch)
        found.branches.sort(key=lambda branch: branch.ends[0].value)
        yield found.so_far()


def _from_seeds(
    found: _Found, seeds: Sequence[Seed], progress: Progress, call: Call
) -> Iterator[CycleBranches]:
    known, fruitless = [trail_of(branch) for branch in found.branches], 0
    for done, seed in enumerate(seeds):
        here = (each for each in passages(known, seed.value) if each.stable)
        if any(abs(each.period / seed.period - 1) < SAME_PERIOD for each in here):
            continue
        if len(known) >= MAX_BRANCHES or fruitless >= MAX_FRUITLESS:
            found.notes.append("Runs found further cycles, whose branches were not followed.")
            return
        share = portion(progress, done / len(seeds), (done + 1) / len(seeds))
        given = {"axis": found.axis, "points": found.points, "seed": seed, "known": tuple(known)}
        for seconds, part in _stages(share, call):
            answer = call(_from_seed, found.model, progress=part, seconds=seconds, **given)
            if not (isinstance(answer, CycleBranch) and _is_unfinished(answer)):
                break
            yield found.so_far(answer)
        if isinstance(answer, CycleBranch):
            found.branches.append(answer)
            known.append(trail_of(answer))
            yield found.so_far()
        else:
            found.notes.extend([answer] if answer else [])
            fruitless += 1


def _checked_seed(axis: Axis, seed: Seed) -> Seed:
    if not isinstance(seed, tuple) or len(seed) not in (3, 4) or not isinstance(seed[1], State):
        raise ModelError("each must be (value, run.state, run.period)", "seeds")
    value, state = finite(seed[0], "seeds", axis.low), seed[1]
    if value > axis.high:
        raise ModelError(f"must be {axis.high:g} or less, not {value:g}", "seeds")
    if not (state.resource > 0 and state.numbers.any()):
        raise ModelError("a state without consumers or resource is on no cycle", "seeds")
    return Seed(value, state, positive(seed[2], "seeds"), all(seed[3:]))


def _hopf_points(
    model: Model, axis: Axis, progress: Progress | None
) -> tuple[list[HopfPoint], list[str]]:
    """The Hopf points, and a note on any stretch that could hide more."""
    probe = line_probe(model, axis, PLASTICITY)
    samples = scan_line(probe, progress)
    notes = list(notes_near_zero(probe, samples))
    for cell, sentence in (
        (Cell.UNDECIDED, "Hopf points {} may have been missed."),
        (Cell.NEUTRAL, "The equilibrium is neutral {}; any cycles around it are not followed."),
    ):
        if values := [axis.value(each.place) for each in samples if each.cell is cell]:
            notes.append(sentence.format(f"from {values[0]:.6g} to {values[-1]:.6g}"))
    return list(changes_of_stability(probe, samples)), notes


def _all_from_hopf(
    model: Model, tasks: Sequence[Departure], progress: Progress | None
) -> list[CycleBranch | None]:
    return spread(_from_hopf, model, tasks, progress)


@one_blas_thread()
def _from_hopf(model: Model, task: Departure, progress: Progress) -> CycleBranch | None:
    tracer = Tracer(model, task.axis, task.points, progress, seconds=task.seconds)
    return tracer.from_hopf(task.point)


@one_blas_thread()
def _from_seed(
    model: Model,
    axis: Axis,
    points: Sequence[HopfPoint],
    seed: Seed,
    known: Sequence[Trail],
    seconds: float,
    progress: Progress | None,
) -> CycleBranch | str | None:
    """The seed's branch; None if its cycle is among those `known`; or else a note."""
    tracer = Tracer(model, axis, points, progress, seconds=seconds, known=known)
    first = tracer.first_station(seed)
    if first is None:  # a long step, or a slow approach to rest, may have feigned the cycle
        if not (seed.settled and (better := confirmed(model, axis.name, seed))):
            return None
        first = tracer.first_station(better)
    if first is None:
        return (
            f"A run at {axis.name} = {seed.value:.6g} found a cycle of period "
            f"{seed.period:.3g}, but its branch could not be followed."
        )
    return None if lies_on(known, first, ROUGHLY) else tracer.through(first)


def _scouted_seeds(model: Model, axis: Axis, progress: Progress | None) -> list[Seed]:
    values = [axis.value(place) for place in SCOUTED_PLACES]
    if axis.low <= model[axis.name] <= axis.high:
        values.insert(0, model[axis.name])
    found = spread(_seeds_at, model, [(axis.name, value) for value in values], progress)
    return [seed for seeds in found for seed in seeds]


def _seeds_at(model: Model, task: tuple[str, float], progress: Progress) -> list[Seed]:
    starts, seeds = usual_starts(model), []
    for done, start in enumerate(starts, 1):
        seeds.append(scout(model, *task, start))
        progress(done / len(starts))
    return distinct(seeds, SAME_PERIOD)
