"""From typing ``pspm`` to a server that is ready."""

import statistics
import tempfile
import time
from collections.abc import Iterator

import psutil

from benchmarks.harness import Figure
from tests.serving import pspm_serve


def start(folder: str) -> tuple[float, float, float]:
    """Seconds until ready, CPU seconds and megabytes, with all caches in ``folder``."""
    began = time.perf_counter()
    caches = {"NUMBA_CACHE_DIR": f"{folder}/numba", "PSPM_CACHE_DIR": folder}
    # Python keeps its bytecode for a user, whatever this shell has been told.
    with pspm_serve(PYTHONDONTWRITEBYTECODE="", **caches) as server:
        server.wait_for("http://")
        seconds, process = time.perf_counter() - began, psutil.Process(server.process.pid)
        return seconds, sum(process.cpu_times()[:2]), process.memory_info().rss / 1e6


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        for name, repeats, target in (
            ("First start, which compiles", 1, 30),
            ("Later start", 3, 5),
        ):
            starts = [start(folder) for _ in range(repeats)]
            seconds, cpu, memory = map(statistics.median, zip(*starts, strict=True))
            yield Figure(name, seconds, target=target)
            yield Figure("… its processor time", cpu)
            yield Figure("… memory once ready", memory, "MB", target=500)
