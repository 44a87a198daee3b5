"""The main journey of each page, in Firefox. The other browser tests use Chromium."""

import csv
import io
import xml.etree.ElementTree as ET

import pytest

import pspm
from pspm.models.catalogue import templates
from tests.browser.firefox import BACKSPACE, firefox
from tests.serving import running_server, wait_until

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    with running_server() as url, firefox(url, tmp_path_factory.mktemp("firefox")) as visitor:
        yield visitor


@pytest.fixture
def visitor(session):
    """The test fails if a page throws or logs an error."""
    yield session
    assert session.new_problems() == []


@pytest.mark.parametrize("script", ["null.planted", "console.error('planted')"])
def test_an_error_on_a_page_is_noticed(visitor, script):
    run = "text => document.body.append(Object.assign(document.createElement('script'), {text}))"
    visitor.open("/lessons").evaluate(run, script)
    assert "planted" in wait_until(visitor.new_problems)[0]


def test_explore_follows_a_slider_a_click_on_the_map_and_back(visitor):
    assert "cycle of 32.2 d" in visitor.open("/").text("#explore-outcome")
    first = visitor.traces("explore-series")

    dragged = visitor.drag("X_max", 0.5, 0.6, 0.7).query
    assert float(dragged["X_max"]) > 5e5
    series = visitor.traces("explore-series")
    assert series != first

    visitor.click_at("explore-map", 0.2, 2e6)
    at = [float(visitor.query[key]) for key in ("mu", "X_max")]
    assert at == pytest.approx([0.2, 2e6], rel=0.05)
    assert "Region III" in visitor.text("#explore-linear")

    assert (visitor.back().query, visitor.traces("explore-series")) == (dragged, series)
    assert (visitor.reload().query, visitor.traces("explore-series")) == (dragged, series)


def test_explore_saves_a_table_and_both_kinds_of_picture(visitor):
    table = visitor.open("/").download("explore-series", "csv").decode("utf-8-sig")
    assert float(list(csv.DictReader(io.StringIO(table)))[-1]["t"]) == pytest.approx(2000)
    picture = ET.fromstring(visitor.download("explore-map", "svg"))
    assert "Hopf" in "".join(picture.itertext())
    assert visitor.download("explore-map", "png").startswith(b"\x89PNG")


def test_a_cycle_on_the_diagram_is_clicked_and_opens_in_explore(visitor):
    visitor.open(
        "/bifurcation?model=stage-biomass&resource=logistic&q=2"
        "&vary-over=R_max&vary-from=0.1&vary-to=2.4&sweep-points=12&plot-output=resource"
    )
    assert "supercritical at 0.8468" in visitor.text("#bif-findings")
    unstable = [each for each in visitor.traces("bif-diagram") if each["name"] == "Unstable cycle"]
    peaks = max(unstable, key=lambda trace: max(trace["y"]))
    x, y = (peaks[axis][len(peaks["x"]) // 2] for axis in "xy")
    assert "Unstable cycle" in visitor.click_at("bif-diagram", x, y).text("#bif-point")
    visitor.press("Open in Explore, on this cycle")
    assert visitor.traces("explore-series")
    assert float(visitor.query["R_max"]) == pytest.approx(x, rel=0.05)


def test_an_individual_follows_its_food_and_each_model_is_typeset(visitor):
    visitor.open("/individual").enter("food-level", "90 000")
    assert "never matures" in visitor.text("#individual-summary")
    for name in ("net-production", "stage-biomass"):
        assert visitor.choose("model", name).traces("individual-sizes")
        visitor.find("#individual-equations mjx-container")
        assert pspm.model(name).source in visitor.text("#individual-equations")
        assert not visitor.evaluate("() => document.querySelector('[data-mjx-error]')")


def test_the_editor_marks_a_mistake_keeps_the_draft_and_opens_it_in_explore(visitor):
    def becomes(state):
        visitor.find(f"#editor-file[data-state={state}]")
        return visitor.settle().find("#editor-file textarea")

    visitor.open("/editor")
    box = becomes("ready")
    assert box.get_property("value") == templates()[0]
    box.send_keys("\n[oops")
    becomes("unreadable")
    assert "line" in visitor.text("#editor-remarks")
    visitor.reload()
    box = becomes("unreadable")
    assert box.get_property("value") == templates()[0] + "\n[oops"
    box.send_keys(BACKSPACE * len("[oops") + "# typed in Firefox")
    becomes("ready")
    assert "Region" in visitor.text("#editor-verdict")
    assert visitor.press("Explore this model").traces("explore-series")
    assert "own file" in visitor.text('[data-key="model"] option:checked')


def test_a_lesson_asks_before_it_shows_and_goes_on(visitor):
    visitor.open("/lessons/one-animal/3").press("Less than that.")
    assert "You said: Less than that." in visitor.text(".prediction")
    assert "7.48 offspring" in visitor.enter("food-level", "2e5").text("#lesson-words-0")
    visitor.press("Next step").wait_for("() => location.pathname.endsWith('/4')")
    assert "7.48 offspring" in visitor.settle().back().text("#lesson-words-0")


def test_the_gallery_fills_in_as_it_scrolls_and_opens_a_live_figure(visitor):
    visitor.open("/figures").find("#cover-deroos-1990-8")
    visitor.find("#cover-deroos-1990-8 .js-plotly-plot")
    visitor.find("a.cover[href$='/deroos-1990-8']").click()
    visitor.find("#figure-plot-0-0 .js-plotly-plot")
    assert "cycle of 35.4" in visitor.settle().text("#figure-words-0")
    assert "comes to rest" in visitor.enter("mu", "0.32").text("#figure-words-0")
