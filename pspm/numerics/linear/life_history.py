"""Follow one newborn through life at constant food.

Size is found by Gauss collocation (order 16) on panels of age whose lengths adapt to the rates, and
which end exactly at stage boundaries. Once nothing changes any more, an exponential tail closes
the life history.
"""

from __future__ import annotations

import math

import numpy as np

from pspm.numerics.jit import call, jit
from pspm.numerics.linear import rates
from pspm.numerics.linear.quadrature import (
    END,
    NODES,
    PLACES,
    POINTS,
    TO_ENDS,
    WEIGHTS,
    Floats,
    integrals,
)
from pspm.numerics.linear.rates import (
    FECUNDITY,
    GROWTH,
    GROWTH_S,
    INGESTION,
    MARGIN,
    MASS,
    MORTALITY,
    Addresses,
)

# A life history is an array [panel, row, point]. The kernels' rows are followed by these; the last
# holds the panel's length (infinite for a tail), its stage, and the factor by which growth jumps on
# entering it.
AGE, SIZE, SURVIVAL, ABOUT = range(rates.MARGIN_A + 1, rates.MARGIN_A + 5)
LENGTH, STAGE, GROWTH_JUMP = range(3)

# What the life history is for: lifetime offspring, a count of unstable roots, or stable roots too.
FOR_OFFSPRING, FOR_VERDICT, FOR_ROOTS = range(3)
# How it ends. The endings from NOT_FINITE on are failures.
OLD_AGE, FADED, TAIL, STARVED, STARVED_AT_BOUNDARY = range(5)
NOT_FINITE, IMMORTAL, TOO_LONG, SHRINKS, IMPOSSIBLE = range(5, 10)

#: By purpose, the most e-foldings of growth and survival in one panel.
_REACH = (3.0, 3.0, 2.0)
#: By purpose, the share of a lifetime total that may be left out. Stable roots weigh old ages up.
_NEGLIGIBLE = (1e-15, 1e-11, 1e-30)
#: Relative miss allowed at a panel's ends; its integrals are accurate to about the square of this.
_TOLERANCE = 1e-6
#: A panel this short, relative to the time scale, is accepted as it is: it holds a kink.
_SHORTEST = 1e-7
#: Size has settled when this share of it is still to come.
_SETTLED = 1e-10
#: The same for an animal that waits at a boundary; its growth still has eight digits there.
_STALLED = 3e-8
#: Survival below which nobody is left, whatever their fecundity.
_NOBODY = 1e-100
#: Lifetime offspring beyond which the exact number is of no interest.
_PLENTY = 1e12
#: e-foldings of survival after which a maximum age makes no difference.
_BEYOND_REACH = 70.0
#: How far lifetime offspring may be from 1 at the best resource level that a float can hold.
UNBALANCED = 1e-7
MAX_PANELS = 4000
_MAX_ITERATIONS, _LANDINGS = 60, 6
_ROUNDING = 4 * np.finfo(np.float64).eps


@jit
def integral(panel: Floats, row: int) -> float:
    """The integral over a panel of a rate times survival."""
    length = panel[ABOUT, LENGTH]
    if length == np.inf:
        return float(panel[row, 0] and panel[row, 0] * panel[SURVIVAL, 0] / panel[MORTALITY, 0])
    total = 0.0
    for j in range(NODES):
        total += WEIGHTS[j] * panel[row, j + 1] * panel[SURVIVAL, j + 1]
    return float(total * length)


@jit(inner=True, _nrt=False)
def _fill(
    kernels: Addresses, column: int, env: Floats, panel: Floats, length: float, frozen: bool
) -> bool:
    """Solve for size across a panel whose start is filled in; False if the iteration fails."""
    ages, sizes = panel[AGE], panel[SIZE]
    growth, slope = 0.0 if frozen else panel[GROWTH, 0], panel[GROWTH_S, 0]
    bends = 0 < abs(slope) < np.inf
    panel[ABOUT, LENGTH] = length
    for i in range(1, POINTS):
        elapsed = length * PLACES[i]
        ages[i] = ages[0] + elapsed
        # The first guess is exact for growth that is linear in size.
        sizes[i] = sizes[0] + growth * (math.expm1(slope * elapsed) / slope if bends else elapsed)
    converged = frozen
    for _ in range(_MAX_ITERATIONS):
        if converged:
            break
        call(kernels[rates.GROWTH_ONLY], NODES, sizes, ages, env, panel, 1)
        change, gains = 0.0, integrals(panel[GROWTH])
        for i in range(1, POINTS):
            gain = gains[i - 1]
            change += abs(sizes[0] + length * gain - sizes[i])
            sizes[i] = sizes[0] + length * gain
        converged = change <= POINTS * _ROUNDING * (abs(sizes[0]) + abs(sizes[END]))
    call(kernels[column], END, sizes, ages, env, panel, 1)
    return converged


