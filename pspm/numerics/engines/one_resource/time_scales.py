"""From a life history: the abscissa of convergence of χ, and how finely it must be sampled."""

import math

import numpy as np

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import jit
from pspm.numerics.methods.quadrature import END
from . import collocation, rates
from . import life_history as life
from .collocation import ABOUT, AGE, STAGE, SURVIVAL, integral
from .rates import FECUNDITY, INGESTION, MORTALITY
from .slabs import DELAY, INTAKE, LAST_AGE, LAST_WEIGHT, LEFTMOST, LIMIT, LIMIT_G_S, MEMORY, SCALES
from .slabs import TAIL, TAIL_IS_SIZED, WHOLE

#: Roots are sought this far towards the line where an endless life makes χ diverge.
_TOWARDS_TAIL, _TOWARDS_FADED = 0.95, 0.75
#: And this far towards g_s, where the rest of the approach to the limiting size starts to matter.
_TOWARDS_LIMIT = 0.3
#: A rate times survival is sharp where it changes this many times faster than age does.
_SHARP = 12.0
#: Ages that hold less than this share of lifetime offspring and intake set no time scale.
_MINOR_SHARE = 1e-3


@jit(inner=True)
def describe_end(last: Floats, ending: int, offspring: float, whole: Floats) -> None:
    """How far left χ is known, and the age and the weight of an abrupt end of life."""
    scales, age = whole[SCALES], last[AGE, END]
    weight = last[SURVIVAL, END] * max(
        last[FECUNDITY, END] / offspring, last[INGESTION, END] / whole[WHOLE, INTAKE]
    )
    scales[LEFTMOST] = -np.inf
    if ending == life.FADED:
        scales[LEFTMOST] = _TOWARDS_FADED * math.log(max(weight * age, last[SURVIVAL, END])) / age
    elif ending != life.TAIL:
        scales[LAST_AGE], scales[LAST_WEIGHT] = age, weight * age
    elif whole[TAIL + 1, TAIL_IS_SIZED]:
        slope, mortality = last[rates.GROWTH_S, 0], last[MORTALITY, 0]
        pole = slope - mortality
        scales[LEFTMOST] = _TOWARDS_LIMIT * slope - mortality if slope < 0 else _TOWARDS_TAIL * pole
    if whole[LIMIT, LIMIT_G_S]:
        scales[LEFTMOST] = max(scales[LEFTMOST], _TOWARDS_LIMIT * whole[LIMIT, LIMIT_G_S])


@jit(inner=True, _nrt=False)
def _is_sharp(panel: Floats, row: int, total: float) -> bool:
    """Whether a rate times survival has an edge in the panel, of any consequence to its total."""
    age = panel[AGE, END]
    for i in range(END):
        here = panel[row, i] * panel[SURVIVAL, i]
        there = panel[row, i + 1] * panel[SURVIVAL, i + 1]
        gentle = _SHARP * max(here, there) * (panel[AGE, i + 1] - panel[AGE, i])
        if abs(there - here) * age > max(gentle, _MINOR_SHARE * total):
            return True
    return False


@jit(inner=True)
def describe_scales(panels: Floats, offspring: float, whole: Floats) -> None:
    """The ages that say how finely frequencies must be sampled.

    A jump or a sharp peak at the age DELAY makes χ oscillate at every frequency. A long smooth
    decline does not: it bends χ only below about 1 / MEMORY, however short the delays are.
    """
    intake = whole[WHOLE, INTAKE]
    births = eaten = breeding_age = feeding_age = edge = bulk = 0.0
    for k in range(len(panels)):
        panel = panels[k]
        middle = (panel[AGE, 0] + panel[AGE, END]) / 2
        if max(1 - births, 1 - eaten) > _MINOR_SHARE:
            bulk = panel[AGE, END]
            if k and panel[ABOUT, STAGE] != panels[k - 1, ABOUT, STAGE]:
                edge = panel[AGE, 0]
        if panel[ABOUT, collocation.LENGTH] == np.inf:
            middle += 1 / panel[MORTALITY, 0]
        elif _is_sharp(panel, FECUNDITY, offspring) or _is_sharp(panel, INGESTION, intake):
            edge = panel[AGE, END]
        born, share = integral(panel, FECUNDITY) / offspring, integral(panel, INGESTION) / intake
        births, breeding_age = births + born, breeding_age + born * middle
        eaten, feeding_age = eaten + share, feeding_age + share * middle
    whole[SCALES, DELAY] = delay = max(edge, min(bulk, 3 * breeding_age))
    whole[SCALES, MEMORY] = max(delay, breeding_age, feeding_age)
