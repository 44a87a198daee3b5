"""Sweeps: step a parameter up and then down, each run starting where the last one ended.

The way down would have to wait for the way up. So that both can run at once, it sets out from a
start of its own. If the two then meet at the top on the same attractor, nothing is lost. If not,
a second attractor has been found: it is kept, and the way down is taken again from the end of the
way up, as far as it differs.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pspm.models import Model, ModelError
from pspm.numerics.diagram.arguments import checked_output, checked_points
from pspm.numerics.diagram.settle import Attractor, Pace, alike, checked_effort, settle
from pspm.numerics.dynamics import OUTPUTS, Outcome, Start, State
from pspm.numerics.dynamics.series import Floats
from pspm.numerics.dynamics.start import resolve_start
from pspm.numerics.linear import Region, stability
from pspm.numerics.linear.kinds import analysis
from pspm.numerics.maps.axis import Axis, checked_range
from pspm.numerics.parallel import portion, spread
from pspm.numerics.pieces import Call, Watch, directly, finished
from pspm.numerics.result import Progress, Result, Table

#: Seconds of work between two drawings. Where the pieces end has no effect on the result.
PIECE_SECONDS = 0.4
#: Two runs on one cycle agree on its period at least this well, whatever their steps.
_SAME_PERIOD = 5e-3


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
    def periods(self) -> Floats:
        """NaN wherever the outcome is not a cycle."""
        return np.array([point.period or math.nan for point in self.points])

    def minimum(self, output: str) -> Floats:
        """An output's least value at each point."""
        return self._row(0, output)

    def maximum(self, output: str) -> Floats:
        """An output's greatest value at each point."""
        return self._row(1, output)

    def mean(self, output: str) -> Floats:
        """An output's mean over time at each point."""
        return self._row(2, output)

    def nearest(self, value: float) -> Attractor:
        """The point closest to a value of the parameter."""
        return self.points[int(np.argmin(np.abs(self.values - value)))]

    def _row(self, row: int, output: str) -> Floats:
        column = OUTPUTS.index(checked_output(output, OUTPUTS))
        return np.array([point.summary[row, column] for point in self.points])


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """What runs come to along an axis.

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
            differ = any(not alike(points[0], point) for point in points[1:])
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
        for column, name in enumerate(OUTPUTS):
            for row, word in enumerate(("min", "max", "mean")):
                columns[f"{name}_{word}"] = [point.summary[row, column] for point in points]
        return columns | {"estimated_error": [point.error for point in points]}

    def __repr__(self) -> str:
        return f"<Sweep of {self.model!r} along {self.axis.name}: {len(self.up.points)} values>"


class Walker(NamedTuple):
    """A leg under way: the values still to visit, and what it carries to the next of them.

    `start` serves whenever there is no population to carry: at first, and after an extinction.
    It pauses at the first point after so many `seconds`, and waits there for the other leg.
    """

    name: str
    accuracy: str
    start: Start | State | None
    values: Floats
    pace: Pace = Pace()
    extinct: bool = False
    seconds: float = PIECE_SECONDS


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
    seconds: float = PIECE_SECONDS,
) -> Iterator[Sweep]:
    """`sweep`, giving the result so far after each piece of the work.

    A piece takes about so many `seconds`; with no limit, the first takes both legs all the way.
    """
    axis, accuracy = checked_range(model, parameter, span), checked_effort(accuracy)
    values = np.unique([axis.value(place) for place in np.linspace(0, 1, checked_points(points))])
    if start is None:
        starts = call(_starts, model, portion(progress, 0, 0), axis=axis)
    else:
        starts = (resolve_start(model, start),) * 2
    routes = {"up": values, "down": values[::-1], "other": values[::-1]}
    walkers = {
        "up": Walker(axis.name, accuracy, starts[0], routes["up"], seconds=seconds),
        "down": Walker(axis.name, accuracy, starts[1], routes["down"], seconds=seconds),
    }
    found: dict[str, tuple[Attractor, ...]] = dict.fromkeys(walkers, ())
    shown = 0.0
    while active := [name for name, walker in walkers.items() if len(walker.values)]:
        shown = max(shown, sum(map(len, found.values())) / (len(found) * len(values)))
        tasks = [walkers[name] for name in active]
        before, shown = shown, 1.0 if math.isinf(tasks[0].seconds) else shown
        walked = call(walk_together, model, portion(progress, before, shown), walkers=tasks)
        for name, (reached, walker) in zip(active, walked, strict=True):
            found[name], walkers[name] = found[name] + reached, walker
        at_the_top = not len(walkers["up"].values) and "other" not in found
        if at_the_top and not alike(found["up"][-1], found["down"][0]):
            found["other"], walkers["other"] = found["down"], walkers["down"]
            found["down"] = found["up"][-1:]
            again = 0.0 if math.isinf(seconds) else seconds  # it may join the other at any point
            walkers["down"] = walkers["up"]._replace(values=routes["down"][1:], seconds=again)
        if "other" in walkers and (joined := _junction(found["down"], found["other"])):
            found["down"] = found["down"][:joined] + found["other"][joined:]
            found["other"], walkers["down"] = found["other"][: joined + 1], walkers.pop("other")
        legs = {name: Leg(name, routes[name][: len(each)], each) for name, each in found.items()}
        is_whole = not any(len(walker.values) for walker in walkers.values())
        yield Sweep(model, axis, accuracy, legs["up"], legs["down"], legs.get("other"), is_whole)
    if all(point.outcome is None for point in found["up"]):
        raise ModelError(f"no run is possible in this range: {found['up'][0].note}", axis.name)
    portion(progress, 0, 1)(1.0)


def _junction(one: Sequence[Attractor], other: Sequence[Attractor]) -> int | None:
    """The first point at which two legs have certainly come to the same attractor."""
    for index, (first, second) in enumerate(zip(one, other, strict=False)):
        definite = first.outcome in (Outcome.EXTINCT, Outcome.STEADY, Outcome.CYCLE)
        in_step = math.isclose(first.period or 0, second.period or 0, rel_tol=_SAME_PERIOD)
        if definite and first.outcome == second.outcome and in_step and alike(first, second):
            return index
    return None


def _starts(model: Model, axis: Axis, progress: Progress | None = None) -> tuple[Start, Start]:
    """For the low and the high end. The start near equilibrium goes where that is stable."""
    far = Start.of_model() if model.start else Start.one_cohort()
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


def walk_together(
    model: Model, walkers: Sequence[Walker], progress: Progress | None = None
) -> list[tuple[tuple[Attractor, ...], Walker]]:
    """Move each leg on to its next pause."""
    return spread(walk, model, walkers, progress)


def walk(model: Model, walker: Walker, progress: Progress) -> tuple[tuple[Attractor, ...], Walker]:
    """The points that one leg reaches before it pauses, and the leg from there on."""
    reached: list[Attractor] = []
    deadline = time.monotonic() + walker.seconds
    while len(walker.values) and not (reached and time.monotonic() > deadline):
        share = len(reached) / (len(reached) + len(walker.values))
        point, walker = _visit(model, walker, portion(progress, share, share))
        reached.append(point)
        walker = walker._replace(values=walker.values[1:])
    return tuple(reached), walker


def _visit(model: Model, walker: Walker, progress: Progress) -> tuple[Attractor, Walker]:
    watch = Watch(progress)
    try:
        here = model.replace(**{walker.name: float(walker.values[0])})
        if (walker.extinct or walker.pace.state is None) and (free := _stays_empty(here, walker)):
            return free, walker._replace(extinct=True)
        start = walker.start if walker.extinct or not walker.pace.state else walker.pace.state
        point, pace = settle(here, start, walker.pace, walker.accuracy, watch)
    except ModelError as error:
        if error is watch.raised:
            raise
        return Attractor(None, note=str(error)), walker
    return point, walker._replace(pace=pace, extinct=point.outcome == Outcome.EXTINCT)


def _stays_empty(model: Model, walker: Walker) -> Attractor | None:
    """The resource alone, if a few consumers could not invade it and none are being carried."""
    try:
        study = analysis(model)
        if not study.invasion({}) < 0:
            return None
        free, others = study.steady_states({})
    except ModelError:
        return None
    if not math.isfinite(free) or (others and not walker.extinct):
        return None
    summary = np.zeros((3, len(OUTPUTS)))
    summary[:, OUTPUTS.index("resource")] = free
    return Attractor(Outcome.EXTINCT, summary=summary)
