"""Load control: how a process shares its cores between requests and background jobs.

Threads beyond the number of cores only compete for the interpreter's lock. So requests are served
in order of arrival, one to a core, and jobs get the cores that are left. Two conditions make the
process economise further: it is *busy* while many tabs are active, and *backlogged* while many
requests wait. Callers see neither condition, only the decisions that follow from them.
"""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Iterator, Set
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from pspm.numerics.core.cores import cores
from pspm.numerics.core.parallel import Spreader, in_turn, on_threads

RequestKind = Literal["usual", "quick", "slow", "draftable", "transient"]
"""What a page knows about a computation that it asks for. See `pspm.ui.work.Work`."""


@dataclass(frozen=True)
class LoadOptions:
    cores: int = field(default_factory=cores)
    # Busy above this many recent tabs a core. A move costs 0.1 to 0.2 s, every few seconds.
    tabs_per_core: int = 8
    recent_seconds: float = 10.0
    # A request that has waited this long for a core is behind slow ones, and starts without one.
    longest_turn_seconds: float = 0.3
    # A job reports its progress about every 10 ms of work, so it keeps a few percent of its speed.
    longest_pause_seconds: float = 0.25
    # A busy process seldom has a free core, so a job with no draft first runs this long unpaused.
    head_start_seconds: float = 2.0
    # Processor time for one part of a page. Moving it to a job costs about as much again.
    budget_seconds: float = 0.3
    # The same if a draft can be shown meanwhile, and that in a busy process.
    draftable_seconds: float = 0.15
    busy_draftable_seconds: float = 0.08
    # Elapsed time for one part, which may be waiting for another thread's identical computation.
    longest_wait_seconds: float = 3.0
    # A busy process makes thousands of results quicker than this, and keeps them off the disk.
    quick_result_seconds: float = 0.1
    # The cost of checking a draft, with the job's requests, and the longest delay of a check.
    check_seconds: float = 0.15
    longest_hold_seconds: float = 10.0


class WouldWait(Exception):
    """A result is not in the cache and takes too long for an ordinary callback."""

    def __init__(self, meanwhile: dict[str, Any] | None = None) -> None:
        self.meanwhile = meanwhile  # updates to show until the job is done


class Budget(NamedTuple):
    """Seconds that an ordinary callback may spend before its work moves to a background job."""

    processor: float  # of the thread itself, so that mere contention does not queue everything
    elapsed: float
    waiting: float  # elapsed with no progress at all, which is a wait for another thread

    def is_spent(self, fraction: float, processor: float, elapsed: float) -> bool:
        longest = self.elapsed if fraction else min(self.elapsed, self.waiting)
        return fraction < 1 and (processor > self.processor or elapsed > longest)


