"""The Daphnia model in plain NumPy and SciPy, written the textbook way, beside ours."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

import pspm
from benchmarks.harness import Figure, cpu_time
from benchmarks.simulation import FIGURE_4_PERIOD

DAYS = 2000


def _limit(p: Mapping[str, float], x: float) -> tuple[float, float]:
    f = p["xi"] * x / (1 + p["xi"] * x)
    return f, p["l_m"] * f


def plain_equilibrium(p: Mapping[str, float]) -> float:
    """The algal density at which a newborn replaces itself, from the closed-form growth curve."""

    def surplus(x: float) -> float:
        f, limit = _limit(p, x)
        if limit <= p["l_j"]:
            return -1.0
        mature = np.log((limit - p["l_b"]) / (limit - p["l_j"])) / p["gamma"]

        def eggs(age: float) -> float:
            length = limit - (limit - p["l_b"]) * np.exp(-p["gamma"] * age)
            return p["r_m"] * f * length**2 * np.exp(-p["mu"] * age)

        return quad(eggs, min(mature, p["A_max"]), p["A_max"])[0] - 1

    return brentq(surplus, 1e4, 1e8, rtol=1e-10)


def plain_period(p: Mapping[str, float], width: float) -> float:
    """The period of a textbook boxcar train: whole cohorts mature at once; midpoint steps."""
    steady = pspm.equilibrium(pspm.model("daphnia"))
    ages = (np.arange(round(p["A_max"] / width)) + 0.5) * width
    limit = _limit(p, steady.resource)[1]
    lengths = limit - (limit - p["l_b"]) * np.exp(-p["gamma"] * ages)
    numbers, x = steady.birth_rate * width * np.exp(-p["mu"] * ages), 1.1 * steady.resource

    def rates(x: float, lengths: np.ndarray, numbers: np.ndarray) -> tuple:
        f, limit = _limit(p, x)
        area = numbers * lengths**2
        spare = np.minimum(f, (f - p["kappa"] * lengths / p["l_m"]) / (1 - p["kappa"]))
        births = p["r_m"] * np.sum(area * spare, where=lengths > p["l_j"])
        algae = p["alpha"] * (p["X_max"] - x) - p["v_x"] * f * area.sum()
        return algae, p["gamma"] * np.maximum(limit - lengths, 0), births

    series, fade = [], np.exp(-p["mu"] * width / 2)
    for _ in range(round(DAYS / width)):
        algae, growth, _ = rates(x, lengths, numbers)
        algae, growth, births = rates(
            x + algae * width / 2, lengths + growth * width / 2, numbers * fade
        )
        newborn = p["l_b"] + p["gamma"] * (_limit(p, x)[1] - p["l_b"]) * width / 2
        lengths = np.concatenate([[newborn], (lengths + growth * width)[:-1]])
        numbers = np.concatenate([[births * width * fade], numbers[:-1] * fade**2])
        series.append(x := x + algae * width)
    swing = np.array(series[len(series) // 2 :])
    swing -= swing.mean()
    rises = np.flatnonzero((swing[:-1] < 0) & (swing[1:] >= 0))
    times = width * (rises - swing[rises] / (swing[rises + 1] - swing[rises]))
    return (times[-1] - times[0]) / (len(times) - 1)


def measure() -> Iterator[Figure]:
    daphnia = pspm.model("daphnia")
    values = dict(daphnia.values)

    def ours(width: float) -> float:
        return pspm.simulate(daphnia, t_end=DAYS, step=width).period

    for who, period in (("ours", ours), ("plain", partial(plain_period, values))):
        for width in (0.5, 0.25, 0.125):
            name = f"Fig. 4 run at width {width}, {who}"
            yield Figure(name, cpu_time(partial(period, width)))
            yield Figure("its error in the period", abs(period(width) / FIGURE_4_PERIOD - 1), "")

    rich = daphnia.replace(X_max=1e7)
    rates = np.geomspace(0.04, 0.38, 200)
    ours_time = cpu_time(lambda: pspm.equilibrium_branch(rich, "mu", (0.04, 0.38)))
    yield Figure("200 equilibria with their stability, ours", ours_time)
    plain_time = cpu_time(lambda: [plain_equilibrium(values | {"mu": mu}) for mu in rates])
    yield Figure("200 algal densities alone, plain", plain_time)