@jit(inner=True)
def _miss(panel: Floats, rows: int, peaks: Floats, shortest: bool) -> float:
    """The worst interpolation error at the panel's ends, in tolerances; NaN if a rate is.

    What even the shortest panel misses is rounding noise or a jump, and is tolerated from then on.
    """
    worst = 0.0
    for row in range(rows):
        first = last = 0.0
        # Growth must be right even when it is tiny, since it sets the age at maturation.
        scale = 0.0 if row == GROWTH else peaks[row]
        for j in range(NODES):
            first += TO_ENDS[0, j] * panel[row, j + 1]
            last += TO_ENDS[1, j] * panel[row, j + 1]
            scale = max(scale, abs(panel[row, j + 1]))
        miss = abs(last - panel[row, END])
        if not math.isfinite(miss):
            return np.nan
        if math.isfinite(panel[row, 0]):  # a slope may be infinite at size 0
            miss = max(miss, abs(first - panel[row, 0]))
        if row == GROWTH:
            miss -= 8 * _ROUNDING * abs(panel[GROWTH_S, END] * panel[SIZE, END])
        if shortest:
            peaks[row] = max(peaks[row], 4 * miss / _TOLERANCE)
        if miss > 0:
            worst = max(worst, miss / (_TOLERANCE * max(scale, abs(panel[row, END]), miss)))
    return worst


@jit(inner=True)
def _first_feature(kernels: Addresses, env: Floats, panel: Floats, out: Floats) -> float:
    """The share of the panel after which a rate has a kink, a step or a peak; 1 if none has."""
    call(kernels[rates.FEATURES], POINTS, panel[SIZE], panel[AGE], env, out, 0)
    first = 1.0
    for row in range(kernels[rates.FEATURE_COUNT]):
        for i in range(END):
            before, after = out[row, i], out[row, i + 1]
            if (before < 0 < after) or (after < 0 < before):
                place = PLACES[i] + (PLACES[i + 1] - PLACES[i]) * before / (before - after)
                if _SHORTEST < place < 1 - _SHORTEST:
                    first = min(first, place)
    return first


@jit(inner=True)
def _land(
    kernels: Addresses,
    column: int,
    env: Floats,
    panel: Floats,
    row: int,
    level: float,
    frozen: bool,
) -> bool:
    """If a row reaches the level inside the panel, shorten the panel to end there."""
    side, longest = panel[row, 0] - level, panel[ABOUT, LENGTH]
    i = 1
    while i < POINTS and (panel[row, i] < level if side < 0 else panel[row, i] > level):
        i += 1
    if i == POINTS:
        return False
    old, old_gap = longest * PLACES[i - 1], panel[row, i - 1] - level
    new, new_gap = longest * PLACES[i], panel[row, i] - level
    for _ in range(_MAX_ITERATIONS):
        if new_gap == old_gap:
            break
        secant = new - new_gap * (new - old) / (new_gap - old_gap)
        old, old_gap, new = new, new_gap, min(max(secant, 0.0), longest)
        _fill(kernels, column, env, panel, new, frozen)
        new_gap = panel[row, END] - level
        if abs(new_gap) <= _ROUNDING * abs(level) or abs(new - old) <= _ROUNDING * longest:
            break
    return True


@jit(inner=True)
def _has_settled(panel: Floats, boundary: float, birth_size: float) -> bool:
    """Whether size is as good as at its limit, short of the next boundary."""
    growth, slope, size = panel[GROWTH, 0], panel[GROWTH_S, 0], panel[SIZE, 0]
    if growth == 0 or not -np.inf < slope < 0:
        return bool(growth == 0)
    to_come = abs(growth / slope)
    if size + 2 * to_come >= boundary:
        return bool(to_come <= 16 * _ROUNDING * size)
    return bool(to_come <= _SETTLED * max(size, birth_size))


