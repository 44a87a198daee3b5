"""Compute each answer once: results on disk, keyed on the model, the arguments and the source."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
import logging
import re
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from pspm.compute import codec, limits
from pspm.compute.config import MEGABYTE, settings
from pspm.compute.crowd import crowd
from pspm.compute.shared import cluster, files_digest, source_digest
from pspm.compute.stores import LOCK_SECONDS, DiskStore, MemoryStore, SplitStore, UnreachableError
from pspm.models import Model
from pspm.numerics.core.result import Progress

log = logging.getLogger(__name__)

T = TypeVar("T")


_MISSING: Any = object()  # None is an answer: there is no equilibrium
# How often a call that waits for its twin checks whether it has been cancelled itself.
_WAIT_SECONDS = 0.1
_LARGE = MEGABYTE // 4
# A teaching day. Redis evicts sooner if it is given a memory limit.
_SHARED_SECONDS = 12 * 3600
# A crowd makes such quick results by the thousand. They stay in memory a while, and off the disk.
_QUICK_SECONDS = 0.1
_passing = MemoryStore(32 * MEGABYTE)


def cached(
    function: Callable[..., T], model: Model, /, progress: Progress | None = None, **arguments: Any
) -> T:
    """``function(model, **arguments)`` within the server's limits, from the cache if it is there.

    Without ``progress`` the call is taken to be holding up a request, and gets the shorter time
    limit. An exception is passed on and never stored.
    """
    key = _key(function, model, arguments)
    value = _load(key, model)
    if value is _MISSING:
        limits.enforce(model, arguments)
        progress = progress or limits.deadline(settings().max_request_seconds)
        if "progress" in inspect.signature(function).parameters:
            arguments["progress"] = progress
        with _one_at_a_time(key, progress):
            value = _load(key, model)
            if value is _MISSING:
                began = time.monotonic()
                value = function(model, **arguments)
                passing = crowd.is_large and time.monotonic() - began < _QUICK_SECONDS
                (_passing.put if passing else _save)(key, codec.encode(value, model, key))
    return value  # type: ignore[no-any-return]


def peek(
    function: Callable[..., T],
    model: Model,
    otherwise: type[Exception] | None = None,
    /,
    **arguments: Any,
) -> T | None:
    """What `cached` would return if that needs no computing, and None if it does.

    Where None can be the answer itself, give an exception to raise `otherwise`.
    """
    value = _load(_key(function, model, arguments), model)
    if value is _MISSING and otherwise:
        raise otherwise
    return None if value is _MISSING else value


def keep(value: Any) -> str:
    """Store a value that a later request will need, and return a token for `recall`."""
    token = _digest(codec.encode(value))
    _save(token, codec.encode(value, label=token), share=True)
    return token


def recall(token: object) -> Any:
    """The kept value, or None if it has been evicted or the token is not one."""
    if not isinstance(token, str) or not re.fullmatch("[0-9a-f]{40}", token):
        return None
    value = _load(token, None)
    return None if value is _MISSING else value


@functools.cache
def results() -> SplitStore:
    """Runs are large, cheap and many; a minute of sliding must not flush out maps and branches."""
    folder, half = settings().cache_dir, int(settings().cache_mb * MEGABYTE / 2)
    # One request may find both locked, so they share the wait as they do the space.
    small, large = (
        DiskStore(folder / name, half, lock_seconds=LOCK_SECONDS / 2) for name in ("small", "large")
    )
    return SplitStore(small, large, _LARGE)


@functools.cache
def _identity(function: Callable[..., Any]) -> tuple[str, str]:
    """A function's name and its file's digest, since a checkout's pages/ is outside the package."""
    if "<" in function.__qualname__:
        raise TypeError(f"{function.__qualname__} is not a module's own: its name is no key")
    return function.__qualname__, files_digest(Path(inspect.getfile(inspect.unwrap(function))))


def _digest(data: bytes) -> str:
    return hashlib.sha256(source_digest().encode() + data).hexdigest()[:40]


def _key(function: Callable[..., Any], model: Model, arguments: dict[str, Any]) -> str:
    call = _identity(function), model.key, sorted(arguments.items())
    return "result:" + _digest(codec.encode(call, model))


def _save(key: str, data: bytes, share: bool = False) -> None:
    results().put(key, data)
    others = cluster()
    # A web server's own answers are many and quick: cheaper to compute again than to send around.
    if others and (share or others.is_worker):
        with contextlib.suppress(UnreachableError):
            others.store.put(key, data, _SHARED_SECONDS)


def _load(key: str, model: Model | None) -> Any:
    data = _passing.get(key) or results().get(key)
    if data is None and (others := cluster()):
        with contextlib.suppress(UnreachableError):
            data = others.store.get(key)
    if data is None:
        return _MISSING
    try:
        return codec.decode(data, model, key)
    except codec.DamagedError as error:
        log.warning("Dropping a damaged cache entry (%s).", error)
        results().delete(key)
        return _MISSING


_computing: set[str] = set()
_finished = threading.Condition()


@contextlib.contextmanager
def _one_at_a_time(key: str, progress: Progress) -> Iterator[None]:
    """A class that opens the same link together waits for one computation of it."""
    while True:
        with _finished:
            if key not in _computing:
                _computing.add(key)
                break
        progress(0.0)  # outside the lock, since a job may pause in it
        with crowd.aside(), _finished:
            _finished.wait_for(lambda: key not in _computing, _WAIT_SECONDS)
    try:
        yield
    finally:
        with _finished:
            _computing.remove(key)
            _finished.notify_all()
