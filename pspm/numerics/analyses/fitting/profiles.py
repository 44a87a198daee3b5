"""The ends of intervals by profile likelihood, where the slopes at the best fit mislead.

Hold one unknown at a distance δ from its best value, and fit the rest. The root τ of the rise in
the sum of squares is linear in δ if the residuals are linear in the unknowns. An end lies where τ
is what the linear interval implies. An unfinished descent overstates τ, so ends only move outward.
"""

import math

import numpy as np

from pspm.numerics.core import Floats
from .options import INTERVALS
from .problem import Problem


def profiled(problem: Problem, x: Floats, slopes: Floats, k: int, reach: float) -> list[float]:
    """How far below and above `x[k]` its interval ends, given the `reach` of the linear one."""
    is_other, least = np.arange(len(x)) != k, float(np.sum(problem.residuals(x) ** 2))
    norms = np.maximum(np.linalg.norm(slopes[:, is_other], axis=0), INTERVALS.no_effect)
    newton = np.zeros(slopes.T.shape)
    newton[is_other] = np.linalg.pinv(slopes[:, is_other] / norms, INTERVALS.singular)
    newton[is_other] /= norms[:, None]
    trace = ~is_other - newton @ slopes[:, k]
    allowed = float(reach) * float(np.linalg.norm(slopes @ trace))
    if not 0 < allowed < math.inf:
        return [reach, reach]

    def end(move: Floats) -> float:
        for _ in range(INTERVALS.extensions):
            there = problem.residuals(x + move)
            for _ in range(INTERVALS.corrections):  # Gauss–Newton, with the best fit's slopes
                trial = move - newton @ there
                better = problem.residuals(x + trial)
                if not problem.is_possible(there) or better @ better >= there @ there:
                    break
                move, there = trial, better
            share = math.sqrt(max(float(there @ there) - least, 0.0)) / allowed
            if share > 1 - INTERVALS.close:
                return abs(float(move[k])) / min(share, 1.0)
            move = move / max(share, 0.5)
        return abs(float(move[k]))

    return [end(side * reach * trace) for side in (-1, 1)]
