import csv
import io
import math

import numpy as np
import pytest

import pspm
from pspm.models import one_consumer_names
from tests.reference import load
from tests.serving import ROOT

TOXIC_FOOD = ROOT / "tests/user_models/files/toxic-food.toml"


def with_consumers(branch):
    return [segment for segment in branch.segments if segment.consumers]


@pytest.mark.parametrize("name", one_consumer_names())
def test_points_of_a_branch_are_the_equilibria_and_verdicts_found_one_by_one(name):
    model = pspm.model(name)
    vary = model.view.y
    branch = pspm.equilibrium_branch(model, vary, model.view.y_range)
    assert len({value for segment in branch.segments for value in segment.values}) >= 200
    assert with_consumers(branch)
    for segment in with_consumers(branch):
        middle = len(segment.values) // 2
        alone = pspm.stability(model.replace(**{vary: segment.values[middle]}))
        assert segment.stability == {"II": "unstable", "III": "stable"}[alone.region]
        for output in ("resource", "juveniles", "adult_biomass", "birth_rate", "maturation_age"):
            expected = getattr(alone.equilibrium, output)
            assert segment[output][middle] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("name", ["size-biomass", "stage-biomass"])
def test_stability_changes_exactly_at_the_reference_hopf_points(name):
    for case in load(name)["hopf_points"]:
        model = pspm.model(name, **case["parameters"])
        branch = pspm.equilibrium_branch(model, case["vary"], case["range"])
        expected = pytest.approx([point["value"] for point in case["points"]], rel=1e-6)
        assert [point.value for point in branch.hopf_points] == expected
        assert [segment.values[-1] for segment in with_consumers(branch)[:-1]] == expected
        assert [segment.values[0] for segment in with_consumers(branch)[1:]] == expected


def test_consumers_grow_out_of_the_empty_state_at_the_invasion_threshold():
    case = load("net-production")["boundaries"][4]
    model = pspm.model("net-production", **case["parameters"])
    branch = pspm.equilibrium_branch(model, "K", (1e5, 1e6))
    (threshold,) = branch.thresholds
    assert (threshold.kind, threshold.above) == ("invasion", True)
    assert threshold.value == pytest.approx(case["existence"], rel=1e-6)
    first = with_consumers(branch)[0]
    assert (first.values[0], first["biomass"][0]) == (threshold.value, 0)
    empty = [segment for segment in branch.segments if not segment.consumers]
    assert [segment.stability for segment in empty] == ["stable", "unstable"]
    assert empty[0].values[-1] == threshold.value
    np.testing.assert_allclose(empty[0]["resource"], empty[0].values)


def test_two_equilibria_meet_in_a_fold():
    # Offspring β R / (μ + c R²) peaks at 1 when β = 2 √(μ c), at R = √(μ / c).
    branch = pspm.equilibrium_branch(pspm.model(TOXIC_FOOD), "beta", (0.1, 1.5))
    fold, invasion = branch.thresholds
    assert (fold.kind, fold.value) == ("fold", pytest.approx(2 * math.sqrt(0.02), rel=1e-6))
    assert fold.outputs["resource"] == pytest.approx(math.sqrt(2), rel=1e-3)
    assert (invasion.kind, invasion.value) == ("invasion", pytest.approx(1.02))
    (saddle,) = [each for each in with_consumers(branch) if each.stability == "unstable"]
    assert saddle.values[[0, -1]] == pytest.approx([fold.value, invasion.value])


def test_a_whole_number_is_stepped_through():
    model = pspm.model("stage-biomass", q=0.4)
    branch = pspm.equilibrium_branch(model, "juvenile_stages", (1, 4))
    assert {value for each in branch.segments for value in each.values} == {1, 2, 3, 4}
    assert [each.stability for each in with_consumers(branch)] == ["stable", "unstable"]


def test_values_that_the_model_refuses_are_a_gap_and_not_a_curve():
    branch = pspm.equilibrium_branch(pspm.model("daphnia"), "kappa", (0.2, 1.5))
    ((low, high, why),) = branch.gaps
    assert (low, high) == pytest.approx((1, 1.5), abs=1e-3)
    assert "does not allow" in why
    assert max(segment.values[-1] for segment in branch.segments) < 1


def test_the_table_has_every_point():
    branch = pspm.equilibrium_branch(pspm.model("unstructured"), "mu", (0.05, 0.3), points=120)
    rows = list(csv.DictReader(io.StringIO(branch.to_csv())))
    assert len(rows) == sum(len(segment.values) for segment in branch.segments)
    alone = pspm.equilibrium(pspm.model("unstructured", mu=float(rows[3]["mu"])))
    assert float(rows[3]["total"]) == pytest.approx(alone.total)


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        (("nu", (0.1, 0.2)), "nu"),
        (("mu", (0.2, 0.1)), "mu"),
        (("mu", (0.1, math.nan)), "mu"),
        (("kappa", (2, 3)), "kappa"),
        (("mu", (0.1, 0.2), 1), "points"),
        (("mu", (0.1, 0.2), 2.5), "points"),
    ],
)
def test_bad_input_names_its_field(arguments, field):
    with pytest.raises(pspm.ModelError) as refusal:
        pspm.equilibrium_branch(pspm.model("daphnia"), *arguments)
    assert refusal.value.field == field
