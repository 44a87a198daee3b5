"""Two ways in which a size model's own rates end a branch of cycles.

**Border collision.** While growth stops and births go on, newborns pile up at one size. If that
pile reaches a stage boundary just as growth stops again, the least change delays all of it by the
whole pause. Φ is discontinuous there, and the multipliers grow without bound on the way.

**The edge of starvation.** Let animals approach, at a rate k, the size at which they would starve,
and die at a rate μ. A dip of ε in food then kills a share of order ε^(μ/k). As μ falls to k this
outweighs any linear term, and a cycle's swing falls to 0 as exp(−c / (μ − k)), with no Hopf point.
"""

from collections.abc import Sequence

import numpy as np

from pspm.models import SizeModel
from pspm.numerics.core import Floats
from pspm.numerics.core.period_map import Obstacle
from pspm.numerics.methods.quadrature import END
from . import rates
from .life import life_history_at
from .life_history import FOR_ROOTS, STARVED

# These two are shares of a cohort's growth in one period.
_SAME_SIZE = 1e-6
_AT_BOUNDARY = 0.02
_LEAST_PILE = 0.02  # of those born in one period, and still alive
_EDGE = 1e-2  # of the widest margin against starving in a life

COLLISION = Obstacle(
    "border-collision",
    "Its cycles end here, at a border collision. Newborns pile up at one size while growth stops, "
    "and here that pile reaches the next stage just as growth stops again, so that the age at "
    "which it does so jumps.",
)
STARVATION = Obstacle(
    "starvation",
    "Its cycles fade into the equilibrium, with no Hopf point. The largest animals live on the "
    "edge of starvation, and each dip in food kills enough of them to hold the swing down. "
    "Fainter cycles than this one are not followed.",
)


def approaches_starvation(model: SizeModel, resource: float) -> bool:
    """Whether at this constant food animals come ever closer to starving, and never do."""
    life = life_history_at(model, resource, FOR_ROOTS).checked()
    margins = life.panels[:, rates.MARGIN, END]
    return life.ending != STARVED and bool(len(margins)) and margins[-1] < _EDGE * margins.max()


def has_pile_at_boundary(
    now: Floats, later: Floats, entries: Sequence[float], period_steps: int
) -> bool:
    """Whether a pile rests at the end of a stage.

    `now` and, a step `later`, hold the numbers and then the sizes in each stage, oldest first.
    `entries` are the sizes at which the stages begin.
    """
    numbers, here = now[0], np.arange(1, now.shape[1] - 1)
    born = np.convolve(numbers, np.ones(period_steps), "full")[here + period_steps // 2]
    for sizes, moved, entry, boundary in zip(
        now[1:], later[1:], entries, entries[1:], strict=False
    ):
        gain = sizes[here] - np.append(sizes, np.full(period_steps, entry))[here + period_steps]
        is_piled = np.abs(sizes[here] - sizes[here + 1]) < _SAME_SIZE * gain
        is_resting = np.abs(moved[here - 1] - sizes[here]) < _SAME_SIZE * gain
        pile = is_piled & is_resting & (np.abs(sizes[here] - boundary) < _AT_BOUNDARY * gain)
        if pile.any() and numbers[here][pile].sum() > _LEAST_PILE * born[pile].min():
            return True
    return False
