"""Searches do not step over a narrow band, many decades, or a threshold at the end of a range."""

import numpy as np
import pytest

import pspm
from pspm.numerics.engines.one_resource.life import free_resource
from tests.faults import models

DAPHNIA = pspm.model("daphnia")


def test_a_supply_that_is_positive_in_a_narrow_band():
    found = pspm.stability(models.allee())
    assert found.region == "III"
    state = found.equilibrium
    assert (state.resource, state.total) == pytest.approx((0.975, 0.00208333), rel=1e-5)


@pytest.mark.parametrize(
    ("supply", "highest"),
    [
        ("R * (R / 0.999999 - 1) * (1 - R)", 1),
        ("(0.8 - R) * (R - 0.97) * (R - 0.98)", 0.98),
        ("0.76048 - 2.5106 * R + 2.75 * R^2 - R^3", 0.98),  # the same, multiplied out
        ("max(0, 2 - abs(R - 7) / 1e-4) - 1", 7.0001),
        ("exp(1 - ((R - 3e5) / 10)^2) - 1", 300010),
        ("-R", 0),
    ],
)
def test_the_highest_level_at_which_the_resource_grows(supply, highest):
    assert free_resource(models.size_blind(supply)) == pytest.approx(highest, rel=1e-9)


def test_animals_that_breed_in_a_narrow_band_of_food():
    rates = {"fecundity": "2 * exp(-((R - 3.3) / 0.001)^2)"}
    levels = [each.resource for each in pspm.equilibria(models.size_blind("10 - R", rates=rates))]
    assert levels == pytest.approx(
        3.3 + 0.001 * np.sqrt(np.log(2 / 0.3)) * np.array([-1, 1]), rel=1e-9
    )


@pytest.mark.parametrize(("supply", "scale"), [("1 - R", 1e-22), ("1", 1e20)])
def test_an_equilibrium_many_decades_from_the_usual_scan(supply, scale):
    state = pspm.equilibrium(models.size_blind(supply, f"R / {scale}"))
    assert state.resource == pytest.approx(0.3 * scale, rel=1e-9, abs=0)


def test_a_narrow_window_of_a_parameter():
    model = models.allee(A=0.999)
    branch = pspm.equilibrium_branch(model, "mu", (0.1, 10))
    assert [each.value for each in branch.thresholds] == pytest.approx([0.999, 1])
    assert "fold" not in [each.kind for each in branch.thresholds]
    assert [each.value for each in branch.hopf_points] == pytest.approx([0.9995])
    plane = pspm.region_map(model, ("mu", 0.1, 3), ("A", 0.95, 0.96))
    assert pspm.Cell.UNSTABLE in plane.cells


@pytest.mark.parametrize(
    ("model", "name", "span", "expected"),
    [
        (DAPHNIA, "X_max", (0, 1e11), [153122.66, 589008.3]),
        (DAPHNIA, "mu", (0, 1e6), [0.05836663]),
        (models.rosenzweig_macarthur(K=1e7), "K", (0, 1e20), [13 / 7]),
    ],
)
def test_a_range_of_many_decades_that_begins_at_zero(model, name, span, expected):
    found = pspm.hopf_points(model, name, span)
    assert ([each.value for each in found], found.notes) == (pytest.approx(expected), ())
    branch = pspm.equilibrium_branch(model, name, span)
    assert [each.value for each in branch.hopf_points] == pytest.approx(expected)


def test_what_lies_beside_zero_is_not_reported_as_absent():
    (note,) = pspm.hopf_points(DAPHNIA, "alpha", (0, 5)).notes
    assert "of 0 were not resolved" in note
    (note,) = pspm.region_map(DAPHNIA, y=("X_max", 0, 1e11)).notes
    assert "A logarithmic axis shows them" in note
    assert pspm.region_map(DAPHNIA, y=("X_max", 0, 1e7)).notes == ()


@pytest.mark.parametrize(
    ("model", "name", "far"),
    [
        (models.rosenzweig_macarthur(), "K", 3),
        (DAPHNIA, "X_max", 1e6),
        (pspm.model("stage-biomass"), "R_max", 3),
    ],
)
@pytest.mark.parametrize("rounding", [-4e-16, 0, 4e-16, 1e-11])
def test_a_range_that_begins_on_the_invasion_threshold(model, name, far, rounding):
    threshold = pspm.equilibrium(model).resource * (1 + rounding)
    branch = pspm.equilibrium_branch(model, name, (threshold, far))
    assert [each.kind for each in branch.thresholds] in ([], ["invasion"])
    assert [each.stability for each in branch.stretches if not each.consumers] == ["unstable"]
    assert next(each.stability for each in branch.stretches if each.consumers) == "stable"


def test_on_the_threshold_itself_the_reason_says_so():
    assert "invasion threshold" in pspm.stability(models.rosenzweig_macarthur(K=3 / 7)).reason
