"""The Explore page, as a visitor meets it."""

import csv
import io
import math
import re

import pytest

from tests.browser.driver import LAPTOP, PHONE

FIRST_SCREEN = ("explore-map", "explore-series", "explore-roots", "explore-phase")
TYPESET = """!document.querySelector(".equation:not(:has(mjx-container))")"""
PANELS = {
    "explore-food": ["Algae", "Pseudo-steady state", "Minimum to mature", "Daphnia"],
    "explore-stages": ["Juveniles", "Adults", "Birth rate"],
    "explore-reproduction": ["Mean adult fecundity", "Age of youngest adult"],
    "explore-surface": ["Everyone", "Adults"],
}


def names(visitor, plot):
    return [trace["name"] for trace in visitor.traces(plot)]


def ring(visitor):
    """The middle of the ring on the screen."""
    box = visitor.page.locator("#explore-map .ring").last.bounding_box()
    return pytest.approx([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2], abs=1)


def hover(visitor, x, y):
    visitor.page.mouse.move(0, 0)
    visitor.page.locator("#explore-map .hovertext").wait_for(state="detached")
    visitor.page.mouse.move(*visitor.pixel("explore-map", x, y))
    return visitor.page.locator("#explore-map .hovertext").text_content()


def test_it_opens_on_figure_4_with_everything_drawn(visit):
    visitor = visit()
    assert visitor.query == {}
    sliders = visitor.page.get_by_role("slider").locator("visible=true").all()
    assert len(sliders) == 2
    plots = [visitor.page.locator(f"#{plot} .js-plotly-plot") for plot in FIRST_SCREEN]
    for box in (each.bounding_box() for each in (*sliders, *plots)):
        assert box["y"] + box["height"] <= LAPTOP["height"]
        assert box["x"] + box["width"] <= LAPTOP["width"]
    assert "Region II: the equilibrium is unstable" in visitor.text("#explore-linear")
    assert "cycle of 32.2 d" in visitor.text("#explore-outcome")
    assert "within the consumer population" in visitor.text("#explore-cycle")
    assert {"Existence", "Hopf", "Double Hopf", "Examples"} <= set(names(visitor, "explore-map"))
    labels = visitor.page.locator("#explore-map .annotation-text").all_text_contents()
    assert {re.match("I*", label).group() for label in labels} == {"I", "II", "III"}
    assert {plot: names(visitor, plot) for plot in PANELS} == PANELS
    assert visitor.traces("explore-sizes")[0]["type"] == "heatmap"


def test_boxes_take_numbers_as_people_type_them_and_explain_refusals(explore):
    visitor = explore()
    visitor.enter("X_max", "5×10^5").enter("mu", "0,15")
    assert visitor.query == {"model": "daphnia", "mu": "0.15", "X_max": "5e5"}
    assert "Region III" in visitor.text("#explore-linear")

    for key, entry, words in [
        ("X_max", "200,000", "could mean 200000 or 200"),
        ("mu", "-1", "be negative"),
        ("gamma", "NaN", "not a number"),
        ("l_j", "0.7", "l_b"),
    ]:
        visitor.enter(key, entry)
        assert words in visitor.message(key)
        assert visitor.box(key).input_value() == entry
    assert visitor.query == {"model": "daphnia", "mu": "0.15", "X_max": "5e5"}
    assert "Region III" in visitor.text("#explore-linear")

    visitor.enter("l_b", "0.5")  # which makes the refused l_j possible
    assert (visitor.query["l_j"], visitor.message("l_j")) == ("0.7", "")
    visitor.press("Reset all parameters")
    assert (visitor.query, visitor.text(".message")) == ({}, "")


