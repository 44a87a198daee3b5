import pytest

import pspm
from pspm.models import ModelError, built_in, one_consumer_names, read_model
from pspm.models.catalogue import templates
from tests.models.files import CLEAN, edited


def test_a_file_is_read_afresh_each_time(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text(CLEAN)
    model = pspm.model("mine.toml", mu=0.3)
    assert (model.name, model.title, model["mu"]) == ("mine", "Small", 0.3)
    (tmp_path / "mine.toml").write_text(edited("mu = 0.4"))
    assert pspm.model("mine.toml")["mu"] == 0.4
    with pytest.raises(ModelError, match="no model is named"):
        built_in("mine.toml")


def test_an_ending_that_an_editor_added_is_noticed(tmp_path):
    (tmp_path / "fish.toml.txt").write_text(CLEAN)
    with pytest.raises(ModelError, match=r"saved as fish\.toml\.txt"):
        pspm.model(tmp_path / "fish.toml")
    assert pspm.model(tmp_path / "fish.toml.txt").name == "fish"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("dafnia", "did you mean 'daphnia'"),
        ("absent.toml", "cannot read 'absent.toml'"),
        ("fish.toml.rtf", "save it as plain text"),
        (".", "cannot read"),
        ("a\0.toml", "cannot read"),
        (3, "a model's name or a path"),
    ],
)
def test_what_is_no_model_is_refused(name, words):
    with pytest.raises(ModelError, match=words):
        pspm.model(name)


@pytest.mark.parametrize("index", range(len(templates())))
def test_each_template_opens_with_all_its_species_and_a_run_that_bears_out_its_roots(index):
    model = read_model(templates()[index])
    assert pspm.diagnose(model) == ()
    assert pspm.equilibria(model)
    found = pspm.stability(model).region, pspm.simulate(model).outcome
    assert found in (("II", "cycle"), ("III", "steady"))


@pytest.mark.parametrize("name", one_consumer_names())
def test_every_model_opens_with_a_run_that_settles(name):
    assert pspm.simulate(pspm.model(name)).outcome in ("steady", "cycle")
