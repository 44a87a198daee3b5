"""Continuations that were paused so that they could be drawn, kept until they resume.

No result depends on finding one here: another process takes the same steps from the beginning.
"""

import threading
from collections.abc import Hashable

from .continuation import CycleContinuation
from .options import SEARCH

_paused: dict[Hashable, CycleContinuation] = {}
_lock = threading.Lock()


def save(key: Hashable, continuation: CycleContinuation) -> None:
    with _lock:
        _paused[key] = continuation
        while len(_paused) > SEARCH.max_checkpoints:
            del _paused[next(iter(_paused))]


def take(key: Hashable) -> CycleContinuation | None:
    """Remove and return a continuation, so that no two threads resume the same one."""
    with _lock:
        return _paused.pop(key, None)
