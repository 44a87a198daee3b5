"""Follow one newborn through life at constant food.

Life is cut into panels of age whose lengths adapt to the rates, and which end exactly at stage
boundaries. Once nothing changes any more, an exponential tail closes the life history.
"""

import math

import numpy as np

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import call, jit
from pspm.numerics.methods.quadrature import END, NODES, POINTS, integrals
from . import collocation, rates
from .collocation import ABOUT, AGE, GROWTH_JUMP, IS_AT_LIMIT, LENGTH, ROUNDING, SHORTEST, SIZE
from .collocation import STAGE, SURVIVAL, integral
from .rates import FECUNDITY, GROWTH, GROWTH_S, INGESTION, MARGIN, MASS, MORTALITY, Addresses

# What the life history is for: lifetime offspring, a count of unstable roots, or stable roots too.
FOR_OFFSPRING, FOR_STABILITY, FOR_ROOTS = range(3)
# How it ends. The endings from NOT_FINITE on are failures.
OLD_AGE, FADED, TAIL, STARVED, STARVED_AT_BOUNDARY = range(5)
NOT_FINITE, IMMORTAL, TOO_LONG, SHRINKS, IMPOSSIBLE = range(5, 10)

#: By purpose, the most e-foldings of growth and survival in one panel.
_REACH = (3.0, 3.0, 2.0)
#: By purpose, the share of a lifetime total that may be left out. Stable roots weigh old ages up.
_NEGLIGIBLE = (1e-15, 1e-11, 1e-30)
#: Size is at its limit when this share of it is still to come.
_AT_LIMIT = 1e-10
#: The same for an animal that waits at a boundary; its growth still has eight digits there.
_STALLED = 3e-8
#: Its growth fades to no less than this share of its size in one e-folding, or χ would overflow.
LEAST_GROWTH = 1e-100
#: An animal that waits on entering a stage has grown by this share when its wait ends.
_RELEASED = 1e-6
#: After so many e-foldings of growth, a size at its limit no longer depends on past food. That is
#: used where growth is at least so many times faster than death.
_FORGOTTEN, _STIFF = 23.0, 4.0
#: Survival below which nobody is left, whatever their fecundity.
_NOBODY = 1e-100
#: Lifetime offspring beyond which the exact number is of no interest.
_PLENTY = 1e12
#: e-foldings of survival after which a maximum age makes no difference.
_BEYOND_REACH = 70.0
#: How far lifetime offspring may be from 1 at the best resource level that a float can hold.
UNBALANCED = 1e-7
MAX_PANELS = 4000
_LANDINGS = 6


@jit(inner=True)
def _has_reached_limit(panel: Floats, boundary: float, birth_size: float) -> bool:
    """Whether size is as good as at its limit, short of the next boundary."""
    growth, slope, size = panel[GROWTH, 0], panel[GROWTH_S, 0], panel[SIZE, 0]
    if growth == 0 or not 0 < abs(slope) < np.inf:
        return bool(growth == 0)
    to_come = abs(growth / slope)
    if slope > 0 or size + 2 * to_come >= boundary:  # then only if growth is mere rounding
        return bool(to_come <= 16 * ROUNDING * size)
    return bool(to_come <= _AT_LIMIT * max(size, birth_size))


@jit(inner=True)
def _is_stalled(panel: Floats, boundary: float) -> bool:
    """Whether size has all but reached a limit that lies at the boundary."""
    to_come = -panel[GROWTH, 0] / panel[GROWTH_S, 0]
    size = panel[SIZE, 0]
    return bool(0 < to_come < _STALLED * size and boundary - size < 2 * _STALLED * size)


@jit(inner=True)
def _head_start(panel: Floats, boundary: float) -> float:
    """How far an animal grows while it waits at a size at which growth only just begins; else 0."""
    gain = _RELEASED * (panel[SIZE, 0] or boundary)
    is_poised = 3 * abs(panel[GROWTH, 0]) < gain * panel[GROWTH_S, 0] < np.inf
    return float(gain) if is_poised else 0.0


@jit(inner=True)
def _longest_step(panel: Floats, purpose: int, boundary: float, frozen: bool) -> float:
    """The longest panel over which growth and survival are still resolved."""
    slope = abs(panel[GROWTH_S, 0])
    is_irrelevant = frozen and (purpose == FOR_OFFSPRING or panel[ABOUT, IS_AT_LIMIT] > 0)
    pace = 0.0 if is_irrelevant or not slope < np.inf else slope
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
def resized(panels: Floats, count: int) -> Floats:
    """A copy with room for so many panels."""
    copy = np.empty((count, ABOUT + 1, POINTS))
    for k in range(min(len(panels), count)):
        for row in range(ABOUT + 1):
            for i in range(POINTS):
                copy[k, row, i] = panels[k, row, i]
    return copy


