"""Curves of solutions: how they are followed, and end at an extinction.

Arclength is measured in the places and in the logs of the unknowns. Totals that no individual feels
follow from the rest, so they are only predicted, and hardly count. A species that dies out has a
log that falls for ever while all else converges, and the curve ends when little is left to change.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from scipy.optimize import brentq

from pspm.numerics.core.arrays import Floats
from pspm.numerics.methods.continuation import (
    BranchPoint,
    Continuation,
    ContinuationOptions,
    Corrected,
    Problem,
    unit,
)
from .balance import DENSITY, SIGNED, TOTAL
from .newton import LEAST_SIGNED
from .equations import Equations, Precision, Solution

#: The arclength of a change by a factor e, in an unknown that counts and in one that does not.
E_FOLD, _CARRIED = 0.1, 1e-6
#: A species whose presence changes nothing by more than this share is as good as absent.
SLIGHT = 1e-4
#: The log of a variable or a total turns linear below a share of its first value, to reach 0.
_LINEAR_BELOW, _TOTALS_LINEAR_BELOW, _ALWAYS_LOG = 1e-6, 1e-2, 1e-90
#: The most by which a prediction changes a total, as a factor.
_LONGEST_PREDICTION = 20.0
#: A test function may have zeros between nodes if a parabola through three falls below this share.
_DIP, _MOST_DIPS = 0.6, 40
#: A least value counts only if a neighbour is larger by this factor.
_SHALLOW = 1.05
#: A curve that goes so far while the places stand still runs to 0 or to infinity.
_ENDLESS, _MOST_NODES = 25 * E_FOLD, 3000
#: A curve stays within this share of a chord's length from it. Points this near are the same.
_BULGE, _SAME = 0.2, 5e-4


@dataclass(frozen=True, eq=False)
class Node(BranchPoint):
    """A solution on a curve, with whatever has been computed there."""

    solution: Solution
    known: dict[object, Any] = field(default_factory=dict)


Test = Callable[[Node], float]


def stepping(longest: float, place: float) -> ContinuationOptions:
    """Step control with this longest arclength and change of place."""
    return ContinuationOptions(
        min_step=1e-5,
        small_step=0.2 * longest,
        corner_step=2e-3,
        max_step=longest,
        max_place_step=place,
        iterations=(4, 7),
        increase=1.7,
        gentle_turn=0.25,
        sharp_turn=0.5,
        max_overshoot=2,
        step_shares=(1.0,),
        long_steps=(1e-3, 1e-2),
    )


class LostError(Exception):
    """No solution was found between two nodes."""


class Curve(Problem[Node]):
    """The solutions through `start`, as the places move or else as the species `dropped` does.

    Attributes:
        lost: The species whose extinction ended the last `trace`, if any.
        is_broken: Whether it ended because no step succeeded.
        is_closed: Whether it came back to its first node.
    """

    def __init__(
        self,
        equations: Equations,
        start: Solution,
        precision: Precision,
        dropped: int | None = None,
    ) -> None:
        self.equations, self.members, self.precision = equations, start.members, precision
        size, kinds, x = equations.size, equations.kinds, abs(start.point[: equations.size])
        self._scales = np.where(kinds == DENSITY, 0.0, _LINEAR_BELOW * x) + _ALWAYS_LOG
        self._scales[kinds == SIGNED] = np.maximum(x[kinds == SIGNED], LEAST_SIGNED)
        self._scales[equations.felt_totals] = (
            _TOTALS_LINEAR_BELOW * x[equations.felt_totals] + _ALWAYS_LOG
        )
        self._is_carried = ((kinds == TOTAL) & ~equations.felt_totals) | (
            (x == 0) & (kinds != SIGNED)
        )
        self._stays_positive = (kinds != SIGNED) & ~equations.felt_totals
        self.weights = np.ones(len(start.point))
        self.weights[:size] = np.where(self._is_carried, _CARRIED, E_FOLD)
        self._problem = equations.problem(
            self.members, dropped=dropped, moving=dropped is None, scales=self._scales
        )
        # `Continuation` watches the range of the last coordinate, so without one place it is idle.
        self._idle = [] if dropped is None and len(equations.spans) == 1 else [0.5]
        self._latest, self._dropped = self.node(start), dropped
        self.lost: int | None = None
        self.is_broken = self.is_closed = False

    def coords(self, point: Floats) -> Floats:
        size = self.equations.size
        logs = self.weights[:size] * np.arcsinh(point[:size] / self._scales)
        return np.concatenate((logs, point[size:], self._idle))

    def node(self, solution: Solution, tangent: Floats | None = None) -> Node:
        coords = self.coords(solution.point)
        return Node(coords, coords * 0 if tangent is None else tangent, solution)

    def tangents(self, solution: Solution, count: int = 1) -> Floats:
        """A basis [count, coordinate] of the directions in which the equations stay solved."""
        size, rows, columns = self.equations.size, self._problem.rows, self._problem.columns
        matrix = solution.jacobian[rows, :-1][:, columns]
        matrix /= np.maximum(np.linalg.norm(matrix, axis=1), 1e-300)[:, None]
        steps = np.zeros((count, len(columns) + len(self._idle)))
        null = np.linalg.svd(matrix)[2] if len(matrix) else np.eye(matrix.shape[1])
        steps[:, np.flatnonzero(columns)] = null[-count:]
        slopes = solution.units[:size] / np.hypot(solution.point[:size], self._scales)
        steps[:, :size] *= self.weights[:size] * slopes
        return np.asarray(np.linalg.qr(steps.T)[0].T)

    def determinant(self, solution: Solution) -> float:
        """With the sign of `Equations.determinant`, and smooth along the curve.

        Rows are scaled with the places' columns, or a row of one entry would only be ±1. A signed
        variable keeps its unit as it passes 0.
        """
        equations, size = self.equations, self.equations.size
        active, is_signed = equations.active(self.members), equations.kinds == SIGNED
        steady = np.hypot(solution.point[:size], self._scales) / solution.units[:size]
        rows = solution.jacobian[active, :-1]
        rows[:, :size] *= np.where(is_signed, steady, 1.0)
        rows /= np.maximum(np.linalg.norm(rows, axis=1), 1e-300)[:, None]
        return float(np.linalg.det(-rows[:, :size][:, active]))

    def solve(
        self, near: Node, guess: Floats, normals: Floats, precision: Precision | None = None
    ) -> Solution | None:
        """The solution in the planes through a guess."""
        size, length = self.equations.size, len(self.weights)
        point, before = guess[:length].copy(), near.solution.point[:size]
        with np.errstate(over="ignore"):
            x = self._scales * np.sinh(guess[:size] / self.weights[:size])
        is_wild = self._is_carried & ~(abs(x) < _LONGEST_PREDICTION * abs(before))
        is_wild |= self._stays_positive & (x * _LONGEST_PREDICTION < before)
        point[:size] = np.where(is_wild, before, x)
        planes = np.empty((len(normals), length + 1))
        planes[:, :-1] = normals[:, :length] * self.weights
        planes[:, :size][:, self._is_carried] = 0.0
        planes[:, -1] = planes[:, :-1] @ (guess[:length] / self.weights)
        precision = precision or self.precision
        return self.equations.solve(point, self.members, precision, 9, self._problem, planes)

    def linearised(self, solution: Solution) -> Solution | None:
        """The same solution, with its derivatives by all that moves along the curve."""
        point, problem = solution.point, self._problem
        idle = np.zeros((problem.columns.sum() - problem.rows.sum(), len(point) + 1))
        found = self.equations.attempt(point, self.members, self.precision, 1, problem, idle)
        return found._replace(point=point) if np.isfinite(found.jacobian).all() else None

    def onto(
        self, near: Node, guess: Floats, normal: Floats, precision: Precision | None = None
    ) -> Node:
        """The point of the curve in the plane through a guess."""
        found = self.solve(near, guess, normal[None], precision)
        if found is None:
            raise LostError
        node = self.node(found)
        node.known["precision"] = precision
        return node

    def correct(self, origin: Node, guess: Floats, normal: Floats) -> Corrected:
        try:
            node = self._latest = self.onto(origin, guess, normal)
        except LostError:
            return None
        return node.coords, node.known.get("iterations", node.solution.iterations)

    def branch_point(self, origin: Node, coords: Floats, tangent: Floats, step: float) -> Node:
        return Node(coords, tangent, self._latest.solution, self._latest.known, step=step)

    def trace(self, first: Node, options: ContinuationOptions) -> Iterator[Node]:
        """The nodes after one that has a tangent, until the range or the curve ends."""
        self.lost, self.is_broken, self.is_closed = None, False, False
        steps, before, moved = Continuation(self, first, options), first, first
        places, path = slice(self.equations.size, len(self.weights)), [first.coords]
        for count, node in enumerate(islice(steps, _MOST_NODES)):
            away = node.coords - first.coords
            is_back = count > 3 and away @ away < 2 * node.step**2
            if is_back and self.passes([before, node], first.solution.point):
                self.is_closed = True
                yield Node(first.coords, node.tangent, first.solution, first.known.copy())
                return
            yield node
            path.append(node.coords)
            self.lost, before = self._dying(path), node
            if abs(node.coords - moved.coords)[places].max(initial=0.0) > SLIGHT:
                moved = node
            if self.lost is not None or (
                self.equations.spans and abs(node.coords - moved.coords).max() > _ENDLESS
            ):
                return
        self.is_broken = not steps.leaves_range and min(before.place, 1 - before.place) > SLIGHT

    def passes(self, nodes: Sequence[Node], point: Floats) -> Node | None:
        """The node at a point, if the curve through these nodes passes it."""
        coords = np.array([node.coords for node in nodes])
        chords, offsets = coords[1:] - coords[:-1], self.coords(point) - coords[:-1]
        squares = np.einsum("ij,ij->i", chords, chords) + 1e-300
        shares = np.einsum("ij,ij->i", chords, offsets) / squares
        misses = offsets - shares.clip(0, 1)[:, None] * chords
        gaps = np.einsum("ij,ij->i", misses, misses)
        near = np.flatnonzero(gaps < _BULGE**2 * squares + 1e-8)
        for k in near[gaps[near].argsort()][:3].tolist():
            with suppress(LostError):
                found = self.between(nodes[k], nodes[k + 1], float(shares[k]))
                if self.equations.distance(found.solution.point, point) < _SAME:
                    return found
        return None

    def _dying(self, path: Sequence[Floats]) -> int | None:
        """A species whose last fall by a factor e leaves less than SLIGHT to change."""
        equations = self.equations
        for k in self.members - {self._dropped}:
            own, back = equations.own[k][0], len(path) - 1
            while back and path[back][own] < min(path[back - 1][own], path[-1][own] + E_FOLD):
                back -= 1
            if (fall := (path[back][own] - path[-1][own]) / E_FOLD) >= 1:
                others = np.ptp(path[back:], axis=0)[: len(self.weights)] / self.weights
                others[: equations.size] *= equations.active(self.members - {k}) & ~self._is_carried
                if others.max() < SLIGHT * math.expm1(fall):
                    return k
        return None

    def between(
        self, one: Node, other: Node, share: float, precision: Precision | None = None
    ) -> Node:
        """The node at a share of the chord between two."""
        chord = other.coords - one.coords
        near = one if share < 0.5 else other
        if not chord.any():
            raise LostError
        return self.onto(near, one.coords + share * chord, unit(chord), precision)

    def zero(
        self, one: Node, other: Node, test: Test, precision: Precision, within: float
    ) -> tuple[float, Node]:
        """The zero of a test function with opposite signs at two nodes: its share, and its node."""
        nodes = {0.0: one, 1.0: other}

        def value(share: float) -> float:
            if share not in nodes:
                nodes[share] = self.between(one, other, share, precision)
            if math.isnan(found := test(nodes[share])):
                raise LostError
            return found

        try:
            share = float(brentq(value, 0.0, 1.0, xtol=within, disp=False))
        except LostError:  # where two branches cross, no plane picks out one
            share = min(nodes, key=lambda each: np.nan_to_num(abs(test(nodes[each])), nan=np.inf))
        return share, nodes[share]

    def add_dips(self, nodes: list[Node], test: Test, longest: float = math.inf) -> None:
        """Insert nodes wherever a test function could have two zeros between those there are.

        Around any least value, chords are also cut down to `longest`.
        """
        at, added = 1, 0
        while at < len(nodes) - 1 and added < _MOST_DIPS:
            three = nodes[at - 1 : at + 2]
            offset = _dip([test(each) for each in three], three, longest)
            if offset:
                beside = at + (1 if offset > 0 else -1)
                try:
                    nodes.insert(
                        max(at, beside), self.between(nodes[at], nodes[beside], abs(offset))
                    )
                except LostError:
                    offset = 0.0
            at, added = (max(at - 1, 1), added + 1) if offset else (at + 1, added)


def _dip(values: list[float], nodes: list[Node], longest: float) -> float:
    """Where a parabola dips towards 0, as a share of the chord back (< 0) or on; else 0."""
    if not values[1]:
        return 0.0
    back, on = values[0] / values[1], values[2] / values[1]
    if not (1 < back < math.inf and 1 <= on < math.inf):
        return 0.0
    behind, ahead = (float(np.linalg.norm(n.coords - nodes[1].coords)) for n in nodes[::2])
    if min(behind, ahead) < 1e-8:
        return 0.0
    if max(behind, ahead) > longest and max(back, on) > _SHALLOW:
        return 0.5 if ahead > behind else -0.5
    curvature = ((back - 1) / behind + (on - 1) / ahead) / (behind + ahead)
    vertex = ahead / 2 - (on - 1) / ahead / (2 * curvature)
    # A dip that is sharper than a parabola shows as a value far below its neighbours'.
    if 1 - curvature * vertex**2 > _DIP and min(back, on) < 1 / (1 - _DIP):
        return 0.0
    share = vertex / (ahead if vertex > 0 else behind)
    return math.copysign(min(max(abs(share), 0.02), 0.9), share)
