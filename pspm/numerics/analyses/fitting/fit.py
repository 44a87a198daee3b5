"""`fit`: state the problem, search, and say how far the answer can be trusted."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Literal

import numpy as np

from pspm.models import AccuracyError, Model, ModelError
from pspm.models.errors import shorten
from pspm.numerics.core import Equilibrium, Event, Floats, Progress, Start, State
from pspm.numerics.core.arguments import whole
from pspm.numerics.core.events import checked_events
from pspm.numerics.core.parallel import portion
from pspm.numerics.core.pieces import TrackedProgress
from pspm.numerics.core.start import resolve_start
from pspm.numerics.engines import engine_for
from .comparisons import FEATURES, CycleComparison, PathComparison
from .intervals import Spread, as_good, doubts, in_a_list, spread_of
from .matching import Clock, Match, Matching, checked_matches, clock_of
from .observations import Observations
from .options import INTERVALS, SEARCH
from .problem import Problem
from .profiles import profiled
from .results import Fit, Residuals
from .search import Descent, Piece, minima, polished
from .unknowns import Free, Unknown, unknowns_of

SCALES, TARGETS, USUAL_STARTS = ("log", "plain"), ("path", "cycle"), 16
_SHOWN_ALTERNATIVES = 3


def fit(
    model: Model,
    data: Observations,
    match: Matching,
    free: Free,
    start: Start | State | Equilibrium | None = None,
    events: Iterable[Event] = (),
    *,
    scale: Literal["log", "plain"] | None = None,
    to: Literal["path", "cycle"] = "path",
    separate_starts: bool = False,
    origin: float | None = None,
    time_factor: float | None = None,
    starts: int = USUAL_STARTS,
    seed: int = 0,
    progress: Progress | None = None,
    piece: Piece = lambda work: work(),
) -> Fit:
    """Fit parameters, and levels at the start, to counts by least squares.

    Args:
        match: For each column, the output that it measures, or that and a factor for its unit.
        free: Parameters; "start" for all levels at the start, or "start.resource" for one. A
            dictionary gives each its least and greatest value, or None.
        start: As for `simulate`. A population whose level is free keeps its sizes and ages.
        events: Those of the experiment. A count at the time of one was taken just before it.
        scale: "log" suits scatter in proportion to the count, and is used unless any is negative.
        to: "path" compares each count; "cycle" the period, the mean and the range.
        separate_starts: Fit the levels at the start for each replicate.
        origin: The counts' time at which the run starts; by default 0, or the first if that is far.
        time_factor: The model's units of time in one of the counts'. Known units are converted.
        starts: How many points the search sets out from, the given values among them.
        piece: Lets a host keep and replay parts of the work. See `search.Piece`.
    """
    engine_for(model)
    if not isinstance(data, Observations):
        raise ModelError(f"must come from pspm.observations, not {shorten(data)}", "data")
    for key, given, offered in (("scale", scale or SCALES[0], SCALES), ("to", to, TARGETS)):
        if given not in offered:
            raise ModelError(f"must be {' or '.join(offered)}, not {shorten(given)}", key)
    matches, clock = checked_matches(model, data, match), clock_of(model, data, origin, time_factor)
    begin, events = resolve_start(model, start), checked_events(events)
    is_signed = any(np.any(data[x.column] < 0) or model.outputs[x.output].signed for x in matches)
    asked = data, matches, clock, scale == "log" or (scale is None and not is_signed)
    comparison = PathComparison(*asked) if to == "path" else CycleComparison(*asked, bool(events))
    unknowns = unknowns_of(model, free, begin, data, matches, separate_starts)
    if to == "cycle" and any(each.target for each in unknowns):
        raise ModelError(
            "a cycle has forgotten its start, so only parameters can be fitted", "free"
        )
    outer, done = portion(progress, 0, 1), 0.0

    def report(fraction: float) -> None:
        nonlocal done
        outer(done := fraction)

    tick, weights = TrackedProgress(lambda _: outer(done)), np.ones(len(comparison.observed))
    problem = Problem(model, unknowns, comparison, begin, events, tick, weights)
    best, *others = minima(problem, whole(starts, "starts", 1), whole(seed, "seed"), piece, report)
    problem.runs(best.x)  # if no run was possible, this says why
    problem, last, is_resolved = polished(problem, best, piece, report)
    here = problem.residuals(last.x)
    if not problem.is_possible(here):
        raise AccuracyError("the best values that were found cannot be simulated accurately")
    slopes = problem.slopes(last.x, here, is_central=True)
    spread = spread_of(comparison, here, slopes)
    ends = [piece(partial(profiled, problem, last.x, slopes, *x)) for x in enumerate(spread.reach)]
    spread = spread._replace(sides=np.transpose(ends))
    limit = as_good(
        max(best.squares, SEARCH.exact**2 * len(here)), len(here), len(last.x), spread.serial
    )
    rivals = [x for x in others if x.squares <= limit and np.any(abs(x.x - best.x) > spread.reach)]
    report(1.0)
    return _result(problem, comparison, last, spread, rivals, is_resolved, *asked)


def _values(unknowns: Sequence[Unknown], x: Floats) -> dict[str, float]:
    return {own.name: own.value(at) for own, at in zip(unknowns, x.tolist(), strict=True)}


def _result(
    problem: Problem,
    comparison: PathComparison | CycleComparison,
    last: Descent,
    spread: Spread,
    rivals: Sequence[Descent],
    is_resolved: bool,
    data: Observations,
    matches: tuple[Match, ...],
    clock: Clock,
    is_log: bool,
) -> Fit:
    unknowns, model, runs = problem.unknowns, problem.model_at(last.x), problem.runs(last.x, True)
    values, fitted = _values(unknowns, last.x), comparison.predicted(runs)
    ends = (_values(unknowns, last.x + side).values() for side in spread.sides * [[-1], [1]])
    columns, is_path = np.array([x.column for x in matches]), isinstance(comparison, PathComparison)
    scaled, misses = comparison.scaled(comparison.observed), comparison.residuals(fitted)
    explained = {
        each.column: 1 - float(np.mean(misses[rows] ** 2) / np.var(scaled[rows]))
        for k, each in enumerate(matches)
        if is_path and np.ptp(scaled[rows := comparison.match == k])
    }
    shown = misses if is_log else comparison.observed - fitted
    features = () if is_path else FEATURES * len(matches)
    if features and is_log:
        shown[:: len(FEATURES)] = np.log(comparison.observed / fitted)[:: len(FEATURES)]
    where = columns[comparison.match], comparison.group, comparison.t, features
    residuals = Residuals(model, is_log, *where, comparison.observed, fitted, shown)
    alternatives = tuple(_values(unknowns, each.x) for each in rivals)
    warnings = [
        *doubts(list(values), spread),
        *_of_rivals(alternatives),
        *_of_misfit(explained, residuals),
        *_of_search(unknowns, last, is_resolved),
        *(note for run in runs.values() for note in run.notes),
    ]
    relative = np.array([x.width / (values[x.name] or 1.0) if x.width else 1.0 for x in unknowns])
    return Fit(
        model=model,
        values=values,
        intervals=dict(zip(values, zip(*ends, strict=True), strict=True)),
        units={each.name: each.unit for each in unknowns},
        covariance=spread.covariance * np.outer(relative, relative),
        residuals=residuals,
        explained=explained,
        alternatives=alternatives,
        warnings=tuple(dict.fromkeys(warnings)),
        notes=tuple(_notes(comparison, data, matches, clock)),
        runs=runs,
        data=data,
        matches=matches,
        clock=clock,
    )


def _of_rivals(alternatives: Sequence[Mapping[str, float]]) -> list[str]:
    listed = "; or ".join(
        ", ".join(f"{name} = {value:.3g}" for name, value in own.items())
        for own in alternatives[:_SHOWN_ALTERNATIVES]
    )
    return [f"Other values fit equally well: {listed}."] * bool(alternatives)


def _of_misfit(explained: Mapping[str, float], residuals: Residuals) -> list[str]:
    found = []
    if poor := [shorten(name) for name, share in explained.items() if share < INTERVALS.poor]:
        found.append(
            f"The fit explains less than half of the variance of {in_a_list(poor)}. If the counts "
            "cycle for long, fit their period, mean and range instead."
        )
    if residuals.feature:
        observed, fitted = (
            x.reshape(-1, len(FEATURES)) for x in (residuals.observed, residuals.fitted)
        )
        sizes = np.abs(observed[:, [0, 1, 1, 3]])  # a trough is judged against the mean
        missed = np.abs(fitted - observed) > INTERVALS.misfit * sizes
        if names := [name for k, name in enumerate(FEATURES) if missed[:, k].any()]:
            found.append(
                f"Even the best values miss the counts' {in_a_list(names)} by over a quarter, so "
                "the intervals mean little."
            )
    return found


def _of_search(unknowns: Sequence[Unknown], last: Descent, is_resolved: bool) -> list[str]:
    pairs = zip(unknowns, last.x, strict=True)
    held = [x.name for x, at in pairs if min(abs(at - end) for end in x.bounds) < SEARCH.same]
    return [
        *([f"The search stopped at the end of the range of {in_a_list(held)}."] if held else []),
        *["The fit was still improving slowly when the search ended."] * bool(last.radius),
        *["The runs' own error is not small beside the intervals."] * (not is_resolved),
    ]


def _notes(
    comparison: PathComparison | CycleComparison,
    data: Observations,
    matches: Sequence[Match],
    clock: Clock,
) -> Iterable[str]:
    if clock.origin:
        yield f"The run starts at the counts' time {clock.origin:g}."
    if early := int(np.count_nonzero(data.t < clock.origin)):
        yield f"The {early} rows before that are left out."
    if clock.factor != 1:
        yield f"The counts' times are multiplied by {clock.factor:.6g}."
    for each, scale in zip(matches, comparison.scales, strict=True):
        if scale.offset:
            added = f"{scale.offset:.3g} is added to it and to the run"
            yield f"{shorten(each.column)} has zeros, so {added} before taking logarithms."