def test_the_link_holds_the_view(visit):
    visitor = visit("/?model=daphnia&resource=logistic&mu=0.25&X_max=1e6&kappa=7")
    assert "kappa" in visitor.text(".notice")
    first = {"model": "daphnia", "resource": "logistic", "mu": "0.25", "X_max": "1e6"}
    assert visitor.query == first
    assert "cycle of 35.4 d" in visitor.text("#explore-outcome")
    assert "in pursuit" in visitor.text("#explore-cycle")

    visitor.enter("X_max", "5e5").choose("run-accuracy", "draft")
    visitor.page.reload()
    assert visitor.settle().query == first | {"X_max": "5e5", "run-accuracy": "draft"}
    assert "comes to rest" in visitor.text("#explore-outcome")
    visitor.page.go_back()
    visitor.page.go_back()
    assert visitor.settle().query == first
    assert visitor.box("X_max").input_value() == "1e6"
    assert "cycle of 35.4 d" in visitor.text("#explore-outcome")


def test_the_map_answers_clicks_hovers_and_zooms(explore):
    visitor = explore()
    assert "Region I: no consumers" in hover(visitor, 0.33, 2e5)
    # At this Hopf point the reference gives a frequency of 0.349 per day.
    assert re.search(r"Hopf, period (18|17\.9|18\.1) d", hover(visitor, 0.04907, 3e6))

    visitor.click_at("explore-map", 0.2, 2e6)
    at = [float(visitor.query[key]) for key in ("mu", "X_max")]
    assert at == pytest.approx([0.2, 2e6], rel=0.03)
    assert visitor.pixel("explore-map", *at) == ring(visitor)
    assert "Region III" in visitor.text("#explore-linear")

    columns = len(visitor.traces("explore-map")[0]["x"])
    visitor.page.mouse.move(*visitor.pixel("explore-map", 0.03, 1e6))
    visitor.page.mouse.down()
    visitor.page.mouse.move(*visitor.pixel("explore-map", 0.1, 1.2e5), steps=4)
    visitor.page.mouse.up()
    visitor.page.wait_for_url("**x-to**")
    x = visitor.settle().traces("explore-map")[0]["x"]
    assert (len(x), x[0], x[-1]) == pytest.approx((columns, 0.03, 0.1), abs=0.003)
    assert "outside" in visitor.text("#explore-map-hint")

    visitor.click_at("explore-map", 0.055, 2e5).press("Reset zoom")  # the star of Fig. 4
    assert visitor.query == {}


def drag(visitor, start, by):
    mouse = visitor.page.mouse
    mouse.move(*start)
    mouse.down()
    mouse.move(start[0] + by[0], start[1] + by[1], steps=4)
    mouse.up()
    visitor.page.wait_for_timeout(100)  # plotly reports a drag once it has redrawn
    return visitor.settle()


def test_no_drag_parts_the_colours_of_the_map_from_its_curves(explore):
    visitor = explore()
    x, y = visitor.pixel("explore-map", 0.1, 1e5)
    drag(visitor, (x, y + 10), (120, 0))  # on the axis
    assert "Region III" in hover(visitor, 0.1, 2e6)
    assert "Region II:" in hover(visitor, 0.03, 2e6)

    # A pan to negative death rates is refused, and the map is as it was.
    before = explore("?x-scale=linear").query
    visitor.page.keyboard.down("Shift")
    drag(visitor, visitor.pixel("explore-map", 0.1, 1e6), (150, 30))
    visitor.page.keyboard.up("Shift")
    assert "cannot be negative" in visitor.text(".notice")
    assert visitor.query == before
    visitor.page.wait_for_selector("#explore-map .ring")
    assert visitor.plot("explore-map").evaluate("p => p.layout.xaxis.range") == [0.02, 0.4]
    assert visitor.pixel("explore-map", 0.055, 2e5) == ring(visitor)


def test_a_click_on_impossible_values_changes_neither(explore):
    visitor = explore("?map-x=l_b&map-y=l_j&x-from=0.5&x-to=3&y-from=1&y-to=4")
    before = visitor.query
    visitor.click_at("explore-map", 2.2, 1.5)
    assert (visitor.query, visitor.text(".field .message")) == (before, "")
    assert "Nothing was changed" in visitor.text(".notice")
    visitor.click_at("explore-map", 2.8, 3.5)  # neither is possible without the other
    assert float(visitor.query["l_b"]) == pytest.approx(2.8, rel=0.02)
    assert visitor.text(".notice") == ""


