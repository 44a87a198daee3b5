"""The two ways of dying at once: reaching the maximum age, and starving."""

import math

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import call
from .layout import BORN, END, FED, FIRST, GROWTH, MARGIN, MARGIN_AFTER, MARGIN_BEFORE, PASSED
from .layout import PRESENT, RESOURCE, SCRATCH, SCRATCH_AGE, SIZE, SPAN, TIME, Rules, Train
from .layout import jit_in_place, jit_inline
from .shares import mean_share_past, share_past, spread


@jit_in_place
def _thin(train: Train, i: int, factor: float) -> None:
    for stage in range(len(train.work)):
        train.work[stage, PRESENT, i] *= factor


@jit_in_place
def discount_aged(train: Train, rules: Rules, step: float) -> None:
    """Count the oldest cohorts only for the part of the step that they live to see."""
    cohorts = train.cohorts
    for i in range(train.window[FIRST, -1], train.window[END, 0]):
        left = cohorts[BORN, i] + rules.max_age - train.now[TIME]
        if left - step >= 0.5 * cohorts[SPAN, i]:
            break
        _thin(train, i, mean_share_past(left, left - step, cohorts[SPAN, i], 1.0))


@jit_in_place
def _margins(
    train: Train, rules: Rules, stage: int, resource: float, ahead: float, out: Floats
) -> None:
    """Write to `out` the stage's margins of survival, at a time `ahead` from now."""
    first, end = train.window[FIRST, stage], train.window[END, stage]
    work, time, top = train.work[stage], train.now[TIME] + ahead, rules.bounds[stage + 1]
    size, born = train.cohorts[SIZE + stage, first:end], train.cohorts[BORN, first:end]
    growth, probe = work[GROWTH, first:end], work[SCRATCH, first:end]
    age = work[SCRATCH_AGE, first:end]
    for i in range(len(size)):
        probe[i] = min(size[i] + ahead * growth[i], top)
    if rules.age_scale < math.inf:
        for i in range(len(size)):
            age[i] = max(time - born[i], 0.0)
    env = train.env
    midway = env[TIME]
    env[RESOURCE], env[TIME] = resource, time
    call(
        rules.formulas[stage, MARGIN], len(size), work[SCRATCH], work[SCRATCH_AGE], env, out, first
    )
    env[TIME] = midway


@jit_in_place
def _anyone_at_risk(train: Train, stage: int) -> bool:
    """A cheap bound, with which most steps skip the test of each cohort."""
    margin = train.work[stage, MARGIN_AFTER, train.window[FIRST, stage] : train.window[END, stage]]
    if len(margin) == 0:
        return False
    younger = margin[1:]
    at_risk = int(margin[-1] < 0.0)
    for i in range(len(younger)):
        at_risk += min(margin[i], younger[i]) < 2.0 * abs(margin[i] - younger[i])
    return at_risk > 0


@jit_in_place
def _centre_has_left(train: Train, rules: Rules, stage: int, i: int) -> bool:
    is_beyond = train.cohorts[SIZE + stage, i] >= rules.bounds[stage + 1]
    return bool(is_beyond or train.work[stage, PASSED, i] >= 0.5)


@jit_in_place
def _centre_is_in(train: Train, rules: Rules, stage: int, i: int) -> bool:
    if _centre_has_left(train, rules, stage, i):
        return False
    if stage == 0 or i < train.window[FIRST, stage - 1]:
        return True
    return _centre_has_left(train, rules, stage - 1, i)


@jit_inline
def starve(train: Train, rules: Rules, step: float, resource_after: float) -> bool:
    """Remove those who starve during the step, and say whether there were any."""
    cohorts, starved = train.cohorts, False
    for stage in range(len(train.work)):
        if rules.formulas[stage, MARGIN] == 0:
            continue
        _margins(train, rules, stage, resource_after, step, train.work[stage, MARGIN_AFTER:])
        if not _anyone_at_risk(train, stage):
            continue
        _margins(train, rules, stage, train.now[RESOURCE], 0.0, train.work[stage, MARGIN_BEFORE:])
        before, after = train.work[stage, MARGIN_BEFORE], train.work[stage, MARGIN_AFTER]
        first, end = train.window[FIRST, stage], train.window[END, stage]
        for i in range(first, end):
            fed = cohorts[FED, i]
            if fed == 0.0 or not _centre_is_in(train, rules, stage, i):
                continue
            width = spread(cohorts, after, i, first, end)
            still_fed = share_past(after[i], width)
            if still_fed < fed:
                _thin(train, i, mean_share_past(before[i], after[i], width, fed) / fed)
                cohorts[FED, i] = still_fed
                starved = True
    return starved
