"""How a part calls the engine, whether it runs in an ordinary or in a background callback."""

import inspect
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pspm.compute import WouldWait, cached, limits, settings, stored
from pspm.compute.jobs import Job
from pspm.compute.load_control import LoadControl, RequestKind
from pspm.models import Model
from pspm.numerics.core import Progress

T = TypeVar("T")
Updates = dict[str, dict[str, Any]]
"""New properties by component id."""


@dataclass(frozen=True)
class Work:
    """The computations of one drawing of a part, which share one time budget."""

    load: LoadControl
    job: Job | None = None
    stamp: str | None = None
    """Sent with partial drawings. Without it, `show` sends none."""
    patient: bool = False
    """Compute everything, as a job does, although there is none."""
    began: tuple[float, float] = field(
        default_factory=lambda: (time.thread_time(), time.monotonic())
    )

    @property
    def progress(self) -> Progress | None:
        """Where work without a budget reports; None in an ordinary callback."""
        return self.job.progress if self.job else (lambda _: None) if self.patient else None

    def __call__(
        self,
        function: Callable[..., T],
        model: Model,
        kind: RequestKind = "usual",
        /,
        **arguments: Any,
    ) -> T:
        """`function(model, **arguments)`, cached and within the server's limits.

        A job always computes it. An ordinary callback raises `WouldWait` once its budget is spent.
        A "quick" request has no budget, a "slow" one is only looked up, and a "draftable" one
        gives up sooner. A "transient" one, for a value that a slider passes through, is not cached.
        """
        if self.progress or kind == "quick":
            return cached(self.load, function, model, self.progress, **arguments)
        if (budget := self.load.budget(kind)) is None:
            return stored(function, model, **arguments)

        def check(fraction: float) -> None:
            used = time.thread_time() - self.began[0], time.monotonic() - self.began[1]
            if budget.is_spent(fraction, *used):
                raise WouldWait

        if kind == "transient":
            limits.enforce(model, arguments)
            return function(model, progress=check, **arguments)
        return cached(self.load, function, model, check, **arguments)

    attempt = __call__  # with `quick` and `slow`, the released spellings of three kinds

    def quick(self, function: Callable[..., T], model: Model, /, **arguments: Any) -> T:
        return self(function, model, "quick", **arguments)

    def slow(self, function: Callable[..., T], model: Model, /, **arguments: Any) -> T:
        return self(function, model, "slow", **arguments)

    def show(self, updates: Updates) -> None:
        """Send a partial drawing from a background job."""
        if self.job and self.stamp is not None:
            self.job.show({"stamp": self.stamp, "updates": updates})


class TimedWork(Work):
    """Done within the request however long it takes, up to the server's limit for one."""

    @property
    def progress(self) -> Progress:
        return limits.deadline(settings().max_request_seconds)


class PrivateWork(Work):
    """For what depends on a visitor's own data: done within the request, and never stored."""

    def __call__(
        self,
        function: Callable[..., T],
        model: Model,
        kind: RequestKind = "usual",
        /,
        **arguments: Any,
    ) -> T:
        limits.enforce(model, arguments)
        if "progress" in inspect.signature(function).parameters:
            arguments["progress"] = limits.deadline(settings().max_request_seconds)
        return function(model, **arguments)

    attempt = __call__  # or it would still be the one that stores
