"""How long the gallery, its figures and the lessons' steps take to open, in a real Chromium.

Figures and steps come from your own cache. What is not in it yet is computed first, in minutes.
"""

from __future__ import annotations

import statistics
import time
from collections.abc import Iterator

from benchmarks.browsing import warm_site
from benchmarks.harness import Figure
from pspm.ui.teaching import catalogue
from tests.browser.driver import Visitor

# From following a link to the first frame after every plot in sight has been drawn, and whether
# that took a background job.
TIME_OPENING = """async href => {
    const old = document.querySelector("main h1"), title = old.textContent + document.title;
    const inSight = plot => plot.getBoundingClientRect().top < innerHeight;
    const behind = () => document.querySelector("main h1")?.textContent + document.title === title
        || document.documentElement.dataset.link !== "current"
        || !document.querySelector(".plot")
        || [...document.querySelectorAll(".plot.empty, [data-pending]")].some(inSight);
    const began = performance.now();
    let computed = false;
    pspm.go(href);
    do {
        await new Promise(done => setTimeout(done, 5));
        computed ||= document.documentElement.dataset.link === "computing";
    } while (behind());
    await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    return [(performance.now() - began) / 1000, computed];
}"""
# Timed in the page, since loading plotly.js keeps it from answering for a while after it is shown.
NOTE_GALLERY_SHOWN = """new MutationObserver((_, observer) => {
    if (!document.querySelector("a.cover")) return;
    observer.disconnect();
    requestAnimationFrame(() => setTimeout(() => (window.galleryShown = performance.now() / 1000)));
}).observe(document, {childList: true, subtree: true})"""


def _opening(visitor: Visitor, path: str) -> float:
    """From a page without plots, so that none of the last page's is taken for a new one."""
    for _ in range(2):
        visitor.follow("/lessons").page.wait_for_selector(".lesson-list")
        seconds, computed = visitor.page.evaluate(TIME_OPENING, visitor.server + path)
        if not computed:
            return seconds
    raise RuntimeError(f"{path} is computed anew each time")


def measure() -> Iterator[Figure]:
    pages = {
        "figure": [f"/figures/{name}" for name in catalogue.figures()],
        "lesson step": [
            f"/lessons/{name}/{number + 1}?my-guess=skip"
            for name, entry in catalogue.lessons().items()
            for number in range(len(entry.content.steps))
        ],
    }
    with warm_site() as (_, visitor):
        visitor.page.add_init_script(NOTE_GALLERY_SHOWN)
        began = time.perf_counter()
        visitor.page.goto(f"{visitor.server}/figures")
        shown = visitor.page.wait_for_function("window.galleryShown").json_value()
        yield Figure("Gallery opens, nothing cached", shown, "s", 2)
        visitor.page.wait_for_selector("a.cover .js-plotly-plot")
        yield Figure("Gallery's first picture", time.perf_counter() - began)

    with warm_site(own_results=True) as (_, visitor):
        visitor.open("/lessons")
        for kind, paths in pages.items():
            seconds = {path: _opening(visitor, path) for path in paths}
            slowest = max(paths, key=seconds.__getitem__)
            median = statistics.median(seconds.values())
            yield Figure(f"Computed {kind} opens: median of {len(paths)}", median, "s", 1)
            yield Figure(f"The slowest, {slowest.partition('?')[0]}", seconds[slowest], "s", 1)
        yield Figure("Computed gallery, first screen drawn", _opening(visitor, "/figures"), "s", 2)
