"""Bounded background jobs: submitting, watching, running and stopping them.

Workers pull from the board, and all that tells a thread from a Celery worker is how it is woken.
A thread cannot be killed, so a job is stopped by an exception from its own progress report.
"""

from __future__ import annotations

import contextlib
import copy
import hashlib
import json
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from pspm.compute import board as rules
from pspm.compute.board import Board, Entry, Watcher
from pspm.compute.config import Settings
from pspm.compute.crowd import crowd
from pspm.compute.limits import out_of_time
from pspm.compute.stores import Store, UnreachableError
from pspm.models import ModelError
from pspm.numerics.core.parallel import in_turn, on_threads, spreader

log = logging.getLogger(__name__)

T = TypeVar("T")

# How often a running job posts its progress and learns whether it is still wanted.
BEAT_SECONDS = 0.15
# Answers are collected within a poll or two; this only clears up after closed tabs.
_LINGER_SECONDS = 3 * rules.ABANDONED_SECONDS
# Longer than any wait in the queue. A job's arguments are normally deleted with it.
_CALL_SECONDS = 3600.0
# A crowd's answers seldom leave a core free. So there a job that cannot wait gives way, for this
# long, only while answers pile up.
HEAD_START_SECONDS = 2.0

BUG = "Something went wrong on the server while computing this. The details are in its log."


class CancelledError(Exception):
    """Nobody wants the running job any more."""


class Job:
    """What a running function holds, to report through."""

    def __init__(self, show: Callable[[Any], None], can_wait: bool) -> None:
        self.fraction = 0.0
        self._yields_from = time.monotonic() + (0 if can_wait else HEAD_START_SECONDS)
        self._show = show
        self._stopped = threading.Event()

    def progress(self, fraction: float) -> None:
        """Report the fraction done. Raises once the job is cancelled or out of time."""
        if self._stopped.is_set():
            raise CancelledError
        self.fraction = min(1.0, max(0.0, float(fraction)))  # in this order, NaN is 0
        if time.monotonic() >= self._yields_from or crowd.is_waiting or not crowd.is_large:
            crowd.give_way()

    def show(self, partial: Any) -> None:
        """Send a part of the answer, for the page to draw in the meantime."""
        self.progress(self.fraction)
        self._show(partial)

    def stop(self) -> None:
        self._stopped.set()


@dataclass(frozen=True)
class Status:
    position: int | None  # in the queue, from 1; None once it runs
    fraction: float
    partial: Any  # None unless there is a new one


@dataclass(frozen=True)
class Outcome:
    value: Any = None
    error: str | None = None


