"""The page's scripts and styles as a few files, each named by its content and gzipped once."""

import functools
import gzip
import hashlib
import re
import threading
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path
from typing import Any

import flask
from dash import Dash

from pspm.compute.shared import files_digest
from pspm.ui.slim_plotly import slimmed

YEAR = 365 * 24 * 3600
# Dash always sends its table, which no page has, and a polyfill for browsers that cannot run our
# scripts anyway. The polyfill replaces built-in functions with slower ones.
_UNUSED = ("/dash_table/", "/deps/polyfill@")
#: Python's own table takes these from the system, and Windows' registry often has them wrong.
MEDIA_TYPES = {
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".map": "application/json",
}


class Bundle:
    """A file whose address changes with its `sources`, so that browsers may keep it for good."""

    def __init__(self, name: str, sources: bytes, build: Callable[[str], str] = str) -> None:
        stem, suffix = name.split(".")
        self.file = f"{stem}-{hashlib.sha256(sources).hexdigest():.12}.{suffix}"
        self._sources, self._build = sources, build
        self._packed: bytes | None = None
        self._lock = threading.Lock()  # simultaneous first requests build it once

    def packed(self) -> bytes:
        with self._lock:
            if self._packed is None:
                self._packed = gzip.compress(self._build(self._sources.decode()).encode(), 6)
                self._sources = b""
            return self._packed

    def response(self) -> flask.Response:
        response = flask.Response(self.packed(), mimetype=MEDIA_TYPES[Path(self.file).suffix])
        if flask.request.accept_encodings["gzip"]:
            response.content_encoding = "gzip"
        else:
            response.set_data(gzip.decompress(self.packed()))
        response.cache_control.max_age = YEAR
        return response


class BundledDash(Dash):
    """Sends the assets as one script and one style sheet, and plotly.js without unused traces."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        route = f"{self.config.routes_pathname_prefix}bundles/<file>"
        self.server.add_url_rule(route, "bundle", self._serve)

    @functools.cached_property
    def bundles(self) -> dict[str, Bundle]:
        def assets(pattern: str) -> bytes:
            # Read as text, so that line ends do not change a bundle's address.
            paths = sorted(Path(self.config.assets_folder).glob(f"[!.]{pattern}"))
            return "\n".join(path.read_text("utf-8") for path in paths).encode()

        plotly = (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
        # Appended as a comment, so that a change to the slimming code changes the address.
        cut = files_digest(Path(__file__).with_name("slim_plotly.py"))
        return {
            "plotly": Bundle("plotly.js", plotly + f"\n//{cut}".encode(), slimmed),
            "script": Bundle("pspm.js", assets("*.js")),
            "style": Bundle("pspm.css", assets("*.css")),
        }

    def _serve(self, file: str) -> flask.Response:
        bundle = next((each for each in self.bundles.values() if each.file == file), None)
        return bundle.response() if bundle else flask.abort(404)

    def interpolate_index(self, **parts: str) -> str:  # type: ignore[override]
        prefix = self.config.requests_pathname_prefix
        url = {name: f"{prefix}bundles/{each.file}" for name, each in self.bundles.items()}
        ours = f'<script src="{url["script"]}"></script>'
        tags = re.sub(
            rf'(<script src="{re.escape(self.get_asset_url(""))}[^>]*></script>\n)+',
            f"{ours}\n",
            parts["scripts"],
        ).splitlines()
        parts["scripts"] = "\n".join(t for t in tags if not any(name in t for name in _UNUSED))
        parts["css"] = (
            f'<link rel="stylesheet" href="{url["style"]}">\n'
            f'<link rel="preload" as="script" id="plotly-source" href="{url["plotly"]}">'
        )
        return str(super().interpolate_index(**parts))  # type: ignore[no-untyped-call]
