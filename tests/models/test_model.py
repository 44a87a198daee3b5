import pytest

import pspm
from pspm.models import read_model
from tests.models.files import edited


def test_replace_leaves_the_original_alone():
    model = pspm.model("daphnia")
    other = model.replace(mu=0.2, resource="logistic")
    assert (model["mu"], model.resource, other["mu"], other.resource) == (
        0.055,
        "chemostat",
        0.2,
        "logistic",
    )
    assert other != model == other.replace(mu=0.055, resource="chemostat")
    assert repr(other) == "pspm.model('daphnia', resource='logistic', mu=0.2)"
    with pytest.raises(AttributeError, match="replace"):
        model.mu = 0.1


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("l_j", 0.5, "not above the size at birth"),
        ("l_b", 3, "not above the size at birth"),
        ("mu", -0.1, "cannot be negative"),
        ("mu", float("nan"), "finite"),
        ("mu", 10**400, "finite"),
        ("mu", "0.1", "must be a number"),
        ("mu", True, "must be a number"),
        ("kappa", 1, "0 < kappa < 1"),
        ("A_max", 0, "above 0"),
        ("Mu", 1, "did you mean 'mu'"),
        ("resource", "pond", "chemostat or logistic"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_impossible_values_name_their_field(field, value, message):
    with pytest.raises(pspm.ModelError, match=message) as refused:
        pspm.model("daphnia", **{field: value})
    assert refused.value.field == field


@pytest.mark.parametrize(
    "edits",
    [
        ['fecundity = "2 - K"'],
        ['from_size = "K"', 'fecundity = "2 - x"'],
        ['fecundity = "-1"\nsurvives = "K > 2"'],
    ],
    ids=["in the rate", "in the size of its stage", "in who survives"],
)
def test_a_value_that_makes_a_rate_negative_is_refused_wherever_it_acts(edits):
    model = read_model(edited("K = 1", *edits))
    with pytest.raises(pspm.ModelError, match="fecundity is negative"):
        model.replace(K=3)


def test_a_repr_evaluates_wherever_the_model_came_from(tmp_path, monkeypatch):
    text = 'format = 2\n[parameters]\nlambda = 1\n[variables]\nN = "lambda - N"\n'
    monkeypatch.chdir(tmp_path)
    (tmp_path / "daphnia.toml").write_text(text, "utf-8")
    models = [
        pspm.model("daphnia.toml", **{"lambda": 2}),
        pspm.model_from_text(text).replace(**{"lambda": 3}),
        pspm.stage_model([1, 0], [0.1], [1, 1], [0.01, 0.02], R_max=3),
    ]
    monkeypatch.chdir(tmp_path.parent)
    assert [eval(repr(each)) for each in models] == models  # noqa: S307
    assert "format" not in repr(pspm.stability(models[1]))
