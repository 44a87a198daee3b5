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

from pspm.cli.command import Options, Parser
from pspm.files.saving import STYLES, checked_ending, save
from pspm.models import Model, ModelError
from pspm.numerics.core import Result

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
    try:
        checked_ending(text)
    except ModelError as error:
        raise argparse.ArgumentTypeError(error.reason) from None
    if not os.path.isdir(path.parent):  # noqa: PTH112 - never raises
        raise argparse.ArgumentTypeError(f"there is no folder {str(path.parent)!r}")
    if os.path.isdir(path):  # noqa: PTH112
        raise argparse.ArgumentTypeError(f"{text!r} is a folder")
    if not os.access(path if os.path.lexists(path) else path.parent, os.W_OK):
        raise argparse.ArgumentTypeError(f"no permission to write {text!r}")
    return path


def add_arguments(parser: Parser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of a summary")
    parser.add_argument(
        "--out",
        metavar="FILE",
        type=output_file,
        action="append",
        default=[],
        help="also write a table (.csv, .xlsx) or plot (.html, .svg, .png, .pdf); may be repeated",
    )
    parser.add_argument("--style", choices=STYLES, default=STYLES[0], help="of a plot")


def write(result: Result, options: Options, model: Model | None = None, link: str = "") -> None:
    """Each file of `--out`, with the command that made it."""
    facts = ({"Link": link} if link else {}) | {"Command": options.command_line}
    for path in options.out:
        save(result, path, options.style, facts, model)
        say(f"Wrote {path}")
