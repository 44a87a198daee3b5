"""Multipliers that a grid could have put on the wrong side of the unit circle."""

from dataclasses import replace

import numpy as np
import pytest

import pspm
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.cycles import multiplier_check
from pspm.numerics.analyses.cycles.assembly import cycle_of
from pspm.numerics.analyses.cycles.initial_cycle import near_seed
from pspm.numerics.analyses.cycles.options import DETECTION
from pspm.numerics.analyses.cycles.results import Seed


@pytest.fixture(scope="module")
def point():
    model = pspm.model("daphnia")
    run = pspm.simulate(model, 2000)
    return near_seed(model, Axis("mu", 0.05, 0.06), Seed(model["mu"], run.state, run.period))


def with_multiplier(point, multiplier):
    found = replace(point.linearisation, multipliers=np.array([multiplier], complex))
    return replace(point, linearisation=found)


def test_half_the_step_overrules_a_multiplier_that_jumps_out_of_the_circle(point):
    checked = multiplier_check.checked(with_multiplier(point, -1.6), point)
    assert checked.sure
    assert checked.spectral_radius == pytest.approx(point.spectral_radius, abs=0.05)
    assert len(checked.orbit.t) > 1.9 * len(point.orbit.t)


def test_a_jump_that_is_too_dear_to_check_leaves_the_cycle_undecided(point, monkeypatch):
    monkeypatch.setattr(multiplier_check, "DETECTION", replace(DETECTION, max_checked_work=0))
    checked = multiplier_check.checked(with_multiplier(point, -1.6), point)
    assert cycle_of(checked, checked.spectral_radius < 1, checked.sure).stability == "undecided"