@jit(inner=True)
def _is_stalled(panel: Floats, boundary: float) -> bool:
    """Whether size has all but reached a limit that lies at the boundary."""
    to_come = -panel[GROWTH, 0] / panel[GROWTH_S, 0]
    size = panel[SIZE, 0]
    return bool(0 < to_come < _STALLED * size and boundary - size < 2 * _STALLED * size)


@jit(inner=True)
def _longest_step(panel: Floats, purpose: int, boundary: float, frozen: bool) -> float:
    """The longest panel over which growth and survival are still resolved."""
    only_offspring = purpose == FOR_OFFSPRING
    slope = abs(panel[GROWTH_S, 0])
    pace = 0.0 if (frozen and only_offspring) or not slope < np.inf else slope
    longest = _REACH[purpose] / (pace + abs(panel[MORTALITY, 0]))
    if panel[GROWTH, 0] > 0 and not frozen and panel[GROWTH_S, 0] >= 0:
        longest = min(longest, 1.1 * (boundary - panel[SIZE, 0]) / panel[GROWTH, 0])
    return float(longest)


@jit(inner=True, _nrt=False)
def _survive(panel: Floats, peaks: Floats, totals: Floats) -> float:
    """Fill in survival and add the panel to the totals; give the largest share that it added."""
    hazards = integrals(panel[MORTALITY])
    for i in range(1, POINTS):
        hazard = hazards[i - 1]
        panel[SURVIVAL, i] = panel[SURVIVAL, 0] * math.exp(-panel[ABOUT, LENGTH] * hazard)
    for row in range(len(peaks)):
        peaks[row] = max(peaks[row], abs(panel[row, END]))
    share = panel[SURVIVAL, END]
    for row in (FECUNDITY, INGESTION, MASS):
        totals[row] += integral(panel, row)
        still = abs(panel[row, END]) * panel[SURVIVAL, END]
        if still:
            share = max(share, still / abs(panel[MORTALITY, END] * totals[row]))
    return float(share) if totals[FECUNDITY] else 1.0


@jit(inner=True)
def _doubled(panels: Floats) -> Floats:
    more = np.empty((2 * len(panels), ABOUT + 1, POINTS))
    for k in range(len(panels)):
        for row in range(ABOUT + 1):
            for i in range(POINTS):
                more[k, row, i] = panels[k, row, i]
    return more


