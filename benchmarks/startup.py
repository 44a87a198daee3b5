"""From typing ``pspm`` to a server that is ready, by the clock on the wall."""

import statistics
import tempfile
import time
from collections.abc import Iterator

import psutil

from benchmarks.harness import Figure
from tests.serving import pspm_serve


def start(folder: str) -> tuple[float, float]:
    """Seconds until ready and megabytes by then, with all caches in ``folder``."""
    began = time.perf_counter()
    with pspm_serve(NUMBA_CACHE_DIR=f"{folder}/numba", PSPM_CACHE_DIR=folder) as server:
        server.wait_for("http://")
        return time.perf_counter() - began, psutil.Process(
            server.process.pid
        ).memory_info().rss / 1e6


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        seconds, memory = start(folder)
        yield Figure("First start, which compiles", seconds, target=60)
        yield Figure("Server memory after the first start", memory, "MB", target=500)
        times, memories = zip(*(start(folder) for _ in range(3)), strict=True)
        yield Figure("Later starts", statistics.median(times), target=5)
        yield Figure("Server memory after a later start", max(memories), "MB", target=500)
