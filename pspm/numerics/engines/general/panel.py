"""One panel of a life at a constant environment: the states over it, and where it must end."""

from typing import NamedTuple

import numpy as np

from pspm.numerics.core.arrays import Floats, Integers
from pspm.numerics.core.jit import call, jit
from pspm.numerics.methods.dense import eliminate
from pspm.numerics.methods.radau import (
    COLLOCATION,
    END,
    NODES,
    PLACES,
    POINTS,
    interpolate,
    largest,
    roughness,
    weighted,
    zero_before,
)
from .formulas import DEATH, FIRST_COMPARISON, GROWTH, NEXT_STAGE, OLD_AGE

NONE, DEAD = -1, -1
#: Relative to its largest size so far, a hard margin this near 0 is on either side.
_ROUNDING = 1e-13
_NEWTON_STEPS = 12
#: A state that grows for ever is held at this. Only a rate that has stopped depending on it is
#: finite by then.
LARGEST = 1e100


class Panel(NamedTuple):
    """Working arrays, most with a column for each point."""

    states: Floats
    ages: Floats
    growth: Floats  #: what the GROWTH kernel gives
    margins: Floats  #: its last rows
    peaks: Floats  #: the largest size of each margin so far
    system: Floats  #: for Newton's method
    env: Floats
    flags: Floats  #: a part of `env`
    hard: int  #: how many margins are
    tolerance: float


@jit(inner=True, forceinline=False, _nrt=False)
def collocation_matrix(system: Floats, row: int, column: int, slopes: Floats, width: float) -> None:
    """The block of I − width × A × g_s for one pair of states."""
    for j in range(NODES):
        for k in range(NODES):
            slope = slopes[k + 1] if abs(slopes[k + 1]) < np.inf else 0.0
            own = 1.0 if row == column and j == k else 0.0
            term = width * COLLOCATION[j + 1, k + 1] * slope
            system[row * NODES + j, column * NODES + k] = own - term


@jit(inner=True, forceinline=True, _nrt=False)
def _keep_finite(states: Floats, growth: Floats, i: int) -> None:
    """Drop a singularity at birth, which has no weight, and hold a state that is at LARGEST."""
    count = len(states)
    if not abs(growth[i, 0]) < np.inf:
        growth[i, 0] = 0.0
    for j in range(POINTS if abs(states[i, 0]) == LARGEST else 0):
        growth[i, j] = 0.0
        for k in range(count):
            growth[count + i * count + k, j] = 0.0


@jit(inner=True, forceinline=False, _nrt=False)
def collocate(panel: Panel, kernel: int, width: float, is_fresh: bool) -> bool:
    """Solve for the states at the nodes, from those at the start or from the last solution."""
    states, growth, system = panel.states, panel.growth, panel.system
    count = len(states)
    size = count * NODES
    for j in range(1, POINTS):
        panel.ages[j] = panel.ages[0] + width * PLACES[j]
        for i in range(count if is_fresh else 0):
            states[i, j] = states[i, 0]
    is_solved, least = False, max(1e-3 * panel.tolerance**2, 1e-15)
    for _ in range(_NEWTON_STEPS):
        call(kernel, POINTS, states, panel.ages, panel.env, growth, 0)
        fits = True
        for i in range(count):
            scale = largest(states[i])
            _keep_finite(states, growth, i)
            for j in range(1, POINTS):
                miss = states[i, 0] - states[i, j] + width * weighted(COLLOCATION[j], growth[i])
                if not abs(miss) < np.inf:
                    return False
                system[i * NODES + j - 1, size] = miss
                fits = fits and abs(miss) <= least * scale
        if fits or is_solved:
            return True
        for i in range(count):
            for k in range(count):
                collocation_matrix(system, i, k, growth[count + i * count + k], width)
        eliminate(system, size, size + 1)
        is_solved = True  # the method converges quadratically, so a small step leaves no error
        for i in range(count):
            scale = 0.03 * panel.tolerance * largest(states[i])
            for j in range(1, POINTS):
                states[i, j] += system[i * NODES + j - 1, size]
                is_solved = is_solved and abs(system[i * NODES + j - 1, size]) <= scale
    return False


@jit(inner=True, forceinline=True, _nrt=False)
def _slack(panel: Panel, k: int) -> float:
    """How far a margin must pass 0 to count, so that a state at its limit raises no events."""
    return float(panel.peaks[k] * (_ROUNDING if k < panel.hard else panel.tolerance))


