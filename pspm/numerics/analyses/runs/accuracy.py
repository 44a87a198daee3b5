"""Estimate a run's error from a coarser run of the same thing (Richardson's argument)."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pspm.numerics.core import CommunityRun, Outcome, Run
from pspm.numerics.core.verdict import ranged
from pspm.numerics.methods.step_control import richardson_error
from .options import ERROR


def estimate_error(coarse: Run, fine: Run, generation: float) -> float:
    """The relative error of `fine`'s extremes, or without a cycle, of its level and transient."""
    if _same_cycle(coarse, fine):
        assert coarse.period and fine.period  # noqa: PT018
        drift = ERROR.period_weight * abs(coarse.period / fine.period - 1)
        gap = max(_extent_gap(coarse, fine), drift)
    elif coarse.outcome == fine.outcome == Outcome.STEADY:
        levels = (
            _relative(coarse.mean(name), fine.mean(name), ERROR.faded * _top(fine.series[name]))
            for name in fine.compared
        )
        gap = max([*levels, _early_gap(coarse, fine, generation)])
    elif fine.outcome == Outcome.CYCLE:
        gap = _extent_gap(coarse, fine)
    else:
        gap = _early_gap(coarse, fine, generation)
    if 0 < fine.verdict.unevenness < ERROR.slightly_uneven:
        gap = max(gap, abs(coarse.verdict.unevenness - fine.verdict.unevenness))
    return max(_of_finer(gap, coarse, fine), _corner_error(fine) if fine.period else 0.0)


def path_error(coarse: Run, fine: Run) -> float:
    """The relative error of `fine` at any one time, drift of phase included.

    What an event does depends on the phase that it meets, so extremes alone would not do.
    """
    times, gaps = np.unique(coarse.t), [0.0]
    for name in fine.model.outputs.wholes:
        first, second = coarse.at(times, name), fine.at(times, name)
        floor = _top(second) * (1.0 if second.min() < 0 else ERROR.path_floor)
        if floor:
            apart = np.abs(first - second) / np.maximum(np.abs(second), floor)
            gaps.append(float(np.quantile(apart, ERROR.path_quantile)))
    return _of_finer(max(gaps), coarse, fine)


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

    That is one step's change on the flatter side. Two runs can share this error by chance.
    """
    errors = [0.0]
    for name in run.compared if run.has_events else ():
        signal = run.verdict.settled[name]
        for i in (int(signal.argmin()), int(signal.argmax())) if signal.any() else ():
            if 2 <= i < len(signal) - 2:
                change = np.abs(signal[[i - 2, i + 2]] - signal[i]).min() / 2
            else:  # at an end there is a corner only if the samples there bend
                ends = signal[:4] if i < 2 else signal[-4:]
                change = np.abs(np.diff(ends, 2)).max(initial=0.0)
            errors.append(float(change / max(abs(signal[i]), _floor(signal))))
    return max(errors)


def _of_finer(gap: float, coarse: Run, fine: Run) -> float:
    return richardson_error(gap, coarse.step / fine.step, min(coarse.order, fine.order))


def _same_cycle(coarse: Run, fine: Run) -> bool:
    return bool(
        coarse.period and fine.period and abs(coarse.period / fine.period - 1) < ERROR.same_cycle
    )


def _relative(first: float, second: float, floor: float) -> float:
    return abs(first - second) / max(abs(first), abs(second), floor) if first != second else 0.0


def _top(values: ArrayLike) -> float:
    return float(np.abs(values).max())


def _floor(values: ArrayLike) -> float:
    """The least level to which an error is relative. A signed output's zero is no special level."""
    return _top(values) * (1.0 if np.min(values) < 0 else ERROR.deepest_trough)


def _extent_gap(coarse: Run, fine: Run) -> float:
    # Starvation all but wipes out a stage in an instant, leaving a cusp that no step resolves.
    wholes = fine.model.outputs.wholes

    def floor(name: str) -> float:
        # A stage's trough is a corner where the next wave enters it, and a sample can miss that by
        # a whole step's decline. In a community, that alone is not worth a run 25 times as long.
        is_stage = isinstance(fine, CommunityRun) and name not in wholes
        return _top(fine.extent(name)) if is_stage else _floor(fine.extent(name))

    gaps = (
        _relative(first, second, floor(name))
        for name in fine.compared
        if name in wholes or not fine.verdict.jittery
        for first, second in zip(coarse.extent(name), fine.extent(name), strict=True)
    )
    return max(gaps, default=0.0)


def _early_gap(coarse: Run, fine: Run, generation: float) -> float:
    """A high quantile of the difference between two runs over their first generations.

    An event can begin a transient anywhere, so the worst interval of that length counts.
    """
    length = int(coarse.t.searchsorted(ERROR.early_generations * generation, side="right"))
    count = len(coarse.t) // length if fine.has_events and fine.outcome != Outcome.IRREGULAR else 1
    gaps = [0.0]
    for name in fine.compared:
        first = coarse.series[name][: count * length].reshape(count, length)
        second = np.interp(coarse.t[: first.size], fine.t, fine.series[name]).reshape(first.shape)
        tops = np.maximum(np.abs(first), np.abs(second)).max(axis=1)
        if tops.max() > 0:
            apart = np.quantile(np.abs(first - second), ERROR.quantile, axis=1)
            gaps.append(float(np.max(apart / np.maximum(tops, ERROR.deepest_trough * tops.max()))))
    return max(gaps)
