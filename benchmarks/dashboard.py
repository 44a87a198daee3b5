"""What a visitor waits for, in a real Chromium, and what the server needs meanwhile."""

from __future__ import annotations

import statistics
from collections.abc import Iterator

import psutil

from benchmarks.browsing import warm_site
from benchmarks.harness import Figure
from tests.browser.driver import Visitor

MOVES = 25
MEGABYTE = 1e6

# From the slider's input event to the first frame after every plot in sight shows the new value,
# whether Plotly drew it or assets/sketch.js. A new map is not waited for.
TIME_ONE_MOVE = """async (slider, position) => {
    const frame = () => new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    const behind = () => document.documentElement.dataset.link === "waiting"
        || document.querySelector("#explore-series.behind, #explore-roots.behind")
        || [...document.querySelectorAll("[data-pending='']")].some(
            plot => plot.offsetParent && plot.getBoundingClientRect().top < innerHeight);
    const began = performance.now();
    Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value").set.call(slider, position);
    slider.dispatchEvent(new Event("input", {bubbles: true}));
    await new Promise(done => {
        const watcher = new MutationObserver(() => behind() || (watcher.disconnect(), done()));
        const attributeFilter = ["class", "data-link", "data-pending"];
        watcher.observe(document.documentElement, {attributeFilter, subtree: true});
    });
    do await frame(); while (behind());
    return (performance.now() - began) / 1000;
}"""
# From the start of the navigation to the frame after each plot's first drawing.
NOTE_PLOTS = """window.plotsShown = [];
const drawn = new Set();
new MutationObserver(() => document.querySelectorAll(".js-plotly-plot:not([data-pending])").forEach(
    plot => drawn.has(plot) || (drawn.add(plot), requestAnimationFrame(
        () => setTimeout(() => plotsShown.push(performance.now() / 1000))))
)).observe(document, {subtree: true, attributeFilter: ["data-pending"]})"""
FIRST_SCREEN_PLOTS = 4


def drag(visitor: Visitor, key: str) -> list[float]:
    """Seconds to repaint for each step of a drag through values that are in no cache."""
    slider = visitor.slider(key)
    here = int(slider.input_value())
    way = 1 if here + 2 * MOVES <= int(slider.get_attribute("max") or 0) else -1
    slider.dispatch_event("pointerdown")
    seconds = [slider.evaluate(TIME_ONE_MOVE, here + way * (1 + 2 * step)) for step in range(MOVES)]
    slider.dispatch_event("pointerup")
    visitor.settle()
    return seconds


def measure() -> Iterator[Figure]:
    with warm_site() as (server, visitor):
        visitor.page.add_init_script(NOTE_PLOTS)
        visitor.page.goto(server.url)
        enough = f"plotsShown.length >= {FIRST_SCREEN_PLOTS} && plotsShown"
        shown = visitor.page.wait_for_function(enough, polling=250).json_value()
        yield Figure("First plot, empty browser cache", shown[0], "s", 2)
        yield Figure("First screen, empty browser cache", shown[FIRST_SCREEN_PLOTS - 1])

        for key in ("X_max", "mu"):
            seconds = drag(visitor.follow("/"), key)
            yield Figure(f"Slider to repaint, {key}: median", statistics.median(seconds), "s", 0.1)
            yield Figure(f"Slider to repaint, {key}: slowest of {MOVES}", max(seconds))
        steps = [visitor.slider("X_max").evaluate(TIME_ONE_MOVE, 70 + k) for k in range(MOVES)]
        yield Figure("Arrow key to repaint: median", statistics.median(steps), "s", 0.2)

        visitor.choose("map-y", "alpha").enter("run-length", "20000").choose("resource", "logistic")
        memory = psutil.Process(server.process.pid).memory_info().rss
        yield Figure("Server memory after drags, maps and long runs", memory / MEGABYTE, "MB", 500)
