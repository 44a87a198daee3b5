from itertools import pairwise

import numpy as np
import pytest

from pspm.numerics.dynamics import series
from pspm.numerics.dynamics.series import COLUMNS, OUTPUTS, Recorder, Series, between_means


@pytest.mark.parametrize("steps", [1, 50, 51, 100, 1234])
def test_a_long_record_is_thinned_and_keeps_its_end_whole(steps, monkeypatch):
    monkeypatch.setattr(series, "MAX_SAMPLES", 50)
    monkeypatch.setattr(series, "TAIL_SAMPLES", 70)
    recorder = Recorder(steps / 2, 0.5, steps)
    times = np.tile(np.arange(steps + 1) / 2, (len(COLUMNS), 1))
    for part in np.array_split(times, 13, axis=1):
        recorder.add(part)
    whole, tail = recorder.whole(), recorder.tail()
    assert np.array_equal(whole["resource"], whole.t)
    assert (whole.t[0], whole.t[-1]) == (0, steps / 2)
    assert len(whole.t) <= 51
    assert np.array_equal(tail["adults"], times[0, -71:])


def test_means_become_instants_exactly_for_a_parabola():
    edges = np.arange(9.0)
    means = np.diff(100 * edges - (edges - 4) ** 3 / 3)
    assert between_means(means[None])[0] == pytest.approx(100 - (edges[2:-2] - 4) ** 2)


def test_a_jump_does_not_overshoot():
    assert list(between_means(np.array([[0.0, 0, 0, 1, 1, 1]]))[0]) == [0, 0.5, 1]


def test_ranges_cover_every_output_from_each_bound_up_to_the_next():
    values = np.random.default_rng(0).uniform(size=(len(COLUMNS), 60))
    later, bounds = Series(np.arange(60.0), values).since(10), [2, 3, 20, 50]
    found = later.ranges(bounds)
    for row, name in enumerate(OUTPUTS):
        parts = [later[name][start:end] for start, end in pairwise(bounds)]
        for column, reduce in zip(found, (np.min, np.max, np.mean), strict=True):
            assert column[row] == pytest.approx([reduce(part) for part in parts], rel=1e-14)
    with pytest.raises(IndexError):
        later.ranges([0, 51])