class Jobs:
    """One process's handle on the queue, whether it serves visitors, works, or does both.

    A ticket is any unique string, and stands for one request. All but `census` can raise the
    store's `UnreachableError`.
    """

    def __init__(
        self,
        store: Store,
        settings: Settings,
        wake: Callable[[], None] | None = None,
        to_json: Callable[[Any], str] = json.dumps,
    ) -> None:
        self.functions: dict[str, Callable[..., Any]] = {}
        self.store = store
        self._settings = settings
        self._wake = wake or _Threads(self.work, settings.jobs).wake
        self._to_json = to_json
        self._halted = False
        self._last_board: dict[bytes | None, Board] = {}

    def submit(
        self,
        ticket: str,
        function: str,
        arguments: Any,
        slot: str,
        address: str,
        can_wait: bool = False,
    ) -> None:
        """Ask for ``function(job, arguments)`` in place of whatever this slot asked for before.

        A job that `can_wait` lets others go first for a while.
        """
        call = json.dumps([function, arguments], sort_keys=True).encode()
        digest = hashlib.sha256(call).hexdigest()

        def join(board: Board, now: float) -> tuple[bool, list[str]]:
            replaced = board.holders(slot)
            wanted = Entry(digest, address, now, now + can_wait * rules.YIELD_SECONDS, can_wait)
            room = self._settings.max_queue + len(replaced)
            return board.join(ticket, Watcher(slot, now), wanted, room), replaced

        self.store.put(f"call:{ticket}", call, _CALL_SECONDS)
        queued = False
        try:
            queued, replaced = self._edit(join)
        finally:
            if not queued:
                self.store.delete(f"call:{ticket}")
        for old in replaced:
            self.withdraw(old)
        if queued:
            self._wake()

    def withdraw(self, ticket: str) -> None:
        """Lose interest. The job stops unless someone else is waiting for it too."""
        self.store.put(f"withdrawn:{ticket}", b"yes", _LINGER_SECONDS)
        if name := self._edit(lambda board, _: board.leave(ticket)):
            for kind in ("call", "partial", "answer"):
                self.store.delete(f"{kind}:{name}")

    def withdrawn(self, ticket: str) -> bool:
        return self.store.get(f"withdrawn:{ticket}") is not None

    def status(self, ticket: str) -> Status | None:
        """How an unfinished job is doing. Asking is also what keeps it alive."""

        def look(board: Board, now: float) -> tuple[str, int | None, float, bool, bool] | None:
            name = board.find(ticket)
            if name is None or board.jobs[name].state == "done":
                return None
            job = board.jobs[name]
            watcher = job.watchers[ticket]
            news = watcher.partials != job.partials
            watcher.seen, watcher.partials = now, job.partials
            position = board.queue().index(name) + 1 if job.state == "queued" else None
            overdue = position == 1 and now - job.woken > rules.WAKE_SECONDS
            if overdue:
                job.woken = now
            return name, position, job.fraction, news, overdue

        found = self._edit(look)
        if found is None:
            return None
        name, position, fraction, news, overdue = found
        if overdue:
            self._wake()
        return Status(position, fraction, self._read(f"partial:{name}").value if news else None)

    def outcome(self, ticket: str) -> Outcome | None:
        """The answer or the reason for none; None while it is still to come, or if withdrawn."""
        data = self.store.get("board")
        board = self._take_board(data)
        name = board.find(ticket)
        job = None if name is None else copy.copy(board.jobs[name])
        self._last_board = {data: board}
        if job is None:
            return None if self.withdrawn(ticket) else Outcome(error=rules.LOST)
        if job.state != "done":
            return None
        return Outcome(error=job.error) if job.error else self._read(f"answer:{name}")

    def census(self) -> dict[str, int] | str:
        """How many jobs are queued and running, for a health report."""
        try:
            states = self._edit(lambda board, _: [job.state for job in board.jobs.values()])
        except UnreachableError:
            return "unreachable"
        return {state: states.count(state) for state in ("queued", "running")}

    def work(self) -> None:
        """Run waiting jobs, one after another, until there are none."""

        def take(board: Board, now: float) -> tuple[str, int, bool] | None:
            claim = board.claim(now)
            return (*claim, board.jobs[claim[0]].can_wait) if claim else None

        while not self._halted and (claim := self._edit(take)):
            self._run(*claim)

    def halt(self) -> None:
        """Drop this process's work so that it can exit. To the board it is a lost worker, so
        another process, or this one restarted, takes the jobs up again.
        """
        self._halted = True

    def _run(self, name: str, attempt: int, can_wait: bool) -> None:
        def post(change: Callable[[Entry], None]) -> bool:
            def edit(board: Board, now: float) -> bool:
                if entry := board.claimed(name, attempt, now):
                    change(entry)
                return entry is not None

            return not self._halted and self._edit(edit)

        def finish(error: str | None) -> None:
            post(lambda entry: vars(entry).update(state="done", error=error))

        def show(partial: Any) -> None:
            self._write(f"partial:{name}", partial)
            post(lambda entry: setattr(entry, "partials", entry.partials + 1))

        def supervise() -> None:
            # On a thread of its own, so that the visitor gets an answer even if the function is
            # stuck, and a function that is merely silent is not taken for a dead worker.
            with contextlib.suppress(UnreachableError):
                while not over.wait(BEAT_SECONDS):
                    if time.monotonic() - started > self._settings.max_job_seconds:
                        finish(str(out_of_time(self._settings.max_job_seconds)))
                    if not post(lambda entry: setattr(entry, "fraction", job.fraction)):
                        break
            job.stop()

        job, over, started = Job(show, can_wait), threading.Event(), time.monotonic()
        threading.Thread(target=supervise, name="pspm-supervisor", daemon=True).start()
        try:
            with crowd.working():
                error = self._call(name, job)
            finish(error)
        finally:
            over.set()
        log.info("Job %.8s, %.2f s: %s", name, time.monotonic() - started, error or "done")

    def _call(self, name: str, job: Job) -> str | None:
        """Compute and store the answer, or return what to tell the visitor instead."""
        call = self._read(f"call:{name}")
        if call.error:
            return call.error
        function, arguments = call.value
        try:
            self._write(f"answer:{name}", self.functions[function](job, arguments))
        except ModelError as error:
            # It may quote a request, and half a surrogate pair cannot be written on the board.
            return str(error).encode(errors="replace").decode()
        except CancelledError:
            return "Stopped."
        except UnreachableError:
            raise
        except Exception:
            log.exception("Job %.8s failed", name)
            return BUG
        return None

    def _edit(self, edit: Callable[[Board, float], T]) -> T:
        def change(data: bytes | None) -> tuple[bytes, T]:
            board, now = self._take_board(data), time.time()
            board.tidy(now)
            answer = edit(board, now)
            data = board.dump()
            self._last_board = {data: board}
            return data, answer

        return self.store.update("board", change)

    def _take_board(self, data: bytes | None) -> Board:
        """The record is mostly as this process left it, and then need not be read again.

        Whoever takes it has it alone, so a failed edit leaves no trace.
        """
        return self._last_board.pop(data, None) or Board.load(data)

    def _write(self, key: str, value: Any) -> None:
        self.store.put(key, self._to_json(value).encode(), _LINGER_SECONDS)

    def _read(self, key: str) -> Outcome:
        try:
            return Outcome(json.loads(self.store.get(key) or b""))
        except ValueError:
            return Outcome(error=rules.LOST)


class _Threads:
    """A fixed number of workers in this process, started on first use so as to survive a fork.

    They are daemons, unlike an executor's, so that a long job never holds up a shutdown.
    """

    def __init__(self, work: Callable[[], None], count: int) -> None:
        self._work = work
        self._unstarted = count
        self._calls = threading.Semaphore(0)
        self._lock = threading.Lock()

    def wake(self) -> None:
        with self._lock:
            if self._unstarted:
                self._unstarted -= 1
                threading.Thread(target=self._serve, name="pspm-job", daemon=True).start()
        self._calls.release()

    def _serve(self) -> None:
        while self._calls.acquire():
            # Only the thread that reports a job's progress can give way to the sliders.
            spreader.set(in_turn if crowd.is_large else on_threads)
            try:
                self._work()
            except Exception:
                log.exception("A worker thread failed between jobs")
