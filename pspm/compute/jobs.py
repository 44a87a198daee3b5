"""Bounded background jobs: submitting, watching, running and stopping them.

Workers pull jobs from the queue. A thread and a Celery worker differ only in how they are woken.
A thread cannot be killed, so a job is stopped by an exception from its own progress report.
"""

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

from pspm.compute import job_queue
from pspm.compute.config import Settings
from pspm.compute.job_queue import Claim, Entry, JobQueue, Watcher
from pspm.compute.limits import out_of_time
from pspm.compute.load_control import LoadControl
from pspm.compute.stores import Store, UnreachableError
from pspm.models import ModelError
from pspm.numerics.core.parallel import spreader

log = logging.getLogger(__name__)

T = TypeVar("T")

# How often a running job posts its progress and learns whether it is still wanted.
HEARTBEAT_SECONDS = 0.15
# Answers are collected within a poll or two; this only clears up after closed tabs.
_LINGER_SECONDS = 3 * job_queue.ABANDONED_SECONDS
# Longer than any wait in the queue. A job's arguments are normally deleted with it.
_CALL_SECONDS = 3600.0
QUEUE_KEY = "board"  # of the queue's record in the store

BUG = "Something went wrong on the server while computing this. The details are in its log."


class CancelledError(Exception):
    """Nobody wants the running job any more."""


