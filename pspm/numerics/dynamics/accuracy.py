"""Estimate a run's error from a coarser run of the same thing (Richardson's argument)."""

import numpy as np

from pspm.numerics.dynamics.run import Run
from pspm.numerics.dynamics.verdict import Outcome

ORDER = 2
PERIOD_WEIGHT = 4.0  # periods are promised to 5e-4, and extremes to 2e-3
WHOLES = ("resource", "total", "biomass")
COMPARED = (*WHOLES, "juveniles", "adults")
DEEPEST_TROUGH = 1e-3  # of the peak; lower troughs are judged on this scale, not their own
EARLY_GENERATIONS = 2.0  # the start of a run is comparable even where its end is chaotic
SLIGHTLY_UNEVEN = 0.1  # a doubled period or irregularity this faint may be the grid's doing
MOSTLY = 0.9  # of the time; beside a jump, any two runs differ by the height of the jump
SAME_CYCLE = 0.2  # periods further apart than this belong to different cycles


def estimate_error(coarse: Run, fine: Run, generation: float) -> float:
    """The relative error of `fine`'s extremes, or of what a run without a cycle can be held to."""
    if _same_cycle(coarse, fine):
        assert coarse.period and fine.period  # noqa: PT018
        gap = max(_extent_gap(coarse, fine), PERIOD_WEIGHT * abs(coarse.period / fine.period - 1))
    elif coarse.outcome == fine.outcome == Outcome.STEADY:
        gap = max(_level_gap(coarse, fine), _early_gap(coarse, fine, generation))
    elif fine.outcome == Outcome.CYCLE:
        gap = _extent_gap(coarse, fine)
    else:
        gap = _early_gap(coarse, fine, generation)
    if 0 < fine.verdict.unevenness < SLIGHTLY_UNEVEN:
        gap = max(gap, abs(coarse.verdict.unevenness - fine.verdict.unevenness))
    return gap / ((coarse.step / fine.step) ** ORDER - 1)


def _same_cycle(coarse: Run, fine: Run) -> bool:
    return bool(coarse.period and fine.period and abs(coarse.period / fine.period - 1) < SAME_CYCLE)


def _relative(first: float, second: float, floor: float) -> float:
    return abs(first - second) / max(first, second, floor) if first != second else 0.0


def _extent_gap(coarse: Run, fine: Run) -> float:
    # Starvation all but wipes out a stage in an instant, leaving a cusp that no step resolves.
    names = WHOLES if fine.verdict.jittery else COMPARED
    return max(
        _relative(first, second, DEEPEST_TROUGH * fine.extent(name)[1])
        for name in names
        for first, second in zip(coarse.extent(name), fine.extent(name), strict=True)
    )


def _level_gap(coarse: Run, fine: Run) -> float:
    return max(_relative(coarse.mean(name), fine.mean(name), 0.0) for name in COMPARED)


def _early_gap(coarse: Run, fine: Run, generation: float) -> float:
    """How far apart the two runs' beginnings mostly are."""
    early = coarse.t <= EARLY_GENERATIONS * generation
    gaps = [0.0]
    for name in COMPARED:
        first = coarse.series[name][early]
        second = np.interp(coarse.t[early], fine.t, fine.series[name])
        if (top := max(first.max(), second.max())) > 0:
            gaps.append(float(np.quantile(np.abs(first - second), MOSTLY) / top))
    return max(gaps)
