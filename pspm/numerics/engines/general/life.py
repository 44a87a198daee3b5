"""A newborn's life at a constant environment, as panels that end wherever a rate jumps or bends."""

import math
from typing import NamedTuple

import numpy as np

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import call, jit
from pspm.numerics.methods.radau import (
    COLLOCATION,
    POINTS,
    WEIGHTS,
    END,
    NODES,
    roughness,
    weighted,
)
from . import formulas
from .formulas import FIRST_COMPARISON, GROWTH, TABLE, Plan
from .panel import DEAD, NONE, Panel, collocate, first_crossing, move_on, state_error, turn_flags

#: How a life ends: by death at some age, or because nothing that is left of it counts. Otherwise
#: its sums grow without bound, or a rate is not finite, or it needs too many panels.
DIES, FADES, DIVERGES, NOT_FINITE, TOO_LONG = range(5)
#: The columns of `Life.panels`, after the log of survival at each point.
WIDTH, STAGE, EVENT = range(POINTS, POINTS + 3)
MOST_PANELS = 2000
#: A life that has given nothing yet is followed until the log of survival is this.
_LAST_SURVIVORS = -46.0
#: The most that the log of survival may fall over a panel.
_STEEPEST = 8.0
_HUGE = 1e60
#: An event is located to this share of its panel, in at most so many steps.
_LOCATED, _LOCATING_STEPS = 2e-12, 8
#: As a share of the age, or at birth of the first width: a panel so short is taken as it is.
_SHORTEST = 1e-11
_TRIALS = 200


class Accuracy(NamedTuple):
    """`tolerance` bounds the error of interpolation; that of a lifetime sum is about its square.

    A life ends where a panel adds less than the share `cut` to each sum.
    """

    tolerance: float
    cut: float


class Life(NamedTuple):
    """The panels of a life.

    Attributes:
        tables: [panel, row, column, point], as the TABLE kernel gives them.
        gross: The integral over life of survival times the size of each output. The outputs are
            fecundity, the weight in each total, mass and 1.
    """

    status: int
    tables: Floats
    panels: Floats
    gross: Floats


def room_for(plan: Plan) -> Floats:
    """Memory in which any one life fits. Only what a life uses of it is ever touched."""
    entries = (
        (states + 3 + given + hard) * (1 + states + felt)
        for states, felt, given, hard, *_ in plan.shapes.tolist()
    )
    return np.empty(MOST_PANELS * (POINTS * max(entries, default=0) + EVENT + 1))


@jit(inner=True, forceinline=False, _nrt=False)
def _tabulate(
    panel: Panel, kernel: int, width: float, table: Floats, logs: Floats, sums: Floats
) -> float:
    """Fill in a panel's rates and survival, and give their error in units of the tolerance.

    `sums[0]` holds the life's gross sums so far, and `sums[1]` gets this panel's.
    """
    call(kernel, POINTS, panel.states, panel.ages, panel.env, table, 0)
    count, outputs = len(panel.states), sums.shape[1] - POINTS
    for row in range(len(table)):
        if not abs(table[row, 0, 0]) < np.inf:  # a singularity at birth
            table[row, 0, 0] = table[row, 0, 1]
        for column in range(1, table.shape[1]):
            for j in range(POINTS):
                if not abs(table[row, column, j]) < np.inf:
                    table[row, column, j] = 0.0
    survival, values = sums[0, outputs:], sums[1, outputs:]
    for j in range(POINTS):
        logs[j] = logs[0] + width * weighted(COLLOCATION[j], table[count, 0])
        survival[j] = math.exp(logs[j])
    error = max(
        width * roughness(table[count, 0]),
        panel.tolerance * (abs(logs[END] - logs[0]) / _STEEPEST) ** NODES,
    )
    for k in range(outputs):
        gross = 0.0
        for j in range(POINTS):
            values[j] = survival[j] * (table[count + 1 + k, 0, j] if k < outputs - 1 else 1.0)
            gross += width * WEIGHTS[j] * abs(values[j])
        if not gross < np.inf:
            return np.inf
        sums[1, k] = gross
        error = max(error, width * roughness(values) / (sums[0, k] + gross + 1e-300))
    return error / panel.tolerance


@jit(inner=True, forceinline=False, _nrt=False)
def _locate(panel: Panel, kernel: int, width: float, shortest: float) -> tuple[float, int]:
    """The states over a panel of at most this width: its width, or NaN, and the margin it meets."""
    target, steps, is_fresh = NONE, 0, True
    for _ in range(_TRIALS):
        if not collocate(panel, kernel, width, is_fresh):
            if width <= shortest:
                break
            width, target, is_fresh = 0.25 * width, NONE, True
            continue
        share, crossed = first_crossing(panel, target)
        steps = steps + 1 if crossed == target else 0
        is_located = abs(share - 1) < _LOCATED or (steps > _LOCATING_STEPS and share > 0.999)
        if crossed == NONE or is_located or (width <= shortest and share <= 1):
            return width, crossed
        width, target, is_fresh = max(share * width, shortest), crossed, abs(share - 1) > 0.1
    return np.nan, NONE


