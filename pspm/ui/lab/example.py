"""The example's counts. They are simulated, and every place that shows them says so."""

from functools import cache
from typing import Any

import numpy as np

import pspm
from pspm.numerics.core.result import csv_text

TOKEN = "example"
TRUTH = {"mu": 0.07, "r_m": 0.12, "X_max": 4e5}
ALGAE, NEWBORNS, NOISE = 4e5, 0.002, 0.1
JARS, DAYS = "ABC", np.arange(0.0, 121, 4)
ABOUT = (
    "Synthetic counts, not measurements: three jars simulated with a death rate of {mu:g}, a "
    "fecundity of {r_m:g} and {X_max:,.0f} algae, with 10% noise. Does the fit find those values?"
).format(**TRUTH)
#: The page as the example sets it up.
KEYS = {
    "model": "daphnia",
    "resource": None,
    "run-start": "point",
    "start-resource": f"{ALGAE:g}",
    "start-consumers": f"{NEWBORNS:g}",
    "start-consumers.size": None,
    "start-consumers.age": None,
    "run-length": None,
}


@cache
def counts(seed: int = 0) -> str:
    """As a CSV file."""
    model = pspm.model("daphnia", **TRUTH)
    start = pspm.Start.cohorts(ALGAE, [model["l_b"]], [NEWBORNS])
    run, random = (
        pspm.simulate(model, DAYS[-1], start, accuracy="fine"),
        np.random.default_rng(seed),
    )
    days = np.tile(DAYS, len(JARS))

    def counted(output: str) -> list[float]:
        return [
            float(f"{x:.3g}") for x in run.at(days, output) * random.lognormal(0, NOISE, len(days))
        ]

    table: dict[str, Any] = {"jar": np.repeat(list(JARS), len(DAYS)), "day": days}
    table |= {"algae (cells/ml)": counted("resource"), "Daphnia (1/ml)": counted("total")}
    return "Synthetic counts: simulated and not measured\n\n" + csv_text(table)
