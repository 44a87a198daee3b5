"""How cost grows with the work, and what vector instructions gain."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import pspm
from benchmarks.harness import Figure, afresh, cpu_time, on_one_core

#: "About ten times", for ten times the work.
_TENFOLD = 11
_FINE_RUN = """
import pspm
from benchmarks.harness import cpu_time
print(cpu_time(lambda: pspm.simulate(pspm.model("daphnia"), step=0.125)))
"""


def _peak_megabytes(call: Callable[[], object]) -> float:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _fine_run_seconds(**settings: str) -> float:
    command = [sys.executable, "-c", _FINE_RUN]
    return float(subprocess.check_output(command, env=os.environ | settings))


def measure() -> Iterator[Figure]:
    daphnia, delay = pspm.model("daphnia"), pspm.model("maturation-delay")
    rich, span = daphnia.replace(X_max=3e6), (0.04, 0.06)
    sweep = partial(afresh, pspm.sweep, rich, parameter="mu", span=span)
    works: list[tuple[str, int, Callable[[int], Callable[[], object]]]] = [
        ("days of Fig. 4", 20_000, lambda n: afresh(pspm.simulate, daphnia, t_end=n)),
        ("time units of maturation-delay", 10_000, lambda n: afresh(pspm.simulate, delay, t_end=n)),
        ("equilibria", 200, lambda n: partial(pspm.equilibrium_branch, rich, "mu", span, points=n)),
        ("sweep points", 20, lambda n: sweep(points=n)),
        ("points of a map layer", 20, lambda n: partial(pspm.cycle_map, daphnia, points=n)),
    ]
    for name, count, work in works:
        few, many = (cpu_time(on_one_core(work(n)), repeats=1) for n in (count, 10 * count))
        yield Figure(f"{10 * count:,} {name}", many)
        yield Figure(f"the same, over {count:,}", many / few, "×", _TENFOLD)
    for length in (100_000, 1_000_000):
        peak = _peak_megabytes(afresh(pspm.simulate, daphnia, t_end=length))
        yield Figure(f"Peak memory over {length:,} days of Fig. 4", peak, "MB")

    with tempfile.TemporaryDirectory() as cache:
        scalar = _fine_run_seconds(NUMBA_LOOP_VECTORIZE="0", NUMBA_CACHE_DIR=cache)
    yield Figure("Vector loops over scalar ones, in a fine run", scalar / _fine_run_seconds(), "×")