@jit(inner=True, forceinline=False, _nrt=False)
def first_crossing(panel: Panel, target: int) -> tuple[float, int]:
    """The share of the panel at which a margin first changes sign, and which does.

    The `target` is one whose zero is known to lie near the end, perhaps just beyond it.
    """
    share, which = np.inf, NONE
    for k in range(len(panel.margins)):
        values, side = panel.margins[k], 2 * panel.flags[k] - 1
        slack = 0.0 if k == target else _slack(panel, k)
        point = 1
        while point < POINTS and not side * values[point] < -slack:
            point += 1
        if point < POINTS:
            while point > 0 and side * values[point - 1] <= 0:
                point -= 1
            place = zero_before(values, point) if point else 0.0
        elif k == target:
            place = 1 - values[END] / interpolate(values, 1.0)[1]
            place = place if 1 <= place < 2 else np.inf
        else:
            continue
        if place < share:
            share, which = place, k
    return share, which


@jit(inner=True, forceinline=False, _nrt=False)
def state_error(panel: Panel) -> float:
    """In units of the tolerance. A hard margin is resolved relative to itself, however small."""
    error = 0.0
    for i in range(len(panel.states)):
        error = max(error, roughness(panel.states[i]) / (largest(panel.states[i]) + 1e-300))
    for k in range(panel.hard):
        floor = 0.1 * _slack(panel, k) / panel.tolerance + 1e-300
        if panel.margins[k, 0] != panel.margins[k, END]:
            error = max(error, roughness(panel.margins[k]) / (largest(panel.margins[k]) + floor))
    return error / panel.tolerance


@jit(inner=True, forceinline=False, _nrt=False)
def move_on(panel: Panel, width: float, crossed: int) -> None:
    """Start the next panel at this one's end. At an event, start just past it, and past any tie."""
    nudge = 0.0
    if crossed != NONE:
        nudge = 1e-5 * width
        for i in range(len(panel.states)):
            if panel.growth[i, END] != 0:  # the time in which it changes by a few roundings
                nudge = min(nudge, 1e-15 * abs(panel.states[i, END] / panel.growth[i, END]))
        nudge = max(nudge if nudge < 1e-5 * width else 0.0, 1e-11 * width)
        values = panel.margins[crossed]
        short = -2 * values[END] / interpolate(values, 1.0)[1]  # of the zero, as a share
        nudge += short * width if 0 < short < 1e-3 else 0.0
    for i in range(len(panel.states)):
        state = panel.states[i, END] + nudge * panel.growth[i, END]
        panel.states[i, 0] = min(max(state, -LARGEST), LARGEST)
    panel.ages[0] = panel.ages[END] + nudge
    for k in range(len(panel.margins)):
        panel.peaks[k] = max(panel.peaks[k], largest(panel.margins[k]))


@jit(inner=True, forceinline=False, _nrt=False)
def turn_flags(panel: Panel, kernels: Integers, stage: int, crossed: int) -> tuple[int, int]:
    """Set the flags at the start of a panel. Gives the stage, or DEAD, and the hard margin crossed.

    One turn can lead to others, since a margin may contain a comparison.
    """
    event = crossed if crossed < panel.hard else NONE
    if crossed in (DEATH, OLD_AGE):
        return DEAD, event
    if crossed == NEXT_STAGE:
        stage += 1
    elif crossed != NONE:
        panel.flags[crossed] = 1 - panel.flags[crossed]
    for _ in range(len(panel.margins) * len(kernels) + 1):
        call(kernels[stage, GROWTH], 1, panel.states, panel.ages, panel.env, panel.growth, 0)
        turned = NONE
        for k in range(FIRST_COMPARISON, len(panel.margins)):
            value, slack = panel.margins[k, 0], _slack(panel, k) if k >= panel.hard else 0.0
            if k != crossed and (2 * panel.flags[k] - 1) * value < -slack:
                panel.flags[k] = 1 - panel.flags[k]
                turned = k if turned == NONE else turned
        if turned == NONE and panel.margins[NEXT_STAGE, 0] > 0:
            turned, stage = NEXT_STAGE, stage + 1
        if turned == NONE:
            break
        event = turned if event == NONE and turned < panel.hard else event
    for k in (DEATH, OLD_AGE):
        if panel.margins[k, 0] >= 0:
            return DEAD, k if event == NONE else event
    for k in range(len(panel.margins)):
        panel.peaks[k] = max(panel.peaks[k], abs(panel.margins[k, 0]))
    return stage, event
