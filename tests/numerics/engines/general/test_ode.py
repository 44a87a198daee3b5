"""Runs without populations: known orbits, stiffness, crashes, events and failures."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pspm
from tests.numerics.models import system_from


def equations(signed=False, **rates):
    flag = str(signed).lower()
    lines = (f'{name} = {{ rate = "{rate}", signed = {flag} }}' for name, rate in rates.items())
    return system_from("[variables]\n" + "\n".join(lines))


def run_from(model, t_end, **values):
    return pspm.simulate(model, t_end, pspm.Start.community(values))


def test_a_known_cycle_of_three_species():
    run = pspm.simulate(pspm.model("food-chain", b_1=2.2), 12000)
    assert run.period == pytest.approx(57.7923, rel=1e-5)
    assert run.extent("z") == pytest.approx((12.5554, 12.9982), rel=1e-5)


def test_chaos_is_irregular_and_the_same_at_any_sampling():
    one, other = (pspm.simulate(pspm.model("food-chain"), 30000, step=step) for step in (0.25, 0.5))
    assert one.outcome == "irregular"
    assert one.state.variables == pytest.approx(other.state.variables, rel=1e-9)


def test_a_forced_orbit():
    """From DOP853 at 1e-11, and Newton's method on the yearly map."""
    f = "x / (0.45 * (1 + 0.1 * sin(2 * pi * t)) + x)"
    model = equations(x=f"2 * pi * (x * (1 - x) - 2 * {f} * y)", y=f"2 * pi * (2 * {f} - 1) * y")
    run = pspm.simulate(model, 100)
    assert run.period == pytest.approx(1)
    assert run.state.variables == pytest.approx({"x": 0.4288592, "y": 0.263108}, rel=1e-6)


def test_a_stiff_variable_changes_nothing_but_the_cost():
    model = equations(
        N="N * (1 - N / 4) - F * P", F="1e7 * (N / (1 + N) - F)", P="P * (F - 0.5) / 2"
    )
    stiff, plain = (pspm.simulate(m, 600) for m in (model, pspm.model("rosenzweig-macarthur")))
    assert stiff.period == pytest.approx(plain.period, rel=1e-5)
    assert stiff.extent("N") == pytest.approx(plain.extent("N"), rel=1e-3)


def test_a_crash_of_a_hundred_decades_keeps_its_accuracy():
    def in_logarithms(_, y):
        prey, predators = np.exp(np.minimum(y, 50))
        return 1 - prey / 100 - predators / (1 + prey), 0.5 * prey / (1 + prey) - 0.25

    run = run_from(pspm.model("rosenzweig-macarthur", K=100), 1200, N=1, P=1)
    exact = solve_ivp(in_logarithms, (0, 1200), [0, 0], "DOP853", run.t, rtol=1e-11, atol=1e-11).y
    assert run["N"].min() < 1e-90
    assert np.log([run["N"], run["P"]]) == pytest.approx(exact, abs=1e-4)


def test_an_equilibrium_at_the_origin_is_left():
    run = pspm.simulate(equations(True, x="y", y="(1 - x^2) * y - x"))
    assert run.period == pytest.approx(6.6632869, rel=1e-5)  # van der Pol's, at a damping of 1
    assert run_from(equations(True, x="y", y="-y - x"), 60, x=2).outcome == "steady"


@pytest.mark.parametrize(
    ("rate", "end"),
    [
        ("-1000 * (t > 100) * (t < 100.001) * x", math.exp(-1)),
        ("-1000 * exp(-((t - 100) * 1000)^2) * x", math.exp(-math.sqrt(math.pi))),
        ("-sqrt(x)", 0),
        ("-1", 0),
    ],
)
def test_brief_events_and_ends_at_zero(rate, end):
    assert run_from(equations(x=rate), 200, x=1)["x"][-1] == pytest.approx(end, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("rate", "message"), [("x^2", "x grows without bound"), ("log(3 - t)", "not a finite number")]
)
def test_a_failure_names_its_variable(rate, message):
    with pytest.raises(pspm.ModelError, match=rf"line \d+, variables.x: .*{message}"):
        run_from(equations(x=rate), 5, x=1)
