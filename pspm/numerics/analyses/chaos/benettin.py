"""The mean growth rate of a disturbance, by Benettin's method.

The disturbance is brought back to one size after each stretch, and the logs of its growth add up.
The error is a 95% interval from the scatter between batches of the run.
"""

import math
from typing import NamedTuple

import numpy as np

from pspm.numerics.core import Progress
from pspm.numerics.core.seasons import Disturbance
from .options import EXPONENT, Aim


class Estimate(NamedTuple):
    """`length` is that of the run. The error is infinite if the disturbance was lost."""

    value: float
    error: float
    length: float


def growth_rate(run: Disturbance, turnover: float, aim: Aim, progress: Progress) -> Estimate:
    """See `Aim` for when it stops."""
    affordable = max(aim.seconds / run.seconds, EXPONENT.least_turnovers * turnover)
    times, logs, end = [0.0], [0.0], min(aim.turnovers * turnover, affordable)
    stretch, (gentle, steep) = turnover / EXPONENT.least_stretches, EXPONENT.gains
    while True:
        while times[-1] < end:
            progress(times[-1] / affordable)
            taken, gain = run.advance(stretch)
            times.append(times[-1] + taken)
            logs.append(logs[-1] + gain)
            if abs(gain) > steep:
                stretch *= steep / abs(gain) / 2
            elif abs(gain) < gentle:
                stretch = min(1.5 * stretch, end / EXPONENT.least_stretches)
        found = _estimate(np.array(times), np.array(logs))
        spent = end * run.seconds + len(times) * EXPONENT.seconds_per_stretch
        is_met = found.error < max(aim.share * abs(found.value), aim.per_turnover / turnover)
        if is_met or 2 * spent > aim.seconds:
            return found
        end *= 2


def _estimate(times: np.ndarray, logs: np.ndarray) -> Estimate:
    bounds = times[-1] * np.linspace(EXPONENT.left_out, 1, EXPONENT.batches + 1)
    rates = np.diff(np.interp(bounds, times, logs)) / np.diff(bounds)
    scatter = EXPONENT.confidence * float(rates.std(ddof=1)) / math.sqrt(len(rates))
    error = scatter + EXPONENT.neutral_drift / float(bounds[-1] - bounds[0])
    is_lost = np.diff(logs)[times[1:] > bounds[0]].mean() < EXPONENT.lost
    return Estimate(float(rates.mean()), math.inf if is_lost else error, float(times[-1]))
