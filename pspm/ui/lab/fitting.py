"""A fit for the page. Its data must not enter the job queue, so the browser drives it.

Each request replays the pieces of the search that the browser has kept, does some more, and hands
them all back. Cancelling is to stop asking. The result is that of `pspm.fit` in one go.
"""

import json
import threading
import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import pspm
from pspm import Event
from pspm.compute import WouldWait, limits
from pspm.compute import settings as host
from pspm.numerics.analyses.fitting.fit import TARGETS
from pspm.ui import run_view, settings
from pspm.ui.lab import data_keys, event_keys
from pspm.ui.lab.data_keys import FILE
from pspm.ui.link import Setting, View
from pspm.ui.numbers import EntryError
from pspm.ui.work import PrivateWork, Work

FREE, START, SCALE, TO, PIECES = (f"fit-{x}" for x in ("free", "start", "scale", "to", "pieces"))
STARTS = {"fixed": "As given", "shared": "Fitted", "separate": "Fitted for each replicate"}
#: Of one request. A longer one would make Cancel slow, and a shorter one spend its time replaying.
TURN_SECONDS = 0.5


def fittable(view: View) -> list[str]:
    own = view.model.parameters.items()
    return [name for name, each in own if not each.integer and name != view[data_keys.FOLLOWER]]


def _usual_free(view: View) -> list[str]:
    return [name for name in fittable(view) if name in (view.model.view.x, view.model.view.y)]


SETTINGS = data_keys.private(
    settings.flags(FREE, fittable, _usual_free, ("model", data_keys.FOLLOWER)),
    settings.choice(START, STARTS, follows=(FILE,)),
    settings.choice(SCALE, ("log", "plain"), follows=(FILE,)),
    settings.choice(TO, TARGETS, follows=(FILE,)),
    Setting(PIECES, lambda view: "[]", lambda text, view: text, follows=()),
)


def experiment(view: View, work: Work) -> tuple[list[Event], Work]:
    """The view's events, and the work that may compute with them."""
    followed = data_keys.followed(view)
    return [*event_keys.events_of(view), *followed], PrivateWork(work.load) if followed else work


def arguments_of(view: View, stint: dict[str, Any], began: float) -> dict[str, Any]:
    """Those of `pspm.fit` after the data, given those of the run, which `began` on the clock."""
    matches, clock = data_keys.matches_of(view), data_keys.clock(view)
    if data_keys.counts_of(view) is None or not matches:
        raise EntryError("Choose a replicate, and match a column to an output, before fitting.")
    start = view[START] if view[TO] == "path" else "fixed"
    if not (free := [*view[FREE], *["start"] * (start != "fixed")]):
        raise EntryError("Tick a parameter to fit, or have the start fitted.")
    return {
        "match": {x.column: x.output if x.factor == 1 else x[1:] for x in matches},
        "free": free,
        **{name: stint[name] for name in ("start", "events") if name in stint},
        "scale": view[SCALE],
        "to": view[TO],
        **({"separate_starts": True} if start == "separate" else {}),
        "origin": clock.origin + began / clock.factor,
        "time_factor": clock.factor,
    }


def clock_at_start(chain: Sequence[run_view.Stint]) -> float:
    return next((each.end.time for each in reversed(chain) if each.end), 0.0)


class Unfinished(Exception):
    """The turn is over. `pieces` are all that are done."""

    def __init__(self, pieces: list[Any], fraction: float | None) -> None:
        self.pieces, self.fraction = json.dumps(pieces), fraction


@cache
def _turns() -> threading.Semaphore:
    """As many fits at once as jobs, so that they cannot take all of the server's threads."""
    return threading.Semaphore(host().jobs)


def fit_of(view: View, work: Work) -> pspm.Fit:
    """Raises `Unfinished`, with no fraction if the fit must wait for its turn."""
    events, work = experiment(view, work)
    chain = run_view.chain_of(view, work, events=events)
    arguments = arguments_of(view, chain[-1].arguments, clock_at_start(chain))
    data, pieces = data_keys.counts_of(view), json.loads(view[PIECES])
    assert data is not None
    limits.enforce(view.model, {"t_end": max(data_keys.clock(view).of(data.t).max(), 1e-9)})
    deadline, began = limits.deadline(host().max_request_seconds), time.monotonic()
    replayed, kept, done = iter(list(pieces)), len(pieces), 0.0

    def progress(fraction: float) -> None:
        nonlocal done
        deadline(done := fraction)
        work.load.pause_job(time.monotonic() - began, False)

    def piece(compute: Callable[[], list[float]]) -> list[float]:
        if (known := next(replayed, None)) is not None:
            return list(known)
        if len(pieces) > kept and time.monotonic() - began > TURN_SECONDS:
            raise Unfinished(pieces, done)
        pieces.append([float(each) for each in compute()])
        return list(pieces[-1])

    if not _turns().acquire(blocking=False):
        raise Unfinished(pieces, None)
    try:
        with work.load.running_job():
            found = pspm.fit(view.model, data, **arguments, progress=progress, piece=piece)
    finally:
        _turns().release()
    if len(pieces) > kept:  # the browser needs them all, to have this result again after a reload
        raise Unfinished(pieces, 1.0)
    return found


def finished_fit(view: View, work: Work) -> pspm.Fit:
    """For a download, which brings all the pieces."""
    try:
        return fit_of(view, work)
    except Unfinished:
        raise WouldWait from None
