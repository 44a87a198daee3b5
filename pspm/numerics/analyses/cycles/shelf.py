"""Walks that were broken off so that they could be drawn, kept until they go on.

Nothing depends on finding one here: another process takes the same strides from the beginning.
"""

import threading
from collections.abc import Hashable

from pspm.numerics.analyses.cycles.walk import Walk

MAX_WALKS = 4  # each can hold some tens of megabytes, and a cancelled one is never collected

_walks: dict[Hashable, Walk] = {}
_lock = threading.Lock()


def shelve(key: Hashable, walk: Walk) -> None:
    with _lock:
        _walks[key] = walk
        while len(_walks) > MAX_WALKS:
            del _walks[next(iter(_walks))]


def take_down(key: Hashable) -> Walk | None:
    """The walk, if it is here. It is then the caller's alone."""
    with _lock:
        return _walks.pop(key, None)
