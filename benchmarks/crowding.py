"""Whether sliders stay quick while other visitors keep every background worker busy."""

import contextlib
import itertools
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from benchmarks.harness import Figure
from benchmarks.visitor import Visitor
from tests.serving import running_server

MOVES = 20
HOGS = 4
_unique = itertools.count()


def _slide(url: str) -> float:
    seconds = []
    with contextlib.closing(Visitor(url)) as visitor:
        visitor.open()
        for _ in range(MOVES):
            began = time.perf_counter()
            visitor.change({"X_max": str(200_001 + next(_unique))})
            visitor.settle()
            seconds.append(time.perf_counter() - began)
            time.sleep(0.05)
    return statistics.median(seconds)


def _hog(url: str, stop: threading.Event) -> None:
    """Maps over two life-history parameters, one after another; the point itself never moves."""
    with contextlib.closing(Visitor(url)) as visitor:
        visitor.open("?map-y=gamma")
        while not stop.is_set():
            visitor.change({"y-to": str(0.4 + 1e-5 * next(_unique))})
            visitor.settle()


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as cache, running_server(PSPM_CACHE_DIR=cache) as url:
        yield Figure("Slider to answer on an idle server", _slide(url))
        stop = threading.Event()
        with ThreadPoolExecutor(HOGS) as pool:
            hogs = [pool.submit(_hog, url, stop) for _ in range(HOGS)]
            try:
                time.sleep(1)
                crowded = _slide(url)
            finally:
                stop.set()
        for hog in hogs:
            hog.result()
        yield Figure(f"The same while {HOGS} visitors ask for map after map", crowded)
