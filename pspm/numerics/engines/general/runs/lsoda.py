"""SciPy's LSODA, for the rough solutions from which a run gets its scales and its start."""

import threading
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import LSODA
from scipy.interpolate import CubicSpline

from pspm.numerics.core import Floats

_ONE_AT_A_TIME = threading.Lock()  # before SciPy 1.17 the solver keeps its state in globals
_SAMPLED = np.arange(1, 7) / 6  # of each step
_LEAST_STEP = 1e-12  # of the time; samples closer than this would be lost to rounding


class Path(NamedTuple):
    """The steps taken, with a column of `y` for each, and the same for finer samples."""

    t: Floats
    y: Floats
    samples: tuple[Floats, Floats]
    has_ended: bool

    def solution(self) -> CubicSpline:
        """Between the steps. It is much quicker to evaluate than the solver's own pieces."""
        return CubicSpline(*self.samples, axis=1)


def follow(
    rates: Callable[[float, Floats], Floats],
    span: tuple[float, float],
    start: Floats,
    has_ended: Callable[[float, Floats], bool],
    tolerances: tuple[float, Floats],
    most_steps: int,
) -> Path:
    """Up to the first step after which it `has_ended`, or else as far as it can be followed."""
    times, values, is_over = [np.array(span[:1])], [start[:, None]], False
    with _ONE_AT_A_TIME, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # a failure shows in the status
        solver = LSODA(rates, span[0], start, span[1], rtol=tolerances[0], atol=tolerances[1])
        for _ in range(most_steps):
            if is_over or solver.status != "running" or solver.step():
                break
            last = times[-1][-1]
            if not np.isfinite(solver.y).all():
                break
            if solver.t - last > _LEAST_STEP * last:
                times.append(last + (solver.t - last) * _SAMPLED)
                values.append(solver.dense_output()(times[-1]))
                is_over = has_ended(solver.t, solver.y)
    t, y = np.concatenate(times), np.hstack(values)
    return Path(t[:: len(_SAMPLED)].copy(), y[:, :: len(_SAMPLED)], (t, y), is_over)
