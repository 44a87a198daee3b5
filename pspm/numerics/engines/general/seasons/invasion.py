"""Whether an absent population increases while rare, on an orbit that may be unstable.

A trace of it is run beside the residents, who are put back on their orbit after each period. With
one pulse in a period, all its lives are alike, and the test function is the log of one life's
offspring. Otherwise it is the log of the trace's growth in a generation, once its ages have mixed.
"""

import math
from collections.abc import Callable

import numpy as np

from pspm.numerics.core import Floats
from pspm.numerics.core.state import Cohorts
from ..cycles.options import INVASION
from .options import GROWTH

#: The trace after one period.
Onward = Callable[[Cohorts], Cohorts]


def _scaled(cohorts: Cohorts, factors: Floats | float) -> Cohorts:
    return cohorts._replace(numbers=cohorts.numbers * factors)


def log_offspring(onward: Onward, newborns: Cohorts, period: float) -> float:
    """NaN if the life is too long to follow. Far above 0, only a part of it is counted."""
    alive, offspring = _scaled(newborns, INVASION.trace / newborns.numbers.sum()), 0.0
    for _ in range(GROWTH.most_periods):
        later = onward(alive)
        is_young = later.ages < period / 2
        offspring += (more := float(later.numbers[is_young].sum()) / INVASION.trace)
        before, alive = float(alive.numbers.sum()), _scaled(later, np.where(is_young, 0.0, 1.0))
        left = float(alive.numbers.sum())
        is_over = 0 < more < GROWTH.left_out * offspring * (1 - left / before)
        if is_over or left < INVASION.died_out * INVASION.trace or offspring > math.e:
            return math.log(offspring) if offspring else -math.inf
    return math.log(offspring) if offspring > 1 else math.nan


def log_growth(onward: Onward, trace: Cohorts, periods_per_generation: float) -> float:
    """Growth from period to period may swing for ever, as where all breed at one age. A mean with
    smooth weights cancels such swings much faster than a plain one.
    """
    least, most = (math.ceil(each * periods_per_generation) + 1 for each in GROWTH.generations)
    gains, estimate, due = list[float](), math.nan, least
    while len(gains) < max(most, GROWTH.generations[0] * least):
        trace = onward(_scaled(trace, INVASION.trace / trace.numbers.sum()))
        if not trace.numbers.any():
            return -math.inf
        gains.append(math.log(trace.numbers.sum() / INVASION.trace) * periods_per_generation)
        if len(gains) == due:
            late = gains[len(gains) // 2 :]
            weights = np.sin(np.pi * (np.arange(len(late)) + 0.5) / len(late)) ** 4
            last, estimate = estimate, float(np.average(late, weights=weights))
            change, due = abs(estimate - last), due + math.ceil(due / 2)
            if change < max(GROWTH.tolerance, INVASION.clear * abs(estimate) - INVASION.clear**2):
                return estimate
    return estimate if change < abs(estimate) or change < 10 * GROWTH.tolerance else math.nan
