"""Checks of the arguments that diagrams share."""

from collections.abc import Collection
from numbers import Integral
from typing import Any

from pspm.models import Model, ModelError
from pspm.models.errors import shorten, suggest
from pspm.numerics.maps.axis import Axis

#: Far more than any screen resolves.
MAX_POINTS = 10_000
#: Intervals into which a range is cut, to see whether any value in it is possible.
_TRIED = 96


def checked_points(points: object) -> int:
    """A number of values along an axis."""
    if isinstance(points, bool) or not isinstance(points, Integral):
        raise ModelError(f"must be a whole number, not {shorten(points)}", "points")
    if not 2 <= int(points) <= MAX_POINTS:
        raise ModelError(f"must be from 2 to {MAX_POINTS}, not {shorten(points)}", "points")
    return int(points)


def checked_output(name: object, offered: Collection[str]) -> str:
    """The name of something to plot."""
    if not isinstance(name, str) or name not in offered:
        raise ModelError(
            f"{shorten(name)} is not an output; {suggest(str(name), offered)}", "output"
        )
    return name


def span_of(axis: Axis) -> Any:
    """The `span` argument that gives this axis."""
    return axis.low, axis.high, "log" if axis.log else "linear"


def refuse_if_impossible(model: Model, axis: Axis) -> None:
    """Raise the model's own complaint if it takes no value on the axis."""
    complaint = None
    for step in range(_TRIED + 1):
        try:
            model.replace(**{axis.name: axis.value(step / _TRIED)})
        except ModelError as error:
            complaint = complaint or error
        else:
            return
    assert complaint
    raise complaint