class LoadControl:
    """The load on one server or worker, and every decision that depends on it."""

    def __init__(self, options: LoadOptions | None = None) -> None:
        self._options = options or LoadOptions()
        self._most_tabs = self._options.tabs_per_core * self._options.cores
        self._last_seen: dict[str, float] = {}  # by tab, the longest silent first
        self._requests: list[int] = []  # the threads under way or waiting, in order of arrival
        self._drafts: deque[float] = deque()  # when the recent ones were sent
        self._jobs = 0  # those that are not paused
        self._changed = threading.Condition()

    def note_tab(self, tab: str) -> None:
        """Count a browser tab as active."""
        with self._changed:
            self._last_seen.pop(tab, None)
            self._last_seen[tab] = time.monotonic()
            if len(self._last_seen) > self._most_tabs + 1:
                del self._last_seen[next(iter(self._last_seen))]

    def _is_busy(self) -> bool:
        with self._changed:
            # One tab more than the limit is remembered, so all of them have to be recent.
            return len(self._last_seen) > self._most_tabs and (
                time.monotonic() - next(iter(self._last_seen.values()))
                < self._options.recent_seconds
            )

    def _is_backlogged(self) -> bool:
        return len(self._requests) > 2 * self._options.cores + 1

    def budget(self, kind: RequestKind) -> Budget | None:
        """What an ordinary callback may spend on a result; None if it may only look it up."""
        options, wait = self._options, self._options.longest_wait_seconds
        if kind == "slow" or (kind == "draftable" and self._is_backlogged()):
            return None
        if kind != "draftable":
            return Budget(options.budget_seconds, wait, wait)
        seconds = options.busy_draftable_seconds if self._is_busy() else options.draftable_seconds
        return Budget(seconds, wait, seconds)

    def fits_budget(self, estimated_seconds: float) -> bool:
        """Whether work of this length is worth starting in an ordinary callback."""
        return estimated_seconds < self._options.budget_seconds

    def stores_on_disk(self, seconds: float) -> bool:
        """Whether a result that took this long goes to the disk cache, or only to memory."""
        return seconds >= self._options.quick_result_seconds or not self._is_busy()

    def spreader(self) -> Spreader:
        """How a job runs its tasks. Helper threads cannot pause, so a busy process uses none."""
        return in_turn if self._is_busy() else on_threads

    def spared_plots(self, hidden: Set[str]) -> frozenset[str]:
        """Which of the plots that are out of sight a job may leave out."""
        return frozenset(hidden if self._is_busy() else ())

    def drafts_maps(self) -> bool:
        """Whether a job has time for a rough map, which adds a quarter to the work."""
        return not self._is_busy()

    def throttles_browsers(self) -> bool:
        """Whether browsers should poll less often, and not fetch plots that are out of sight."""
        return self._is_busy()

    def hold_for_draft(self) -> float:
        """Count a draft, and say how many seconds its browser should wait to ask for the check.

        That is about as long as the checks of all recent drafts would take. Waiting in the queue
        instead would cost polls, and most visitors move on before the wait is over.
        """
        options = self._options
        with self._changed:
            self._drafts.append(now := time.monotonic())
            while now - self._drafts[0] > options.recent_seconds:
                self._drafts.popleft()
            checks = options.check_seconds * (len(self._drafts) - 1) / options.cores
            return round(min(checks, options.longest_hold_seconds), 1) if self._is_busy() else 0.0

    @contextlib.contextmanager
    def serving_request(self) -> Iterator[None]:
        """Wait for a core, and keep jobs off it."""
        thread, options = threading.get_ident(), self._options
        with self._changed:
            self._requests.append(thread)
            self._changed.wait_for(
                lambda: thread in self._requests[: options.cores], options.longest_turn_seconds
            )
        try:
            yield
        finally:
            with self._changed:
                self._requests.remove(thread)
                self._changed.notify_all()

    @contextlib.contextmanager
    def core_released(self) -> Iterator[None]:
        """Lend a request's core while it waits for another thread's result, then put it first."""
        thread = threading.get_ident()
        with self._changed:
            if is_request := thread in self._requests:
                self._requests.remove(thread)
                self._changed.notify_all()
        try:
            yield
        finally:
            if is_request:
                with self._changed:
                    self._requests.insert(0, thread)

    @contextlib.contextmanager
    def running_job(self) -> Iterator[None]:
        """Count a background job, which should then call `pause_job` often."""
        with self._changed:
            self._jobs += 1
        try:
            yield
        finally:
            with self._changed:
                self._jobs -= 1
                self._changed.notify_all()

    def pause_job(self, age_seconds: float, can_wait: bool) -> None:
        """Block while requests and other jobs need every core, unless this job has a head start."""
        options = self._options
        is_urgent = not can_wait and age_seconds < options.head_start_seconds
        if is_urgent and not self._is_backlogged() and self._is_busy():
            return
        with self._changed:
            self._jobs -= 1
            self._changed.wait_for(
                lambda: not self._requests or len(self._requests) + self._jobs < options.cores,
                options.longest_pause_seconds,
            )
            self._jobs += 1
