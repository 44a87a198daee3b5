"""Pseudo-arclength continuation of curves that are known in closed form."""

from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
import pytest

from pspm.numerics.methods.continuation import (
    BranchPoint,
    Continuation,
    ContinuationOptions,
    Problem,
    unit,
)

OPTIONS = ContinuationOptions()


class Curve(Problem):
    """f(x, p) = 0, with Newton's method as the corrector."""

    def __init__(self, f):
        self.f, self.misses = f, []

    def correct(self, origin, guess, normal):
        u = guess.copy()
        for iteration in range(1, 20):
            gradient = [(self.f(*(u + h)) - self.f(*(u - h))) / 2e-7 for h in 1e-7 * np.eye(2)]
            change = np.linalg.solve([gradient, normal], [self.f(*u), normal @ (u - guess)])
            u -= change
            if np.linalg.norm(change) < 1e-13:
                self.misses.append(np.linalg.norm(u - guess))
                return u, iteration
        return None

    def branch_point(self, origin, coords, tangent, step):
        return BranchPoint(coords, tangent, step=step)


def start(coords, tangent, **more):
    return BranchPoint(np.array(coords, float), unit(np.array(tangent, float)), **more)


def cubic(x, p):
    """An S from (-1.5, 0) to (1.5, 1), with folds at x = ±1/√3."""
    return x**3 - x - 3.75 * (p - 0.5)


def circle(x, p):
    return x**2 + (p - 0.5) ** 2 - 0.4**2


def diagonal(x, p):
    return x - p


@pytest.mark.parametrize("way", [1, -1])
def test_an_s_curve_is_followed_round_both_folds_to_exactly_the_end_of_the_range(way):
    first = start([-1.5 * way, 0.5 - 0.5 * way], [3.75 * way, 5.75 * way])
    branch = Continuation(Curve(cubic), first, OPTIONS)
    x, p = np.array([point.coords for point in branch]).T
    assert np.abs(cubic(x, p)).max() < 1e-12
    assert (way * np.diff(x) > 0).all()
    folds = np.flatnonzero(np.diff(np.diff(p) > 0)) + 1
    assert p[folds] == pytest.approx(0.5 + way * np.array([2, -2]) / 27**0.5 / 3.75, abs=2e-3)
    assert p[-1] == 0.5 + 0.5 * way
    assert x[-1] == pytest.approx(1.5 * way, abs=1e-12)
    assert branch.leaves_range


def test_a_closed_curve_goes_on_for_as_long_as_it_is_iterated_and_steps_sum_to_its_length():
    points = list(islice(Continuation(Curve(circle), start([0.4, 0.5], [0, 1]), OPTIONS), 150))
    x, p = np.array([point.coords for point in points]).T
    turned = np.unwrap(np.arctan2(p - 0.5, x))[-1]
    assert turned > 4 * np.pi
    assert sum(point.step for point in points) == pytest.approx(0.4 * turned, rel=3e-3)


def test_the_predictor_is_of_second_order():
    def miss(step):
        curve = Curve(circle)
        options = replace(OPTIONS, corner_step=step / 2, max_step=step, max_place_step=1)
        list(islice(Continuation(curve, start([0.4, 0.5], [0, 1]), options), 20))
        return curve.misses[-1]

    assert miss(0.04) / miss(0.02) > 7  # a tangent alone gives 4


def test_steps_grow_up_to_their_limits():
    points = list(Continuation(Curve(diagonal), start([0, 0], [1, 1]), OPTIONS))
    assert np.diff([each.place for each in points]).max() == pytest.approx(OPTIONS.max_place_step)

    class Crowded(Curve):
        def branch_point(self, origin, coords, tangent, step):
            return BranchPoint(coords, tangent, step=step, radius=0.01)

    points = list(Continuation(Crowded(diagonal), start([0, 0], [1, 1], radius=0.01), OPTIONS))
    assert max(each.step for each in points) == pytest.approx(0.006)


def test_a_corner_is_passed_with_short_steps():
    curve = Curve(lambda x, p: x - 0.7 * abs(p - 0.5))
    points = list(Continuation(curve, start([0.35, 0], [-0.7, 1]), OPTIONS))
    assert points[-1].coords == pytest.approx([0.35, 1])
    (across,) = [b for a, b in pairwise(points) if a.place < 0.5 <= b.place]
    assert across.step < 2 * OPTIONS.corner_step


class Gapped(Curve):
    """A line on which the corrector fails between two places."""

    def __init__(self, low, high):
        super().__init__(diagonal)
        self.low, self.high, self.calls = low, high, []

    def correct(self, origin, guess, normal):
        self.calls.append(np.linalg.norm(guess - origin.coords))
        return None if self.low < guess[1] < self.high else super().correct(origin, guess, normal)

    def recover(self, origin):
        self.calls.append("recover")
        return origin


def test_the_iteration_ends_inside_the_range_where_every_step_fails():
    branch = Continuation(Gapped(0.5, 2), start([0, 0], [1, 1]), OPTIONS)
    *_, last = branch
    assert 0.5 - 3 * OPTIONS.min_step < last.place <= 0.5
    assert not branch.leaves_range


def test_a_long_step_clears_a_gap_that_short_ones_cannot():
    options = replace(OPTIONS, max_step=2e-3)
    *_, last = Continuation(Gapped(0.5, 0.505), start([0.49, 0.49], [1, 1]), options)
    assert last.place == 1


def test_a_problem_can_have_a_failed_step_repeated_and_can_give_up():
    class Impatient(Gapped):
        def gives_up(self, origin, failures):
            return failures == 4

    problem = Impatient(0, 2)
    options = replace(OPTIONS, recover_after=(2,))
    assert not list(Continuation(problem, start([0, 0], [1, 1]), options))
    assert problem.calls == pytest.approx([0.025, 0.01, "recover", 0.01, 0.004])
