"""The arrays that the compiled integrator of year classes works on.

All who are born in one pulse stay alike, so a *class* is one column of the train's sheet, with the
logarithm of its number. The unknowns are the variables, and then each class's log number and
states. Each unknown is held in several *copies*: the first is the run, and any others are that run
after a tiny change. They share its steps, so their differences are derivatives, free of the noise
that step control would add.
"""

from typing import NamedTuple

from pspm.numerics.core.arrays import Floats, Integers

#: The size of the change in a copy, relative to the unknowns: far above rounding, yet linear.
TINY = 1e-7

# How a variable is held.
SIGNED, POSITIVE, LOGARITHM, ABSENT = range(4)
#: A species below e to this power is raised to it before the rates are taken, which leaves its
#: rates per head as they are.
FLOOR = -330.0
#: The log number of a class that has died.
DEAD = -1e4

# Rows of `Classes.marks`. A class's flags follow.
BORN, GROUP, FLAGS = range(3)
# Entries of `Classes.now`. Formulas see the time within EARLIEST and LATEST, so that a comparison
# of time keeps one value between two stops.
TIME, STEP, EARLIEST, LATEST, STARVED = range(5)
# Entries of `Classes.counts`: classes, steps that may still be taken, and what has been recorded.
COUNT, BUDGET, SAMPLES, CORNERS, VIEWS = range(5)
# Entries of `Rules.kernels`.
VARIABLE_RATES, CLASS_RATES, MARGINS, PULSE, TALLIES = range(5)
# Columns of `Rules.groups`: the slots count from the first variable's.
POPULATION, NUMBER_SLOT, BIOMASS_SLOT, MERGES, READS_AGE = range(5)
# Columns of `Rules.populations`.
FIRST_GROUP, BIRTH_SLOT = range(2)


class Rules(NamedTuple):
    """Everything that stays the same during a run."""

    kernels: Integers
    sums: Integers  #: for each level of the totals: its kernel, and its first and last `targets`
    targets: Integers
    groups: Integers
    effects: Integers  #: by group and condition
    populations: Integers
    intervals: Floats  #: by population; infinite for one without pulses
    newborn: Floats  #: by population and state
    kinds: Integers  #: by variable
    copies: int
    per_class: int  #: unknowns
    first_flag: int  #: its row of the sheet
    group_row: int  #: rows for the variables and the totals follow
    tolerance: float
    copy_tolerance: float  #: of the differences between copies
    longest: float  #: step
    grace: float  #: what happens within this time of a pulse happens at the pulse
    merging: float  #: the error that pooling two classes may cause; 0 leaves them apart
    is_held: bool  #: whether the environment is constant, and offspring are counted but not kept


class Classes(NamedTuple):
    """Everything that changes. The unknown `i` of copy `c` is `y[i * copies + c]`."""

    y: Floats
    marks: Floats  #: by row and class
    levels: Floats  #: the variables and totals, by slot and copy
    pulses: Integers  #: so far, by population
    births: Floats  #: by population and copy, at the latest pulse
    peaks: Floats  #: the greatest size so far of each variable, and then of each state
    now: Floats
    counts: Integers
    env: Floats
    # Room to work in.
    k: Floats
    trial: Floats
    between: Floats
    sheet: Floats
    out: Floats
    margins: Floats  #: by moment, condition and class


class Record(NamedTuple):
    """What is written down on the way. Slots count from the first variable's."""

    times: Floats
    samples: Floats  #: by time and slot
    corners: Floats  #: the time and the slots, just before each pulse and around each event
    viewed: Integers  #: the samples at which the classes are kept too
    views: Floats  #: by view, row of the sheet and class; the group is −1 beyond the last
