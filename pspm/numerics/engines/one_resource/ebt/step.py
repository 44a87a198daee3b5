"""One step of the escalator boxcar train (de Roos, Diekmann and Metz 1992, Table 1D).

A step is one cohort wide and second order. It forecasts where every cohort will be half-way, lets
the resource respond to that population, and then moves the cohorts by the midpoint rule at the
resource's mean level. A step of length zero changes nothing and counts the population.
"""

import math

from pspm.numerics.core.jit import call
from pspm.numerics.engines.one_resource.ebt import layout as at
from pspm.numerics.engines.one_resource.ebt.averaging import average_rates, note_paths
from pspm.numerics.engines.one_resource.ebt.deaths import discount_aged, starve
from pspm.numerics.engines.one_resource.ebt.feeding import relax_resource
from pspm.numerics.engines.one_resource.ebt.layout import (
    Rules,
    Train,
    has_knots,
    jit_in_place,
    jit_inline,
    jit_part,
    stage_range,
)
from pspm.numerics.engines.one_resource.ebt.shares import mean_share_past, share_past, spread
from pspm.numerics.engines.recorder import ADULTS, BIRTH_RATE, JUVENILES, TO_BIOMASS

ROUNDING = 1e-9  # per individual and step; a rate this little below zero is zero
SERIES_FALLS_TO = 1.6  # where the series of exp(-x) turns; one in 1e9 then survives the step


@jit_in_place
def add_cohort(train: Train, rules: Rules, number: float, span: float) -> None:
    """Append those born during the coming `span` of time."""
    cohorts, i = train.cohorts, train.window[at.END, 0]
    cohorts[at.NUMBER, i] = number
    cohorts[at.BORN, i] = train.now[at.TIME] + 0.5 * span
    cohorts[at.SPAN, i], cohorts[at.YOUNGEST, i] = span, 0.5 * span
    cohorts[at.FED, i] = 1.0
    for stage in range(len(train.work)):
        cohorts[at.SIZE + stage, i] = max(rules.bounds[stage], rules.birth_size)
        train.work[stage, at.GROWTH, i] = train.work[stage, at.PASSED, i] = 0.0
    train.window[at.END, 0] = i + 1


@jit_in_place
def _evaluate(
    train: Train, rules: Rules, stage: int, group: int, step: float, births: bool
) -> None:
    """Evaluate a stage's rates. Arrivals grow only for the part of the step they spend in it."""
    first, end = stage_range(train, stage)
    work, address = train.work[stage], rules.formulas[stage, group]
    call(address, end - first, work[at.PROBE], work[at.PROBE_AGE], train.env, work, first)
    if has_knots(rules):
        if group == at.TREND:
            note_paths(train, rules, stage, births)
        average_rates(train, rules, stage, address, at.GROWTH, 2 if group == at.TREND else 4)
    if births and end == train.window[at.END, 0]:
        work[at.GROWTH, end - 1] *= 0.5
    if stage == 0:
        return
    for i in range(train.window[at.FIRST, stage - 1], end):
        lead = train.cohorts[at.SIZE + stage - 1, i] - rules.bounds[stage]
        gain = step * train.work[stage - 1, at.GROWTH, i]
        if not train.work[stage - 1, at.PASSED, i]:
            work[at.GROWTH, i] *= mean_share_past(lead, lead + gain, 0.0, 1.0)


