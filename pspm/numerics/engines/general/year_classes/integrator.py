"""Follow year classes by the Dormand–Prince pair, from event to event and from pulse to pulse.

A step in which a margin turns positive is cut back to its zero, on the step's own interpolant. A
copy whose margin is h there crosses a time δt = −h / (dh/dt) later, and so gains (f⁻ − f⁺) δt,
where f⁻ and f⁺ are the slopes before and after. That is the saltation matrix, applied to the copy.
"""

import math

from pspm.numerics.core.arrays import Floats
from pspm.numerics.methods.dormand_prince import ERROR_WEIGHTS, NODES, TABLEAU, weight_between
from ..ebt.layout import FULL, IMPOSSIBLE, RUNNING, TOO_ABRUPT, jit_entry, jit_part
from .equations import census, fill_sheet, note_corner, slopes, start_of
from .events import clear_away, cross, look_ahead, next_pulse, pulse, read_margins, settle
from .layout import BUDGET, COUNT, EARLIEST, LATEST, LOGARITHM, SAMPLES, STEP, TIME, TINY, VIEWS
from .layout import Classes, Record, Rules

STAGES = len(ERROR_WEIGHTS)
SAFETY, LEAST_FACTOR, GREATEST_FACTOR = 0.9, 0.2, 5.0
#: Of the longest step. One this short is taken whatever its error, as where a state leaves 0.
SHORTEST = 1e-10
ROUNDING = 1e-15  # of the clock
#: Below this share of its peak, an unknown gets an absolute bound on its error.
SMALL = 1e-3
#: Of the longest step: the time over which the slope of a margin is taken.
MOMENT = 1e-6
#: An event is placed to within this share of its step, in at most so many tries.
EVENT_TOLERANCE, EVENT_TRIES = 1e-11, 60
NEGATIVE = 1e-9  # of a mortality over the longest step, or of a size; less is rounding
EVENT_COST = 4  # in steps of the budget


@jit_part
def _scale(classes: Classes, rules: Rules, unknown: int, value: float) -> float:
    """What an unknown's error is relative to."""
    variables = len(rules.kinds)
    if unknown < variables:
        if rules.kinds[unknown] == LOGARITHM:
            return 1.0
        place = unknown
    else:
        place = variables + (unknown - variables) % rules.per_class - 1
        if place < variables:
            return 1.0
    return float(max(abs(value), SMALL * classes.peaks[place]))


