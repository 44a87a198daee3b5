"""Runs, step check and verdict included, and each model's default view."""

from __future__ import annotations

from collections.abc import Iterator

import pspm
from benchmarks.harness import Figure, afresh, cpu_time
from pspm.models import one_consumer_names

FIGURE_4_PERIOD = 32.2206  # days, at a cohort width of 1/64 day


def _view(model: pspm.Model) -> None:
    """What the Explore page computes for a point."""
    pspm.stability(model)
    pspm.simulate(model, detail=True)


def measure() -> Iterator[Figure]:
    daphnia = pspm.model("daphnia")
    for accuracy, target in (("standard", 0.025), ("draft", None)):
        run = afresh(pspm.simulate, daphnia, t_end=2000, accuracy=accuracy)
        yield Figure(f"1990 Fig. 4, 2,000 days, {accuracy}", cpu_time(run), target=target)
        yield Figure("its error in the period", abs(run().period / FIGURE_4_PERIOD - 1), "", 5e-4)
    models = {name: pspm.model(name) for name in one_consumer_names()}
    models["stage-biomass, 20 stages"] = pspm.model("stage-biomass", juvenile_stages=20)
    for name, model in models.items():
        yield Figure(f"{name}, default view", cpu_time(afresh(_view, model)), target=0.15)
