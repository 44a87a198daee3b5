"""Long work as a series of calls, so that a host can cache each and draw between them.

A function named `..._in_pieces` is a generator of the result so far. It makes every costly call
through `call`. A host that passes its cache there resumes interrupted work for nothing.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeVar

from pspm.models import Model, ModelError
from pspm.numerics.core.result import Progress

T = TypeVar("T")


class Call(Protocol):
    """Gives `function(model, progress=progress, **arguments)`; the arguments are plain data."""

    def __call__(
        self,
        function: Callable[..., T],
        model: Model,
        /,
        progress: Progress | None = None,
        **arguments: Any,
    ) -> T: ...


def directly(
    function: Callable[..., T], model: Model, /, progress: Progress | None = None, **arguments: Any
) -> T:
    """The `Call` that remembers nothing."""
    return function(model, progress=progress, **arguments)


def finished(pieces: Iterable[T]) -> T:
    """The last of the results so far."""
    return deque(pieces, maxlen=1)[0]


class TrackedProgress:
    """A report of progress that remembers the error with which a host stopped the work.

    A host's time limit is a ModelError too, and must not be taken for one point's failure.
    """

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self.raised: ModelError | None = None

    def __call__(self, fraction: float) -> None:
        try:
            self._progress(fraction)
        except ModelError as error:
            self.raised = error
            raise
