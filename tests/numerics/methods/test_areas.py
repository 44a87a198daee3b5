import numpy as np

from pspm.numerics.methods.areas import areas


def test_a_circle_parts_its_inside_from_its_outside():
    angles = np.linspace(0, 2 * np.pi, 400)
    circle = 10 + 6.3 * np.column_stack([np.cos(angles), np.sin(angles)])
    labels, beside = areas(np.ones((21, 21), dtype=bool), [circle])
    radii = np.hypot(*(np.indices(labels.shape) - 10))
    assert np.array_equal(labels == labels[10, 10], radii < 6.3)
    assert len(np.unique(labels)) == 2
    assert 0 < abs(radii[beside[0]] - 6.3).max() < 1


def test_a_line_that_ends_inside_parts_nothing():
    labels, _ = areas(np.ones((9, 9), dtype=bool), [np.array([[0, 4.5], [6, 4.5]])])
    assert len(np.unique(labels)) == 1
