"""Adaptive dynamics, beside PSPManalysis's 0.36 s and 1.2 s on `indeterminate`."""

from collections.abc import Iterator

import pspm
from benchmarks.harness import Figure, cpu_time

STRATEGY, PLOT = 0.36 / 3, 1.2 / 3


def measure() -> Iterator[Figure]:
    model, grazer = pspm.model("indeterminate"), pspm.model("specialists")
    for span in (model.view.x_range, (0.5, 2)):
        where = f"q from {span[0]} to {span[1]}"
        seconds = cpu_time(lambda span=span: pspm.singular_strategies(model, "q", span))
        yield Figure(f"indeterminate: the singular strategies, {where}", seconds, target=STRATEGY)
        seconds = cpu_time(lambda span=span: pspm.invasibility(model, "q", span))
        yield Figure("… and the whole invasibility plot", seconds, target=PLOT)
    yield Figure("… the path of q and p", cpu_time(lambda: pspm.evolve(model, ["q", "p"])))
    seconds = cpu_time(lambda: pspm.population_growth(model, 0.3))
    yield Figure("… a growth rate with its sensitivities", seconds)
    seconds = cpu_time(
        lambda: pspm.strategy_branches(grazer, "theta", (0.05, 0.95), "s", (0.5, 1.6))
    )
    yield Figure("specialists: the strategies along s", seconds)
