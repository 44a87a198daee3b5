"""Growth in a fixed environment, against closed forms and runs."""

import math

import numpy as np
import pytest
from scipy.special import lambertw

import pspm

DELAY = """
format = 2
[parameters]
b = 3
mu = 0.2
tau = 2
[variables]
R = "1 - R"
[populations.own]
birth = { l = 1 }
growth = { l = "0.5" }
mortality = "mu"
[[populations.own.stages]]
name = "adult"
begins = "age >= tau"
fecundity = "b * R"
"""


@pytest.mark.parametrize("food", [1e-3, 0.05, 1, 1e4])
def test_a_fixed_delay_has_lamberts_rate_and_exponential_sizes(food):
    found = pspm.population_growth(pspm.model_from_text(DELAY), food)
    loss = lambertw(3 * food * 2).real / 2  # r + mu
    assert found.rate == pytest.approx(loss - 0.2, abs=1e-9)
    assert found.offspring == pytest.approx(3 * food * math.exp(-0.4) / 0.2)
    assert found.generation_time == pytest.approx(2 + 1 / loss)
    assert (found.adult_share, found.mean_size) == pytest.approx(
        (math.exp(-2 * loss), 1 + 0.5 / loss)
    )
    by_b = loss / (1 + 2 * loss)
    changes = np.array([by_b, 0, -2 * loss * by_b])  # of r + mu
    assert found.parameters == ("b", "mu", "tau")
    assert found.sensitivities["rate"] == pytest.approx(changes - [0, 0.2, 0], rel=1e-4, abs=1e-6)
    sizes = -0.5 * changes / loss**2 / found.mean_size
    assert found.sensitivities["mean_size"] == pytest.approx(sizes, abs=1e-4)
    shares = -np.diff(np.exp(-loss * (found.sizes.edges - 1) / 0.5))
    assert found.sizes.numbers == pytest.approx(shares, abs=1e-3)


def test_without_offspring_there_is_no_rate_and_without_deaths_there_is():
    model = pspm.model_from_text(DELAY)
    found = pspm.population_growth(model, 0)
    assert (found.rate, found.sizes) == (-math.inf, None)
    found = pspm.population_growth(model.replace(mu=0), 1)
    assert (found.rate, found.offspring) == (pytest.approx(lambertw(6).real / 2), math.inf)


@pytest.mark.parametrize("more", ["", "after_pulse = { l = 1 }"])
def test_pulses_have_the_rate_of_their_leslie_matrix(more):
    text = DELAY.replace('mortality = "mu"', 'mortality = "mu"\npulse_interval = 1') + more
    found = pspm.population_growth(pspm.model_from_text(text, tau=1.5), 1)
    survival = math.exp(-0.2)
    leslie = [[0, 3 * survival], [survival, survival]]
    assert found.rate == pytest.approx(math.log(np.linalg.eigvals(leslie).real.max()), abs=1e-6)
    assert found.sizes is None


@pytest.mark.parametrize("name", ["daphnia", "stage-biomass", "unstructured"])
def test_a_rare_population_grows_at_that_rate_and_one_at_equilibrium_not_at_all(name):
    model = pspm.model(name)
    assert pspm.population_growth(model).rate == pytest.approx(0, abs=1e-10)
    found = pspm.population_growth(model, pspm.equilibria(model, boundary=True)[0].resource)
    t = np.array([25, 30]) / found.rate
    run = pspm.simulate(model, t[1], events=[pspm.Event.set(0, consumers=1e-200)])
    assert found.rate == pytest.approx(np.diff(np.log(run.at(t, "total"))) / np.diff(t), 2e-3)
    assert found.figure().data
