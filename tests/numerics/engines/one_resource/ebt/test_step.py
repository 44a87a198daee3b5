"""The method itself: its order, its agreement with the linear analysis, and exact solutions."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, curve_fit

import pspm
from pspm import Start
from tests.numerics.models import model_from, with_jumps

DAPHNIA = pspm.model("daphnia")
ADULTS_ONLY = Start.cohorts(1, [1], [0.2])


@pytest.mark.parametrize(
    ("model", "start", "t_end", "step"),
    [
        pytest.param(DAPHNIA, None, 200, 0.5, id="maturation and maximum age"),
        pytest.param(DAPHNIA.replace(mu=0.053, X_max=1e7), None, 100, 0.5, id="stiff"),
        pytest.param(DAPHNIA, Start.one_cohort(), 120, 0.25, id="point mass"),
        pytest.param(with_jumps(), None, 12, 0.05, id="jumps in every rate"),
        pytest.param(pspm.model("size-biomass", q=0.5), ADULTS_ONLY, 30, 0.1, id="still adults"),
        pytest.param(pspm.model("net-production", K=1.2e6), None, 60, 0.25, id="starvation"),
    ],
)
def test_the_error_falls_with_the_square_of_the_step(model, start, t_end, step):
    exact, *runs = (pspm.simulate(model, t_end, start, step=step / k) for k in (16, 1, 2, 4))
    errors = [
        np.abs(run.resource - np.interp(run.t, exact.t, exact.resource))[1:-1].mean()
        for run in runs
    ]
    order = np.polyfit(np.log([run.step for run in runs]), np.log(errors), 1)[0]
    assert 1.75 < order < 3


@pytest.mark.parametrize(
    ("model", "window", "step"),
    [
        pytest.param(DAPHNIA, (150, 400), 0.0625, id="unstable"),
        pytest.param(DAPHNIA.replace(mu=0.053, X_max=1e6), (250, 500), 0.0625, id="stable"),
        pytest.param(
            pspm.model("kappa-rule", mu_b=0.4, K=1.2e6), (30, 90), 0.015, id="no last age"
        ),
        pytest.param(with_jumps(), (40, 80), 0.005, id="jumps in every rate"),
    ],
)
def test_a_small_kick_grows_at_the_rate_of_the_leading_root(model, window, step):
    root = pspm.stability(model).roots[0]
    run = pspm.simulate(model, window[1], Start.near_equilibrium(kick=1e-4), step=step)
    late = run.t[:-1] >= window[0]
    t, x = run.t[:-1][late] - window[0], run.resource[:-1][late]

    def wave(t, rate, frequency, a, b, level):
        return level + np.exp(rate * t) * (a * np.cos(frequency * t) + b * np.sin(frequency * t))

    fit = curve_fit(wave, t, (x - x.mean()) / x.std(), (0, root.imag, 1, 1, 0))[0]
    assert fit[0] == pytest.approx(root.real, rel=0.01)
    assert fit[1] == pytest.approx(root.imag, rel=1e-3)


def test_rates_that_depend_on_age_grow_at_the_euler_lotka_rate():
    model = model_from(
        """
birth_size = 1
growth = 0
ingestion = 0
mortality = "0.1 * age"
fecundity = "0.2 * age"
"""
    )
    ages = np.linspace(0, 40, 40001)
    offspring = 0.2 * ages * np.exp(-0.05 * ages**2)
    rate = brentq(lambda r: np.trapezoid(offspring * np.exp(-r * ages), ages) - 1, 0, 1)
    run = pspm.simulate(model, 100, Start.cohorts(1, [1], [1]))
    late = run.t > 60
    assert np.polyfit(run.t[late], np.log(run.total[late]), 1)[0] == pytest.approx(rate, rel=1e-3)


def test_the_young_can_overtake_the_old():
    model = model_from(
        'birth_size = 0\ngrowth = "exp(-age)"\ningestion = 0\nmortality = 0.1',
        rest='[[stages]]\nname = "adult"\nfrom_size = 0.5\ngrowth = 0',
    )
    run = pspm.simulate(model, 2, Start.cohorts(1, [0.4, 0.3, 0], [1, 2, 4], ages=[5, 4, 0]))
    assert run.t[np.argmax(run.adults > 2)] == pytest.approx(math.log(2), abs=run.step)
    assert (run.juveniles[-1], run.adults[-1]) == pytest.approx(np.array([3, 4]) * math.exp(-0.2))


def test_forcing_and_direct_density_dependence_match_their_ordinary_equations():
    model = model_from(
        """
birth_size = 1
growth = 0
ingestion = "R"
fecundity = "R * (1 + 0.8 * sin(7 * t))"
mortality = "0.2 + 0.3 * N"
""",
        supply="1 + cos(t) - R",
        rest='[population]\nsymbol = "N"\nweight = "2 * s"',
    )

    def slope(t, y):
        resource, number = y
        births = resource * (1 + 0.8 * np.sin(7 * t))
        return [1 + np.cos(t) - resource * (1 + number), number * (births - 0.2 - 0.6 * number)]

    first = pspm.simulate(model, 10, Start.cohorts(1, [1], [0.1]))
    second = pspm.simulate(model, 90, first.state)
    exact = solve_ivp(slope, (0, 100), [1, 0.1], t_eval=10 + second.t, rtol=1e-9, atol=1e-12)
    assert second.resource == pytest.approx(exact.y[0], rel=2e-3)
    assert second.total == pytest.approx(exact.y[1], rel=2e-3)
    assert second.period == pytest.approx(2 * math.pi, rel=5e-4)


def test_animals_may_shrink_and_keep_their_stage():
    rates = 'birth_size = 0.5\ngrowth = "R - s"\ningestion = 0\nmortality = 0.1'
    start = Start.cohorts(1, [3], [1])
    run = pspm.simulate(model_from(rates), 5, start)
    assert run.state.sizes == pytest.approx([1 + 2 * math.exp(-5)], rel=1e-4)
    staged = model_from(rates, rest='[[stages]]\nname = "adult"\nfrom_size = 2')
    run = pspm.simulate(staged, 5, start)
    assert run.state.sizes == pytest.approx([1 + 2 * math.exp(-5)], rel=1e-4)
    assert run.adults == pytest.approx(run.total)
    assert pspm.simulate(staged, 1, run.state).adults[-1] == pytest.approx(math.exp(-0.6))


@pytest.mark.parametrize(
    ("rate", "formula", "problem"),
    [
        ("mortality", "2 - s", "mortality is negative at size 2"),
        ("fecundity", "2 - s", "fecundity is negative at size 2"),
        ("ingestion", "sqrt(2 - s)", "ingestion is not a finite number at size 2"),
    ],
)
def test_a_faulty_rate_is_named_with_its_line(rate, formula, problem):
    rates = {"growth": "1", "ingestion": "0", "mortality": "0.1", "fecundity": "0", rate: formula}
    text = "birth_size = 1\n" + "\n".join(f'{name} = "{value}"' for name, value in rates.items())
    model = model_from(text, supply="1 + sin(t) - R")
    with pytest.raises(pspm.ModelError, match=problem) as caught:
        pspm.simulate(model, 5, Start.cohorts(1, [1], [1e-3]))
    assert formula in model.description.text.splitlines()[caught.value.line - 1]


def test_unbounded_growth_is_reported():
    model = model_from("birth_size = 1\ngrowth = 0\ningestion = 0\nmortality = 1\nfecundity = 9")
    with pytest.raises(pspm.ModelError, match="without bound"):
        pspm.simulate(model, 200, Start.cohorts(1, [1], [1]))
