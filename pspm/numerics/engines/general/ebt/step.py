"""One step of the escalator boxcar train (de Roos, Diekmann and Metz 1992), and many in turn.

A step is one cohort wide and second order. It moves the cohorts in a forecast of the environment,
lets the variables and the totals respond to the mean population that this gives, and then moves the
cohorts again in that mean environment. A step of length zero counts the population.

In a *replay* the environment and the birth rates are given, and the cohorts only follow them.
"""

import math

from pspm.models import tree
from pspm.numerics.core.arrays import Floats, Integers
from .layout import BARREN, FULL, IMPOSSIBLE, LAST_STEP, NOBODY, NUMBER, PART, POPULATION, QUEUED
from .layout import RELAXATION, RUNNING, SETTLED, STEP, TIME, TOO_ABRUPT, Rules, Train, jit_entry
from .layout import jit_part
from .merging import merge_cohorts
from .transport import SLIVER, transport
from .variables import AFTER, SHOWN, add_up, keep_variables, relax

TIME_SLOT = int(tree.TIME.value)
#: The midpoint rule is stable while a state relaxes by under two e-foldings in a step.
MOST_RELAXATION = 1.6
#: The forecast of a population's survivors may be off by this share of the allowed swing. It can
#: be wholly wrong at any step, as when identical animals starve, so it has its own shortest part.
FORECAST_SWING, SHORTEST_FOR_FORECAST = 0.2, 1 / 32
# Enough to follow a variable over twenty decades within one step, at the smallest allowed swing.
MAX_PARTS = 4096
SHORTEST_PART = 1e-7  # of a step
SAFETY = 0.7  # aim a divided step this far below what is allowed, so that it seldom fails again
SHARPEST_CUT = 0.1  # the least factor on a step, since extrapolating further is unreliable
MERGE_EVERY = 16  # steps; merging costs as much as one or two of them
ROUNDING = 1e-9  # of a step: times closer than this are the same


@jit_part
def _set_clock(train: Train, rules: Rules, step: float) -> None:
    env, slots = train.env, rules.slots
    env[TIME_SLOT], env[slots + TIME_SLOT] = train.now[TIME] + 0.5 * step, train.now[TIME]
    env[2 * slots + TIME_SLOT] = env[3 * slots + STEP] = step


@jit_part
def _forecast(train: Train, rules: Rules, step: float) -> None:
    """Extrapolate the means of the last two steps, by no more than a factor of two."""
    env, slots, first = train.env, rules.slots, rules.first_variable
    ahead = 0.5 * (step + train.now[LAST_STEP])
    _set_clock(train, rules, step)
    for k in range(first, slots):
        last = train.last[k]
        gain = min(max(ahead * train.trend[k], -0.5 * abs(last)), abs(last))
        env[k], env[2 * slots + k] = last + gain, gain * step / ahead if step > 0.0 else 0.0
        env[slots + k] = env[k] - 0.5 * env[2 * slots + k]
    for i in range(len(train.variables)):
        value, change = train.variables[i], env[2 * slots + first + i]
        env[slots + first + i] = value
        env[2 * slots + first + i] = change if rules.signed[i] else max(change, -0.5 * value)
        if step == 0.0:
            env[first + i] = train.vectors[SHOWN, i]


@jit_part
def _note_changes(train: Train, rules: Rules, step: float) -> None:
    """Replace the forecast of each slot's change over the step by what the new means imply."""
    env, slots, first = train.env, rules.slots, rules.first_variable
    share = step / (0.5 * (step + train.now[LAST_STEP])) if step > 0.0 else 0.0
    for k in range(first + len(train.variables), slots):
        change = min(max(share * (env[k] - train.last[k]), -abs(env[k])), abs(env[k]))
        env[slots + k], env[2 * slots + k] = env[k] - 0.5 * change, change
    for i in range(len(train.variables) if step > 0.0 else 0):
        env[2 * slots + first + i] = train.vectors[AFTER, i] - train.variables[i]


@jit_part
def _count_survivors(train: Train, rules: Rules, which: int) -> float:
    """Count each population less its births, and return the fastest relaxation of any state."""
    survivors, fastest = train.survivors[which], 0.0
    for population in range(len(survivors)):
        survivors[population] = 0.0
    for group in range(len(rules.groups)):
        moved, count = train.moved[group], train.counts[SETTLED, group]
        number, relaxation, total = moved[NUMBER], moved[rules.rows.report + RELAXATION], 0.0
        for i in range(count):
            total += number[i]
        for i in range(count * which):
            fastest = max(fastest, relaxation[i])
        survivors[rules.groups[group, POPULATION]] += total
    return fastest


@jit_part
def _is_as_forecast(train: Train, rules: Rules) -> bool:
    """Whether the new means are so near the forecast that a second move gains nothing."""
    for k in range(rules.first_variable, rules.slots):
        if not abs(train.env[k] - train.forecast[k]) <= rules.forecast_tolerance * abs(
            train.env[k]
        ):
            return False
    return True


