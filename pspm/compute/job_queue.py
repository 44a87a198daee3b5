"""The job queue's rules: which tabs wait for which job, the order of service, and the timeouts.

The queue is one small JSON record, so every process that shares a store sees the same one.
Nothing here blocks or computes, and the time is always passed in.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pydantic import TypeAdapter, ValidationError

# Browsers slow a hidden tab's polling to once a second; no poll for this long means it is closed.
ABANDONED_SECONDS = 10.0
# A running job reports several times a second, so no report for this long means its process died.
LOST_SECONDS = 6.0
# With work waiting and none running for this long, there is no worker.
UNSERVED_SECONDS = 15.0
# Workers are woken again this often for a waiting job, in case the first call was lost.
WAKE_SECONDS = 2.0
# A job whose visitor has a draft to look at lets later jobs go first for this long.
YIELD_SECONDS = 10.0
# A job whose worker dies is retried only once, in case the job itself crashes workers.
ATTEMPTS = 2
# A class behind one router shares an address, so one address may queue `max_queue` jobs.
# All addresses together may queue this many times that.
QUEUES = 3

LOST = "The computation was interrupted on the server. Please try again."
UNSERVED = "No worker is running to take this computation. Please try again later."


class QueueFullError(Exception):
    pass


@dataclass
class Watcher:
    """One tab's interest in a job."""

    slot: str  # a visitor and a callback: each slot watches one job at most
    seen: float
    partials: int = 0


@dataclass
class Entry:
    digest: str  # equal for identical jobs
    address: str
    woken: float
    due: float = 0.0  # orders the jobs from one address
    can_wait: bool = False  # its visitor has a draft to look at
    watchers: dict[str, Watcher] = field(default_factory=dict)  # by ticket
    state: Literal["queued", "running", "done"] = "queued"
    attempt: int = 0
    beat: float = 0.0  # the time of its worker's last heartbeat
    fraction: float = 0.0
    partials: int = 0
    error: str | None = None


class Claim(NamedTuple):
    """A worker's right to one attempt at a job."""

    name: str
    attempt: int
    can_wait: bool


@dataclass
class JobQueue:
    jobs: dict[str, Entry] = field(default_factory=dict)  # in order of arrival
    served: float = 0.0  # when a worker was last heard from, or the queue was last empty

    @classmethod
    def load(cls, data: bytes | None) -> JobQueue:
        """A missing or damaged record is an empty queue, whose visitors are told `LOST`."""
        try:
            return _RECORD.validate_json(data or b"")
        except ValidationError:
            return cls()

    def dump(self) -> bytes:
        return _RECORD.dump_json(self)

    def expire(self, now: float) -> None:
        """Drop closed tabs and unwatched jobs, and retry or fail jobs that have no live worker."""
        for name, job in list(self.jobs.items()):
            for ticket, watcher in list(job.watchers.items()):
                if now - watcher.seen >= ABANDONED_SECONDS:
                    del job.watchers[ticket]
            if not job.watchers:
                del self.jobs[name]
            elif job.state == "running" and now - job.beat > LOST_SECONDS:
                job.state, job.error = (
                    ("queued", None) if job.attempt < ATTEMPTS else ("done", LOST)
                )
                job.fraction = 0.0
                self.served = now
            elif job.state == "queued" and now - self.served > UNSERVED_SECONDS:
                job.state, job.error = "done", UNSERVED
        if not any(job.state == "queued" for job in self.jobs.values()):
            self.served = now

    def tickets_of(self, slot: str) -> list[str]:
        """The tickets that a new request from this slot replaces."""
        watchers = (pair for job in self.jobs.values() for pair in job.watchers.items())
        return [ticket for ticket, watcher in watchers if watcher.slot == slot]

    def join(self, ticket: str, watcher: Watcher, wanted: Entry, max_queue: int) -> bool:
        """Watch an unfinished identical job, or else queue this one under the ticket's name.

        Returns whether it was queued. A finished job is never joined, so errors are not reused.
        """
        unfinished = (job for job in self.jobs.values() if job.state != "done")
        twin = next((job for job in unfinished if job.digest == wanted.digest), None)
        if twin is None:
            waiting = Counter(self.jobs[name].address for name in self.waiting())
            if waiting[wanted.address] >= max_queue or waiting.total() >= QUEUES * max_queue:
                raise QueueFullError
            self.jobs[ticket] = wanted
        (twin or wanted).watchers[ticket] = watcher
        return twin is None

    def find(self, ticket: str) -> str | None:
        return next((name for name, job in self.jobs.items() if ticket in job.watchers), None)

    def leave(self, ticket: str) -> str | None:
        """Stop watching. Returns the job's name if nobody wants it any more."""
        name = self.find(ticket)
        if name is None:
            return None
        del self.jobs[name].watchers[ticket]
        if self.jobs[name].watchers:
            return None
        del self.jobs[name]
        return name

    def waiting(self) -> list[str]:
        """Waiting jobs, next first. Addresses take turns, so that a flood delays only itself."""
        ahead = Counter(job.address for job in self.jobs.values() if job.state == "running")
        turns = {}
        for name, job in sorted(self.jobs.items(), key=lambda item: item[1].due):
            if job.state == "queued":
                turns[name] = ahead[job.address]
                ahead[job.address] += 1
        return sorted(turns, key=turns.__getitem__)

    def claim(self, now: float) -> Claim | None:
        """Start the next job, if one is waiting."""
        if not (waiting := self.waiting()):
            return None
        job = self.jobs[waiting[0]]
        job.state, job.beat, self.served = "running", now, now
        job.attempt += 1
        return Claim(waiting[0], job.attempt, job.can_wait)

    def heartbeat(self, claim: Claim, now: float) -> Entry | None:
        """Note that a worker is alive. Returns its job, or None if the claim has lapsed."""
        self.served = now
        job = self.jobs.get(claim.name)
        if job is None or job.state != "running" or job.attempt != claim.attempt:
            return None
        job.beat = now
        return job


# Every poll writes the record. With the json module, that took a sixth of a loaded server's time.
_RECORD = TypeAdapter(JobQueue)
