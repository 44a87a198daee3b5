"""Follow one whole branch, from a Hopf point or from a seed."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from pspm.models import AccuracyError, Model, ModelError
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.cycles.assembly import assemble, cycle_of
from pspm.numerics.analyses.cycles.departures import from_hopf, from_seed, place_of
from pspm.numerics.analyses.cycles.folds import Fold, distance, find_folds, value_at_half_step
from pspm.numerics.analyses.cycles.results import Cycle, CycleBranch, End, Seed
from pspm.numerics.analyses.cycles.shelf import shelve, take_down
from pspm.numerics.analyses.cycles.station import Station
from pspm.numerics.analyses.cycles.trails import CLOSELY, Trail, lies_on
from pspm.numerics.analyses.cycles.walk import SHRUNK, Walk
from pspm.numerics.analyses.maps.hopf import HopfPoint
from pspm.numerics.core.arguments import positive
from pspm.numerics.core.blas import one_blas_thread
from pspm.numerics.core.parallel import on_threads
from pspm.numerics.core.result import Progress
from pspm.numerics.core.state import State

# A branch that shrinks away this near a Hopf point, in period and in place or value, ends there.
HOPF_PERIOD, HOPF_DISTANCE = 0.03, 0.02
SMALL = 0.05  # a radius
FALSE_START = 5  # stations
UNFINISHED = "It has not been followed further yet."
USUAL_STATIONS = 80  # progress is a guess, since nobody knows how long a branch is

Task = TypeVar("Task")
Answer = TypeVar("Answer")
#: Called after each piece of work; raising from it cancels the rest.
Tick = Callable[[], None]
#: Told the stations of a walk so far, it says whether to stop short.
Enough = Callable[[Sequence[Station]], bool]


class Tracer:
    """Follows branches along one axis. With `enough`, in part and less precisely.

    After `seconds` of work, a branch ends with the reason `UNFINISHED`; a tracer with more of them
    goes on from there. A branch also ends where it runs onto one that is `known`.
    """

    def __init__(
        self,
        model: Model,
        axis: Axis,
        points: Sequence[HopfPoint],
        progress: Progress | None,
        enough: Enough | None = None,
        seconds: float = math.inf,
        known: Sequence[Trail] = (),
    ) -> None:
        self._model, self._axis, self._points = model, axis, points
        self._progress, self._enough, self._known = progress, enough, known
        self._ticks, self._seconds = 0, seconds
        self._walks: dict[Hashable, Walk] = {}

    def _tick(self) -> None:
        self._ticks += 1
        self._report()

    def _report(self) -> None:
        if self._progress:
            self._progress(1 - math.exp(-self._ticks / USUAL_STATIONS))

    def _each(self, work: Callable[[Task, Tick], Answer], tasks: Sequence[Task]) -> list[Answer]:
        """Share tasks between cores. Stations are not plain data, so other hosts cannot help."""

        def worker(_: Model, task: Task, report: Progress) -> Answer:
            def tick() -> None:
                self._ticks += 1
                report(0.0)

            return work(task, tick)

        if self._enough or not tasks:  # branches are followed in part only many at a time
            return [work(task, self._tick) for task in tasks]
        return on_threads(worker, self._model, tasks, lambda _: self._report())

    def _walk(self, first: Station, tick: Tick) -> tuple[list[Station], End]:
        known = tuple(map(len, self._known))
        key = self._model.key, self._axis, known, first.point.tobytes(), first.heading.tobytes()
        walk = (take_down(key) if self._seconds < math.inf else None) or Walk(first)
        self._walks[key], stations = walk, walk.stations
        while not walk.end:
            walk.step()
            if len(stations) > 2 and all(lies_on(self._known, s, CLOSELY) for s in stations[-2:]):
                walk.stop("joined", "It runs onto another branch.")
            elif self._enough and self._enough(stations):
                walk.stop("limit", "The rest was not needed.")
            tick()
            if not walk.end and walk.seconds > self._seconds:
                return stations, End("limit", stations[-1].value, UNFINISHED)
        # The smallest cycles drown in the grid's ripple, so the last stretch may be out of reach.
        small = stations[-1].radius < min(SMALL, max(each.radius for each in stations) / 2)
        arrived = walk.end.kind == "hopf" or (walk.end.kind == "stuck" and small)
        point = self._hopf_point_at(stations[-1]) if arrived else None
        return stations, End("hopf", point.value, SHRUNK) if point else walk.end

    def _hopf_point_at(self, station: Station) -> HopfPoint | None:
        """The Hopf point beside a tiny cycle, if it is one at which stability changes."""

        def away(point: HopfPoint) -> float:
            along = abs(place_of(self._axis, point.value) - station.place)
            return min(along, abs(distance(self._axis, point.value, station.value)))

        similar = [
            each for each in self._points if abs(each.period / station.period - 1) < HOPF_PERIOD
        ]
        return min((each for each in similar if away(each) < HOPF_DISTANCE), key=away, default=None)

    def _folds(
        self, stations: Sequence[Station], ends: Sequence[End]
    ) -> tuple[list[Station], list[Fold]]:
        known = {point.value for point in self._points}
        exact = [end.value if end.kind == "hopf" and end.value in known else None for end in ends]

        checked = next(reversed(self._walks.values())).checked

        def at_half_step(station: Station, tick: Tick) -> float | None:
            tick()
            if (key := station.point.tobytes()) not in checked:
                checked[key] = value_at_half_step(station)
            return checked[key]

        unfinished = any(end.reason == UNFINISHED for end in ends)
        precise = self._enough is None and not unfinished
        found = find_folds(stations, partial(self._each, at_half_step), precise, exact)
        for key, walk in self._walks.items() if unfinished else ():
            shelve(key, walk)
        return found

    def from_hopf(self, point: HopfPoint) -> CycleBranch | None:
        """The branch that begins at a Hopf point; None if its first cycle cannot be found."""
        stations: list[Station] = []
        for first in _as_far_as_possible(
            from_hopf(self._model, self._axis, point.value, point.period)
        ):
            stations, end = self._walk(first, self._tick)
            # The grid's ripple can turn the smallest cycles back; larger ones are clear of it.
            came_back = end.kind == "hopf" and end.value == point.value
            if not (came_back or (end.kind == "stuck" and len(stations) < FALSE_START)):
                break
        if not stations:
            return None
        beginning = End("hopf", point.value, "It begins at a Hopf point.")
        stations, folds = self._folds(stations, (beginning, end))
        rises = (folds[0].station if folds else stations[-1]).place > stations[0].place
        return assemble(
            stations, folds, (beginning, end), starts_unstable=rises == point.stable_above
        )

    def first_station(self, seed: Seed) -> Station | None:
        """The cycle that a seed is on or near, if there is one."""
        try:
            return from_seed(self._model, self._axis, seed)
        except ModelError:
            return None

    def through(self, first: Station) -> CycleBranch:
        """The branch on both sides of a cycle."""
        # Each walk adapts its problem as it goes, so they may not share one.
        problem = first.problem.on(first.problem.shooter)
        turned = replace(first, problem=problem, heading=-first.heading)
        (onward, end), (back, beginning) = self._each(self._walk, [first, turned])
        if end.kind == "closed":
            back, beginning = [first], end
        stations, folds = self._folds(_reversed(back) + onward[1:], (beginning, end))
        return assemble(stations, folds, (beginning, end))


@one_blas_thread()
def cycle_near(
    model: Model, state: State, period: float, progress: Progress | None = None
) -> Cycle:
    """The cycle that a run is on or near, with its multipliers; AccuracyError if there is none."""
    name = next((name for name, each in model.parameters.items() if not each.integer), None)
    if name is None:
        raise ModelError("finding a cycle needs a model with a parameter", "model")
    value = model[name]  # shooting wants an axis, though it stays at one end of this one
    axis = Axis(name, value, value + (abs(value) or 1.0))
    station = Tracer(model, axis, (), progress).first_station(
        Seed(value, state, positive(period, "period"))
    )
    if station is None:
        raise AccuracyError(f"no cycle with a period near {period:.4g} could be found from there")
    return cycle_of(station, station.growth < 1, station.sure)


def _as_far_as_possible(stations: Iterator[Station]) -> Iterator[Station]:
    with suppress(ModelError):
        yield from stations


def _reversed(stations: Sequence[Station]) -> list[Station]:
    """The stations as a walk in the other direction would have met them."""
    turned = [replace(stations[-1], heading=-stations[-1].heading, stride=0.0)]
    for station, before in zip(stations[-2::-1], stations[:0:-1], strict=True):
        heading = (
            before.heading if before.problem.shooter is station.problem.shooter else station.heading
        )
        turned.append(replace(station, heading=-heading, stride=before.stride))
    return turned
