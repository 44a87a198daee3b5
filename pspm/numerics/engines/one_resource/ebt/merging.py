"""Drop dead cohorts and merge alike ones, so that a run's cost is linear in its length.

Merging keeps number, mean size and mean age, so its error is of second order in the distance
between the two cohorts. Adults that do not grow are no distance apart, and end in one compartment.
The living are never dropped, however few: they may be the only survivors of the next crash.
"""

import math

from pspm.numerics.engines.one_resource.ebt import layout as at
from pspm.numerics.engines.one_resource.ebt.layout import Rules, Train, jit_in_place, jit_part

NOBODY = 1e-280  # a density below this is about to underflow, which slows arithmetic a hundredfold
# With a boundary still to cross, a small gap in size is a gap in the time of crossing, and the
# period of a cycle is sensitive to that.
TIMING_MATTERS = 1e4
BETWEEN_STAGES = -1.0
# Two scratch rows of the first stage, by what they hold here.
IMPORTANCE, STAGE = at.SCRATCH, at.SCRATCH_AGE


@jit_in_place
def _rank(train: Train) -> None:
    """Note the stage that each cohort is wholly in, and the share of the population it stands for.

    That is the sum of its shares: of those no older, since the youngest survive a famine; and of
    those no younger, since the oldest mature next, or in the last stage of births and intake.
    """
    cohorts, window, last = train.cohorts, train.window, len(train.work) - 1
    importance, stage_of = train.work[0, IMPORTANCE], train.work[0, STAGE]
    oldest, count = window[at.FIRST, last], window[at.END, 0]
    younger = NOBODY
    for i in range(count - 1, oldest - 1, -1):
        number = cohorts[at.NUMBER, i] * cohorts[at.FED, i]
        younger += number
        importance[i], stage_of[i] = number / younger, BETWEEN_STAGES
    older = NOBODY
    for stage in range(last, -1, -1):
        work = train.work[stage]
        births = intake = NOBODY
        for i in range(window[at.FIRST, stage], window[at.END, stage]):
            births += work[at.PRESENT, i] * work[at.FECUNDITY, i]
            intake += work[at.PRESENT, i] * abs(work[at.INGESTION, i])
        for i in range(window[at.FIRST, stage], window[at.END, stage]):
            if work[at.SHARE, i] == 1.0:
                stage_of[i] = stage
            older += work[at.PRESENT, i]
            if stage < last:
                importance[i] += work[at.PRESENT, i] / older
            else:
                acts = work[at.FECUNDITY, i] / births + abs(work[at.INGESTION, i]) / intake
                importance[i] += work[at.PRESENT, i] * acts


@jit_in_place
def _can_merge(train: Train, rules: Rules, old: int, young: int) -> bool:
    cohorts, importance, stage_of = train.cohorts, train.work[0, IMPORTANCE], train.work[0, STAGE]
    # The cohort after them may be crossing a boundary, and takes its width from `young`.
    if (
        stage_of[old] == BETWEEN_STAGES
        or not stage_of[old] == stage_of[young] == stage_of[young + 1]
    ):
        return False
    stage = int(stage_of[old])
    size, other = cohorts[at.SIZE + stage, old], cohorts[at.SIZE + stage, young]
    distance = 0.0
    if size != other:
        larger = max(size, other)
        distance = ((size - other) / min(larger, rules.bounds[stage + 1] - larger)) ** 2
    if stage + 1 < len(train.work):
        distance *= TIMING_MATTERS
    life_left = cohorts[at.BORN, old] + rules.max_age - train.now[at.TIME]
    distance += (
        (cohorts[at.BORN, young] - cohorts[at.BORN, old]) / min(life_left, rules.age_scale)
    ) ** 2
    a, b = importance[old], importance[young]
    return bool(distance * a * b <= rules.merge_tolerance * (a + b))


@jit_in_place
def _merge(train: Train, old: int, young: int) -> None:
    cohorts = train.cohorts
    joining = cohorts[at.NUMBER, young] * cohorts[at.FED, young]
    number = cohorts[at.NUMBER, old] * cohorts[at.FED, old] + joining
    part = joining / number
    gap = cohorts[at.BORN, young] - cohorts[at.BORN, old]
    if (
        cohorts[at.SPAN, old] + cohorts[at.SPAN, young] > 0.0
    ):  # keep the variance of the times of birth
        within = (1.0 - part) * cohorts[at.SPAN, old] ** 2 + part * cohorts[at.SPAN, young] ** 2
        cohorts[at.SPAN, old] = math.sqrt(within + 12.0 * part * (1.0 - part) * gap * gap)
    cohorts[at.NUMBER, old], cohorts[at.FED, old] = number, 1.0
    cohorts[at.BORN, old] += part * gap
    cohorts[at.YOUNGEST, old] = (1.0 - part) * gap + cohorts[at.YOUNGEST, young]
    for row in range(at.SIZE, len(cohorts)):
        cohorts[row, old] += part * (cohorts[row, young] - cohorts[row, old])
    train.work[0, IMPORTANCE, old] += train.work[0, IMPORTANCE, young]


@jit_part
def merge_cohorts(train: Train, rules: Rules) -> None:
    """Compact the cohorts. It must follow a step, whose rates it reads."""
    _rank(train)
    cohorts, window, notes = train.cohorts, train.window, train.work[0]
    oldest, count, kept = window[at.FIRST, -1], window[at.END, 0], 0
    new_index = notes[at.SHARE]  # free until the next step
    for i in range(oldest, count):
        new_index[i] = kept
        if cohorts[at.NUMBER, i] * cohorts[at.FED, i] < NOBODY:
            continue
        if kept > 0 and i + 1 < count and _can_merge(train, rules, kept - 1, i):
            _merge(train, kept - 1, i)
            continue
        for row in range(len(cohorts)):
            cohorts[row, kept] = cohorts[row, i]
        notes[IMPORTANCE, kept], notes[STAGE, kept] = notes[IMPORTANCE, i], notes[STAGE, i]
        for stage in range(len(train.work)):  # what the next step reads of the last
            train.work[stage, at.GROWTH, kept] = train.work[stage, at.GROWTH, i]
            train.work[stage, at.PASSED, kept] = train.work[stage, at.PASSED, i]
        kept += 1
    new_index[count] = kept
    for edge in range(2):
        for stage in range(len(train.work)):
            window[edge, stage] = int(new_index[window[edge, stage]])
