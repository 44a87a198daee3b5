"""Pseudo-arclength continuation of a curve F(u) = 0, where u has one more entry than F.

The last entry of u is the parameter, scaled to run from 0 to 1: its place in the range. From a
branch point u with unit tangent t and curvature κ, a step of arclength s predicts u + s d, where d
is t + κ (s + s₋) / 2, normalised, and s₋ is the previous step. The problem's corrector then solves
F = 0 in the plane through the prediction normal to d, a system that stays regular at folds.
Tangents are secants and κ is their divided difference, so no derivative of F is needed here.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Protocol, TypeVar

import numpy as np

from pspm.numerics.core.arrays import Floats

PLACE = -1  # the index of the parameter in u
Corrected = tuple[Floats, int] | None  # a solution u and the iterations taken, or None on failure


@dataclass(frozen=True)
class ContinuationOptions:
    """Step control. Steps are arclengths in u, and turns are radians between tangents."""

    min_step: float = 1e-4  # failed steps are cut no shorter than this
    small_step: float = 5e-3  # the shortest first step
    corner_step: float = 0.025  # steps up to this may turn by any angle, since kinks make corners
    max_step: float = 0.1  # a longer step could skip a pair of folds
    max_place_step: float = 0.03  # of the parameter alone, so that a branch is drawn smoothly
    radius_shares: tuple[float, float] = 0.2, 0.6  # of `radius`: the first and the longest step
    iterations: tuple[int, int] = 16, 25  # steps grow up to the first, and shrink above the second
    increase: float = 1.4  # the factor by which they do so
    cut: float = 0.4  # the factor on a step that failed
    gentle_turn: float = 0.35  # steps grow only while turns are smaller
    sharp_turn: float = 0.6  # a larger turn may be a jump to another branch, and is rejected
    max_overshoot: float = 4  # so is a solution more than this many steps away
    step_shares: tuple[float, ...] = 1.0, 0.87, 0.74  # tried in turn until a point is `trusted`
    recover_after: tuple[int, ...] = ()  # failures after which to `recover`, and not cut the step
    long_steps: tuple[float, ...] = 3e-3, 1e-2, 2e-2  # tried last, to clear a rough segment
    rounding: float = 1e-10  # a place this near an end of the range is that end


@dataclass(frozen=True, eq=False)
class BranchPoint:
    """A solution u, with the unit direction and the arclength of the step that led to it."""

    coords: Floats
    tangent: Floats
    step: float = field(default=0.0, kw_only=True)
    radius: float = field(default=math.inf, kw_only=True)  # a step this long could change branch

    @property
    def place(self) -> float:
        return float(self.coords[PLACE])

    @property
    def trusted(self) -> bool:
        """False if what was computed here is doubtful, so that a point nearby would be better."""
        return True


Point = TypeVar("Point", bound=BranchPoint)


class Problem(Protocol[Point]):
    """The equations. A subclass needs `correct` and `branch_point`; the rest have defaults."""

    def correct(self, origin: Point, guess: Floats, normal: Floats) -> Corrected:
        """Solve F(u) = 0 and normal · (u − guess) = 0."""

    def branch_point(
        self, origin: Point, coords: Floats, tangent: Floats, step: float
    ) -> Point | None:
        """The branch point for a solution one step from `origin`, or None to reject it."""

    def project(self, origin: Point, direction: Floats) -> Floats:
        """A direction without its part along any symmetry of the solutions."""
        return direction

    def recover(self, origin: Point) -> Point:
        """The same solution, in a form from which a failed step is worth repeating."""
        return origin

    def gives_up(self, origin: Point, failures: int) -> bool:
        """Whether further tries are not worth their cost."""
        return False

    def accept(self, origin: Point, found: Point, step: float, iterations: int) -> Point:
        """The point to yield after a successful step: `found`, or it in other coordinates."""
        return found


class Continuation(Iterator[Point]):
    """The branch points after `first`, until the branch `leaves_range` or every step fails."""

    def __init__(self, problem: Problem[Point], first: Point, options: ContinuationOptions) -> None:
        self._problem, self._origin, self._options = problem, first, options
        self._curvature: Floats | None = None
        step = min(options.radius_shares[0] * first.radius, options.corner_step)
        self._step = min(max(options.small_step, step), first.radius)

    @property
    def leaves_range(self) -> bool:
        return not 0 < self._origin.place + self._origin.tangent[PLACE] * self._options.min_step < 1

    def __next__(self) -> Point:
        for step in () if self.leaves_range else self._trial_steps():
            origin, found = self._origin, None
            for share in self._options.step_shares:
                if (attempt := self._attempt(share * step)) is None:
                    break
                found, iterations = attempt
                if found.trusted or not origin.trusted:
                    break
            if found is not None:
                self._adapt(found, step, iterations)
                self._origin = self._problem.accept(origin, found, step, iterations)
                if self._origin.coords is not found.coords:
                    self._curvature = None
                return self._origin
        raise StopIteration

    def _trial_steps(self) -> Iterator[float]:
        """The steps to try from the origin, each if the one before has failed."""
        options, slope = self._options, max(abs(self._origin.tangent[PLACE]), 1e-9)
        step = min(self._step, options.max_place_step / slope)
        for failures in count(1):
            yield step
            if self._problem.gives_up(self._origin, failures):
                return
            if failures in options.recover_after:
                self._origin, self._curvature = self._problem.recover(self._origin), None
            elif (step := options.cut * step) < options.min_step:
                break
        self._curvature = None
        yield from (step for step in options.long_steps if step < self._origin.radius)

    def _predict(self, step: float) -> tuple[Floats, Floats, Floats]:
        """The direction of a step, the prediction, and the normal of the corrector's plane."""
        origin, project = self._origin, self._problem.project
        direction = unit(project(origin, origin.tangent))
        if self._curvature is not None:
            bent = direction + 0.5 * (step + origin.step) * self._curvature
            direction = unit(project(origin, bent))
        guess = origin.coords + step * direction
        if 0 <= guess[PLACE] <= 1:
            return direction, guess, direction
        end = float(guess[PLACE] > 1)  # land on the end of the range, with the parameter held there
        guess = origin.coords + (end - origin.place) / direction[PLACE] * direction
        guess[PLACE] = end
        return direction, guess, along_parameter(len(guess))

    def _attempt(self, step: float) -> tuple[Point, int] | None:
        """Predict, correct and test one step. Give the point and the corrector's iterations."""
        origin, options = self._origin, self._options
        direction, guess, normal = self._predict(step)
        if (corrected := self._problem.correct(origin, guess, normal)) is None:
            return None
        coords, iterations = corrected
        length = float(np.linalg.norm(coords - origin.coords))
        in_range = -options.min_step < coords[PLACE] < 1 + options.min_step
        if not (in_range and 0 < length < options.max_overshoot * step):
            return None
        if not options.rounding < coords[PLACE] < 1 - options.rounding:
            coords[PLACE] = float(coords[PLACE] > 0.5)
        tangent = (coords - origin.coords) / length
        if angle(tangent, direction) > options.sharp_turn and step > options.corner_step:
            return None
        found = self._problem.branch_point(origin, coords, tangent, length)
        return None if found is None else (found, iterations)

    def _adapt(self, found: Point, step: float, iterations: int) -> None:
        """Estimate the curvature, and choose the next step."""
        origin, options = self._origin, self._options
        turn, (easy, hard) = angle(found.tangent, origin.tangent), options.iterations
        self._curvature = None
        if origin.step and turn < options.sharp_turn and step > options.corner_step:
            self._curvature = (found.tangent - origin.tangent) / (0.5 * (found.step + origin.step))
        if iterations <= easy and (turn < options.gentle_turn or step < options.corner_step):
            step *= options.increase
        elif iterations > hard:
            step /= options.increase
        longest = min(options.max_step, options.radius_shares[1] * found.radius)
        self._step = max(min(step, longest), options.min_step)


def unit(vector: Floats) -> Floats:
    return vector / float(np.linalg.norm(vector))


def angle(one: Floats, other: Floats) -> float:
    return math.acos(max(min(float(one @ other), 1.0), -1.0))


def along_parameter(length: int) -> Floats:
    """The unit vector that changes the parameter alone."""
    return np.append(np.zeros(length - 1), 1.0)
