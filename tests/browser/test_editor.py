import json
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import pspm
from pspm.models.catalogue import templates
from tests.browser.driver import PHONE
from tests.browser.editing import checked, start_from, text_of, upload, write
from tests.models.files import CLEAN, COMMUNITY, edited
from tests.serving import running_server
from tests.user_models.plain import FILES

STARTER = templates()[0]
LIBPSPM = (FILES / "libpspm.toml").read_text()


def test_a_typed_model_gets_a_verdict_sliders_and_equations_and_works_on_every_page(visit):
    visitor = visit("/editor")
    assert (text_of(visitor), visitor.query) == (STARTER, {})
    assert write(visitor, LIBPSPM) == "ready"
    assert "Region III" in visitor.text("#editor-verdict")
    assert "resource 1.155" in visitor.text("#editor-verdict")
    assert visitor.traces("editor-series")[0]["y"][-1] == pytest.approx(1.1552, rel=1e-3)
    visitor.page.wait_for_selector("#editor-equations mjx-container")

    visitor.enter("K", "1")
    assert "does not replace itself" in visitor.text("#editor-verdict")
    assert "starts from a few newborns" in visitor.text("#editor-caveats")
    visitor.enter("K", "4")
    assert text_of(visitor) == LIBPSPM

    for name, plot in [
        ("Explore", "explore-series"),
        ("Bifurcation", "bif-diagram"),
        ("Individual", "individual-growth"),
    ]:
        visitor.page.get_by_role("navigation").get_by_text(name).click()
        visitor.page.wait_for_selector(f"#{plot}")
        assert visitor.settle().traces(plot)
        assert visitor.text(".status.failed, .notice") == ""
        assert visitor.box("K").input_value() == "4"
        chosen = visitor.field("model").locator("option:checked").inner_text()
        assert chosen == "The Daphnia example of libpspm (own file)"
    assert urlsplit(visitor.page.url).query == ""  # so no server's log has the model


@pytest.mark.slow
def test_mistakes_are_marked_and_the_draft_survives_them_and_a_reload(visit):
    visitor = visit("/editor")
    assert write(visitor, edited("from_size = 2.5")) == "mistaken"
    assert "line 24 from_size: animals never mature" in visitor.text("#editor-remarks")

    misspelt = edited('mortality = "muu"')
    assert write(visitor, misspelt) == "unreadable"
    visitor.page.reload()
    assert text_of(visitor) == misspelt
    assert "did you mean 'mu'?" in visitor.text("#editor-remarks")
    assert visitor.text(".code .marked") == 'mortality = "muu"'

    visitor.press("line 20")
    for key in ("ArrowLeft", "Backspace"):
        visitor.page.keyboard.press(key)
    assert (checked(visitor), text_of(visitor)) == ("ready", CLEAN)

    visitor.follow("/").follow("/editor")
    visitor.page.wait_for_selector("#editor-file")
    assert text_of(visitor) == CLEAN


@pytest.mark.slow
def test_starting_afresh_or_going_back_loses_no_draft(visit):
    visitor = visit("/editor?model=daphnia&mu=0.1")
    assert text_of(visitor) == pspm.model("daphnia").description.text
    # Long lines wrap, and the text box must break them where its coloured copy does.
    box, copy = (visitor.page.locator(part) for part in (".code textarea", ".code-copy"))
    assert box.evaluate("box => box.scrollHeight") == pytest.approx(
        copy.bounding_box()["height"], abs=2
    )
    unfinished = edited('name = "Unfinished"', 'growth = "f *"')
    write(visitor, unfinished)
    assert start_from(visitor, "Daphnia and algae").startswith('format = 1\nname = "Daphnia')
    assert start_from(visitor, "My model") == STARTER
    (draft,) = visitor.page.locator("option", has_text="Unfinished").all_inner_texts()
    assert start_from(visitor, draft) == unfinished

    visitor.page.go_back()
    visitor.page.get_by_role("heading", name="Daphnia and algae").wait_for()
    assert unfinished in visitor.page.evaluate("pspm.drafts.all().map(draft => draft.text)")

    visitor.follow("/editor?model=stage-biomass")
    visitor.page.get_by_text("has no file to edit").wait_for()


