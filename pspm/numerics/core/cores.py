"""How many cores this process and its BLAS may use. A container seldom gets all that it sees."""

import functools
import math
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath

from threadpoolctl import ThreadpoolController, threadpool_limits

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def cores() -> int:
    """The number of cores that this process may use."""
    return min(_visible(), _quota() or _visible())


def fit_blas_to_quota() -> None:
    """BLAS starts a thread for each visible core, and together they would use up a quota."""
    if cores() < _visible():
        for library in ThreadpoolController().lib_controllers:
            library.set_num_threads(min(library.num_threads, cores()))


class _SharedLimit:
    """One BLAS thread: shooting makes thousands of products that take less than waking others.

    The limit is the whole process's, so it is lifted only when its last user has left.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0:
                self._limit.enter_context(threadpool_limits(1, "blas"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._limit.close()


one_blas_thread = _SharedLimit()


def _visible() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@functools.cache
def _quota() -> int | None:
    """The tightest limit on processor time among Linux's control groups, in whole cores."""
    return min(filter(None, map(_quota_of, _own_groups())), default=None)


def _own_groups() -> Iterator[Path]:
    """This process's groups and all above them. A container has its own group at the top."""
    for line in _read(_MEMBERSHIP).splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        # Version 2 has one tree and names no controller; version 1 has a tree for each.
        if not controllers or "cpu" in controllers.split(","):
            path = PurePosixPath(group.lstrip("/"))
            tree = _GROUPS / "cpu" if controllers else _GROUPS
            yield from (tree / each for each in (path, *path.parents))


def _quota_of(group: Path) -> int | None:
    text = "\n".join(_read(group / f"cpu.{n}") for n in ("max", "cfs_quota_us", "cfs_period_us"))
    try:
        quota, period = map(int, text.split())
    except ValueError:  # there is no such group, or its quota is "max"
        return None
    return math.ceil(quota / period) if min(quota, period) > 0 else None


def _read(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""
