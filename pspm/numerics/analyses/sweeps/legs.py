"""Sweeps: step a parameter up and then down, each run starting where the last one ended.

So that both legs can run in parallel, the way down has a start of its own. If that reaches the
attractor on which the way up ends, it stands. If not, it has found a second attractor, which is
kept; the way down is then repeated from the end of the way up, until it joins the first attempt.

A community is offered a few of each species that it lacks at every point, so that none stays
absent only because it died out earlier.
"""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pspm.models import Model, ModelError
from pspm.numerics.analyses.axis import Axis, checked_points, checked_range
from pspm.numerics.analyses.runs.options import checked_accuracy
from pspm.numerics.analyses.stability import Region, stability
from pspm.numerics.core import Floats, Outcome, Progress, Result, Start, State, Table
from pspm.numerics.core.parallel import portion, spread
from pspm.numerics.core.pieces import Call, TrackedProgress, directly, finished
from pspm.numerics.core.start import own_start, resolve_start
from pspm.numerics.engines import engine_for
from .attractors import Attractor, WarmStart, alike, settle
from .options import SWEEP


@dataclass(frozen=True, eq=False)
class Leg:
    """One pass along the axis. Its points are in the order in which they were visited."""

    name: str
    values: Floats
    points: tuple[Attractor, ...]

    @property
    def outcomes(self) -> list[Outcome | None]:
        """As for a run, or None where the model could not be run."""
        return [point.outcome for point in self.points]

    @property
    def present(self) -> list[frozenset[str] | None]:
        """In a community, the species that are left at each point."""
        return [point.present for point in self.points]

    @property
    def periods(self) -> Floats:
        """NaN wherever the outcome is not a cycle."""
        return np.array([point.period or math.nan for point in self.points])

    def minimum(self, output: str) -> Floats:
        """An output's least value at each point."""
        return np.array([point[output][0] for point in self.points])

    def maximum(self, output: str) -> Floats:
        """An output's greatest value at each point."""
        return np.array([point[output][1] for point in self.points])

    def mean(self, output: str) -> Floats:
        """An output's mean over time at each point."""
        return np.array([point[output][2] for point in self.points])

    def nearest(self, value: float) -> Attractor:
        """The point closest to a value of the parameter."""
        return self.points[int(np.argmin(np.abs(self.values - value)))]


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """The attractors that runs reach along an axis.

    Attributes:
        up: From the low end to the high end.
        down: And back.
        other: A different attractor that a second start found at the high end, followed down
            until it joins `down`.
        is_whole: False while the sweep is under way.
    """

    model: Model
    axis: Axis
    accuracy: str
    up: Leg
    down: Leg
    other: Leg | None = None
    is_whole: bool = True

    @property
    def legs(self) -> tuple[Leg, ...]:
        """Up, down, and the other if there is one."""
        return (self.up, self.down, self.other) if self.other else (self.up, self.down)

    @property
    def hysteresis(self) -> tuple[tuple[float, float], ...]:
        """The ranges over which two legs have settled on different attractors."""
        found: dict[float, list[Attractor]] = {}
        for leg in self.legs:
            for value, point in zip(leg.values.tolist(), leg.points, strict=True):
                settled = point.outcome not in (None, Outcome.UNSETTLED)
                found.setdefault(value, []).extend([point] if settled else [])
        ranges: list[tuple[float, float]] = []
        extending = False
        for value, points in sorted(found.items()):
            if len(points) < 2:  # no evidence either way
                continue
            differ = any(not alike(self.model, points[0], point) for point in points[1:])
            if differ:
                ranges.append((ranges.pop()[0] if extending else value, value))
            extending = differ
        return tuple(ranges)

    def table(self) -> Table:
        """One row for each point of each leg."""
        points = [point for leg in self.legs for point in leg.points]
        columns: dict[str, list[object]] = {
            "sweep_leg": [leg.name for leg in self.legs for _ in leg.points],
            self.axis.name: [value for leg in self.legs for value in leg.values],
            "run_outcome": [str(point.outcome or "failed") for point in points],
            "cycle_period": [point.period for point in points],
        }
        if any(point.present is not None for point in points):
            columns["species_present"] = [" ".join(sorted(each.present or ())) for each in points]
        for k, head in enumerate(summary_heads(self.model, self.axis)):
            columns[head] = [point.summary[k % 3, k // 3] for point in points]
        return columns | {"estimated_error": [point.error for point in points]}

    def __repr__(self) -> str:
        return f"<Sweep of {self.model.brief} along {self.axis.name}: {len(self.up.points)} values>"


def summary_heads(model: Model, axis: Axis) -> list[str]:
    """The columns of each output's least, greatest and mean value. None is the parameter's name."""
    heads = [f"{name}_{word}" for name in model.outputs for word in ("min", "max", "mean")]
    return [head + "_reached" * (head == axis.name) for head in heads]


class LegState(NamedTuple):
    """A leg under way: the values still to visit, and what it carries to the next of them.

    `start` serves whenever there is no population to carry: at first, and after an extinction.
    It pauses at the first point after so many `seconds`, and waits there for the other leg.
    """

    name: str
    accuracy: str
    start: Start | State | None
    values: Floats
    warm: WarmStart = WarmStart()
    extinct: bool = False
    seconds: float = SWEEP.piece_seconds


def sweep(
    model: Model,
    parameter: str,
    span: Sequence[float],
    points: int = 100,
    start: Start | State | None = None,
    accuracy: str = "standard",
    progress: Progress | None = None,
) -> Sweep:
    """Step a parameter up through `span` and down again, carrying the population along.

    Args:
        span: (low, high), with "log" or "linear" as an optional third item.
        points: The number of values each way.
        start: Where the sweep sets out. By default one end of the range is entered near the
            equilibrium and the other far from it, to find as many attractors as possible.
        accuracy: "standard" aims at a cycle's extremes to 1%. "fine" aims at 0.1% and waits much
            longer for a run to settle. "draft" leaves the step unchecked.
    """
    arguments = (model, parameter, span, points, start, accuracy, progress)
    return finished(sweep_in_pieces(*arguments, seconds=math.inf))


def sweep_in_pieces(
    model: Model,
    parameter: str,
    span: Sequence[float],
    points: int = 100,
    start: Start | State | None = None,
    accuracy: str = "standard",
    progress: Progress | None = None,
    call: Call = directly,
    seconds: float = SWEEP.piece_seconds,
) -> Iterator[Sweep]:
    """`sweep`, giving the result so far after each piece of the work.

    A piece takes about so many `seconds`; with no limit, the first takes both legs all the way.
    """
    axis, accuracy = checked_range(model, parameter, span), checked_accuracy(accuracy)
    values = np.unique([axis.value(place) for place in np.linspace(0, 1, checked_points(points))])
    if start is None:
        starts = call(_starts, model, portion(progress, 0, 0), axis=axis)
    else:
        starts = (resolve_start(model, start),) * 2
    routes = {"up": values, "down": values[::-1], "other": values[::-1]}
    going = {
        "up": LegState(axis.name, accuracy, starts[0], routes["up"], seconds=seconds),
        "down": LegState(axis.name, accuracy, starts[1], routes["down"], seconds=seconds),
    }
    found: dict[str, tuple[Attractor, ...]] = dict.fromkeys(going, ())
    shown = 0.0
    while active := [name for name, leg in going.items() if len(leg.values)]:
        shown = max(shown, sum(map(len, found.values())) / (len(found) * len(values)))
        tasks = [going[name] for name in active]
        before, shown = shown, 1.0 if math.isinf(tasks[0].seconds) else shown
        advanced = call(advance_legs, model, portion(progress, before, shown), legs=tasks)
        for name, (reached, leg) in zip(active, advanced, strict=True):
            found[name], going[name] = found[name] + reached, leg
        at_the_top = not len(going["up"].values) and "other" not in found
        if at_the_top and not alike(model, found["up"][-1], found["down"][0]):
            found["other"], going["other"] = found["down"], going["down"]
            found["down"] = found["up"][-1:]
            again = 0.0 if math.isinf(seconds) else seconds  # it may join the other at any point
            going["down"] = going["up"]._replace(values=routes["down"][1:], seconds=again)
        if "other" in going and (joined := _junction(model, found["down"], found["other"])):
            found["down"] = found["down"][:joined] + found["other"][joined:]
            found["other"], going["down"] = found["other"][: joined + 1], going.pop("other")
        legs = {name: Leg(name, routes[name][: len(each)], each) for name, each in found.items()}
        is_whole = not any(len(leg.values) for leg in going.values())
        yield Sweep(model, axis, accuracy, legs["up"], legs["down"], legs.get("other"), is_whole)
    if all(point.outcome is None for point in found["up"]):
        raise ModelError(f"no run is possible in this range: {found['up'][0].note}", axis.name)
    portion(progress, 0, 1)(1.0)


def _junction(model: Model, one: Sequence[Attractor], other: Sequence[Attractor]) -> int | None:
    """The first point at which two legs have certainly come to the same attractor."""
    for index, (first, second) in enumerate(zip(one, other, strict=False)):
        definite = first.outcome in (Outcome.EXTINCT, Outcome.STEADY, Outcome.CYCLE)
        in_step = math.isclose(first.period or 0, second.period or 0, rel_tol=SWEEP.joined_period)
        if definite and first.outcome == second.outcome and in_step and alike(model, first, second):
            return index
    return None


def _starts(model: Model, axis: Axis, progress: Progress | None = None) -> tuple[Start, Start]:
    """For the low and the high end. The start near equilibrium goes where that is stable."""
    far = Start.of_model() if own_start(model) else Start.one_cohort()
    low, high = (_region(model, axis.name, end) for end in (axis.low, axis.high))
    near = Start.near_equilibrium()
    if low is None and high is None:
        return far, far
    return (far, near) if low is Region.UNSTABLE and high is not low else (near, far)


def _region(model: Model, name: str, value: float) -> Region | None:
    try:
        return stability(model.replace(**{name: value})).region
    except ModelError:
        return None


def advance_legs(
    model: Model, legs: Sequence[LegState], progress: Progress | None = None
) -> list[tuple[tuple[Attractor, ...], LegState]]:
    """Move each leg on to its next pause."""
    return spread(advance_leg, model, legs, progress)


def advance_leg(
    model: Model, leg: LegState, progress: Progress
) -> tuple[tuple[Attractor, ...], LegState]:
    """The points that one leg reaches before it pauses, and the leg from there on."""
    reached: list[Attractor] = []
    deadline = time.monotonic() + leg.seconds
    while len(leg.values) and not (reached and time.monotonic() > deadline):
        share = len(reached) / (len(reached) + len(leg.values))
        point, leg = _visit(model, leg, portion(progress, share, share))
        reached.append(point)
        leg = leg._replace(values=leg.values[1:])
    return tuple(reached), leg


def _visit(model: Model, leg: LegState, progress: Progress) -> tuple[Attractor, LegState]:
    tracked = TrackedProgress(progress)
    try:
        here = model.replace(**{leg.name: float(leg.values[0])})
        if here.period and leg.warm.state:  # or it would stay on an orbit that has become unstable
            leg = leg._replace(warm=leg.warm._replace(state=leg.warm.state.kicked(SWEEP.kick)))
        if leg.warm.lacking is not None:
            start: Start | State | None = _with_invaders(here, leg.warm)
        elif (leg.extinct or leg.warm.state is None) and (free := _stays_empty(here, leg)):
            return free, leg._replace(extinct=True)
        else:
            start = leg.start if leg.extinct or not leg.warm.state else leg.warm.state
        point, warm = settle(here, start, leg.warm, leg.accuracy, tracked)
        lacked = leg.warm.lacking or frozenset()
        # One invader can open the way for another, as prey do for their predator.
        while warm.lacking and warm.lacking < lacked and (again := _with_invaders(here, warm)).few:
            lacked = warm.lacking
            point, warm = settle(here, again, warm, leg.accuracy, tracked)
    except ModelError as error:
        if error is tracked.raised:
            raise
        return Attractor.failed(model, str(error)), leg
    return point, leg._replace(warm=warm, extinct=point.outcome == Outcome.EXTINCT)


def _with_invaders(model: Model, warm: WarmStart) -> Start:
    """A community as it was left, with a few of each missing species that might invade it."""
    few = warm.lacking or frozenset()
    if few and warm.rest is not None:
        with suppress(ModelError):  # without equilibria, the run will tell
            found = engine_for(model).communities().refine(warm.rest)
            few = found.invaders if found else few
    return Start.community(at=warm.state, few=sorted(few))


def _stays_empty(model: Model, leg: LegState) -> Attractor | None:
    """The boundary equilibrium, if it cannot be invaded and no population is carried to it."""
    try:
        solver = engine_for(model).equilibria()
        if not solver.invasion({}) < 0:
            return None
        boundary, others = solver.boundary({}), solver.interior({})
    except ModelError:
        return None
    if boundary is None or (others and not leg.extinct):
        return None
    names = tuple(model.outputs)
    return Attractor(Outcome.EXTINCT, names, np.tile([boundary[name] for name in names], (3, 1)))
