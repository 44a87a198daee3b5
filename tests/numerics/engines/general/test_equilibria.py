"""Equilibria of communities: the references, closed forms, and what cannot be answered."""

import math

import numpy as np
import pytest
from scipy.special import lambertw

import pspm
from tests.models.files import edited
from tests.numerics.models import system_from
from tests.reference import load, matching, nonzero

POINTS = load("communities")["points"]


@pytest.mark.parametrize("case", POINTS, ids=lambda case: f"{case['model']}{case['parameters']}")
def test_every_known_equilibrium_and_no_other(case):
    model = pspm.model(case["model"], **case["parameters"])
    found = pspm.equilibria(model, boundary=True)
    assert len(found) == len(case["equilibria"])
    assert "may be incomplete" in found.notes[0]
    assert len(found.notes) == 1
    for known in case["equilibria"]:
        state = matching(found, known["values"])
        values = {name: state[name] for name in known["values"]}
        assert values == pytest.approx(known["values"], rel=1e-7, abs=0)
        assert nonzero(model, state) == set(known["nonzero"])
        verdict = pspm.stability(model, at=state)
        assert verdict.stable == known["stable"]
        if "unstable_roots" in known:
            assert (verdict.unstable_roots, verdict.count_is_exact) == (
                known["unstable_roots"],
                True,
            )
        if "leading_root" in known:
            assert verdict.roots[0] == pytest.approx(complex(*known["leading_root"]), rel=1e-4)


def test_perch_persist_where_they_cannot_invade():
    model = pspm.model("tritrophic", R_max=1.5e-4)
    verdicts = [pspm.stability(model, at=each) for each in pspm.equilibria(model, boundary=True)]
    assert [(each.equilibrium.present, each.invaders, each.stable) for each in verdicts] == [
        (set(), {"roach"}, False),
        ({"roach"}, set(), False),
        ({"roach", "P"}, set(), False),
        ({"roach", "P"}, set(), True),
    ]
    assert pspm.equilibria(model) == [each.equilibrium for each in verdicts[2:]]
    assert pspm.equilibrium(model) == pspm.stability(model).equilibrium == verdicts[3].equilibrium


def test_an_equilibrium_of_other_values_is_refused():
    elsewhere = pspm.equilibrium(pspm.model("tritrophic", R_max=1.5e-4))
    for at in (elsewhere, {"R": 1}):
        with pytest.raises(pspm.ModelError, match="at these parameter values"):
            pspm.stability(pspm.model("tritrophic"), at=at)


def test_one_consumer_has_boundary_equilibria_too():
    model = pspm.model("daphnia", resource="logistic", mu=0.25, X_max=5e5)
    verdicts = [pspm.stability(model, at=each) for each in pspm.equilibria(model, boundary=True)]
    assert [each.equilibrium.resource for each in verdicts] == pytest.approx([0, 5e5, 370035])
    assert [each.invaders for each in verdicts] == [{"resource"}, {"consumers"}, set()]
    assert [each.stable for each in verdicts] == [False, False, True]


DELAYED = """
[populations.flies]
mortality = "0.2 * (age > 15)"
fecundity = "{P} * exp(-A) * (age > 15)"
totals = {{ A = "(age > 15)" }}
"""


@pytest.mark.parametrize("fecundity", [0.3, 1.5, 8, 400, 1e9])
def test_a_delay_equation_has_the_roots_of_lambert_w(fecundity):
    """λ + δ = δ (1 − A) e^(−λτ), where A = log(P / δ)."""
    adults = math.log(fecundity / 0.2)
    exact = np.array([lambertw(3 * (1 - adults) * math.exp(3), k) for k in range(-40, 40)]) / 15
    exact -= 0.2
    verdict = pspm.stability(system_from(DELAYED.format(P=fecundity)))
    assert verdict.equilibrium["A"] == pytest.approx(adults, rel=1e-9)
    assert (verdict.unstable_roots, verdict.count_is_exact) == ((exact.real > 0).sum(), True)
    upper = sorted(exact[exact.imag >= 0], key=lambda root: -root.real)
    assert len(verdict.roots)
    assert verdict.roots == pytest.approx(upper[: len(verdict.roots)], rel=1e-6)


def test_an_equilibrium_that_no_invasion_leads_to_is_found():
    """Two obligate mutualists, which exist together or not at all."""
    model = system_from("""
[variables]
x = { rate = "x * (5 * y / (1 + y) - 1 - x)" }
y = { rate = "y * (5 * x / (1 + x) - 1 - y)" }
""")
    found = pspm.equilibria(model, boundary=True)
    assert [each["x"] for each in found] == pytest.approx([0, (3 - 5**0.5) / 2, (3 + 5**0.5) / 2])
    assert [pspm.stability(model, at=each).stable for each in found] == [True, False, True]


def test_lotka_and_volterra_are_neutral():
    verdict = pspm.stability(
        system_from('[variables]\nx = { rate = "x * (4 - y)" }\ny = { rate = "y * (x - 1)" }')
    )
    assert (verdict.neutral, verdict.stable) == (True, None)
    assert verdict.roots == pytest.approx([2j])


def test_a_continuum_of_equilibria_is_refused():
    closed = '[variables]\nN = { rate = "P - N * P" }\nP = { rate = "N * P - P" }'
    with pytest.raises(pspm.NotCoveredError, match="continuum"):
        pspm.equilibria(system_from(closed))


def test_a_list_that_fails_the_index_check_says_so():
    found = pspm.equilibria(system_from('[variables]\nx = { rate = "x" }'), boundary=True)
    assert [each["x"] for each in found] == [0]
    assert "index check" in found.notes[-1]


def test_seasons_have_no_equilibria():
    with pytest.raises(pspm.NotCoveredError, match="change with time"):
        pspm.stability(system_from('[variables]\nx = { rate = "x * (1 + sin(t) - x)" }'))


@pytest.mark.parametrize("mu", [0.03, 0.02])
def test_a_stunted_population_has_the_answers_of_the_one_resource_engine(mu):
    own = pspm.stability(pspm.model("daphnia", mu=mu, X_max=1e6))
    general = pspm.stability(pspm.models.as_general(own.model))
    assert general.equilibrium.birth_rate == pytest.approx(own.equilibrium.birth_rate, rel=1e-7)
    assert general.unstable_roots == own.unstable_roots >= 10


def test_format_1_with_direct_density_dependence_has_every_analysis():
    """With crowding, a life is that of the plain model at a death rate of mu + 0.1 N."""
    crowded = pspm.model_from_text(edited('mortality = "mu + 0.1 * N"\n[population]\nsymbol = "N"'))
    plain, verdict = pspm.model_from_text(edited()), pspm.stability(crowded)
    state = verdict.equilibrium
    same = pspm.equilibrium(plain.replace(mu=0.2 + 0.1 * state.total))
    for name in ("resource", "birth_rate", "juveniles", "adults", "maturation_age"):
        assert getattr(state, name) == pytest.approx(getattr(same, name), rel=1e-8)
    assert verdict.region == "III"
    assert pspm.simulate(crowded, 300).mean("total") == pytest.approx(state.total, rel=2e-3)
    invasions = [
        pspm.equilibrium_branch(each, "mu", (0.1, 2)).thresholds for each in (crowded, plain)
    ]
    assert invasions[0][0].value == pytest.approx(invasions[1][0].value, rel=1e-6)
    plane = pspm.region_map(crowded, x=("mu", 0.1, 2), y=("K", 1, 10))
    assert (plane.region_at(0.2, 3), plane.region_at(1.9, 3)) == ("III", "I")
    assert [curve.kind for curve in plane.curves] == ["existence"]
