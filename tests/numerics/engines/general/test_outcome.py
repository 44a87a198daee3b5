"""Who is left at the end of a run, and when that cannot be told."""

import pytest

import pspm
from tests.numerics.engines.general.test_ode import equations, run_from


def fates(run):
    return run.outcome, run.present, run.extinct


def test_the_outcome_is_that_of_the_species_that_are_left():
    run = run_from(pspm.model("food-chain", d_2=0.03), 5000, z=1)
    assert fates(run) == ("cycle", {"x", "y"}, {"z"})
    assert run["z"][-1] > 0 == run.survivors.variables["z"]
    rivals = equations(x="x * (1 - x - 1.5 * y)", y="y * (1 - y - 0.5 * x)")
    assert fates(run_from(rivals, 200, x=1, y=0.1)) == ("steady", {"y"}, {"x"})


def test_a_run_is_extinct_when_no_consumer_is_left():
    run = pspm.simulate(pspm.model("tritrophic", R_max=5e-6))
    assert fates(run) == ("extinct", set(), {"P", "roach"})
    assert run.extent("R") == pytest.approx((5e-6, 5e-6))
    assert "a few of each consumer" in run.notes[0]
    assert fates(pspm.simulate(pspm.model("rosenzweig-macarthur", K=0.5))) == (
        "extinct",
        {"N"},
        {"P"},
    )


@pytest.mark.parametrize("capacity", [30, 300, 5000])
def test_a_crash_is_neither_extinction_nor_rest(capacity):
    run = pspm.simulate(pspm.model("rosenzweig-macarthur", K=capacity), 1000)
    assert run["N"].min() < 1e-20
    assert fates(run) == ("unsettled", {"N", "P"}, set())


def test_rest_on_an_unstable_equilibrium_is_withdrawn():
    model = pspm.model("rosenzweig-macarthur", K=3.01)
    run = pspm.simulate(model, 200, pspm.equilibrium(model))
    assert run.outcome == "unsettled"
    assert "unstable equilibrium" in run.notes[0]


def test_a_species_that_is_not_there_does_not_unsettle_the_rest():
    run = run_from(pspm.model("food-chain", b_1=1), 3000, z=0)
    assert (*fates(run), run.absent) == ("steady", {"x", "y"}, set(), {"z"})


def test_rest_on_a_continuum_of_equilibria():
    epidemic = equations(S="-2 * S * I", I="2 * S * I - I", Z="I")
    assert fates(run_from(epidemic, 100, S=0.99, I=0.01, Z=0)) == ("steady", {"S"}, {"I"})
