"""diskcache restricted to bytes, on a single connection with a bounded wait for locks."""

import io
import os
import sqlite3
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import diskcache
from diskcache.core import DBNAME, MODE_BINARY, MODE_RAW

_RETRY_SECONDS = 0.001


class _BytesOnly(diskcache.Disk):  # type: ignore[misc]
    """diskcache unpickles any row that says it is a pickle (CVE-2025-69872). This never does."""

    def get(self, key: Any, raw: bool) -> Any:
        return key

    def store(self, value: bytes, read: bool, key: Any = None) -> Any:
        # Given bytes, diskcache writes them "line" by line, which takes ten times as long.
        large = len(value) >= self.min_file_size
        return super().store(io.BytesIO(value) if large else value, large)

    def fetch(self, mode: int, filename: str | None, value: Any, read: bool) -> bytes | None:
        if mode not in (MODE_RAW, MODE_BINARY):
            return None
        data = super().fetch(mode, filename, value, read)
        return data if isinstance(data, bytes) else None


class Database(diskcache.Cache):  # type: ignore[misc]
    """For one thread at a time. After an error, `disconnect` it and open another.

    diskcache gives each thread a connection that only that thread can close, and Windows cannot
    delete a file that is open. It also waits a minute for a lock whenever it opens a database.
    """

    def __init__(self, folder: Path, capacity: int, lock_seconds: float) -> None:
        self._file, self._process = folder / DBNAME, os.getpid()
        self._lock_seconds, self._locked_out = lock_seconds, False
        self._connection = sqlite3.connect(
            self._file, timeout=0, isolation_level=None, check_same_thread=False
        )
        try:
            super().__init__(
                folder,
                disk=_BytesOnly,
                size_limit=capacity,
                eviction_policy="least-recently-used",
                cull_limit=1,
                sqlite_cache_size=1024,  # pages
                sqlite_mmap_size=0,  # a mapped file that is cut short kills the process
                sqlite_synchronous=0,  # what a power cut damages is recomputed
            )
        except BaseException:
            self.disconnect()
            raise

    @property
    def is_stale(self) -> bool:
        """A connection must not cross a fork, and would go on writing to a deleted file."""
        return self._process != os.getpid() or not self._file.exists()

    def disconnect(self) -> None:
        self._connection.close()

    @property
    def _sql(self) -> Callable[..., sqlite3.Cursor]:
        return self._execute

    def _execute(self, statement: str, values: Any = ()) -> sqlite3.Cursor:
        give_up = time.monotonic() + self._lock_seconds
        while True:
            try:
                return self._connection.execute(statement, values)
            except sqlite3.OperationalError as error:
                if not is_lock(error):
                    raise
                # diskcache ignores some errors, and must not wait anew for its next statement.
                if self._locked_out or time.monotonic() > give_up:
                    self._locked_out = True
                    error.args = ("another program has locked it",)  # or diskcache would retry
                    raise
            time.sleep(_RETRY_SECONDS)


def is_lock(fault: Exception) -> bool:
    """Whether another connection holds the database."""
    primary_code = getattr(fault, "sqlite_errorcode", 0) & 0xFF
    return isinstance(fault, diskcache.Timeout) or primary_code == sqlite3.SQLITE_BUSY
