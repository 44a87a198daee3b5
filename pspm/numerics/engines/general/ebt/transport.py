"""Move all cohorts through one step, dividing those that cross a condition.

The textbook method moves a whole cohort across a threshold at once, which is first order and locks
cycles onto the cohort grid. Here a condition's margin is taken to be straight, in time and along a
cohort. That tells which members cross it in the step, and when and where each does. They leave as
a cohort of their own, which spends the rest of the step under the new rates, as newborns do. So any
rate may jump, growth too, at any number of conditions in a step and in either direction.
"""

import math

from pspm.numerics.core.arrays import Floats, Integers
from pspm.numerics.core.jit import call
from .layout import AFTER, AFTER_EXTENT, AGE, ALERT, BEFORE, BEFORE_EXTENT, CLOCK, CONDITIONS, FAULT
from .layout import FULL, GAUSS, IMPOSSIBLE, JOINED, MARGIN_ROWS, MORTALITY, MORTALITY_EXTENT
from .layout import MOTION, MOVED, NEXT_STAGE, NOBODY, NUMBER, OLD_AGE, QUEUED, RUNNING, SETTLED
from .layout import SLID, STARVATION, STARVED, STATE, TIME, Rows, Rules, Train, jit_part
from .layout import SETTLED_MOTION, mean_time_alive
from .merging import join

#: Members are carried this share of a step beyond a condition, so that rounding cannot undo it.
OVERSHOOT = 1e-6
SLIVER = 1e-9  # a smaller share of a cohort goes with the rest of it
#: Crossings in a step, besides one for each condition. Settling on a curved margin takes up to
#: eight; more mean that the rates on both sides push towards it.
SPARE_ROUNDS = 12
#: Arrivals in one step are neighbours if their segments all but touch: they may be apart by this
#: share of their extents together, of which a half is touching, and this share of their states.
TOUCHING, ALIKE = 0.75, 2e-3
#: Any number can cross at once, as in a start, and one cohort could not have the shape of them all.
MOST_JOINED = 3
STAYING = -1  # in place of a condition


@jit_part
def _are_neighbours(sheet: Floats, i: int, axes: int, width: int, step: float) -> bool:
    """Whether the cohorts `i` and `i + 1` were one before a step's end came between them."""
    for row in range(CLOCK + 2 * axes, width):
        if sheet[row, i] != sheet[row, i + 1]:
            return False
    for row in range(CLOCK, CLOCK + axes):
        reach = TOUCHING * (abs(sheet[row + axes, i]) + abs(sheet[row + axes, i + 1]))
        slack = 0.0 if row == CLOCK else ALIKE * abs(sheet[row, i]) + step * (row == AGE)
        if abs(sheet[row, i] - sheet[row, i + 1]) > reach + slack:
            return False
    return True


@jit_part
def _arrive(
    sheet: Floats, counts: Integers, piece: Floats, rows: Rows, group: int, step: float
) -> int:
    """Queue a piece in a group. It joins its neighbour, or each stage would add cohorts."""
    i = counts[QUEUED, group]
    if i == sheet.shape[1]:
        return FULL
    for row in range(rows.width):
        sheet[row, i] = piece[row]
    has_room = i > counts[MOVED, group] and counts[JOINED, group] < MOST_JOINED
    if has_room and _are_neighbours(sheet, i - 1, rows.axes, rows.width, step):
        counts[JOINED, group] += 1
        join(sheet, i - 1, i, rows.axes)
        clock, extent = sheet[CLOCK, i - 1], sheet[CLOCK + rows.axes, i - 1]
        room = max(min(clock, 1.0 - clock), 0.0) / GAUSS  # both members arrive within the step
        sheet[CLOCK + rows.axes, i - 1] = min(max(extent, -room), room)
    else:
        counts[QUEUED, group], counts[JOINED, group] = i + 1, 1
    return RUNNING


@jit_part
def _when(moved: Floats, i: int, margin: int, x: float) -> float:
    """The share of its step after which a member crosses."""
    before = moved[margin + BEFORE, i] + x * moved[margin + BEFORE_EXTENT, i]
    after = moved[margin + AFTER, i] + x * moved[margin + AFTER_EXTENT, i]
    if before > 0.0:
        return 0.0
    return min(before / (before - after) + OVERSHOOT, 1.0) if after > before else 1.0


