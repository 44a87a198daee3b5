"""Whether sliders stay quick while other visitors keep every background worker busy, and how many
maps the server's own threads, one Celery worker and two deliver meanwhile.
"""

import contextlib
import itertools
import shutil
import statistics
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from benchmarks.harness import Figure
from benchmarks.load import running_site
from benchmarks.visitor import Visitor

HOGS, CLASS, FOLLOWING_SECONDS = 6, 100, 4.0
IDLE_SECONDS, LOADED_SECONDS, PAUSE_SECONDS = 3.0, 12.0, 0.25
_unique = itertools.count()


def _slide(url: str, duration: float) -> list[float]:
    """Seconds from each move to its checked plots."""
    seconds, end = [], time.perf_counter() + duration
    with contextlib.closing(Visitor(url)) as visitor:
        visitor.open()
        while (began := time.perf_counter()) < end:
            visitor.change({"X_max": str(200_001 + next(_unique))})
            visitor.settle()
            seconds.append(time.perf_counter() - began)
            time.sleep(PAUSE_SECONDS)
    return seconds


def _hog(url: str, stop: threading.Event) -> int:
    """Maps over two life-history parameters, one after another; the point itself never moves."""
    maps = 0
    with contextlib.closing(Visitor(url)) as visitor:
        visitor.open("?map-y=gamma")
        while not stop.is_set():
            visitor.change({"y-to": str(0.4 + 1e-5 * next(_unique))})
            visitor.settle()
            maps += 1
    return maps


def _under_load(url: str, label: str) -> Iterator[Figure]:
    stop, began = threading.Event(), time.perf_counter()
    with ThreadPoolExecutor(HOGS) as pool:
        hogs = [pool.submit(_hog, url, stop) for _ in range(HOGS)]
        try:
            seconds = _slide(url, LOADED_SECONDS)
        finally:
            stop.set()
    rate = sum(hog.result() for hog in hogs) / (time.perf_counter() - began)
    yield Figure(f"{label}: maps for {HOGS} visitors who ask for map after map", rate, "a second")
    yield Figure("… slider to checked plots meanwhile: median", statistics.median(seconds))
    yield Figure(f"… slowest of {len(seconds)}", max(seconds), target=1)


def _together(url: str) -> Figure:
    """A class follows its teacher to one slow run, which is computed once while they all wait."""

    def follow(number: int) -> float:
        time.sleep(number / CLASS * FOLLOWING_SECONDS)
        began = time.perf_counter()
        visitors[number].change({"mu": "0.021", "X_max": "1e6"})
        visitors[number].settle()
        return time.perf_counter() - began

    with contextlib.ExitStack() as stack, ThreadPoolExecutor(CLASS) as pool:
        visitors = [stack.enter_context(contextlib.closing(Visitor(url))) for _ in range(CLASS)]
        for visitor in visitors:
            visitor.open()
        slowest = max(pool.map(follow, range(CLASS)))
    return Figure(f"{CLASS} visitors go to the same slow run: last to have it checked", slowest)


def measure() -> Iterator[Figure]:
    with running_site(0) as (server,):
        idle = statistics.median(_slide(server.url, IDLE_SECONDS))
        yield Figure("Slider to checked plots on an idle server: median", idle)
        yield from _under_load(server.url, "No Celery")
        yield _together(server.url)
    for workers in (1, 2) if shutil.which("redis-server") else ():
        with running_site(workers) as (server, *_):
            yield from _under_load(server.url, f"{workers} Celery worker(s)")
