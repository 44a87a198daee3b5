"""The general boxcar train: known cycles, its order across jumps, and lives with exact answers."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pspm
from pspm.models import as_general
from tests.numerics.engines.general.test_same_answers import fishery_in_stages
from tests.numerics.models import system_from
from tests.reference import load

FAR = pspm.Start.near_equilibrium(kick=0.5, adults=1.0)
ONE = pspm.Start.community(populations={"p": {"numbers": [1]}})


def life(growth=1, mortality=0.1, fecundity=0, rest=""):
    return system_from(f"""
[populations.p]
birth = {{ s = 1 }}
growth = {{ s = "{growth}" }}
mortality = "{mortality}"
fecundity = "{fecundity}"
{rest}
""")


@pytest.mark.parametrize("case", load("communities")["cycles"], ids=lambda case: case["model"])
def test_known_cycles(case):
    run = pspm.simulate(pspm.model(case["model"], **case["parameters"]), case["t_end"])
    assert (run.outcome, run.notes) == ("cycle", ())
    assert run.period == pytest.approx(case["period"], rel=5e-4)
    assert run.extent(case["output"]) == pytest.approx((case["least"], case["greatest"]), rel=2e-3)
    assert run.error < 2e-3
    assert len(run.state.numbers) < 500  # of many thousands born, so the cost is linear in time


JUMPS = """
[variables]
R = { rate = "2 - R - eaten" }
[populations.p]
birth = { s = 1, e = 0 }
growth = { s = "R * (1 + 2 * (s > 1.7) * (s < 2.9)) / s", e = "R - e" }
mortality = "0.2 + (age > 3.1) + 2 * (s > 2 + 0.3 * sin(t)) * (t > 4.03)"
fecundity = "2 * R * (e > 0.21) * (s > 1.4)"
totals = { eaten = "R * s * (1 + (s > 2.3))" }
[start]
variables = { R = 1 }
p = { sizes = [1, 3], density = "0.5" }
"""


@pytest.mark.parametrize(
    ("model", "start", "t_end", "step", "output"),
    [
        (pspm.model("tritrophic"), FAR, 300, 2, "B_v"),
        (pspm.model("cannibals"), FAR, 10, 0.1, "young"),
        (pspm.model("fishery"), FAR, 10, 0.05, "yield"),
        (system_from(JUMPS), None, 8, 0.05, "eaten"),
    ],
    ids=["stages", "growth stops", "a comparison", "comparisons of every kind"],
)
def test_errors_fall_with_the_square_of_the_step(model, start, t_end, step, output):
    coarse, fine, exact = (pspm.simulate(model, t_end, start, step / k) for k in (1, 4, 16))

    def error(run):
        return np.abs(run[output] - np.interp(run.t, exact.t, exact[output])).mean()

    assert 1.7 < math.log(error(coarse) / error(fine), 4) < 3


def test_a_run_follows_the_ode_to_which_its_model_reduces():
    """Rates proportional to mass close the equation for biomass; the comparisons cancel."""
    model = system_from("""
