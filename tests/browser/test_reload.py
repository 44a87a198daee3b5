"""After any sequence of changes, a page shows what a reload of its link shows."""

import random

import pytest

from tests.browser.driver import LAPTOP
from tests.browser.editing import checked, start_from, upload, write
from tests.models.files import CLEAN, edited

# So tall that every plot is in sight, and so drawn.
TALL = LAPTOP | {"height": 3200}
QUICK_DIAGRAM = "/bifurcation?model=stage-biomass&sweep-points=6&sweep-accuracy=draft"
READY = """() => !document.querySelector(
    "#editor-file[data-state=checking], .equation:not(:has(mjx-container))")"""
# Everything that a visitor can read, follow or see drawn. Notices and refused entries are about a
# change, and no part of the view.
SHOWN = """() => {
    const all = (selector, from = document) => [...from.querySelectorAll(selector)]
        .filter(each => !each.closest("[hidden], .notices"));
    const words = (element) => element.textContent.replace(/\\s+/g, " ");
    const shown = {};
    for (const each of all("main :is(h1, h2, h3, p, li, dl, button, label, summary, .readout)"))
        (shown[`words in ${each.closest("[id]").id}`] ??= []).push(words(each));
    for (const field of all("[data-key]"))
        shown[`field ${field.dataset.key}`] = all("input:not([type=range]), select, option", field)
            .map(each => [each.value, each.checked]);
    shown.text = all("textarea").map(each => each.value);
    shown.links = all("main a").map(each => each.getAttribute("href"));
    shown.equations = all(".equation")
        .map(each => all("use", each).map(use => use.dataset.c).join());
    for (const plot of all(".plot")) {
        const {data = [], _fullLayout: layout = {}} = plot.querySelector(".js-plotly-plot") ?? {};
        const axes = Object.keys(layout).filter(key => /^[xy]axis/.test(key)).sort();
        const numbers = (array) => array?.bdata ?? array;
        shown[plot.id] = {
            look: plot.className,
            traces: data.map(({name, x, y, z}) =>
                JSON.stringify([name, ...[x, y, z].map(numbers)])),
            axes: axes.map(key => [key, layout[key].title?.text,
                layout[key].autorange || layout[key].range.map(end => end.toPrecision(3))]),
            notes: layout.annotations?.map(note => note.text),
            rings: all(".ring", plot).length,
        };
    }
    return shown;
}"""
CONTROLS = """main :is(select:not([aria-label='Start from']), input[type=range],
    input[type=checkbox], input[type=radio]:not(:checked), .examples button, .findings button,
    #explore-pins button, .toolbar > button:not(.slice-button), .reset[aria-disabled=false],
    .js-plotly-plot)"""
# These take seconds for each change, and have tests of their own.
LENGTHY = {"map-layer", "sweep-accuracy", "run-accuracy"}
QUICK_MODELS = ["daphnia", "fixed-delay", "stage-biomass", "unstructured"]


def shown(visitor):
    visitor.settle().page.wait_for_function(READY)
    return visitor.settle().page.evaluate(SHOWN)


@pytest.fixture
def tabs(visit):
    """Opens a path, and gives its visitor and a check that a second tab shows the same."""

    def open_pair(path):
        visitor, other = visit(path), visit("/lessons")
        for each in (visitor, other):
            each.page.set_viewport_size(TALL)

        def check(history=()):
            here = shown(visitor)
            other.page.goto("about:blank")
            other.page.goto(visitor.page.url)
            there = shown(other)
            differences = {key for key in here | there if here.get(key) != there.get(key)}
            for key in sorted(differences):
                assert here.get(key) == there.get(key), (key, visitor.page.url, history)

        return visitor, check

    return open_pair


@pytest.mark.slow
def test_individual(tabs):
    visitor, check = tabs("/individual")
    before = shown(visitor)["equations"]
    assert shown(visitor.choose("resource", "logistic"))["equations"] != before
    check()
    visitor.enter("mu", "0.39").choose("life-against", "size").choose("model", "fixed-delay")
    check()
    visitor.choose("model", "reserves").enter("held-x", "3e5").choose("model", "blowflies")
    check()


