import pytest

import pspm
from pspm.ui import verdict


def judged(t_end=2000, start=None, plasticity=("maturation", "fecundity", "feeding"), **values):
    model = pspm.model("daphnia", **values)
    return pspm.stability(model, plasticity), pspm.simulate(model, t_end, start)


@pytest.mark.parametrize(
    ("values", "name", "words"),
    [
        ({"mu": 0.3}, "Region I", "no Daphnia can persist"),
        ({"mu": 0.15, "X_max": 5e5}, "Region III", "die away"),
        ({"mu": 0.25, "X_max": 9e5, "resource": "logistic"}, "Region IIIa", "prey escape"),
        ({}, "Region II", "every 29.5"),
    ],
)
def test_the_linear_verdict(values, name, words):
    stability = pspm.stability(pspm.model("daphnia", **values))
    assert verdict.region(stability) == name
    assert words in verdict.linear(stability)


@pytest.mark.parametrize("values", [{"mu": 0.3}, {"mu": 0.15, "X_max": 5e5}])
def test_nothing_is_explained_where_roots_and_run_agree(values):
    assert verdict.difference(*judged(**values)) == ""


def test_a_cycle_beside_a_stable_equilibrium_is_explained():
    both = judged(start=pspm.Start.one_cohort(), mu=0.053, X_max=1e6)
    assert "coexist" in verdict.difference(*both)


def test_rest_beside_an_unstable_equilibrium_is_put_down_to_another_one():
    (unstable, _), (_, resting) = judged(), judged(mu=0.15, X_max=5e5)
    assert "another equilibrium" in verdict.difference(unstable, resting)


def test_a_short_run_is_told_how_slowly_disturbances_grow():
    # ln 2 over the reference's leading real part, 0.00754, is 92 days.
    assert "92\N{NO-BREAK SPACE}d to double" in verdict.difference(*judged(t_end=100))


def test_switched_off_plasticity_takes_the_blame():
    both = judged(plasticity=())
    assert both[0].region == "III"
    assert "switched off" in verdict.difference(*both, all_effects=False)


def test_who_pursues_whom_follows_the_paper():
    assert "within the consumer" in verdict.pursuit(*judged()[::-1])
    assert "in pursuit" in verdict.pursuit(*judged(mu=0.25, X_max=1e6, resource="logistic")[::-1])


def test_a_cycle_of_identical_animals_is_not_said_to_come_from_within_them():
    model = pspm.model("unstructured", resource="logistic", mu=0.25, X_max=1e6)
    run = pspm.simulate(model)
    assert verdict.pursuit(run, None) == "The wider swing is in Daphnia."
    assert "may still be a classic" in verdict.pursuit(run, pspm.stability(model))


def test_a_wide_swing_in_the_resource_is_no_chase_where_it_cannot_escape():
    _, chase = judged(mu=0.25, X_max=1e6, resource="logistic")
    assert "not above the prey-escape line" in verdict.pursuit(chase, judged()[0])
