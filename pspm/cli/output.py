"""Where answers go: a summary or JSON on stdout, files, and progress on stderr."""

from __future__ import annotations

import argparse
import json
import math
import os
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pspm.cli.command import UsageError
from pspm.numerics.core import Result
from pspm.numerics.core.result import csv_file

# Work shorter than this shows no progress; a log or a pipe gets a line only this often.
QUIET_SECONDS = 0.5
LOG_SECONDS = 5.0
_BAR_WIDTH = 30


class ProgressBar:
    """A `Progress` for one piece of work, which clears up after itself in a ``with``."""

    def __init__(self, task: str) -> None:
        self._task = task
        self._next = time.monotonic() + QUIET_SECONDS
        self._width = 0

    def __call__(self, fraction: float) -> None:
        if time.monotonic() < self._next:
            return
        if sys.stderr.isatty():
            line = (
                f"{self._task} [{'#' * round(_BAR_WIDTH * fraction):{_BAR_WIDTH}}] {fraction:4.0%}"
            )
            self._width = len(line)
            print(line, end="\r", file=sys.stderr, flush=True)
        else:
            self._next = time.monotonic() + LOG_SECONDS
            print(f"{self._task}: {fraction:.0%}", file=sys.stderr, flush=True)

    def __enter__(self) -> ProgressBar:
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            print(" " * self._width, end="\r", file=sys.stderr, flush=True)


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def columns(rows: Iterable[Sequence[str]], indent: str = "  ") -> list[str]:
    """Rows of equal length as aligned lines."""
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def print_json(value: Any) -> None:
    print(json.dumps(_plain(value), allow_nan=False))


def _plain(value: Any) -> Any:
    """Strict JSON has no arrays, complex numbers, NaN or infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, frozenset):
        return sorted(value)
    if isinstance(value, complex):
        return [value.real, value.imag]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def output_file(text: str) -> Path:
    """Checked before the work is done, so that a slip does not cost the result."""
    path = Path(text).expanduser()
    if path.suffix.lower() not in (".csv", ".html"):
        raise argparse.ArgumentTypeError(f"the name must end in .csv or .html, unlike {text!r}")
    if not os.path.isdir(path.parent):  # noqa: PTH112 - never raises
        raise argparse.ArgumentTypeError(f"there is no folder {str(path.parent)!r}")
    if os.path.isdir(path):  # noqa: PTH112
        raise argparse.ArgumentTypeError(f"{text!r} is a folder")
    if not os.access(path if os.path.lexists(path) else path.parent, os.W_OK):
        raise argparse.ArgumentTypeError(f"no permission to write {text!r}")
    return path


def write(result: Result, path: Path) -> None:
    """An earlier file of that name is replaced only once the new one is whole."""
    if path.suffix.lower() == ".csv":
        data = csv_file(result.to_csv())
    else:
        # With plotly.js inside, the page opens offline; and it offers no upload to a cloud.
        config = {"showSendToCloud": False, "displaylogo": False}
        data = result.figure().to_html(include_plotlyjs=True, config=config).encode()
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".pspm-{os.getpid()}.part")
    try:
        try:
            draft.write_bytes(data)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise UsageError(f"cannot write {str(path)!r}: {error.strerror}") from None
    say(f"Wrote {path}")
