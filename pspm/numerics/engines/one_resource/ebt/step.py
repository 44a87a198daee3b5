"""One step of the escalator boxcar train (de Roos, Diekmann and Metz 1992, Table 1D).

A step is one cohort wide and second order. It forecasts where every cohort will be half-way, lets
the resource respond to that population, and then moves the cohorts by the midpoint rule at the
resource's mean level. A step of length zero changes nothing and counts the population.
"""

import math

from pspm.numerics.core.jit import call
from pspm.numerics.engines.recorder import ADULTS, BIRTH_RATE, JUVENILES, TO_BIOMASS
from .averaging import average_rates, note_paths
from .deaths import discount_aged, starve
from .feeding import relax_resource
from .layout import BIRTHS, BORN, END, FECUNDITY, FED, FIRST, GROWTH, MASS, MORTALITY
from .layout import NEGATIVE_RATE, NOT_FINITE, NUMBER, PASSED, PRESENT, PROBE, PROBE_AGE, RATES
from .layout import RESOURCE, RUNNING, SCRATCH, SHARE, SHRUNK, SIZE, SPAN, STARVED, STEP, TIME
from .layout import TOTAL, TREND, WEIGHT, YOUNGEST, Rules, Train, has_knots, jit_in_place
from .layout import jit_inline, jit_part, stage_range
from .shares import mean_share_past, share_past, spread

ROUNDING = 1e-9  # per individual and step; a rate this little below zero is zero
SERIES_FALLS_TO = 1.6  # where the series of exp(-x) turns; one in 1e9 then survives the step


@jit_in_place
def _add_cohort(train: Train, rules: Rules, number: float, span: float) -> None:
    """Append those born during the coming `span` of time."""
    cohorts, i = train.cohorts, train.window[END, 0]
    cohorts[NUMBER, i] = number
    cohorts[BORN, i] = train.now[TIME] + 0.5 * span
    cohorts[SPAN, i], cohorts[YOUNGEST, i] = span, 0.5 * span
    cohorts[FED, i] = 1.0
    for stage in range(len(train.work)):
        cohorts[SIZE + stage, i] = max(rules.bounds[stage], rules.birth_size)
        train.work[stage, GROWTH, i] = train.work[stage, PASSED, i] = 0.0
    train.window[END, 0] = i + 1


@jit_in_place
def _evaluate(
    train: Train, rules: Rules, stage: int, group: int, step: float, births: bool
) -> None:
    """Evaluate a stage's rates. Arrivals grow only for the part of the step they spend in it."""
    first, end = stage_range(train, stage)
    work, address = train.work[stage], rules.formulas[stage, group]
    call(address, end - first, work[PROBE], work[PROBE_AGE], train.env, work, first)
    if has_knots(rules):
        if group == TREND:
            note_paths(train, rules, stage, births)
        average_rates(train, rules, stage, address, GROWTH, 2 if group == TREND else 4)
    if births and end == train.window[END, 0]:
        work[GROWTH, end - 1] *= 0.5
    if stage == 0:
        return
    for i in range(train.window[FIRST, stage - 1], end):
        lead = train.cohorts[SIZE + stage - 1, i] - rules.bounds[stage]
        gain = step * train.work[stage - 1, GROWTH, i]
        if not train.work[stage - 1, PASSED, i]:
            work[GROWTH, i] *= mean_share_past(lead, lead + gain, 0.0, 1.0)


@jit_in_place
def _share_with_next_stage(train: Train, rules: Rules, stage: int, step: float) -> None:
    """Divide the cohorts at a stage's upper boundary between the two sides."""
    first, end = stage_range(train, stage)
    window, work = train.window, train.work
    size, leaving = train.cohorts[SIZE + stage], window[FIRST, stage]
    if first < leaving:
        work[stage, SHARE, first] = 0.0
    arrived = work[stage + 1, SHARE, window[FIRST, -1] : leaving]
    for i in range(len(arrived)):
        arrived[i] = 1.0
    # Where growth depends on age the young can overtake the old, so look at everyone.
    sizes, growth, near = size[leaving:end], work[stage, GROWTH, leaving:end], 0
    top = rules.bounds[stage + 1]
    for i in range(len(sizes)):
        near = max(near, i if sizes[i] + 2.0 * step * growth[i] >= top else 0)
    for i in range(leaving, end):
        lead = size[i] - top
        width = spread(train.cohorts, size, i, first, end)
        past = mean_share_past(lead, lead + step * work[stage, GROWTH, i], width, 1.0)
        if work[stage, GROWTH, i] < 0.0:
            work[stage, PASSED, i] = max(work[stage, PASSED, i], share_past(lead, width))
        past = min(max(past, work[stage, PASSED, i]), work[stage, SHARE, i])
        work[stage, SHARE, i] -= past
        work[stage + 1, SHARE, i] = past
        if past > 0.0:
            window[END, stage + 1] = max(window[END, stage + 1], i + 1)
        elif i >= max(window[END, stage + 1], leaving + near):
            break


