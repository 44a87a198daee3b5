"""Shooting for the cycle of the Hopf normal form, to which many damped directions are added."""

import numpy as np
import pytest

from pspm.numerics.methods.continuation import along_parameter
from pspm.numerics.methods.newton_picard import NewtonPicardOptions, anderson, linearise

OPTIONS = NewtonPicardOptions()
DECAY = np.append(0.05, np.linspace(1, 5, 200))


def residual(u):
    """Of r' = r (p − r²), θ' = 1 and y' = −DECAY y, whose cycle has r² = p and the period 2π."""
    z, period, p = complex(*u[:2]), np.exp(u[-2]), u[-1]
    z *= np.exp(1j * period) / np.sqrt(1 + (abs(z) ** 2 / p - 1) * -np.expm1(-2 * p * period))
    return np.append([z.real, z.imag], u[2:-2] * np.exp(-DECAY * period)) - u[:-2]


def test_the_cycle_and_its_multipliers_are_found_in_a_small_subspace():
    guess = np.concatenate([[0.21, 0], np.full(len(DECAY), 1e-3), [np.log(6.2), 0.04]])
    wanted, normal = [np.eye(len(guess) - 2)[1], guess[:-2]], along_parameter(len(guess))
    solver = linearise(residual, guess, wanted, 10, OPTIONS).solver(normal)
    u, iterations = anderson(residual, guess, solver, 0.2, OPTIONS)
    assert [np.hypot(*u[:2]), np.exp(u[-2]), u[-1]] == pytest.approx([0.2, 2 * np.pi, 0.04], 1e-3)
    assert iterations < 12
    found = linearise(residual, u, wanted, 10, OPTIONS)
    assert found.resolved
    assert found.trivial_error < 1e-3
    assert len(found.directions) < 15
    assert found.multipliers[:2] == pytest.approx(np.exp([-0.1 * np.pi, -0.16 * np.pi]), rel=1e-2)