@jit_in_place
def _share_with_next_stage(train: Train, rules: Rules, stage: int, step: float) -> None:
    """Divide the cohorts at a stage's upper boundary between the two sides."""
    first, end = stage_range(train, stage)
    window, work = train.window, train.work
    size, leaving = train.cohorts[at.SIZE + stage], window[at.FIRST, stage]
    if first < leaving:
        work[stage, at.SHARE, first] = 0.0
    arrived = work[stage + 1, at.SHARE, window[at.FIRST, -1] : leaving]
    for i in range(len(arrived)):
        arrived[i] = 1.0
    # Where growth depends on age the young can overtake the old, so look at everyone.
    sizes, growth, near = size[leaving:end], work[stage, at.GROWTH, leaving:end], 0
    top = rules.bounds[stage + 1]
    for i in range(len(sizes)):
        near = max(near, i if sizes[i] + 2.0 * step * growth[i] >= top else 0)
    for i in range(leaving, end):
        lead = size[i] - top
        width = spread(train.cohorts, size, i, first, end)
        past = mean_share_past(lead, lead + step * work[stage, at.GROWTH, i], width, 1.0)
        if work[stage, at.GROWTH, i] < 0.0:
            work[stage, at.PASSED, i] = max(work[stage, at.PASSED, i], share_past(lead, width))
        past = min(max(past, work[stage, at.PASSED, i]), work[stage, at.SHARE, i])
        work[stage, at.SHARE, i] -= past
        work[stage + 1, at.SHARE, i] = past
        if past > 0.0:
            window[at.END, stage + 1] = max(window[at.END, stage + 1], i + 1)
        elif i >= max(window[at.END, stage + 1], leaving + near):
            break


@jit_inline
def _forecast(train: Train, rules: Rules, stage: int, step: float, births: bool) -> None:
    """Find the sizes half-way through the step, and the mean numbers present, in one stage."""
    first, end = stage_range(train, stage)
    cohorts, work, top = train.cohorts, train.work[stage], rules.bounds[stage + 1]
    size, born = cohorts[at.SIZE + stage, first:end], cohorts[at.BORN, first:end]
    probe, age, share = (
        work[at.PROBE, first:end],
        work[at.PROBE_AGE, first:end],
        work[at.SHARE, first:end],
    )
    growth, mortality = work[at.GROWTH, first:end], work[at.MORTALITY, first:end]
    midway = train.env[at.TIME]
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
    _evaluate(train, rules, stage, at.TREND, step, births)
    if stage + 1 < len(train.work):
        _share_with_next_stage(train, rules, stage, step)
    number, fed, present = (
        cohorts[at.NUMBER, first:end],
        cohorts[at.FED, first:end],
        work[at.PRESENT, first:end],
    )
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
        address = rules.formulas[stage, at.WEIGHT]
        call(
            address,
            end - first,
            work[at.PROBE],
            work[at.PROBE_AGE],
            train.env,
            work[at.SCRATCH :],
            first,
        )
        if has_knots(rules):
            average_rates(train, rules, stage, address, at.SCRATCH, 1)
        present, weight = work[at.PRESENT, first:end], work[at.SCRATCH, first:end]
        for i in range(len(present)):
            total += present[i] * weight[i]
    return total


@jit_in_place
def _count(train: Train, rules: Rules, stage: int) -> None:
    """Add a stage's births, numbers and biomass to the census."""
    first, end = stage_range(train, stage)
    work = train.work[stage]
    present, fecundity, mass = (
        work[at.PRESENT, first:end],
        work[at.FECUNDITY, first:end],
        work[at.MASS, first:end],
    )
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
    i, births, earlier = train.window[at.END, 0] - 1, train.census[BIRTH_RATE], train.now[at.BIRTHS]
    late = (births - earlier) / (abs(births) + abs(earlier) + rules.few_births) / 6
    train.cohorts[at.NUMBER, i] = step * births
    train.cohorts[at.BORN, i] += late * step
    train.work[0, at.GROWTH, i] *= 1.0 - 2.0 * late
    train.work[0, at.SHARE, i] *= 1.0 - 2.0 * late


@jit_in_place
def _grow_and_die(train: Train, rules: Rules, stage: int, step: float) -> int:
    first, end = stage_range(train, stage)
    work, bottom = train.work[stage], 0.0 if rules.may_shrink else rules.bounds[stage]
    size, number = train.cohorts[at.SIZE + stage, first:end], train.cohorts[at.NUMBER, first:end]
    growth, mortality, share = (
        work[at.GROWTH, first:end],
        work[at.MORTALITY, first:end],
        work[at.SHARE, first:end],
    )
    fecundity = work[at.FECUNDITY, first:end]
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
        gone, gain = (
            train.cohorts[at.SIZE + stage, train.window[at.FIRST, -1] : first],
            step * growth[0],
        )
        for i in range(len(gone)):
            gone[i] += max(gain, 0.0)
    return at.SHRUNK if shrunk else at.NEGATIVE_RATE if negative else at.RUNNING


