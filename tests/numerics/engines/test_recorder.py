import numpy as np
import pytest

from pspm.models.outputs import CONSUMER_OUTPUTS
from pspm.numerics.engines import recorder as module
from pspm.numerics.engines.recorder import RECORD_ROWS, Recorder


@pytest.mark.parametrize("steps", [1, 50, 51, 100, 1234])
def test_a_long_record_is_thinned_and_keeps_its_end_whole(steps, monkeypatch):
    monkeypatch.setattr(module, "MAX_SAMPLES", 50)
    monkeypatch.setattr(module, "TAIL_SAMPLES", 70)
    recorder = Recorder(CONSUMER_OUTPUTS, steps / 2, 0.5, steps)
    times = np.tile(np.arange(steps + 1) / 2, (RECORD_ROWS, 1))
    for part in np.array_split(times, 13, axis=1):
        recorder.add(part)
    whole, tail = recorder.whole(), recorder.tail()
    assert np.array_equal(whole["resource"], whole.t)
    assert (whole.t[0], whole.t[-1]) == (0, steps / 2)
    assert len(whole.t) <= 51
    assert np.array_equal(tail["adults"], times[0, -71:])
    assert np.array_equal(whole["total"], 2 * whole.t)