@jit_inline
def _forecast(train: Train, rules: Rules, stage: int, step: float, births: bool) -> None:
    """Find the sizes half-way through the step, and the mean numbers present, in one stage."""
    first, end = stage_range(train, stage)
    cohorts, work, top = train.cohorts, train.work[stage], rules.bounds[stage + 1]
    size, born = cohorts[SIZE + stage, first:end], cohorts[BORN, first:end]
    probe, age, share = work[PROBE, first:end], work[PROBE_AGE, first:end], work[SHARE, first:end]
    growth, mortality = work[GROWTH, first:end], work[MORTALITY, first:end]
    midway = train.env[TIME]
    # The growth a third of the way through leads to the mean size. Guess it from the last step's.
    for i in range(len(size)):
        probe[i] = min(size[i] + step * (1 / 3) * growth[i], top)
    if rules.age_scale < math.inf:
        for i in range(len(size)):
            age[i] = midway - born[i]
    if stage == 0:
        for i in range(len(share)):
            share[i] = 1.0
        if births:
            share[-1], age[-1] = 0.5, 0.25 * step
    _evaluate(train, rules, stage, TREND, step, births)
    if stage + 1 < len(train.work):
        _share_with_next_stage(train, rules, stage, step)
    number, fed = cohorts[NUMBER, first:end], cohorts[FED, first:end]
    present = work[PRESENT, first:end]
    for i in range(len(size)):
        probe[i] = min(size[i] + 0.5 * step * growth[i], top)
    for i in range(len(size)):
        loss = step * mortality[i]  # the divisor is loss / (1 - exp(-loss)), to third order
        present[i] = number[i] * fed[i] * share[i] / (1.0 + loss * (0.5 + loss * (1 / 12)))


@jit_in_place
def _weighted_total(train: Train, rules: Rules) -> float:
    """The total through which the population acts directly on its own rates."""
    total = 0.0
    for stage in range(len(train.work)):
        first, end = stage_range(train, stage)
        work = train.work[stage]
        address = rules.formulas[stage, WEIGHT]
        call(address, end - first, work[PROBE], work[PROBE_AGE], train.env, work[SCRATCH:], first)
        if has_knots(rules):
            average_rates(train, rules, stage, address, SCRATCH, 1)
        present, weight = work[PRESENT, first:end], work[SCRATCH, first:end]
        for i in range(len(present)):
            total += present[i] * weight[i]
    return total


@jit_in_place
def _count(train: Train, rules: Rules, stage: int) -> None:
    """Add a stage's births, numbers and biomass to the census."""
    first, end = stage_range(train, stage)
    work = train.work[stage]
    present, fecundity = work[PRESENT, first:end], work[FECUNDITY, first:end]
    mass = work[MASS, first:end]
    births = number = biomass = 0.0
    for i in range(len(present)):
        births += present[i] * max(fecundity[i], 0.0)
        number += present[i]
        biomass += present[i] * mass[i]
    column = ADULTS if stage >= rules.adult_stage else JUVENILES
    train.census[BIRTH_RATE] += births
    train.census[column] += number
    train.census[column + TO_BIOMASS] += biomass


@jit_in_place
def _place_newborns(train: Train, rules: Rules, step: float) -> None:
    """Give the newest cohort its true number, and its true mean time of birth.

    While births rise, more of the cohort is born late in the step. Ignoring that would blur every
    wave of births a little, and so damp the cycles that such waves drive.
    """
    i, births, earlier = train.window[END, 0] - 1, train.census[BIRTH_RATE], train.now[BIRTHS]
    late = (births - earlier) / (abs(births) + abs(earlier) + rules.few_births) / 6
    train.cohorts[NUMBER, i] = step * births
    train.cohorts[BORN, i] += late * step
    train.work[0, GROWTH, i] *= 1.0 - 2.0 * late
    train.work[0, SHARE, i] *= 1.0 - 2.0 * late


