"""The general engine, on one core. Targets on `tritrophic` follow from PSPManalysis's times."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

import numpy as np

import pspm
from benchmarks.harness import Figure, afresh, cpu_time, on_one_core
from pspm.models import community_names

#: CPU seconds of PSPManalysis 0.3.9 from which the targets were set: the run at a cohort width of a
#: day, the three branches without stability, and the curves of the fold and of the perch's
#: invasion. It can be faster than this; see docs/performance.md.
RUN, BRANCHES, CURVES = 18.0, 1.3, 6.4
PLANE = {"x": ("R_max", 1e-5, 4e-4), "y": ("mu_b", 0.005, 0.08)}
FIRST_USE = """
import resource, time, pspm
model = pspm.model("tritrophic")
for call in (pspm.stability, pspm.simulate, pspm.region_map):
    call(model)
print(time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3)
"""


def _fresh_process(cache: str) -> list[float]:
    """CPU seconds and peak megabytes, with compiled code kept in this folder."""
    settings = os.environ | {"NUMBA_CACHE_DIR": cache}
    printed = subprocess.check_output([sys.executable, "-c", FIRST_USE], env=settings)
    return [float(word) for word in printed.split()]


def measure() -> Iterator[Figure]:
    model = pspm.model("tritrophic")
    yield Figure(
        "tritrophic: 5,000 days", cpu_time(afresh(pspm.simulate, model, t_end=5000)), "s", RUN / 50
    )
    run, exact = pspm.simulate(model, 5000), pspm.simulate(model, 5000, step=1 / 16)
    miss = max(abs(run[k] / np.interp(run.t, exact.t, exact[k]) - 1).max() for k in ("R", "P"))
    yield Figure("… its largest error in R or P", miss, "")
    branches = afresh(pspm.equilibrium_branch, model, parameter="R_max", span=(5e-6, 4e-4))
    yield Figure("tritrophic: all branches", cpu_time(on_one_core(branches)), "s", BRANCHES / 2)
    plane = afresh(pspm.region_map, model, **PLANE)
    yield Figure("tritrophic: the map", cpu_time(on_one_core(plane)), "s", CURVES / 2)
    for name in community_names():
        seconds = cpu_time(afresh(pspm.stability, pspm.model(name)))
        yield Figure(f"{name}: all equilibria, with roots", seconds, target=0.1)
    for name in community_names():
        plane = afresh(pspm.region_map, pspm.model(name))
        yield Figure(f"{name}: default map", cpu_time(on_one_core(plane), repeats=1))
    with tempfile.TemporaryDirectory() as cache:
        for words in ("First use, which compiles", "A later process"):
            seconds, memory = _fresh_process(cache)
            yield Figure(f"{words}: roots, a run and a map", seconds)
            yield Figure("… its peak memory", memory, "MB", target=600)
