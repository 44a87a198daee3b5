"""Checks of what callers pass in, each with a message that names the argument."""

import math
from collections.abc import Iterable
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pspm.models import ModelError
from pspm.models.errors import shorten
from pspm.numerics.core.arrays import Floats


def finite(value: object, field: str, least: float = 0.0) -> float:
    """A finite number that is `least` or more."""
    number = math.nan
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            number = float(value)
    if not math.isfinite(number):
        raise ModelError(f"must be a finite number, not {shorten(value)}", field)
    if number < least:
        raise ModelError(f"must be {least:g} or more, not {number:g}", field)
    return number


def positive(value: object, field: str) -> float:
    """A finite number above zero."""
    number = finite(value, field, -math.inf)
    if number <= 0:
        raise ModelError(f"must be above 0, not {number:g}", field)
    return number


def whole(value: object, field: str, least: int = 0) -> int:
    """A whole number that is `least` or more."""
    if not (number := finite(value, field, least)).is_integer():
        raise ModelError(f"must be a whole number, not {number:g}", field)
    return int(number)


def listed(given: object) -> list[Any]:
    """Several things, or one such as a name, as a list."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def amounts(values: ArrayLike, field: str, *, signed: bool = False) -> Floats:
    """A list of finite numbers, none of them negative unless `signed`."""
    try:
        array = np.atleast_1d(np.array(values, dtype=float))
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"must be a list of numbers, not {shorten(values)}", field) from error
    if array.ndim != 1 or not np.all(np.isfinite(array) & (signed | (array >= 0))):
        wanted = "" if signed else ", none of them negative"
        raise ModelError(f"must be a flat list of finite numbers{wanted}", field)
    return array
