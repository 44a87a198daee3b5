"""A lesson on a projector, with only a clicker in the teacher's hand."""

import pytest

from pspm.ui.teaching import catalogue
from tests.serving import running_server

PROJECTOR = {"width": 1024, "height": 768}
IN_SIGHT = """all => all.map(each => {
    const {left, top, bottom, width} = each.getBoundingClientRect();
    const isOnTop = y => each.contains(document.elementFromPoint(left + width / 2, y));
    return isOnTop(top + 3) && isOnTop(bottom - 3);
})"""
STRUCK_LABELS = """plots => plots.flatMap(plot => {
    if (plot._fullData[0]?.type !== "heatmap") return [];
    const points = [...plot.querySelectorAll(".js-line")].flatMap(line =>
        Array.from({length: line.getTotalLength() / 3}, (_, k) =>
            line.getPointAtLength(3 * k).matrixTransform(line.getScreenCTM())));
    const isStruck = ({left, right, top, bottom}) =>
        points.some(({x, y}) => left < x && x < right && top + 3 < y && y < bottom - 3);
    return [...plot.querySelectorAll(".annotation-text")]
        .filter(label => isStruck(label.getBoundingClientRect()))
        .map(label => label.textContent);
})"""
LONG_LESSON = f"""\
# Long

## Many words

{"Fish eat Daphnia, which eat algae. " * 60}

### Predict

Well?

- [ ] No.
- [x] Yes.

### Answer

{"It is so. " * 120}

The last word.

## The end
"""


def in_sight(visitor, selector):
    seen = visitor.page.locator(selector).evaluate_all(IN_SIGHT)
    return bool(seen) and all(seen)


def struck_labels(visitor):
    visitor.page.wait_for_function("!document.querySelector('[data-pending]')")
    return visitor.settle().page.locator(".js-plotly-plot").evaluate_all(STRUCK_LABELS)


def click(visitor, *keys):
    for key in keys:
        visitor.page.keyboard.press(key)
    return visitor.settle()


def click_until(visitor, condition, key="PageDown"):
    for _ in range(8):
        if condition():
            return
        click(visitor, key)
    pytest.fail(f"{key} does not get there")


def test_a_clicker_goes_through_all_of_a_step(visit):
    visitor = visit("/lessons/bifurcation-diagram/5", viewport=PROJECTOR).press("Present")
    assert in_sight(visitor, "button.choice")
    assert struck_labels(visitor) == []
    assert visitor.page.locator("#lesson-plot-0-0 .annotation-text").count() == 3

    click_until(visitor, lambda: in_sight(visitor, "#lesson-plot-1-0"))
    assert visitor.query == {}
    assert click(visitor, "PageDown").query == {"my-guess": "skip"}
    assert in_sight(visitor, ".prediction .text, #lesson-plot-0-0")

    click(
        visitor.press("Ask again"), "ArrowDown", "ArrowDown", "ArrowDown", "ArrowUp", "ArrowRight"
    )
    assert "Right: It comes to rest" in visitor.text(".prediction")
    click_until(visitor, lambda: visitor.page.url.endswith("/who-pursues-whom"))


@pytest.mark.slow
def test_a_long_legend_leaves_its_plot_room(visit):
    visitor = visit("/lessons", viewport=PROJECTOR).press("Present")
    visitor.follow("/figures/deroos-1990-4")
    height = visitor.plot("figure-plot-0-0").evaluate("plot => plot._fullLayout._size.h")
    assert height > 100


@pytest.mark.slow
def test_no_text_is_too_long_to_reach(visit, tmp_path):
    (tmp_path / "long.md").write_text(LONG_LESSON)
    with running_server(PSPM_LESSONS=tmp_path) as server:
        visitor = visit("/lessons/long", server=server, viewport={"width": 800, "height": 500})
        for choice in visitor.page.locator("button.choice").all():
            choice.focus()
            assert in_sight(visitor, ":focus")
        visitor.press("Present")
        assert not in_sight(visitor, "button.choice")
        click_until(visitor, lambda: in_sight(visitor, "button.choice"))
        click_until(visitor, lambda: in_sight(visitor, ".prediction .text p:last-child"))
        click_until(visitor, lambda: visitor.page.url.endswith("/long/2"))
        visitor.page.close()


@pytest.mark.slow
def test_every_step_fits_a_projector(visit):
    visitor = visit("/lessons", viewport=PROJECTOR).press("Present")
    for name, entry in catalogue.lessons().items():
        for number, step in enumerate(entry.content.steps, 1):
            if (
                not step.prediction or step.preset.varied
            ):  # such a step is for a student's own screen
                continue
            visitor.follow(f"/lessons/{name}/{number}")
            visitor.page.wait_for_selector(f".steps a.current:has-text('{step.title}')")
            visitor.page.wait_for_selector("button.choice")
            assert in_sight(visitor.settle(), "button.choice"), step.title
            assert struck_labels(visitor) == [], step.title
