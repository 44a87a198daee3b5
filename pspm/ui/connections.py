"""Waitress, kept within the system's limit on open files, and stopped without dropping a request.

Its own loop stops sending as soon as it is interrupted, and leaves a new visitor waiting behind
connections that browsers merely keep open. So the loop is run from here.
"""

import contextlib
import logging
import signal
import socket
import sys
import time
from collections.abc import Iterator
from typing import Any

import flask
import waitress.server
from waitress import wasyncore

from pspm.compute.config import MEGABYTE, SettingError, settings

log = logging.getLogger(__name__)

# A browser keeps up to six connections open, and waitress's default allows a hundred in all.
_CONNECTIONS = 900
# select(), which is all that Windows has, cannot watch more than 512 sockets.
_CONNECTIONS_ON_WINDOWS = 480
# Open files that are not connections: the caches, the logs, and for each thread what it is
# sending, storing or asking of Redis.
_OTHER_FILES, _FILES_PER_THREAD = 32, 4
_FEWEST_CONNECTIONS = 12
# A connection that was used more recently than this may be about to be used again.
_IDLE_SECONDS = 1.0
# Added to a request's time limit at shutdown, for its wait in the queue and for sending its answer.
_SPARE_SECONDS = 5.0


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise SettingError(
            f"cannot listen on {host} port {port}: {cause}. Choose another with --host or --port."
        ) from None


class Connections:
    """The waitress server and its connections, for one application on one listening socket."""

    def __init__(self, application: flask.Flask, listener: socket.socket) -> None:
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # logs each queued request
        largest_request = application.config["MAX_CONTENT_LENGTH"]
        self._limit = _connection_limit()
        self._sockets: dict[int, Any] = {}
        self._server: Any = waitress.server.create_server(
            application,
            map=self._sockets,
            sockets=[listener],
            threads=settings().threads,
            connection_limit=self._limit,
            # Waitress stores a whole request before Flask can refuse it in plain words.
            max_request_body_size=4 * largest_request,
            # An answer beyond this would go through a temporary file, which a full disk refuses.
            outbuf_overflow=32 * MEGABYTE,
            inbuf_overflow=largest_request,
            clear_untrusted_proxy_headers=not settings().proxies,
            ident="pspm",
        )
        self._stops = 0

    def serve(self) -> None:
        """Until Ctrl-C or SIGTERM, and then until the requests under way are answered."""
        with self._counting_stops():
            while not self._stops:
                self._exchange()
                self._make_room()
            self._finish()
        self._server.task_dispatcher.shutdown(timeout=1)
        wasyncore.close_all(self._sockets)

    def _exchange(self) -> None:
        wasyncore.loop(timeout=1, use_poll=True, map=self._sockets, count=1)

    def _idle(self) -> list[Any]:
        """The connections with nothing to receive, compute or send."""
        channels = self._server.active_channels.values()
        return [each for each in channels if not (each.request or each.requests or each.writable())]

    def _make_room(self) -> None:
        """At the limit, close the connection that has long been idle. Its browser opens another."""
        if len(self._sockets) >= self._limit:
            oldest = min(self._idle(), key=lambda each: each.last_activity, default=None)
            if oldest and time.time() - oldest.last_activity > _IDLE_SECONDS:
                oldest.handle_close()

    def _finish(self) -> None:
        # The server's own close() also closes the pipe by which its threads wake the loop.
        wasyncore.dispatcher.close(self._server)
        give_up = time.monotonic() + settings().max_request_seconds + _SPARE_SECONDS
        if self._close_idle():
            log.info("Finishing the requests under way. Ctrl-C again stops at once.")
        while self._close_idle() and self._stops < 2 and time.monotonic() < give_up:
            self._exchange()
        if left := self._close_idle():
            log.warning("%d request(s) were left unanswered.", left)

    def _close_idle(self) -> int:
        """Returns the number of connections that are still at work."""
        for channel in self._idle():
            channel.handle_close()
        return len(self._server.active_channels)

    @contextlib.contextmanager
    def _counting_stops(self) -> Iterator[None]:
        """Count signals instead of raising, which could interrupt the sending of an answer."""

        def stop(*_: object) -> None:
            self._stops += 1
            self._server.pull_trigger()

        with contextlib.ExitStack() as stack:
            for number in (signal.SIGINT, signal.SIGTERM):
                if (before := signal.getsignal(number)) is not signal.SIG_IGN:
                    signal.signal(number, stop)
                    stack.callback(signal.signal, number, before)
            yield


def _connection_limit() -> int:
    """Raises this process's limit on open files, which is 256 on macOS, as far as is needed."""
    if sys.platform == "win32":
        return _CONNECTIONS_ON_WINDOWS
    import resource

    others = _OTHER_FILES + _FILES_PER_THREAD * (settings().threads + settings().jobs)
    wanted = _CONNECTIONS + others
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    allowed, ceiling = (wanted if each == resource.RLIM_INFINITY else each for each in limits)
    if allowed < (raised := min(wanted, ceiling)):
        with contextlib.suppress(OSError, ValueError):  # the kernel may have a lower ceiling
            resource.setrlimit(resource.RLIMIT_NOFILE, (raised, limits[1]))
            allowed = raised
    return min(_CONNECTIONS, max(allowed - others, _FEWEST_CONNECTIONS))
