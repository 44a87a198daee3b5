import numpy as np
import pytest
from scipy.integrate import trapezoid

import pspm
from pspm.models import one_consumer_names, read_model
from tests.models.files import edited


@pytest.mark.parametrize("name", one_consumer_names())
def test_a_life_at_equilibrium_replaces_itself_and_fills_the_population(name):
    model = pspm.model(name)
    steady, life = pspm.equilibrium(model), pspm.life_course(model)
    assert life.offspring == pytest.approx(1, abs=1e-8)
    assert trapezoid(life.fecundity * life.survival, life.age) == pytest.approx(1, abs=5e-3)
    assert life.maturation_age == pytest.approx(steady.maturation_age)
    sizes = pspm.size_distribution(model)
    assert sizes.numbers.sum() + sizes.resting_number == pytest.approx(steady.total, rel=1e-3)
    for result in (life, sizes, pspm.offspring_curve(model), pspm.sensitivity(model)):
        assert result.figure().data
        assert len(result.to_csv().splitlines()) > 1


def test_a_stage_model_implies_the_life_of_its_size_model():
    sized, staged = (
        pspm.model("size-biomass", q=1.3),
        pspm.model("stage-biomass", q=1.3, juvenile_stages=3),
    )
    for food in (0.2, 0.3, 1.0):
        a, b = pspm.life_course(sized, food), pspm.life_course(staged, food)
        assert (b.offspring, b.maturation_age) == pytest.approx((a.offspring, a.maturation_age))


def test_size_classes_follow_survival_over_growth():
    """With exponential growth at rate v and deaths at rate μ, numbers fall as s^(−μ/v)."""
    model = pspm.model("size-biomass")
    sizes, steady = pspm.size_distribution(model), pspm.equilibrium(model)
    expected = -np.diff(0.01 / sizes.edges) * steady.birth_rate / 0.1
    assert sizes.numbers == pytest.approx(expected, rel=2e-3)
    assert sizes.resting_number == pytest.approx(steady.adults, rel=1e-3)


def test_sensitivities_that_scaling_gives_exactly():
    model = pspm.model("daphnia")
    found, x = pspm.sensitivity(model), pspm.equilibrium(model).resource
    at = found.parameters.index
    assert found.resource[[at("xi"), at("X_max")]] == pytest.approx([-1, 0], abs=1e-6)
    assert found.total[[at("v_x"), at("X_max")]] == pytest.approx([-1, 2e5 / (2e5 - x)], abs=1e-6)
    # Speeding up every process speeds up the root.
    rates = [at(name) for name in ("mu", "alpha", "gamma", "r_m", "v_x")]
    shift = found.root[rates].sum() - found.root[at("A_max")]
    assert shift == pytest.approx(found.leading_root, abs=1e-5)


def test_region_one_has_a_life_but_no_distribution():
    model = pspm.model("daphnia", mu=0.3)
    assert pspm.size_distribution(model) is None
    assert pspm.sensitivity(model) is None
    assert 0 < pspm.life_course(model).offspring < 1


def test_pulsed_offspring_is_a_sum_over_pulses():
    text = """format = 1
    resource = { symbol = "R", supply = "1 - R" }
    [individual]
    symbol = "s"
    birth_size = 1
    pulse_interval = 2
    growth = 0
    ingestion = "R"
    mortality = 0.5
    fecundity = "3 * R"
    """
    assert pspm.life_course(read_model(text), 1).offspring == pytest.approx(3 / (np.e - 1))


@pytest.mark.parametrize("food", [-1, float("nan"), "much"])
def test_bad_food(food):
    with pytest.raises(pspm.ModelError, match="resource"):
        pspm.life_course(pspm.model("daphnia"), food)


@pytest.mark.parametrize("birth_size", ["0", "1e-9"])
def test_animals_born_at_next_to_no_size_are_spread_over_the_classes(birth_size):
    sizes = pspm.size_distribution(read_model(edited(f"birth_size = {birth_size}")))
    assert (sizes.log, sizes.edges[0]) == (False, float(birth_size))
    assert sizes.numbers.max() < 0.1 * sizes.numbers.sum()
