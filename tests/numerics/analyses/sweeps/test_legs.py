import functools

import numpy as np
import pytest

import pspm
from pspm.compute import LimitError, cached
from pspm.compute.load_control import LoadControl
from pspm.numerics.analyses.sweeps import legs
from pspm.numerics.analyses.sweeps.attractors import WarmStart, settle
from tests.reference import load
from tests.serving import ROOT

UNSTRUCTURED = pspm.model("unstructured", resource="logistic")


def reference(name, cycle):
    return next(case for case in load(name)["cycles"] if case["name"] == cycle)


def assert_is(point, case):
    assert point.period == pytest.approx(case["period"], rel=3e-3)
    assert point.extent("resource") == pytest.approx(case["resource"], rel=2e-2)


def test_hysteresis_lies_between_the_folds_and_holds_both_cycles_of_1990_fig_5():
    found = pspm.sweep(pspm.model("daphnia", X_max=3e6), "mu", (0.04, 0.06, "linear"), points=41)
    assert_is(found.up.nearest(0.045), reference("daphnia", "1990 Fig. 5a"))
    assert_is(found.down.nearest(0.045), reference("daphnia", "1990 Fig. 5b"))
    assert (found.up.nearest(0.053).outcome, found.down.nearest(0.053).outcome) == (
        "cycle",
        "steady",
    )
    folds = [fold["value"] for fold in load("daphnia")["cycle_branches"][0]["folds"]]
    assert found.hysteresis == (pytest.approx(folds, abs=5e-4),)
    assert found.other is None


@pytest.mark.parametrize("name", ["size-biomass", "stage-biomass"])
def test_both_coexisting_cycles_of_the_2008_models_are_found(name):
    model = pspm.model(name, resource="logistic", q=2)
    found = pspm.sweep(model, "R_max", (1.9, 2.5), points=7)
    both = sorted({round(leg.nearest(2).period): leg.nearest(2) for leg in found.legs}.items())
    small, large = (point for _, point in both)
    assert_is(small, reference(name, "Fig 6 small cycle"))
    assert_is(large, reference(name, "Fig 6 parameters, coexisting large cycle"))
    assert any(low <= 2 <= high for low, high in found.hysteresis)


def test_the_way_down_always_continues_the_way_up():
    model = pspm.model("stage-biomass", resource="logistic", q=2)
    found = pspm.sweep(model, "R_max", (1.5, 2.5), points=5)
    np.testing.assert_allclose(found.down.periods[::-1], found.up.periods, rtol=2e-3)
    assert found.other.periods[0] > 1.3 * found.down.periods[0]
    assert found.other.values.tolist() == [2.5, 2.25, 2.0, 1.75]  # the fold is at 1.83
    assert found.is_whole


def test_consumers_that_died_out_return_only_where_they_can_invade():
    model = pspm.model(ROOT / "tests/user_models/files/toxic-food.toml")
    found = pspm.sweep(model, "beta", (0.1, 1.3), points=13)
    np.testing.assert_array_equal(found.up.maximum("total") > 0, found.up.values > 1.02)
    for value, total in zip(found.down.values[:9], found.down.mean("total"), strict=False):
        assert total == pytest.approx(pspm.equilibrium(model.replace(beta=value)).total, rel=5e-3)


def test_irregular_dynamics_keep_their_local_extremes():
    model = pspm.model("size-biomass", resource="logistic", q=0.5)
    found = pspm.sweep(model, "R_max", (1.5, 1.75), points=5, accuracy="draft")
    irregular = [
        point for leg in found.legs for point in leg.points if point.outcome == "irregular"
    ]
    assert irregular
    for point in irregular:
        extremes = point.extremes["resource"]
        assert len(np.unique(extremes.round(3))) > 20
        low, high = point.extent("resource")
        assert low <= extremes.min() < extremes.max() <= high
        assert np.ptp(extremes) > 0.8 * (high - low)  # the latest need not include the furthest


def test_resting_on_an_unstable_equilibrium_is_not_called_steady():
    hopf = pspm.hopf_points(UNSTRUCTURED, "mu", (0.05, 0.2))[0]
    model = UNSTRUCTURED.replace(mu=hopf.value * 0.999)
    at_rest = pspm.Start.near_equilibrium(0)
    run = pspm.simulate(model, 500, at_rest)
    assert (run.outcome, run.resource[-1]) == ("unsettled", pytest.approx(run.resource[0]))
    assert settle(model, at_rest, WarmStart(), "draft", lambda _: None)[0].outcome == "unsettled"


