"""The compiled batch against the careful analysis of one point at a time."""

import numpy as np
import pytest

import pspm
from pspm.numerics.linear import sights
from pspm.numerics.linear.kinds import analysis


def glanced(model, names, values, want, roots=np.nan):
    study = analysis(model)
    study.prepare(names, values[:: len(values) // 3])
    answers = sights.blank(len(values))
    answers["want"], answers["root"] = want, roots
    study.glance(values, answers)
    return answers


def random_values(model, names, count):
    ranges = [(model.parameter(name).low, model.parameter(name).high) for name in names]
    low, high = np.log(ranges).T
    return np.exp(np.random.default_rng(3).uniform(low, high, (count, len(names))))


@pytest.mark.parametrize(
    ("name", "names"),
    [
        ("daphnia", ["mu", "X_max"]),
        ("daphnia", ["gamma", "r_m"]),
        ("kappa-rule", ["h", "K"]),
        ("stage-biomass", ["q", "R_max"]),
        ("unstructured", ["mu", "X_max"]),
    ],
)
def test_a_glance_agrees_with_the_full_analysis(name, names):
    model = pspm.model(name)
    values = random_values(model, names, 25)
    answers = glanced(model, names, values, sights.LEAD)
    assert np.count_nonzero(answers["seen"] == sights.CONSUMERS) >= 10
    for row, sight in zip(values, answers, strict=True):
        full = pspm.stability(model.replace(**dict(zip(names, row, strict=True))))
        if sight["seen"] == sights.NO_CONSUMERS:
            assert full.region == "I"
        elif sight["seen"] == sights.CONSUMERS:
            assert full.region == ("III" if np.isnan(sight["root"]) else "II")
            assert (sight["escape"] > 0) == full.prey_escape
            for field in sights.STEADY_STATE:
                assert sight[field] == pytest.approx(getattr(full.equilibrium, field), rel=1e-6)


@pytest.mark.parametrize("stages", [1, 12])
def test_a_stage_model_gives_the_same_roots_in_a_batch_as_alone(stages):
    model = pspm.model("stage-biomass", resource="logistic", juvenile_stages=stages)
    values = random_values(model, ["q", "R_max"], 40)
    leads = glanced(model, ["q", "R_max"], values, sights.LEAD)
    followed = glanced(model, ["q", "R_max"], values, sights.FOLLOW, -1 + 2j)
    assert 0 < np.isnan(leads["root"][leads["seen"] == sights.CONSUMERS]).mean() < 1
    for (q, top), lead, other in zip(values, leads, followed, strict=True):
        roots = np.array(pspm.stability(model.replace(q=q, R_max=top)).roots)
        assert lead["seen"] == (sights.CONSUMERS if len(roots) else sights.NO_CONSUMERS)
        if len(roots):
            pairs = roots[roots.imag > 0].real
            assert lead["measure"] == pytest.approx(max(pairs, default=np.nan), nan_ok=True)
            assert other["root"] == pytest.approx(roots[np.abs(roots + 1 - 2j).argmin()])
            assert np.isnan(lead["root"]) or lead["root"] == pytest.approx(roots[0])


def test_another_number_of_stages_is_left_to_a_closer_look():
    values = np.array([[1.0], [2.0], [0.0]])
    answers = glanced(pspm.model("stage-biomass"), ["juvenile_stages"], values, sights.VERDICT)
    assert list(answers["seen"]) == [sights.CONSUMERS, sights.UNSURE, sights.NOT_ALLOWED]


def test_answers_do_not_depend_on_what_is_remembered():
    """More lives than there is room for, met in two orders and at two supplies."""
    model, names = pspm.model("daphnia"), ["mu", "X_max"]
    values = np.array([(mu, top) for mu in np.linspace(0.03, 0.2, 700) for top in (3e5, 3e6)])
    order = np.random.default_rng(0).permutation(len(values))
    in_turn = glanced(model, names, values, sights.VERDICT)[order]
    shuffled = glanced(model, names, values[order], sights.VERDICT)
    sure = (in_turn["seen"] == sights.CONSUMERS) & (shuffled["seen"] == sights.CONSUMERS)
    assert sure.mean() > 0.99
    assert 100 < np.isnan(in_turn["root"]).sum() < 1300
    assert (np.isnan(shuffled["root"]) == np.isnan(in_turn["root"]))[sure].all()
    assert shuffled["adults"] == pytest.approx(in_turn["adults"], rel=1e-7)


def test_values_that_the_model_rules_out_are_marked():
    values = np.array([[0.5], [2.0], [2.5]])  # animals are born at 0.8
    answers = glanced(pspm.model("daphnia"), ["l_j"], values, sights.STEADY)
    assert list(answers["seen"]) == [sights.NOT_ALLOWED, sights.CONSUMERS, sights.CONSUMERS]


def test_ground_that_others_found_not_simple_is_left_to_a_closer_look():
    study, values = analysis(pspm.model("daphnia")), np.array([[0.055]])
    for is_simple, seen in ((True, sights.CONSUMERS), (False, sights.UNSURE)):
        assert study.prepare(["mu"], values[:0], is_simple) is is_simple
        answers = sights.blank(1)
        answers["want"] = sights.VERDICT
        study.glance(values, answers)
        assert answers["seen"][0] == seen
