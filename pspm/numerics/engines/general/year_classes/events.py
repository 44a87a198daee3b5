"""What happens in an instant: a class crosses a condition, dies, breeds, or is pooled."""

import math

from pspm.numerics.core.arrays import Floats
from ..ebt.formulas import ROUNDING
from ..ebt.layout import IMPOSSIBLE, NEXT_STAGE, NOBODY, RUNNING, STARVATION, TOO_ABRUPT, jit_part
from .equations import evaluate, fill_sheet, mark, note_corner, slopes, start_of
from .layout import BORN, COUNT, DEAD, EARLIEST, FIRST_GROUP, FLAGS, GROUP, LATEST, MARGINS, MERGES
from .layout import POPULATION, PULSE, READS_AGE, STARVED, TIME, Classes, Record, Rules

LOG_OF_NOBODY = math.log(NOBODY)
#: Rounds of changes in one instant, besides a death for each class. More mean that the rates on
#: both sides of a comparison lead towards it.
MOST_ROUNDS = 200
#: Classes count as differing by at least this, squared, so that like ones stay apart until few.
LEAST_DIFFERENCE = 1e-8


@jit_part
def read_margins(classes: Classes, rules: Rules, margins: Floats) -> None:
    """The first copy's, from a filled sheet. Those of all copies are left in `out`."""
    evaluate(classes, rules, rules.kernels[MARGINS])
    for condition in range(len(margins)):
        for j in range(classes.counts[COUNT]):
            margins[condition, j] = classes.out[condition, j * rules.copies]


@jit_part
def look_ahead(classes: Classes, rules: Rules, ahead: float, margins: Floats) -> None:
    """The margins a moment later, along the slopes in `k[0]`."""
    for i in range(start_of(rules, classes.counts[COUNT])):
        classes.between[i] = classes.y[i] + (ahead * classes.k[0, i] if ahead else 0.0)
    fill_sheet(classes, rules, classes.now[TIME] + ahead, classes.between)
    read_margins(classes, rules, margins)


@jit_part
def cross(classes: Classes, rules: Rules, j: int, condition: int) -> None:
    """A class that dies keeps its place, with nobody in it, until `clear_away`."""
    effect = rules.effects[int(classes.marks[GROUP, j]), condition]
    if effect >= 0:
        row = FLAGS + effect - rules.first_flag
        classes.marks[row, j] = 1.0 - classes.marks[row, j]
    elif effect == NEXT_STAGE:
        classes.marks[GROUP, j] += 1.0
    else:
        for c in range(rules.copies):
            classes.y[start_of(rules, j) + c] = DEAD
        if effect == STARVATION:
            classes.now[STARVED] = classes.now[TIME]


@jit_part
def _cross_some(classes: Classes, rules: Rules, is_lethal: bool) -> bool:
    """Flags come first, then stages, and deaths last: one at a time, as each changes the totals."""
    margins, has_changed, worst, victim, cause = classes.margins[0], False, 0.0, -1, -1
    for j in range(classes.counts[COUNT]):
        effects, chosen = rules.effects[int(classes.marks[GROUP, j])], -1
        for condition in range(len(effects) if classes.y[start_of(rules, j)] > DEAD / 2 else 0):
            if not margins[condition, j] > 0.0:
                continue
            if effects[condition] < NEXT_STAGE:
                urgency = margins[condition, j] if effects[condition] == STARVATION else math.inf
                if is_lethal and urgency > worst:
                    worst, victim, cause = urgency, j, condition
            elif chosen < 0 or effects[chosen] == NEXT_STAGE:
                chosen = condition
        if chosen >= 0:
            cross(classes, rules, j, chosen)
            has_changed = True
    if victim >= 0 and not has_changed:
        cross(classes, rules, victim, cause)
    return has_changed or victim >= 0


@jit_part
def settle(classes: Classes, rules: Rules, ahead: float, is_lethal: bool) -> int:
    """Cross every condition that holds, or will so soon. `k[0]` gets the slopes after that."""
    for _ in range(MOST_ROUNDS + classes.counts[COUNT]):
        mark(classes, rules)
        slopes(classes, rules, classes.now[TIME], classes.y, classes.k[0])
        look_ahead(classes, rules, ahead, classes.margins[0])
        if not _cross_some(classes, rules, is_lethal):
            return RUNNING
    return TOO_ABRUPT


@jit_part
def clear_away(classes: Classes, rules: Rules) -> None:
    """Remove the classes that have nobody, and their slopes."""
    y, first_slopes, kept = classes.y, classes.k[0], 0
    for j in range(classes.counts[COUNT]):
        source, target = start_of(rules, j), start_of(rules, kept)
        if not y[source] < LOG_OF_NOBODY:
            for i in range(rules.per_class * rules.copies if kept < j else 0):
                y[target + i], first_slopes[target + i] = y[source + i], first_slopes[source + i]
            for row in range(len(classes.marks)):
                classes.marks[row, kept] = classes.marks[row, j]
            kept += 1
    classes.counts[COUNT] = kept
    mark(classes, rules)


