"""A parameter's range, mapped onto [0, 1], and checks of the arguments that give one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pspm.models import Model, ModelError
from pspm.models.errors import shorten
from pspm.models.presentation import LOG_SLIDER_RATIO
from pspm.numerics.core import Floats

#: A range narrower than this share of its ends cannot be divided into a grid of distinct values.
_NARROWEST = 1e-9
#: Far more than any screen resolves.
MAX_POINTS = 10_000
#: Intervals into which a range is cut, to see whether any value in it is possible.
_TRIED = 96

_Places = TypeVar("_Places", float, Floats)


@dataclass(frozen=True)
class Axis:
    """A range of one parameter."""

    name: str
    low: float
    high: float
    log: bool = False
    integer: bool = False

    def value(self, place: float) -> float:
        """The value at a place between 0 and 1."""
        value = float(self.high if place == 1 else self._along(place))
        return float(round(value)) if self.integer else value

    def place(self, value: float) -> float:
        """The inverse of `value`."""
        scale = math.log if self.log else float
        low = scale(self.low)
        return (scale(value) - low) / (scale(self.high) - low)

    def settings(self, places: Floats) -> Floats:
        """`value` at many places."""
        values = self._along(places)
        values[places == 1] = self.high
        return values.round() if self.integer else values

    def values(self, places: ArrayLike) -> Floats:
        """The values at many places, not rounded, as they are drawn."""
        return np.asarray(self._along(np.asarray(places, dtype=float)))

    def _along(self, places: _Places) -> _Places:
        if self.log:
            values: _Places = self.low * (self.high / self.low) ** places
            return values
        return self.low + (self.high - self.low) * places


def checked_axis(model: Model, given: Axis | Sequence[object], field: str) -> Axis:
    """An axis from `(name, low, high)`, with "log" or "linear" as an optional fourth item."""
    if isinstance(given, Axis):
        given = (given.name, given.low, given.high, "log" if given.log else "linear")
    if isinstance(given, str) or not isinstance(given, Sequence) or len(given) not in (3, 4):
        raise ModelError(f"must be (parameter, low, high), not {shorten(given)}", field)
    parameter = model.parameter(str(given[0]))
    low, high = (_finite(end, parameter.name) for end in given[1:3])
    if not high - low > _NARROWEST * max(abs(low), abs(high)):
        problem = f"the range must rise from low to high, and {low:.12g} to {high:.12g} does not"
        raise ModelError(problem, parameter.name)
    if low < 0 and not parameter.signed:
        raise ModelError(
            f"cannot be negative, so its range cannot begin at {low:g}", parameter.name
        )
    usual = low > 0 and (parameter.log or high >= LOG_SLIDER_RATIO * low)
    scale = given[3] if len(given) == 4 else "log" if usual else "linear"
    if scale not in ("log", "linear"):
        raise ModelError(f'the scale must be "log" or "linear", not {shorten(scale)}', field)
    if scale == "log" and low <= 0:
        raise ModelError("a logarithmic axis must begin above 0", parameter.name)
    return Axis(parameter.name, low, high, scale == "log", parameter.integer)


def checked_range(model: Model, name: str, span: Sequence[float]) -> Axis:
    """An axis from a name and `(low, high)`."""
    if isinstance(span, str) or np.ndim(np.asarray(span, dtype=object)) != 1 or len(span) < 2:
        raise ModelError(f"the range must be (low, high), not {shorten(span)}", str(name))
    return checked_axis(model, (name, *span), "range")


def checked_points(points: object) -> int:
    """A number of values along an axis."""
    if isinstance(points, bool) or not isinstance(points, Integral):
        raise ModelError(f"must be a whole number, not {shorten(points)}", "points")
    if not 2 <= int(points) <= MAX_POINTS:
        raise ModelError(f"must be from 2 to {MAX_POINTS}, not {shorten(points)}", "points")
    return int(points)


def span_of(axis: Axis) -> Any:
    """The `span` argument that gives this axis."""
    return axis.low, axis.high, "log" if axis.log else "linear"


def is_allowed(model: Model, values: Mapping[str, float]) -> bool:
    """Whether the model takes these values."""
    try:
        model.replace(**values)
    except ModelError:
        return False
    return True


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


def _finite(end: object, name: str) -> float:
    if isinstance(end, bool) or not isinstance(end, Real) or not math.isfinite(end):
        raise ModelError(f"a range needs finite numbers, not {shorten(end)}", name)
    return float(end)
