import numpy as np
import pytest

import pspm
from pspm.figures.diagram.orbit import orbit
from pspm.models.outputs import CONSUMER_OUTPUTS
from pspm.numerics.core.series import Series


def axis_for(low, high):
    course = Series(
        np.arange(2.0), np.tile([low, high], (len(CONSUMER_OUTPUTS), 1)), tuple(CONSUMER_OUTPUTS)
    )
    return orbit(pspm.model("daphnia"), course)["layout"]["yaxis"]


@pytest.mark.parametrize(("low", "high"), [(99_500, 108_500), (1.1, 2.9), (1e-9, 7e-4), (3, 3)])
def test_a_low_axis_has_enough_ticks_to_read_and_few_enough_to_fit(low, high):
    axis = axis_for(float(low), float(high))
    first, last = np.array(axis.get("range", (low, high))) / axis["dtick"]
    assert 2 <= np.floor(last) - np.ceil(first) + 1 <= 4


def test_nothing_at_all_is_left_to_plotly():
    assert "dtick" not in axis_for(0.0, 0.0)
