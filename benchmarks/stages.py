"""Stage models: the first page's run and verdict, and the default map."""

from collections.abc import Iterator
from functools import partial

import pspm
from benchmarks.harness import Figure, cpu_time


def view(model: pspm.Model) -> None:
    pspm.stability(model)
    pspm.simulate(model, detail=True)


def measure() -> Iterator[Figure]:
    for label, model in {
        "stage-biomass": pspm.model("stage-biomass"),
        "stage-biomass, logistic": pspm.model("stage-biomass", resource="logistic"),
        "stage-biomass, 20 stages": pspm.model("stage-biomass", juvenile_stages=20),
        "unstructured": pspm.model("unstructured"),
        "unstructured, logistic": pspm.model("unstructured", resource="logistic"),
    }.items():
        x, y = (model.view.x, *model.view.x_range), (model.view.y, *model.view.y_range)
        yield Figure(f"{label}: default view", cpu_time(partial(view, model)), target=0.15)
        yield Figure(f"{label}: map", cpu_time(partial(pspm.region_map, model, x=x, y=y)), target=2)
