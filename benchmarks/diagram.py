"""Equilibrium branches, sweeps and the map's layers of cycles."""

from collections.abc import Iterator

import pspm
from benchmarks.harness import Figure, cpu_time, elapsed
from pspm.models import one_consumer_names


def measure() -> Iterator[Figure]:
    rich, span = pspm.model("daphnia", X_max=3e6), (0.04, 0.06)
    yield Figure(
        "Equilibrium branch, 200 points (daphnia, X_max = 3e6, μ 0.04 to 0.06)",
        cpu_time(lambda: pspm.equilibrium_branch(rich, "mu", span)),
        target=0.1,
    )
    for name in one_consumer_names():
        model = pspm.model(name)
        view = model.view
        yield Figure(
            f"Equilibrium branch, 200 points ({name}, usual range of {view.x})",
            cpu_time(lambda: pspm.equilibrium_branch(model, view.x, view.x_range)),  # noqa: B023
        )

    pspm.sweep(rich, "mu", span, points=2)
    yield Figure(
        "Sweep, 100 points both ways (daphnia, X_max = 3e6, μ 0.04 to 0.06)",
        elapsed(lambda: pspm.sweep(rich, "mu", span)),
        target=3.0,
    )
    for name in ("stage-biomass", "size-biomass"):
        model = pspm.model(name, resource="logistic", q=2)
        pspm.sweep(model, "R_max", (1, 2), points=2)
        yield Figure(
            f"Sweep, 100 points both ways ({name}, 2008 Fig. 5)",
            elapsed(lambda: pspm.sweep(model, "R_max", (0.1, 3))),  # noqa: B023
        )
    slowest = pspm.model("net-production")
    yield Figure(
        "Sweep, 100 points both ways (net-production, usual range of mu_b)",
        elapsed(lambda: pspm.sweep(slowest, "mu_b", slowest.view.x_range)),
    )
    yield Figure(
        "Layers of period and amplitude, 240 runs (daphnia, default map)",
        elapsed(lambda: pspm.cycle_map(pspm.model("daphnia"))),
    )