@pytest.mark.slow
def test_upload_and_download(visit, tmp_path):
    visitor = visit("/editor")
    greek = edited(("mu", "μ = 0.2"), 'mortality = "μ"', 'name = "../Röding"')
    checked(visitor)
    upload(visitor, greek.replace("\n", "\r\n").encode("utf-16"))
    visitor.page.wait_for_selector('[data-key="μ"]')
    assert text_of(visitor) == greek
    for data, words in [
        (b"\x89PNG\r\n\0" + b"x" * 99, "not a plain text"),
        (b"#" * 10**6, "64,000"),
    ]:
        upload(visitor, data)
        visitor.page.get_by_text(words).wait_for()
        assert text_of(visitor) == greek

    with visitor.page.expect_download() as saved:
        visitor.press("Download")
    assert saved.value.suggested_filename == "röding.toml"
    assert pspm.model(Path(saved.value.path())) == pspm.models.read_model(greek)


@pytest.mark.slow
def test_a_link_opens_for_whoever_is_given_it_and_its_words_stay_text(visit):
    markup = "<img src=x onerror=alert(1)>"
    text = edited(
        f'name = "{markup}"\nabout = "{markup}"',
        f'mu = {{ value = 0.2, about = "{markup}", unit = "<b>d</b>", symbol = "<i>$" }}',
        f'fecundity = "R * x"\n[labels]\nresource = "=1+1{markup}"\nconsumer = "%{{x}}<a>"',
    )
    author = visit("/editor", permissions=["clipboard-read", "clipboard-write"])
    write(author, text)
    author.enter("K", "5").press("Copy link")
    link = author.page.evaluate("navigator.clipboard.readText()")

    stranger = visit("/editor", viewport=PHONE)
    assert text_of(stranger) == STARTER
    assert "img" not in stranger.text("#editor-file select")
    stranger.page.goto(link)
    stranger.page.get_by_role("heading", name=markup).wait_for()
    assert (text_of(stranger), stranger.box("K").input_value()) == (text, "5")
    assert stranger.page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]

    assert markup in author.plot("editor-series").text_content()
    author.page.get_by_text("Explore this model").click()
    author.page.wait_for_selector("#explore-series")
    assert markup in author.settle().plot("explore-map").text_content()
    assert author.page.locator("main img, main svg a").count() == 0
    cells = author.download("explore-series", "csv")[1].decode().replace("\n", ",").split(",")
    assert not [cell for cell in cells if cell.lstrip('"').startswith("=")]


@pytest.mark.slow
def test_a_host_can_offer_a_folder_and_switch_the_editor_off(visit, tmp_path):
    author = visit("/editor")
    write(author, CLEAN)
    fragment = urlsplit(author.page.url).fragment
    (tmp_path / "ours.toml").write_text(LIBPSPM)
    with running_server(PSPM_MODELS=tmp_path, PSPM_EDITOR="off") as server:
        visitor = visit(f"/#{fragment}", server=server)
        assert "switched the editor off" in visitor.text(".notice")
        assert "Editor" not in visitor.text("nav")
        visitor.choose("model", "ours")
        assert "resource 1.155" in visitor.text("#explore-facts")
        visitor.follow("/editor").page.get_by_text("switched the editor off").wait_for()
        assert visitor.page.locator("textarea").count() == 0
        assert "Two futures" in (listed := visitor.open("/lessons").text("main"))
        assert "Build a model" not in listed
        assert "left out" not in listed
        visitor.page.close()


def test_equations_that_a_draft_replaced_before_mathjax_came_are_left_alone(visit):
    visitor, held = visit("/editor"), []
    write(visitor, LIBPSPM)
    visitor.page.route("**/async-mathjax*", lambda route, _: held.append(route))
    checked(visitor.open("/editor"))
    held[0].continue_()
    visitor.page.wait_for_selector("mjx-container")
    assert visitor.settle().problems == []


def stored(visitor):
    return visitor.page.evaluate("pspm.drafts.all().filter(d => d.edited).map(d => d.text)")