def test_explore(tabs):
    visitor, check = tabs("/?run-length=300")
    visitor.press("Pin this view").enter("mu", "0.3").choose("model", "unstructured")
    visitor.choose("map-x", "X_max").page.go_back()
    check()


def test_a_community_after_one_consumer_and_back(tabs):
    visitor, check = tabs("/?run-length=300")
    visitor.choose("model", "rosenzweig-macarthur").press("Pin this view").enter("K", "0.5")
    check()
    visitor.choose("model", "unstructured")
    check()


def test_bifurcation(tabs):
    visitor, check = tabs(QUICK_DIAGRAM)
    visitor.choose("vary-over", "R_max").choose("plot-output", "resource").enter("vary-from", "2.5")
    check()


@pytest.mark.slow
def test_editor(tabs):
    visitor, check = tabs("/editor")
    write(visitor, CLEAN)
    write(visitor, edited('mortality = "2 * mu"'))
    check()


@pytest.mark.slow
def test_a_model_without_parameters_after_one_with_them(tabs):
    visitor, check = tabs("/editor")
    bare = edited(("mu", ""), ("K", ""), 'supply = "0.3 * (3 - R)"', 'mortality = "0.2"')
    assert write(visitor, bare) == "ready"
    own = visitor.query["model"]
    for path in ("/", QUICK_DIAGRAM, "/individual"):
        visitor.open(path).page.evaluate("model => pspm.change({model})", own)
        check()


@pytest.mark.slow
def test_the_editor_through_mistakes_uploads_and_back(tabs):
    visitor, check = tabs("/editor?model=daphnia")
    steps = [
        lambda: write(visitor, edited('mortality = "muu"')),
        lambda: write(visitor, CLEAN),
        lambda: visitor.enter("K", "5"),
        lambda: (upload(visitor, b"format = 1\nname = ["), visitor.page.wait_for_url("**unread*")),
        visitor.page.go_back,
        visitor.page.go_forward,
        lambda: write(visitor, edited("from_size = 2.5")),
        lambda: start_from(visitor, "Fixed delay"),
        visitor.page.go_back,
    ]
    for number, step in enumerate(steps):
        step()
        checked(visitor)
        check(number)


def change_something(visitor, chance):
    """Use one of the page's controls, or go Back, and say what was done."""
    page = visitor.page
    if chance.random() < 0.12 and page.evaluate("navigation.currentEntry.index") > 0:
        page.go_back()
        return "Back"
    page.evaluate("document.querySelectorAll('details').forEach(fold => (fold.open = true))")
    offered = page.locator(CONTROLS).locator("visible=true").element_handles()
    control = chance.choice(offered)
    kind, key, words = control.evaluate(
        "each => [each.type ?? 'plot', each.closest('[data-key]')?.dataset.key, each.textContent]"
    )
    if key in LENGTHY:
        return "nothing"
    if kind == "select-one":
        values = control.evaluate("menu => [...menu.options].map(option => option.value)")
        words = chance.choice(QUICK_MODELS if key == "model" else values)
        control.select_option(words)
    elif kind == "range":
        words = chance.choice(["PageUp", "PageDown"])
        control.press(words)
    elif kind == "plot":
        box, words = control.bounding_box(), control.evaluate("each => each.closest('.plot').id")
        place = [chance.uniform(0.3, 0.8) * box[side] for side in ("width", "height")]
        page.mouse.move(box["x"] + place[0], box["y"] + place[1])
        page.mouse.click(box["x"] + place[0], box["y"] + place[1])
        page.wait_for_timeout(350)  # or the next click would make a double one
    else:
        control.click()
    return f"{key or kind} {words}"


@pytest.mark.slow
@pytest.mark.parametrize("path", ["/?run-length=300", QUICK_DIAGRAM, "/individual"])
@pytest.mark.parametrize("seed", range(2))
def test_any_sequence_of_changes(tabs, path, seed):
    (visitor, check), chance, history = tabs(path), random.Random(f"{path} {seed}"), []
    for _ in range(4):
        for _ in range(5):
            history.append(change_something(visitor, chance))
            visitor.settle()
            if visitor.text(".field .message"):
                visitor.page.evaluate("pspm.load()")
        check(history)
    assert len(set(history)) > 5
