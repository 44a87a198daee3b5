"""A class on one server, over loopback: ``python -m benchmarks.load --help``.

Every visitor moves μ or X_max to a new value anywhere on the default map every five seconds, and
one in ten also changes the growth rate each time, which needs a new map. The visitors share the
machine with the server. With `--tritrophic` every third is on that model, and does the same with
R_max, mu_b and the death rate of perch. Afterwards a sample of what they were shown is computed
again on an idle server with an empty cache, and must be the same.
"""

from __future__ import annotations

import argparse
import contextlib
import http.client
import math
import random
import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field

import numpy as np
import psutil

from benchmarks.harness import Figure
from benchmarks.visitor import Visitor, WrongAnswerError
from tests.serving import Program, pspm_serve, running

PAUSE_SECONDS = 5.0
ARRIVAL_SECONDS = 15.0  # over which the class opens the page, before the measured time begins
# By link: the parameters on the map's axes, and one that needs a new map.
RANGES = {
    "": ({"mu": (0.02, 0.4), "X_max": (1e5, 1e7)}, {"gamma": (0.1, 0.25)}),
    (LAKE := "?model=tritrophic"): (
        {"R_max": (1e-5, 4e-4), "mu_b": (0.005, 0.08)},
        {"delta": (0.005, 0.04)},
    ),
}
MAP = "region_map"
CHECKED_VIEWS = 30


@dataclass
class Record:
    """Seconds of waiting, infinite where the visitor had moved on first."""

    answers: list[float] = field(default_factory=list)
    drawn: list[float] = field(default_factory=list)
    plots: list[float] = field(default_factory=list)
    maps: list[float] = field(default_factory=list)
    last: list[float] = field(default_factory=list)  # for the final move, however long
    views: list[tuple[str, dict[str, str]]] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


def _new_value(dice: random.Random, ranges: dict[str, tuple[float, float]]) -> dict[str, str]:
    name = dice.choice(list(ranges))
    return {name: f"{math.exp(dice.uniform(*map(math.log, ranges[name]))):.6g}"}


def _move(visitor: Visitor, changes: dict[str, str], due: float, record: Record) -> None:
    """Waits count from when the move was due, so that a slow server cannot thin out its load."""
    visitor.change(changes)
    record.answers.append(time.monotonic() - due)
    waits = dict.fromkeys(("drawn", "plots", "maps"), math.inf)
    while True:
        for kind, waiting in (
            ("drawn", visitor.jobs.keys() - visitor.drafts - {MAP}),
            ("plots", visitor.jobs.keys() - {MAP}),
            ("maps", MAP in visitor.jobs),
        ):
            if not waiting:
                waits[kind] = min(waits[kind], time.monotonic() - due)
        if not visitor.jobs or not visitor.poll(due + PAUSE_SECONDS):
            break
    record.drawn.append(waits["drawn"])
    record.plots.append(waits["plots"])
    if len(changes) > 1:
        record.maps.append(waits["maps"])
    if not visitor.jobs:
        record.views.append((visitor.search, dict(visitor.drawn)))