@jit_part
def _difference(classes: Classes, rules: Rules, one: int, other: int) -> float:
    """Squared and relative. It is 1 across a comparison, and where age itself acts."""
    marks, y, total = classes.marks, classes.y, LEAST_DIFFERENCE
    for row in range(FLAGS, len(marks)):
        total += marks[row, one] != marks[row, other]
    for s in range(1, rules.per_class):
        a, b = (
            y[start_of(rules, one) + s * rules.copies],
            y[start_of(rules, other) + s * rules.copies],
        )
        total += ((a - b) / (max(abs(a), abs(b)) + NOBODY)) ** 2
    if rules.groups[int(marks[GROUP, one]), READS_AGE]:
        total += 1.0
    return total


@jit_part
def _pool(classes: Classes, rules: Rules) -> None:
    """Pool each class with the next of its group, if it is so small or so like it as not to matter.

    The error is about the smaller one's share of the group, times their squared difference.
    """
    y, marks, count, copies = classes.y, classes.marks, classes.counts[COUNT], rules.copies
    for group in range(len(rules.groups)):
        top, older = DEAD, -1
        for j in range(count * rules.groups[group, MERGES]):
            top = max(top, y[start_of(rules, j)]) if marks[GROUP, j] == group else top
        for j in range(count * rules.groups[group, MERGES]):
            if marks[GROUP, j] != group:
                continue
            a, b = start_of(rules, max(older, 0)), start_of(rules, j)
            share = math.exp(min(y[a], y[b]) - top)
            if older >= 0 and share * _difference(classes, rules, older, j) < rules.merging:
                for c in range(copies - 1, -1, -1):
                    weight = 1 / (1 + math.exp(y[b + c] - y[a + c]))
                    for i in range(copies + c, rules.per_class * copies, copies):
                        y[b + i] += weight * (y[a + i] - y[b + i])
                    low, high = min(y[a + c], y[b + c]), max(y[a + c], y[b + c])
                    y[a + c], y[b + c] = DEAD, high + math.log1p(math.exp(low - high))
                marks[BORN, j] += weight * (marks[BORN, older] - marks[BORN, j])
            older = j


@jit_part
def _breed(classes: Classes, rules: Rules, population: int) -> int:
    """Count the offspring and change the states, by what the pulse's kernel has left in `out`."""
    y, out, copies, born = classes.y, classes.out, rules.copies, classes.births[population]
    for c in range(copies):
        born[c] = 0.0
    for j in range(classes.counts[COUNT]):
        if rules.groups[int(classes.marks[GROUP, j]), POPULATION] != population:
            continue
        first, checksum = start_of(rules, j), 0.0
        for s in range(rules.per_class):
            checksum += out[s, j * copies]
        size = out[1, j * copies] if rules.per_class > 1 else 0.0
        if not math.isfinite(checksum) or out[0, j * copies] < -ROUNDING or size < 0.0:
            return IMPOSSIBLE
        for c in range(copies):
            born[c] += math.exp(y[first + c]) * max(out[0, j * copies + c], 0.0)
            for s in range(1, rules.per_class):
                y[first + s * copies + c] = out[s, j * copies + c]
    return RUNNING


@jit_part
def _add_newborns(classes: Classes, rules: Rules, population: int) -> None:
    j, born = classes.counts[COUNT], classes.births[population]
    first = start_of(rules, j)
    for c in range(rules.copies):
        classes.y[first + c] = math.log(max(born[c], 0.5 * born[0]))
        for s in range(1, rules.per_class):
            classes.y[first + s * rules.copies + c] = rules.newborn[population, s - 1]
    for row in range(len(classes.marks)):
        classes.marks[row, j] = 0.0
    classes.marks[BORN, j] = classes.now[TIME]
    classes.marks[GROUP, j] = rules.populations[population, FIRST_GROUP]
    classes.counts[COUNT] += 1


@jit_part
def next_pulse(classes: Classes, rules: Rules, population: int) -> float:
    """Its time."""
    return float((classes.pulses[population] + 1) * rules.intervals[population])


@jit_part
def pulse(classes: Classes, rules: Rules, time: float, record: Record) -> int:
    """From a moment before a pulse to just after it.

    Those who mature exactly then breed in it, and so do those who die exactly then.
    """
    now = classes.now
    for i in range(start_of(rules, classes.counts[COUNT])):
        classes.y[i] += (time - now[TIME]) * classes.k[0, i]
    now[TIME] = now[EARLIEST] = now[LATEST] = time
    if settle(classes, rules, rules.grace, False) != RUNNING:
        return TOO_ABRUPT
    fill_sheet(classes, rules, time, classes.y)
    note_corner(classes, rules, time, record)
    evaluate(classes, rules, rules.kernels[PULSE])
    for p in range(len(rules.intervals)):
        is_due = next_pulse(classes, rules, p) <= time + rules.grace
        if is_due and _breed(classes, rules, p) != RUNNING:
            return IMPOSSIBLE
    if rules.merging > 0.0:
        _pool(classes, rules)
    for p in range(len(rules.intervals)):
        if next_pulse(classes, rules, p) <= time + rules.grace:
            classes.pulses[p] += 1
            if classes.births[p, 0] > NOBODY and not rules.is_held:
                _add_newborns(classes, rules, p)
    clear_away(classes, rules)
    return RUNNING
