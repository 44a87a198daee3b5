"""Roots against characteristic equations that are known in closed form."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import pspm
from pspm.models import read_model
from pspm.numerics.engines.one_resource.life import life_table, minimum_food
from pspm.numerics.methods import quadrature
from tests.reference import load


def equation_17(m, x, rate):
    """det S of de Roos et al. (1990), by adaptive quadrature, relative to the size of its terms."""
    f, slope = m["xi"] * x / (1 + m["xi"] * x), 1 / (x * (1 + m["xi"] * x))
    limit, gamma = m["l_m"] * f, m["gamma"]
    age = np.log((limit - m["l_b"]) / (limit - m["l_j"])) / gamma

    def length(a):
        return limit - (limit - m["l_b"]) * np.exp(-gamma * a)

    def memory(a):
        return (1 - np.exp(-(rate + gamma) * a)) / (rate + gamma)

    def total(term, start):
        return quad(
            lambda a: f * np.exp(-m["mu"] * a) * term(a),
            start,
            m["A_max"],
            complex_func=True,
            limit=200,
        )[0]

    eaten = m["v_x"] * total(lambda a: length(a) ** 2, 0)
    births = m["alpha"] * (m["X_max"] - x) / eaten
    s11 = m["r_m"] * total(lambda a: length(a) ** 2 * np.exp(-rate * a), age) - 1
    s21 = -m["v_x"] * total(lambda a: length(a) ** 2 * np.exp(-rate * a), 0)
    earlier = f * limit * m["l_j"] ** 2 / (limit - m["l_j"]) * np.exp(-m["mu"] * age) * memory(age)
    longer = [2 * gamma * limit * total(lambda a: length(a) * memory(a), at) for at in (age, 0)]
    s12 = slope * births * (1 + m["r_m"] * (earlier + longer[0]))
    s22 = -m["alpha"] - rate - slope * births * (eaten + m["v_x"] * longer[1])
    return abs(s11 * s22 - s12 * s21) / abs(s12 * s21)


@pytest.mark.parametrize("seed", range(6))
def test_daphnia_roots_solve_equation_17(seed):
    rng, model = np.random.default_rng(seed), pspm.model("daphnia", X_max=2e6)
    names = ("mu", "l_b", "l_j", "gamma", "xi", "r_m", "A_max", "alpha")
    model = model.replace(**{name: model[name] * rng.uniform(0.7, 1.3) for name in names})
    verdict = pspm.stability(model)
    x = verdict.equilibrium.resource
    assert max(equation_17(model, x, root) for root in verdict.roots) < 1e-6
    assert equation_17(model, x, verdict.roots[0] + 1e-3) > 1e-4


def test_life_table_is_von_bertalanffy():
    model, ages = pspm.model("daphnia"), np.linspace(0, 70, 29)
    table = life_table(model, 1 / model["xi"], ages)
    assert table.size == pytest.approx(3 - 2.2 * np.exp(-0.15 * ages), rel=1e-9)
    assert table.survival == pytest.approx(np.exp(-0.055 * ages), rel=1e-12)
    assert table.stage.tolist() == (table.size > 2.5).tolist()


def test_minimum_food_matures_at_the_maximum_age():
    fade = np.exp(-0.15 * 70)
    f = (2.5 - 0.8 * fade) / (1 - fade) / 6
    assert minimum_food(pspm.model("daphnia")) == pytest.approx(f / (1 - f) / 7e-6, rel=1e-9)
    assert minimum_food(pspm.model("maturation-delay")) is None


def test_panels_interpolate_at_order_eight():
    def miss(width):
        nodes = np.exp(width * (quadrature.PLACES[1:-1] - 0.5))
        return abs(quadrature.TO_ENDS[1] @ nodes - np.exp(width / 2))

    assert np.log2(miss(1.0) / miss(0.5)) == pytest.approx(8, abs=0.1)


@pytest.mark.parametrize("case", load("maturation-delay")["figure_2"][1:])
def test_fixed_delay_with_a_fast_substrate(case):
    model = pspm.model("fixed-delay", mu=case["mu_tau"], D=1e6)
    (point,) = pspm.hopf_points(model, "nu", (0, 30))
    assert (point.value, point.omega) == pytest.approx(
        (case["nu_tau"], case["omega_tau"]), rel=1e-4
    )


@pytest.mark.parametrize("case", load("maturation-delay")["figure_4"])
def test_juvenile_competition_with_a_fast_substrate(case):
    supply = 1e9
    model = pspm.model(
        "juvenile-competition", D=supply, epsilon=case["x"] * supply, beta=case["beta_over_mu"]
    )
    verdict = pspm.stability(model)
    crossing = min(verdict.roots, key=lambda root: abs(root.real))
    scaled = crossing * verdict.equilibrium.maturation_age
    assert scaled == pytest.approx(1j * case["omega_tau"], abs=1e-5)


ONLY_A_TRANSITION = """
format = 1
[parameters]
K = 3
g = 0.4
[resource]
symbol = "S"
supply = "S * (1 - S / K)"
[individual]
symbol = "x"
birth_size = 0
growth = "g * S / (1 + S)"
ingestion = "S / (1 + S)"
mortality = 0.1
[[stages]]
name = "adult"
from_size = 1
growth = 0
fecundity = "0.5 * S / (1 + S)"
"""


@pytest.mark.parametrize("growth", [0.2, 0.4, 2.0])
def test_a_mere_transition_is_as_stable_as_the_unstructured_model(growth):
    """Diekmann et al. (2010), section 5.3.1: stability is lost at the top of the prey's hump."""
    f = brentq(lambda f: 5 * f * np.exp(-0.1 / (growth * f)) - 1, 0.01, 1, xtol=1e-14)
    (point,) = pspm.hopf_points(read_model(ONLY_A_TRANSITION).replace(g=growth), "K", (0.1, 20))
    assert point.value == pytest.approx(1 + 2 * f / (1 - f), rel=1e-7)
