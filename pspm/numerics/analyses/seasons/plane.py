"""Seasonal orbits over a strip of a parameter plane, and where each is stable.

Searches at a few nodes of a coarse grid give orbits, and each is carried from node to node for as
long as it exists. Wherever a species can invade, its orbit is sought too. On each edge along which
an orbit loses stability, the place is then solved for.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from pspm.models import Model, ModelError
from pspm.models.species import species_of
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.core import Progress
from pspm.numerics.core.communities import Community, StableSet
from pspm.numerics.core.cores import one_blas_thread
from pspm.numerics.engines import engine_for
from pspm.numerics.methods.contours import Edge
from .bifurcations import Kind, grid_error, kind_of
from .options import BRANCH, HASTY, NEWTON, PLANE
from .search import from_average, from_run, search, years_differ
from .shooting import FixedPoint, Shooter

Node = tuple[int, int]


class StripTask(NamedTuple):
    """The rows from `first` to `last` of a grid of so many `squares` a side."""

    x: Axis
    y: Axis
    squares: int
    first: int
    last: int
    with_curves: bool


class Loss(NamedTuple):
    """Where on an edge an orbit loses its stability. `point` is in the unit square."""

    kind: Kind
    present: Community
    invader: Community
    edge: Edge
    point: tuple[float, float]


def stable_set_of(orbits: Sequence[FixedPoint], swings: bool = False) -> StableSet:
    """None if one is neutral. So it is if none is stable and an invader's orbit is missing, unless
    a run with that invader `swings`.
    """
    if not all(abs(each.growth) > NEWTON.neutral for each in orbits):
        return None
    stable = [each.present for each in orbits if each.growth < 0]
    if not (stable or swings) and (not orbits or any(_lacking(each, orbits) for each in orbits)):
        return None
    return tuple(sorted(stable, key=lambda present: (len(present), sorted(present))))


def _lacking(point: FixedPoint, orbits: Sequence[FixedPoint]) -> list[Community]:
    """The species that can invade an otherwise stable orbit, and are on none with its residents.

    They may displace those, so a stable orbit without them will do too.
    """
    if point.monodromy.spectral_radius >= 1:
        return []
    return [
        names
        for names, growth in point.invasion.items()
        if growth > 0
        and not any(
            names <= x.present and (point.present < x.present or x.growth < 0) for x in orbits
        )
    ]


@one_blas_thread()
def scan_strip(
    model: Model, task: Sequence[object], progress: Progress
) -> tuple[list[tuple[Node, StableSet]], list[Node], list[Loss]]:
    """The stable set at each node, the nodes that were skipped, and the losses of stability."""
    strip = _Strip(model, StripTask._make(task), progress)
    strip.fill()
    sets = [(node, strip.stable_set(node)) for node in strip.models]
    return sets, strip.skipped, list(strip.losses()) if strip.task.with_curves else []


def _gap(point: FixedPoint) -> float:
    """From 1 to the nearest multiplier."""
    return float(np.abs(point.monodromy.multipliers - 1).min())


def _part(inside: FixedPoint, outside: FixedPoint | None) -> float:
    """Where between two orbits the test function is 0; half-way if that cannot be told."""
    part = inside.growth / (inside.growth - outside.growth) if outside else math.nan
    return part if 0 < part < 1 else 0.5


class _Strip:
    def __init__(self, model: Model, task: StripTask, progress: Progress) -> None:
        self.task, self._model, self._progress, self._done = task, model, progress, 0.0
        self.models: dict[Node, Model] = {}
        #: The nodes without a period, or with one that takes too long.
        self.skipped: list[Node] = []
        solver = engine_for(model).seasons()
        for node in product(range(task.squares + 1), range(task.first, task.last + 1)):
            self._tick()
            with suppress(ModelError):
                there = model.replace(**self._values(node))
                self.skipped.append(node)
                if there.period and not (
                    solver.is_costly and solver.seconds(there) > PLANE.dearest
                ):
                    self.models[self.skipped.pop()] = there
        self.orbits: dict[Node, list[FixedPoint]] = defaultdict(list)
        self._swinging: set[Node] = set()

    def _values(self, at: Sequence[float]) -> dict[str, float]:
        pairs = zip((self.task.x, self.task.y), at, strict=True)
        return {axis.name: axis.value(k / self.task.squares) for axis, k in pairs}

    def stable_set(self, node: Node) -> StableSet:
        return stable_set_of(self.orbits[node], node in self._swinging)

    def _tick(self) -> None:
        self._progress(self._done)

    def _neighbours(self, node: Node) -> Iterator[Node]:
        i, j = node
        return (x for x in [(i + 1, j), (i - 1, j), (i, j + 1), (i, j - 1)] if x in self.models)

    def fill(self) -> None:
        """Find the orbits at every node."""
        row = (self.task.first + self.task.last) / 2
        targets = [(place * self.task.squares, row) for place in PLANE.searches]
        for target in targets if self.models else ():
            self._search(min(self.models, key=partial(math.dist, target)))
        searches = iter(range(PLANE.further_searches))
        for node, there in self.models.items():
            for point in self.orbits[node]:  # which grow meanwhile
                for names in _lacking(point, self.orbits[node]):
                    few = [each for each in species_of(there) if each.names == names]
                    state = point.shooter.solver.with_some(point.state, few, 1.0)
                    found = from_average(point.shooter, there, point.present | names)
                    if not (found := found or from_run(point.shooter, there, state)):
                        self._swinging |= (
                            {node} if years_differ(there, state, self._tick) else set()
                        )
                    self._spread(node, found)
            if self.stable_set(node) is None and next(searches, None) is not None:
                self._search(node)

    def _search(self, node: Node) -> None:
        try:
            shooter = Shooter(
                engine_for(there := self.models[node]).seasons(), "rough", self._tick, HASTY
            )
            found = list(search(shooter, there))
        except ModelError:
            self._tick()
            return
        for point in found:
            self._spread(node, point)

    def _added(self, node: Node, point: FixedPoint | None) -> tuple[FixedPoint | None, bool]:
        """The orbit as it is kept, and whether it is new."""
        there = self.orbits[node]
        if not point or (point := next((x for x in there if x.is_like(point)), point)) in there:
            return point, False
        if is_new := len(there) < PLANE.most_per_node:
            there.append(point)
        return point, is_new

    def _spread(self, node: Node, first: FixedPoint | None) -> None:
        """Carry an orbit to every node that it reaches, breadth first."""
        first, is_new = self._added(node, first)
        waiting, reached = deque([(node, first)] if first and is_new else []), {node: first}
        tries: dict[Node, int] = defaultdict(int)
        while waiting:
            node, point = waiting.popleft()
            for onward in self._neighbours(node):
                if onward in reached or tries[onward] >= PLANE.tries[point.strobe.has_grid]:
                    continue
                tries[onward] += 1
                behind = reached.get((2 * node[0] - onward[0], 2 * node[1] - onward[1]))
                is_kin = behind and behind.vector.shape == point.vector.shape
                guess = 2 * point.vector - behind.vector if behind and is_kin else None
                found, is_new = self._added(onward, point.moved_to(self.models[onward], guess))
                if found:
                    reached[onward] = found
                    leads_on = found.shooter.is_thorough or found.monodromy.spectral_radius < 1
                    waiting += [(onward, found)] * (is_new and leads_on)
            self._done = max(self._done, 0.3 * len(reached) / len(self.models))

    def losses(self) -> Iterator[Loss]:
        """On every edge, from each end."""
        for done, node in enumerate(self.models):
            self._done = 0.3 + 0.7 * done / len(self.models)
            for other in self._neighbours(node):
                for point in self.orbits[node]:
                    try:
                        yield from self._losses_of(point, node, other)
                    except ModelError:
                        self._tick()

    def _losses_of(self, point: FixedPoint, node: Node, other: Node) -> Iterator[Loss]:
        def count(at: Node) -> int:
            return sum(x.present == point.present and x.growth < 0 for x in self.orbits[at])

        if not point.growth < 0 or count(other) >= count(node):
            return
        if loss := self._loss(point, node, other, 0.0):
            yield loss[0]
            # The invader's orbit may be stable in a strip that is too thin to hold a node.
            joined, share = point.present | loss[0].invader, loss[1]
            for beyond in self.orbits[other] if loss[0].invader else ():
                if beyond.present == joined and beyond.growth > 0:
                    share += PLANE.inside * (1 - share)
                    inner = beyond.moved_to(self._between(node, other, share))
                    if (
                        inner
                        and inner.growth < 0
                        and (thin := self._loss(inner, node, other, share))
                    ):
                        yield thin[0]

    def _between(self, node: Node, other: Node, share: float) -> Model:
        at = np.array(node) + share * np.subtract(other, node)
        return self._model.unchecked(self._values(at.tolist()))

    def _loss(
        self, point: FixedPoint, node: Node, other: Node, low: float
    ) -> tuple[Loss, float] | None:
        """From a stable orbit at a share `low` of the edge, by the Illinois method, or by bisection
        while the far end has no orbit. None if it ends in a smaller community, whose invasion
        marks the place.
        """
        inside, high, share, side = point, 1.0, 1.0, 0
        outside: FixedPoint | None = None
        below, above = max(point.growth, -BRANCH.steep), math.nan
        while high - low > (least := PLANE.located[point.strobe.has_grid]):
            found = inside.moved_to(self._between(node, other, share))
            growth = min(found.growth, BRANCH.steep) if found else math.nan
            if found and growth < 0:
                if share == 1:
                    return None
                inside, low, below, above, side = found, share, growth, above / (1 + (side < 0)), -1
            else:
                if not found and self._is_invasion(point, node, other):
                    return None
                outside, high, above, below, side = (
                    found,
                    share,
                    growth,
                    below / (1 + (side > 0)),
                    1,
                )
            part = 0.5 if math.isnan(above) else below / (below - above)
            share = min(max(low + part * (high - low), low + least / 2), high - least / 2)
        kind: Kind = "fold"
        share, invader = low + _part(inside, outside) * (high - low), frozenset[str]()
        if outside and outside.monodromy.spectral_radius >= 1:
            kind = kind_of(outside.monodromy.multipliers[0])
        elif outside and outside.growth > 0:
            kind, invader = "invasion", max(outside.invasion, key=outside.invasion.__getitem__)
        elif point.strobe.has_grid and _gap(inside) > PLANE.fold * _gap(point):
            return None  # the orbit was lost, but that may be the time step's doing
        if outside and point.strobe.has_grid and kind != "invasion":
            slope = (inside.growth - point.growth) / max(low, least)
            error = grid_error(inside, lambda each: each.growth)
            share = min(max(share + error / slope, least), 1 - least) if slope > 0 else share
        x, y = (np.array(node) + share * np.subtract(other, node)) / self.task.squares
        edge = (*min(node, other), int(node[0] == other[0]))
        return Loss(kind, point.present, invader, edge, (float(x), float(y))), share

    def _is_invasion(self, point: FixedPoint, node: Node, other: Node) -> bool:
        """Whether a smaller community is stable at the other node, and not here."""
        here = {each.present for each in self.orbits[node] if each.growth < 0}
        there = {each.present for each in self.orbits[other] if each.growth < 0}
        return any(each < point.present for each in there - here)
