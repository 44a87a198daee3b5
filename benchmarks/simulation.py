"""Simulation of size models, step check and verdict included."""

from __future__ import annotations

import itertools
import tracemalloc
from collections.abc import Callable, Iterator

import pspm
from benchmarks.harness import Figure, cpu_time
from pspm.models import SizeModel

FIGURE_4_PERIOD = 32.2206  # days, at a cohort width of 1/64 day


def _fresh_runs(model: pspm.Model, **options: object) -> Callable[[], pspm.Run]:
    """Each call has a slightly different parameter, so nothing is remembered from the last."""
    name, calls = model.view.x, itertools.count(1)
    return lambda: pspm.simulate(
        model.replace(**{name: model[name] * (1 - 1e-9 * next(calls))}), **options
    )


def _peak_megabytes(call: Callable[[], object]) -> float:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure() -> Iterator[Figure]:
    daphnia = pspm.model("daphnia")
    figure_4 = _fresh_runs(daphnia, t_end=2000)
    yield Figure("1990 Fig. 4, 2,000 days", cpu_time(figure_4), target=0.025)
    yield Figure("its error in the period", abs(figure_4().period / FIGURE_4_PERIOD - 1), "", 5e-4)
    yield Figure("the same with demography", cpu_time(_fresh_runs(daphnia, detail=True)))
    yield Figure("the same as a draft", cpu_time(_fresh_runs(daphnia, accuracy="draft")))
    for name in pspm.model_names():
        if isinstance(model := pspm.model(name), SizeModel) and name != "daphnia":
            yield Figure(f"{name}, default run", cpu_time(_fresh_runs(model)), target=0.15)

    delay = pspm.model("maturation-delay")
    for length in (10_000, 100_000):
        call = _fresh_runs(delay, t_end=length)
        yield Figure(f"maturation-delay, {length:,} time units", cpu_time(call, repeats=1))
    for length in (100_000, 300_000):
        peak = _peak_megabytes(_fresh_runs(delay, t_end=length))
        yield Figure(f"peak memory over {length:,} time units", peak, "MB")
