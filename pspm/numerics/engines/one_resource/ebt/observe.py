"""Demography and the size distribution, read from the work arrays of the latest step."""

import math
from typing import NamedTuple

from pspm.numerics.core.arrays import Floats
from pspm.numerics.engines.recorder import RESOURCE
from .advance import advance
from .feeding import net_supply
from .layout import BORN, END, FECUNDITY, FIRST, PASSED, PRESENT, PROBE, RUNNING, SIZE, SPAN, TIME
from .layout import YOUNGEST, Rules, Train, jit_entry, jit_in_place, stage_range
from .shares import share_past, spread

# Columns of a demography row.
CLOCK, PSEUDO_STEADY, MEAN_FECUNDITY, YOUNGEST_ADULT, MEAN_SQUARE, ADULT_MEAN_SQUARE = range(6)
DEMOGRAPHY_COLUMNS = 6

BALANCE_TOLERANCE = 1e-9  # relative; far below what a plot shows
BALANCE_ITERATIONS = 60  # doubling or halving this often spans 18 decades


class Observer(NamedTuple):
    """At which steps to observe the population, and the tables to fill, with a row for each."""

    start: int
    stride: int
    edges: Floats
    demography: Floats
    counts: Floats


@jit_in_place
def _pseudo_steady_resource(train: Train, rules: Rules) -> float:
    """The level at which supply would balance the grazing of this population, held fixed.

    It is the one that the resource is heading for: Newton's method, kept within a bracket.
    """
    resource, low, high = max(train.census[RESOURCE], rules.scarce), 0.0, math.inf
    for _ in range(BALANCE_ITERATIONS):
        net, slope = net_supply(train, rules, resource)
        if net > 0.0:
            low = resource
        else:
            high = resource
        guess = resource - net / slope
        if slope < 0.0 and abs(guess - resource) <= BALANCE_TOLERANCE * resource:
            return float(guess)
        if not max(low, 0.5 * resource) < guess < min(high, 2.0 * resource):
            guess = min(0.5 * (low + high), 2.0 * resource)
        resource = guess
    return 0.0 if low == 0.0 else math.nan if high == math.inf else float(resource)


@jit_in_place
def _youngest_adult(train: Train, rules: Rules, i: int) -> float:
    """The age of a cohort's youngest adult at the end of the step; NaN if it has none."""
    cohorts, stage = train.cohorts, rules.adult_stage - 1
    if stage < 0:
        return 0.0
    age, share = train.now[TIME] - cohorts[BORN, i], 1.0
    if i >= train.window[FIRST, stage]:
        first, end = stage_range(train, stage)
        lead = cohorts[SIZE + stage, i] - rules.bounds[stage + 1]
        share = share_past(lead, spread(cohorts, cohorts[SIZE + stage], i, first, end))
        share = max(share, train.work[stage, PASSED, i])
    later = cohorts[YOUNGEST, i] if share == 1.0 else (share - 0.5) * cohorts[SPAN, i]
    return float(max(age - later, 0.0)) if share > 0.0 else math.nan


@jit_in_place
def _describe(train: Train, rules: Rules, row: Floats) -> None:
    number = square = adults = adult_square = births = 0.0
    youngest = math.nan
    for stage in range(len(train.work)):
        work = train.work[stage]
        for i in range(train.window[FIRST, stage], train.window[END, stage]):
            present = work[PRESENT, i]
            number += present
            square += present * work[PROBE, i] ** 2
            if stage >= rules.adult_stage and present > 0.0:
                adults += present
                adult_square += present * work[PROBE, i] ** 2
                births += present * work[FECUNDITY, i]
                age = _youngest_adult(train, rules, i)
                if not (youngest < age or math.isnan(age)):
                    youngest = age
    row[MEAN_FECUNDITY] = births / adults
    row[YOUNGEST_ADULT] = youngest
    row[MEAN_SQUARE] = square / number
    row[ADULT_MEAN_SQUARE] = adult_square / adults
    row[PSEUDO_STEADY] = _pseudo_steady_resource(train, rules)


@jit_in_place
def _bin(train: Train, rules: Rules, edges: Floats, counts: Floats) -> None:
    """Add each cohort to the size classes that it covers. The last class is open-ended."""
    last = j = len(counts) - 1
    for stage in range(len(train.work) - 1, -1, -1):
        first, end = stage_range(train, stage)
        work, size = train.work[stage], train.cohorts[SIZE + stage]
        for i in range(first, end):
            reach = 0.5 * spread(train.cohorts, size, i, first, end)
            bottom = rules.bounds[stage] if work[PROBE, i] >= rules.bounds[stage] else 0.0
            low = max(work[PROBE, i] - reach, bottom, edges[0])
            high = max(min(work[PROBE, i] + reach, rules.bounds[stage + 1]), low)
            while j > 0 and edges[j] > low:
                j -= 1
            while j < last and edges[j + 1] <= low:
                j += 1
            left = work[PRESENT, i]
            while j < last and edges[j + 1] < high:
                part = left * (edges[j + 1] - low) / (high - low)
                counts[j] += part
                left, low, j = left - part, edges[j + 1], j + 1
            counts[j] += left


@jit_entry
def advance_and_observe(
    train: Train, rules: Rules, step: float, done: int, records: Floats, observer: Observer
) -> tuple[int, int]:
    """`advance`, filling a row of demography and of size counts every so many steps."""
    start, stride, edges, demography, counts = observer
    taken = 0
    while taken < len(records):
        row = max(done + taken - start + stride - 1, 0) // stride
        stop = start + row * stride + 1 - done
        status, more = advance(train, rules, step, done + taken, records[taken:stop])
        taken += more
        if status != RUNNING:
            return status, taken
        if taken == stop and row < len(demography):
            demography[row, CLOCK] = train.env[TIME]
            _describe(train, rules, demography[row])
            _bin(train, rules, edges, counts[row])
    return RUNNING, taken
