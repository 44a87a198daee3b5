"""A rough life history, good enough to read a model's time scales from, whatever its units.

Unlike the life table of the linear analysis, it exists for every model and every resource level.
"""

import math
from typing import NamedTuple

import numpy as np

from pspm.models import SizeModel
from pspm.numerics.core.arrays import Floats, Integers
from pspm.numerics.core.jit import call
from .formulas import compile_formulas
from .layout import FECUNDITY, FEEDING, GROWTH, INGESTION, INGESTION_SLOPE, MORTALITY, PROBE
from .layout import PROBE_AGE, RATES, TIME, WORK_ROWS, jit_entry

AGES = (1e-12, 1e15)  # the first interval, and the age at which to stop waiting for death
MAX_INTERVALS = 2000
LENGTHENING = 1.25  # from one interval to the next
MAX_CHANGE = 0.25  # an interval times the fastest rate in it
LAST_HAZARD = 40.0  # cumulative mortality at which to stop: one in 2e17 is left
RESOLVABLE = 1e-9  # a smaller relative change of size says nothing of the slope of growth


class LifeSketch(NamedTuple):
    """Intervals of age, with values at their middles."""

    age: Floats
    interval: Floats
    stage: Floats
    hazard: Floats  # cumulative mortality
    mortality: Floats
    growth_slope: Floats  # the derivative of growth with respect to size
    fecundity: Floats
    ingestion: Floats
    ingestion_slope: Floats
    size: Floats
    relaxation: Floats  # the rate at which size would return to its course; 0 if it would not

    @property
    def lived(self) -> Floats:
        """The time that a newborn can expect to spend in each interval."""
        return np.asarray(np.exp(-self.hazard) * self.interval)


def sketch_life(model: SizeModel, resource: float) -> LifeSketch:
    """The life of one born at time 0 into an empty world with this much resource."""
    formulas, _alive = compile_formulas(model.rates)
    rows = np.empty((MAX_INTERVALS, len(LifeSketch._fields)))
    bounds = np.array([*model.stage_sizes, math.inf])
    env, work = model.environment(resource), np.empty((WORK_ROWS, 1))
    count = _follow(formulas, bounds, min(model.max_age, AGES[1]), env, work, rows)
    return LifeSketch(*np.ascontiguousarray(rows[:count].T))


@jit_entry
def _follow(
    formulas: Integers, bounds: Floats, last_age: float, env: Floats, work: Floats, rows: Floats
) -> int:
    age, size, hazard, interval, stage = 0.0, bounds[0], 0.0, AGES[0], 0
    sizes, ages, relaxation = work[PROBE], work[PROBE_AGE], 0.0
    for count in range(len(rows)):
        interval = min(interval, last_age - age)
        sizes[0], ages[0], env[TIME] = size, age + 0.5 * interval, age + 0.5 * interval
        call(formulas[stage, RATES], 1, sizes, ages, env, work, 0)
        early, room = work[GROWTH, 0], bounds[stage + 1] - size
        # A size near its limit is moved there, since a long interval would overshoot it.
        is_stiff = interval * relaxation > 1
        leaves = early * (1 / relaxation if is_stiff else interval) >= room
        taken = room / early if leaves else interval
        sizes[0] = size + (early / relaxation if is_stiff and not leaves else 0.5 * taken * early)
        call(formulas[stage, RATES], 1, sizes, ages, env, work, 0)
        call(formulas[stage, FEEDING], 1, sizes, ages, env, work[INGESTION:], 0)
        growth, mortality, moved = work[GROWTH, 0], work[MORTALITY, 0], sizes[0] - size
        slope = (growth - early) / moved if abs(moved) > RESOLVABLE * size else 0.0
        row, relaxation = rows[count], max(-slope, 0.0) if slope else relaxation
        row[9], row[10] = sizes[0], relaxation
        row[0], row[1], row[2] = age + 0.5 * taken, taken, stage
        row[3], row[4], row[5] = hazard + 0.5 * taken * mortality, mortality, slope
        row[6], row[7], row[8] = work[FECUNDITY, 0], work[INGESTION, 0], work[INGESTION_SLOPE, 0]
        if not math.isfinite(growth + mortality + row[6] + row[7]):
            return count
        age, hazard = age + taken, hazard + taken * max(mortality, 0.0)
        size = min(sizes[0] if is_stiff else size + taken * growth, bounds[stage + 1])
        if leaves or size == bounds[stage + 1]:
            size, stage, relaxation = bounds[stage + 1], stage + 1, 0.0
        if age >= last_age or hazard > LAST_HAZARD or stage == len(formulas):
            return count + 1
        interval = min(LENGTHENING * interval, MAX_CHANGE / max(abs(mortality), abs(slope)))
    return len(rows)