def _visit(
    url: str, number: int, search: str, began: float, seconds: float, record: Record
) -> None:
    dice, (on_the_map, off_it) = random.Random(number), RANGES[search]
    time.sleep(dice.uniform(0, ARRIVAL_SECONDS))
    with contextlib.closing(Visitor(url)) as visitor:
        try:
            visitor.open(search)
            first = began + ARRIVAL_SECONDS + dice.uniform(0, PAUSE_SECONDS)
            for due in first + PAUSE_SECONDS * np.arange(seconds // PAUSE_SECONDS):
                visitor.rest(due)
                changes = _new_value(dice, on_the_map)
                changes |= _new_value(dice, off_it) if number % 10 == 0 else {}
                _move(visitor, changes, due, record)
            visitor.settle()
            record.last.append(time.monotonic() - due)
        except (WrongAnswerError, OSError, http.client.HTTPException) as error:
            record.errors.append(repr(error))


@contextlib.contextmanager
def running_site(workers: int) -> Iterator[list[Program]]:
    """The web server first, then any Redis and workers, each with an empty cache."""
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        others, shared = [], {}
        if workers:
            with socket.create_server(("127.0.0.1", 0)) as free:
                port = free.getsockname()[1]
            options = f"--bind 127.0.0.1 --port {port} --maxmemory 256mb"
            options += " --maxmemory-policy volatile-lru --save"
            others.append(stack.enter_context(running("redis-server", *options.split(), "")))
            others[0].wait_for("Ready to accept")
            shared = {"PSPM_REDIS_URL": f"redis://127.0.0.1:{port}", "PSPM_JOBS": 1}
        for number in range(workers):
            command = (sys.executable, "-m", "pspm", "worker")
            worker = running(*command, PSPM_CACHE_DIR=f"{folder}/{number}", **shared)
            others.append(stack.enter_context(worker))
            others[-1].wait_for("Worker ready")
        yield [stack.enter_context(pspm_serve(PSPM_CACHE_DIR=folder, **shared)), *others]


def _processes(programs: list[Program]) -> list[psutil.Process]:
    parents = [psutil.Process(program.process.pid) for program in programs]
    return [each for parent in parents for each in (parent, *parent.children(recursive=True))]


def _processor_seconds(processes: list[psutil.Process]) -> np.ndarray:
    """Used so far by the site, by the visitors, and on the whole machine."""
    site, machine = sum(sum(each.cpu_times()[:2]) for each in processes), psutil.cpu_times()
    return np.array([site, time.process_time(), machine.user + machine.nice + machine.system])


def _megabytes(processes: list[psutil.Process]) -> float:
    """Pages that processes share count once, where the system can tell."""
    uses = (process.memory_full_info() for process in processes)
    return sum(getattr(use, "pss", use.rss) for use in uses) / 1e6


def _mixed_up(views: list[tuple[str, dict[str, str]]]) -> int:
    sample = random.Random(0).sample(views, min(CHECKED_VIEWS, len(views)))
    wrong = 0
    with running_site(0) as (server,):
        for search, drawn in sample:
            with contextlib.closing(Visitor(server.url)) as visitor:
                visitor.open(search)
                visitor.settle()
                wrong += visitor.drawn != drawn
    return wrong


def _quantile(waits: list[float], share: float) -> float:
    return sorted(waits)[int(share * (len(waits) - 1))] if waits else math.inf


def measure(
    visitors: int = 100, seconds: float = 300, workers: int = 0, tritrophic: bool = False
) -> Iterator[Figure]:
    record, memory = Record(), []
    with running_site(workers) as programs, ThreadPoolExecutor(visitors) as pool:
        # As a teacher would, so that the general engine is loaded before the class arrives.
        with contextlib.closing(Visitor(programs[0].url)) as first:
            first.open(LAKE if tritrophic else "")
            first.settle()
        url, processes, began = programs[0].url, _processes(programs), time.monotonic()
        before = _processor_seconds(processes)
        links = [LAKE if tritrophic and n % 3 == 1 else "" for n in range(visitors)]
        visits = [
            pool.submit(_visit, url, *each, began, seconds, record) for each in enumerate(links)
        ]
        while wait(visits, timeout=1).not_done:
            memory.append(_megabytes(processes))
        site, simulated, machine = _processor_seconds(processes) - before
        available = psutil.cpu_count() * (time.monotonic() - began)
        for visit in visits:
            visit.result()
        record.errors += ["A traceback was logged"] * sum("Traceback" in p.output for p in programs)
    for error in record.errors[:5]:
        print(error, file=sys.stderr)
    _, middle, last = (float(np.median(third)) for third in np.array_split(memory, 3))
    label = f"{visitors} visitors" + f", {workers} Celery worker(s)" * bool(workers)
    label += ", a third on tritrophic" * tritrophic
    yield Figure(f"{label}: slider moves in {seconds:g} s", len(record.answers), "")
    yield Figure("Errors", len(record.errors), "", 0)
    yield Figure(f"Mixed-up answers among {CHECKED_VIEWS} checked", _mixed_up(record.views), "", 0)
    yield Figure("Slider to answer: median", _quantile(record.answers, 0.5))
    yield Figure("Slider to answer: 95%", _quantile(record.answers, 0.95), target=1)
    yield Figure("Slider to plots, draft or checked: 95%", _quantile(record.drawn, 0.95), target=1)
    yield Figure("Slider to checked plots: median", _quantile(record.plots, 0.5))
    for limit in (1, PAUSE_SECONDS):
        share = 100 * np.mean(np.less_equal(record.plots, limit))
        yield Figure(f"Checked plots that came within {limit:g} s", share, "%")
    yield Figure("Last move to everything checked: slowest", _quantile(record.last, 1))
    yield Figure("New map: median", _quantile(record.maps, 0.5))
    yield Figure("New maps that came within 5 s", 100 * np.isfinite(record.maps).mean(), "%")
    moves = max(len(record.answers), 1)
    yield Figure("Processor time per move, page loads and jobs included", site / moves)
    yield Figure("… and for simulating its visitor", simulated / moves)
    others = max(machine - site - simulated, 0)
    yield Figure("Share of the machine taken by other programs", 100 * others / available, "%")
    yield Figure("Memory at its peak", max(memory), "MB", 1500)
    yield Figure("Memory, last third less middle third", last - middle, "MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.load", description=__doc__)
    parser.add_argument("--visitors", type=int, nargs="+", default=[100], help="one run for each")
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--workers", type=int, default=0, help="Celery workers; needs redis-server")
    parser.add_argument("--tritrophic", action="store_true", help="for a third of the visitors")
    chosen = parser.parse_args()
    for count in chosen.visitors:
        for figure in measure(count, chosen.seconds, chosen.workers, chosen.tritrophic):
            print(figure.row(), flush=True)
        print()
