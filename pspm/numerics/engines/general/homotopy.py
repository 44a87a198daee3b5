"""The curve on which a species is made ever more abundant, whether or not it could be.

Its own equation is left out, as a change in its death rate or fecundity would allow. Where that
equation holds all the same, there is an equilibrium.
"""

from __future__ import annotations

import math
from itertools import islice

import numpy as np

from .curves import E_FOLD, Curve, LostError, Node, stepping
from .departure import departure
from .equations import ROUGH, Equations, Solution

#: Long steps are tried first. Short ones are needed if those jump over a fold.
_STEPS = (stepping(1.1 * E_FOLD, 1.0), 60), (stepping(0.25 * E_FOLD, 1.0), 250)
_FIRST_EFFECT = 0.05
#: The curve is left once the species has done ever worse while its density changed so much.
_HOPELESS = 8 * E_FOLD
#: A chord is halved if the imbalance changes by more than the first, down to the second.
_RESOLVED, _FINEST, _MOST_NODES = 0.15, 0.25 * E_FOLD, 300
#: A turn of the imbalance by less than this share may be the error of a rough solution.
_TURN = 1e-3


class Homotopy(Curve):
    """For the species `k`, whose `Equations.growth` at the `resident` equilibrium is `rare`.

    Attributes:
        promising: How many of the first nodes lie where an equilibrium might.
    """

    def __init__(self, equations: Equations, start: Solution, k: int, rare: float) -> None:
        super().__init__(equations, start, ROUGH, dropped=k)
        self._k, self._rare = k, rare
        self.nodes: list[Node] = []
        self.promising = 0

    @classmethod
    def of(cls, equations: Equations, resident: Solution, k: int, rare: float) -> Homotopy | None:
        """With its nodes. None if the species has no effect, or the curve no beginning."""
        start = departure(equations, resident, k, _FIRST_EFFECT, ROUGH)
        if start is None:
            return None
        path = cls(equations, start, k, rare)
        tangent = path.tangents(path.linearised(start) or start)[0]
        own = equations.own[k][0]
        first = path.node(start, tangent * np.sign(tangent[own]))
        for options, most in _STEPS:
            path.nodes, worse = [first], 0.0
            for node in islice(path.trace(first, options), most):
                is_worse = path.imbalance(node) <= min(path.imbalance(path.nodes[-1]), 0)
                rise = abs(node.coords[own] - path.nodes[-1].coords[own])
                worse = worse + rise if is_worse else 0.0
                path.nodes.append(node)
                path.promising = len(path.nodes) if worse < _HOPELESS / 2 else path.promising
                if worse > _HOPELESS and path._has_had_effect(resident):
                    break
            if path._resolve():
                break
        path.add_dips(path.nodes, path.imbalance)
        return path

    def imbalance(self, node: Node) -> float:
        """Between −1 and 1. A variable's growth rate is taken relative to that while rare."""
        if "imbalance" not in node.known:
            precision = node.known.get("precision") or ROUGH
            found = self.equations.imbalance(node.solution.point, self._k, precision)
            if not self.equations.is_population(self._k):
                found = math.atan2(found, abs(self._rare) or 1.0) / (math.pi / 2)
            node.known["imbalance"] = found
        return float(node.known["imbalance"])

    def _has_had_effect(self, resident: Solution) -> bool:
        """Beside an invasion threshold, the first densities change next to nothing."""
        last, before = map(self.imbalance, self.nodes[:-3:-1])
        others = self.nodes[-1].solution.point * self.equations.active(resident.members)
        if self.equations.distance(others, resident.point) > 0.3:
            return True
        return (
            last < -0.5
            if self.equations.is_population(self._k)
            else abs(last - before) < 1e-6 * abs(last)
        )

    def _is_turn(self, at: int) -> bool:
        """Whether the imbalance is nearer to 0 at a node than at both of its neighbours."""
        if not 0 < at < len(self.nodes) - 1:
            return False
        before, own, after = map(self.imbalance, self.nodes[at - 1 : at + 2])
        return min(before * own, after * own) > own**2 * (1 + _TURN)

    def _resolve(self) -> bool:
        """Add nodes where the imbalance changes much or turns. False if a chord has no curve."""
        at, nodes, is_whole = 0, self.nodes, True
        while at < len(nodes) - 1 < _MOST_NODES:
            one, other = map(self.imbalance, nodes[at : at + 2])
            is_coarse = abs(one - other) > min(_RESOLVED, 0.5 * max(abs(one), abs(other)))
            is_coarse = is_coarse or self._is_turn(at) or self._is_turn(at + 1)
            if is_coarse and np.linalg.norm(nodes[at].coords - nodes[at + 1].coords) > _FINEST:
                try:
                    nodes.insert(at + 1, self.between(nodes[at], nodes[at + 1], 0.5))
                    continue
                except LostError:
                    is_whole = False
            at += 1
        return is_whole and len(nodes) <= _MOST_NODES
