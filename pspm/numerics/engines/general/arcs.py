"""Stability along a branch: its Hopf points, and the arcs between which it changes."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby, pairwise
from typing import NamedTuple

from pspm.models import AccuracyError
from pspm.numerics.core.equilibria import LocalStability
from .branches import Branch, Event, Network
from .curves import LostError, Node
from .equations import DRAWN, LOCATED
from .spectrum import resident_spectrum
from .stability import Judged, among_residents

STABLE, UNSTABLE = LocalStability.STABLE, LocalStability.UNSTABLE
#: A fold has a root at 0, so stability is judged this share of a chord away from it.
_BESIDE = 0.02
_HALVINGS = 26
#: A root that moves by more than this share of its size may have been mistaken for another.
SAME_ROOT = 0.25


class Piece(NamedTuple):
    """Nodes along which the place rises and stability does not change."""

    branch: Branch
    stability: LocalStability
    nodes: list[Node]


class _Judge:
    """Roots are sought only where nobody can invade and the determinant leaves it open."""

    def __init__(self, branch: Branch) -> None:
        self._branch, self._curve = branch, branch.curve
        self._hint: complex | None = None

    def is_open(self, *nodes: Node) -> bool:
        """At a node, or between two."""
        branch = self._branch
        if any((branch.growth(node) > 0).any() for node in nodes):
            return False
        is_saddle = any(branch.determinant(node) < 0 for node in nodes)
        return not is_saddle or self._curve.equations.totals_feed_back

    def judged(self, node: Node) -> Judged | None:
        """None at a fold and at a Hopf point."""
        if "judged" not in node.known:
            found = None
            if self._branch.determinant(node):
                found = among_residents(self._curve.equations, node.solution, DRAWN, self._hint)
                self._hint = found.root or self._hint
            node.known["judged"] = found
        judged: Judged | None = node.known["judged"]
        return judged

    def between(self, one: Node, other: Node) -> LocalStability:
        if not self.is_open(one, other):
            return UNSTABLE
        kinds = {found.stability for found in map(self.judged, (one, other)) if found}
        if any(math.isnan(rate) for node in (one, other) for rate in self._branch.growth(node)):
            kinds.discard(STABLE)
        if len(kinds) > 1:  # a lone neutral point is an end of the arcs on either side
            kinds.discard(LocalStability.NEUTRAL)
        return kinds.pop() if len(kinds) == 1 else LocalStability.UNDECIDED

    def real_part(self, node: Node) -> float:
        found = self.judged(node) if self.is_open(node) else None
        return found.root.real if found and found.root and found.root.imag else math.nan

    def find_hopf_points(self) -> None:
        branch, nodes = self._branch, self._branch.nodes
        for one, other in pairwise(nodes[:]):
            ends = branch.determinant(one), branch.determinant(other)
            if 0 in ends and self.is_open(one, other):
                with suppress(LostError):
                    beside = self._curve.between(one, other, 1 - _BESIDE if ends[0] else _BESIDE)
                    nodes.insert(nodes.index(other), beside)
        self._curve.add_dips(nodes, self.real_part)
        for one, middle, other in zip(nodes[:], nodes[1:], nodes[2:], strict=False):
            kinds = [
                self._kind(each) if self.is_open(each) else None for each in (one, middle, other)
            ]
            if kinds[1] is LocalStability.NEUTRAL and {*kinds[::2]} == {STABLE, UNSTABLE}:
                nodes.remove(middle)
        for one, other in pairwise(nodes[:]):
            if self.is_open(one, other) and {self._kind(one), self._kind(other)} == {
                STABLE,
                UNSTABLE,
            }:
                stable, unstable = (one, other) if self._kind(one) is STABLE else (other, one)
                node, root = self._crossing(stable, unstable)
                if node not in (one, other):
                    nodes.insert(nodes.index(other), node)
                node.known["judged"] = None
                if root and root.imag:
                    branch.events.append(
                        Event("hopf", node, unstable.place > stable.place, None, root)
                    )

    def _kind(self, node: Node) -> LocalStability | None:
        found = self.judged(node)
        return found and found.stability

    def _crossing(self, stable: Node, unstable: Node) -> tuple[Node, complex | None]:
        """Where stability is lost. At a kink in a rate, a root can jump across the axis there."""
        root = None
        for _ in range(_HALVINGS):
            found = self.judged(unstable)
            root = found and found.root
            if root and root.imag and (located := self._on_axis(stable, unstable, root)):
                return located
            try:
                middle = self._curve.between(stable, unstable, 0.5)
            except LostError:
                break
            if self._kind(middle) not in (STABLE, UNSTABLE):
                return middle, root
            stable, unstable = (
                (middle, unstable) if self._kind(middle) is STABLE else (stable, middle)
            )
        return unstable, root

    def _on_axis(self, stable: Node, unstable: Node, root: complex) -> tuple[Node, complex] | None:
        """Where this root crosses the axis, unless it is lost or another has crossed before."""
        equations, roots = self._curve.equations, {unstable: root}

        def real_part(node: Node) -> float:
            if node not in roots:
                precision = DRAWN if node is stable else LOCATED
                near = resident_spectrum(equations, node.solution.point, precision).follow(root)
                is_same = near and abs(near - root) < SAME_ROOT * abs(root)
                roots[node] = near if near and is_same else complex(math.nan)
            return roots[node].real

        with suppress(AccuracyError):
            if real_part(stable) < 0:
                node = self._curve.zero(stable, unstable, real_part, LOCATED, 1e-8)[1]
                if abs(real_part(node)) < 1e-4 * (root.real - real_part(stable)):
                    spectrum = resident_spectrum(equations, node.solution.point, DRAWN)
                    if spectrum.count_beside(roots[node]) <= 0:
                        return node, roots[node]
        return None


def pieces_of(network: Network, branch: Branch) -> Iterator[Piece]:
    """The arcs of a branch. This adds its Hopf points to its events."""
    judge = _Judge(branch)
    judge.find_hopf_points()
    chords = list(pairwise(branch.nodes))
    first, last = (event and event.node for event in network.joins(branch))
    for (stability, rises), run in groupby(
        chords, lambda ends: (judge.between(*ends), ends[1].place > ends[0].place)
    ):
        own = list(run)
        nodes = [own[0][0], *(other for _, other in own)]
        nodes = [first, *nodes] if first and own[0] is chords[0] else nodes
        nodes = [*nodes, last] if last and own[-1] is chords[-1] else nodes
        yield Piece(branch, stability, nodes if rises else nodes[::-1])
