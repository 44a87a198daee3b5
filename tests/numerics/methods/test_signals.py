import numpy as np
import pytest

from pspm.numerics.methods.signals import between_means, local_extremes


def test_means_become_instants_exactly_for_a_parabola():
    edges = np.arange(9.0)
    means = np.diff(100 * edges - (edges - 4) ** 3 / 3)
    assert between_means(means[None])[0] == pytest.approx(100 - (edges[2:-2] - 4) ** 2)


def test_a_jump_does_not_overshoot():
    assert list(between_means(np.array([[0.0, 0, 0, 1, 1, 1]]))[0]) == [0, 0.5, 1]


def test_local_extremes_ignore_wiggles():
    t = np.linspace(0, 4 * np.pi, 4001)
    found = local_extremes((1 + t / (2 * np.pi)) * np.sin(t) + 2e-3 * np.sin(400 * t), 0.01)
    assert found == pytest.approx([1.26, -1.757, 2.255, -2.755], abs=0.01)
