"""Multipliers that a grid could have put on the wrong side of the unit circle."""

from dataclasses import replace

import numpy as np
import pytest

import pspm
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.cycles import scrutiny
from pspm.numerics.analyses.cycles.assembly import cycle_of
from pspm.numerics.analyses.cycles.departures import from_seed
from pspm.numerics.analyses.cycles.results import Seed


@pytest.fixture(scope="module")
def station():
    model = pspm.model("daphnia")
    run = pspm.simulate(model, 2000)
    return from_seed(model, Axis("mu", 0.05, 0.06), Seed(model["mu"], run.state, run.period))


def feigning(station, multiplier):
    found = replace(station.linearisation, multipliers=np.array([multiplier], complex))
    return replace(station, linearisation=found)


def test_half_the_step_overrules_a_multiplier_that_jumps_out_of_the_circle(station):
    checked = scrutiny.scrutinised(feigning(station, -1.6), station)
    assert checked.sure
    assert checked.growth == pytest.approx(station.growth, abs=0.05)
    assert len(checked.orbit.t) > 1.9 * len(station.orbit.t)


def test_a_jump_that_is_too_dear_to_check_leaves_the_cycle_undecided(station, monkeypatch):
    monkeypatch.setattr(scrutiny, "MAX_CHECKED_WORK", 0)
    checked = scrutiny.scrutinised(feigning(station, -1.6), station)
    assert cycle_of(checked, checked.growth < 1, checked.sure).stability == "undecided"
