"""Compiling in a second process, which leaves its work in numba's cache on disk.

numba compiles one function at a time in a process, under the interpreter's lock, and never gives
the memory back. So a server that finds its solvers uncompiled has them made beside it. Nothing
depends on that: whatever is not in the cache when it is needed is compiled on the spot.
"""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path

from pspm.compute import warmup
from pspm.numerics.core.solver_cache import can_save

_NICENESS = 10


class Ahead:
    """Runs functions of `warmup`, each call in a process of its own."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._is_stopped = threading.Lock(), False

    def begin(self, *warm: Callable[[], None]) -> None:
        names, root = [each.__name__ for each in warm], Path(__file__).parents[2]
        with self._lock, contextlib.suppress(OSError):
            if not self._is_stopped:
                self._process = subprocess.Popen(
                    [sys.executable, "-m", __name__, *names],
                    cwd=root,  # so that it imports this very package, and nothing of the user's
                    env=os.environ | _absolute("NUMBA_CACHE_DIR"),
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )

    def give_way(self) -> None:
        """Let visitors' requests go first."""
        if self._process and hasattr(os, "setpriority"):
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self._process.pid, _NICENESS)

    def wait(self) -> bool:
        """Whether one was begun, and has left its solvers in the cache."""
        return self._process is not None and self._process.wait() == 0

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
            if self._process:
                self._process.kill()


def _absolute(variable: str) -> dict[str, str]:
    return (
        {variable: str(Path(os.environ[variable]).absolute())} if os.environ.get(variable) else {}
    )


if __name__ == "__main__":
    warmup.collect_seldom()
    for name in sys.argv[1:]:
        getattr(warmup, name)()
    sys.exit(not can_save())
