"""Pulses of reproduction, crashes, and runs that are long."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pspm
from pspm import Start
from tests.numerics.models import model_from


def test_pulsed_age_structure_equals_its_leslie_matrix():
    model = model_from(
        """
birth_size = 1
pulse_interval = 1
max_age = 4.5
growth = 0
ingestion = 0
mortality = "0.2 + 0.1 * age"
fecundity = "0.5 * (age - 1)^2"
"""
    )
    ages = np.arange(5)
    survival = np.exp(-0.2 - 0.1 * (ages + 0.5)) * (ages < 4)
    leslie = np.diag(survival[:-1], -1)
    leslie[0] = survival * 0.5 * ages**2
    numbers = np.array([5.0, 4, 3, 2, 1])
    run = pspm.simulate(model, 20, Start.cohorts(0, np.ones(5), numbers, ages))
    expected = np.array([np.linalg.matrix_power(leslie, year) @ numbers for year in range(21)])
    assert np.interp(range(21), run.t, run.total) == pytest.approx(expected.sum(axis=1), rel=1e-9)
    assert run.state.numbers[::-1] == pytest.approx(expected[-1], rel=1e-9)
    assert run.birth_rate[-1] == pytest.approx(expected[-1, 0], rel=1e-9)


PULSED = """
birth_size = 0.2
pulse_interval = 2
growth = "0.5 * max(R - s, 0)"
ingestion = "R * s^2"
mortality = 0.3
fecundity = "3 * R * s^2"
"""


def test_pulses_with_size_and_food_match_the_cohorts_ordinary_equations():
    def slope(t, y):
        sizes, numbers = np.split(y[1:], 2)
        grazing = y[0] * numbers @ sizes**2
        return [2 - y[0] - grazing, *(0.5 * np.maximum(y[0] - sizes, 0)), *(-0.3 * numbers)]

    y = np.array([2, 0.2, 1.0])
    for _ in range(8):
        y = solve_ivp(slope, (0, 2), y, rtol=1e-9, atol=1e-12).y[:, -1]
        sizes, numbers = np.split(y[1:], 2)
        y = np.array([y[0], *sizes, 0.2, *numbers, 3 * y[0] * numbers @ sizes**2])
    model = model_from(PULSED, supply="2 - R")
    early = pspm.simulate(model, 5.1, Start.cohorts(2, [0.2], [1]))  # stops between two pulses
    state = pspm.simulate(model, 10.9, early.state).state
    assert [state.resource, *state.sizes, *state.numbers] == pytest.approx(y, rel=2e-3)


def test_a_pulsed_population_settles_on_the_rhythm_of_its_pulses():
    run = pspm.simulate(model_from(PULSED, supply="2 - R"), 300, detail=True)
    assert run.period == pytest.approx(2, rel=1e-4)
    assert np.all(np.isfinite(run.demography.mean_fecundity))


def test_a_crash_kills_the_largest_first_whatever_the_step():
    model = pspm.model("daphnia", resource="logistic", mu=0.1, X_max=5e6)
    coarse, fine = (pspm.simulate(model, 1000, step=step) for step in (0.2, 0.05))
    assert coarse.extent("total") == pytest.approx(fine.extent("total"), rel=0.03)
    assert fine.extent("adults")[0] == 0
    assert coarse.extent("resource")[0] == pytest.approx(fine.extent("resource")[0], rel=0.05)


def test_a_cohort_starves_when_its_food_falls_below_its_need():
    model = model_from(
        'birth_size = 1\ngrowth = 0\ningestion = 0\nmortality = 0\nsurvives = "s < R"', supply="-R"
    )
    run = pspm.simulate(model, 3, Start.cohorts(8, [1, 2, 4], [1, 1, 1]))
    assert np.trapezoid(run.total, run.t) == pytest.approx(np.log(8 * 4 * 2), rel=1e-3)
    assert run.outcome == "extinct"


@pytest.mark.parametrize("name", ["maturation-delay", "kappa-rule", "size-biomass"])
def test_without_a_maximum_age_the_cohorts_do_not_pile_up(name):
    short, long = (pspm.simulate(pspm.model(name), t, accuracy="draft") for t in (500, 5000))
    assert len(long.state.sizes) < 1.5 * len(short.state.sizes) + 64
