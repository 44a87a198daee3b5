"""Many steps: dividing the abrupt ones, and the record of each."""

from pspm.numerics.core.arrays import Floats
from .averaging import first_above
from .layout import END, FIRST, FULL, LARGEST, PROBE, RUNNING, TIME, TOO_ABRUPT
from .layout import Rules, Train, jit_in_place, jit_inline
from .merging import merge_cohorts
from .step import take_step

# Enough to follow the resource over twenty decades within one step, at the smallest allowed swing.
MAX_PARTS = 4096
SAFETY = 0.7  # aim a divided step this far below the allowed swing, so that it seldom fails again
SHARPEST_CUT = 0.1  # the least factor on a step, since extrapolating further is unreliable
MERGE_EVERY = 64  # steps; merging costs as much as five of them
ROUNDING = 1e-9  # of a step: times closer than this are the same


@jit_inline
def _divided_step(train: Train, rules: Rules, step: float, record: Floats) -> int:
    """One step, in as many parts as the resource and the knots need; `record` gets its mean census.

    A crash of the resource must be followed closely: the largest starve first, and whether anyone
    survives depends on the food that their deaths leave.
    """
    for column in range(len(record)):
        record[column] = 0.0
    left = part = step
    for _ in range(MAX_PARTS):
        length, knot = part, first_above(rules.time_knots, train.now[TIME] + ROUNDING * step)
        if knot < len(rules.time_knots):
            ahead = rules.time_knots[knot] - train.now[TIME]
            length = ahead if ahead < part - ROUNDING * step else part
        status, swing = take_step(train, rules, length)
        if status != RUNNING:
            return status
        if swing <= rules.max_swing:
            for column in range(len(record)):
                record[column] += train.census[column] * (length / step if step > 0.0 else 1.0)
            left -= length
            if left <= 0.0:
                return RUNNING
        if length == part or swing > rules.max_swing:
            part = length * min(max(SAFETY * rules.max_swing / swing, SHARPEST_CUT), 2.0)
        if part > left * (1.0 - ROUNDING):
            part = left
    return TOO_ABRUPT


@jit_in_place
def _note_largest(train: Train) -> None:
    for stage in range(len(train.work)):
        first = train.window[FIRST, stage]
        if first < train.window[END, stage]:
            train.now[LARGEST] = max(train.now[LARGEST], train.work[stage, PROBE, first])


@jit_inline
def advance(train: Train, rules: Rules, step: float, done: int, records: Floats) -> tuple[int, int]:
    """Fill `records`, a row a step, `done` steps into the run; return status and rows filled.

    The work arrays describe the last step on return, since merging comes before a step.
    """
    for taken in range(len(records)):
        if train.window[END, 0] + MAX_PARTS >= train.cohorts.shape[1]:
            return FULL, taken
        if rules.merge_tolerance > 0.0 and step > 0.0 and (done + taken + 1) % MERGE_EVERY == 0:
            merge_cohorts(train, rules)
        status = _divided_step(train, rules, step, records[taken])
        if status != RUNNING:
            return status, taken
        _note_largest(train)
    return RUNNING, len(records)
