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


def test_a_short_run_is_told_how_slowly_disturbances_grow():
    # ln 2 over the reference's leading real part, 0.00754, is 92 days.
    assert "92\N{NO-BREAK SPACE}d to double" in verdict.difference(*judged(t_end=100))


def test_switched_off_plasticity_takes_the_blame():
    both = judged(plasticity=())
    assert both[0].region == "III"
    assert "switched off" in verdict.difference(*both, all_effects=False)


def test_who_pursues_whom_follows_the_paper():
    assert "within the consumer" in verdict.pursuit(judged()[1])
    assert "in pursuit" in verdict.pursuit(judged(mu=0.25, X_max=1e6, resource="logistic")[1])
