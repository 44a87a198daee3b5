"""How much this process has to do for its visitors, so that sliders can come first.

More threads at work than there are cores only pass the interpreter's lock around. So answers take
turns, and background jobs get the cores that the answers leave.
"""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Iterator

from pspm.numerics.core.cores import cores

RECENT_SECONDS = 10.0
# A move with everything drawn takes a tenth of a second or two, and comes every few seconds.
TABS_PER_CORE = 8
# A job reports its progress about every 10 ms of work, so it keeps a few percent of its speed.
LONGEST_PAUSE_SECONDS = 0.25
# An answer that has waited this long is behind slow ones, and goes ahead beside them.
LONGEST_TURN_SECONDS = 0.3
# What it costs to check a draft, with the job's requests; and the longest that a check is put off.
CHECK_SECONDS, LONGEST_HOLD_SECONDS = 0.15, 10.0


class Crowd:
    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._last_seen: dict[str, float] = {}  # by tab, the longest silent first
        self._answers: list[int] = []  # the threads under way or waiting, in order of arrival
        self._drafts: deque[float] = deque()  # when the recent ones were sent
        self._jobs = 0  # those that are not pausing
        self._changed = threading.Condition()

    def note(self, tab: str) -> None:
        with self._changed:
            self._last_seen.pop(tab, None)
            self._last_seen[tab] = time.monotonic()
            if len(self._last_seen) > TABS_PER_CORE * self._cores + 1:
                del self._last_seen[next(iter(self._last_seen))]

    @property
    def is_large(self) -> bool:
        """Whether so many tabs are at work that nothing should be computed just in case."""
        with self._changed:
            # One tab more than the limit is remembered, so all of them have to be recent.
            return len(self._last_seen) > TABS_PER_CORE * self._cores and (
                time.monotonic() - next(iter(self._last_seen.values())) < RECENT_SECONDS
            )

    @property
    def is_waiting(self) -> bool:
        """Whether answers are piling up, so that each should be as brief as it can."""
        return len(self._answers) > 2 * self._cores + 1

    def hold_for_draft(self) -> float:
        """Note a draft, and say how long its visitor should wait before asking for the check.

        That is about as long as the checks of all recent drafts would take. Spent in the queue,
        the wait would cost requests, and most visitors move on before it is over.
        """
        with self._changed:
            self._drafts.append(now := time.monotonic())
            while now - self._drafts[0] > RECENT_SECONDS:
                self._drafts.popleft()
            backlog = CHECK_SECONDS * (len(self._drafts) - 1) / self._cores
            return round(min(backlog, LONGEST_HOLD_SECONDS), 1) if self.is_large else 0.0

    @contextlib.contextmanager
    def answering(self) -> Iterator[None]:
        """Wait for a core, and keep jobs off it."""
        turn = threading.get_ident()
        with self._changed:
            self._answers.append(turn)
            self._changed.wait_for(
                lambda: turn in self._answers[: self._cores], LONGEST_TURN_SECONDS
            )
        try:
            yield
        finally:
            with self._changed:
                self._answers.remove(turn)
                self._changed.notify_all()

    @contextlib.contextmanager
    def aside(self) -> Iterator[None]:
        """An answer that waits for another thread's result needs no core, and that thread may."""
        turn = threading.get_ident()
        with self._changed:
            if answering := turn in self._answers:
                self._answers.remove(turn)
                self._changed.notify_all()
        try:
            yield
        finally:
            if answering:
                with self._changed:
                    self._answers.insert(0, turn)

    @contextlib.contextmanager
    def working(self) -> Iterator[None]:
        """Around a background job, which should then call `give_way` often."""
        with self._changed:
            self._jobs += 1
        try:
            yield
        finally:
            with self._changed:
                self._jobs -= 1
                self._changed.notify_all()

    def give_way(self) -> None:
        """Pause a background job while answers and other jobs need every core."""
        with self._changed:
            self._jobs -= 1
            self._changed.wait_for(
                lambda: not self._answers or len(self._answers) + self._jobs < self._cores,
                LONGEST_PAUSE_SECONDS,
            )
            self._jobs += 1


crowd = Crowd(cores())
