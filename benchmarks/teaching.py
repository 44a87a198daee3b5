"""How long the gallery, its figures and the lessons' steps take to open, in a real Chromium."""

from __future__ import annotations

import statistics
import tempfile
import time
from collections.abc import Iterator

from benchmarks.harness import Figure
from pspm.ui.teaching import shelf
from tests.browser.driver import LAPTOP, Visitor, chromium
from tests.serving import pspm_serve

# From following a link to the first frame after every plot in sight has been drawn.
TIME_OPENING = """async href => {
    const old = document.querySelector("main h1"), title = old.textContent + document.title;
    const inSight = plot => plot.getBoundingClientRect().top < innerHeight;
    const behind = () => document.querySelector("main h1")?.textContent + document.title === title
        || document.documentElement.dataset.link !== "current"
        || !document.querySelector(".plot")
        || [...document.querySelectorAll(".plot.empty, [data-pending]")].some(inSight);
    const began = performance.now();
    pspm.go(href);
    do await new Promise(done => setTimeout(done, 5)); while (behind());
    await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    return (performance.now() - began) / 1000;
}"""
# Timed in the page, since loading plotly.js keeps it from answering for a while after it is shown.
NOTE_GALLERY_SHOWN = """new MutationObserver((_, observer) => {
    if (!document.querySelector("a.cover")) return;
    observer.disconnect();
    requestAnimationFrame(() => setTimeout(() => (window.galleryShown = performance.now() / 1000)));
}).observe(document, {childList: true, subtree: true})"""


def _opening(visitor: Visitor, path: str) -> float:
    """From a page without plots, so that none of the last page's is taken for a new one."""
    visitor.follow("/lessons").page.wait_for_selector(".lesson-list")
    return visitor.page.evaluate(TIME_OPENING, visitor.server + path)


def measure() -> Iterator[Figure]:
    pages = {
        "figure": [f"/figures/{name}" for name in shelf.figures()],
        "lesson step": [
            f"/lessons/{name}/{number + 1}?my-guess=skip"
            for name, entry in shelf.lessons().items()
            for number in range(len(entry.content.steps))
        ],
    }
    with (
        tempfile.TemporaryDirectory() as cache,
        pspm_serve(PSPM_CACHE_DIR=cache) as server,
        chromium() as browser,
    ):
        # The server's first visitor also waits for it to compress the scripts.
        Visitor(browser.new_context().new_page(), server.url).open().page.close()
        visitor = Visitor(browser.new_context(viewport=LAPTOP).new_page(), server.url)
        visitor.page.add_init_script(NOTE_GALLERY_SHOWN)
        began = time.perf_counter()
        visitor.page.goto(f"{visitor.server}/figures")
        shown = visitor.page.wait_for_function("window.galleryShown").json_value()
        yield Figure("Gallery opens, nothing cached", shown, "s", 2)
        visitor.page.wait_for_selector("a.cover .js-plotly-plot")
        yield Figure("Gallery's first picture, nothing cached", time.perf_counter() - began)

        for kind, paths in pages.items():
            first = [_opening(visitor, path) for path in paths]
            yield Figure(f"First opening of a {kind}: median", statistics.median(first))
            yield Figure(f"First opening of a {kind}: slowest of {len(paths)}", max(first))
            again = [_opening(visitor, path) for path in paths]
            yield Figure(f"Computed {kind} opens: median", statistics.median(again), "s", 1)
            yield Figure(f"Computed {kind} opens: slowest of {len(paths)}", max(again), "s", 1)
        yield Figure("Computed gallery, first screen drawn", _opening(visitor, "/figures"), "s", 2)
