"""The gallery and the lessons, as a student and a teacher meet them."""

import pytest

from tests.browser.driver import PHONE
from tests.serving import running_server

LESSON = """\
# <b>Week</b> 1

## Step <img src=x>

```preset
set = { mu = 0.1 }

[[plots]]
kind = "life"
title = "<i>Growth</i>"
```
"""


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
    (tmp_path / "Übung 1.md").write_text(LESSON, "utf-8")
    (tmp_path / "broken.md").write_text(LESSON.replace("mu =", "mew ="), "utf-8")
    with running_server(PSPM_LESSONS=tmp_path) as server:
        visitor = visit("/lessons", server=server)
        assert "broken.md, line 6, set.mew" in visitor.text(".notice")
        visitor.page.get_by_role("link", name="<b>Week</b> 1").click()
        visitor.page.wait_for_selector("#lesson-plot-0-0 .js-plotly-plot")
        assert visitor.text("main h1") == "Step <img src=x>"
        assert visitor.text(".card h2") == "<i>Growth</i>"
        for path, words in (("broken", "line 6"), ("two-futures/9", "no such step")):
            visitor.follow(f"/lessons/{path}").page.get_by_text(words).wait_for()
        visitor.page.close()
