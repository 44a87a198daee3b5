"""What a host can set, each from one ``PSPM_*`` environment variable (docs/hosting.md)."""

import functools
import logging
import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from pspm.numerics.core.cores import cores

log = logging.getLogger(__name__)

MEGABYTE = 2**20
_HIGHEST_PORT = 65535
_USER_CACHE = user_cache_path("pspm-explorer", appauthor=False)
_LOG_LEVELS = ("debug", "info", "warning", "error")
# Kubernetes sets PSPM_PORT=tcp://address:port by itself wherever a service is named pspm.
_SERVICE_LINKS = ("tcp://", "udp://", "sctp://")


class SettingError(ValueError):
    """An environment variable that cannot be used; the message names it."""


def _count(text: str, least: int = 1) -> int:
    if not text.isdecimal() or int(text) < least:
        raise ValueError(f"a whole number, {least} or more")
    return int(text)


def _amount(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise ValueError("a positive number")
    return value


def port_number(text: str) -> int:
    if not text.isdecimal() or int(text) > _HIGHEST_PORT:
        raise ValueError(f"a port from 1 to {_HIGHEST_PORT}, or 0 for any free one")
    return int(text)


def _folder(text: str) -> Path:
    return Path(text).expanduser().absolute()


def _prefix(text: str) -> str:
    parts = [part for part in text.split("/") if part]
    if not all(re.fullmatch(r"[\w~-][\w.~-]*", part, re.ASCII) for part in parts):
        raise ValueError("a path such as /pspm/")
    return "".join(f"/{part}" for part in parts) + "/"


def _redis_url(text: str) -> str:
    if not text.startswith(("redis://", "rediss://")):
        raise ValueError("a URL such as redis://localhost:6379/0")
    return text


def _origins(text: str) -> str:
    origins = text.replace(",", " ").split()
    if not all(re.fullmatch(r"[\w*.:/'-]+", origin, re.ASCII) for origin in origins):
        raise ValueError("origins such as https://courses.example.edu, or 'none'")
    return " ".join(origins)


def _log_level(text: str) -> str:
    if text.lower() not in _LOG_LEVELS:
        raise ValueError("one of " + ", ".join(_LOG_LEVELS))
    return text.lower()


def _switch(text: str) -> bool:
    if text.lower() not in ("on", "off"):
        raise ValueError("on or off")
    return text.lower() == "on"


def _setting(default: Any, parse: Callable[[str], Any]) -> Any:
    return field(default=default, metadata={"parse": parse})


@dataclass(frozen=True)
class Settings:
    """The field ``cache_mb`` is read from ``PSPM_CACHE_MB``, and so on."""

    host: str = _setting("127.0.0.1", str)
    port: int = _setting(8050, port_number)
    url_prefix: str = _setting("/", _prefix)
    proxies: int = _setting(0, functools.partial(_count, least=0))
    frame_ancestors: str = _setting("*", _origins)
    log_level: str = _setting("info", _log_level)
    threads: int = _setting(8, _count)
    models: Path | None = _setting(None, _folder)  # noqa: RUF009 - a field()
    lessons: Path | None = _setting(None, _folder)  # noqa: RUF009 - a field()
    editor: bool = _setting(True, _switch)
    answers: bool = _setting(True, _switch)

    cache_dir: Path = _setting(_USER_CACHE, _folder)  # noqa: RUF009 - a field()
    cache_mb: float = _setting(500.0, _amount)
    redis_url: str | None = _setting(None, _redis_url)
    jobs: int = _setting(min(cores(), 4), _count)

    max_queue: int = _setting(200, _count)
    max_job_seconds: float = _setting(300.0, _amount)
    max_request_seconds: float = _setting(15.0, _amount)
    max_request_mb: float = _setting(2.0, _amount)
    max_run_length: float = _setting(200.0, _amount)
    max_stages: int = _setting(200, _count)


def variable(name: str) -> str:
    return f"PSPM_{name.upper()}"


def read_settings(environment: Mapping[str, str]) -> Settings:
    """An empty variable counts as unset, as compose files and hosting panels leave them."""
    values = {}
    for setting in fields(Settings):
        text = environment.get(variable(setting.name), "").strip()
        if setting.name == "port" and (not text or text.startswith(_SERVICE_LINKS)):
            text = _hosts_port(environment)
        if text:
            try:
                values[setting.name] = setting.metadata["parse"](text)
            except ValueError as error:
                # A URL can hold a password, and this message goes to logs.
                given = "" if setting.name == "redis_url" else f", not {text!r}"
                raise SettingError(f"{variable(setting.name)} must be {error}{given}") from None
    return Settings(**values)


def _hosts_port(environment: Mapping[str, str]) -> str:
    """Container hosts name a port in ``PORT``. Others use it too, so a bad one only warns."""
    text = environment.get("PORT", "").strip()
    try:
        return text and str(port_number(text))
    except ValueError as error:
        log.warning("PORT is ignored: it must be %s, not %r.", error, text)
        return ""


@functools.cache
def settings() -> Settings:
    """This process's settings, read once."""
    return read_settings(os.environ)


def override(**texts: str) -> None:
    """Let command-line flags take the place of variables, before the app is built."""
    os.environ.update({variable(name): text for name, text in texts.items()})
    settings.cache_clear()


def start_logging() -> None:
    """Log to stderr, unless the program around us has set up logging of its own."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    logging.getLogger("pspm").setLevel(settings().log_level.upper())