@jit_part
def _try_step(train: Train, rules: Rules, step: float, is_brief: bool) -> tuple[int, float]:
    """Move everything without keeping it. Return a status, and how many times too long it was."""
    env, excess = train.env, 0.0
    _forecast(train, rules, step)
    status = transport(train, rules, step)
    if status != RUNNING:
        return status, math.inf
    _count_survivors(train, rules, 0)
    for k in range(rules.first_variable, rules.slots):
        train.forecast[k] = env[k]
    if step > 0.0:
        excess = relax(train, rules, step)
    add_up(train, rules.census)
    checksum = excess
    for k in range(rules.first_variable, rules.slots):
        checksum += env[k]
    slivers = 0.0  # which starvation can leave just beyond its edge, where fecundity means nothing
    for population in range(len(rules.births)):
        slivers += SLIVER * train.survivors[0, population]
    if not math.isfinite(checksum) or env[3 * rules.slots + BARREN] > slivers:
        return IMPOSSIBLE, math.inf
    _note_changes(train, rules, step)
    if step == 0.0 or not _is_as_forecast(train, rules):
        status = transport(train, rules, step)
    if status != RUNNING:
        return status, math.inf
    if step > 0.0:
        excess = max(excess, step * _count_survivors(train, rules, 1) / MOST_RELAXATION)
    for population in range(0 if is_brief else len(rules.births)):
        forecast, found = train.survivors[0, population], train.survivors[1, population]
        miss = abs(forecast - found) / (max(forecast, found) + NOBODY)
        excess = max(excess, math.sqrt(miss / (FORECAST_SWING * rules.max_swing)))
    return RUNNING, excess


@jit_part
def _replay_step(
    train: Train, rules: Rules, step: float, given: Floats, share: float, middle: float
) -> tuple[int, float]:
    """`_try_step` for a `share` of a step whose means and changes are given.

    Its `middle` lies so many steps after that of the whole.
    """
    env, slots = train.env, rules.slots
    _set_clock(train, rules, step)
    for k in range(rules.first_variable, slots):
        mean, change = given[0, k - rules.first_variable], given[1, k - rules.first_variable]
        env[k], env[2 * slots + k] = mean + middle * change, share * change
        env[slots + k] = env[k] - 0.5 * env[2 * slots + k]
    status = transport(train, rules, step)
    if status != RUNNING:
        return status, math.inf
    add_up(train, rules.census)
    return RUNNING, step * _count_survivors(train, rules, 1) / MOST_RELAXATION


@jit_part
def _keep_step(train: Train, rules: Rules, step: float) -> None:
    order = train.order
    for group in range(len(rules.groups)):
        moved, count = train.moved[group], train.counts[QUEUED, group]
        gone = kept = 0
        while gone < count and not moved[NUMBER, gone] > NOBODY:
            gone += 1
        for i in range(gone, count):
            order[kept] = i
            kept += moved[NUMBER, i] > NOBODY
        for row in range(rules.rows.width):
            source, target = moved[row, gone:], train.cohorts[group, row]
            if kept == count - gone:  # as usual, only the oldest have left
                for i in range(kept):
                    target[i] = source[i]
            else:
                for i in range(kept):
                    target[i] = moved[row, order[i]]
        train.counts[SETTLED, group] = kept
    if step > 0.0:
        keep_variables(train, rules, step)
        for k in range(rules.first_variable, rules.slots):
            train.trend[k] = (train.env[k] - train.last[k]) / (0.5 * (step + train.now[LAST_STEP]))
            train.last[k] = train.env[k]
        train.now[LAST_STEP] = step
        train.now[TIME] += step


@jit_part
def _reach(
    train: Train, rules: Rules, end: float, step: float, record: Floats, given: Floats
) -> int:
    """Go on to a time in as many parts as it takes, and add their means over a step to `record`.

    With no time to go, `record` gets the census. An impossible rate counts only if the shortest
    part meets it too, since a longer one looks where no individual may ever be.
    """
    now = train.now
    for _ in range(MAX_PARTS):
        left = end - now[TIME]
        part = left if left < now[PART] * (1 + ROUNDING) else min(now[PART], 0.5 * left)
        if len(given):
            middle = 0.5 - (left - 0.5 * part) / step
            status, excess = _replay_step(train, rules, part, given, part / step, middle)
        else:
            status, excess = _try_step(train, rules, part, part <= SHORTEST_FOR_FORECAST * step)
        is_shortest = part <= SHORTEST_PART * step
        if status == FULL or (status != RUNNING and is_shortest):
            return status
        if excess > 1.0 or (part > 0.0 and now[PART] < step):
            longer = min(SAFETY * part / excess, 2 * now[PART])
            now[PART] = min(max(longer, SHARPEST_CUT * part, SHORTEST_PART * step), step)
        if excess <= 1.0 or is_shortest:
            _keep_step(train, rules, part)
            for k in range(len(record)):
                record[k] += train.env[rules.first_variable + k] * (part / step if part else 1.0)
            if part == left:
                now[TIME] = end
                return RUNNING
    return TOO_ABRUPT


@jit_entry
def advance(
    train: Train,
    rules: Rules,
    ends: Floats,
    rows: Integers,
    records: Floats,
    given: Floats,
    step: float,
    done: int,
) -> tuple[int, int]:
    """Go to each of the `ends` in turn, adding to its row of `records`, after `done` earlier ones.

    `given` is [end, mean or change, slot] for a replay, and has no such rows otherwise.
    Returns a status, and how many were reached.
    """
    for k in range(len(ends)):
        if (done + k + 1) % MERGE_EVERY == 0:
            merge_cohorts(train, rules)
        status = _reach(train, rules, ends[k], step, records[rows[k]], given[k])
        if status != RUNNING:
            return status, k
    return RUNNING, len(ends)
