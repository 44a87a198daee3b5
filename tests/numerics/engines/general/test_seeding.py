"""Starts of a community, and those that other engines borrow."""

import math

import numpy as np
import pytest

import pspm
from pspm import Start
from pspm.compute import codec
from pspm.models import as_general
from tests.numerics.models import model_from, system_from

LAKE = pspm.model("tritrophic", R_max=1.5e-4)


def test_the_default_start_raises_the_first_variable_or_else_all_numbers():
    run, steady = pspm.simulate(LAKE, 1), pspm.equilibrium(LAKE)
    assert [run[name][0] / steady[name] for name in ("R", "P", "total")] == pytest.approx(
        [1.1, 1, 1], rel=1e-4
    )
    flies = pspm.model("blowflies")
    assert pspm.simulate(flies, 1)["A"][0] == pytest.approx(1.1 * pspm.equilibrium(flies)["A"])


def test_a_run_from_any_equilibrium_stays_there():
    for steady in pspm.equilibria(LAKE, boundary=True):
        run = pspm.simulate(LAKE, 200, steady, step=0.25)
        for name in ("R", "P", "roach.biomass"):
            assert run[name] == pytest.approx(steady[name], rel=1e-4, abs=0)
        assert pspm.simulate(LAKE, 1, at=steady)["R"][0] == pytest.approx(1.1 * steady["R"])


@pytest.mark.parametrize("name", ["reserves", "two-grazers", "food-chain"])
def test_a_stored_state_carries_on_as_if_the_run_had_not_stopped(name, tmp_path):
    model = pspm.model(name)
    first, whole = (pspm.simulate(model, t_end, step=0.125) for t_end in (50, 100))
    np.savez(tmp_path / "state.npz", **first.state.to_arrays())
    with np.load(tmp_path / "state.npz") as stored:
        later = pspm.simulate(model, 50, pspm.State.from_arrays(stored), step=0.125)
    assert later.state.time == pytest.approx(100)
    assert later.series.values[:, -1] == pytest.approx(whole.series.values[:, -1], rel=1e-3)
    assert codec.decode(codec.encode(later, model), model).to_csv() == later.to_csv()


def test_a_state_passes_between_the_two_engines():
    own, general = pspm.model("daphnia"), as_general(pspm.model("daphnia"))
    whole = pspm.simulate(own, 100)
    for first, second in ((own, general), (general, own)):
        later = pspm.simulate(second, 50, pspm.simulate(first, 50).state)
        assert later.total[-1] == pytest.approx(whole.total[-1], rel=3e-3)


def test_values_by_name():
    roach = {"density": lambda length: 1e-8 + 0 * length, "l": (7, 207)}
    run = pspm.simulate(LAKE, 1, Start.community({"P": 1e-6}, {"roach": roach}))
    assert [run[name][0] for name in ("P", "total", "adults")] == pytest.approx(
        [1e-6, 2e-6, 97e-8], rel=2e-3
    )
    assert run["R"][0] == pytest.approx(pspm.equilibrium(LAKE)["R"])


def test_a_few_invaders_grow_at_their_invasion_rate():
    model = pspm.model("tritrophic")
    (roach,) = (each for each in pspm.equilibria(model, boundary=True) if each.present == {"roach"})
    run = pspm.simulate(model, 5, Start.community(at=roach, few="P"))
    rate = 0.5 * 5000 * roach["B_v"] / (1 + 500 * roach["B_v"]) - 0.01
    assert math.log(run["P"][-1] / run["P"][0]) / 5 == pytest.approx(rate, rel=0.02)


def test_the_start_in_a_file():
    model = system_from("""
[variables]
x = { rate = "1 - x - N" }
[populations.p]
mortality = 0.5
totals = { N = 1 }
[start]
variables = { x = 3 }
p = { ages = [0, 2], numbers = [0.25, 0.5] }
""")
    run = pspm.simulate(model, 2, Start.of_model())
    assert (run["x"][0], run["N"][-1]) == pytest.approx((3, 0.75 / math.e))


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (Start.community({"Q": 1}), "'Q' is not a variable"),
        (Start.community({"R": -1}), "R must be 0 or more"),
        (Start.community(few="R"), "'R' is not a species"),
        (Start.community(populations={"roach": {"numbers": [1], "x": [1]}}), "'x' is not a state"),
        (Start.cohorts(1, [1], [1]), "this model has R, P, roach"),
        (Start.of_model(), "no start of its own"),
    ],
)
def test_a_start_that_does_not_fit_is_refused(start, message):
    with pytest.raises(pspm.ModelError, match=message):
        pspm.simulate(LAKE, 1, start)


def test_density_dependence_in_format_1_starts_near_its_equilibrium():
    model = model_from(
        'birth_size = 1\ngrowth = 0\ningestion = 0\nmortality = 0.5\nfecundity = "2 * exp(-N)"',
        supply="1 - R",
        rest='[population]\nsymbol = "N"\nweight = "1"',
    )
    run = pspm.simulate(model, 50, detail=True)
    assert (run.resource[0], run.total[0]) == pytest.approx((1.1, math.log(4)), rel=1e-4)
    assert (run.outcome, run.notes) == ("steady", ())
    assert run.distribution is not None


@pytest.mark.parametrize("name", ["daphnia", "stage-biomass"])
def test_other_engines_start_at_a_chosen_equilibrium(name):
    model = pspm.model(name)
    other = pspm.equilibrium(model.replace(**{model.view.y: 1.2 * model[model.view.y]}))
    assert pspm.simulate(model, 1, at=other).biomass[0] == pytest.approx(other.biomass, rel=1e-3)
    empty = pspm.equilibria(model, boundary=True)[0]
    assert pspm.simulate(model, 10, empty).outcome == "extinct"
    with pytest.raises(pspm.ModelError, match="cannot be given with a start"):
        pspm.simulate(model, 1, Start.one_cohort(), at=other)