@jit
def follow(  # noqa: C901 - one loop with every way in which a life can end
    table: Addresses, env: Floats, resource: float, purpose: int, deadline: float
) -> tuple[Floats, int, float]:
    """The panels of a life, how it ended, and the lifetime offspring.

    After a failure, the last panel is the one in which it happened. A `deadline` above 0 is for
    food at which the limit of size exceeds a boundary by less than a float can hold: the animal
    waits at that boundary, with its growth fading exponentially, and crosses at that age.
    """
    env[0] = resource
    marks = rates.landmarks(table, env)
    panels = np.empty((24, ABOUT + 1, POINTS))
    if not marks[rates.ALLOWED] > 0:
        return panels[:0], IMPOSSIBLE, np.nan
    column = rates.RATES if purpose == FOR_OFFSPRING else rates.RATES_AND_SLOPES
    rows = GROWTH_S + 1 if purpose == FOR_OFFSPRING else rates.MARGIN_A + 1
    checked_rows = GROWTH_S if purpose == FOR_OFFSPRING else rates.MARGIN_S
    peaks, totals = np.zeros(rows), np.zeros(MASS + 1)
    most_features = 0
    for kernels in table:
        most_features = max(most_features, kernels[rates.FEATURE_COUNT])
    features = np.empty((most_features, POINTS))
    birth_size, max_age = marks[rates.STAGE_SIZES], marks[rates.MAX_AGE]
    age, size, survival = 0.0, birth_size, 1.0
    count, stage, step, fading, ending = 0, 0, np.inf, 0.0, TOO_LONG
    while count < MAX_PANELS:
        if count == len(panels):
            panels = _doubled(panels)
        panel, kernels, last_stage = panels[count], table[stage], stage == len(table) - 1
        boundary = np.inf if last_stage else marks[rates.STAGE_SIZES + stage + 1]
        panel[AGE, 0], panel[SIZE, 0], panel[SURVIVAL, 0] = age, size, survival
        panel[ABOUT, STAGE] = stage
        call(kernels[column], 1, panel[SIZE], panel[AGE], env, panel, 0)
        if panel[MARGIN, 0] <= 0:
            ending = STARVED_AT_BOUNDARY
            break
        panel[ABOUT, GROWTH_JUMP] = 1.0
        earlier = table[int(panels[count - 1, ABOUT, STAGE])] if count else kernels
        if earlier[rates.GROWTH_ONLY] != kernels[rates.GROWTH_ONLY]:
            panel[ABOUT, GROWTH_JUMP] = panel[GROWTH, 0] / panels[count - 1, GROWTH, END]
        count += 1
        frozen = not kernels[rates.GROWTH_AGES] and _has_settled(panel, boundary, birth_size)
        waits = deadline > 0 and _is_stalled(panel, boundary)
        if waits and not fading:
            fading = panel[GROWTH, 0]
        mortality, limit = (
            panel[MORTALITY, 0],
            min(max(deadline, age), max_age) if waits else max_age,
        )
        constant = frozen and not waits and not kernels[rates.RATES_AGE]
        frozen = frozen or waits
        if constant and (max_age == np.inf or mortality * (max_age - age) > _BEYOND_REACH):
            for row in range(ABOUT):
                for i in range(1, POINTS):
                    panel[row, i] = panel[row, 0]
            panel[ABOUT, LENGTH] = np.inf
            totals[FECUNDITY] += integral(panel, FECUNDITY)
            ending = TAIL if mortality > 0 else IMMORTAL
            if not math.isfinite(mortality + panel[FECUNDITY, 0] + panel[INGESTION, 0]):
                ending = NOT_FINITE
            break

        longest = min(_longest_step(panel, purpose, boundary, frozen), limit - age)
        if not longest < np.inf:  # nothing sets a time scale yet
            longest = max(age, 1.0)
        step = min(step, longest)
        while True:
            shortest, wanted = step <= _SHORTEST * max(longest, age), step
            solved = _fill(kernels, column, env, panel, step, frozen)
            for _ in range(_LANDINGS if solved and not shortest else 0):
                place = _first_feature(kernels, env, panel, features)
                if place == 1:
                    break
                step *= place
                solved = _fill(kernels, column, env, panel, step, frozen)
            miss = _miss(panel, checked_rows, peaks, shortest) if solved else np.nan
            hazard = step * panel[MORTALITY, END] / (2 * _REACH[purpose])
            if (miss <= 1 and hazard <= 1) or shortest:
                break
            step *= max(0.3, 0.85 / miss ** (1 / NODES)) if miss > 1 else 0.5
        if math.isnan(miss):
            ending = NOT_FINITE
            break
        matures = _land(kernels, column, env, panel, SIZE, boundary, frozen)
        starves = _land(kernels, column, env, panel, MARGIN, 0.0, frozen)
        if waits:
            for i in range(POINTS):
                panel[GROWTH, i] = fading * math.exp(panel[GROWTH_S, 0] * (panel[AGE, i] - age))
            fading, matures = panel[GROWTH, END], panel[AGE, END] >= deadline * (1 - _ROUNDING)
        share = _survive(panel, peaks, totals)
        age, size, survival = panel[AGE, END], panel[SIZE, END], panel[SURVIVAL, END]
        step = wanted * (2.0 if miss > 1 else min(8.0, 0.9 / miss ** (1 / NODES)))

        plenty = purpose == FOR_OFFSPRING and totals[FECUNDITY] > _PLENTY
        if starves:
            ending = STARVED
        elif stage > 0 and size < min(marks[rates.STAGE_SIZES + stage], panel[SIZE, 0]):
            ending = SHRINKS
        elif age >= max_age * (1 - _ROUNDING):
            ending = OLD_AGE
        elif (last_stage and share < _NEGLIGIBLE[purpose]) or survival < _NOBODY or plenty:
            ending = FADED
        else:
            if matures:
                stage, size, step = stage + 1, size if waits else boundary, np.inf
            continue
        break
    return panels[:count], ending, totals[FECUNDITY]
