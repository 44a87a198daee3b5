import pickle

import pytest

import pspm
from pspm.compute import codec
from pspm.models import ModelError, NotCoveredError, as_general, read_model
from tests.models.files import CLEAN, community, edited


def test_format_1_reads_into_the_same_system_as_format_2():
    same = community(
        ("P =", ""), 'mortality = "mu"', 'totals = { eaten = "R * x" }', 'begins = "x >= 1"'
    )
    assert read_model(CLEAN).system.rates == read_model(same).system.rates


def test_a_converted_model_keeps_its_outputs_supply_and_refusals():
    model = pspm.model("daphnia", resource="logistic", mu=0.1)
    general = as_general(model)
    assert list(general.system.outputs) == list(model.outputs.steady)
    assert general.system is model.system
    assert general.replace(resource="chemostat").system is pspm.model("daphnia").system
    assert general != model
    assert {pickle.loads(pickle.dumps(general)), eval(repr(general))} == {general}  # noqa: S301, S307
    with pytest.raises(ModelError, match="l_j"):
        general.replace(l_j=0.1)
    with pytest.raises(NotCoveredError, match="not written as a model file"):
        as_general(pspm.model("unstructured"))


def test_errors_point_to_the_line_from_which_a_stage_inherits():
    for text in (edited(), community()):
        model, lines = read_model(text), ["", *text.split("\n")]
        for key in ("growth.x", "mortality", "fecundity"):
            assert lines[model.formula_error(0, 1, key, "").line].startswith(key.split(".")[0])
        assert "0.3 * (K - R)" in lines[model.variable_error(0, "").line]


@pytest.mark.parametrize(
    ("values", "field", "words"),
    [
        ({"l_v": 120}, "l_v", "out of order"),
        ({"R_h": 0}, "R_h", "needs R_h > 0"),
        ({"resource": "logistic"}, "resource", "one kind of resource"),
        ({"Rmax": 1}, "Rmax", "did you mean 'R_max'"),
    ],
)
def test_an_impossible_value_is_blamed(values, field, words):
    with pytest.raises(ModelError, match=words) as caught:
        pspm.model("tritrophic", **values)
    assert caught.value.field == field


@pytest.mark.parametrize("model", [pspm.model("fishery"), as_general(pspm.model("daphnia"))])
def test_the_cache_stores_variants(model):
    variant = model.replace(mu=0.25)
    assert codec.decode(codec.encode([variant], model), model) == [variant]


def test_model_from_text_takes_text_only():
    with pytest.raises(ModelError, match="text of a model file"):
        pspm.model_from_text(CLEAN.encode())
