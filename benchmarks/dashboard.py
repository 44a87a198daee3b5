"""What a visitor waits for, in a real Chromium, and what the server needs meanwhile."""

from __future__ import annotations

import statistics
import tempfile
import time
from collections.abc import Iterator

import psutil

from benchmarks.harness import Figure
from tests.browser.driver import LAPTOP, Visitor, chromium
from tests.serving import pspm_serve

MOVES = 25
MEGABYTE = 1e6

# From the slider's input event to the first frame after every plot in sight has been drawn.
TIME_ONE_MOVE = """async (slider, position) => {
    const frame = () => new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    const behind = () => document.documentElement.dataset.link !== "current"
        || [...document.querySelectorAll("[data-pending]")].some(
            plot => plot.getBoundingClientRect().top < innerHeight);
    const began = performance.now();
    Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value").set.call(slider, position);
    slider.dispatchEvent(new Event("input", {bubbles: true}));
    await new Promise(done => {
        const watcher = new MutationObserver(() => behind() || (watcher.disconnect(), done()));
        const attributeFilter = ["data-link", "data-pending"];
        watcher.observe(document.documentElement, {attributeFilter, subtree: true});
    });
    do await frame(); while (behind());
    return (performance.now() - began) / 1000;
}"""


def _drag(visitor: Visitor, key: str) -> list[float]:
    """Seconds to repaint for each step of a drag through values that are in no cache."""
    slider = visitor.slider(key)
    first = int(slider.input_value()) + 1
    slider.dispatch_event("pointerdown")
    seconds = [slider.evaluate(TIME_ONE_MOVE, first + 2 * step) for step in range(MOVES)]
    slider.dispatch_event("pointerup")
    visitor.settle()
    return seconds


def measure() -> Iterator[Figure]:
    with (
        tempfile.TemporaryDirectory() as cache,
        pspm_serve(PSPM_CACHE_DIR=cache) as server,
        chromium() as browser,
    ):
        # The server's first visitor also waits for it to compress the scripts.
        Visitor(browser.new_context().new_page(), server.url).open().page.close()
        visitor = Visitor(browser.new_context(viewport=LAPTOP).new_page(), server.url)
        began = time.perf_counter()
        visitor.open()
        yield Figure("First screen drawn, empty browser cache", time.perf_counter() - began, "s", 2)

        for key in ("X_max", "mu"):
            seconds = _drag(visitor.follow("/"), key)
            yield Figure(f"Slider to repaint, {key}: median", statistics.median(seconds), "s", 0.2)
            yield Figure(f"Slider to repaint, {key}: slowest of {MOVES}", max(seconds))
        steps = [visitor.slider("X_max").evaluate(TIME_ONE_MOVE, 70 + k) for k in range(MOVES)]
        yield Figure("Arrow key to repaint: median", statistics.median(steps), "s", 0.2)

        visitor.choose("map-y", "alpha").enter("run-length", "20000").choose("resource", "logistic")
        memory = psutil.Process(server.process.pid).memory_info().rss
        yield Figure("Server memory after drags, maps and long runs", memory / MEGABYTE, "MB", 500)
