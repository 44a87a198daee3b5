"""Estimate a run's error from a coarser run of the same thing (Richardson's argument)."""

from dataclasses import replace

import numpy as np

from pspm.numerics.dynamics.run import Run
from pspm.numerics.dynamics.verdict import Outcome, ranged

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
    return max(_of_finer(gap, coarse, fine), _corner_error(fine) if fine.period else 0.0)


def unsettled_error(coarse: Run, fine: Run) -> float:
    """The error of the extents of a run that has not settled; a shorter step may not lessen it."""
    if fine.outcome != Outcome.UNSETTLED:
        return 0.0
    same = replace(
        coarse, verdict=ranged(Outcome.UNSETTLED, coarse.series.since(fine.settled_from))
    )
    return max(_of_finer(_extent_gap(same, fine), coarse, fine), _corner_error(fine))


def _corner_error(run: Run) -> float:
    """How far samples can fall short of an extreme that is a corner, as after a brief event.

    That is a step's change on the gentler side. Two runs can fall short alike by chance.
    """
    errors = [0.0]
    for name in COMPARED if run.has_events else ():
        signal = run.verdict.settled[name]
        for i in (int(signal.argmin()), int(signal.argmax())) if signal.any() else ():
            if 2 <= i < len(signal) - 2:
                change = np.abs(signal[[i - 2, i + 2]] - signal[i]).min() / 2
            else:  # at an end there is a corner only if the samples there bend
                ends = signal[:4] if i < 2 else signal[-4:]
                change = np.abs(np.diff(ends, 2)).max(initial=0.0)
            errors.append(float(change / max(signal[i], DEEPEST_TROUGH * signal.max())))
    return max(errors)


def _of_finer(gap: float, coarse: Run, fine: Run) -> float:
    return float(gap / ((coarse.step / fine.step) ** min(coarse.order, fine.order) - 1))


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
    """How far apart the two runs' beginnings mostly are.

    An event can begin a transient anywhere, so the worst stretch of that length counts.
    """
    length = int(coarse.t.searchsorted(EARLY_GENERATIONS * generation, side="right"))
    count = len(coarse.t) // length if fine.has_events and fine.outcome != Outcome.IRREGULAR else 1
    gaps = [0.0]
    for name in COMPARED:
        first = coarse.series[name][: count * length].reshape(count, length)
        second = np.interp(coarse.t[: first.size], fine.t, fine.series[name]).reshape(first.shape)
        tops = np.maximum(first.max(axis=1), second.max(axis=1))
        if tops.max() > 0:
            apart = np.quantile(np.abs(first - second), MOSTLY, axis=1)
            gaps.append(float(np.max(apart / np.maximum(tops, DEEPEST_TROUGH * tops.max()))))
    return max(gaps)
