"""Totals over a whole life history."""

import numpy as np

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.jit import jit
from pspm.numerics.methods.quadrature import NODES, WEIGHTS
from . import life_history as life
from .collocation import ABOUT, LENGTH, STAGE, SURVIVAL
from .rates import MORTALITY

#: In place of a rate's row, to count heads.
HEADS = -1
#: An integral has not converged if the last panel of a fading life still adds this share.
_UNFINISHED = 1e-6


@jit
def surplus_of(ending: int, offspring: float) -> float:
    """(R0 − 1) / (R0 + 1), for lifetime offspring R0; NaN if a failure leaves its sign open."""
    if ending >= life.NOT_FINITE and ending != life.IMMORTAL and not offspring > 1:
        return np.nan
    return 1 - 2 / (1 + max(offspring, 0.0))


@jit
def totals(panels: Floats, ending: int, adult_stage: int, row: int) -> tuple[float, float]:
    """The integral of survival times a rate, over juvenile and over adult life."""
    young = adult = 0.0
    for k in range(len(panels)):
        share, last = 0.0, k == len(panels) - 1
        for j in range(1, NODES + 1):
            rate = 1.0 if row == HEADS else panels[k, row, j]
            share += WEIGHTS[j - 1] * panels[k, SURVIVAL, j] * rate
        if last and ending == life.TAIL:
            share /= panels[k, MORTALITY, 0]
        else:
            share *= panels[k, ABOUT, LENGTH]
        if last and ending == life.FADED and share > _UNFINISHED * (young + adult + share):
            share = np.inf  # survival fades too slowly for this mean to exist
        if panels[k, ABOUT, STAGE] >= adult_stage:
            adult += share
        else:
            young += share
    return young, adult
