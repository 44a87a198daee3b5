"""Equilibria and roots against the reference values, and the edges of what can be decided."""

import numpy as np
import pytest

import pspm
from tests.reference import load

SIZE_MODELS = ("daphnia", "net-production", "kappa-rule", "size-biomass", "maturation-delay")
CASES = [(name, case) for name in SIZE_MODELS for case in load(name)["equilibria"]]
AMOUNTS = ("resource", "birth_rate", "juveniles", "adults", "maturation_age")
BIOMASSES = ("biomass", "juvenile_biomass", "adult_biomass")


def weight(roots):
    return sum(1 + (root.imag > 0) for root in roots if root.real > 0)


@pytest.mark.parametrize(("name", "case"), CASES, ids=lambda each: str(each)[:70])
def test_reference(name, case):
    model = pspm.model(name, **case["parameters"])
    verdict, steady = pspm.stability(model), pspm.equilibrium(model)
    assert verdict.region == case["region"]
    if case["region"] == "I":
        assert steady is None
        assert "does not replace itself" in verdict.reason
        return
    for amount in case.keys() & {*AMOUNTS, *BIOMASSES}:
        assert getattr(steady, amount) == pytest.approx(case[amount], rel=1e-8), amount
    assert verdict.unstable_roots == weight(verdict.roots) == case["unstable_roots"]
    expected = [complex(*root) for root in case["roots"]]
    assert verdict.roots[: len(expected)] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("name", [*SIZE_MODELS, "fixed-delay", "juvenile-competition"])
def test_anywhere_the_sliders_reach_there_is_an_answer_or_a_message(name):
    rng, model, answers = np.random.default_rng(3), pspm.model(name), 0
    for _ in range(25):
        values = {
            each.name: rng.choice([each.low, each.high, rng.uniform(each.low, each.high)])
            for each in model.parameters.values()
            if rng.random() < 0.3
        }
        try:
            verdict = pspm.stability(model.replace(**values))
        except pspm.ModelError:
            continue
        answers += 1
        assert (verdict.region == "II") == (verdict.unstable_roots > 0)
        assert np.all(np.diff(verdict.roots.real) <= 0)
        if verdict.equilibrium:
            assert all(0 <= getattr(verdict.equilibrium, each) < np.inf for each in AMOUNTS)
    assert answers >= 20


@pytest.mark.parametrize("mu_b", [0.01, 0.003])
def test_animals_that_only_just_mature(mu_b):
    """At the lower death rate no float lies between R* and the level at which nobody matures."""
    model = pspm.model("kappa-rule", mu_b=mu_b)
    m, verdict = model.values, pspm.stability(model)
    f = m["k_s"] * m["m_a"] ** (1 - m["n"]) / (m["kappa"] * m["alpha"] * m["h"])
    eggs = m["epsilon"] / m["m_0"] * (1 - m["kappa"]) * m["k_s"] * m["m_a"] / m["kappa"]
    assert verdict.region == "II"
    assert verdict.equilibrium.resource == pytest.approx(f / (1 - f) / m["rho"], rel=1e-8)
    assert verdict.equilibrium.maturation_age == pytest.approx(np.log(eggs / mu_b) / mu_b, rel=1e-6)


def test_too_many_roots_to_count_gives_a_lower_bound_and_says_so():
    verdict = pspm.stability(pspm.model("kappa-rule", mu_b=0.003))
    assert not verdict.count_is_exact
    assert f"At least {verdict.unstable_roots} roots" in verdict.notes[-1]


def test_a_root_on_the_axis_is_undecided():
    """Where intake and supply have the same slope, section 5.3.1 has roots exactly on the axis."""
    values = {"resource": "logistic", "R_max": 1 + 2 * 1.1 / 3.9}
    assert pspm.stability(pspm.model("size-biomass", **values)).region == "undecided"


@pytest.mark.parametrize(("mu_b", "warned"), [(0.05, True), (0.06, False)])
def test_old_animals_on_the_brink_of_starving_get_a_caveat(mu_b, warned):
    notes = pspm.stability(pspm.model("net-production", mu_b=mu_b, K=1.8e5)).notes
    assert any("threshold of starvation" in note for note in notes) == warned


@pytest.mark.parametrize(
    ("values", "cause"),
    [({"l_j": 4.5}, "never mature"), ({"l_b": 2, "X_max": 1e3}, "starve at once")],
)
def test_region_one_says_why(values, cause):
    assert cause in pspm.stability(pspm.model("daphnia", **values)).reason


def test_prey_escape_line_of_the_1990_paper():
    model = pspm.model("daphnia", resource="logistic", mu=0.25)
    line = 1 / model["xi"] + 2 * pspm.equilibrium(model.replace(X_max=1e6)).resource
    sides = [pspm.stability(model.replace(X_max=line * k)).prey_escape for k in (0.9999, 1.0001)]
    assert sides == [False, True]


def test_an_unknown_effect_of_plasticity_is_named():
    with pytest.raises(pspm.ModelError, match="did you mean 'feeding'"):
        pspm.stability(pspm.model("daphnia"), plasticity=["feding"])
