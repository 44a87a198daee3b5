"""`cycle_branches`: every branch of cycles that Hopf points and runs lead to, along a parameter."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from pspm.models import Model, ModelError
from pspm.numerics.cycles.blas import one_blas_thread
from pspm.numerics.cycles.folds import RIPPLE, distance
from pspm.numerics.cycles.results import CycleBranch, CycleBranches, Onset, Seed
from pspm.numerics.cycles.scouting import distinct, scout, usual_starts
from pspm.numerics.cycles.station import SAME_PERIOD, alike, swing_of
from pspm.numerics.cycles.tracing import UNFINISHED, Tracer
from pspm.numerics.dynamics import State
from pspm.numerics.dynamics.arguments import finite, positive
from pspm.numerics.linear import PLASTICITY
from pspm.numerics.maps import Axis, HopfPoint
from pspm.numerics.maps.axis import checked_range
from pspm.numerics.maps.hopf import changes_of_stability, line_probe, survey_line
from pspm.numerics.maps.probe import Cell
from pspm.numerics.parallel import portion, spread
from pspm.numerics.pieces import Call, directly, finished
from pspm.numerics.result import Progress

SCOUTED_PLACES = (0.1, 0.3, 0.5, 0.7, 0.9)  # and the model's own value
MAX_BRANCHES = 12
PREVIEW_SECONDS = 4.0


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
    """`cycle_branches`, yielding the result so far after each branch."""
    if not isinstance(model, Model):
        raise ModelError("must be a model from pspm.model()", "model")
    axis = checked_range(model, parameter, span)
    if axis.integer:
        raise ModelError("takes whole numbers only, so no branch runs along it", axis.name)
    given = None if seeds is None else [_checked_seed(axis, seed) for seed in seeds]
    points, notes = call(_hopf_points, model, progress=portion(progress, 0, 0.05), axis=axis)
    branches: list[CycleBranch] = []
    unfinished: list[CycleBranch] = []

    def so_far() -> CycleBranches:
        onsets = tuple(_onset(axis, points, point, branches) for point in points)
        return CycleBranches(model, axis, (*branches, *unfinished), onsets, tuple(notes))

    # A slow branch should not keep the page empty: first give each a short time, then finish them.
    rounds = (
        [(None, 0.05, 0.7)]
        if call is directly
        else [(PREVIEW_SECONDS, 0.05, 0.25), (None, 0.25, 0.7)]
    )
    for seconds, start, end in rounds:
        for done, point in enumerate(points):
            unfinished[:] = [each for each in unfinished if each.ends[0].value != point.value]
            if _onset(axis, points, point, branches).branch is not None:
                continue
            share = portion(
                portion(progress, start, end), done / len(points), (done + 1) / len(points)
            )
            branch = call(
                _from_hopf,
                model,
                progress=share,
                axis=axis,
                points=points,
                index=done,
                seconds=seconds,
            )
            if branch:
                (unfinished if branch.ends[1].reason == UNFINISHED else branches).append(branch)
                yield so_far()
    lost = [f"{each.value:.6g}" for each in so_far().onsets if each.branch is None]
    notes = [*notes, *(f"No cycle could be found beside the Hopf point at {at}." for at in lost)]
    if given is None:
        given = call(_scouted_seeds, model, progress=portion(progress, 0.7, 0.8), axis=axis)
    for done, seed in enumerate(given):
        known = [each for branch in branches for each in _cycles_at(branch, seed.value)]
        if any(
            stable and abs(period / seed.period - 1) < SAME_PERIOD for period, _, stable in known
        ):
            continue
        if len(branches) >= MAX_BRANCHES:
            notes = [*notes, f"There are more branches than the {MAX_BRANCHES} that were followed."]
            break
        share = portion(portion(progress, 0.8, 1), done / len(given), (done + 1) / len(given))
        found = call(
            _from_seed, model, progress=share, axis=axis, points=points, seed=seed, known=known
        )
        if isinstance(found, CycleBranch):
            branches.append(found)
            yield so_far()
        elif found:
            notes = [*notes, found]
    portion(progress, 0, 1)(1.0)
    yield so_far()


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
    samples = survey_line(probe, progress)
    unsure = [axis.value(each.place) for each in samples if each.site.cell is Cell.UNDECIDED]
    notes = []
    if unsure:
        notes.append(f"Hopf points from {unsure[0]:.6g} to {unsure[-1]:.6g} may have been missed.")
    return list(changes_of_stability(probe, samples)), notes


@one_blas_thread()
def _from_hopf(
    model: Model,
    axis: Axis,
    points: Sequence[HopfPoint],
    index: int,
    seconds: float | None,
    progress: Progress | None,
) -> CycleBranch | None:
    return Tracer(model, axis, points, progress, seconds=seconds).from_hopf(points[index])


@one_blas_thread()
def _from_seed(
    model: Model,
    axis: Axis,
    points: Sequence[HopfPoint],
    seed: Seed,
    known: Sequence[tuple[float, float, bool]],
    progress: Progress | None,
) -> CycleBranch | str | None:
    """The seed's branch; None if its cycle is among those `known`; or else a note."""
    tracer = Tracer(model, axis, points, progress)
    first = tracer.first_station(seed)
    if first is None and not seed.settled:
        return None
    if first is None:
        return (
            f"A quick run at {axis.name} = {seed.value:.6g} found a cycle of period "
            f"{seed.period:.3g}, but its branch could not be followed."
        )
    if any(alike(first.period, first.swing, period, swing) for period, swing, _ in known):
        return None
    return tracer.through(first)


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


def _cycles_at(branch: CycleBranch, value: float) -> Iterator[tuple[float, float, bool]]:
    """The period, swing and stability of each of the branch's cycles at a value."""
    for one, other in pairwise(branch.cycles):
        if min(one.value, other.value) <= value <= max(one.value, other.value):
            part = (value - one.value) / ((other.value - one.value) or 1.0)
            swing = (1 - part) * swing_of(one.orbit) + part * swing_of(other.orbit)
            yield (1 - part) * one.period + part * other.period, swing, one.stable or other.stable


def _onset(
    axis: Axis, points: Sequence[HopfPoint], point: HopfPoint, branches: Sequence[CycleBranch]
) -> Onset:
    """Judge a Hopf point by where its branch goes, and how far."""
    unknown = Onset(point.value, point.period, "undecided", None, None)
    for index, branch in enumerate(branches):
        for end, order in zip(branch.ends, (1, -1), strict=True):
            if end.kind == "hopf" and end.value == point.value:
                turns = [
                    *(fold.value for fold in branch.folds[::order]),
                    branch.ends[::order][1].value,
                ]
                return _judged(axis, points, point, turns, replace(unknown, branch=index))
    return unknown


def _judged(
    axis: Axis, points: Sequence[HopfPoint], point: HopfPoint, turns: Sequence[float], onset: Onset
) -> Onset:
    """`turns` are the values at which the branch folds and ends."""
    side = 1 if point.stable_above else -1
    setting_out = side * distance(axis, point.value, turns[0])
    if abs(setting_out) > RIPPLE:
        onset = replace(onset, kind="subcritical" if setting_out > 0 else "supercritical")
    furthest = max(turns, key=lambda value: side * value)
    if side * distance(axis, point.value, furthest) <= RIPPLE:
        return onset
    # The stable side ends at the next Hopf point.
    beyond = [each.value for each in points if side * (each.value - point.value) > 0]
    return replace(onset, reach=min([furthest, *beyond], key=lambda value: side * value))
