"""Equilibria, roots and maps, on one core."""

from __future__ import annotations

import statistics
import time
from collections.abc import Iterator
from functools import partial
from itertools import combinations

import pspm
from benchmarks.harness import Figure, afresh, cpu_time, on_one_core
from pspm.models import one_consumer_names


def measure() -> Iterator[Figure]:
    daphnia = pspm.model("daphnia")
    yield Figure("Equilibrium", cpu_time(afresh(pspm.equilibrium, daphnia)))
    yield Figure("Stability, with the roots", cpu_time(afresh(pspm.stability, daphnia)))
    yield Figure(
        "Hopf points along X_max", cpu_time(lambda: pspm.hopf_points(daphnia, "X_max", (1e5, 1e7)))
    )
    for name in one_consumer_names():
        seconds = cpu_time(on_one_core(partial(pspm.region_map, pspm.model(name))))
        yield Figure(f"{name}, default map", seconds, target=0.25 if name == "daphnia" else 2)

    axes = [(each.name, each.low, each.high) for each in daphnia.parameters.values()]
    times = {}
    for x, y in combinations(axes, 2):
        started = time.process_time()
        on_one_core(partial(pspm.region_map, daphnia, x, y))()
        times[f"{x[0]} and {y[0]}"] = time.process_time() - started
    slowest = max(times, key=times.__getitem__)
    yield Figure(f"daphnia, median of all {len(times)} maps", statistics.median(times.values()))
    yield Figure(f"daphnia, slowest map ({slowest})", times[slowest], target=2)
