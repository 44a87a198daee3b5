"""On f(z) = z + a exp(−z), whose zeros are the branches of Lambert's W(−a)."""

import cmath
import math

import numpy as np
import pytest
from scipy.special import lambertw

from pspm.numerics.core.jit import jit
from pspm.numerics.methods.argument_principle import change_of_argument, newton

STEP, INTERVALS = 2.0, 200


@jit(inner=True)
def f(a, z):
    return z + a * cmath.exp(-z)


@jit(inner=True)
def on_axis(a, place):
    return f(a, 1j * STEP * place)


@jit
def follow(a, budget, seeds):
    return change_of_argument(on_axis, a, 0.0, STEP, INTERVALS, 1.0, 0.0, budget, seeds)


@jit
def zero_from(a, guess, leftmost):
    return newton(f, a, guess, leftmost, 1.0, 1e-3)


@pytest.mark.parametrize("a", [0.2, 1.5, 1.6, 7.8, 7.9, 60.0])
def test_the_count_and_the_zeros_right_of_the_axis(a):
    exact = [z for k in range(30) if (z := lambertw(-a, k)).real > 0]
    seeds = np.empty(100, dtype=complex)
    angle, last, found = follow(a, 10_000, seeds)
    # Far from 0, f turns as z does, which ends at π/2. Each zero takes π off that.
    assert (cmath.phase(last) - angle) / math.pi == pytest.approx(2 * len(exact), abs=1e-12)
    zeros = np.array([zero_from(a, seed, -5.0) for seed in seeds[:found]])
    for zero in exact:
        assert np.nanmin(np.abs(zeros - zero)) < 1e-9


def test_a_zero_on_the_line_or_too_few_samples_give_no_count():
    seeds = np.empty(4, dtype=complex)
    assert math.isnan(follow(math.pi / 2, 10_000, seeds)[0])
    assert math.isnan(follow(1.0, INTERVALS // 2, seeds)[0])


def test_newtons_method_gives_up_beyond_the_leftmost_line():
    zero = lambertw(-1.0, 1)
    assert zero_from(1.0, 7j, zero.real - 1) == pytest.approx(zero)
    assert cmath.isnan(zero_from(1.0, 7j, zero.real + 0.5))
