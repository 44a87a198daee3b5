"""Sweeps of models with several species."""

import pytest

import pspm
from pspm.models import read_model

# Predators need n > 1 / (a (1 + 2 p)). They invade above a = 1, and persist down to a fold at 8/9.
HUNTING_TOGETHER = """
format = 2
name = "test"
[parameters]
a = 1
[variables]
n = { rate = "1 - n - a * (1 + 2 * p) * n * p" }
p = { rate = "(a * (1 + 2 * p) * n - 1) * p" }
"""


def test_a_predator_persists_where_it_cannot_invade():
    found = pspm.sweep(read_model(HUNTING_TOGETHER), "a", (0.82, 1.12, "linear"), points=7)
    assert [each == {"p"} for each in found.up.present] == [False] * 4 + [True] * 3
    assert [each == {"p"} for each in found.down.present] == [True] * 5 + [False] * 2
    assert found.hysteresis == (pytest.approx((0.92, 0.97)),)
    p = found.down.nearest(0.92).mean("p")
    assert 0.92 * (1 + 2 * p) * (1 - p) == pytest.approx(1, rel=1e-3)


def test_two_stable_states_of_one_population():
    model = pspm.model("niche-shift")
    found = pspm.sweep(model, "R1_max", (1, 3, "linear"), points=3)
    assert found.hysteresis == ((2, 2),)
    stable = [each for each in pspm.equilibria(model) if pspm.stability(model, at=each).stable]
    reached = [leg.nearest(2).mean("biomass") for leg in (found.up, found.down)]
    assert sorted(reached) == pytest.approx(sorted(each["biomass"] for each in stable), rel=5e-3)
    table = found.table()
    assert table["R1_max"] == [1, 2, 3, 3, 2, 1]
    assert table["R1_max_reached"][:3] == pytest.approx(found.up.maximum("R1"))
    assert set(table["species_present"]) == {"consumers"}
