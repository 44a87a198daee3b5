"""Places to keep bytes under a key: memory, and a folder that falls back on memory."""

import logging
import math
import os
import shutil
import sqlite3
import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from pathlib import Path
from typing import Protocol, TypeVar

import diskcache

from pspm.compute.config import MEGABYTE
from pspm.compute.database import Database, is_lock

log = logging.getLogger(__name__)

T = TypeVar("T")
Change = Callable[[bytes | None], tuple[bytes, T]]

# Enough for a class's current maps and runs while the disk is unusable.
FALLBACK_BYTES = 64 * MEGABYTE
# Another process holds the database for microseconds; longer than this, something is wrong.
LOCK_SECONDS = 5.0
_SWEEP_SECONDS = 10  # between searches of memory for entries that have expired


class UnreachableError(Exception):
    """A store on another machine does not answer."""


class Store(Protocol):
    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, data: bytes, seconds: float | None = None) -> None:
        """Keep ``data`` for at most that long. Any entry may be evicted sooner."""

    def delete(self, key: str) -> None: ...

    def update(self, key: str, change: Change[T]) -> T:
        """Atomically store the first item of ``change(old)``, and return the second.

        ``change`` may be called again if another writer got in first.
        """


class MemoryStore:
    """For one process; beyond its capacity the least recently used entries go."""

    def __init__(self, capacity: int = FALLBACK_BYTES) -> None:
        self._capacity = capacity
        self._size = 0
        self._swept = time.monotonic()
        self._entries: OrderedDict[str, tuple[bytes, float]] = OrderedDict()
        self._lock = threading.RLock()

    def get(self, key: str) -> bytes | None:
        with self._lock:
            data, expiry = self._entries.get(key, (None, -math.inf))
            if expiry < time.monotonic():
                self.delete(key)
                return None
            self._entries.move_to_end(key)
            return data

    def put(self, key: str, data: bytes, seconds: float | None = None) -> None:
        with self._lock:
            if (now := time.monotonic()) > self._swept + _SWEEP_SECONDS:
                self._swept = now
                for old in [old for old, (_, expiry) in self._entries.items() if expiry < now]:
                    self.delete(old)
            self.delete(key)
            self._entries[key] = data, math.inf if seconds is None else now + seconds
            self._size += len(key) + len(data)
            while self._size > self._capacity:
                self.delete(next(iter(self._entries)))

    def delete(self, key: str) -> None:
        with self._lock:
            if key in self._entries:
                self._size -= len(key) + len(self._entries.pop(key)[0])

    def update(self, key: str, change: Change[T]) -> T:
        with self._lock:
            data, answer = change(self.get(key))
            self.put(key, data)
            return answer


def private_folder(folder: Path) -> Path:
    """Make ``folder`` for this user alone, or one beside it if another user id was there first."""
    if not hasattr(os, "geteuid"):
        folder.mkdir(parents=True, exist_ok=True)
        return folder
    for each in (folder, folder.with_name(f"{folder.name}-{os.geteuid()}")):
        each.mkdir(mode=0o700, parents=True, exist_ok=True)
        if each.stat().st_uid == os.geteuid():
            each.chmod(0o700)
            return each
    raise PermissionError(f"{folder} belongs to another user")


_DISK_FAULTS = (OSError, sqlite3.Error, diskcache.Timeout, UnicodeError)


class DiskStore:
    """A size-capped folder that processes share and that survives a restart.

    It never raises. A damaged or deleted folder is started afresh. While the disk is full or
    read-only, or locked for longer than ``lock_seconds``, memory stands in, and the disk is tried
    again after ``retry_seconds``.
    """

    def __init__(
        self,
        folder: Path,
        capacity: int,
        retry_seconds: float = 60,
        lock_seconds: float = LOCK_SECONDS,
    ) -> None:
        self._folder = folder
        self._capacity = capacity
        self._retry_seconds = retry_seconds
        self._lock_seconds = lock_seconds
        self._retry_at = -math.inf
        self._cache: Database | None = None
        self._memory = MemoryStore(min(capacity, FALLBACK_BYTES))
        self._lock = threading.RLock()

    def get(self, key: str) -> bytes | None:
        def read(cache: diskcache.Cache) -> bytes | None:
            # `get` opens a transaction to record the time of use, which a miss does not need.
            return cache.get(key) if key in cache else None

        return self._memory.get(key) or self._try(read, lambda: None)

    def put(self, key: str, data: bytes, seconds: float | None = None) -> None:
        def write(cache: diskcache.Cache) -> None:
            cache.set(key, data, expire=seconds)
            self._memory.delete(key)
            # A write evicts one entry by itself, which may free too little for a large new one.
            if cache.volume() > self._capacity:
                cache.cull()

        self._try(write, lambda: self._memory.put(key, data, seconds))

    def delete(self, key: str) -> None:
        self._memory.delete(key)
        self._try(lambda cache: cache.delete(key), lambda: None)

    def update(self, key: str, change: Change[T]) -> T:
        def transact(cache: diskcache.Cache) -> T:
            with cache.transact():
                data, answer = change(cache.get(key))
                cache.set(key, data)
            return answer

        return self._try(transact, lambda: self._memory.update(key, change))

    def _try(self, on_disk: Callable[[diskcache.Cache], T], otherwise: Callable[[], T]) -> T:
        with self._lock:
            if time.monotonic() < self._retry_at:
                return otherwise()
            for attempt in range(2):
                try:
                    return on_disk(self._open())
                except _DISK_FAULTS as fault:
                    self._close()
                    if attempt or is_lock(fault):  # a lock has been waited for long enough
                        cause = str(fault) or "another program has locked it"
                        log.warning("Cannot use %s (%s); using memory.", self._folder, cause)
                        break
                    if _is_damage(fault):
                        log.warning("%s is damaged (%s); starting it afresh.", self._folder, fault)
                        shutil.rmtree(self._folder, ignore_errors=True)
            self._retry_at = time.monotonic() + self._retry_seconds
            return otherwise()

    def _open(self) -> Database:
        if self._cache is None or self._cache.is_stale:
            self._close()
            self._folder = private_folder(self._folder)
            self._cache = Database(self._folder, self._capacity, self._lock_seconds)
        return self._cache

    def _close(self) -> None:
        if self._cache is not None:
            self._cache.disconnect()
            self._cache = None


class SplitStore:
    """Small entries in one store and large ones in another, so that neither evicts the other."""

    def __init__(self, small: Store, large: Store, large_bytes: int) -> None:
        self._small, self._large, self._large_bytes = small, large, large_bytes

    def get(self, key: str) -> bytes | None:
        return self._small.get(key) or self._large.get(key)

    def put(self, key: str, data: bytes) -> None:
        (self._large if len(data) >= self._large_bytes else self._small).put(key, data)

    def delete(self, key: str) -> None:
        self._small.delete(key)
        self._large.delete(key)


def _is_damage(fault: Exception) -> bool:
    """Whether the database files are corrupt, as opposed to a failing disk or a lock."""
    if isinstance(fault, sqlite3.OperationalError):
        return getattr(fault, "sqlite_errorcode", sqlite3.SQLITE_ERROR) == sqlite3.SQLITE_ERROR
    return isinstance(fault, sqlite3.Error | UnicodeError)
