"""The rates of change of the variables and the year classes, and what a census of them gives."""

import math

from pspm.models import tree
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import call
from ..ebt.layout import AGE, NUMBER, STATE, jit_part
from .layout import ABSENT, BIOMASS_SLOT, BIRTH_SLOT, BORN, CLASS_RATES, CORNERS, COUNT, EARLIEST
from .layout import FLAGS, FLOOR, GROUP, LATEST, LOGARITHM, NUMBER_SLOT, POSITIVE, SIGNED, TALLIES
from .layout import VARIABLE_RATES, Classes, Record, Rules

TIME_SLOT = int(tree.TIME.value)


@jit_part
def start_of(rules: Rules, index: int) -> int:
    """The place in `y` of a class's log number. That of the class after the last is its length."""
    return (len(rules.kinds) + index * rules.per_class) * rules.copies


@jit_part
def mark(classes: Classes, rules: Rules) -> None:
    """Write the groups and the flags on the sheet, after they have changed."""
    marks, copies = classes.marks, rules.copies
    for row in range(GROUP, len(marks)):
        target = classes.sheet[rules.group_row if row == GROUP else rules.first_flag + row - FLAGS]
        for j in range(classes.counts[COUNT]):
            for c in range(copies):
                target[j * copies + c] = marks[row, j]


@jit_part
def _spread(classes: Classes, rules: Rules, slot: int) -> None:
    level, row = classes.levels[slot], classes.sheet[rules.group_row + 1 + slot]
    for j in range(max(classes.counts[COUNT], 1)):
        for c in range(rules.copies):
            row[j * rules.copies + c] = level[c]


@jit_part
def evaluate(classes: Classes, rules: Rules, kernel: int) -> None:
    """Fill `out` from the sheet, for every class."""
    count, sheet = classes.counts[COUNT] * rules.copies, classes.sheet
    call(kernel, count, sheet, sheet, classes.env, classes.out, 0)


@jit_part
def _add_up(classes: Classes, rules: Rules) -> None:
    """The totals, a level at a time, since the weights of one may read those before it."""
    levels, copies, count = classes.levels, rules.copies, classes.counts[COUNT]
    for level in range(len(rules.sums)):
        evaluate(classes, rules, rules.sums[level, 0])
        for k in range(rules.sums[level, 1], rules.sums[level, 2]):
            total, parts = levels[rules.targets[k]], classes.out[k - rules.sums[level, 1]]
            for c in range(copies):
                total[c] = 0.0
            for j in range(count):
                for c in range(copies):
                    total[c] += parts[j * copies + c]
            _spread(classes, rules, rules.targets[k])


@jit_part
def fill_sheet(classes: Classes, rules: Rules, time: float, y: Floats) -> None:
    """Put these unknowns on the sheet, with the variables and the totals beside each class."""
    sheet, levels, copies = classes.sheet, classes.levels, rules.copies
    seen = min(max(time, classes.now[EARLIEST]), classes.now[LATEST])
    classes.env[TIME_SLOT] = 0.0 if rules.is_held else seen
    for j in range(classes.counts[COUNT]):
        first, age = start_of(rules, j), time - classes.marks[BORN, j]
        for c in range(copies):
            sheet[NUMBER, j * copies + c], sheet[AGE, j * copies + c] = y[first + c], age
        for s in range(1, rules.per_class):
            for c in range(copies):
                sheet[STATE + s - 1, j * copies + c] = y[first + s * copies + c]
    if rules.is_held:
        for slot in range(len(levels)):
            _spread(classes, rules, slot)
        return
    for i in range(len(rules.kinds)):
        for c in range(copies):
            value = y[i * copies + c]
            if rules.kinds[i] == LOGARITHM:
                value = math.exp(max(value, FLOOR))
            elif rules.kinds[i] != SIGNED:
                value = max(value, 0.0) if rules.kinds[i] == POSITIVE else 0.0
            levels[i, c] = value
        _spread(classes, rules, i)
    _add_up(classes, rules)


@jit_part
def slopes(classes: Classes, rules: Rules, time: float, y: Floats, rates: Floats) -> None:
    """The rate of change of each unknown. The sheet is left filled."""
    fill_sheet(classes, rules, time, y)
    sheet, out, copies = classes.sheet, classes.out, rules.copies
    call(rules.kernels[VARIABLE_RATES], copies, sheet, sheet, classes.env, out, 0)
    for i in range(len(rules.kinds)):
        kind = ABSENT if rules.is_held else rules.kinds[i]
        for c in range(copies):
            rate, value = out[i, c], classes.levels[i, c]
            if kind == LOGARITHM:
                rate /= value
            elif kind == ABSENT or (kind == POSITIVE and value == 0.0 and rate < 0.0):
                rate = 0.0
            rates[i * copies + c] = rate
    evaluate(classes, rules, rules.kernels[CLASS_RATES])
    for j in range(classes.counts[COUNT]):
        first = start_of(rules, j)
        for s in range(rules.per_class):
            for c in range(copies):
                rates[first + s * copies + c] = out[s, j * copies + c]


@jit_part
def census(classes: Classes, rules: Rules, slots: Floats) -> None:
    """The first copy's variables, totals and tallies, from a filled sheet."""
    for k in range(len(slots)):
        slots[k] = classes.levels[k, 0] if k < len(classes.levels) else 0.0
    for p in range(len(rules.intervals)):
        slots[rules.populations[p, BIRTH_SLOT]] = classes.births[p, 0] / rules.intervals[p]
    evaluate(classes, rules, rules.kernels[TALLIES])
    for j in range(classes.counts[COUNT]):
        group = rules.groups[int(classes.marks[GROUP, j])]
        slots[group[NUMBER_SLOT]] += classes.out[0, j * rules.copies]
        slots[group[BIOMASS_SLOT]] += classes.out[1, j * rules.copies]


@jit_part
def note_corner(classes: Classes, rules: Rules, time: float, record: Record) -> None:
    """Record the census of a filled sheet, while there is room."""
    if classes.counts[CORNERS] < len(record.corners):
        row = record.corners[classes.counts[CORNERS]]
        row[0] = time
        census(classes, rules, row[1:])
        classes.counts[CORNERS] += 1
