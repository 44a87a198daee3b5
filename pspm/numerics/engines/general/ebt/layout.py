"""The arrays that the compiled train works on.

A *group* is one stage of one population, and has a sheet with a column for each cohort. A cohort is
a straight segment in the space of states, evenly filled: its member x, from −1/2 for the youngest
to 1/2 for the oldest, is at `centre + x × extent`. Identical individuals have no extent. All
members are on one side of each comparison, which a flag records. Age is a coordinate like any
state, and so is the clock: the fraction of the present step at which a member enters the group.
"""

import math
from typing import NamedTuple

from pspm.numerics.core.arrays import Floats, Integers
from pspm.numerics.core.jit import jit

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning. Nothing here
# allocates, so there is no need to count references.
_OPTIONS = {"_nrt": False, "fastmath": {"reassoc", "contract", "nsz"}}
jit_entry = jit(nogil=True, **_OPTIONS)
jit_part = jit(inner=True, **_OPTIONS)

#: The members ±GAUSS stand for a cohort: their mean of any cubic in x is the cohort's.
GAUSS = 1 / math.sqrt(12)
NOBODY = 1e-280  # a density below this is about to underflow, which slows arithmetic a hundredfold
NO_MERGING = -1.0  # as a tolerance, it leaves even identical cohorts apart

# The first rows of a cohort. Its centre begins at CLOCK, and `Rows` places the rest.
NUMBER, CLOCK, AGE, STATE = range(4)

# What crossing a condition does, unless it is the row of a flag to reverse.
NEXT_STAGE, STARVATION, OLD_AGE = -1, -2, -3

# From `Rows.report` on: the greatest margin, whether a rate or the size is impossible, the fastest
# rate at which a state relaxes, and the centre and extent of mortality.
ALERT, FAULT, RELAXATION, MORTALITY, MORTALITY_EXTENT = range(5)
REPORT_ROWS = 5
# For each condition from `Rows.margins` on: its margin before and after the step, with extents.
BEFORE, BEFORE_EXTENT, AFTER, AFTER_EXTENT = range(4)
MARGIN_ROWS = 4

# Rows that describe a cohort for merging; pairs of a coordinate and its scale follow.
FLAG_CODE, INFLUENCE, COORDINATES = range(3)

# `Train.env` holds the system's slots three times: as means over the step, at its start, and as
# changes over it. These settings follow, and then the derivatives of the totals.
STEP = 0
LIFESPAN = 1  # a factor on every maximum age, within rounding of 1
LETHAL = 2  # 0 suspends `survives`, while the totals that it reads are unknown
GENERATION = 3  # ages this far apart have quite different rates
BARREN = 4  # the number of individuals whose fecundity is negative
AGES_SHOWN = 5  # 1 keeps ages apart in a population that has no other size
SETTINGS = 6

# Entries of `Train.now`.
TIME, LAST_STEP, PART, SLID, STARVED = range(5)
NOW_ENTRIES = 5

# Rows of `Train.counts`: cohorts at the start of the step, with those that it has added so far, how
# many of those have been moved, and how many pieces have been joined in the last.
SETTLED, QUEUED, MOVED, JOINED = range(4)

# Columns of `Rules.groups`, and of `Sums.passes`.
POPULATION, MOTION, SETTLED_MOTION, CONDITIONS, DESCRIPTION, DESCRIBED = range(6)
GROUP, ADDRESS, FIRST_TARGET, TARGETS = range(4)

# Why the train stopped.
RUNNING, FULL, IMPOSSIBLE, TOO_ABRUPT = range(4)


class Rows(NamedTuple):
    """Where things lie in a column. A moved cohort has more rows than a waiting one."""

    axes: int  #: coordinates of a centre; the row of each one's extent is so much further on
    flags: int
    width: int  #: rows of a cohort
    report: int
    ends: int  #: added to the row of a centre or an extent, gives it at the step's end
    present: int  #: for two members in turn: the mean number, in the clock's place, and position
    margins: int


class Sums(NamedTuple):
    """Sums over cohorts, in an order in which each reads only earlier ones."""

    passes: Integers
    targets: Integers  #: the entry of `env` to which each output of a pass is added


class Rules(NamedTuple):
    """Everything that stays the same during a run: the model, and the settings of the method."""

    rows: Rows
    groups: Integers
    effects: Integers  #: by group and condition
    newborn: Floats  #: by population, a cohort at birth
    births: Integers  #: by population: its first group, and the slot of its birth rate or else 0
    slopes: Sums  #: the totals that variables use, and their derivatives
    census: Sums  #: all totals and tallies
    rates: int  #: the kernel for the variables' rates and their Jacobian
    slots: int
    first_variable: int
    signed: Integers
    scarce: Floats  #: changes in a variable far below this level do not shorten the step
    max_swing: float  #: the relative change of a variable beyond which a step is divided
    merge_tolerance: float
    forecast_tolerance: float  #: relative; a forecast that is off by less is not corrected


class Train(NamedTuple):
    """Everything that changes."""

    cohorts: Floats  #: by group, row and cohort
    moved: Floats
    counts: Integers
    variables: Floats
    now: Floats
    env: Floats
    last: Floats  #: each slot's mean over the last step
    trend: Floats  #: and its rate of change
    survivors: Floats  #: by population: as predicted, and as corrected
    # Room to work in.
    forecast: Floats
    sheet: Floats
    piece: Floats
    order: Integers
    jacobian: Floats
    matrix: Floats
    vectors: Floats


@jit_part
def mean_time_alive(hazard: float) -> float:
    """When in an interval its survivors live on average, as a fraction: 1/x − 1/(eˣ − 1)."""
    return 1 / (2 + hazard * (1 / 3 + hazard * (1 / 18)))
