"""Which neighbours on a made-up stability boundary are searched for a corner."""

import numpy as np
import pytest

from pspm.numerics.analyses.maps.double_hopf import _jumps
from pspm.numerics.methods.contours import Crossing

PLACES = np.array([0, 0.1, 0.13, 0.3, 0.4, 0.45, 0.6, 0.7])
STEEP = 1 + PLACES


def suspected(omegas):
    chain = [Crossing((place, 0.5), omega) for place, omega in zip(PLACES, omegas, strict=True)]
    return [chain.index(first) for first, _ in _jumps(chain)]


def test_a_steep_trend_is_in_doubt_only_at_the_ends_where_it_cannot_be_confirmed():
    assert suspected(STEEP) == [0, 6]


@pytest.mark.parametrize("jump", [0.03, -0.03, 1.0])
def test_a_jump_is_seen_even_when_it_is_smaller_than_the_trend(jump):
    assert 3 in suspected(STEEP + jump * (PLACES > 0.35))