def test_a_link_followed_just_after_a_keystroke_opens_what_was_typed(visit):
    visitor = visit("/editor")
    write(visitor, CLEAN)
    box, explore = visitor.page.get_by_label("Model file"), "Explore this model"
    box.fill(edited('mortality = "muu"'))
    visitor.page.get_by_text(explore).click()
    assert checked(visitor) == "unreadable"
    assert not visitor.page.get_by_text(explore).is_visible()

    write(visitor, CLEAN)
    box.fill(edited('name = "Newest"'))
    visitor.page.get_by_text(explore).click()
    visitor.page.wait_for_selector("#explore-series")
    assert visitor.settle().query["model"].startswith("newest~")


def test_an_upload_with_a_mistake_is_not_taken_for_the_model_before_it(visit):
    visitor, broken = visit("/editor?model=daphnia"), edited('mortality = "muu"')
    daphnia = text_of(visitor)
    upload(visitor, broken.encode())
    visitor.page.get_by_text("No results yet").wait_for()
    assert "Daphnia" not in visitor.text("#plots")
    with visitor.page.expect_download() as saved:
        visitor.press("Download")
    assert saved.value.suggested_filename == "mine.toml"
    visitor.page.reload()
    assert text_of(visitor) == broken

    assert text_of(visit("/editor?model=daphnia")) == daphnia
    assert write(visitor, CLEAN) == "ready"
    assert (visitor.text("#editor-title"), list(visitor.query)) == ("Small", ["model"])


def test_two_tabs_keep_each_what_was_typed_in_it(visit):
    first = visit("/editor")
    texts = [edited(f'growth = "f * ({word}"') for word in ("one", "two", "three")]
    write(first, texts[0])
    second = visit("/editor")
    assert text_of(second) == texts[0]
    write(second, texts[1])
    write(first, texts[2])
    assert set(stored(first)) == set(texts[1:])
    for visitor, text in ((second, texts[1]), (first, texts[2])):
        visitor.page.reload()
        assert text_of(visitor) == text


def test_a_draft_goes_only_when_its_author_removes_it(visit):
    visitor = visit("/lessons")
    drafts = [
        {"id": f"d{n}", "text": f'name = "No. {n}"', "base": "other", "edited": True, "time": n}
        for n in range(10)
    ]
    visitor.page.evaluate("list => localStorage.setItem('pspm-drafts', list)", json.dumps(drafts))
    checked(visitor.open("/editor?model=daphnia"))
    write(visitor, CLEAN)
    texts = {each["text"] for each in drafts}
    assert set(stored(visitor)) == texts | {CLEAN}

    visitor.page.on("dialog", lambda dialog: dialog.accept())
    assert start_from(visitor, "Remove the open draft…") == STARTER
    assert set(stored(visitor)) == texts
    start_from(visitor, "Remove all earlier drafts…")
    assert stored(visitor) == []


def test_back_leaves_the_editor_that_a_stage_model_opened(visit):
    visitor = visit("/individual?model=stage-biomass").navigate("Editor", "#editor-file")
    assert text_of(visitor) == STARTER
    visitor.page.go_back()
    visitor.page.wait_for_selector("#individual-growth")
    assert visitor.settle().query == {"model": "stage-biomass"}


def test_drafts_that_a_release_stored_still_open(visit):
    saved = (Path(__file__).parents[1] / "releases" / "e826165" / "drafts.json").read_text("utf-8")
    latest, earlier = json.loads(saved)
    visitor = visit("/individual")
    visitor.page.evaluate("(saved) => localStorage.setItem('pspm-drafts', saved)", saved)
    visitor.open("/editor")
    assert (text_of(visitor), checked(visitor)) == (latest["text"], "unreadable")
    visitor.page.get_by_label("Start from").select_option(value=f"draft {earlier['id']}")
    assert (text_of(visitor), checked(visitor)) == (earlier["text"], "ready")


def test_a_community_is_kept_and_gets_a_verdict(visit):
    visitor = visit("/editor")
    write(visitor, COMMUNITY)
    visitor.page.reload()
    assert text_of(visitor) == COMMUNITY
    assert "the equilibrium is" in visitor.text("#editor-verdict")
    assert "P" in [each["name"] for each in visitor.traces("editor-series")]
