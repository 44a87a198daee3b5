"""Merge alike cohorts, so that a run's cost is linear in its length.

Merging keeps the number, and the mean and the variance of every state and of age. Adults that do
not grow are no distance apart, and end in one compartment. The living are never dropped, however
few: they may be the only survivors of the next crash.
"""

import math

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import call
from .layout import AGE, CLOCK, COORDINATES, DESCRIBED, DESCRIPTION, FLAG_CODE, GAUSS, INFLUENCE
from .layout import NO_MERGING, NOBODY, NUMBER, POPULATION, SETTLED, Rules, Train, jit_entry
from .layout import jit_part

#: Cohorts of about one age may lie on either side of a comparison, so a partner is sought among
#: so many of the next older ones.
LOOK_BACK = 6


@jit_part
def join(sheet: Floats, old: int, young: int, axes: int) -> None:
    """Add the cohort `young` to the cohort `old`."""
    number = sheet[NUMBER, old] + sheet[NUMBER, young]
    q = sheet[NUMBER, young] / number
    p = sheet[NUMBER, old] / number
    sheet[NUMBER, old] = number
    for row in range(CLOCK, CLOCK + axes):
        a, b = sheet[row + axes, old], sheet[row + axes, young]
        gap = sheet[row, old] - sheet[row, young]
        extent = math.sqrt(p * a * a + q * b * b + 12 * p * q * gap * gap)
        # The two members stay among the four that they replace, since growth may have a limit
        # beyond which the rates mean nothing.
        above = max(q * gap + GAUSS * abs(a), GAUSS * abs(b) - p * gap)
        below = max(GAUSS * abs(a) - q * gap, GAUSS * abs(b) + p * gap)
        extent = min(extent, min(above, below) / GAUSS)
        sheet[row, old] -= q * gap
        sheet[row + axes, old] = math.copysign(extent, p * a + q * b + 4 * p * q * gap)


@jit_part
def _sort_by_age(train: Train, group: int, width: int) -> None:
    """Copy a group's cohorts to `moved`, oldest first. They are nearly in that order already."""
    sheet, order, count = train.cohorts[group], train.order, train.counts[SETTLED, group]
    for i in range(count):
        j = i
        while j > 0 and sheet[AGE, order[j - 1]] < sheet[AGE, i]:
            order[j] = order[j - 1]
            j -= 1
        order[j] = i
    for row in range(width):
        for i in range(count):
            train.moved[group, row, i] = sheet[row, order[i]]


@jit_part
def _rank(sheet: Floats, about: Floats, count: int, is_last: bool) -> None:
    """Turn each cohort's influence into the share of the population that it stands for.

    That is the sum of its shares: of the totals and births; of those no older, since the youngest
    survive a famine; and with a stage to come, of those no younger, since the oldest enter it next.
    """
    younger = older = NOBODY
    for i in range(count - 1, -1, -1):
        younger += sheet[NUMBER, i]
        influence = about[INFLUENCE, i]
        about[INFLUENCE, i] = (min(1.0, influence)) + sheet[NUMBER, i] / younger
    for i in range(0 if is_last else count):
        older += sheet[NUMBER, i]
        about[INFLUENCE, i] += sheet[NUMBER, i] / older


@jit_part
def _cost(about: Floats, described: int, old: int, young: int) -> float:
    """The relative error of joining two cohorts, if rates change on these scales."""
    distance = 0.0
    for row in range(COORDINATES, described, 2):
        gap = about[row, old] - about[row, young]
        if gap != 0.0:
            distance += (gap / max(about[row + 1, old], about[row + 1, young])) ** 2
    a, b = about[INFLUENCE, old], about[INFLUENCE, young]
    return float(distance * a * b / (a + b))


@jit_entry
def merge_cohorts(train: Train, rules: Rules) -> None:
    """Compact every group. `train.env` must hold the latest totals."""
    about, rows, groups = train.sheet, rules.rows, rules.groups
    for group in range(0 if rules.merge_tolerance == NO_MERGING else len(groups)):
        _sort_by_age(train, group, rows.width)
        sheet, ordered, count = (
            train.cohorts[group],
            train.moved[group],
            train.counts[SETTLED, group],
        )
        call(groups[group, DESCRIPTION], count, ordered, ordered, train.env, about, 0)
        is_last = (
            group + 1 == len(groups) or groups[group + 1, POPULATION] != groups[group, POPULATION]
        )
        _rank(ordered, about, count, is_last)
        kept, described = 0, groups[group, DESCRIBED]
        for i in range(count):
            for row in range(rows.width):
                sheet[row, kept] = ordered[row, i]
            for row in range(described):
                about[row, kept] = about[row, i]
            old = kept - 1
            while (
                old > max(kept - LOOK_BACK, 0) and about[FLAG_CODE, old] != about[FLAG_CODE, kept]
            ):
                old -= 1
            is_alike = old >= 0 and about[FLAG_CODE, old] == about[FLAG_CODE, kept]
            if is_alike and _cost(about, described, old, kept) <= rules.merge_tolerance:
                join(sheet, old, kept, rows.axes)
                share = sheet[NUMBER, kept] / sheet[NUMBER, old]
                about[INFLUENCE, old] += about[INFLUENCE, kept]
                for row in range(COORDINATES, described):
                    about[row, old] += share * (about[row, kept] - about[row, old])
            else:
                kept += 1
        train.counts[SETTLED, group] = kept
