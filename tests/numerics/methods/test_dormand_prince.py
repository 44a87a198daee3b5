import numpy as np
import pytest

from pspm.numerics.core.jit import jit
from pspm.numerics.methods.dormand_prince import dormand_prince


@jit(inner=True)
def oscillator(omega, y, out):
    out[0], out[1] = omega * y[1], -omega * y[0]
    return out


@jit
def integrate(omega, times, path, tolerance, budget):
    return dormand_prince(oscillator, omega, times, path, tolerance, tolerance, budget)


@pytest.mark.parametrize("tolerance", [1e-5, 1e-8, 1e-11])
def test_the_error_between_steps_follows_the_tolerance(tolerance):
    times, path = np.linspace(0, 5, 1001), np.tile([0.0, 1.0], (1001, 1))
    assert integrate(2.0, times, path, np.full(2, tolerance), 10_000)
    assert tolerance / 100 < np.abs(path[:, 0] - np.sin(2 * times)).max() < 30 * tolerance
    assert not integrate(2000.0, times, path, np.full(2, tolerance), 1000)
