"""What every benchmark uses: a measured figure, and a way to time a call."""

from __future__ import annotations

import itertools
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

from pspm import Model
from pspm.numerics.core import parallel

# Quick calls are repeated for about this long, which steadies their median.
_SAMPLE_SECONDS = 1.0


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str = "s"
    target: float | None = None
    higher_is_better: bool = False

    @property
    def missed(self) -> bool:
        if self.target is None:
            return False
        return not (
            self.value >= self.target if self.higher_is_better else self.value <= self.target
        )

    def row(self) -> str:
        bound = "≥" if self.higher_is_better else "≤"
        target = "" if self.target is None else f"{bound} {self._show(self.target)}"
        return f"| {self.name} | {self._show(self.value)} | {target} | {'missed' * self.missed} |"

    def _show(self, value: float) -> str:
        value, unit = (1e3 * value, "ms") if self.unit == "s" and value < 1 else (value, self.unit)
        return f"{value:,.0f} {unit}".strip() if value >= 100 else f"{value:.3g} {unit}".strip()


def cpu_time(call: Callable[[], object], repeats: int = 3) -> float:
    """Median CPU seconds, over all threads, of at least ``repeats`` calls after one to warm up.

    CPU time is what one core would need, and it hardly depends on what else the machine does.
    """
    call()
    times: list[float] = []
    while len(times) < repeats or sum(times) < _SAMPLE_SECONDS:
        started = time.process_time()
        call()
        times.append(time.process_time() - started)
    return statistics.median(times)


def afresh(call: Callable[..., object], model: Model, **options: object) -> Callable[[], object]:
    """A call that nudges a parameter each time, so that nothing is remembered from the last."""
    swept = options.get("parameter") == model.view.x
    name, calls = model.view.y if swept else model.view.x, itertools.count(1)
    return lambda: call(model.replace(**{name: model[name] * (1 - 1e-9 * next(calls))}), **options)


def on_one_core(call: Callable[[], object]) -> Callable[[], object]:
    """The call, with work that could be shared between cores done in turn."""

    def alone() -> object:
        token = parallel.spreader.set(parallel.in_turn)
        try:
            return call()
        finally:
            parallel.spreader.reset(token)

    return alone


def elapsed(call: Callable[[], object]) -> float:
    """Seconds on the clock, for work that is shared between cores."""
    started = time.perf_counter()
    call()
    return time.perf_counter() - started
