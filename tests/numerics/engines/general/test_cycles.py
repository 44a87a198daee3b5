"""Branches of cycles of communities, against closed forms, SciPy, the references and runs."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pspm
from pspm.models import as_general
from pspm.numerics.analyses.cycles.initial_cycle import cycle_near
from tests.reference import load

REFERENCES = {each["model"]: each for each in load("communities")["cycles"]}


def system(parameters, text):
    return pspm.model_from_text(f"format = 2\n[parameters]\n{parameters}\n{text}")


def at(branch, value, output):
    """The period, least and greatest value, interpolated on a branch without folds."""
    order = np.argsort(branch.values)
    rows = branch.periods, *branch.extents(output).T
    return [np.interp(value, branch.values[order], row[order]) for row in rows]


def test_rosenzweig_macarthur_matches_scipy():
    (branch,) = pspm.cycle_branches(pspm.model("rosenzweig-macarthur"), "K", (2, 8), seeds=())
    assert [end.kind for end in branch.ends] == ["hopf", "range"]
    assert branch.stable.all()
    assert branch.present == {"N", "P"}
    for cycle in branch.cycles[10::5]:

        def slopes(_, y, capacity=cycle.value):
            prey, predators = np.exp(y[:2])
            eaten = predators / (1 + prey)
            divergence = prey * (eaten / (1 + prey) - 1 / capacity)
            return [1 - prey / capacity - eaten, 0.5 * prey / (1 + prey) - 0.25, divergence]

        def section(_, y):
            return y[0]

        section.direction = 1
        found = solve_ivp(
            slopes, (0, 900), [0, 1, 0], "DOP853", None, True, section, rtol=1e-10, atol=1e-10
        )
        first, last = found.t_events[0][-2:]
        path = found.sol(np.linspace(first, last, 20001))
        assert cycle.period == pytest.approx(last - first, rel=1e-4)
        for name, row in zip("NP", np.exp(path), strict=False):
            assert cycle.extent(name) == pytest.approx((row.min(), row.max()), rel=3e-4)
        # Liouville's formula.
        assert cycle.multipliers[0] == pytest.approx(np.exp(path[2, -1] - path[2, 0]), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "span"),
    [
        ("tritrophic", (3e-4, 4e-4)),
        ("reserves", (0.058, 0.075)),
        ("blowflies", (1.5, 3)),
        ("food-chain", (2, 2.2)),
    ],
)
def test_the_reference_cycles_lie_on_the_branches(name, span):
    known = REFERENCES[name]
    ((parameter, value),) = known["parameters"].items()
    (branch,) = found = pspm.cycle_branches(pspm.model(name), parameter, span, seeds=())
    expected = known["period"], known["least"], known["greatest"]
    assert at(branch, value, known["output"]) == pytest.approx(expected, rel=1.5e-3)
    assert branch.stable.all()
    assert found.onsets[0].kind == "supercritical"


def test_the_multipliers_beside_a_hopf_point_are_those_of_its_roots():
    model = pspm.model("blowflies")
    first = pspm.cycle_branches(model, "P", (1.8, 1.9), seeds=())[0].cycles[0]
    second = pspm.stability(model.replace(P=first.value)).roots[1]
    assert abs(first.multipliers[1]) == pytest.approx(np.exp(second.real * first.period), rel=0.05)


PLANE = """
[define]
r2 = "x^2 + y^2"
[variables]
x = {{ rate = "({0}) * x - y", signed = true }}
y = {{ rate = "({0}) * y + x", signed = true }}
"""


def test_a_subcritical_branch_of_signed_variables_folds_where_it_should():
    model = system("p = { value = 0.1, range = [-1, 1] }", PLANE.format("p + r2 - r2^2"))
    (branch,) = found = pspm.cycle_branches(model, "p", (-0.5, 0.5))
    (fold,) = branch.folds
    assert fold.value == pytest.approx(-0.25, abs=1e-4)
    assert found.onsets[0].kind == "subcritical"
    assert not branch.stable[: fold.index].any()
    assert branch.stable[fold.index + 1 :].all()
    radii = branch.extents("x")[:, 1]
    assert radii**4 - radii**2 == pytest.approx(branch.values, abs=3e-4)


def test_a_torus_point_is_where_a_second_rhythm_starts_to_grow():
    second = """
