"""Derivatives by the logarithms of a model's parameters."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pspm.models import Model, ModelError
from pspm.numerics.core import Progress

Measures = NDArray[Any]


def log_slopes(
    model: Model,
    names: Sequence[str],
    measure: Callable[[Model], Measures | None],
    centre: Measures,
    step: float,
    progress: Progress | None,
) -> Measures:
    """d `measure` / d ln p, a row for each parameter, given its value at the model's own.

    Differences are central, one-sided at the edge of what is allowed, and NaN with no side at all.
    """
    slopes: Measures = np.full((len(names), len(centre)), math.nan) * np.ones_like(centre)
    for row, name in enumerate(names):
        if progress:
            progress(row / len(names))
        sides = {0: centre}
        for side in (-1, 1):
            with suppress(ModelError):
                found = measure(model.replace(**{name: model[name] * math.exp(side * step)}))
                sides |= {} if found is None else {side: found}
        if (high := max(sides)) > (low := min(sides)):
            slopes[row] = (sides[high] - sides[low]) / ((high - low) * step)
    return slopes