class Job:
    """A running job's handle, through which its function reports progress and partial results."""

    def __init__(self, load: LoadControl, show: Callable[[Any], None], can_wait: bool) -> None:
        self.load, self._show, self._can_wait = load, show, can_wait
        self.fraction, self._started = 0.0, time.monotonic()
        self._stopped = threading.Event()

    @property
    def age(self) -> float:
        return time.monotonic() - self._started

    def progress(self, fraction: float) -> None:
        """Report the fraction done. Raises once the job is cancelled or out of time."""
        if self._stopped.is_set():
            raise CancelledError
        self.fraction = min(1.0, max(0.0, float(fraction)))  # in this order, NaN is 0
        self.load.pause_job(self.age, self._can_wait)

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

    A ticket is any unique string, and stands for one request. All but `counts` can raise the
    store's `UnreachableError`.
    """

    def __init__(
        self,
        store: Store,
        settings: Settings,
        load: LoadControl,
        wake: Callable[[], None] | None = None,
        to_json: Callable[[Any], str] = json.dumps,
    ) -> None:
        self.functions: dict[str, Callable[..., Any]] = {}
        self.store = store
        self.load = load
        self._settings = settings
        self._wake = wake or _Threads(self.work, settings.jobs, load).wake
        self._to_json = to_json
        self._halted = False
        self._last_queue: dict[bytes | None, JobQueue] = {}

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

        def join(queue: JobQueue, now: float) -> tuple[bool, list[str]]:
            replaced = queue.tickets_of(slot)
            wanted = Entry(digest, address, now, now + can_wait * job_queue.YIELD_SECONDS, can_wait)
            room = self._settings.max_queue + len(replaced)
            return queue.join(ticket, Watcher(slot, now), wanted, room), replaced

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
        """Cancel a ticket. Its job stops unless another ticket is waiting for it too."""
        self.store.put(f"withdrawn:{ticket}", b"yes", _LINGER_SECONDS)
        if name := self._edit(lambda queue, _: queue.leave(ticket)):
            for kind in ("call", "partial", "answer"):
                self.store.delete(f"{kind}:{name}")

    def withdrawn(self, ticket: str) -> bool:
        return self.store.get(f"withdrawn:{ticket}") is not None

    def status(self, ticket: str) -> Status | None:
        """How an unfinished job is doing. A job that nobody polls is dropped."""

        def look(queue: JobQueue, now: float) -> tuple[str, int | None, float, bool, bool] | None:
            name = queue.find(ticket)
            if name is None or queue.jobs[name].state == "done":
                return None
            job = queue.jobs[name]
            watcher = job.watchers[ticket]
            news = watcher.partials != job.partials
            watcher.seen, watcher.partials = now, job.partials
            position = queue.waiting().index(name) + 1 if job.state == "queued" else None
            overdue = position == 1 and now - job.woken > job_queue.WAKE_SECONDS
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
        data = self.store.get(QUEUE_KEY)
        queue = self._take_queue(data)
        name = queue.find(ticket)
        job = None if name is None else copy.copy(queue.jobs[name])
        self._last_queue = {data: queue}
        if job is None:
            return None if self.withdrawn(ticket) else Outcome(error=job_queue.LOST)
        if job.state != "done":
            return None
        return Outcome(error=job.error) if job.error else self._read(f"answer:{name}")

    def counts(self) -> dict[str, int] | str:
        """How many jobs are queued and running, for a health report."""
        try:
            states = self._edit(lambda queue, _: [job.state for job in queue.jobs.values()])
        except UnreachableError:
            return "unreachable"
        return {state: states.count(state) for state in ("queued", "running")}

    def work(self) -> None:
        """Run waiting jobs, one after another, until there are none."""
        while not self._halted and (claim := self._edit(JobQueue.claim)):
            self._run(claim)

    def halt(self) -> None:
        """Drop this process's work so that it can exit. The queue sees a lost worker, so
        another process, or this one restarted, takes the jobs up again.
        """
        self._halted = True

    def _run(self, claim: Claim) -> None:
        name = claim.name

        def post(change: Callable[[Entry], None]) -> bool:
            def edit(queue: JobQueue, now: float) -> bool:
                if entry := queue.heartbeat(claim, now):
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
                while not over.wait(HEARTBEAT_SECONDS):
                    if job.age > self._settings.max_job_seconds:
                        finish(str(out_of_time(self._settings.max_job_seconds)))
                    if not post(lambda entry: setattr(entry, "fraction", job.fraction)):
                        break
            job.stop()

        job, over = Job(self.load, show, claim.can_wait), threading.Event()
        threading.Thread(target=supervise, name="pspm-supervisor", daemon=True).start()
        try:
            with self.load.running_job():
                error = self._call(name, job)
            finish(error)
        finally:
            over.set()
        log.info("Job %.8s, %.2f s: %s", name, job.age, error or "done")

    def _call(self, name: str, job: Job) -> str | None:
        """Compute and store the answer, or return what to tell the visitor instead."""
        call = self._read(f"call:{name}")
        if call.error:
            return call.error
        function, arguments = call.value
        try:
            self._write(f"answer:{name}", self.functions[function](job, arguments))
        except ModelError as error:
            # It may quote a request, and the queue's JSON cannot hold half a surrogate pair.
            return str(error).encode(errors="replace").decode()
        except CancelledError:
            return "Stopped."
        except UnreachableError:
            raise
        except Exception:
            log.exception("Job %.8s failed", name)
            return BUG
        return None

    def _edit(self, edit: Callable[[JobQueue, float], T]) -> T:
        def change(data: bytes | None) -> tuple[bytes, T]:
            queue, now = self._take_queue(data), time.time()
            queue.expire(now)
            answer = edit(queue, now)
            data = queue.dump()
            self._last_queue = {data: queue}
            return data, answer

        return self.store.update(QUEUE_KEY, change)

    def _take_queue(self, data: bytes | None) -> JobQueue:
        """Parse the record, or reuse the last object if the bytes are unchanged, as is usual.

        The object is removed from that cache, so a failed edit cannot leave it half changed.
        """
        return self._last_queue.pop(data, None) or JobQueue.load(data)

    def _write(self, key: str, value: Any) -> None:
        self.store.put(key, self._to_json(value).encode(), _LINGER_SECONDS)

    def _read(self, key: str) -> Outcome:
        try:
            return Outcome(json.loads(self.store.get(key) or b""))
        except ValueError:
            return Outcome(error=job_queue.LOST)


class _Threads:
    """A fixed number of workers in this process, started on first use so as to survive a fork.

    They are daemons, unlike an executor's, so that a long job never holds up a shutdown.
    """

    def __init__(self, work: Callable[[], None], count: int, load: LoadControl) -> None:
        self._work, self._load = work, load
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
            spreader.set(self._load.spreader())
            try:
                self._work()
            except Exception:
                log.exception("A worker thread failed between jobs")
