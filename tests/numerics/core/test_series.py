from itertools import pairwise

import numpy as np
import pytest

from pspm.numerics.core.series import Series


def test_ranges_cover_every_output_from_each_bound_up_to_the_next():
    values = np.random.default_rng(0).uniform(size=(3, 60))
    later, bounds = Series(np.arange(60.0), values, ("a", "b", "c")).since(10), [2, 3, 20, 50]
    found = later.ranges(bounds)
    for row, name in enumerate(later.names):
        parts = [later[name][start:end] for start, end in pairwise(bounds)]
        for column, reduce in zip(found, (np.min, np.max, np.mean), strict=True):
            assert column[row] == pytest.approx([reduce(part) for part in parts], rel=1e-14)
    with pytest.raises(IndexError):
        later.ranges([0, 51])