u = { rate = "(r2 - 0.5) * u - 0.3 * v + 0.01 * x", signed = true }
v = { rate = "(r2 - 0.5) * v + 0.3 * u", signed = true }
"""
    model = system("p = { value = 0.1, range = [-1, 1] }", PLANE.format("p - r2") + second)
    (branch,) = pspm.cycle_branches(model, "p", (-0.2, 0.8), seeds=())
    (point,) = branch.special
    assert (point.kind, point.value) == ("torus", pytest.approx(0.5, abs=2e-3))


def test_the_food_chain_doubles_its_period_where_runs_do():
    model = pspm.model("food-chain")
    (point,) = pspm.cycle_branches(model, "b_1", (2, 2.35), seeds=())[0].special
    assert point.kind == "period-doubling"
    for shift, times in ((-0.01, 1), (0.01, 2)):
        run = pspm.simulate(model.replace(b_1=point.value + shift), 40_000)
        assert run.period == pytest.approx(times * point.period, rel=0.02)


PREDATORS = """
[variables]
N = "N * (1 - N / K) - N * P / (1 + N) - {0}"
P = "(0.5 * N / (1 + N) - 0.25) * P"
"""
COMPETITORS = {
    "a variable": PREDATORS.format("N * Q") + 'Q = "(0.1 * N - 0.15) * Q"',
    "a population": PREDATORS.format("N * all")
    + '[populations.Q]\nmortality = 0.15\nfecundity = "0.1 * N"\ntotals.all = 1',
}


@pytest.mark.parametrize("text", COMPETITORS.values(), ids=COMPETITORS)
def test_a_linear_competitor_invades_where_the_mean_prey_feeds_it(text):
    """It cannot invade the equilibrium, at N = 1; on a cycle it needs a mean of 1.5."""
    found = pspm.cycle_branches(system("K = 4", text), "K", (2.5, 5), seeds=())
    alone, together = found
    (point,) = alone.special
    assert (point.kind, point.invader, point.above) == ("invasion", {"Q"}, True)
    assert point.value == pytest.approx(np.interp(1.5, alone.means("N"), alone.values), rel=2e-3)
    for cycle in alone.cycles:
        assert cycle.invaders == ({"Q"} if cycle.value > point.value else set())
        assert cycle.stable == (not cycle.invaders)
    assert together.present == {"N", "P", "Q"}
    assert together.means("N") == pytest.approx(1.5, rel=2e-3)
    end = next(each for each in together.ends if each.kind == "extinction")
    assert end.value == pytest.approx(point.value, rel=5e-3)
    assert "Q" in found.table()["species_invading"]


def test_an_invader_with_a_juvenile_delay_grows_on_the_side_that_is_marked():
    text = """[populations.Q]
mortality = 0.1
totals.all = 1
[[populations.Q.stages]]
name = "adult"
begins = "age > 14"
mortality = 0.6
fecundity = "1.6 * N"
"""
    model = system("K = 4", PREDATORS.format("N * all") + text)
    branch = pspm.cycle_branches(model, "K", (2.5, 5), seeds=())[0]
    point = next(each for each in branch.special if each.kind == "invasion")
    for cycle in (branch.cycles[point.index - 1], branch.cycles[point.index + 1]):
        start = pspm.Start.community(at=cycle.state, populations={"Q": {"numbers": [1e-30]}})
        run = pspm.simulate(model.replace(K=cycle.value), 40 * cycle.period, start)
        half, end = np.interp([20 * cycle.period, run.t[-1]], run.t, run["Q.total"])
        assert (end > half) == bool(cycle.invaders) == (cycle.value > point.value)


def test_sweeps_end_on_the_stable_cycles():
    model = pspm.model("cannibals")
    found = pspm.bifurcation_diagram(model, "c", (0.3, 0.5), points=5)
    (branch,) = found.cycles
    leg = found.sweep.up
    cycling = [(x, each) for x, each in zip(leg.values, leg.points, strict=True) if each.period]
    assert len(cycling) == 4
    for value, point in cycling:
        expected = point.period, *point.extent("biomass")
        assert at(branch, value, "consumers.biomass") == pytest.approx(expected, rel=0.01)


def test_a_cycle_with_starvation_and_a_maximum_age_is_that_of_the_other_engine():
    model = pspm.model("daphnia", X_max=1e6, mu=0.053)
    run = pspm.simulate(model, 1600, pspm.Start.one_cohort())
    own, general = (cycle_near(each, run.state, run.period) for each in (model, as_general(model)))
    assert general.period == pytest.approx(own.period, rel=3e-3)
    assert general.extent("total") == pytest.approx(own.extent("total"), rel=1e-2)
    assert abs(general.multipliers[0]) == pytest.approx(abs(own.multipliers[0]), abs=0.1)


def test_format_1_with_density_dependence_has_the_cycles_that_runs_find():
    text = """format = 1
[parameters]
P = 2
[resource]
symbol = "R"
supply = "1 - R"
[population]
symbol = "A"
weight = "(s / 15)^2"
[individual]
symbol = "s"
birth_size = 0
growth = 1
ingestion = 0
mortality = 0
[[stages]]
name = "adult"
from_size = 15
growth = 0
mortality = 0.175
fecundity = "P * exp(-A / 250)"
"""
    model = pspm.model_from_text(text)
    (branch,) = pspm.cycle_branches(model, "P", (1, 8), seeds=())
    cycle = branch.cycles[-1]
    run = pspm.simulate(model.replace(P=cycle.value), 1500)
    assert (cycle.period, *cycle.extent("adults")) == pytest.approx(
        (run.period, *run.extent("adults")), rel=5e-3
    )
    assert all(a.value < b.value for a, b in pairwise(branch.cycles[5:]))


def test_a_sweep_lets_a_predator_follow_its_prey_within_one_step():
    model = pspm.model("tritrophic", mu_b=0.08)
    found = pspm.sweep(model, "R_max", (1e-5, 4e-4), 3, accuracy="draft")
    assert [each.present for each in found.up.points] == [set(), set(), {"roach", "P"}]
    assert found.up.points[0].extent("roach.total") == (0, 0)
    assert found.hysteresis == ()


def test_rest_at_the_origin_is_one_attractor():
    rates = 'x = { rate = "y", signed = true }\ny = { rate = "-c * y - x", signed = true }'
    model = pspm.model_from_text(f"format = 2\n[parameters]\nc = 1\n[variables]\n{rates}")
    found = pspm.sweep(model, "c", (0.5, 1.5), 4, pspm.Start.community({"x": 1}))
    assert found.hysteresis == ()
    assert not found.up.maximum("x").any()
