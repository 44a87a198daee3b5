"""Compiling the models that links carry on a separate thread, so that requests stay short.

Machine code lives in the process that made it, so a worker cannot do this for a web server. One
thread does, with a short queue, and a request that would have to wait is told to ask again.
"""

import functools
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager

from pspm.compute import WouldWait
from pspm.compute.warmup import (
    warm_general_engine,
    warm_lives,
    warm_size_engine,
    warm_stage_engine,
    warm_year_classes,
)
from pspm.models import Model
from pspm.models.kernels import Kernels, compile_kernels, compiler
from pspm.models.tree import Node
from pspm.numerics.core import Capability
from pspm.numerics.engines import engine_for
from pspm.ui.model_sources import CARRIED
from pspm.ui.work import Work

Groups = tuple[tuple[Node, ...], ...]

#: How long a request waits for the compiler. A model of the usual size is ready within this.
PATIENCE_SECONDS = 0.5
#: Sets of kernels in the queue. A request that finds it full is not queued, and asks again.
LONGEST_QUEUE = 8

_thread = ThreadPoolExecutor(1, thread_name_prefix="compiler")
_queue: dict[Groups, Future[Kernels]] = {}
_queueing = threading.Lock()
_expected: dict[Callable[[], None], threading.Event] = {}


class StillCompiling(Exception):
    """The request cannot be answered yet, and may simply be made again."""


@contextmanager
def compiling_aside(*link_texts: str | None) -> Iterator[None]:
    """If these pieces of a link carry a model, queue whatever has to be compiled inside."""
    give_up = time.monotonic() + PATIENCE_SECONDS
    carried = any(CARRIED in text or "%7e" in text.lower() for text in link_texts if text)
    before = compiler.set((lambda groups: _queued(groups, give_up)) if carried else None)
    try:
        yield
    finally:
        compiler.reset(before)


def expect(warm: Callable[[], None]) -> threading.Event:
    """Have pages wait for solvers that the server's start is making, until the event is set."""
    return _expected.setdefault(warm, threading.Event())


def wait_for_engine(model: Model) -> None:
    """The general engine compiles on first use, for a minute, and so has a thread of its own."""
    engine = engine_for(model)
    own = _expected.get(warm_size_engine if engine.can(Capability.SIZES) else warm_stage_engine)
    if own and not engine.is_for_communities and not own.wait(PATIENCE_SECONDS):
        raise StillCompiling
    needed = [warm_general_engine] if engine.is_for_communities else []
    for warm in [warm_general_engine, warm_year_classes] if model.is_seasonal else needed:
        if not _is_ready(warm):
            raise StillCompiling


def wait_for_lives(work: Work) -> None:
    """For a part that needs growth rates or mutants. While those compile, it goes to a job."""
    if not (work.progress or _is_ready(warm_lives)):
        raise WouldWait


def _is_ready(warm: Callable[[], None]) -> bool:
    with _queueing:
        ready = _warming(warm)
    return ready.wait(PATIENCE_SECONDS)


@functools.cache
def _warming(compile_all: Callable[[], None]) -> threading.Event:
    ready = threading.Event()

    def warm() -> None:
        try:
            compile_all()
        finally:
            ready.set()

    threading.Thread(target=warm, name="engine", daemon=True).start()
    return ready


def _queued(groups: Groups, give_up: float) -> Kernels:
    with _queueing:
        if groups not in _queue:
            # What has been compiled is in the cache of kernels by now.
            for finished in [each for each, future in _queue.items() if future.done()]:
                del _queue[finished]
            if len(_queue) >= LONGEST_QUEUE:
                raise StillCompiling
            _queue[groups] = _thread.submit(compile_kernels, groups)
        future = _queue[groups]
    if not wait([future], max(give_up - time.monotonic(), 0)).done:
        raise StillCompiling
    return future.result()
