"""Share independent tasks between cores, or between whatever workers the host provides."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import ContextVar
from typing import Any, TypeVar

from pspm.models import Model
from pspm.numerics.core.cores import cores
from pspm.numerics.core.result import Progress

Task = TypeVar("Task")
Answer = TypeVar("Answer")
#: A module-level function of a model, a task of plain data, and a report of its own progress.
Worker = Callable[[Model, Task, Progress], Answer]
Spreader = Callable[[Worker[Any, Any], Model, Sequence[Any], Progress], list[Any]]

#: Seconds between reports of progress while the calling thread waits for the others.
_REPORT_EVERY = 0.05


class _StoppedError(Exception):
    """Ends a task whose answer is no longer wanted."""


def in_turn(
    worker: Worker[Task, Answer], model: Model, tasks: Sequence[Task], progress: Progress
) -> list[Answer]:
    """Do the tasks one after another."""
    return [
        worker(model, task, portion(progress, i / len(tasks), (i + 1) / len(tasks)))
        for i, task in enumerate(tasks)
    ]


def on_threads(
    worker: Worker[Task, Answer], model: Model, tasks: Sequence[Task], progress: Progress
) -> list[Answer]:
    """Do the tasks on all cores, reporting progress from the calling thread.

    That thread takes tasks too. If it only started the others, they would find no core idle, and
    two of them would often share one for the first milliseconds.
    """
    helpers = min(cores(), len(tasks)) - 1
    if helpers < 1:
        return in_turn(worker, model, tasks, progress)
    untaken, answers = iter(range(len(tasks))), dict[int, Answer]()
    done, stopped = [0.0] * len(tasks), False

    def work(check: Callable[[], None]) -> None:
        def report(fraction: float) -> None:
            done[index] = fraction
            check()

        for index in untaken:
            report(0.0)
            answers[index] = worker(model, tasks[index], report)
            done[index] = 1.0

    def unless_stopped() -> None:
        if stopped:
            raise _StoppedError

    def oversee() -> None:
        for future in futures:
            if future.done():
                future.result()
        progress(sum(done) / len(tasks))

    with ThreadPoolExecutor(helpers) as pool:
        try:
            futures = [pool.submit(work, unless_stopped) for _ in range(helpers)]
            work(oversee)
            while wait(futures, _REPORT_EVERY).not_done:
                oversee()
            oversee()
        finally:
            stopped = True
    return [answers[index] for index in range(len(tasks))]


#: How `spread` does its work; a host can set this to `in_turn` or to its own workers.
spreader: ContextVar[Spreader] = ContextVar("spreader", default=on_threads)


def spread(
    worker: Worker[Task, Answer], model: Model, tasks: Sequence[Task], progress: Progress | None
) -> list[Answer]:
    """The worker's answer to each task, in order."""
    return spreader.get()(worker, model, tasks, portion(progress, 0, 1)) if tasks else []


def portion(progress: Progress | None, start: float, end: float) -> Progress:
    """Report a part of some work as the interval from `start` to `end` of the whole."""

    def report(fraction: float) -> None:
        if progress is not None:
            progress(start + fraction * (end - start))

    return report