def test_an_abrupt_cycle_gets_a_shorter_step():
    model = pspm.model("size-biomass", q=0.5)
    exact = pspm.simulate(model, 300, step=0.005)
    draft, checked = (
        settle(model, exact.state, WarmStart(), accuracy, lambda _: None)[0]
        for accuracy in ("draft", "standard")
    )
    assert checked.step < draft.step
    assert checked.extent("total") == pytest.approx(exact.extent("total"), rel=1e-2)


def test_an_interrupted_sweep_resumes_from_the_cache_with_the_same_result(monkeypatch):
    arguments = (UNSTRUCTURED, "mu", (0.05, 0.2), 6)
    call = functools.partial(cached, LoadControl())
    pieces = legs.sweep_in_pieces(*arguments, progress=lambda _: None, call=call, seconds=0)
    partial = [next(pieces) for _ in range(4)][-1]
    assert (len(partial.up.points), partial.is_whole) == (4, False)

    settled = []
    monkeypatch.setattr(legs, "settle", lambda *given: settled.append(0) or settle(*given))
    *_, resumed = legs.sweep_in_pieces(*arguments, progress=lambda _: None, call=call, seconds=0)
    assert len(settled) == 4
    monkeypatch.undo()
    assert resumed.to_csv() == pspm.sweep(*arguments).to_csv()


def test_pauses_change_nothing_where_the_way_down_is_taken_again():
    arguments = (pspm.model("stage-biomass", resource="logistic", q=2), "R_max", (1.5, 2.5), 5)
    reports = []
    whole = pspm.sweep(*arguments, progress=reports.append)
    *_, paused = legs.sweep_in_pieces(*arguments, seconds=0)
    assert whole.other
    assert whole.to_csv() == paused.to_csv()
    assert reports == sorted(reports)
    assert reports[-1] == 1


def test_progress_is_reported_along_a_leg_that_never_pauses():
    reports = []
    leg = legs.LegState("mu", "draft", None, np.linspace(0.1, 0.2, 4), seconds=np.inf)
    assert len(legs.advance_leg(UNSTRUCTURED, leg, reports.append)[0]) == 4
    assert sorted(set(reports)) == [0, 0.25, 0.5, 0.75]


def test_a_time_limit_stops_the_sweep_instead_of_failing_one_point():
    def out_of_time(fraction):
        raise LimitError("too long")

    leg = legs.LegState("mu", "draft", None, np.array([0.05]))
    with pytest.raises(LimitError):
        legs.advance_leg(UNSTRUCTURED, leg, out_of_time)


def test_values_that_the_model_refuses_fail_alone():
    found = pspm.sweep(pspm.model("daphnia", mu=0.1), "kappa", (0.3, 1.2), points=2)
    assert found.up.outcomes == ["steady", None]
    assert "kappa" in found.up.points[1].note


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ({"span": (0.2, 0.1)}, "mu"),
        ({"points": 0}, "points"),
        ({"accuracy": "best"}, "accuracy"),
        ({"start": "here"}, "start"),
        ({"parameter": "kappa", "span": (2, 3)}, "kappa"),
    ],
)
def test_bad_input_names_its_field(arguments, field):
    with pytest.raises(pspm.ModelError) as refusal:
        pspm.sweep(pspm.model("daphnia"), **{"parameter": "mu", "span": (0.1, 0.2)} | arguments)
    assert refusal.value.field == field


def test_a_cycle_that_beats_against_the_step_keeps_its_own_period():
    found = pspm.sweep(pspm.model("daphnia", X_max=3e6), "mu", (0.04, 0.06), points=60)
    assert np.nanmax([leg.periods for leg in found.legs]) == pytest.approx(46.5, rel=0.01)


def test_a_doubled_period_is_kept():
    point, _ = settle(pspm.model("daphnia", mu=0.02), None, WarmStart(), "standard", lambda _: None)
    assert point.period == pytest.approx(126, rel=0.01)


def test_cycles_of_many_generations_settle_on_both_legs():
    model = pspm.model("unstructured", resource="logistic", X_max=1e6)
    found = pspm.sweep(model, "mu", (0.05, 0.4), 12)
    assert set(found.up.outcomes) | set(found.down.outcomes[1:]) == {"cycle"}
    assert found.down.periods[1:] == pytest.approx(found.up.periods[-2::-1], rel=1e-3)
