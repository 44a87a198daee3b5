"""How much this process has to do for its visitors, so that sliders can come first."""

import contextlib
import threading
import time
from collections.abc import Iterator

from pspm.numerics.parallel import cores

RECENT_SECONDS = 10.0
# A move with everything drawn takes a tenth of a second or two, and comes every few seconds.
TABS_PER_CORE = 8
# A job reports its progress about every 10 ms of work, so it keeps some tenth of its speed.
LONGEST_PAUSE_SECONDS = 0.1


class Crowd:
    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._last_seen: dict[str, float] = {}  # by tab, the longest silent first
        self._answering = 0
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

    @contextlib.contextmanager
    def answering(self) -> Iterator[None]:
        with self._changed:
            self._answering += 1
        try:
            yield
        finally:
            with self._changed:
                self._answering -= 1
                self._changed.notify_all()

    def give_way(self) -> None:
        """Pause a background job while answers need the cores, or the interpreter's lock."""
        with self._changed:
            self._changed.wait_for(lambda: self._answering < self._cores, LONGEST_PAUSE_SECONDS)


crowd = Crowd(cores())