@jit_in_place
def _grow_and_die(train: Train, rules: Rules, stage: int, step: float) -> int:
    first, end = stage_range(train, stage)
    work, bottom = train.work[stage], 0.0 if rules.may_shrink else rules.bounds[stage]
    size, number = train.cohorts[SIZE + stage, first:end], train.cohorts[NUMBER, first:end]
    growth, mortality = work[GROWTH, first:end], work[MORTALITY, first:end]
    share = work[SHARE, first:end]
    fecundity = work[FECUNDITY, first:end]
    shrunk = negative = 0
    for i in range(len(size)):
        size[i] += step * growth[i]
        shrunk += size[i] < bottom
    for i in range(len(size)):
        # exp(-16x) from the series of exp(-x): it vectorises, and stays in (0, 1] for any step.
        x = min(step * (1 / 16) * mortality[i] * share[i], SERIES_FALLS_TO)
        series = 1.0 - x * (1.0 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24))))
        for _ in range(4):
            series *= series
        number[i] *= series
        negative += step * min(mortality[i], fecundity[i]) < -ROUNDING
    if stage + 1 < len(train.work) and first < end:  # keep those that have left in order
        gone = train.cohorts[SIZE + stage, train.window[FIRST, -1] : first]
        gain = step * growth[0]
        for i in range(len(gone)):
            gone[i] += max(gain, 0.0)
    return SHRUNK if shrunk else NEGATIVE_RATE if negative else RUNNING


@jit_in_place
def _close_windows(train: Train, rules: Rules) -> None:
    """Let go of the cohorts that have wholly left a stage, or life."""
    cohorts, window = train.cohorts, train.window
    oldest = window[FIRST, -1]
    while oldest < window[END, 0] and (
        cohorts[BORN, oldest] + 0.5 * cohorts[SPAN, oldest] + rules.last_age < train.now[TIME]
    ):
        oldest += 1
    for stage in range(len(train.work) - 1):
        first, end = stage_range(train, stage)
        if stage > 0:
            end = min(end, window[FIRST, stage - 1])
        size, i = cohorts[SIZE + stage], window[FIRST, stage]
        while i < end and (
            train.work[stage, PASSED, i] == 1.0
            or size[i] - 0.5 * spread(cohorts, size, i, first, window[END, stage])
            >= rules.bounds[stage + 1]
        ):
            i += 1
        window[FIRST, stage] = max(i, oldest)
        window[END, stage + 1] = max(window[END, stage + 1], window[FIRST, stage])
    window[FIRST, -1] = oldest


@jit_part
def take_step(train: Train, rules: Rules, step: float) -> tuple[int, float]:
    """Advance by `step`, and return a status and the relative swing of the resource.

    If the swing exceeds `rules.max_swing`, the train stays where it was.
    """
    now, env, census, stages = train.now, train.env, train.census, len(train.work)
    births = step > 0.0
    newborn, now[STEP] = train.window[END, 0], step
    if births:
        _add_cohort(train, rules, step * now[BIRTHS], step)
    trend = min(now[RESOURCE] / census[RESOURCE], 2.0) if census[RESOURCE] > 0.0 else 1.0
    env[RESOURCE], env[TIME] = trend * now[RESOURCE], now[TIME] + 0.5 * step
    env[TOTAL] = now[TOTAL]
    for stage in range(stages):
        _forecast(train, rules, stage, step, births)
    discount_aged(train, rules, step)
    if rules.formulas[0, WEIGHT] != 0:
        env[TOTAL] = _weighted_total(train, rules)

    after, mean = relax_resource(train, rules, step)
    if not math.isfinite(after):
        return NOT_FINITE, 0.0
    swing = abs(after - now[RESOURCE]) / (min(after, now[RESOURCE]) + rules.scarce)
    if swing > rules.max_swing:
        for stage in range(stages):
            train.window[END, stage] = min(train.window[END, stage], newborn)
        return RUNNING, swing
    if starve(train, rules, step, after):
        now[STARVED] = now[TIME]
        after, mean = relax_resource(train, rules, step)

    for column in range(len(census)):
        census[column] = 0.0
    env[RESOURCE] = census[RESOURCE] = mean
    for stage in range(stages):
        _evaluate(train, rules, stage, RATES, step, births)
        _count(train, rules, stage)
    if births:
        _place_newborns(train, rules, step)
    status = RUNNING
    for stage in range(stages):
        status = max(status, _grow_and_die(train, rules, stage, step))
    now[RESOURCE], now[TOTAL], now[BIRTHS] = after, env[TOTAL], census[BIRTH_RATE]
    now[TIME] += step
    _close_windows(train, rules)
    checksum = after
    for column in range(len(census)):
        checksum += census[column]
    return (status if math.isfinite(checksum) else NOT_FINITE), swing
