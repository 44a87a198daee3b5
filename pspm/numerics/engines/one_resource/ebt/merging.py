"""Drop dead cohorts and merge alike ones, so that a run's cost is linear in its length.

Merging keeps number, mean size and mean age, so its error is of second order in the distance
between the two cohorts. Adults that do not grow are no distance apart, and end in one compartment.
The living are never dropped, however few: they may be the only survivors of the next crash.
"""

import math

from .layout import BORN, END, FECUNDITY, FED, FIRST, GROWTH, INGESTION, NUMBER, PASSED, PRESENT
from .layout import SCRATCH, SCRATCH_AGE, SHARE, SIZE, SPAN, TIME, YOUNGEST, Rules, Train
from .layout import jit_in_place, jit_part

NOBODY = 1e-280  # a density below this is about to underflow, which slows arithmetic a hundredfold
# With a boundary still to cross, a small gap in size is a gap in the time of crossing, and the
# period of a cycle is sensitive to that.
TIMING_MATTERS = 1e4
BETWEEN_STAGES = -1.0
# Two scratch rows of the first stage, by what they hold here.
IMPORTANCE, STAGE = SCRATCH, SCRATCH_AGE


@jit_in_place
def _rank(train: Train) -> None:
    """Note the stage that each cohort is wholly in, and the share of the population it stands for.

    That is the sum of its shares: of those no older, since the youngest survive a famine; and of
    those no younger, since the oldest mature next, or in the last stage of births and intake.
    """
    cohorts, window, last = train.cohorts, train.window, len(train.work) - 1
    importance, stage_of = train.work[0, IMPORTANCE], train.work[0, STAGE]
    oldest, count = window[FIRST, last], window[END, 0]
    younger = NOBODY
    for i in range(count - 1, oldest - 1, -1):
        number = cohorts[NUMBER, i] * cohorts[FED, i]
        younger += number
        importance[i], stage_of[i] = number / younger, BETWEEN_STAGES
    older = NOBODY
    for stage in range(last, -1, -1):
        work = train.work[stage]
        births = intake = NOBODY
        for i in range(window[FIRST, stage], window[END, stage]):
            births += work[PRESENT, i] * work[FECUNDITY, i]
            intake += work[PRESENT, i] * abs(work[INGESTION, i])
        for i in range(window[FIRST, stage], window[END, stage]):
            if work[SHARE, i] == 1.0:
                stage_of[i] = stage
            older += work[PRESENT, i]
            if stage < last:
                importance[i] += work[PRESENT, i] / older
            else:
                acts = work[FECUNDITY, i] / births + abs(work[INGESTION, i]) / intake
                importance[i] += work[PRESENT, i] * acts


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
    size, other = cohorts[SIZE + stage, old], cohorts[SIZE + stage, young]
    distance = 0.0
    if size != other:
        larger = max(size, other)
        distance = ((size - other) / min(larger, rules.bounds[stage + 1] - larger)) ** 2
    if stage + 1 < len(train.work):
        distance *= TIMING_MATTERS
    life_left = cohorts[BORN, old] + rules.max_age - train.now[TIME]
    distance += ((cohorts[BORN, young] - cohorts[BORN, old]) / min(life_left, rules.age_scale)) ** 2
    a, b = importance[old], importance[young]
    return bool(distance * a * b <= rules.merge_tolerance * (a + b))


@jit_in_place
def _merge(train: Train, old: int, young: int) -> None:
    cohorts = train.cohorts
    joining = cohorts[NUMBER, young] * cohorts[FED, young]
    number = cohorts[NUMBER, old] * cohorts[FED, old] + joining
    part = joining / number
    gap = cohorts[BORN, young] - cohorts[BORN, old]
    if cohorts[SPAN, old] + cohorts[SPAN, young] > 0.0:  # keep the variance of the times of birth
        within = (1.0 - part) * cohorts[SPAN, old] ** 2 + part * cohorts[SPAN, young] ** 2
        cohorts[SPAN, old] = math.sqrt(within + 12.0 * part * (1.0 - part) * gap * gap)
    cohorts[NUMBER, old], cohorts[FED, old] = number, 1.0
    cohorts[BORN, old] += part * gap
    cohorts[YOUNGEST, old] = (1.0 - part) * gap + cohorts[YOUNGEST, young]
    for row in range(SIZE, len(cohorts)):
        cohorts[row, old] += part * (cohorts[row, young] - cohorts[row, old])
    train.work[0, IMPORTANCE, old] += train.work[0, IMPORTANCE, young]


@jit_part
def merge_cohorts(train: Train, rules: Rules) -> None:
    """Compact the cohorts. It must follow a step, whose rates it reads."""
    _rank(train)
    cohorts, window, notes = train.cohorts, train.window, train.work[0]
    oldest, count, kept = window[FIRST, -1], window[END, 0], 0
    new_index = notes[SHARE]  # free until the next step
    for i in range(oldest, count):
        new_index[i] = kept
        if cohorts[NUMBER, i] * cohorts[FED, i] < NOBODY:
            continue
        if kept > 0 and i + 1 < count and _can_merge(train, rules, kept - 1, i):
            _merge(train, kept - 1, i)
            continue
        for row in range(len(cohorts)):
            cohorts[row, kept] = cohorts[row, i]
        notes[IMPORTANCE, kept], notes[STAGE, kept] = notes[IMPORTANCE, i], notes[STAGE, i]
        for stage in range(len(train.work)):  # what the next step reads of the last
            train.work[stage, GROWTH, kept] = train.work[stage, GROWTH, i]
            train.work[stage, PASSED, kept] = train.work[stage, PASSED, i]
        kept += 1
    new_index[count] = kept
    for edge in range(2):
        for stage in range(len(train.work)):
            window[edge, stage] = int(new_index[window[edge, stage]])
