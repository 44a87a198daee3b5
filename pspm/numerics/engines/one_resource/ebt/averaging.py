"""A cohort's mean rates over a step that takes it across knots in size or age.

A rate at the cohort's centre is right to second order only where the rate is smooth. At a jump it
is all or nothing, and a narrow peak is hit or missed by chance. So the cohort is divided at the
knots, with the same shares as at a stage's boundary, and each part gets the rate at its own middle.
"""

import math

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import call
from .layout import BORN, END, GROWTH, PATH_GAIN, PATH_START, PATH_WIDTH, PROBE, PROBE_AGE, SIZE
from .layout import SPAN, STEP, TIME, Rules, Train, jit_in_place, jit_part, stage_range
from .shares import mean_share_past, spread

#: A cohort's centre as the step begins, how far that moves in the step, and the cohort's width.
Path = tuple[float, float, float]

# Rows of Train.spot: the size and age of one part, its rates, and their weighted sums.
AT_SIZE, AT_AGE, RATES, SUMS, SPOT_ROWS = 0, 1, 2, 6, 10


@jit_in_place
def first_above(knots: Floats, level: float) -> int:
    """The index of the first knot above a level, or their number if none is."""
    low, high = 0, len(knots)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if knots[middle] > level else (middle + 1, high)
    return low


@jit_part
def note_paths(train: Train, rules: Rules, stage: int, births: bool) -> None:
    """From the forecast of growth: the sizes through which each cohort moves in this step."""
    first, end = stage_range(train, stage)
    work, size = train.work[stage], train.cohorts[SIZE + stage]
    for i in range(first, end):
        work[PATH_START, i], work[PATH_GAIN, i] = size[i], train.now[STEP] * work[GROWTH, i]
        # A merged cohort can seem wider than it is, and formulas need not hold where nobody is.
        room = abs(size[i - 1] - size[i]) if i > first else 0.0
        room = min(room, abs(size[i] - size[i + 1])) if i + 1 < end else room
        work[PATH_WIDTH, i] = min(spread(train.cohorts, size, i, first, end), 2.0 * room)
    if births and first < end == train.window[END, 0]:  # as if its centre had been growing already
        work[PATH_START, end - 1] -= 0.5 * work[PATH_GAIN, end - 1]
        work[PATH_WIDTH, end - 1] = abs(work[PATH_GAIN, end - 1])


@jit_part
def average_rates(
    train: Train, rules: Rules, stage: int, address: int, row: int, rows: int
) -> None:
    """Replace what a formula group has written, from `row` on, for the cohorts that meet a knot."""
    first, end = stage_range(train, stage)
    work, spot, cohorts = train.work[stage], train.spot, train.cohorts
    entry, top = max(rules.bounds[stage], rules.birth_size), rules.bounds[stage + 1]
    for i in range(first, end):
        variable, knots, bottom, limit = AT_SIZE, rules.size_knots, 0.0, top
        path = work[PATH_START, i], work[PATH_GAIN, i], work[PATH_WIDTH, i]
        if not _meets(knots, path):
            variable, knots, limit = AT_AGE, rules.age_knots, rules.max_age
            path = train.now[TIME] - cohorts[BORN, i], train.now[STEP], cohorts[SPAN, i]
            if not _meets(knots, path):
                continue
        elif path[1] >= 0.0 and cohorts[SIZE + stage, i] >= entry:
            bottom = entry
        spot[AT_SIZE, 0], spot[AT_AGE, 0] = work[PROBE, i], work[PROBE_AGE, i]
        share = _add_up(train, address, knots, variable, path, bottom, limit)
        for k in range(rows if share > 0.0 else 0):
            work[row + k, i] = spot[SUMS + k, 0] / share


@jit_in_place
def _ends(path: Path) -> tuple[float, float]:
    start, gain, width = path
    return start + min(gain, 0.0) - 0.5 * width, start + max(gain, 0.0) + 0.5 * width


@jit_in_place
def _meets(knots: Floats, path: Path) -> bool:
    low, high = _ends(path)
    if not (len(knots) and knots[0] < high and low < knots[-1]):
        return False
    return bool(knots[first_above(knots, low)] < high)


@jit_part
def _add_up(
    train: Train, address: int, knots: Floats, variable: int, path: Path, bottom: float, top: float
) -> float:
    """Sum the rates of a cohort's parts between two limits, each by its share; give their share."""
    (start, gain, width), spot = path, train.spot
    low, high = max(_ends(path)[0], bottom), min(_ends(path)[1], top)
    j = first_above(knots, low)
    for k in range(SUMS - RATES):
        spot[SUMS + k, 0] = spot[RATES + k, 0] = 0.0
    whole = past = mean_share_past(start - low, start + gain - low, width, 1.0)
    while low < high:
        edge = min(knots[j] if j < len(knots) else math.inf, high)
        beyond = mean_share_past(start - edge, start + gain - edge, width, 1.0)
        spot[variable, 0] = 0.5 * (low + edge)
        call(address, 1, spot[AT_SIZE], spot[AT_AGE], train.env, spot[RATES:], 0)
        for k in range(SUMS - RATES):
            spot[SUMS + k, 0] += (past - beyond) * spot[RATES + k, 0]
        low, past, j = edge, beyond, j + 1
    return whole - past