@jit_part
def _along(centre: float, extent: float, x: float, row: int) -> float:
    """A member's coordinate. Where growth speeds up, a straight line could give a size below 0."""
    place = centre + x * extent
    return max(place, 0.5 * (centre - GAUSS * abs(extent))) if row == STATE else place


@jit_part
def _carry(
    start: Floats,
    moved: Floats,
    piece: Floats,
    rows: Rows,
    i: int,
    members: tuple[float, float],
    margin: int,
    step: float,
) -> None:
    """Put in `piece` a range of a cohort's members, as they cross or else end the step.

    The time that they spend in the group is added to the first of the cohort's two presences, or
    if they are staying, to the second.
    """
    low, high = members
    axes, present = rows.axes, rows.present + rows.axes * (margin == STAYING)
    for row in range(rows.flags):
        piece[row] = 0.0
    for row in range(rows.flags, rows.width):
        piece[row] = start[row, i]
    for side in range(-1, 2, 2):
        x = 0.5 * (low + high) + side * GAUSS * (high - low)
        done = 1.0 if margin == STAYING else _when(moved, i, margin, x)
        share = done * max(1.0 - start[CLOCK, i] - x * start[CLOCK + axes, i], 0.0)
        mortality = moved[rows.report + MORTALITY, i] + x * moved[rows.report + MORTALITY_EXTENT, i]
        hazard = max(step * share * mortality, 0.0) if step * share > 0.0 else 0.0
        number, dying = 0.5 * (high - low) * start[NUMBER, i], -math.expm1(-hazard)
        living = number * share * (dying / hazard if hazard > 0.0 else 1.0)
        number *= 1.0 - dying
        piece[NUMBER] += number
        moved[present, i] += living
        when = done * mean_time_alive(hazard)
        for row in range(CLOCK, CLOCK + axes):
            origin = _along(start[row, i], start[row + axes, i], x, row)
            gain = (
                _along(moved[rows.ends + row, i], moved[rows.ends + row + axes, i], x, row) - origin
            )
            place = origin + done * gain if done > 0.0 else origin
            # Means are kept as running ones, which leave equal values exactly as they are.
            piece[row] += (place - piece[row]) * (number / piece[NUMBER] if number > 0.0 else 0.0)
            piece[row + axes] += side * place * (0.5 / GAUSS)
            if row > CLOCK and living > 0.0:
                at = present + row - CLOCK
                moved[at, i] += (origin + when * gain - moved[at, i]) * (living / moved[present, i])


@jit_part
def _crossing(
    moved: Floats, i: int, margin: int, effect: int, low: float, high: float
) -> tuple[float, float]:
    """Those of the members from `low` to `high` that cross a condition."""
    before, level = moved[margin + BEFORE, i], moved[margin + AFTER, i]
    slope = moved[margin + AFTER_EXTENT, i]
    if effect < 0 and before > 0.0 and not level >= before:  # there is no way back
        level, slope = before, moved[margin + BEFORE_EXTENT, i]
    elif effect >= 0 and level < 0.0 and level <= before:  # the tail of those who have just crossed
        return low, low
    if not abs(slope) > 0.0:
        return (low, high) if level > 0.0 else (low, low)
    edge = min(max(-level / slope, low), high)
    return (edge, high) if slope > 0.0 else (low, edge)


@jit_part
def _earliest(
    moved: Floats, i: int, first_margin: int, effects: Integers, low: float, high: float
) -> tuple[int, float, float]:
    """The first condition that any of these members cross, and the range of those who do."""
    chosen, earliest, first, last = STAYING, math.inf, low, high
    for c in range(len(effects)):
        margin = first_margin + MARGIN_ROWS * c
        a, b = _crossing(moved, i, margin, effects[c], low, high)
        if b - a > 0.5 * SLIVER:
            # All are timed for the same member, even if it does not get so far.
            before, after = moved[margin + BEFORE, i], moved[margin + AFTER, i]
            when = before / (before - after) if after > before else -math.inf
            if when < earliest:
                chosen, earliest, first, last = c, when, a, b
    return (chosen, low, high) if last - first > high - low - SLIVER else (chosen, first, last)


