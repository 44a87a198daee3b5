import math

import pytest

from pspm.numerics.maps import crossings
from pspm.numerics.maps.probe import Cell, Site


def located(measure):
    """Where a search puts the zero of a measure on [0, 1], and how many looks it took."""
    search, site, looks = crossings.escape((0.0,), measure(0), (1.0,), measure(1)), None, 0
    try:
        while True:
            _, (place,), _ = search.send(site)
            site, looks = Site(Cell.STABLE, escape=measure(place)), looks + 1
    except StopIteration as end:
        return end.value and end.value.point[0], looks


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
    assert located(lambda x: x - 0.5 if x in (0, 1) else math.nan)[0] is None
