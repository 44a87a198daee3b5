"""Seasonal orbits, their branches and maps, and Lyapunov exponents."""

from collections.abc import Iterator

import pspm
from benchmarks.harness import Figure, afresh, cpu_time, elapsed, on_one_core
from pspm.models import seasonal_names

ORBITS = {"spawners": 0.05, "seasonal-daphnia": 2.0}
BRANCHES, MAPS = {"spawners": 2.0}, {"spawners": 10.0}


def measure() -> Iterator[Figure]:
    for name in seasonal_names():
        model = pspm.model(name)
        orbit = afresh(pspm.seasonal_orbit, model)
        yield Figure(
            f"{name}: the orbit, with multipliers", cpu_time(orbit), target=ORBITS.get(name)
        )
        along = afresh(pspm.cycle_branches, model, parameter=model.view.x, span=model.view.x_range)
        seconds = cpu_time(along, repeats=1)
        yield Figure(f"… its branches over {model.view.x}", seconds, target=BRANCHES.get(name))
        plane = afresh(pspm.region_map, model)
        yield Figure("… its default map", elapsed(on_one_core(plane)), target=MAPS.get(name))
        yield Figure("… the same on all cores", elapsed(plane))
    unstable = afresh(pspm.seasonal_orbit, pspm.model("spawners", mu=0.12))
    yield Figure("spawners: an unstable orbit", cpu_time(unstable))
    for model in (pspm.model("food-chain"), pspm.model("seasonal-predator", epsilon=0.85)):
        yield Figure(f"{model.name}: an exponent", cpu_time(afresh(pspm.lyapunov_exponent, model)))
    yield Figure("… its layer, on all cores", elapsed(afresh(pspm.lyapunov_map, model)))
