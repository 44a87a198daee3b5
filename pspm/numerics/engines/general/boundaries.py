"""Curves of invasions, folds and Hopf points in two parameters.

The equilibria of a community form a surface, on which such a curve is the zero of a test function.
Each point is corrected onto the surface by Newton's method, and along it by the secant method.
"""

import math
from contextlib import suppress

import numpy as np

from pspm.models import AccuracyError
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.communities import Boundary
from pspm.numerics.methods.continuation import unit
from .arcs import SAME_ROOT
from .branches import Event
from .curves import E_FOLD, Curve, LostError, Node, stepping
from .equations import DRAWN, LOCATED, Equations, Solution
from .spectrum import resident_spectrum

_STEPS = stepping(0.7 * E_FOLD, 1.0)
#: Arclengths: the step for a test function's slope, and the tolerance of its zero.
_DIFFERENCE, _ON_THE_CURVE = 1e-4, 2e-6
_SECANT_STEPS, _HALVINGS = 7, 7


class BoundaryCurve(Curve):
    """The curve through an event, for equations with two spans.

    A Hopf curve is followed only as far as the equilibrium is otherwise stable.

    Attributes:
        corners: Where it ends because other roots cross the axis.
    """

    def __init__(self, equations: Equations, start: Solution, event: Event) -> None:
        super().__init__(equations, start, LOCATED if event.kind == "fold" else DRAWN)
        self.event = event
        self.nodes: list[Node] = []
        self.corners: list[Node] = []
        self._places = slice(equations.size, equations.size + 2)

    def _tested(self, near: Node, guess: Floats, normals: Floats) -> tuple[float, Node]:
        """The test function at the solution in these planes."""
        found = self.solve(near, guess, normals)
        if found is None:
            raise LostError
        node, equations, value = self.node(found), self.equations, math.nan
        if self.event.invader is not None:
            value = equations.growth(found.point, [self.event.invader], DRAWN)[0]
        elif self.event.kind == "fold":
            value = self.determinant(found)
        else:
            with suppress(AccuracyError):
                spectrum, before = (
                    resident_spectrum(equations, found.point, DRAWN),
                    near.known["root"],
                )
                root = spectrum.follow(before)
                if root and root.imag and abs(root - before) < SAME_ROOT * abs(before):
                    value, node.known["root"], self._spectrum = root.real, root, spectrum
        if math.isnan(value):
            raise LostError
        return value, node

    def onto(self, near: Node, guess: Floats, normal: Floats, precision: object = None) -> Node:
        """The point of the curve in a plane, or on the edge of the map if it lies beyond."""
        for _ in range(2):
            if (share := self._share_inside(near.coords, guess)) is not None:
                part, edge = share
                guess, normal = near.coords + part * (guess - near.coords), np.eye(len(guess))[edge]
            found = self._on_curve(near, guess, normal)
            places = found.coords[self._places]
            if abs(places - 0.5).max() < 0.5 + 1e-9:
                places[:] = np.where(abs(places - 0.5) > 0.5 - 1e-9, places.round(), places)
                return found
            guess = found.coords
        raise LostError

    def _share_inside(self, inside: Floats, beyond: Floats) -> tuple[float, int] | None:
        """The share of a step at which it leaves the map, and the coordinate that does."""
        edges = [k for k in range(len(inside))[self._places] if not 0 <= beyond[k] <= 1]
        shares = [((float(beyond[k] > 1) - inside[k]) / (beyond[k] - inside[k]), k) for k in edges]
        return min(shares, default=None)

    def _on_curve(self, near: Node, guess: Floats, normal: Floats) -> Node:
        if "surface" not in near.known:
            near.known["surface"] = self.tangents(near.solution, 2)
        surface = near.known["surface"]
        along = surface @ normal
        across = unit(along[1] * surface[0] - along[0] * surface[1])
        normals, slope = np.array([normal, across]), float(near.known["gradient"] @ across)
        shift = across - (across @ normal) * normal
        offset, (value, node) = 0.0, self._tested(near, guess, normals)
        for iteration in range(_SECANT_STEPS):
            step = -value / slope if slope else math.inf
            if abs(step) < _ON_THE_CURVE:
                node.known.update(gradient=slope * across, iterations=iteration + 1)
                return node
            if not abs(offset + step) < _STEPS.max_step:
                break
            offset, before = offset + step, value
            value, node = self._tested(node, guess + offset * shift, normals)
            slope = (value - before) / step
        raise LostError

    def _first(self, start: Solution) -> tuple[Node, Floats]:
        """The nearest point of the curve, and its tangent."""
        if (found := self.linearised(start)) is None:
            raise LostError
        node, surface = self.node(found), self.tangents(found, 2)
        node.known["root"] = self.event.root
        values = [
            self._tested(node, node.coords + _DIFFERENCE * step, surface)[0]
            for step in (0 * surface[0], *surface)
        ]
        slopes = (np.array(values[1:]) - values[0]) / _DIFFERENCE
        if not slopes.any():
            raise LostError
        node.known["gradient"] = slopes @ surface
        tangent = unit(slopes[1] * surface[0] - slopes[0] * surface[1])
        return self._on_curve(node, node.coords, tangent), tangent

    def follow(self, start: Solution) -> None:
        """Find the nodes, both ways from a point near the curve."""
        with suppress(LostError):
            first, tangent = self._first(start)
            self.nodes = [first]
            for sign in (1, -1):
                self.nodes.reverse()
                self._extend(Node(first.coords, sign * tangent, first.solution, first.known))
                if self.is_closed:
                    break

    def _extend(self, first: Node) -> None:
        for node in self.trace(first, _STEPS):
            if not self._bounds(node):
                self.nodes.append(self._end(self.nodes[-1], node))
                return
            self.nodes.append(node)
            if abs(node.coords[self._places] - 0.5).max() == 0.5:
                return

    def _bounds(self, node: Node) -> bool:
        """For the node that was tested last, whether a Hopf curve goes on through it."""
        if self.event.kind != "hopf":
            return True
        absent = self.equations.absent(self.members)
        if np.any(self.equations.growth(node.solution.point, absent, DRAWN) > 0):
            return False
        node.known["is_corner"] = self._spectrum.count_beside(node.known["root"]) > 0
        return not node.known["is_corner"]

    def _end(self, inside: Node, beyond: Node) -> Node:
        """A node just beyond the end, so that the curve meets the one that bounds it."""
        with suppress(LostError):
            for _ in range(_HALVINGS):
                middle = self.between(inside, beyond, 0.5)
                inside, beyond = (middle, beyond) if self._bounds(middle) else (inside, middle)
        self.corners += [beyond] if beyond.known.get("is_corner") else []
        return beyond

    def has(self, event: Event, start: Solution) -> bool:
        """Whether another event lies on this curve."""
        own = self.event
        if (own.kind, own.invader, self.members) != (event.kind, event.invader, start.members):
            return False
        found = self.passes(self.nodes, start.point)
        if found and event.root:
            return bool(abs(found.known["root"] - event.root) < 0.01 * abs(event.root))
        return found is not None

    def boundary(self) -> Boundary:
        event, names = self.event, self.equations.names
        assert event.kind != "branch point"
        omega = [node.known["root"].imag if event.root else math.nan for node in self.nodes]
        return Boundary(
            event.kind,
            np.array([node.coords[self._places] for node in self.nodes]),
            names(self.members),
            names(frozenset(() if event.invader is None else [event.invader])),
            np.array(omega),
        )
