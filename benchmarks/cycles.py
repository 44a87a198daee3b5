"""Continuation of cycles on one core, and the layer of coexistence."""

import time
from collections.abc import Iterator
from unittest import mock

import pspm
from benchmarks.harness import Figure, cpu_time, on_one_core
from pspm.compute import warmup
from pspm.numerics.analyses.axis import span_of
from pspm.numerics.analyses.cycles import branches
from pspm.ui.diagram.request import REQUEST_SETTINGS, request_of
from pspm.ui.link import read_view


def _once(model: pspm.Model, parameter: str, span: tuple) -> float:
    """With one core, a branch between two Hopf points is not also begun from its other end."""
    began = time.process_time()
    with mock.patch.object(branches, "cores", return_value=1):
        on_one_core(lambda: pspm.cycle_branches(model, parameter, span))()
    return time.process_time() - began


def measure() -> Iterator[Figure]:
    for warm in (warmup.warm_kernels, warmup.warm_general_engine, warmup.warm_year_classes):
        warm()
    daphnia = pspm.model("daphnia")
    rich = sorted(_once(daphnia.replace(X_max=3e6), "mu", (0.04, 0.06)) for _ in range(3))[1]
    yield Figure("daphnia, X_max = 3e6, μ from 0.04 to 0.06", rich, target=1.5)
    for name in pspm.model_names():
        asked = request_of(read_view({"model": name}, REQUEST_SETTINGS)[0])
        seconds = _once(asked.model, asked.axis.name, span_of(asked.axis))
        yield Figure(f"{name}: the branches of its default diagram", seconds, target=5)
    yield Figure(
        "coexistence on the default daphnia map",
        cpu_time(lambda: pspm.coexistence(daphnia), repeats=1),
        target=30,
    )