def test_the_axis_menus_cut_no_word_short(explore):
    visitor = explore("?x-to=0.3")
    faces = visitor.page.locator("#explore-axes .face").evaluate_all(
        """faces => faces.map(face => [...face.children]
            .filter(piece => piece.offsetTop < face.clientHeight)
            .map(piece => [piece.textContent,
                piece.offsetLeft + piece.offsetWidth <= face.clientWidth]))"""
    )
    assert [face[0] for face in faces] == [["μ", True], ["Xmax", True]]
    assert all(whole for face in faces for _, whole in face)


def test_the_panels_draw_only_the_times_that_were_recorded(explore):
    def times(visitor, plot):
        return visitor.traces(plot)[0]["x"]

    visitor = explore("?mu=0.299&X_max=2.01e5")
    for plot in ("explore-sizes", "explore-reproduction"):
        assert times(visitor, plot)[0] < 1 < 50 < times(visitor, plot)[-1] < 150
    assert "hardly anyone is left" in visitor.plot("explore-sizes").text_content()


def test_a_map_of_one_region_keeps_its_axes_and_its_ring(explore):
    visitor = explore("?mu=0.1&X_max=3e6&x-from=0.08&x-to=0.15&y-from=1e6")
    assert "Background death rate" in visitor.page.text_content("#explore-map .xtitle")
    visitor.click_at("explore-map", 0.12, 5e6)
    at = [float(visitor.query[key]) for key in ("mu", "X_max")]
    assert at == pytest.approx([0.12, 5e6], rel=0.03)
    assert visitor.pixel("explore-map", *at) == ring(visitor)


def test_either_axis_can_be_any_parameter_and_its_slider_comes_first(explore):
    visitor = explore().choose("map-y", "alpha").choose("x-scale", "log")
    shown = visitor.page.locator("#explore-parameters > .field:has(input[type=range])").all()
    assert [field.get_attribute("data-key") for field in shown] == ["mu", "alpha"]
    axes = visitor.plot("explore-map").evaluate("p => [p.layout.xaxis, p.layout.yaxis]")
    assert axes[0]["type"] == "log"
    assert "α" in axes[1]["title"]["text"]
    assert visitor.pixel("explore-map", 0.055, 0.5) == ring(visitor)


def test_plots_follow_a_slider_while_it_is_dragged(explore):
    visitor = explore()
    visitor.slider("X_max").scroll_into_view_if_needed()
    page, track = visitor.page, visitor.slider("X_max").bounding_box()
    entries = page.evaluate("history.length")
    page.mouse.move(track["x"] + 0.2 * track["width"], track["y"] + track["height"] / 2)
    page.mouse.down()
    page.mouse.move(track["x"] + 0.5 * track["width"], track["y"] + track["height"] / 2, steps=12)
    halfway = float(visitor.settle().box("X_max").input_value())
    assert math.log10(halfway) == pytest.approx(6, abs=0.03)  # a log slider from 1e5 to 1e7
    assert visitor.pixel("explore-map", 0.055, halfway) == ring(visitor)
    assert "Region III" in visitor.text("#explore-linear")
    assert "draft" in visitor.text("#explore-draft")
    page.mouse.up()
    assert float(visitor.settle().query["X_max"]) == halfway
    assert visitor.text("#explore-draft") == ""
    food = visitor.traces("explore-food")[0]  # out of sight during the drag
    assert food["y"][-1] == visitor.traces("explore-series")[0]["y"][-1]
    assert page.evaluate("history.length") == entries + 1


