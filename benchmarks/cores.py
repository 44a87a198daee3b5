"""What the other cores gain, beside the most that the machine and the work allow."""

from __future__ import annotations

import math
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

import pspm
from benchmarks.harness import Figure, elapsed, on_one_core
from pspm.models import SizeModel, one_consumer_names
from pspm.numerics.core import parallel
from pspm.numerics.core.result import Progress
from pspm.numerics.engines.one_resource.break_even import _fill_surpluses
from pspm.numerics.engines.one_resource.ebt.scales import scales_of
from pspm.numerics.engines.one_resource.equilibria import _own_levels
from pspm.numerics.engines.one_resource.rates import rate_table

_CONTROL_PARTS, _LONGEST_CONTROL = 32, 1.0


def _anew(function: Callable[..., object], *arguments: Any, **options: Any) -> Callable[[], object]:
    """The same work each time. In irregular dynamics, the nudge of `afresh` can double it."""

    def call() -> object:
        scales_of.cache_clear()
        _own_levels.cache_clear()
        return function(*arguments, **options)

    return call


def _lives(model: pspm.Model, count: int, progress: Progress) -> None:
    """Compiled work that needs no lock and shares nothing."""
    assert isinstance(model, SizeModel)
    table, levels = rate_table(model), np.full(count, model["X_max"])
    _fill_surpluses(table.addresses, model.environment(), levels, np.empty(count))


def _control(seconds: float) -> Callable[[], object]:
    """Perfectly parallel work of about this length, in many equal parts."""
    model, tried = pspm.model("daphnia"), 1000
    trial = min(elapsed(partial(parallel.spread, _lives, model, [tried], None)) for _ in range(3))
    count = math.ceil(tried * seconds / trial / _CONTROL_PARTS)
    return partial(parallel.spread, _lives, model, [count] * _CONTROL_PARTS, None)


def _gains(name: str, call: Callable[[], object], repeats: int) -> Iterator[Figure]:
    """All are timed in turn, so that a change in the machine's speed affects each."""
    call()
    control = _control(min(elapsed(on_one_core(call)), _LONGEST_CONTROL))
    ratios = [
        [elapsed(on_one_core(each)) / elapsed(each) for each in (call, control)]
        for _ in range(repeats)
    ]
    gain, most = map(statistics.median, zip(*ratios, strict=True))
    yield Figure(name, gain, "×")
    yield Figure("… perfectly parallel work, in turn with it", most, "×")


def _most_for_a_sweep(call: Callable[[], object]) -> float:
    """All of its work over that of the longer leg, whose runs can only follow one another."""
    rounds: list[list[float]] = []

    def timing(
        worker: parallel.Worker[Any, Any], model: pspm.Model, tasks: Sequence[Any], report: Progress
    ) -> list[Any]:
        seconds: list[float] = []
        rounds.append(seconds)

        def timed(*arguments: Any) -> Any:
            started = time.thread_time()
            answer = worker(*arguments)
            seconds.append(time.thread_time() - started)
            return answer

        return parallel.on_threads(timed, model, tasks, report)

    token = parallel.spreader.set(timing)
    try:
        call()
    finally:
        parallel.spreader.reset(token)
    return sum(map(sum, rounds)) / sum(map(max, rounds))


def measure() -> Iterator[Figure]:
    daphnia, models = pspm.model("daphnia"), list(map(pspm.model, one_consumer_names()))
    yield from _gains("Layers of 60 runs: daphnia", _anew(pspm.cycle_map, daphnia, points=60), 5)
    rich = _anew(pspm.sweep, daphnia.replace(X_max=3e6), "mu", (0.04, 0.06))
    yield from _gains("Sweep: daphnia, X_max = 3e6, μ 0.04 to 0.06", rich, 15)
    for model in models:
        yield from _gains(f"Default map: {model.name}", partial(pspm.region_map, model), 21)
    for model in models:
        sweep = _anew(pspm.sweep, model, model.view.x, model.view.x_range)
        yield from _gains(f"Sweep: {model.name}, usual range of {model.view.x}", sweep, 3)
        yield Figure("… the most that its legs allow", _most_for_a_sweep(sweep), "×")
