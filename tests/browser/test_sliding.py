"""What stands in for a finished plot: sketches, drafts, and panels left until they are in sight."""

import json

import pytest

from tests.browser.driver import PHONE

# Nudges a slider, and gives for each sketched plot the share of its ink that is more than two
# pixels from any of Plotly's own drawing of that figure, and the other way round.
COMPARE_WITH_PLOTLY = """async (slider, position) => {
    const until = async test => { while (!test()) await new Promise(requestAnimationFrame) };
    const inked = image => {
        const { width, height } = image, pen = new OffscreenCanvas(width, height).getContext("2d");
        pen.fillStyle = "white";
        pen.fillRect(0, 0, width, height);
        pen.drawImage(image, 0, 0);
        const { data } = pen.getImageData(0, 0, width, height);
        const darkness = (x, y) =>
            255 - Math.min(...[0, 1, 2].map(k => data[4 * (y * width + x) + k]));
        return { width, height, darkness };
    };
    const stray = (one, other) => {
        let ink = 0, far = 0;
        const near = [-2, -1, 0, 1, 2];
        for (let y = 2; y < one.height - 2; y++) for (let x = 2; x < one.width - 2; x++) {
            if (one.darkness(x, y) < 120) continue;
            ink++;
            far += !near.some(i => near.some(j => other.darkness(x + i, y + j) > 40));
        }
        return far / ink;
    };
    const sketches = new Map();
    new MutationObserver(() => document.querySelectorAll("[data-pending=sketched]").forEach(
        plot => sketches.set(plot, inked(plot.previousSibling))
    )).observe(document.body, { subtree: true, attributeFilter: ["data-pending"] });
    Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value").set.call(slider, position);
    slider.dispatchEvent(new Event("input", { bubbles: true }));
    await until(() => sketches.size && [...sketches.keys()].every(plot => !plot.dataset.pending));
    const shares = {};
    for (const [plot, sketch] of [...sketches]) {
        const svg = new XMLSerializer().serializeToString(plot.querySelector(".main-svg"));
        const image = new Image();
        image.src = "data:image/svg+xml," + encodeURIComponent(svg);
        await image.decode();
        const drawn = inked(image);
        shares[plot.closest(".plot").id] = Math.max(stray(sketch, drawn), stray(drawn, sketch));
    }
    return shares;
}"""


@pytest.mark.parametrize("search", ["", "?resource=logistic&mu=0.25&X_max=1e6"])
def test_a_sketch_shows_what_plotly_then_draws(visit, search):
    visitor = visit(f"/{search}")
    slider = visitor.slider("X_max")
    slider.dispatch_event("pointerdown")
    shares = slider.evaluate(COMPARE_WITH_PLOTLY, int(slider.input_value()) + 6)
    assert set(shares) == {"explore-series", "explore-roots", "explore-phase"}
    assert max(shares.values()) < 0.05, shares


def test_on_a_busy_server_the_lower_panels_wait_until_they_are_in_sight(explore):
    visitor = explore()
    before = visitor.traces("explore-food")[0]["y"][-1]
    visitor.page.evaluate("scrollTo(0, 0)")

    def throttle(route):
        route.fulfill(
            json=json.loads(route.fetch().text().replace('"throttled":false', '"throttled":true'))
        )

    visitor.page.route("**/_dash-update-component*", throttle)
    visitor.settle().enter("mu", "0.2")
    assert visitor.page.locator("#explore-food.behind").count() == 1
    assert visitor.page.locator("#explore-series.behind").count() == 0
    after = visitor.traces("explore-food")[0]["y"][-1]
    assert visitor.page.locator(".plot.behind").count() == 0
    assert before != after == visitor.traces("explore-series")[0]["y"][-1]


def test_a_slow_run_shows_its_draft_and_says_so_until_the_checked_one_comes(explore):
    visitor = explore()
    held = []
    visitor.page.route(lambda url: "cacheKey" in url, lambda route, _: held.append(route))
    visitor.page.evaluate("pspm.change({mu: '0.0217', X_max: '2.8e6', 'run-accuracy': 'fine'})")
    visitor.page.get_by_text("A draft, for now.").wait_for()
    assert "not yet checked" in visitor.text("#explore-outcome")
    assert visitor.page.locator("#explore-series.behind").count() == 0
    assert visitor.page.locator("#explore-food.behind").count() == 1
    while not held:
        visitor.page.wait_for_timeout(50)
    visitor.page.set_viewport_size(PHONE)
    hint = visitor.page.locator("#explore-draft").bounding_box()
    progress = visitor.page.locator(".card:has(#explore-draft) .status.working").bounding_box()
    assert progress["y"] >= hint["y"] + hint["height"]
    held[0].continue_()
    visitor.page.unroute_all()
    assert visitor.settle().text("#explore-draft") == ""
    assert "draft" not in visitor.text("#explore-outcome")
    assert visitor.page.locator(".plot.behind").count() == 0


def test_the_check_of_a_draft_waits_as_long_as_a_busy_server_asks(explore):
    visitor, jobs, hold = explore(), [], ["600"]

    def throttle(route):
        if "dynamics-job.request" in route.request.post_data:
            jobs.append(route.request.post_data)
        reply = route.fetch()
        route.fulfill(response=reply, body=reply.text().replace('"hold":0.0', f'"hold":{hold[0]}'))

    visitor.page.route("**/_dash-update-component*", throttle)
    visitor.page.evaluate("pspm.change({mu: '0.0218', X_max: '2.8e6', 'run-accuracy': 'fine'})")
    visitor.page.get_by_text("Queued", exact=True).wait_for()
    visitor.page.wait_for_timeout(500)
    assert (jobs, visitor.text("#explore-draft")) == ([], "A draft, for now.")

    hold[0] = "0.2"
    visitor.page.evaluate("pspm.change({mu: '0.0219'})")
    assert visitor.settle().text("#explore-draft") == ""
    # Visitors who ask for the same run share its job, however long each has waited.
    assert jobs
    assert not any("hold" in job or "0.0218" in job for job in jobs)
