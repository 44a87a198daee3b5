"""The gallery and the lessons, as a student and a teacher meet them."""

import pytest

from tests.browser.driver import PHONE
from tests.serving import running_server

LESSON = """\
# <b>Week</b> 1

## Step <img src=x>

3. ![Pond](pond.svg)

```preset
set = { mu = 0.1 }

[[plots]]
kind = "life"
title = "<i>Growth</i>"
```
"""
POND = """<svg xmlns="http://www.w3.org/2000/svg" width="30" height="20">
<script>console.error("A picture ran a script.")</script></svg>"""


def drawn(visitor, plot_id, read):
    return visitor.plot(plot_id).evaluate(f"plot => {read}")


def test_the_gallery_fills_in_as_it_scrolls(visit):
    visitor = visit("/lessons", viewport={"width": 375, "height": 400})
    page = visitor.page
    page.get_by_role("link", name="Figures").click()
    page.wait_for_selector("#cover-deroos-1990-2 .js-plotly-plot")
    assert page.locator("a.cover").count() == 28
    assert page.locator("#cover-diekmann-2010-3.empty").count() == 1
    page.locator("#cover-diekmann-2010-3").scroll_into_view_if_needed()
    page.wait_for_selector("#cover-diekmann-2010-3 .js-plotly-plot")
    assert visitor.query == {}
    assert page.locator("#cover-deroos-2008-2.empty").count() == 1

    page.get_by_role("link", name="Roots when the delay depends on food").click()
    page.wait_for_selector("#figure-plot-0-0 .js-plotly-plot")
    assert page.url.endswith("/figures/diekmann-2010-3")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.slow
def test_a_figure_is_live_and_opens_in_explore(visit):
    visitor = visit("/figures/deroos-1990-8?X_max=lots&alpha=2")
    assert "preset value" in visitor.text(".notice")
    assert "cycle of 35.4" in visitor.text("#figure-words-0")
    assert "Journal of Mathematical Biology" in visitor.text(".story")

    visitor.enter("mu", "0.32")
    assert visitor.query == {"mu": "0.32"}
    assert "comes to rest" in visitor.text("#figure-words-0")
    assert "mu=0.32" in visitor.page.get_by_text("Open in Explore").get_attribute("href")
    visitor.press("Go back to them")
    assert (visitor.query, visitor.box("mu").input_value()) == ({}, "0.25")

    visitor.page.get_by_text("Open in Explore").click()
    visitor.page.wait_for_selector("#explore-series .js-plotly-plot")
    assert visitor.settle().text(".notice") == ""
    assert [visitor.box(key).input_value() for key in ("mu", "X_max")] == ["0.25", "1e6"]
    assert "35.4" in visitor.text("#explore-outcome")


def test_a_step_asks_before_it_shows(visit):
    visitor = visit("/lessons/one-animal/3")
    assert visitor.traces("lesson-plot-0-0") == []
    assert visitor.box("food-level").is_disabled()
    assert "Hunger strikes twice" not in visitor.text("main")

    visitor.press("Less than that.")
    assert visitor.query == {"my-guess": "a"}
    assert "You said: Less than that. The model says: Much more" in visitor.text(".prediction")
    assert "2.63 offspring" in visitor.text("#lesson-words-0")
    visitor.enter("food-level", "-1")
    assert "above 0" in visitor.message("food-level")
    visitor.enter("food-level", "2e5").page.reload()
    visitor.page.wait_for_selector(".prediction .right")
    assert "7.48 offspring" in visitor.settle().text("#lesson-words-0")

    visitor.press("Ask again")
    assert (visitor.query, visitor.traces("lesson-plot-0-0")) == ({}, [])
    visitor.page.keyboard.press("ArrowRight")
    visitor.page.get_by_role("heading", name="Just enough food").wait_for()
    assert visitor.page.url.endswith("/lessons/one-animal/4")


def test_a_step_is_found_as_it_was_left(visit):
    visitor = visit("/lessons/one-animal").press("It doubles.")
    page = visitor.page

    def arrive(title):
        page.get_by_role("heading", name=title).wait_for()
        page.wait_for_selector(".prediction")
        return visitor.settle()

    def shown():
        arrive("Income and upkeep")
        return visitor.query, visitor.box("food-level").input_value(), visitor.text(".prediction")

    def by_the_list():
        page.locator(".crumbs a").click()
        page.get_by_role("link", name="From one animal").click()

    # The click that leaves the step is also what commits this entry.
    visitor.box("food-level").fill("3e5")
    page.get_by_role("link", name="Next step").click()
    assert arrive("The growth curve").query == {}
    page.get_by_role("link", name="Back").click()
    left = shown()
    assert left[:2] == ({"my-guess": "a", "food-level": "3e5"}, "3e5")
    assert "You said: It doubles." in left[2]
    for come_back in (
        lambda: page.keyboard.press("ArrowLeft"),
        page.locator(".steps a").first.click,
        by_the_list,
        lambda: (page.reload(), arrive("The growth curve"), page.keyboard.press("ArrowLeft")),
    ):
        page.keyboard.press("ArrowRight")
        arrive("The growth curve")
        come_back()
        assert shown() == left
    page.reload()
    assert shown() == left

    page.keyboard.press("ArrowRight")
    arrive("The growth curve").press("Never.").press("Start again")
    assert shown()[:2] == ({}, "1e5")
    page.keyboard.press("ArrowRight")
    assert arrive("The growth curve").query == {}


