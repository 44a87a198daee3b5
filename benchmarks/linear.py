"""Equilibria, roots and maps of size models, on one core."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial

import pspm
from benchmarks.harness import Figure, cpu_time
from pspm.models import SizeModel
from pspm.numerics import parallel


def _on_one_core(call: Callable[[], object]) -> object:
    token = parallel.spreader.set(parallel.in_turn)
    try:
        return call()
    finally:
        parallel.spreader.reset(token)


def _map_time(model: pspm.Model, *axes: tuple[str, float, float]) -> float:
    return cpu_time(partial(_on_one_core, partial(pspm.region_map, model, *axes)))


def _wall_time(call: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def measure() -> Iterator[Figure]:
    daphnia = pspm.model("daphnia")
    yield Figure("Equilibrium", cpu_time(lambda: pspm.equilibrium(daphnia)))
    yield Figure("Stability, with the roots", cpu_time(lambda: pspm.stability(daphnia)))
    yield Figure(
        "Hopf points along X_max", cpu_time(lambda: pspm.hopf_points(daphnia, "X_max", (1e5, 1e7)))
    )
    yield Figure("daphnia, default map", _map_time(daphnia), target=0.25)
    for name in pspm.model_names():
        if isinstance(model := pspm.model(name), SizeModel) and name != "daphnia":
            yield Figure(f"{name}, default map", _map_time(model), target=2)

    axes = [(each.name, each.low, each.high) for each in daphnia.parameters.values()]
    times = {}
    for i, x in enumerate(axes):
        for y in axes[i + 1 :]:
            started = time.process_time()
            _on_one_core(partial(pspm.region_map, daphnia, x, y))
            times[f"{x[0]} and {y[0]}"] = time.process_time() - started
    slowest = max(times, key=times.__getitem__)
    yield Figure(f"daphnia, median of all {len(times)} maps", statistics.median(times.values()))
    yield Figure(f"daphnia, slowest map ({slowest})", times[slowest], target=2)

    whole = partial(pspm.region_map, pspm.model("net-production"))
    gain = _wall_time(partial(_on_one_core, whole)) / _wall_time(whole)
    yield Figure("net-production map, all cores over one", gain, "×", 1.7, higher_is_better=True)
