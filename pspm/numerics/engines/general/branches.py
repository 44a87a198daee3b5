"""Every branch of equilibria along one parameter, with its folds and invasions.

A branch is followed both ways from a seed. Where an absent species can just invade, the branch with
that species begins; where a species dies out, the branch without it goes on. Seeds come from
searches at a few places, so only a closed branch that lies between those can be missed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from pspm.models import ModelError, NotCoveredError
from pspm.numerics.core.arrays import Floats
from pspm.numerics.methods.continuation import ContinuationOptions
from .curves import E_FOLD, SLIGHT, Curve, LostError, Node
from .departure import departure
from .equations import DRAWN, LOCATED, Equations, Solution
from .outputs import negative_rate
from .search import Search

#: The end of a branch at an extinction is joined to an invasion that is this near.
_JOINED = 100 * SLIGHT
_MOST_BRANCHES = 300
#: The longest chord where a branch is at its steepest, and so could fold twice.
_NEAR_FOLDS = 0.2 * E_FOLD


class Event(NamedTuple):
    """See `Bifurcation`."""

    kind: Literal["invasion", "fold", "branch point", "hopf"]
    node: Node
    above: bool
    invader: int | None = None
    root: complex | None = None


@dataclass(eq=False)
class Branch:
    """The nodes of one curve in order, its events among them.

    Attributes:
        lost: For each end, the species that dies out there, if any.
        stops: The places at which it could not be followed further.
    """

    curve: Curve
    nodes: list[Node]
    lost: tuple[int | None, int | None]
    stops: list[float]
    events: list[Event] = field(default_factory=list)

    def growth(self, node: Node) -> Floats:
        """`Equations.growth` for each absent species."""
        if "growth" not in node.known:
            equations = self.curve.equations
            absent, precision = equations.absent(self.curve.members), node.known.get("precision")
            node.known["growth"] = equations.growth(node.solution.point, absent, precision or DRAWN)
        found: Floats = node.known["growth"]
        return found

    def determinant(self, node: Node) -> float:
        if "determinant" not in node.known:
            node.known["determinant"] = self.curve.determinant(node.solution)
        return float(node.known["determinant"])

    def insert(self, after: Node, event: Event) -> None:
        self.events.append(event)
        if event.node not in self.nodes:
            self.nodes.insert(self.nodes.index(after) + 1, event.node)


class Network:
    """The branches that are connected to the seeds, for equations with one span."""

    def __init__(self, equations: Equations, options: ContinuationOptions) -> None:
        self.equations, self._options = equations, options
        self.branches: list[Branch] = []
        self.refusals: list[NotCoveredError] = []

    def search(self, place: float) -> None:
        """Seed it with every equilibrium that is found at a place."""
        equations = self.equations
        search = Search(Equations(equations.model_at([place]), typical=equations.typical), LOCATED)
        self.refusals += filter(None, [search.refusal])
        for each in search.found:
            self.seed(np.append(each.point, place), each.members)

    def seed(self, guess: Floats, members: frozenset[int]) -> None:
        """Add all that is connected to the equilibrium beside a guess."""
        equations = self.equations
        waiting: list[tuple[Solution, int | None]] = []
        if found := equations.solve(guess, members, DRAWN):
            waiting.append((found, None))
        while waiting and len(self.branches) < _MOST_BRANCHES:
            if (branch := self._follow(*waiting.pop())) is None:
                continue
            self.branches.append(branch)
            self._find_folds(branch)
            self._find_invasions(branch)
            waiting += self._neighbours(branch)

    def _neighbours(self, branch: Branch) -> Iterator[tuple[Solution, int | None]]:
        equations, members = self.equations, branch.curve.members
        for end, lost in zip((branch.nodes[0], branch.nodes[-1]), branch.lost, strict=True):
            if lost is not None and equations.is_possible(members - {lost}):
                without = equations.solve(end.solution.point, members - {lost}, DRAWN)
                yield from [(without, None)] if without else []
        for event in branch.events:
            k = event.invader
            if k is None or not equations.is_possible(members | {k}):
                continue
            if not any(event is joined for each in self.branches for joined in self.joins(each)):
                start = departure(equations, event.node.solution, k, SLIGHT, DRAWN)
                yield from [(start, k)] if start and 0 < start.point[-1] < 1 else []

    def joins(self, branch: Branch) -> list[Event | None]:
        """For each end, the invasion at which it meets a branch with one species fewer."""
        found: list[Event | None] = []
        for end, lost in zip((branch.nodes[0], branch.nodes[-1]), branch.lost, strict=True):
            others = branch.curve.members - {lost}
            point = end.solution.point * np.append(self.equations.active(others), True)
            near = {
                gap: event
                for each in self.branches
                if lost is not None and each.curve.members == others
                for event in each.events
                if event.invader == lost
                and (gap := self.equations.distance(point, event.node.solution.point)) < _JOINED
            }
            found.append(near[min(near)] if near else None)
        return found

    def _is_known(self, solution: Solution) -> bool:
        same = (each for each in self.branches if each.curve.members == solution.members)
        return any(each.curve.passes(each.nodes, solution.point) for each in same)

    def _repeats(self, curve: Curve, nodes: list[Node]) -> bool:
        """Whether a whole branch is known, although its seed, beside an end, was not recognised."""
        if len(nodes) < 3:
            return False
        same = (each.nodes for each in self.branches if each.curve.members == curve.members)
        middles = (own[len(own) // 2].solution.point for own in same if len(own) > 2)
        is_met = any(curve.passes(nodes, point) for point in middles)
        return is_met and self._is_known(nodes[len(nodes) // 2].solution)

    def _follow(self, start: Solution, invader: int | None) -> Branch | None:
        """Both ways from a seed, or away from an invasion. None if the branch is known."""
        if self._is_known(start):
            return None
        curve = Curve(self.equations, start, DRAWN)
        if (found := curve.linearised(start)) is None:
            return None
        tangent = curve.tangents(found)[0]
        if invader is not None:
            tangent *= np.sign(tangent[self.equations.own[invader][0]])
        first = curve.node(found, tangent)
        nodes, lost, stops = [first], [invader, invader], []
        for end in (1, 0) if invader is None else (1,):
            nodes.reverse()
            for node in curve.trace(first if end else curve.node(found, -tangent), self._options):
                nodes.append(node)
                if len(nodes) == 4 and self._is_known(node.solution):  # it began beyond an end
                    return None
            lost[end] = curve.lost
            stops += [nodes[-1].place] * curve.is_broken
            if curve.is_closed:
                break
        if self._repeats(curve, nodes):
            return None
        ordered = nodes if invader is not None or curve.is_closed else nodes[::-1]
        return Branch(curve, ordered, (lost[0], lost[1]), stops)

    def _find_folds(self, branch: Branch) -> None:
        curve = branch.curve
        curve.add_dips(branch.nodes, branch.determinant, _NEAR_FOLDS)
        for one, other in pairwise(branch.nodes[:]):
            if branch.determinant(one) * branch.determinant(other) < 0:
                chord = other.coords - one.coords
                tangents = (curve.tangents(each.solution)[0] for each in (one, other))
                before, after = (each[-1] * (each @ chord) > 0 for each in tangents)
                node = curve.zero(one, other, branch.determinant, LOCATED, 1e-6)[1]
                node.known["determinant"] = 0.0
                kind: Literal["fold", "branch point"] = (
                    "fold" if before != after else "branch point"
                )
                branch.insert(one, Event(kind, node, bool(after)))

    def _find_invasions(self, branch: Branch) -> None:
        def growth(index: int, node: Node) -> float:
            return float(branch.growth(node)[index])

        for index, k in enumerate(self.equations.absent(branch.curve.members)):
            test = partial(growth, index)
            branch.curve.add_dips(branch.nodes, test)
            signed = [node for node in branch.nodes if abs(test(node)) > 0]
            for one, other in pairwise(signed):
                if test(one) * test(other) < 0:
                    at = branch.nodes.index(one)
                    node = branch.nodes[at + 1]  # which is itself a zero unless it is `other`
                    if node is other:
                        node = branch.curve.zero(one, other, test, LOCATED, 1e-10)[1]
                    elif test(node) != 0:
                        continue
                    branch.growth(node)[index] = 0.0
                    above = (test(other) > 0) == (other.place > one.place)
                    branch.insert(one, Event("invasion", node, above, k))

    def faults(self) -> Iterator[ModelError]:
        """The negative rates at the end of each branch, and at every fourth node."""
        for branch in self.branches:
            for node in (*branch.nodes[::4], branch.nodes[-1]):
                yield from filter(None, [negative_rate(self.equations, node.solution.point, DRAWN)])

    def at(self, place: float) -> Iterator[Solution]:
        """Solutions near a place, one for each time that a branch passes it."""
        for branch in self.branches:
            for one, other in pairwise(branch.nodes):
                if (one.place <= place) != (other.place <= place):
                    share = (place - one.place) / (other.place - one.place)
                    try:
                        yield branch.curve.between(one, other, share).solution
                    except LostError:
                        continue
