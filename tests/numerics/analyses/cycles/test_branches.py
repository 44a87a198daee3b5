"""Branches of cycles, against the reference values and against plain simulation."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import pspm
from pspm.numerics.analyses.axis import checked_range
from pspm.numerics.analyses.cycles.branches import cycle_branches_in_pieces
from pspm.numerics.analyses.cycles.following import BranchFollower
from pspm.numerics.analyses.cycles.initial_cycle import cycle_near
from pspm.numerics.analyses.cycles.options import SEARCH
from pspm.numerics.analyses.cycles.shooting import CyclePoint
from pspm.numerics.methods.continuation import PLACE
from tests.numerics.models import reference_start, with_jumps
from tests.reference import load

DAPHNIA = pspm.model("daphnia")
S_CURVE, PENINSULA = load("daphnia")["cycle_branches"]


def search_with(monkeypatch, module, **changes):
    name = f"pspm.numerics.analyses.cycles.{module}.SEARCH"
    monkeypatch.setattr(name, replace(SEARCH, **changes))


def cycles_at(branches, value):
    """The period and stability of each cycle at a value, by rising period."""
    return sorted(
        (a.period + (value - a.value) / (b.value - a.value) * (b.period - a.period), a.stable)
        for branch in branches
        for a, b in pairwise(branch.cycles)
        if min(a.value, b.value) <= value < max(a.value, b.value)
    )


@pytest.fixture(scope="module")
def s_curve():
    return pspm.cycle_branches(DAPHNIA.replace(X_max=3e6), "mu", S_CURVE["range"])


def test_the_s_curve_has_its_folds_and_no_others(s_curve):
    (branch,) = s_curve
    near_hopf, first, second, *close_pair = branch.folds
    for fold, expected in zip((first, second), S_CURVE["folds"], strict=True):
        assert fold.value == pytest.approx(expected["value"], abs=1e-4)
        assert fold.period == pytest.approx(expected["period"], rel=0.01)
        assert branch.values[fold.index] == pytest.approx(fold.value, abs=5e-5)
    assert 0 < near_hopf.value - S_CURVE["hopf"] < 3e-4
    assert [fold.value for fold in close_pair] == pytest.approx([0.0477, 0.0479], abs=1e-4)
    assert branch.special == branch.folds
    assert [end.kind for end in branch.ends] == ["hopf", "range"]
    assert branch.values[-1] == 0.04


def test_both_cycles_of_figure_5_lie_on_it_with_an_unstable_one_between(s_curve):
    periods, stable = zip(*cycles_at(s_curve, 0.045), strict=True)
    assert stable == (True, False, True)
    assert periods[::2] == pytest.approx((20.6185, 39.5892), rel=2e-3)


def test_stability_changes_exactly_at_the_folds(s_curve):
    (branch,) = s_curve
    assert list(np.flatnonzero(np.diff(branch.stable))) == [fold.index for fold in branch.folds]
    (onset,) = s_curve.onsets
    assert (onset.kind, onset.reach) == ("subcritical", branch.folds[2].value)


def test_a_run_from_a_stable_cycle_stays_on_it(s_curve):
    (branch,) = s_curve
    clear = [
        c
        for c in branch.cycles
        if c.stable and min(abs(c.value - f.value) for f in branch.folds) > 4e-4
    ]
    assert len(clear) > 15
    for cycle in clear[::9]:
        model = s_curve.model.replace(mu=cycle.value)
        run = pspm.simulate(model, 1000, cycle.state)
        assert run.period == pytest.approx(cycle.period, rel=3e-3)
        assert run.extent("total") == pytest.approx(cycle.extent("total"), rel=3e-3)
        assert run.mean("resource") == pytest.approx(cycle.mean("resource"), rel=1e-3)


def test_a_run_leaves_an_unstable_cycle_as_fast_as_its_multiplier_says(s_curve):
    unstable = [each for each in s_curve[0].cycles if not each.stable and 22.5 < each.period < 25]
    cycle = min(unstable, key=lambda each: abs(each.value - 0.053))
    model, steps = s_curve.model.replace(mu=cycle.value), len(cycle.orbit.t) - 1
    same, pushed = (
        pspm.simulate(
            model.replace(mu=cycle.value + push), 10 * cycle.period, cycle.state, cycle.step
        )
        for push in (0, 2e-6)
    )
    assert same.resource[1:steps] == pytest.approx(cycle.orbit["resource"][1:-1], rel=1e-3)
    gaps = np.abs(pushed.total - same.total)[1:].reshape(10, steps).mean(axis=1)
    growth = np.diff(gaps)  # the push also shifts the cycle by a constant
    assert growth[-1] / growth[-2] == pytest.approx(cycle.multipliers[0].real, rel=0.05)


def test_branches_export_a_row_for_each_cycle(s_curve):
    header, *rows = s_curve.to_csv().splitlines()
    assert header.startswith("branch,mu,cycle_period,is_stable")
    assert len(rows) == len(s_curve[0].cycles)
    assert sum(",fold," in row for row in rows) == len(s_curve[0].folds)


def test_a_hopf_point_that_looks_supercritical_is_narrowly_subcritical():
    branches = pspm.cycle_branches(DAPHNIA, "mu", (0.055, 0.06), seeds=())
    (onset,) = branches.onsets
    assert onset.value == pytest.approx(PENINSULA["hopf"], rel=1e-4)
    assert onset.kind == "subcritical"
    assert 0.05848 < onset.reach < 0.0586
    assert branches[0].periods[-1] == pytest.approx(32.2206, rel=5e-4)


def test_prey_escape_cycles_begin_supercritically():
    model = DAPHNIA.replace(resource="logistic", mu=0.25)
    branches = pspm.cycle_branches(model, "X_max", (8e5, 1e6), seeds=())
    (branch,), (onset,) = branches, branches.onsets
    assert (onset.kind, onset.reach, branch.special) == ("supercritical", None, ())
    assert branch.stable.all()
    figure_8 = load("daphnia")["cycles"][2]
    assert branch.periods[-1] == pytest.approx(figure_8["period"], rel=5e-4)
    assert branch.extents("resource")[-1] == pytest.approx(figure_8["resource"], rel=2e-3)


@pytest.mark.parametrize(
    ("name", "span", "end"), [("X_max", (1e5, 2e5), 2e5), ("mu", (0.05, 0.3), 0.05)]
)
def test_rounding_does_not_keep_a_branch_from_the_end_of_its_range(name, span, end, monkeypatch):
    exact = CyclePoint.correct

    def rounded_inwards(*arguments):
        if found := exact(*arguments):
            found[0][PLACE] += np.copysign(1e-13, 0.5 - found[0][PLACE])
        return found

    monkeypatch.setattr(CyclePoint, "correct", rounded_inwards)
    model = pspm.model("unstructured", resource="logistic", X_max=2e5)
    (branch,) = pspm.cycle_branches(model, name, span, seeds=())
    assert branch.values[-1] == end


def test_one_branch_joins_two_hopf_points():
    branches = pspm.cycle_branches(DAPHNIA, "X_max", (1e5, 1e7), seeds=())
    assert [end.value for end in branches[0].ends] == [each.value for each in branches.onsets]
    assert [(each.kind, each.branch) for each in branches.onsets] == [
        ("supercritical", 0),
        ("subcritical", 0),
    ]


def test_a_run_doubles_its_period_where_the_branch_says():
    (branch,) = pspm.cycle_branches(DAPHNIA, "mu", (0.02, 0.06), seeds=())
    (flip,) = [point for point in branch.special if point.kind == "period-doubling"]
    start = branch.cycles[flip.index].state
    above, below = (
        pspm.simulate(DAPHNIA.replace(mu=flip.value * k), 8000, start) for k in (1.08, 0.92)
    )
    assert (above.period, below.period) == pytest.approx((flip.period, 2 * flip.period), rel=0.05)


@pytest.mark.parametrize(
    ("name", "span"), [("stage-biomass", (0.3, 2.5)), ("size-biomass", (1.995, 2.005))]
)
def test_both_coexisting_cycles_of_the_2008_models_are_found(name, span, monkeypatch):
    search_with(monkeypatch, "seed_search", places=())  # runs at 2 alone
    branches = pspm.cycle_branches(pspm.model(name, q=2, resource="logistic"), "R_max", span)
    periods = [period for period, stable in cycles_at(branches, 2.0) if stable]
    for case in load(name)["cycles"][1:3]:
        assert min(abs(period / case["period"] - 1) for period in periods) < 2e-3


@pytest.mark.parametrize(
    ("name", "index"), [("stage-biomass", 0), ("net-production", 0), ("maturation-delay", 4)]
)
def test_the_cycle_near_a_run_is_the_reference_one(name, index):
    case = load(name)["cycles"][index]
    model = pspm.model(name, **case["parameters"])
    run = pspm.simulate(model, min(case["t_end"], 6000), reference_start(case), accuracy="draft")
    cycle = cycle_near(model, run.state, run.period)
    assert cycle.stable
    assert cycle.period == pytest.approx(case["period"], rel=2e-3)
    assert cycle.extent("resource") == pytest.approx(case["resource"], rel=1e-2)


def test_the_multiplier_of_a_planar_cycle_is_liouvilles():
    model = pspm.model("unstructured", resource="logistic", X_max=2e5)
    run = pspm.simulate(model, 6000)
    cycle = cycle_near(model, run.state, run.period)
    x, xi = cycle.orbit["resource"][:-1], model["xi"]
    grazing = model["v_x"] * model["l_u"] ** 2 * cycle.orbit["total"][:-1]
    # The consumers' own growth rate averages to zero over a cycle.
    divergence = model["beta"] * (1 - 2 * x / 2e5) - grazing * xi / (1 + xi * x) ** 2
    assert cycle.multipliers == pytest.approx([np.exp(divergence.mean() * cycle.period)], rel=2e-3)


def test_there_is_no_cycle_near_a_stable_equilibrium():
    model = DAPHNIA.replace(mu=0.1)
    with pytest.raises(pspm.AccuracyError, match="no cycle"):
        cycle_near(model, pspm.simulate(model, 100).state, 20)
    assert len(pspm.cycle_branches(model, "mu", (0.1, 0.3))) == 0


def test_progress_rises_and_cancels():
    seen = []

    def progress(fraction):
        seen.append(fraction)
        if fraction > 0.12:
            raise pspm.ModelError("out of time")

    with pytest.raises(pspm.ModelError, match="out of time"):
        pspm.cycle_branches(DAPHNIA, "mu", (0.05, 0.06), progress=progress)
    assert seen == sorted(seen)


@pytest.mark.parametrize(
    ("field", "name", "arguments"),
    [
        ("muu", "daphnia", ("muu", (0.04, 0.06))),
        ("mu", "daphnia", ("mu", (0.06, 0.04))),
        ("juvenile_stages", "stage-biomass", ("juvenile_stages", (1, 5))),
        ("seeds", "daphnia", ("mu", (0.04, 0.06), [(0.05, None, 30)])),
    ],
)
def test_bad_arguments_are_named(field, name, arguments):
    with pytest.raises(pspm.ModelError) as caught:
        pspm.cycle_branches(pspm.model(name), *arguments)
    assert caught.value.field == field


def test_a_model_with_jumps_and_odd_units_agrees_with_its_runs():
    model = with_jumps(day=3650, mm=1e9, ml=1e-9)
    (branch,) = pspm.cycle_branches(model, "b", (100, 220), seeds=())
    last = branch.cycles[-1]
    run = pspm.simulate(model.replace(b=last.value), 300 * last.period, last.state)
    assert (last.value, last.stable) == (220, True)
    assert run.period == pytest.approx(last.period, rel=2e-3)
    assert run.extent("resource") == pytest.approx(last.extent("resource"), rel=1e-2)


def host(function, model, **arguments):
    return function(model, **arguments)


@pytest.mark.parametrize("kept", [4, 0])
def test_a_host_sees_branches_grow_into_the_very_ones_found_at_once(kept, monkeypatch):
    search_with(monkeypatch, "branches", first_seconds=0.01)
    search_with(monkeypatch, "checkpoints", max_checkpoints=kept)  # none: another process
    model = pspm.model("stage-biomass", resource="logistic", q=2)
    run = pspm.simulate(model.replace(R_max=2), 600, pspm.Start.of_model())
    given = model, "R_max", (0.8, 2.1), [(2, run.state, run.period)]
    *pieces, last = cycle_branches_in_pieces(*given, call=host)
    growing = {len(each) for each in pieces if "limit" in [end.kind for end in each[-1].ends]}
    assert growing == {1, 2}
    assert [each.onsets[0].kind for each in (pieces[0], last)] == ["undecided", "supercritical"]
    assert last.to_csv() == pspm.cycle_branches(*given).to_csv()


@pytest.mark.parametrize(("q", "span"), [(2, (0.1, 1.3)), (0.5, (1.1, 1.5))])
def test_thin_cycles_are_followed_past_the_kink_of_starvation(q, span):
    model = pspm.model("stage-biomass", resource="logistic", q=q)
    branches = pspm.cycle_branches(model, "R_max", span, seeds=())
    (branch,), (onset,) = branches, branches.onsets
    assert ([end.kind for end in branch.ends], onset.kind) == (["hopf", "range"], "supercritical")
    assert branch.stable.all()
    assert not branch.special
    run = pspm.simulate(model.replace(R_max=span[1]), 2000)
    assert branch.periods[-1] == pytest.approx(run.period, rel=1e-3)


def test_a_slow_approach_to_rest_is_not_taken_for_a_cycle():
    assert pspm.cycle_branches(DAPHNIA, "mu", (0.0587, 0.0591)).notes == ()


@pytest.mark.slow
def test_cycles_of_sharp_pulses_make_no_false_folds():
    model = DAPHNIA.replace(resource="logistic", mu=0.25)
    (branch,) = pspm.cycle_branches(model, "X_max", (1e5, 1e7), seeds=())
    assert (branch.special, branch.ends[1].kind) == ((), "range")
    assert branch.stable.all()
    assert (np.diff(branch.values) > 0).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "parameter", "span"),
    [
        ("net-production", "mu_b", (0.1, 0.6)),
        ("kappa-rule", "mu_b", (0.1, 0.6)),
        ("juvenile-competition", "beta", (30, 1000)),
        ("size-biomass", "q", (1.5, 3)),
    ],
)
def test_a_branch_reaches_the_end_of_the_range_on_the_cycle_of_a_run(name, parameter, span):
    model = pspm.model(name)
    (branch,) = pspm.cycle_branches(model, parameter, span, seeds=())
    assert (branch.special, branch.ends[1].kind) == ((), "range")
    last = branch.cycles[-1]
    run = pspm.simulate(model.replace(**{parameter: last.value}), 80 * last.period, last.state)
    assert branch.stable.all()
    assert last.period == pytest.approx(run.period, rel=5e-3)
    assert last.extent("biomass") == pytest.approx(run.extent("biomass"), rel=2e-2)


def test_a_branch_ends_where_a_pile_of_equals_matures_just_as_growth_pauses():
    model = pspm.model("size-biomass", q=2, resource="logistic", R_max=2.2)
    run = pspm.simulate(model, 1000, pspm.Start.one_cohort())
    found = pspm.cycle_branches(model, "R_max", (1.75, 2.25), [(2.2, run.state, run.period)])
    (branch,) = found
    assert {end.kind for end in branch.ends} == {"border-collision", "range"}
    last = branch.cycles[0 if branch.ends[0].kind == "border-collision" else -1]
    food = last.orbit["resource"]
    growth = np.maximum(5 * food / (1 + food) - 1, 0)
    assert (growth == 0).mean() > 0.3
    # So growing from 0.01 to 1 takes a whole number of periods there.
    assert np.trapezoid(growth, last.orbit.t) == pytest.approx(np.log(100), rel=3e-3)


def test_starvation_at_the_largest_size_damps_a_cycle_away():
    model = pspm.model("net-production")
    run = pspm.simulate(model.replace(mu_b=0.08), 1500, step=0.08)
    (branch,) = pspm.cycle_branches(model, "mu_b", (0.05, 0.08), [(0.08, run.state, run.period)])
    assert [end.kind for end in branch.ends] == ["starvation", "range"]
    # Further on, what is left of the swing is in proportion to the time step.
    runs = [pspm.simulate(model.replace(mu_b=0.04), 600, step=step) for step in (0.08, 0.04)]
    coarse, fine = (np.ptp(each.resource[each.t > 400]) for each in runs)
    assert fine < 0.6 * coarse
    run = pspm.simulate(model.replace(mu_b=0.04), 1500)
    assert (run.outcome, "shrink with the time step" in " ".join(run.notes)) == ("unsettled", True)


@pytest.mark.slow
def test_a_degenerate_hopf_point_is_reached_from_the_far_side():
    model = pspm.model("size-biomass")
    axis, points = checked_range(model, "q", (0.2, 3)), pspm.hopf_points(model, "q", (0.2, 3))
    end = BranchFollower(model, axis, points, None).from_hopf(points[1]).ends[1]
    assert (end.kind, end.value) == ("hopf", points[0].value)


@pytest.mark.slow
def test_no_branch_jumps_across_a_border_collision():
    model = pspm.model("size-biomass", q=2, resource="logistic")
    branches = pspm.cycle_branches(model, "R_max", (1.4, 2.5))
    assert {end.kind for each in branches for end in each.ends} == {"border-collision", "range"}
    for branch in branches:
        orbits = [(each.orbit.t, each.orbit["resource"]) for each in branch.cycles]
        gains = [np.trapezoid(np.maximum(5 * food / (1 + food) - 1, 0), t) for t, food in orbits]
        assert np.ptp(np.log(100) / np.array(gains)) < 1.005  # periods that growing up takes
