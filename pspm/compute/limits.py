"""What one visitor may ask of a server. The Python API and the command line have no limits."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

from pspm.compute.config import settings
from pspm.models import Model, ModelError
from pspm.numerics.result import Progress

_ADVICE = "Your own copy of the explorer has no such limit from Python or the command line."


class LimitError(ModelError):
    """A fair question that is too large for a shared server."""


def out_of_time(seconds: float) -> LimitError:
    return LimitError(f"This took longer than the {seconds:g} s that this server allows. {_ADVICE}")


def deadline(seconds: float) -> Progress:
    """A progress report that raises after so long.

    The clock starts at the first report, so that compiling a solver does not count.
    """
    started: list[float] = []

    def check(_: float) -> None:
        if not started:
            started.append(time.monotonic())
        if time.monotonic() - started[0] > seconds:
            raise out_of_time(seconds)

    return check


def enforce(model: Model, arguments: Mapping[str, Any]) -> None:
    """Refuse, before any work is done, a call whose arguments ask for too much."""
    t_end = arguments.get("t_end")
    if isinstance(t_end, int | float) and model.view.t_end:
        longest = settings().max_run_length * model.view.t_end
        if t_end > longest:
            raise LimitError(f"this server allows at most {longest:g}. {_ADVICE}", "t_end")
