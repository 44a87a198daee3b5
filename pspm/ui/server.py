"""The dashboard as a public server: health, compression, cache headers, limits and logs."""

import functools
import gzip
import logging
import socket
import threading
import time
import webbrowser
import zlib
from http import HTTPStatus
from pathlib import PurePosixPath

import dash
import flask
from dash.exceptions import DependencyException
from werkzeug.middleware.proxy_fix import ProxyFix

from pspm.compute.background import job_manager
from pspm.compute.config import MEGABYTE, settings, start_logging
from pspm.compute.load_control import LoadControl
from pspm.numerics.core.cores import cores, fit_blas_to_quota
from pspm.ui.app import create_app
from pspm.ui.bundles import MEDIA_TYPES, YEAR
from pspm.ui.connections import Connections, listen
from pspm.ui.start_up import WarmUp

log = logging.getLogger(__name__)

_HOUR = 3600
# Below this, compression saves no packet.
_SMALL_BYTES = 1400
_COMPRESSIBLE = ("text/", "application/json", "image/svg+xml")
_STATIC = ("assets/", "bundles/", "_dash-component-suites/", "_favicon.ico")
_SLOW_SECONDS = 1.0
_TAB_LETTERS = 40  # of the id that Dash gives each page load


def production_app() -> dash.Dash:
    """The dashboard, with what any WSGI server needs around it. Its WSGI app is ``.server``."""
    start_logging()
    fit_blas_to_quota()
    load = LoadControl()
    manager = job_manager(load)
    app = create_app(manager)
    app.server.extensions["pspm.jobs"] = manager
    _harden(app, load)
    warm_up = app.server.extensions["pspm.warm_up"] = WarmUp(app, load)
    app.server.before_request(warm_up.begin)

    def health() -> tuple[object, int]:
        # Quick plots work without Redis or workers, so their loss must not cause a restart.
        report = {"status": warm_up.state, "jobs": manager.jobs.counts()}
        return report, HTTPStatus.OK if warm_up.state == "ok" else HTTPStatus.SERVICE_UNAVAILABLE

    prefix = settings().url_prefix
    for path in {"/healthz", f"{prefix}healthz"}:
        app.server.add_url_rule(path, "health", health)
    if prefix != "/":
        app.server.add_url_rule("/", "to-prefix", lambda: flask.redirect(prefix))
    return app


def _harden(app: dash.Dash, load: LoadControl) -> None:
    server = app.server
    server.config["MAX_CONTENT_LENGTH"] = int(settings().max_request_mb * MEGABYTE)
    server.before_request(functools.partial(_admit, app, load))
    server.register_error_handler(DependencyException, lambda _: ("No such file.", 404))
    for finish in (_log, _compress, _add_headers):  # Flask runs these in reverse
        server.after_request(finish)
    if proxies := settings().proxies:
        server.wsgi_app = ProxyFix(server.wsgi_app, x_for=proxies, x_proto=proxies)


def _admit(app: dash.Dash, load: LoadControl) -> None:
    flask.g.started = time.perf_counter()
    if flask.request.content_encoding:
        # Dash would unpack it to many times the size limit, and our pages never send one.
        flask.abort(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Compressed requests are not accepted.")
    if (flask.request.content_length or 0) > (flask.request.max_content_length or 0):
        flask.abort(
            HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
            f"This server accepts requests of up to {settings().max_request_mb:g} MB.",
        )
    if flask.request.path.endswith("/_dash-update-component"):
        # Dash would log a traceback for these, or start its streaming service, which no page uses.
        body = flask.request.get_json(silent=True)
        known = isinstance(body, dict) and str(body.get("output")) in app.callback_map
        if not known or any(key.startswith("stream") for key in body or ()):
            flask.abort(HTTPStatus.BAD_REQUEST, "No such callback. Please reload the page.")
        load.note_tab(flask.request.args.get("endId", "")[:_TAB_LETTERS])


def _is_static(response: flask.Response) -> bool:
    path = flask.request.path.removeprefix(settings().url_prefix)
    return path.startswith(_STATIC) and (
        response.status_code in (HTTPStatus.OK, HTTPStatus.NOT_MODIFIED)
    )


def _add_headers(response: flask.Response) -> flask.Response:
    if _is_static(response):
        # Dash puts a version in most of these addresses, though not in that of plotly.js.
        versioned = "m" in flask.request.args or response.cache_control.max_age == YEAR
        lifetime = f"max-age={YEAR}, immutable" if versioned else f"max-age={_HOUR}"
        response.headers["Cache-Control"] = f"public, {lifetime}"
        if media_type := MEDIA_TYPES.get(PurePosixPath(flask.request.path).suffix):
            response.mimetype = media_type
    else:
        # Not even a shared cache may keep a page: each holds its visitor's own id.
        response.headers["Cache-Control"] = "private, no-cache"
    response.headers["Content-Security-Policy"] = f"frame-ancestors {settings().frame_ancestors}"
    response.headers["X-Content-Type-Options"] = "nosniff"
    return response


_packed: dict[tuple[int, int], bytes] = {}


def _compress(response: flask.Response) -> flask.Response:
    if response.status_code != HTTPStatus.OK or not response.content_type.startswith(_COMPRESSIBLE):
        return response
    response.vary.add("Accept-Encoding")
    if response.content_encoding or not flask.request.accept_encodings["gzip"]:
        return response
    response.direct_passthrough = False
    body = response.get_data()
    if len(body) < _SMALL_BYTES:
        return response
    if _is_static(response):
        # Compressed once. The key is the content, so there is one entry for each static file.
        key = len(body), zlib.crc32(body)
        if key not in _packed:
            _packed[key] = gzip.compress(body, compresslevel=6)
        response.set_data(_packed[key])
    else:
        response.set_data(gzip.compress(body, compresslevel=1))
    response.content_encoding = "gzip"
    return response


def _log(response: flask.Response) -> flask.Response:
    """Log page views, failures and slow answers at INFO, and the many other requests at DEBUG."""
    request = flask.request
    seconds = time.perf_counter() - flask.g.get("started", time.perf_counter())
    notable = (
        response.status_code >= HTTPStatus.BAD_REQUEST and request.endpoint != "health"
    ) or seconds > _SLOW_SECONDS
    page = response.mimetype == "text/html" and request.method == "GET"
    log.log(
        logging.INFO if notable or page else logging.DEBUG,
        "%s %s %.200r %d %.0f ms",
        *(request.remote_addr, request.method, request.path, response.status_code, 1e3 * seconds),
    )
    return response


def serve(
    app: dash.Dash, host: str | None = None, port: int | None = None, browser: bool = True
) -> None:
    """Serve a `production_app` until Ctrl-C or SIGTERM, and print its address once it is ready."""
    listener = listen(host or settings().host, settings().port if port is None else port)
    manager, warm_up = app.server.extensions["pspm.jobs"], app.server.extensions["pspm.warm_up"]
    manager.use_memory_queue()
    connections = Connections(app.server, listener)
    warm_up.begin(has_helper=cores() > 1)
    address = _address(listener)

    def announce() -> None:
        warm_up.finished.wait()
        print(f"PSPM explorer is at {address} (Ctrl-C stops it)", flush=True)
        if browser:
            webbrowser.open(address)

    threading.Thread(target=announce, daemon=True).start()
    try:
        connections.serve()
    finally:
        warm_up.ahead.stop()
    manager.jobs.halt()
    log.info("Stopped.")


def _address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://{f'[{host}]' if ':' in host else host}:{port}{settings().url_prefix}"