@jit_part
def _divide(train: Train, rules: Rules, group: int, i: int, step: float) -> int:
    """Send off the members of a cohort that cross conditions, the earliest first."""
    moved, piece, rows = train.moved[group], train.piece, rules.rows
    effects = rules.effects[group, : rules.groups[group, CONDITIONS]]
    low, high = -0.5, 0.5
    while high > low:
        chosen, first, last = _earliest(moved, i, rows.margins, effects, low, high)
        if high - low == 1.0:
            if chosen == STAYING:
                return RUNNING
            for row in range(rows.present, rows.margins):
                moved[row, i] = 0.0
            moved[NUMBER, i] = 0.0
        margin = STAYING if chosen == STAYING else rows.margins + MARGIN_ROWS * chosen
        _carry(train.cohorts[group], moved, piece, rows, i, (first, last), margin, step)
        low, high = (last, high) if first == low else (low, first)
        if chosen == STAYING:
            piece[CLOCK] = piece[CLOCK + rows.axes] = 0.0
            for row in range(rows.flags):
                moved[row, i] = piece[row]
        elif effects[chosen] == STARVATION:
            train.now[STARVED] = train.now[TIME]
        elif effects[chosen] != OLD_AGE and piece[NUMBER] > NOBODY:
            for c in range(len(effects)):  # one place may be written as several conditions
                other = rows.margins + MARGIN_ROWS * c
                is_same = moved[other + BEFORE, i] == moved[margin + BEFORE, i]
                is_same &= moved[other + AFTER, i] == moved[margin + AFTER, i]
                if effects[c] >= 0 and is_same:
                    piece[effects[c]] = 1.0 - piece[effects[c]]
            target = group + (effects[chosen] == NEXT_STAGE)
            if _arrive(train.cohorts[target], train.counts, piece, rows, target, step) == FULL:
                return FULL
    return RUNNING


@jit_part
def _add_newborns(train: Train, rules: Rules, population: int, step: float) -> int:
    """While births rise, more of a cohort is born late in its step.

    Ignoring that would blur every wave of births a little, and so damp the cycles that they drive.
    """
    group, slot = rules.births[population, 0], rules.births[population, 1]
    if slot == 0 or not step * train.env[slot] > NOBODY:
        return RUNNING
    piece = train.piece
    for row in range(len(piece)):
        piece[row] = rules.newborn[population, row]
    late = train.env[2 * rules.slots + slot] / train.env[slot] / 12
    piece[NUMBER] = step * train.env[slot]
    piece[CLOCK], piece[CLOCK + rules.rows.axes] = 0.5 + min(max(late, -1 / 6), 1 / 6), -1.0
    return _arrive(train.cohorts[group], train.counts, piece, rules.rows, group, step)


@jit_part
def transport(train: Train, rules: Rules, step: float) -> int:
    """Fill `train.moved` for a step in `train.env`. The cohorts stay as they are."""
    counts, report = train.counts, rules.rows.report
    for group in range(len(rules.groups)):
        counts[QUEUED, group] = counts[MOVED, group] = counts[SETTLED, group]
    for population in range(len(rules.births)):
        if _add_newborns(train, rules, population, step) == FULL:
            return FULL
    for group in range(len(rules.groups)):
        sheet, moved, first = train.cohorts[group], train.moved[group], 0
        rounds = SPARE_ROUNDS + rules.groups[group, CONDITIONS]
        while first < counts[QUEUED, group]:
            end = counts[MOVED, group] = counts[QUEUED, group]
            new = max(first, counts[SETTLED, group])
            if first < new:
                call(rules.groups[group, SETTLED_MOTION], new, sheet, sheet, train.env, moved, 0)
            call(rules.groups[group, MOTION], end - new, sheet, sheet, train.env, moved, new)
            alert, fault = moved[report + ALERT], moved[report + FAULT]
            for i in range(first, end):
                if alert[i] <= 0.0 and fault[i] <= 0.0:
                    continue
                if rounds == 0:
                    train.now[SLID] = train.now[TIME] + step
                elif _divide(train, rules, group, i, step) == FULL:
                    return FULL
                # The rates may be anything beyond a condition, where nobody who crosses it stays.
                if not (fault[i] <= 0.0 or moved[NUMBER, i] == 0.0 or alert[i] > 0.0 < fault[i]):
                    return IMPOSSIBLE
            first, rounds = end, rounds - 1
    return RUNNING