@jit_part
def _try_step(classes: Classes, rules: Rules, step: float) -> float:
    """Fill `k` and `trial`. Give the worst error over what is tolerated; infinite for a NaN."""
    y, k, trial, errors, copies = classes.y, classes.k, classes.trial, classes.between, rules.copies
    size = start_of(rules, classes.counts[COUNT])
    for stage in range(1, STAGES):
        for i in range(size):
            trial[i] = y[i]
        for earlier in range(stage):
            weight, rates = step * TABLEAU[stage, earlier], k[earlier]
            for i in range(size):
                trial[i] += weight * rates[i]
        slopes(classes, rules, classes.now[TIME] + step * NODES[stage], trial, k[stage])
    for i in range(size):
        errors[i] = 0.0
    for stage in range(STAGES):
        weight, rates = step * ERROR_WEIGHTS[stage], k[stage]
        for i in range(size):
            errors[i] += weight * rates[i]
    own, apart, apart_error, checksum = 0.0, 0.1 * TINY, 0.0, 0.0
    for i in range(0, size, copies):
        checksum += errors[i]
        scale = _scale(classes, rules, i // copies, max(abs(y[i]), abs(trial[i])))
        if scale > 0.0:
            own = max(own, abs(errors[i]) / scale)
            for c in range(i + 1, i + copies):
                apart = max(apart, abs(trial[c] - trial[i]) / scale)
                apart_error = max(apart_error, abs(errors[c] - errors[i]) / scale)
    if not math.isfinite(checksum):
        return math.inf
    return max(own / rules.tolerance, apart_error / (apart * rules.copy_tolerance))


@jit_part
def _fill_between(classes: Classes, rules: Rules, step: float, x: float) -> None:
    """The unknowns after a share of the step, in `between` and on the sheet."""
    between, size = classes.between, start_of(rules, classes.counts[COUNT])
    for i in range(size):
        between[i] = classes.y[i]
    for stage in range(STAGES if x > 0.0 else 0):
        weight, rates = step * weight_between(stage, x), classes.k[stage]
        for i in range(size):
            between[i] += weight * rates[i]
    fill_sheet(classes, rules, classes.now[TIME] + x * step, between)


@jit_part
def _first_crossed(classes: Classes, end: float) -> tuple[float, int, int]:
    """Between the margins at the step's start and at a share `end` of it, along straight lines."""
    before, after, first, which, cause = classes.margins[0], classes.margins[1], math.inf, -1, -1
    for condition in range(len(before)):
        for j in range(classes.counts[COUNT]):
            low, high = before[condition, j], after[condition, j]
            x = end * max(low / (low - high), 0.0)
            if high > max(low, 0.0) and x < first:
                first, which, cause = x, j, condition
    return first, which, cause


@jit_part
def _place_event(classes: Classes, rules: Rules, step: float) -> tuple[float, int, int]:
    """The share of the step at which the first event falls, its class and its condition.

    Each margin that may be the first is brought to 0 by the Illinois method.
    """
    end, which, cause = 1.0, -1, -1
    for _ in range(EVENT_TRIES):
        first, j, condition = _first_crossed(classes, end)
        if (
            j < 0
            or (which >= 0 and first > end - EVENT_TOLERANCE)
            or (j, condition) == (which, cause)
        ):
            break
        which, cause, start, side = j, condition, 0.0, 0
        low, high = classes.margins[0, cause, j], classes.margins[1, cause, j]
        end = 0.0 if low >= 0.0 else end
        for _ in range(EVENT_TRIES):
            if end - start <= EVENT_TOLERANCE:
                break
            x = start + (end - start) * low / (low - high)
            x = min(max(x, start + 0.5 * EVENT_TOLERANCE), end - 0.5 * EVENT_TOLERANCE)
            _fill_between(classes, rules, step, x)
            read_margins(classes, rules, classes.margins[1])
            found = classes.margins[1, cause, j]
            if found > 0.0:
                end, high, low, side = x, found, low * (0.5 if side > 0 else 1.0), 1
            else:
                start, low, high, side = x, found, high * (0.5 if side < 0 else 1.0), -1
        _fill_between(classes, rules, step, end)
        read_margins(classes, rules, classes.margins[1])
    return end, which, cause


@jit_part
def _jump(classes: Classes, rules: Rules, j: int, condition: int, record: Record) -> int:
    """Cross a condition now, and any to which that leads."""
    y, k, copies, time = classes.y, classes.k, rules.copies, classes.now[TIME]
    size, delays = start_of(rules, classes.counts[COUNT]), classes.trial
    slopes(classes, rules, time, y, k[0])
    note_corner(classes, rules, time, record)
    look_ahead(classes, rules, MOMENT * rules.longest, classes.margins[1])
    look_ahead(classes, rules, 0.0, classes.margins[0])
    here, own = classes.margins[0, condition, j], classes.out[condition, j * copies :]
    speed = (classes.margins[1, condition, j] - here) / (MOMENT * rules.longest)
    for c in range(copies):
        delays[c] = (here - own[c]) / speed if speed > 0.0 else 0.0
    for i in range(size):
        k[1, i] = k[0, i]
    cross(classes, rules, j, condition)
    status = settle(classes, rules, rules.grace, True)
    for i in range(0, size, copies):
        for c in range(1, copies):
            y[i + c] += (k[1, i] - k[0, i]) * delays[c]
    _restart(classes, rules)
    note_corner(classes, rules, time, record)
    return status


@jit_part
def _restart(classes: Classes, rules: Rules) -> None:
    clear_away(classes, rules)
    slopes(classes, rules, classes.now[TIME], classes.y, classes.k[0])
    read_margins(classes, rules, classes.margins[0])


@jit_part
def _sample(classes: Classes, rules: Rules, step: float, until: float, record: Record) -> None:
    counts = classes.counts
    while counts[SAMPLES] < len(record.times) and record.times[counts[SAMPLES]] <= until:
        x = (record.times[counts[SAMPLES]] - classes.now[TIME]) / step if step else 0.0
        _fill_between(classes, rules, step, x)
        census(classes, rules, record.samples[counts[SAMPLES]])
        if counts[VIEWS] < len(record.viewed) and record.viewed[counts[VIEWS]] == counts[SAMPLES]:
            view = record.views[counts[VIEWS]]
            for row in range(len(view)):
                for j in range(counts[COUNT]):
                    view[row, j] = classes.sheet[row, j * rules.copies]
            counts[VIEWS] += 1
        counts[SAMPLES] += 1


@jit_part
def _is_possible(classes: Classes, rules: Rules) -> bool:
    """Whether no mortality and no size is negative. It also keeps the peaks."""
    y, peaks, variables, copies = classes.y, classes.peaks, len(rules.kinds), rules.copies
    for i in range(variables):
        if rules.kinds[i] != LOGARITHM:
            peaks[i] = max(peaks[i], abs(y[i * copies]))
    for j in range(classes.counts[COUNT]):
        first = start_of(rules, j)
        for s in range(1, rules.per_class):
            peaks[variables + s - 1] = max(peaks[variables + s - 1], abs(y[first + s * copies]))
        if rules.per_class > 1 and y[first + copies] < -NEGATIVE * peaks[variables]:
            return False
        if classes.k[0, first] * rules.longest > NEGATIVE:
            return False
    return True


@jit_part
def _follow(classes: Classes, rules: Rules, stop: float, record: Record) -> int:
    """Go on to a time before which there is no pulse, and no comparison of time changes."""
    now, counts = classes.now, classes.counts
    shortest = SHORTEST * rules.longest + 4 * ROUNDING * abs(stop)
    inside = min(shortest, 0.5 * max(stop - now[TIME], 0.0))
    now[EARLIEST], now[LATEST] = now[TIME] + inside, max(stop - inside, now[TIME])
    status = max(settle(classes, rules, 0.0, False), settle(classes, rules, 0.0, True))
    status = max(status, settle(classes, rules, rules.grace, True))
    _restart(classes, rules)
    _sample(classes, rules, 0.0, now[TIME] + rules.grace, record)
    greatest = GREATEST_FACTOR
    while status == RUNNING and now[TIME] < stop:
        counts[BUDGET] -= 1
        if counts[BUDGET] < 0 or not _is_possible(classes, rules):
            return TOO_ABRUPT if counts[BUDGET] < 0 else IMPOSSIBLE
        is_last = now[STEP] >= stop - now[TIME]
        step = stop - now[TIME] if is_last else now[STEP]
        error = _try_step(classes, rules, step)
        factor = min(max(SAFETY * error**-0.2, LEAST_FACTOR), greatest)
        if not is_last or error > 1.0:
            now[STEP] = min(max(step * factor, shortest), rules.longest)
        greatest = 1.0 if error > 1.0 else GREATEST_FACTOR
        if error > 1.0 and step > shortest:
            continue
        if error == math.inf:
            return IMPOSSIBLE
        read_margins(classes, rules, classes.margins[1])
        x, j, condition = _place_event(classes, rules, step)
        end = stop if is_last and x == 1.0 else now[TIME] + x * step
        _sample(classes, rules, step, end, record)
        if j >= 0:
            _fill_between(classes, rules, step, x)
        for i in range(start_of(rules, counts[COUNT])):
            classes.y[i] = classes.trial[i] if j < 0 else classes.between[i]
            classes.k[0, i] = classes.k[STAGES - 1, i]
        now[TIME] = end
        for row in range(classes.margins.shape[1]):
            for i in range(counts[COUNT]):
                classes.margins[0, row, i] = classes.margins[1, row, i]
        if j >= 0:
            counts[BUDGET] -= EVENT_COST
            status = _jump(classes, rules, j, condition, record)
    return status


@jit_entry
def advance(classes: Classes, rules: Rules, stops: Floats, record: Record) -> int:
    """Go to each stop in turn, through any pulse that falls by then. Returns a status.

    After FULL it can be called again, with more room.
    """
    for stop in stops:
        while stop >= classes.now[TIME] - rules.grace:
            due = math.inf
            for p in range(len(rules.intervals)):
                due = min(due, next_pulse(classes, rules, p))
            is_due = due <= stop + rules.grace
            if is_due and classes.counts[COUNT] + len(rules.intervals) > classes.marks.shape[1]:
                return FULL
            status = _follow(classes, rules, due - rules.grace if is_due else stop, record)
            if is_due and status == RUNNING:
                status = pulse(classes, rules, due, record)
            if status != RUNNING:
                return status
            if not is_due:
                break
    return RUNNING