def test_each_model_of_a_figure_opens_at_its_food_level(visit):
    visitor = visit("/figures/zhang-1?kappa=0.6")
    visitor.page.get_by_role("link", name="Open in Individual: Kappa rule").first.click()
    visitor.page.wait_for_selector("#individual-growth .js-plotly-plot")
    assert (visitor.query["model"], visitor.text(".notice")) == ("kappa-rule", "")
    assert [visitor.box(key).input_value() for key in ("kappa", "food-level")] == ["0.6", "1e12"]

    visitor.follow("/figures/zhang-2").page.get_by_role("link", name="Previous").click()
    visitor.page.wait_for_url("**/zhang-1?kappa=0.6")


def test_a_star_on_the_frame_is_whole(visit):
    visitor = visit("/?model=daphnia&x-from=0.02&x-to=0.055")
    x, y = visitor.pixel("explore-map", 0.055, 2e5)
    outside = {"x": round(x) + 1, "y": round(y) - 4, "width": 3, "height": 8}
    visitor.page.add_style_tag(content=".ring { display: none }")
    beside = outside | {"y": outside["y"] - 12}
    assert visitor.page.screenshot(clip=outside) != visitor.page.screenshot(clip=beside)


@pytest.mark.slow
def test_terms_are_explained_and_presenting_enlarges(visit):
    visitor = visit("/lessons/bifurcation-diagram/3")
    page = visitor.page
    page.locator(".term", has_text="Hopf point").first.hover()
    assert "A cycle is born there" in page.get_by_role("tooltip").inner_text()
    page.keyboard.press("Escape")
    page.get_by_role("tooltip").wait_for(state="detached")

    def sizes():
        read = "[plot._fullData[0].line.width, plot._fullLayout.xaxis.tickfont.size]"
        words = page.locator(".story").evaluate(
            "story => parseFloat(getComputedStyle(story).fontSize)"
        )
        return [*drawn(visitor, "lesson-plot-0-0", read), words]

    usual = sizes()
    visitor.press("Present")
    assert all(large > 1.3 * small for large, small in zip(sizes(), usual, strict=True))
    visitor.press("Present")
    assert sizes() == usual


@pytest.mark.slow
def test_the_cohorts_move(visit):
    visitor = visit("/lessons/boxcar-train/3?my-guess=c")
    first = visitor.traces("lesson-plot-0-0")[1]["x"]
    visitor.page.wait_for_function("+document.querySelector('.player input').value > 2")
    visitor.press("Pause")
    assert visitor.traces("lesson-plot-0-0")[1]["x"] != first
    visitor.enter("cohort-width", "2")
    assert len(visitor.traces("lesson-plot-0-0")[1]["x"]) == pytest.approx(2 * len(first), abs=2)


@pytest.mark.slow
def test_a_teachers_folder(visit, tmp_path):
    (tmp_path / "Übung 1.md.txt").write_text(LESSON, "utf-8")
    (tmp_path / "broken.md").write_text(LESSON.replace("mu =", "mew ="), "utf-8")
    (tmp_path / "stray.txt").write_text(LESSON, "utf-8")
    (tmp_path / "pond.svg").write_text(POND)
    with running_server(PSPM_LESSONS=tmp_path) as server:
        visitor = visit("/lessons", server=server)
        assert "broken.md, line 8, set.mew" in visitor.text(".notice")
        assert "stray.txt, this looks like a lesson" in visitor.text(".notice")
        visitor.page.get_by_role("link", name="<b>Week</b> 1").click()
        visitor.page.wait_for_selector("#lesson-plot-0-0 .js-plotly-plot")
        assert visitor.text("main h1") == "Step <img src=x>"
        assert visitor.text(".card h2") == "<i>Growth</i>"
        assert visitor.page.get_by_alt_text("Pond").evaluate("image => image.naturalWidth") == 30
        assert visitor.page.locator(".story ol").evaluate("list => list.start") == 3
        for path, words in (("broken", "line 8"), ("two-futures/9", "no such step")):
            visitor.follow(f"/lessons/{path}").page.get_by_text(words).wait_for()
        visitor.page.close()
