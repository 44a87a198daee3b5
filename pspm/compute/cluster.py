"""More than one machine: Redis holds the queue and shared results, and Celery wakes the workers.

A Celery message carries no work, only "look at the queue". So a lost or repeated message does no
harm, and limits, cancelling and recovery are the same code as on one machine.

This module needs the ``celery`` extra, and is imported only when ``PSPM_REDIS_URL`` is set.
"""

import contextlib
import logging
import math
import ssl
import threading
import time
from collections.abc import Callable, Iterator
from typing import TypeVar, cast

import billiard
import celery
import redis
from celery.signals import worker_ready
from kombu.exceptions import OperationalError
from redis.backoff import NoBackoff
from redis.retry import Retry

from pspm.compute.stores import Change, UnreachableError

log = logging.getLogger(__name__)

T = TypeVar("T")

_WAKE_TASK = "pspm.wake"
_TIMEOUT_SECONDS = 2.0
# After a failure Redis is left alone this long, so that each request does not wait for it anew.
_PAUSE_SECONDS = 3.0
# A wake message expires after this long behind busy workers. Visitors' polls send new ones.
_WAKE_EXPIRES_SECONDS = 30


class RedisStore:
    """A `Store` that raises `UnreachableError` when Redis is away or full."""

    def __init__(self, url: str, namespace: str) -> None:
        self._prefix = f"{namespace}:"
        self._pause_until = -math.inf
        self._updating = threading.Lock()
        self._redis = redis.Redis.from_url(
            url,
            socket_timeout=_TIMEOUT_SECONDS,
            socket_connect_timeout=_TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 0),
        )

    def get(self, key: str) -> bytes | None:
        with self._reaching_redis():
            return cast("bytes | None", self._redis.get(self._prefix + key))

    def put(self, key: str, data: bytes, seconds: float | None = None) -> None:
        milliseconds = None if seconds is None else math.ceil(1000 * seconds)
        with self._reaching_redis():
            self._redis.set(self._prefix + key, data, px=milliseconds)

    def delete(self, key: str) -> None:
        with self._reaching_redis():
            self._redis.delete(self._prefix + key)

    def update(self, key: str, change: Change[T]) -> T:
        answers: list[T] = []

        def attempt(pipeline: redis.client.Pipeline) -> None:
            data, answer = change(cast("bytes | None", pipeline.get(self._prefix + key)))
            answers.append(answer)
            pipeline.multi()
            pipeline.set(self._prefix + key, data)

        # Our own threads take turns, or each would make the others' transactions start again.
        with self._updating, self._reaching_redis():
            self._redis.transaction(attempt, self._prefix + key)
        return answers[-1]

    @contextlib.contextmanager
    def _reaching_redis(self) -> Iterator[None]:
        if time.monotonic() < self._pause_until:
            raise UnreachableError
        try:
            yield
        except redis.RedisError as error:
            log.warning("Redis does not answer: %s", error)
            self._pause_until = time.monotonic() + _PAUSE_SECONDS
            raise UnreachableError from error


class Cluster:
    """The Redis at ``url``. Only processes with the same ``namespace`` see each other there."""

    def __init__(self, url: str, namespace: str) -> None:
        self.store = RedisStore(url, namespace)
        self.is_worker = False
        self._namespace = namespace
        self._celery = celery.Celery("pspm", broker=url)
        self._celery.conf.update(
            accept_content=["json"],
            task_serializer="json",
            task_ignore_result=True,
            task_default_queue=namespace,
            task_publish_retry=False,
            # A busy worker must not hold back a message that an idle one could take. Late
            # acknowledgement would do that too, but after a failed one the worker gets no messages.
            worker_disable_prefetch=True,
            worker_enable_remote_control=False,
            worker_hijack_root_logger=False,
            # Celery would accept any certificate. Options in the URL take the place of these.
            broker_use_ssl=url.startswith("rediss:") and {"ssl_cert_reqs": ssl.CERT_REQUIRED},
            broker_connection_max_retries=None,
            broker_connection_retry_on_startup=True,
            broker_connection_timeout=_TIMEOUT_SECONDS,
            broker_transport_options={
                "socket_timeout": _TIMEOUT_SECONDS,
                "socket_connect_timeout": _TIMEOUT_SECONDS,
                "max_retries": 0,
            },
        )

    def wake(self) -> None:
        """Have one idle worker look for work. Callers do not rely on it arriving."""
        try:
            self._celery.send_task(_WAKE_TASK, expires=_WAKE_EXPIRES_SECONDS, ignore_result=True)
        except (OperationalError, redis.RedisError) as error:
            log.warning("Could not wake a worker: %s", error)

    def serve(self, work: Callable[[], None], processes: int) -> None:
        """Be a Celery worker that calls ``work`` whenever it is woken, until it is stopped."""

        def ready(**_: object) -> None:
            log.info("Worker ready for %d job(s) at a time, on %s.", processes, self._namespace)

        self.is_worker = True
        self._celery.task(name=_WAKE_TASK)(work)
        worker_ready.connect(ready)
        self._celery.Worker(
            # A process that is spawned, as on macOS and Windows, would not have ``work``.
            pool_cls="prefork" if billiard.get_start_method() == "fork" else "threads",
            concurrency=processes,
            quiet=True,
            redirect_stdouts=False,
            without_gossip=True,
            without_heartbeat=True,
            without_mingle=True,
        ).start()