@jit(inner=True, _nrt=False)
def make_tail(panel: Floats) -> None:
    """Extend the values at a panel's start to infinite age."""
    for row in range(ABOUT):
        for i in range(1, POINTS):
            panel[row, i] = panel[row, 0]
    panel[ABOUT, LENGTH] = np.inf


@jit
def follow(  # noqa: C901 - one loop with every way in which a life can end
    table: Addresses, env: Floats, resource: float, purpose: int, deadline: float
) -> tuple[Floats, int, float]:
    """The panels of a life, how it ended, and the lifetime offspring.

    After a failure, the last panel is the one in which it happened. A `deadline` above 0 is for
    food so near a level at which growth stops that no float tells them apart. Growth then stops at
    an end of a stage, and the animal waits there until that age: at the upper end with its growth
    fading exponentially, or at the lower with its growth rising so.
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
    is_new, is_at_limit, head_start, relaxed = True, False, 0.0, 0.0
    while count < MAX_PANELS:
        if count == len(panels):
            panels = resized(panels, 2 * count)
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
        frozen = not kernels[rates.GROWTH_AGES] and _has_reached_limit(panel, boundary, birth_size)
        waits = deadline > 0 and _is_stalled(panel, boundary)
        if waits and not fading:
            fading = panel[GROWTH, 0]
        if is_new and deadline > age and not kernels[rates.GROWTH_AGES]:
            head_start = _head_start(panel, boundary)
        is_held, is_new, mortality = waits or head_start > 0, False, panel[MORTALITY, 0]
        limit = min(max(deadline, age), max_age) if is_held else max_age
        constant = frozen and not is_held and not kernels[rates.RATES_AGE]
        if frozen and not is_held and relaxed > _FORGOTTEN:
            is_at_limit = is_at_limit or -panel[GROWTH_S, 0] > _STIFF * abs(mortality)
        panel[ABOUT, IS_AT_LIMIT] = is_at_limit
        frozen = frozen or is_held
        if constant and (max_age == np.inf or mortality * (max_age - age) > _BEYOND_REACH):
            make_tail(panel)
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
            shortest, wanted = step <= SHORTEST * max(longest, age), step
            solved = collocation.fill(kernels, column, env, panel, step, frozen)
            for _ in range(_LANDINGS if solved and not shortest else 0):
                place = collocation.first_feature(kernels, env, panel, features)
                if place == 1:
                    break
                step *= place
                solved = collocation.fill(kernels, column, env, panel, step, frozen)
            miss = collocation.miss(panel, checked_rows, peaks, shortest) if solved else np.nan
            hazard = step * panel[MORTALITY, END] / (2 * _REACH[purpose])
            if (miss <= 1 and hazard <= 1) or shortest:
                break
            step *= max(0.3, 0.85 / miss ** (1 / NODES)) if miss > 1 else 0.5
        if math.isnan(miss):
            ending = NOT_FINITE
            break
        matures = collocation.land(kernels, column, env, panel, SIZE, boundary, frozen)
        starves = collocation.land(kernels, column, env, panel, MARGIN, 0.0, frozen)
        if waits:
            slope = panel[GROWTH_S, 0]
            for i in range(POINTS):
                faded = fading * math.exp(slope * (panel[AGE, i] - age))
                panel[GROWTH, i] = max(faded, -LEAST_GROWTH * slope * size)
            fading, matures = panel[GROWTH, END], panel[AGE, END] >= deadline * (1 - ROUNDING)
        elif head_start or is_at_limit:
            slope = panel[GROWTH_S, 0] if head_start else 0.0
            for i in range(POINTS):
                panel[GROWTH, i] = head_start * slope * math.exp(slope * (panel[AGE, i] - deadline))
        share = _survive(panel, peaks, totals)
        age, size, survival = panel[AGE, END], panel[SIZE, END], panel[SURVIVAL, END]
        if head_start and age >= deadline * (1 - ROUNDING):
            size, head_start, wanted = size + head_start, 0.0, np.inf
        if purpose != FOR_OFFSPRING:
            relaxed -= panel[ABOUT, LENGTH] * integrals(panel[GROWTH_S])[-1]
        step = wanted * (2.0 if miss > 1 else min(8.0, 0.9 / miss ** (1 / NODES)))

        plenty = purpose == FOR_OFFSPRING and totals[FECUNDITY] > _PLENTY
        if starves:
            ending = STARVED
        elif stage > 0 and size < 0:
            ending = SHRINKS
        elif age >= max_age * (1 - ROUNDING):
            ending = OLD_AGE
        elif (last_stage and share < _NEGLIGIBLE[purpose]) or survival < _NOBODY or plenty:
            ending = FADED
        else:
            if matures:
                stage, size, step = stage + 1, size if waits else boundary, np.inf
                is_new, relaxed = True, 0.0
            continue
        break
    return panels[:count], ending, totals[FECUNDITY]