@jit_in_place
def _close_windows(train: Train, rules: Rules) -> None:
    """Let go of the cohorts that have wholly left a stage, or life."""
    cohorts, window = train.cohorts, train.window
    oldest = window[at.FIRST, -1]
    while oldest < window[at.END, 0] and (
        cohorts[at.BORN, oldest] + 0.5 * cohorts[at.SPAN, oldest] + rules.last_age
        < train.now[at.TIME]
    ):
        oldest += 1
    for stage in range(len(train.work) - 1):
        first, end = stage_range(train, stage)
        if stage > 0:
            end = min(end, window[at.FIRST, stage - 1])
        size, i = cohorts[at.SIZE + stage], window[at.FIRST, stage]
        while i < end and (
            train.work[stage, at.PASSED, i] == 1.0
            or size[i] - 0.5 * spread(cohorts, size, i, first, window[at.END, stage])
            >= rules.bounds[stage + 1]
        ):
            i += 1
        window[at.FIRST, stage] = max(i, oldest)
        window[at.END, stage + 1] = max(window[at.END, stage + 1], window[at.FIRST, stage])
    window[at.FIRST, -1] = oldest


@jit_part
def take_step(train: Train, rules: Rules, step: float) -> tuple[int, float]:
    """Advance by `step`, and return a status and the relative swing of the resource.

    If the swing exceeds `rules.max_swing`, the train stays where it was.
    """
    now, env, census, stages = train.now, train.env, train.census, len(train.work)
    births = step > 0.0 and rules.pulse_interval == 0.0
    newborn, now[at.STEP] = train.window[at.END, 0], step
    if births:
        add_cohort(train, rules, step * now[at.BIRTHS], step)
    trend = min(now[at.RESOURCE] / census[at.RESOURCE], 2.0) if census[at.RESOURCE] > 0.0 else 1.0
    env[at.RESOURCE], env[at.TIME], env[at.TOTAL] = (
        trend * now[at.RESOURCE],
        now[at.TIME] + 0.5 * step,
        now[at.TOTAL],
    )
    for stage in range(stages):
        _forecast(train, rules, stage, step, births)
    discount_aged(train, rules, step)
    if rules.formulas[0, at.WEIGHT] != 0:
        env[at.TOTAL] = _weighted_total(train, rules)

    after, mean = relax_resource(train, rules, step)
    if not math.isfinite(after):
        return at.NOT_FINITE, 0.0
    swing = abs(after - now[at.RESOURCE]) / (min(after, now[at.RESOURCE]) + rules.scarce)
    if swing > rules.max_swing:
        for stage in range(stages):
            train.window[at.END, stage] = min(train.window[at.END, stage], newborn)
        return at.RUNNING, swing
    if starve(train, rules, step, after):
        now[at.STARVED] = now[at.TIME]
        after, mean = relax_resource(train, rules, step)

    for column in range(len(census)):
        census[column] = 0.0
    env[at.RESOURCE] = census[at.RESOURCE] = mean
    for stage in range(stages):
        _evaluate(train, rules, stage, at.RATES, step, births)
        _count(train, rules, stage)
    if births:
        _place_newborns(train, rules, step)
    status = at.RUNNING
    for stage in range(stages):
        status = max(status, _grow_and_die(train, rules, stage, step))
    now[at.RESOURCE], now[at.TOTAL], now[at.BIRTHS] = after, env[at.TOTAL], census[BIRTH_RATE]
    now[at.TIME] += step
    _close_windows(train, rules)
    checksum = after
    for column in range(len(census)):
        checksum += census[column]
    return (status if math.isfinite(checksum) else at.NOT_FINITE), swing
