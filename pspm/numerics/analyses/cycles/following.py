"""Follow one whole branch, from a Hopf point or through a given cycle, and locate its folds."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

from pspm.models import Model
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.branch_results import HopfPoint
from pspm.numerics.core import Progress
from pspm.numerics.core.parallel import on_threads
from pspm.numerics.methods.continuation import PLACE
from . import checkpoints
from .assembly import assemble
from .branch_matching import KnownBranches, lies_on
from .continuation import SHRUNK, CycleContinuation, obstacle_at
from .doubling import at_crossing, doubled
from .folds import distance, find_folds
from .initial_cycle import near_hopf, place_of
from .options import BRANCH, SEARCH
from .results import DOUBLES, CycleBranch, End
from .shooting import CyclePoint, Points

UNFINISHED = "It has not been followed further yet."
BEGINS = "It begins at a Hopf point."

Answer = TypeVar("Answer")
Tick = Callable[[], None]  # called after each piece of work; raising from it cancels the rest


@dataclass
class BranchFollower:
    """Follows branches along one axis, until they end or run onto one that is `known`.

    Attributes:
        enough: Given the points so far, says whether to stop early. Folds are then less precise.
        seconds: The work after which a branch ends as `UNFINISHED`. A follower with more resumes.
    """

    model: Model
    axis: Axis
    hopf_points: Sequence[HopfPoint]
    progress: Progress | None
    enough: Callable[[Points], bool] | None = None
    seconds: float = math.inf
    known: KnownBranches = ()
    _ticks: int = 0
    _continuations: dict[Hashable, CycleContinuation] = field(default_factory=dict)

    def _tick(self, count: int = 1) -> None:
        self._ticks += count
        if self.progress:
            self.progress(1 - math.exp(-self._ticks / SEARCH.usual_points))

    def _each(self, work: Callable[[CyclePoint, Tick], Answer], points: Points) -> list[Answer]:
        """Share work between threads. Points are not plain data, so other hosts cannot help."""

        def worker(_: Model, point: CyclePoint, report: Progress) -> Answer:
            def tick() -> None:
                self._ticks += 1
                report(0.0)

            return work(point, tick)

        if self.enough or not points:  # callers with `enough` already run one branch on each core
            return [work(point, self._tick) for point in points]
        return on_threads(worker, self.model, points, lambda _: self._tick(0))

    def _continue(self, first: CyclePoint, tick: Tick) -> tuple[list[CyclePoint], End]:
        lengths = tuple(map(len, self.known))
        key = self.model.key, self.axis, lengths, first.coords.tobytes(), first.tangent.tobytes()
        paused = checkpoints.take(key) if self.seconds < math.inf else None
        continuation = self._continuations[key] = paused or CycleContinuation(first)
        points = continuation.points
        while not continuation.end:
            continuation.advance()
            on_known = (lies_on(self.known, each, SEARCH.close_match) for each in points[-2:])
            if len(points) > 2 and all(on_known):
                continuation.stop("joined", "It runs onto another branch.")
            elif self.enough and self.enough(points):
                continuation.stop("limit", "The rest was not needed.")
            tick()
            if not continuation.end and continuation.seconds > self.seconds:
                return points, End("limit", points[-1].value, UNFINISHED)
        return points, self._explained(continuation.end, points)

    def _explained(self, end: End, points: Points) -> End:
        """A branch can stick just short of a Hopf point, in the ripple, or at an obstacle."""
        last = points[-1]
        if end.kind not in ("hopf", "stuck"):
            return end
        is_small = end.kind == "hopf" or last.radius < BRANCH.hopf_radius
        has_shrunk = end.kind == "hopf" or last.radius < max(each.radius for each in points) / 2
        within = (BRANCH.hopf_distance, BRANCH.hopf_period) if is_small else BRANCH.hopf_exact
        if has_shrunk and (hopf := self._hopf_point_at(last, *within)):
            return End("hopf", hopf.value, SHRUNK)
        obstacle = obstacle_at(points)
        return End(obstacle.kind, end.value, obstacle.reason) if obstacle else end

    def _hopf_point_at(self, point: CyclePoint, value: float, period: float) -> HopfPoint | None:
        """The Hopf point so near a cycle, if it is one at which stability changes."""

        def away(hopf: HopfPoint) -> float:
            along = abs(place_of(self.axis, hopf.value) - point.place)
            return min(along, abs(distance(self.axis, hopf.value, point.value)))

        near = [x for x in self.hopf_points if away(x) < value and x.present == point.present]
        similar = (each for each in near if abs(each.period / point.period - 1) < period)
        return min(similar, key=away, default=None)

    def _branch(self, points: Points, ends: tuple[End, End], hopf: HopfPoint | None) -> CycleBranch:
        """The branch with its folds, given any Hopf point at which it begins."""
        known = {each.value for each in self.hopf_points}
        exact = [end.value if end.kind == "hopf" and end.value in known else None for end in ends]
        cache = next(reversed(self._continuations.values())).finer_values

        def finer_value(point: CyclePoint, tick: Tick) -> float | None:
            tick()
            if (key := point.coords.tobytes()) not in cache:
                moved = point.at_half_time_step()
                cache[key] = float(self.axis.values(moved[1][PLACE])) if moved else None
            return cache[key]

        unfinished = is_unfinished(ends)
        precise = self.enough is None and not unfinished
        points, folds = find_folds(points, partial(self._each, finer_value), precise, exact)
        for key, continuation in self._continuations.items() if unfinished else ():
            checkpoints.save(key, continuation)
        rises = (folds[0].point if folds else points[-1]).place > points[0].place
        return assemble(points, folds, ends, rises == hopf.stable_above if hopf else None)

    def from_hopf(self, hopf: HopfPoint) -> CycleBranch | None:
        """The branch that begins at a Hopf point; None if its first cycle cannot be found."""
        points: list[CyclePoint] = []
        for first in near_hopf(self.model, self.axis, hopf):
            points, end = self._continue(first, self._tick)
            # The ripple can turn the smallest cycles back; a larger first cycle is clear of it.
            came_back = end.kind == "hopf" and end.value == hopf.value
            if not (came_back or (end.kind == "stuck" and len(points) < BRANCH.false_start)):
                break
        if not points:
            return None
        return self._branch(points, (End("hopf", hopf.value, BEGINS), end), hopf)

    def from_doubling(self, near: CyclePoint) -> CycleBranch | None:
        """The doubled branch that begins beside a cycle; None if its first cannot be found."""
        point = at_crossing(near, "period-doubling")
        for first in doubled(point) if point else ():
            assert point
            points, end = self._continue(first, self._tick)
            if end.kind not in ("halved", "stuck") or len(points) >= BRANCH.false_start:
                return self._branch(points, (End("halved", point.value, DOUBLES), end), None)
        return None

    def through(self, first: CyclePoint) -> CycleBranch:
        """The branch on both sides of a cycle."""
        # Each direction adapts its problem as it goes, so the second gets a copy.
        turned = replace(first, problem=replace(first.problem), tangent=-first.tangent)
        (onward, end), (back, beginning) = self._each(self._continue, [first, turned])
        if end.kind == "closed":
            back, beginning = [first], end
        return self._branch(_reversed(back) + onward[1:], (beginning, end), None)


def is_unfinished(ends: Sequence[End]) -> bool:
    return any(end.reason == UNFINISHED for end in ends)


def _reversed(points: Points) -> list[CyclePoint]:
    """The points as a continuation in the other direction would have met them."""
    turned = [replace(points[-1], tangent=-points[-1].tangent, step=0.0)]
    for point, before in zip(points[-2::-1], points[:0:-1], strict=True):
        source = before if before.problem.period_map is point.problem.period_map else point
        turned.append(replace(point, tangent=-source.tangent, step=before.step))
    return turned
