"""Continuation of cycles, and the layer of coexistence."""

from collections.abc import Iterator

import pspm
from benchmarks.harness import Figure, cpu_time


def measure() -> Iterator[Figure]:
    daphnia = pspm.model("daphnia")
    rich, stages = daphnia.replace(X_max=3e6), pspm.model("stage-biomass", q=2, resource="logistic")
    yield Figure(
        "daphnia, X_max = 3e6, μ from 0.04 to 0.06",
        cpu_time(lambda: pspm.cycle_branches(rich, "mu", (0.04, 0.06)), repeats=1),
        target=5,
    )
    yield Figure(
        "stage-biomass, q = 2, logistic, R_max from 0.3 to 2.5",
        cpu_time(lambda: pspm.cycle_branches(stages, "R_max", (0.3, 2.5)), repeats=1),
    )
    yield Figure(
        "coexistence on the default daphnia map",
        cpu_time(lambda: pspm.coexistence(daphnia), repeats=1),
        target=30,
    )