def test_starts_reach_a_cycle_beside_a_stable_equilibrium_and_the_page_says_why(explore):
    visitor = explore("?mu=0.053&X_max=1e6&run-kick=0.001")
    assert "Region III" in visitor.text("#explore-linear")
    assert "cycle of" not in visitor.text("#explore-outcome")
    visitor.choose("run-start", "cohort")
    assert re.search(r"cycle of 29\.[56] d.*coexist", visitor.text("#explore-outcome"))

    end = visitor.traces("explore-series")[0]["y"][-1]
    visitor.choose("run-start", "continue").enter("run-length", "600")
    resource = visitor.traces("explore-series")[0]
    assert (resource["y"][0], resource["x"][-1]) == pytest.approx((end, 2600), rel=1e-6)
    link = "?" + visitor.page.url.partition("?")[2]
    explore()
    pasted = explore(link)
    assert pasted.traces("explore-series")[0] == resource


def test_each_plot_downloads(explore):
    visitor = explore()
    name, svg = visitor.download("explore-map", "svg")
    assert (name, svg[:4]) == ("daphnia-region-map-mu-X_max.svg", b"<svg")
    assert visitor.download("explore-sizes", "png")[1].startswith(b"\x89PNG")
    tables = {
        plot: list(csv.DictReader(io.StringIO(visitor.download(plot, "csv")[1].decode())))
        for plot in (*FIRST_SCREEN, "explore-reproduction", "explore-sizes")
    }
    assert all(tables.values())
    assert float(tables["explore-series"][0]["resource"]) == pytest.approx(1.1 * 104167.328)
    assert float(tables["explore-roots"][0]["imaginary"]) == pytest.approx(0.213349059)
    assert "youngest_adult_age" in tables["explore-reproduction"][0]


def test_the_keyboard_alone_is_enough(explore):
    visitor = explore()
    visitor.page.get_by_text("Skip to the plots").focus()
    keyboard = visitor.page.keyboard
    for _ in range(30):
        keyboard.press("Tab")
        if visitor.page.evaluate("document.activeElement.type") == "range":
            break
    for _ in range(3):
        keyboard.press("ArrowRight")
    assert 0.055 < float(visitor.settle().query["mu"]) < 0.06
    keyboard.press("Tab")
    keyboard.type("0.3\n")
    assert "Region I:" in visitor.settle().text("#explore-linear")
    keyboard.press("Tab")
    keyboard.press("Enter")  # reset
    assert visitor.settle().query == {}
    # This menu is replaced along with the other controls, and must keep the focus.
    visitor.field("run-start").locator("select").focus()
    keyboard.press("ArrowDown")
    assert visitor.settle().query["run-start"] == "cohort"
    keyboard.press("ArrowUp")
    assert visitor.settle().query == {}


def test_a_phone_in_the_dark(visit):
    visitor = visit(viewport=PHONE, color_scheme="dark", has_touch=True, is_mobile=True)
    assert visitor.page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]

    def paper():
        return visitor.plot("explore-map").evaluate("plot => plot.layout.paper_bgcolor")

    assert paper() == "#1a2029"
    visitor.page.touchscreen.tap(*visitor.pixel("explore-map", 0.2, 2e6))
    visitor.page.wait_for_url("**mu=0.**")
    visitor.press("Switch to light colours")
    assert paper() == "#ffffff"


@pytest.mark.slow
def test_the_navigation_carries_the_model_and_back_returns_the_whole_view(explore):
    visitor = explore("?model=kappa-rule&K=5e5&run-length=90").enter("mu_b", "0.3")
    view = visitor.query
    visitor.page.get_by_role("navigation").get_by_role("link", name="Individual").click()
    visitor.page.locator("#explore-map").wait_for(state="detached")
    assert visitor.settle().query == {"model": "kappa-rule", "K": "5e5", "mu_b": "0.3"}
    visitor.page.wait_for_function(TYPESET)  # MathJax complains if its page goes while it works
    visitor.page.go_back()
    visitor.page.locator("#explore-series .js-plotly-plot").wait_for()
    assert visitor.settle().query == view
    assert visitor.traces("explore-series")[0]["x"][-1] == 90
