"""What one visitor may ask of a server. The Python API and the command line have no limits."""

import time
from collections.abc import Mapping
from typing import Any

from pspm.compute.config import settings
from pspm.models import Model, ModelError
from pspm.numerics.analyses.runs.simulate import default_length, estimate_seconds
from pspm.numerics.core import Progress
from pspm.numerics.engines import engine_for

_ADVICE = "The command line and the Python API have no such limit."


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
    """Refuse, before any work is done, a call that asks for too much.

    The engine itself fixes the size of a map's grid and caps the number of cohorts.
    """
    limits = settings()
    if engine_for(model).compartments > limits.max_stages:
        # Finding the roots is one long step, which no deadline can interrupt.
        raise LimitError(f"This server allows at most {limits.max_stages} stages. {_ADVICE}")
    if arguments.get("t_end") is not None:
        how = arguments.get("accuracy", "standard"), arguments.get("events", ())
        seconds = estimate_seconds(model, arguments["t_end"], *how)
        longest = limits.max_run_length * default_length(model)
        if arguments["t_end"] > longest:
            raise LimitError(f"This server allows runs up to t = {longest:g} here. {_ADVICE}")
        if seconds > limits.max_job_seconds:
            raise LimitError(
                f"This run would take about {seconds:.0f} s, and this server allows "
                f"{limits.max_job_seconds:g} s. Try a shorter run or a lower accuracy."
            )
