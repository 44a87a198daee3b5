"""Dash background callbacks on the bounded queue.

Dash's own managers fork a process for each job, without limit, and cache errors. This one depends
on the order in which Dash calls a manager, which tests/compute/test_background.py checks.
"""

import contextlib
import math
import secrets
from collections.abc import Callable
from typing import Any

import dash
from dash._utils import to_json
from dash.background_callback.managers import BaseBackgroundCallbackManager
from dash.exceptions import PreventUpdate

from pspm.compute.config import MEGABYTE, settings
from pspm.compute.job_queue import QueueFullError
from pspm.compute.jobs import Job, Jobs, Status
from pspm.compute.load_control import LoadControl
from pspm.compute.shared import cluster
from pspm.compute.stores import DiskStore, MemoryStore, UnreachableError

# Short enough not to delay a map of 0.25 s, and long enough for a hundred visitors' polls.
POLL_MILLISECONDS = 150
# A job with this key in an argument lets others go first.
CAN_WAIT = "can_wait"
# Room for results that are not yet collected; far more than a full queue produces.
_JOB_STORE_BYTES = 200 * MEGABYTE

# The store may be unreachable, so a refusal's key is returned in place of the job's handle.
_REFUSALS = {
    "full": "The server is busy and its queue is full. Please try again in a minute.",
    "unreachable": "The server has lost touch with its workers. Please try again in a minute.",
}


class JobManager(BaseBackgroundCallbackManager):
    """Dash's "cache key" and its "job" are both our ticket, signed by Dash for one page load."""

    def __init__(self, jobs: Jobs) -> None:
        self.jobs = jobs
        self._secret_store = jobs.store
        super().__init__(cache_by=None)  # type: ignore[no-untyped-call]

    def use_memory_queue(self) -> None:
        """No other process shares this queue, so keep it in memory, where a poll costs a third."""
        if isinstance(self.jobs.store, DiskStore):
            self.jobs.store = MemoryStore(_JOB_STORE_BYTES)

    def make_job_fn(self, fn: Callable[..., Any], progress: bool, key: Any = None) -> Any:
        def call(job: Job, arguments: list[Any] | dict[str, Any]) -> Any:
            try:
                return fn(job, **arguments) if isinstance(arguments, dict) else fn(job, *arguments)
            except PreventUpdate:
                return dash.no_update

        self.jobs.functions[key] = call
        return key

    def build_cache_key(self, *_: Any, **__: Any) -> str:
        return secrets.token_hex(12)

    def call_job_fn(self, key: str, job_fn: str, args: Any, context: dict[str, Any]) -> str:
        address = str(context.get("remote"))
        # Dash gives each page load an id. Requests without one share their address's slots.
        visitor = context["args"].get("endId") or address
        can_wait = any(isinstance(each, dict) and CAN_WAIT in each for each in args)
        try:
            self.jobs.submit(key, job_fn, args, f"{job_fn:.12}:{visitor:.40}", address, can_wait)
        except QueueFullError:
            return "full"
        except UnreachableError:
            return "unreachable"
        return key

    def get_progress(self, key: str) -> list[dict[str, Any]] | None:
        with contextlib.suppress(UnreachableError):
            if status := self.jobs.status(key):
                return [_report(status)]
        return None

    def get_result(self, key: str, job: str | None) -> Any:
        if job in _REFUSALS:
            return _failure(_REFUSALS[job])
        try:
            outcome = self.jobs.outcome(key)
        except UnreachableError:
            return _failure(_REFUSALS["unreachable"])
        if outcome is None:
            return self.UNDEFINED
        return _failure(outcome.error) if outcome.error else outcome.value

    def job_running(self, job: str) -> bool:
        # True until the answer has been read, whereupon Dash calls terminate_job. Were it False
        # as soon as the job ends, an answer stored just after get_result would be dropped.
        try:
            return not self.jobs.withdrawn(job)
        except UnreachableError:
            return True

    def terminate_job(self, job: str | None) -> None:
        if job is not None and job not in _REFUSALS:
            with contextlib.suppress(UnreachableError):  # its worker then stops by itself
                self.jobs.withdraw(job)

    def get_updated_props(self, key: str) -> dict[str, Any]:
        return {}

    def get_or_create_signing_secret(self, generate: Callable[[], bytes]) -> bytes:
        """One secret for all processes and across restarts, so that open pages keep working."""

        def first(secret: bytes | None) -> tuple[bytes, bytes]:
            secret = secret or generate()
            return secret, secret

        return self._secret_store.update("secret", first)


def _failure(message: str) -> dict[str, Any]:
    return {"background_callback_error": {"msg": "", "tb": message}}


def _message(error: Exception) -> str:
    """Undo `_failure`: Dash puts a heading of its own on the first line."""
    return str(error).partition("\n")[2]


def _report(status: Status) -> dict[str, Any]:
    if status.position is None:
        text = f"Computing: {status.fraction:.0%}"
    elif status.position == 1:
        text = "Queued: next in line"
    else:
        text = f"Queued: {status.position - 1} ahead of you"
    state = "running" if status.position is None else "queued"
    return {"state": state, "text": text, **vars(status)}


def job_manager(load: LoadControl) -> JobManager:
    """A new manager on the queue that the settings name, for a server or a worker."""
    if others := cluster():
        return JobManager(Jobs(others.store, settings(), load, others.wake, to_json))
    # Going back to a disk that failed would lose the jobs queued in memory meanwhile.
    store = DiskStore(settings().cache_dir / "jobs", _JOB_STORE_BYTES, retry_seconds=math.inf)
    return JobManager(Jobs(store, settings(), load, to_json=to_json))


def background_callback(
    *dependencies: Any, progress: dash.Output, on_error: Callable[[str], Any], **options: Any
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Like `dash.callback`, for a function that takes a `Job` first and runs on the queue.

    The function must depend on its arguments alone: visitors who send the same ones share one
    run, which may be on another machine.

    ``progress`` receives a dict of ``state`` ("queued" or "running"), ``position``, ``fraction``,
    ``text`` and ``partial`` (what `Job.show` sent since the last report, or None), and None when
    the job is over. ``on_error`` turns a sentence for the visitor into the callback's outputs.
    """
    return dash.callback(
        *dependencies,
        background=True,
        interval=POLL_MILLISECONDS,
        progress=progress,
        progress_default=[None],
        on_error=lambda error: on_error(_message(error)),
        **options,
    )
