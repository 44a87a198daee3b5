"""From page to page and back: nothing is lost on the way."""

import pytest

# As Safari does, though it allows as many in 10 to 30 seconds, by its version.
SAFARI = """() => {
    const times = [];
    for (const name of ["pushState", "replaceState"]) {
        const plain = history[name].bind(history);
        history[name] = (...given) => {
            window.updates = times.push(performance.now());
            if (times.filter(time => performance.now() - time < 30000).length > 100)
                throw new DOMException("more than 100 times per 30 seconds", "SecurityError");
            plain(...given);
        };
    }
}"""


def test_a_page_is_found_as_it_was_left(visit):
    visitor = visit("/?model=unstructured&run-length=90").press("Pin this view").enter("mu", "0.1")
    left = visitor.query
    visitor.navigate("Individual", "#individual-growth")
    assert visitor.query == {"model": "unstructured", "mu": "0.1"}
    visitor.page.reload()
    assert visitor.settle().navigate("Explore", "#explore-map").query == left

    # Pins hold for any model, and the length of a run does not.
    visitor.navigate("Individual", "#individual-growth").choose("model", "stage-biomass")
    visitor.navigate("Explore", "#explore-map")
    assert visitor.query == {"model": "stage-biomass", "pinned-views": left["pinned-views"]}


def test_an_entry_counts_although_the_next_click_is_on_a_link_or_a_download(visit):
    visitor = visit("/individual?model=unstructured")
    visitor.box("mu").fill("0.2")
    assert b",0.2," in visitor.download("individual-survival", "csv")[1]
    visitor.box("mu").fill("0.123")
    assert visitor.navigate("Explore", "#explore-map").query["mu"] == "0.123"


def test_back_returns_to_the_place_in_the_gallery(visit):
    visitor = visit("/lessons")
    page = visitor.page
    page.get_by_role("navigation", name="Pages").get_by_text("Figures").click()
    cover = page.locator("a.cover[href$=diekmann-2010-3]")
    cover.scroll_into_view_if_needed()
    place = page.evaluate("scrollY")
    assert place > 500
    cover.click()
    page.wait_for_selector(".pager")
    assert page.evaluate("scrollY") == 0
    page.go_back()
    cover.wait_for()
    page.wait_for_function("place => scrollY === place", arg=place, timeout=20_000)


def test_a_page_that_the_network_drops_comes_when_it_is_back(visit):
    visitor = visit("/lessons/one-animal/1")
    page, title = visitor.page, visitor.text("main h1")
    page.route("**/_dash-update-component*", lambda route: route.abort())
    page.get_by_role("link", name="Next step").click()
    notice = page.get_by_text("The server is not answering")
    notice.wait_for()
    assert 0 <= notice.bounding_box()["y"] < 100
    page.unroute_all()
    notice.wait_for(state="detached")
    page.get_by_role("heading", name=title).wait_for(state="detached")
    assert visitor.settle().page.url.endswith("/2")
    assert not page.locator("main").evaluate("main => main.inert")
    visitor.problems.clear()  # the browser rightly logged the failed requests


@pytest.mark.slow
def test_a_held_key_stays_within_the_history_updates_that_safari_allows(visit):
    visitor = visit("/individual?model=unstructured")
    visitor.page.evaluate(SAFARI)
    visitor.slider("mu").focus()
    for _ in range(130):
        with visitor.page.expect_response("**/_dash-update-component*"):
            visitor.page.keyboard.press("ArrowRight")
    assert visitor.settle().query["mu"] == visitor.box("mu").input_value()
    assert visitor.page.evaluate("updates") < 130