@jit(inner=True, forceinline=False, _nrt=False)
def _first_width(panel: Panel, mortality: float) -> float:
    """The shortest time scale that shows at birth."""
    count, fastest = len(panel.states), abs(mortality)
    for i in range(count):
        for rate in (
            panel.growth[count + i * count + i, 0],
            panel.growth[i, 0] / panel.states[i, 0],
        ):
            fastest = max(fastest, abs(rate)) if abs(rate) < np.inf else fastest
    if panel.margins[formulas.OLD_AGE, 0] != -1:
        fastest = max(fastest, -1 / panel.margins[formulas.OLD_AGE, 0])
    return 1 / fastest if 0 < fastest < np.inf else 1.0


@jit(inner=True, forceinline=False, _nrt=False)
def _ending(sums: Floats, log_survival: float, is_last_stage: bool, cut: float) -> int:
    """Add a panel to the sums. Gives FADES or DIVERGES if the life is to end, or else NONE."""
    fades, all_given = True, is_last_stage
    for k in range(sums.shape[1] - POINTS):
        sums[0, k] += sums[1, k]
        if sums[0, k] > _HUGE:
            return DIVERGES
        fades, all_given = fades and sums[1, k] <= cut * sums[0, k], all_given and sums[0, k] > 0
    return FADES if fades and (all_given or log_survival < _LAST_SURVIVORS) else NONE


@jit(inner=True)
def _newborn(plan: Plan, population: int, env: Floats, tolerance: float) -> Panel:
    shape = plan.shapes[population]
    count, margins = shape[formulas.STATES], shape[formulas.MARGINS]
    growth = np.empty((count + count * count + margins, POINTS))
    panel = Panel(
        np.empty((count, POINTS)),
        np.zeros(POINTS),
        growth,
        growth[count + count * count :],
        np.zeros(margins),
        np.empty((count * NODES + 1, count * NODES + 1)),
        env,
        env[plan.flags : plan.flags + margins],
        shape[formulas.HARD],
        tolerance,
    )
    for k in range(margins):
        panel.flags[k] = k >= FIRST_COMPARISON
    call(plan.births[population], 1, panel.ages, panel.ages, env, panel.states, 0)
    return panel


@jit
def follow(plan: Plan, population: int, env: Floats, accuracy: Accuracy, room: Floats) -> Life:
    """One life. Its tables lie in `room`, where the next life overwrites them."""
    count, felt, given, hard = plan.shapes[population, : formulas.MARGINS]
    rows, columns, kernels = count + 3 + given + hard, 1 + count + felt, plan.kernels[population]
    split = MOST_PANELS * (EVENT + 1)
    panels = room[:split].reshape((MOST_PANELS, EVENT + 1))
    tables = room[split : split + MOST_PANELS * rows * columns * POINTS].reshape(
        (MOST_PANELS, rows, columns, POINTS)
    )
    panel = _newborn(plan, population, env, accuracy.tolerance)
    sums = np.zeros((2, given + 3 + POINTS))
    stage, _ = turn_flags(panel, kernels, 0, NONE)
    status, used, log_survival = DIES, 0, 0.0
    call(kernels[max(stage, 0), TABLE], 1, panel.states, panel.ages, env, tables[0], 0)
    wanted = first = _first_width(panel, tables[0, count, 0, 0])
    while stage != DEAD and status == DIES:
        shortest = _SHORTEST * (panel.ages[0] + 1e-3 * first)
        width, crossed = _locate(panel, kernels[stage, GROWTH], wanted, shortest)
        panels[used, 0] = log_survival
        error = state_error(panel)
        if error < 1 or width <= shortest:
            table = tables[used]
            error = max(
                error, _tabulate(panel, kernels[stage, TABLE], width, table, panels[used], sums)
            )
        factor = min(max(0.8 * error ** (-1 / NODES), 0.1), 5.0)
        if not (width > 0 and (error < np.inf or width > shortest)):
            status = NOT_FINITE
        elif error >= 1 and width > shortest:
            wanted = max(factor * width, shortest)
        else:
            log_survival = panels[used, END]
            move_on(panel, width, crossed)
            panels[used, WIDTH], panels[used, STAGE], panels[used, EVENT] = width, stage, NONE
            is_last = stage == plan.shapes[population, formulas.STAGES] - 1
            # A panel that an event has cut short says little of what is left.
            ending = _ending(sums, log_survival, is_last, accuracy.cut if crossed == NONE else -1.0)
            if crossed != NONE:
                stage, panels[used, EVENT] = turn_flags(panel, kernels, stage, crossed)
                wanted = max(wanted, factor * width)
            else:
                wanted = max(factor, 1.0 if error < 1 else 2.0) * width
            used += 1
            status = ending if ending != NONE else TOO_LONG if used == MOST_PANELS else DIES
    return Life(status, tables[:used], panels[:used], sums[0, : given + 3])
