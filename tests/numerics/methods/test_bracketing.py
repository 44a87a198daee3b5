import math

import numpy as np
import pytest

from pspm.numerics.methods.bracketing import narrowed


def located(*measures):
    """Where the search puts the zero of each measure on [0, 1], and how many looks it took."""
    looks = []

    def measure(rows, places):
        looks.extend(places)
        return np.array([measures[row](place) for row, place in zip(rows, places, strict=True)])

    ends = (np.array([each(end) for each in measures]) for end in (0, 1))
    return *narrowed(measure, *ends)["zero"], len(looks)


@pytest.mark.parametrize("zero", [0.001, 0.3, 0.49, 0.5, 0.97])
@pytest.mark.parametrize(
    "shape",
    [
        lambda x: math.expm1(3 * x),
        lambda x: math.tanh(12 * x),
        lambda x: math.copysign(1, x),
        lambda x: max(-0.01, x),
    ],
)
def test_a_zero_is_found_whatever_the_shape(shape, zero):
    assert located(lambda x: shape(x - zero))[0] == pytest.approx(zero, abs=2e-3)


def test_a_nearly_straight_measure_takes_one_look():
    place, looks = located(lambda x: (x - 0.4) * (1 + 0.01 * x))
    assert (place, looks) == (pytest.approx(0.4, abs=1e-6), 1)


def test_a_measure_that_ceases_to_exist_has_no_zero():
    assert math.isnan(located(lambda x: x - 0.5 if x in (0, 1) else math.nan)[0])


def test_measures_that_end_at_different_times_do_not_disturb_one_another():
    measures = [
        lambda x: x + 1,
        lambda x: math.copysign(1, x - 0.7),
        lambda x: x,
        lambda x: 0.25 - x,
        lambda x: x - 1,
        lambda x: math.tanh(12 * (x - 0.1)),
    ]
    *zeros, looks = located(*measures)
    assert zeros == pytest.approx([math.nan, 0.7, 0, 0.25, 1, 0.1], abs=2e-4, nan_ok=True)
    assert looks == sum(located(each)[1] for each in measures)
