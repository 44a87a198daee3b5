"""Slow work, and a server that does not answer."""

from urllib.parse import unquote

import pytest

LONG_RUN = "300000"
PROGRESSING = "document.querySelector('.status-dynamics progress')?.value > 0"


def last_time(visitor):
    return visitor.page.locator("#explore-series .js-plotly-plot").evaluate(
        "plot => plot._fullData[0].x.at(-1)"
    )


def start_long_run(visitor):
    visitor.choose("run-accuracy", "fine")
    visitor.box("run-length").fill(LONG_RUN)
    visitor.box("run-length").press("Enter")
    visitor.page.wait_for_function(PROGRESSING)


def test_a_long_run_keeps_the_old_picture_shows_progress_and_can_be_cancelled(explore):
    visitor = explore()
    start_long_run(visitor)
    assert last_time(visitor) == 2000
    visitor.press("Cancel")
    assert "not the current view" in visitor.text(".status")
    assert last_time(visitor) == 2000
    assert "An earlier view" in visitor.text("#explore-series")
    assert visitor.text("#explore-outcome, #explore-cycle") == ""
    plot, status = (visitor.page.locator(s).bounding_box() for s in ("#explore-series", ".status"))
    assert status["y"] >= plot["y"] + plot["height"]
    visitor.page.get_by_role("button", name="Try again").click()
    visitor.page.wait_for_function(PROGRESSING)
    visitor.enter("run-length", "300")
    assert (last_time(visitor), visitor.text(".status")) == (300, "")


@pytest.mark.slow
def test_a_job_that_replaces_another_is_waited_for_however_long_it_stands_still(explore):
    visitor = explore()
    start_long_run(visitor)
    polls = []

    def stay_queued(route):
        polls.append(route)
        queued = {"state": "queued", "text": "Queued: next in line"}
        route.fulfill(json={"multi": True, "progress": {"explore-dynamics-job.progress": queued}})

    with visitor.page.expect_response(lambda response: "oldJob" in response.url) as replacing:
        visitor.box("run-length").fill("290000")
        visitor.box("run-length").press("Enter")
    ticket = replacing.value.json()["cacheKey"]
    visitor.page.route(lambda url: ticket in unquote(url), stay_queued)
    while len(polls) < 40:  # at 150 ms each, longer than the silence that counts as a lost job
        assert not visitor.text(".status.failed")
        visitor.page.wait_for_timeout(200)
    assert "Queued" in visitor.text(".status")
    visitor.page.unroute_all()


def test_a_superseded_result_never_replaces_a_newer_one(explore):
    visitor = explore()
    held = []

    def hold_back_the_map(route):
        response = route.fetch()
        if '"heatmap"' in response.text():
            held.append((route, response))
        else:
            route.fulfill(response=response)

    visitor.page.route(lambda url: "cacheKey" in url, hold_back_the_map)
    visitor.box("x-to").fill("0.123")
    visitor.box("x-to").press("Enter")
    while not held:
        visitor.page.wait_for_timeout(50)
    visitor.press("Reset zoom")
    route, response = held[0]
    with visitor.page.expect_response(route.request.url):
        route.fulfill(response=response)
    visitor.enter("mu", "0.06")  # a round trip, in which the late map could have been drawn
    assert visitor.traces("explore-map")[0]["x"][-1] > 0.39


def test_changes_survive_a_server_that_stops_answering(explore):
    visitor = explore()
    visitor.page.route("**/_dash-update-component*", lambda route: route.abort())
    visitor.box("mu").fill("0.3")
    visitor.box("mu").press("Enter")
    visitor.page.get_by_text("The server is not answering").wait_for()
    visitor.page.unroute_all()
    assert "Region I:" in visitor.settle().text("#explore-linear")
    assert visitor.text(".notice") == ""
    visitor.problems.clear()  # the browser rightly logged the failed requests
