"""The hosted dashboard in a real browser: framed, restarted, and imitated by the load test."""

import contextlib
import json
import re
from urllib.parse import parse_qs, urlsplit

import pytest

from benchmarks import visitor as imitation
from tests.browser.driver import LAPTOP, SETTLED, Visitor
from tests.serving import pspm_serve

LONG_RUN = "?run-length=100000&run-accuracy=fine"


@pytest.mark.slow
def test_it_works_inside_a_course_page_of_another_site(browser, server):
    course = "http://localhost:1/course"  # answered by the route below, not by any server
    frame_tag = f'<iframe src="{server}?mu=0.1" width="1300" height="700"></iframe>'
    with contextlib.closing(browser.new_context(viewport=LAPTOP)) as context:
        context.grant_permissions(["local-network-access"])
        page = context.new_page()
        page.route(course, lambda route: route.fulfill(content_type="text/html", body=frame_tag))
        page.goto(course)
        frame = page.frames[1]
        frame.wait_for_function(SETTLED)
        assert "Region III" in frame.inner_text("#explore-linear")
        frame.evaluate("pspm.change({mu: '0.04', gamma: '0.151'})")
        frame.wait_for_selector("#explore-linear .region-II")
        frame.wait_for_function(SETTLED)
        assert frame.locator("#explore-map .js-plotly-plot").is_visible()
        assert not frame.get_by_role("alert").count()


@pytest.mark.slow
def test_a_server_killed_mid_job_leaves_a_message_and_the_next_one_answers(browser, tmp_path):
    with contextlib.closing(browser.new_context(viewport=LAPTOP)) as context:
        with pspm_serve(PSPM_CACHE_DIR=tmp_path) as first:
            visitor = Visitor(context.new_page(), first.url).open()
            with visitor.page.expect_response(re.compile("cacheKey")):
                visitor.page.evaluate("search => pspm.go(search)", LONG_RUN)
            first.process.kill()
            port = urlsplit(first.url).port
        assert "stopped answering" in visitor.page.get_by_role("alert").inner_text()
        with pspm_serve(port, PSPM_CACHE_DIR=tmp_path) as second:
            second.wait_for("http://")
            with visitor.page.expect_response(re.compile("cacheKey")):
                visitor.enter("run-length", "20000")
            assert not visitor.page.get_by_role("alert").count()
            assert visitor.traces("explore-series")[0]["x"][-1] == 20000


def test_the_load_benchmark_sends_what_the_browser_sends(visit, server, monkeypatch):
    def distinct(posts):
        """Each kind of request once: polls repeat, and handles differ."""
        return {json.dumps(post, sort_keys=True) for post in posts}

    real, imitated = [], []
    tab = visit("/")
    tab.page.wait_for_selector("#explore-sizes .js-plotly-plot")
    tab.page.on(
        "request",
        lambda request: (
            request.method == "POST"
            and real.append((request.post_data_json, sorted(parse_qs(urlsplit(request.url).query))))
        ),
    )
    tab.page.evaluate("pspm.change({mu: '0.06', gamma: '0.1234'})")
    tab.settle()
    tab.page.wait_for_selector(".plot.behind", state="detached")

    post = imitation.Visitor.post
    with contextlib.closing(imitation.Visitor(server)) as visitor:
        visitor.open()
        visitor.change({}, everything=True)
        monkeypatch.setattr(
            imitation.Visitor,
            "post",
            lambda self, body, **query: (
                imitated.append((body, sorted({"endId", *query}))) or post(self, body, **query)
            ),
        )
        visitor.change({"mu": "0.06", "gamma": "0.1235"})  # another value, or it would be cached
        visitor.settle()

    def alike(posts):
        # A run goes to the background or not according to how busy the machine is, and with that
        # the lower panels come along or are asked for.
        kept = (t for t in distinct(posts) if "dynamics-job" not in t and '"changes": {}' not in t)
        return {re.sub(r'0\.123[45]|"stamp": "\w+"', "…", text) for text in kept}

    assert len(alike(real)) == 3  # the move, the map's job, and its polls
    assert alike(imitated) == alike(real)
