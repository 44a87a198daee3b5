"""Splitting a map or a sweep across the workers that share a Redis.

The owner of the work posts its tasks and starts on them itself; idle workers take the rest. It
never depends on them: a part that fails or does not come back, it computes itself.
"""

import contextlib
import json
import logging
import secrets
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from pspm.compute import codec
from pspm.compute.job_queue import LOST_SECONDS
from pspm.compute.jobs import HEARTBEAT_SECONDS, CancelledError
from pspm.compute.stores import Store, UnreachableError
from pspm.models import Model, as_general, built_in, read_model
from pspm.numerics.core import Progress
from pspm.numerics.core.parallel import Worker

log = logging.getLogger(__name__)

T = TypeVar("T")

# Longer than any one piece of work; its owner normally deletes these entries itself.
_KEPT_SECONDS = 3600.0
# An owner with no heartbeat for this long is dead; a shorter gap may be due to compilation.
_OFFER_SECONDS = 60.0
_POLL_SECONDS = 0.01
# Each call to wake is a message, and a woken worker goes on until no task is left.
_MOST_HELPERS = 32
_FAILED = b"failed"


class Parts:
    """The record "offers" maps each piece of work to its untaken tasks and its owner's last
    heartbeat. Owners and helpers send heartbeats from their reports of progress.
    """

    def __init__(self, store: Store, wake: Callable[[], None]) -> None:
        self._store = store
        self._wake = wake

    def spread(
        self, worker: Worker[Any, T], model: Model, tasks: Sequence[Any], progress: Progress
    ) -> list[T]:
        """A `Spreader` that shares the tasks with idle workers."""
        name, answers = secrets.token_hex(8), dict[int, T]()

        def report(fraction: float) -> None:
            progress((len(answers) + fraction) / len(tasks))

        try:
            self._share(name, worker, model, tasks, answers, report)
        except UnreachableError:
            log.warning("Carrying on without the workers.")
        finally:
            with contextlib.suppress(UnreachableError):
                self._edit(lambda offers: offers.pop(name, None))
                for key in ("model", "tasks", *range(len(tasks))):
                    self._store.delete(f"part:{name}:{key}")
        for index, task in enumerate(tasks):
            if index not in answers:
                answers[index] = worker(model, task, report)
        return [answers[index] for index in range(len(tasks))]

    def help(self) -> bool:
        """Do one task that another process has offered. Returns False if there was none."""
        taken = self._edit(_take)
        if taken is None:
            return False
        name, index = taken
        key = f"part:{name}:{index}"

        def beat() -> None:
            if not self._edit(lambda offers: name in offers):
                raise CancelledError
            self._store.put(f"{key}:alive", b"yes", LOST_SECONDS)

        try:
            beat()
            model = _rebuild(*json.loads(self._store.get(f"part:{name}:model") or b""))
            function, tasks = codec.decode(
                self._store.get(f"part:{name}:tasks") or b"", model, name
            )
            answer = _task_function(function)(model, tasks[index], _at_heartbeats(beat))
            data = codec.encode(answer, model, key)
        except CancelledError:
            return True
        except Exception as error:  # noqa: BLE001 - the owner meets the same error, and reports it
            log.info("Part %d of %s is left to its owner: %r", index + 1, name, error)
            data = _FAILED
        else:
            log.info("Part %d of %s done.", index + 1, name)
        self._store.put(key, data, _KEPT_SECONDS)
        return True

    def _share(
        self,
        name: str,
        worker: Worker[Any, T],
        model: Model,
        tasks: Sequence[Any],
        answers: dict[int, T],
        report: Progress,
    ) -> None:
        """Put into ``answers`` those that the owner and its helpers get at the first try."""
        call = codec.encode((f"{worker.__module__}:{worker.__name__}", list(tasks)), model, name)
        self._store.put(f"part:{name}:model", json.dumps(_recipe(model)).encode(), _KEPT_SECONDS)
        self._store.put(f"part:{name}:tasks", call, _KEPT_SECONDS)
        offer = {"untaken": list(range(len(tasks))), "beat": time.time()}
        self._edit(lambda offers: offers.update({name: offer}))
        for _ in tasks[1:_MOST_HELPERS]:
            self._wake()
        beat = _at_heartbeats(
            lambda: self._edit(lambda offers: offers.get(name, {}).update(beat=time.time()))
        )

        def alive(fraction: float) -> None:
            beat(fraction)
            report(fraction)

        while taken := self._edit(lambda offers: _take(offers, name)):
            answers[taken[1]] = worker(model, tasks[taken[1]], alive)
        began = time.monotonic()
        for index in set(range(len(tasks))) - set(answers):
            key = f"part:{name}:{index}"
            while (data := self._store.get(key)) is None and (
                # A helper that has only just taken a task has sent no heartbeat yet.
                time.monotonic() - began < HEARTBEAT_SECONDS or self._store.get(f"{key}:alive")
            ):
                alive(0.0)
                time.sleep(_POLL_SECONDS)
            with contextlib.suppress(codec.DamagedError):
                answers[index] = codec.decode(data or _FAILED, model, key)

    def _edit(self, edit: Callable[[dict[str, Any]], T]) -> T:
        def change(data: bytes | None) -> tuple[bytes, T]:
            offers = json.loads(data or b"{}").items()
            live = {
                name: each for name, each in offers if time.time() - each["beat"] < _OFFER_SECONDS
            }
            answer = edit(live)
            return json.dumps(live).encode(), answer

        return self._store.update("offers", change)


def _take(offers: dict[str, Any], only: str | None = None) -> tuple[str, int] | None:
    for name, offer in offers.items():
        if offer["untaken"] and only in (None, name):
            return name, offer["untaken"].pop(0)
    return None


def _at_heartbeats(action: Callable[[], object]) -> Progress:
    due = time.monotonic() + HEARTBEAT_SECONDS

    def report(_: float) -> None:
        nonlocal due
        if time.monotonic() > due:
            action()
            due = time.monotonic() + HEARTBEAT_SECONDS

    return report


def _task_function(name: str) -> Any:
    if not name.startswith("pspm.numerics."):
        raise ValueError(f"{name} is not part of the engine")
    return codec.find(name)


def _recipe(model: Model) -> list[Any]:
    """A model as plain data. It holds a file's text and never its path."""
    return [model.name, model.text, model.resource, dict(model.values), model.key]


def _rebuild(
    name: str, text: str | None, resource: str | None, values: dict[str, float], key: str
) -> Model:
    model = (built_in(name) if text is None else read_model(text, name)).replace(
        resource=resource, **values
    )
    if model.key != key and text is not None:
        model = as_general(model)
    if model.key != key:
        raise ValueError(f"{name} is another model here")
    return model
