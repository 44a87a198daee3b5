import base64
import random
import tracemalloc
import zlib

import pytest

import pspm
from pspm.compute.config import SettingError, Settings
from pspm.ui import model_sources
from pspm.ui.link import parse_query, read_view, write_query
from pspm.ui.model_menu import model_menu
from pspm.ui.model_sources import link_text, linked_model, listed_models, own_model
from pspm.ui.numbers import EntryError
from tests.models.files import CLEAN, COMMUNITY, edited


@pytest.fixture
def host(monkeypatch):
    def configure(**values):
        monkeypatch.setattr(model_sources, "settings", lambda: Settings(**values))
        model_sources.listed_models.cache_clear()
        model_sources._unpack.cache_clear()

    yield configure
    model_sources.listed_models.cache_clear()
    model_sources._unpack.cache_clear()


def carried(data, level=1):
    return "x~" + base64.urlsafe_b64encode(zlib.compress(data, level)).decode().rstrip("=")


def test_a_link_carries_the_file_and_the_values(host):
    text = edited(("mu", "μ = 0.2"), 'mortality = "μ"', 'name = "Röding & 鮭?"')
    view, _ = read_view({"model": link_text(own_model(text)), "μ": "0.3"})
    address = write_query(view.query)
    host()  # another server
    opened, notices = read_view(parse_query(address))
    assert (opened.model.description.text, opened.model["μ"], notices) == (text, 0.3, [])


def test_the_format_of_links_stays_readable_and_has_one_spelling():
    view, _ = read_view({"model": carried(CLEAN.encode())})
    assert view.model == own_model(CLEAN)
    assert view.identity["model"] in model_menu(view.model).faces


def test_an_own_model_is_listed_for_nobody_else():
    own = own_model(CLEAN)
    assert model_menu(own).faces[link_text(own)] == ["Small (own file)"]
    assert list(model_menu(pspm.model()).faces) == pspm.model_names()
    with pytest.raises(EntryError, match="no model"):
        linked_model(own.name)


def test_an_edited_copy_cannot_pass_for_a_listed_model():
    text = pspm.model("fixed-delay").description.text
    assert link_text(own_model(text)) == "fixed-delay"
    copy = linked_model(carried(text.replace('"g_0"\n', '"2 * g_0"\n').encode()))
    assert link_text(copy).startswith("fixed-delay-edited~")


def test_a_damaged_link_never_gives_another_model():
    whole, rng = carried(CLEAN.encode()), random.Random(0)
    for place in rng.sample(range(2, len(whole) - 1), 60):
        swapped = whole[:place] + rng.choice("é!") + whole[place + 1 :]
        for text in (whole[:place], swapped):
            with pytest.raises(EntryError, match="damaged"):
                linked_model(text)
    view, notices = read_view({"model": carried(edited("format = 7").encode())})
    assert view.model == pspm.model()
    assert "line 1, format: format 7 is newer" in notices[0]


def test_a_link_is_unpacked_only_up_to_the_limit():
    bomb = carried(b"#" * 50_000_000, 9)
    tracemalloc.start()
    try:
        with pytest.raises(EntryError, match="64,000 characters"):
            linked_model(bomb)
        assert tracemalloc.get_traced_memory()[1] < 3e6
    finally:
        tracemalloc.stop()


def test_a_link_cannot_open_a_file(tmp_path):
    (tmp_path / "private.toml").write_text(CLEAN)
    with pytest.raises(EntryError, match="no model"):
        linked_model(str(tmp_path / "private.toml"))


def test_the_hosts_folder_is_listed_without_its_faulty_files(host, tmp_path, caplog):
    (tmp_path / "Our Fish.TOML").write_text(CLEAN, encoding="utf-16")
    (tmp_path / "daphnia.toml").write_text(CLEAN)
    (tmp_path / "broken.toml").write_text(edited('mortality = "nu"'))
    (tmp_path / "notes.txt").write_text("not a model")
    (tmp_path / "eel.toml.txt").write_text(CLEAN)
    (tmp_path / "pike.toml.rtf").write_text(CLEAN)
    host(models=tmp_path)
    assert list(listed_models()) == [*pspm.model_names(), "our-fish", "eel"]
    assert "pike.toml.rtf is left out of the models: this is a word processor" in caplog.text
    assert linked_model("daphnia") == pspm.model("daphnia")
    assert "broken.toml is left out of the models: line 20" in caplog.text
    assert "the name daphnia is taken" in caplog.text

    fish = linked_model("our-fish")
    here, anywhere = link_text(fish), link_text(fish, anywhere=True)
    host()
    assert (here, linked_model(anywhere)) == ("our-fish", fish)


def test_a_missing_folder_is_an_error_in_the_settings(host, tmp_path):
    host(models=tmp_path / "absent")
    with pytest.raises(SettingError, match="cannot read the models in"):
        listed_models()


def test_without_the_editor_no_text_becomes_a_model(host):
    host(editor=False)
    view, notices = read_view({"model": carried(CLEAN.encode())})
    assert view.model == pspm.model()
    assert "switched the editor off" in notices[0]
    with pytest.raises(pspm.ModelError, match="switched the editor off"):
        own_model(CLEAN)


def test_a_community_comes_from_the_list_the_folder_or_the_link(host, tmp_path):
    (tmp_path / "lake.toml").write_text(COMMUNITY)
    host(models=tmp_path)
    for link in ("tritrophic", "lake", carried((COMMUNITY + "# mine").encode())):
        view, notices = read_view({"model": link})
        assert (notices, "P" in view.model.outputs) == ([], True)


def test_a_hosts_file_keeps_the_name_of_a_built_in_community(host, tmp_path):
    (tmp_path / "fishery.toml").write_text(CLEAN)
    host(models=tmp_path)
    own = linked_model("fishery")
    assert (own.text, link_text(own)) == (CLEAN, "fishery")
    anywhere = link_text(own, anywhere=True)
    host()
    assert linked_model(anywhere).text == CLEAN
