import math

import pytest

from pspm.numerics.methods.step_control import StepControl, richardson_error

CONTROL = StepControl(longest=2.0, shortest=0.1, tolerance=1e-3, max_factor=1.25, accepted=0.8)


@pytest.mark.parametrize("order", [1, 2])
def test_one_correction_brings_a_power_law_to_its_aim(order):
    def error(step):
        return 2e-3 * step**order

    estimate = richardson_error(error(1.7) - error(1.0), 1.7, order)
    assert estimate == pytest.approx(error(1.0))
    assert not CONTROL.accepts(estimate)
    better = error(CONTROL.next_step(1.0, estimate, order))
    assert better == pytest.approx(CONTROL.aim * CONTROL.tolerance)
    assert CONTROL.accepts(better)


@pytest.mark.parametrize(
    ("step", "error", "following"),
    [(1.0, 0.0, 1.25), (1.9, 0.0, 2.0), (1.0, math.inf, 0.1), (1.0, None, 0.5)],
)
def test_steps_stay_within_their_limits(step, error, following):
    assert CONTROL.next_step(step, error, 2) == following


def test_an_unknown_error_is_not_accepted_and_limits_scale_together():
    assert not CONTROL.accepts(None)
    assert CONTROL.starting_at(0.5).shortest == pytest.approx(0.025)