[variables]
R = { rate = "R * (1 - R / 3) - R / (1 + R) * B" }
[define]
share = "0.8 * (s > 2)"
[populations.p]
birth = { s = 1 }
growth = { s = "(1 - share) * R / (1 + R) * s" }
fecundity = "share * R / (1 + R) * s"
mortality = 0.4
totals = { B = "s" }
""")

    def rates(_, y):
        eaten = y[0] / (1 + y[0]) * y[1]
        return y[0] * (1 - y[0] / 3) - eaten, eaten - 0.4 * y[1]

    start = pspm.Start.community({"R": 1}, {"p": {"numbers": [0.2, 0.1], "s": [1, 3]}})
    run = pspm.simulate(model, 60, start)
    exact = solve_ivp(rates, (0, 60), [1, 0.5], t_eval=run.t, rtol=1e-10, atol=1e-12).y
    assert np.array([run["R"], run["B"]]) == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize("l_h", [20, 40])
def test_comparisons_and_stages_give_the_same_run(l_h):
    models = pspm.model("fishery", l_h=l_h), fishery_in_stages(l_h)
    one, other = (
        pspm.simulate(each, 20, pspm.Start.near_equilibrium(1.0), 0.05) for each in models
    )
    for name in ("R", "yield", "total", "birth_rate"):
        assert one[name] == pytest.approx(other[name], rel=1e-4)


@pytest.mark.parametrize(
    ("name", "t_end"), [("daphnia", 2000), ("fixed-delay", 200), ("net-production", 400)]
)
def test_format_1_has_the_same_runs_in_the_general_engine(name, t_end):
    model = pspm.model(name)
    own, general = pspm.simulate(model, t_end), pspm.simulate(as_general(model), t_end)
    assert general.outcome == own.outcome == "cycle"
    assert general.period == pytest.approx(own.period, rel=1e-3)
    for output in ("resource", "total", "biomass"):
        assert general.extent(output) == pytest.approx(own.extent(output), rel=4e-3)


@pytest.mark.parametrize(
    ("mortality", "hazard"),
    [
        ("1000 * (s > 3) * (s < 3.001)", 1),
        ("500 * (abs(s - 3) < 0.001)", 1),
        ("1000 * (t > 5) * (t < 5.001) * (s > 2)", 1),
        ("(s > 2 * t - 4)", 5),
        ("40 * exp(-((s - 3) * 40)^2)", math.sqrt(math.pi)),
    ],
)
def test_no_step_misses_a_brief_danger(mortality, hazard):
    run = pspm.simulate(life(mortality=f"0.1 + {mortality}"), 10, ONE)
    assert run["total"][-1] == pytest.approx(math.exp(-1 - hazard), rel=1e-3)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (life(mortality="0.1 + 1000 * exp(-((s - 3) * 1000)^2)"), "abruptly near s = 3"),
        (life(growth="1 - 2 * (s > 2)"), "both sides of a comparison"),
    ],
)
def test_a_run_that_cannot_be_trusted_says_so(model, words):
    assert words in pspm.simulate(model, 10, ONE, 0.05).notes[0]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (life(mortality="0.5 - 0.1 * s"), r"line \d+, .*mortality is negative for p .* s = 5\b"),
        (life(fecundity="0.5 - 0.1 * s"), r"line \d+, .*fecundity is negative"),
        (life(growth=-1), r"line \d+, .*shrink below s = 0, at t = 1"),
        (life(growth="s^2"), "nothing limits the states of p, at t = 1"),
    ],
)
def test_an_impossible_life_is_refused_with_its_cause(model, message):
    with pytest.raises(pspm.ModelError, match=message):
        pspm.simulate(model, 10, ONE, 0.05)


def test_pulses_give_the_ricker_map_and_the_trough_before_each():
    rest = 'pulse_interval = 1\nmax_age = 1\ntotals = { N = "exp(0.5 * age)" }'
    model = life(mortality=0.5, fecundity="exp(0.5 + 1.5 * (1 - N))", rest=rest)
    start = pspm.Start.community(populations={"p": {"numbers": [0.3]}})
    run, expected = pspm.simulate(model, 60, start, 0.1), [0.3]
    for _ in range(60):
        expected.append(expected[-1] * math.exp(1.5 * (1 - expected[-1])))
    assert run["total"][::10] == pytest.approx(expected, rel=1e-6)
    assert run.period == pytest.approx(1)
    assert run.extent("total") == pytest.approx((math.exp(-0.5), 1), rel=1e-6)


def test_a_pulse_spends_a_state():
    """From DOP853 at 1e-11, and Newton's method on the yearly map."""
    model = system_from("""
[variables]
R = { rate = "10 * (2 - R) - eaten" }
[define]
intake = "8 * R / (1 + R) * s^0.7"
net = "0.5 * intake - s"
[populations.fish]
pulse_interval = 1
max_age = 6
birth = { s = 0.02, G = 0 }
growth = { s = "max(net, 0)" }
mortality = "0.8 - min(net, 0) / s"
totals = { eaten = "intake" }
[[populations.fish.stages]]
name = "adult"
begins = "s >= 1"
growth = { s = "0.5 * max(net, 0)", G = "0.5 * max(net, 0)" }
fecundity = "0.3 * G / 0.02"
after_pulse = { G = 0 }
""")
    run = pspm.simulate(model, 80, step=0.02)
    assert (run["R"][-1], run["total"][-1]) == pytest.approx((0.8515685, 9.0587811), rel=2e-4)


@pytest.mark.parametrize("begins", ["s >= 0.5", "s >= 2"], ids=["at the start", "in one step"])
def test_many_cohorts_that_cross_at_once_keep_their_ages(begins):
    stage = f'max_age = 10\n[[populations.p.stages]]\nbegins = "{begins}"\nmortality = 0'
    ages = {"density": lambda age: np.exp(-age), "ages": (0, 5)}
    start = pspm.Start.community(populations={"p": ages})
    run = pspm.simulate(life(mortality=0, rest=stage), 9, start, 0.05)
    assert run["total"][-1] == pytest.approx(1 - math.exp(-1), rel=5e-3)
