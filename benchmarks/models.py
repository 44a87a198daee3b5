"""Explore with each built-in model, in a real Chromium: a dragged slider, and the default map."""

from __future__ import annotations

import statistics
from collections.abc import Iterator

import pspm
from benchmarks.browsing import warm_site
from benchmarks.dashboard import drag
from benchmarks.harness import Figure
from pspm.models import seasonal_names

# From choosing a model to the frame after the first map of it, and after the finished one.
TIME_THE_MAP = """async (model) => {
    const frame = () => new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    const plot = document.querySelector("#explore-map .js-plotly-plot");
    const working = () => document.querySelector(".card.map .status.working, #explore-map.behind");
    const [before, began] = [plot.data, performance.now()];
    const seconds = () => (performance.now() - began) / 1000;
    pspm.change({model});
    do await frame(); while (plot.data === before);
    const first = seconds();
    while (working() || "pending" in plot.dataset) await frame();
    return [first, seconds()];
}"""


def measure() -> Iterator[Figure]:
    with warm_site() as (_, visitor):
        # The general engine is loaded once, by another map than any that is timed.
        visitor.open("/?model=food-chain&x-to=2").follow("/?model=daphnia&x-to=0.3")
        for name in reversed(pspm.model_names()):
            first, whole = visitor.page.evaluate(TIME_THE_MAP, name)
            is_steady = name not in seasonal_names()  # the topic `seasons` has those targets
            yield Figure(f"{name}: first map", first, target=1 if is_steady else None)
            yield Figure("… whole map", whole, target=5 if is_steady else None)
            view = pspm.model(name).view
            for key in (view.x, *view.sliders):
                seconds = drag(visitor.settle(), key)
                yield Figure(f"… {key} to repaint: median", statistics.median(seconds), target=0.15)
                yield Figure("… slowest", max(seconds))
