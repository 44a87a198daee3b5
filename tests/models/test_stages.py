import math
from decimal import Decimal, getcontext

import pytest

import pspm
from pspm.models import tree

THREE = {"kappa": [1, 0.6, 0], "z": [0.05, 0.2], "intake": [1, 1.1, 1.3], "mu": [0.1, 0.15, 0.2]}


def maturation(model, production, derivative=False):
    """γ at the resource level that gives juveniles this net production."""
    formula = model.description.groups[0].maturation
    formula = tree.derivative(formula, tree.RESOURCE) if derivative else formula
    return tree.evaluate(formula, model.environment((1 + production) / (4 - production)))


@pytest.mark.parametrize("production", [0.002, 0.05, 0.0989, 0.099, 0.1 + 1e-9, 0.1011, 0.2, 3.0])
def test_maturation_is_equation_19_even_beside_its_removable_singularity(production):
    getcontext().prec = 60
    v, mu, z = Decimal(production), Decimal("0.1"), Decimal("0.01")
    exact = (v - mu) / (1 - z ** (1 - mu / v))
    assert maturation(pspm.model("stage-biomass"), production) == pytest.approx(float(exact), 1e-10)


def test_maturation_has_the_papers_limits():
    model = pspm.model("stage-biomass")
    assert maturation(model, 0.1) == pytest.approx(-0.1 / math.log(0.01), 1e-13)
    for starving in (-0.9, -1e-12, 0, 1e-12, 1e-4):
        assert abs(maturation(model, starving)) < 1e-100
        assert abs(maturation(model, starving, derivative=True)) < 1e-100


def test_juvenile_stages_span_equal_ratios():
    model = pspm.model("stage-biomass", juvenile_stages=4, z=1e-4)
    assert model.stage_sizes == pytest.approx([1e-4, 1e-3, 1e-2, 1e-1, 1])
    assert model.adult_stage == 4


def test_the_parameters_are_those_of_the_size_models():
    stage, size = pspm.model("stage-biomass"), pspm.model("size-biomass")
    assert dict(stage.values) == {**size.values, "juvenile_stages": 1}
    names = {"l_u", "r_m", "v_x", "xi", "alpha", "beta", "mu", "X_max"}
    assert set(pspm.model("unstructured").parameters) == names


def test_the_general_models_lists_are_parameters_and_enter_its_key():
    model = pspm.stage_model(**THREE, resource="logistic", R_max=3)
    assert (model["kappa_1"], model["z_1"], model["R_max"], model.adult_stage) == (0.6, 0.2, 3, 1)
    assert model.stage_sizes == pytest.approx([0.01, 0.2, 1])
    other = pspm.stage_model(**THREE | {"mu": [0.1, 0.15, 0.3]}, resource="logistic", R_max=3)
    assert model != other
    assert model.replace(mu_2=0.3) == other


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [
        ("stage-biomass", "juvenile_stages", 0),
        ("stage-biomass", "juvenile_stages", 1.5),
        ("stage-biomass", "juvenile_stages", 1e9),
        ("stage-biomass", "z", 1),
        ("stage-biomass", "mu_a", 0),
        ("unstructured", "l_u", 0),
        ("unstructured", "alpha", 0),
        ("unstructured", "mu", math.nan),
    ],
)
def test_impossible_values_name_their_field(name, field, value):
    with pytest.raises(pspm.ModelError) as error:
        pspm.model(name, **{field: value})
    assert error.value.field == field


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"kappa": [0.9, 0.6, 0]}, "kappa"),
        ({"kappa": [1, 0.6, 0.1]}, "kappa"),
        ({"kappa": []}, "kappa"),
        ({"kappa": [1, 0, 0]}, "kappa_1"),
        ({"kappa": [1, 1.2, 0]}, "kappa_1"),
        ({"z": [0.05, 0.2, 1]}, "z"),
        ({"z": [0.05, 2]}, "z_1"),
        ({"mu": 0.1}, "mu"),
        ({"mu": [0.1, -1, 0.1]}, "mu_1"),
        ({"intake": [1, "1", 1]}, "intake_1"),
    ],
)
def test_impossible_lists_name_their_field(change, field):
    with pytest.raises(pspm.ModelError) as error:
        pspm.stage_model(**THREE | change)
    assert error.value.field == field
