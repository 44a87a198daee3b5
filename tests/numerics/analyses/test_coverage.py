"""Analyses of one consumer on one resource answer for other models, or say that they cannot."""

import pytest

import pspm
from tests.models.files import edited

CROWDED = pspm.model_from_text(edited('mortality = "mu + 0.1 * N"\n[population]\nsymbol = "N"'))


@pytest.mark.parametrize(
    "analysis", [pspm.life_course, pspm.offspring_curve, pspm.size_distribution]
)
def test_variables_alone_have_no_individuals(analysis):
    with pytest.raises(pspm.NotCoveredError, match="no structured population"):
        analysis(pspm.model("food-chain"))


@pytest.mark.parametrize("name", ["fishery", "food-chain"])
@pytest.mark.parametrize("analysis", [pspm.coexistence, pspm.cycle_map])
def test_a_community_is_refused_with_the_reason(name, analysis):
    with pytest.raises(pspm.NotCoveredError, match=r"one resource|format 2"):
        analysis(pspm.model(name))


def test_a_life_with_nobody_about_is_not_passed_off_as_that_of_a_crowded_equilibrium():
    assert pspm.offspring_curve(CROWDED).equilibria == ()
    with pytest.raises(pspm.NotCoveredError, match="density dependence"):
        pspm.size_distribution(CROWDED)


def test_sensitivities_of_a_community_match_the_closed_form():
    """The blowflies' equilibrium is A = A_0 ln(P / δ)."""
    found = pspm.sensitivity(pspm.model("blowflies", P=0.175 * 2.718281828459045**2))
    assert found.parameters == ("P", "delta", "tau", "A_0")
    assert found["A"] == pytest.approx([0.5, -0.5, 0, 1], abs=1e-5)
    # Speeding up every process speeds up the root.
    assert found.root @ [1, 1, -1, 0] == pytest.approx(found.leading_root, rel=1e-4)
    assert "Adults" in [trace["name"] for trace in found.figure()["data"]]
