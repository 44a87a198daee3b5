"""How a part calls the engine, whether it runs in an ordinary or in a background callback."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

from pspm.compute import cached, limits, peek
from pspm.compute.crowd import crowd
from pspm.compute.jobs import Job
from pspm.models import Model
from pspm.numerics.core.result import Progress

T = TypeVar("T")
Updates = dict[str, dict[str, Any]]
"""New properties by component id."""

# What a part may spend in an ordinary callback. Going to the background adds about as much again.
# This is the thread's own processor time, so that a busy server does not queue everything.
QUICK_SECONDS = 0.3
# The same where a draft can stand in meanwhile; and that on a crowded server.
HASTY_SECONDS, CROWDED_SECONDS = 0.15, 0.08
# How long it may wait there for the same result, which somebody else is computing.
LONGEST_WAIT_SECONDS = 3.0


class WouldWait(Exception):
    """The result is not in the cache and takes too long for an ordinary callback."""

    def __init__(self, meanwhile: Updates | None = None) -> None:
        self.meanwhile = meanwhile
        """What to show until the job is done, in place of the old picture."""


def stored(
    function: Callable[..., T], model: Model, /, progress: Progress | None = None, **arguments: Any
) -> T:
    """The cached result. As the `Call` of an ordinary callback, it computes nothing."""
    return cast(T, peek(function, model, WouldWait, **arguments))


@dataclass(frozen=True)
class Work:
    """Cached calls of `function(model, **arguments)`, within the server's limits."""

    job: Job | None = None
    stamp: str = ""
    patient: bool = False
    """Wait for everything, although this is no background job."""
    seconds: float = math.inf
    """What an attempt may spend, if less than `QUICK_SECONDS`."""
    began: tuple[float, float] = field(
        default_factory=lambda: (time.thread_time(), time.monotonic())
    )

    def quick(self, function: Callable[..., T], model: Model, /, **arguments: Any) -> T:
        """Compute here and now, however long it takes within the limits."""
        unlimited = (lambda fraction: None) if self.patient else None
        return cached(function, model, self.job.progress if self.job else unlimited, **arguments)

    def attempt(self, function: Callable[..., T], model: Model, /, **arguments: Any) -> T:
        """Compute here and now, but move to the background if it turns out to be slow."""
        if self.job or self.patient:
            return self.quick(function, model, **arguments)
        if not self.seconds:
            return self.slow(function, model, **arguments)
        return cached(function, model, self._hurry, **arguments)

    def fleeting(self, function: Callable[..., T], model: Model, /, **arguments: Any) -> T:
        """As `attempt`, for a value that a slider is only passing through: it is not stored."""
        if self.job or self.patient:
            return self.quick(function, model, **arguments)
        limits.enforce(model, arguments)
        return function(model, progress=self._hurry, **arguments)

    def slow(self, function: Callable[..., T], model: Model, /, **arguments: Any) -> T:
        """Move to the background unless the result is at hand."""
        if self.job or self.patient:
            return self.quick(function, model, **arguments)
        return stored(function, model, **arguments)

    def hasty(self) -> "Work":
        """For an attempt that has a draft to fall back on, and so gives up sooner."""
        seconds = CROWDED_SECONDS if crowd.is_large else HASTY_SECONDS
        return replace(self, seconds=0 if crowd.is_waiting else seconds)

    def show(self, updates: Updates) -> None:
        """Draw what there is so far, from a background job."""
        if self.job:
            self.job.show({"stamp": self.stamp, "updates": updates})

    def _hurry(self, fraction: float) -> None:
        worked, waited = time.thread_time() - self.began[0], time.monotonic() - self.began[1]
        # No progress at all is a wait for somebody else, which a draft need not sit through.
        patience = min(LONGEST_WAIT_SECONDS, math.inf if fraction else self.seconds)
        if fraction < 1 and (worked > min(self.seconds, QUICK_SECONDS) or waited > patience):
            raise WouldWait
