"""Compute each answer once: results on disk, keyed on the model, the arguments and the source."""

import contextlib
import functools
import hashlib
import inspect
import logging
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from pspm.compute import codec, limits
from pspm.compute.config import MEGABYTE, settings
from pspm.compute.load_control import LoadControl, WouldWait
from pspm.compute.shared import cluster, files_digest, source_digest
from pspm.compute.stores import LOCK_SECONDS, DiskStore, MemoryStore, SplitStore, UnreachableError
from pspm.models import Model
from pspm.numerics.core import Progress

log = logging.getLogger(__name__)

T = TypeVar("T")


_MISSING: Any = object()  # None is an answer: there is no equilibrium
# How often a call that waits for an identical one checks whether it has been cancelled itself.
_WAIT_SECONDS = 0.1
_LARGE = MEGABYTE // 4
# How long Redis keeps a result: a teaching day. It evicts sooner if it is given a memory limit.
_SHARED_SECONDS = 12 * 3600
# The results that load control keeps off the disk.
_memory = MemoryStore(32 * MEGABYTE)


def cached(
    load: LoadControl,
    function: Callable[..., T],
    model: Model,
    /,
    progress: Progress | None = None,
    **arguments: Any,
) -> T:
    """``function(model, **arguments)`` within the server's limits, from the cache if it is there.

    Without ``progress`` the call is taken to be holding up a request, and gets the shorter time
    limit. An exception is passed on and never stored.
    """
    key = _key(function, model, arguments)
    value = _read(key, model)
    if value is _MISSING:
        limits.enforce(model, arguments)
        progress = progress or limits.deadline(settings().max_request_seconds)
        if "progress" in inspect.signature(function).parameters:
            arguments["progress"] = progress
        with _single_flight(key, progress, load):
            value = _read(key, model)
            if value is _MISSING:
                began = time.monotonic()
                value = function(model, **arguments)
                save = _save if load.stores_on_disk(time.monotonic() - began) else _memory.put
                save(key, codec.encode(value, model, key))
    return value  # type: ignore[no-any-return]


def stored(
    function: Callable[..., T], model: Model, /, progress: Progress | None = None, **arguments: Any
) -> T:
    """The `Call` that only looks in the cache, and raises `WouldWait` on a miss."""
    if (value := _read(_key(function, model, arguments), model)) is _MISSING:
        raise WouldWait
    return value  # type: ignore[no-any-return]


@functools.cache
def results() -> SplitStore:
    """Two stores by size, so that the many large, cheap runs cannot evict maps and branches."""
    folder, half = settings().cache_dir, int(settings().cache_mb * MEGABYTE / 2)
    # One request may find both locked, so each gets half of the wait for a lock.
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


def _key(function: Callable[..., Any], model: Model, arguments: dict[str, Any]) -> str:
    call = _identity(function), model.key, sorted(arguments.items())
    digest = hashlib.sha256(source_digest().encode() + codec.encode(call, model))
    return f"result:{digest.hexdigest():.40}"


def _save(key: str, data: bytes) -> None:
    results().put(key, data)
    others = cluster()
    # Only workers share results. A web server's are many, and quicker to recompute than to send.
    if others and others.is_worker:
        with contextlib.suppress(UnreachableError):
            others.store.put(key, data, _SHARED_SECONDS)


def _read(key: str, model: Model) -> Any:
    data = _memory.get(key) or results().get(key)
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
def _single_flight(key: str, progress: Progress, load: LoadControl) -> Iterator[None]:
    """Let one thread at a time compute a key, so that simultaneous requests share its result."""
    while True:
        with _finished:
            if key not in _computing:
                _computing.add(key)
                break
        progress(0.0)  # outside the lock, since a job may pause in it
        with load.core_released(), _finished:
            _finished.wait_for(lambda: key not in _computing, _WAIT_SECONDS)
    try:
        yield
    finally:
        with _finished:
            _computing.remove(key)
            _finished.notify_all()
