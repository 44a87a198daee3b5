"""The arrays that the compiled escalator boxcar train works on.

Cohorts are columns, oldest first. Each has one size *per stage*: its size in stage ``k`` waits at
the stage's lower boundary until the cohort arrives, and carries on past the upper boundary, at the
growth rate of that boundary, after it has left. How far a cohort has crossed a boundary
is therefore always measured with the growth rate before it, however the rate jumps there.
A stage is never left backward: an animal that shrinks keeps its stage, at any size.
"""

from typing import NamedTuple

from pspm.numerics.core.arrays import Floats, Integers
from pspm.numerics.core.jit import jit

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning. Nothing here
# allocates, and without reference counting a step takes half the time.
_OPTIONS = {"_nrt": False, "fastmath": {"reassoc", "contract", "nsz"}}
jit_entry = jit(nogil=True, **_OPTIONS)
jit_part = jit(inner=True, **_OPTIONS)
jit_inline = jit(inline="always", **_OPTIONS)
jit_in_place = jit(inner=True, forceinline=True, **_OPTIONS)

# Rows of Train.cohorts.
NUMBER = 0  # density, leaving aside starvation and the maximum age
BORN = 1  # mean time of birth
SPAN = 2  # length of the time over which it was born; 0 for identical individuals
FED = 3  # share that has never starved
YOUNGEST = 4  # how long after BORN its last member was born
SIZE = 5  # size in stage 0; row SIZE + k holds the size in stage k

# Rows of Train.work[stage]. A formula group writes consecutive rows, in this order.
GROWTH, MORTALITY, FECUNDITY, MASS = range(4)
INGESTION, INGESTION_SLOPE = 4, 5
MARGIN_BEFORE, MARGIN_AFTER = 6, 7
PROBE, PROBE_AGE = 8, 9  # where the rates are evaluated: half-way through the step
SCRATCH, SCRATCH_AGE = 10, 11
SHARE = 12  # share of the cohort that is in this stage, averaged over the step
PRESENT = 13  # its living individuals in this stage, averaged over the step
PASSED = 14  # the share that had left the stage when the cohort began to shrink; else 0
PATH_START, PATH_GAIN, PATH_WIDTH = 15, 16, 17  # its sizes through the step, if rates have knots
WORK_ROWS = 18

# Columns of Rules.formulas[stage]; an address of 0 means that the model has no such formula.
TREND, FEEDING, RATES, MARGIN, WEIGHT, SUPPLY = range(6)

# Rows of Train.window: stage k holds cohorts FIRST[k] <= i < END[k], those at either end in part.
FIRST, END = 0, 1

# Entries of Train.now, and of the environment that formulas read.
RESOURCE, TIME, TOTAL = range(3)
BIRTHS = 3  # the latest birth rate, a first guess at the next
LARGEST = 4  # largest size seen
STARVED = 5  # when anyone last starved
STEP = 6  # the length of the latest step
NOW_ENTRIES = 7

# Why the train stopped.
RUNNING, FULL, NOT_FINITE, NEGATIVE_RATE, SHRUNK, TOO_ABRUPT = range(6)


class Train(NamedTuple):
    """Everything that changes during a run."""

    cohorts: Floats
    window: Integers
    now: Floats
    env: Floats
    work: Floats
    census: Floats  # the latest step's averages, in the rows of `recorder`
    spot: Floats  # room to evaluate one size and age


class Rules(NamedTuple):
    """Everything that does not: the model, and the settings of the method."""

    formulas: Integers
    bounds: Floats  # stage k spans bounds[k] to bounds[k + 1], from 0 to infinity
    birth_size: float
    max_age: float
    last_age: float  # cohorts are followed up to this age: `max_age`, or a little beyond
    adult_stage: int
    scarce: float  # changes in a resource far below this level no longer shorten the step
    few_births: float  # a birth rate that counts as none when placing a cohort within its step
    max_swing: float  # relative change of the resource beyond which a step is divided
    merge_tolerance: float  # relative error that merging two cohorts may make; 0 never merges
    age_scale: float  # ages this far apart have quite different rates; infinite if none do
    may_shrink: bool  # whether animals may fall below the size at which their stage begins
    # Ascending places between which rates are smooth: see `knots`.
    time_knots: Floats
    size_knots: Floats
    age_knots: Floats


@jit_in_place
def stage_range(train: Train, stage: int) -> tuple[int, int]:
    """The cohorts whose rates a stage needs: its own, and the neighbour that left last."""
    window = train.window
    return max(window[FIRST, stage] - 1, window[FIRST, -1]), window[END, stage]


@jit_in_place
def has_knots(rules: Rules) -> bool:
    """Whether any rate must be averaged over a cohort."""
    return len(rules.size_knots) + len(rules.age_knots) > 0
