"""Lives and sizes in a community, against closed forms and against the other methods."""

import math

import numpy as np
import pytest

import pspm


def test_a_roach_at_chosen_levels():
    model = pspm.model("tritrophic")
    life = pspm.life_course(model, environment={"R": 3e-5, "P": 2e-5, "B_v": 1e-5})
    top, predation = 300 * 3e-5 / 4.5e-5, 5000 / (1 + 500 * 1e-5) * 2e-5
    safe, adult = (math.log((top - 7) / (top - length)) / 0.006 for length in (27, 110))
    assert life.stages == (("safe", pytest.approx(safe)), ("adult", pytest.approx(adult)))
    np.testing.assert_allclose(life["l"], top - (top - 7) * np.exp(-0.006 * life.age), rtol=1e-6)
    survival = np.exp(-0.01 * life.age - predation * np.minimum(life.age, safe))
    np.testing.assert_allclose(life.survival, survival, rtol=1e-6)
    assert life.offspring == pytest.approx(np.trapezoid(survival * life.fecundity, life.age), 2e-3)


def test_every_state_is_followed():
    model = pspm.model("reserves")
    life = pspm.life_course(model, 3e5)
    fed = model["xi"] * 3e5 / (1 + model["xi"] * 3e5)
    assert (life["e"][0], life["e"][-1]) == pytest.approx((model["e_b"], fed), rel=1e-4)
    assert life["l"][-1] == pytest.approx(model["l_m"] * fed, rel=1e-2)


def test_each_population_replaces_itself_where_it_is_present():
    model = pspm.model("two-grazers", Y_max=1.5e5)
    winner, loser = (each.name for each in model.system.populations)
    assert pspm.life_course(model, population=winner).offspring == pytest.approx(1)
    assert pspm.life_course(model, population=loser).offspring < 1
    assert pspm.size_distribution(model, population=loser) is None
    sizes = pspm.size_distribution(model, population=winner)
    total = pspm.equilibrium(model)[f"{winner}.total"]
    assert sizes.numbers.sum() + sizes.resting_number == pytest.approx(total, rel=1e-3)


def test_offspring_fall_with_predators():
    model = pspm.model("tritrophic")
    curve = pspm.offspring_curve(model, over="P")
    assert np.all(np.diff(curve.offspring) < 0)
    assert curve.equilibria == (pspm.equilibrium(model)["P"],)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"population": "perch"}, "not a population"),
        ({"environment": {"grazing": 1}}, "roach do not feel"),
        ({"environment": {"R": -1}}, "R"),
        ({"at": pspm.model}, "must be one of pspm.equilibria"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(pspm.ModelError, match=words):
        pspm.life_course(pspm.model("tritrophic"), **arguments)


def test_a_run_at_rest_has_the_demography_of_the_equilibrium():
    model = pspm.model("two-grazers")
    steady, run = pspm.equilibrium(model), pspm.simulate(model, detail=True)
    assert len(run.details) == 2
    for name, (demography, sizes) in run.details.items():
        counted = sizes.density[-1] @ np.diff(sizes.edges)
        assert counted == pytest.approx(steady[f"{name}.total"], rel=0.01)
        fecundity = steady[f"{name}.birth_rate"] / steady[f"{name}.adults"]
        assert demography.mean_fecundity[-1] == pytest.approx(fecundity, rel=0.01)
        age = steady[f"{name}.maturation_age"]
        assert demography.youngest_adult_age[-1] == pytest.approx(age, abs=2 * run.step)
