"""Estimate a run's error from a coarser run of the same thing (Richardson's argument)."""

from dataclasses import replace

import numpy as np

from pspm.numerics.core import Outcome, Run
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
        levels = (_relative(coarse.mean(name), fine.mean(name), 0.0) for name in _compared(fine))
        gap = max(*levels, _early_gap(coarse, fine, generation))
    elif fine.outcome == Outcome.CYCLE:
        gap = _extent_gap(coarse, fine)
    else:
        gap = _early_gap(coarse, fine, generation)
    if 0 < fine.verdict.unevenness < ERROR.slightly_uneven:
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

    That is one step's change on the flatter side. Two runs can share this error by chance.
    """
    errors = [0.0]
    for name in _compared(run) if run.has_events else ():
        signal = run.verdict.settled[name]
        for i in (int(signal.argmin()), int(signal.argmax())) if signal.any() else ():
            if 2 <= i < len(signal) - 2:
                change = np.abs(signal[[i - 2, i + 2]] - signal[i]).min() / 2
            else:  # at an end there is a corner only if the samples there bend
                ends = signal[:4] if i < 2 else signal[-4:]
                change = np.abs(np.diff(ends, 2)).max(initial=0.0)
            errors.append(float(change / max(signal[i], ERROR.deepest_trough * signal.max())))
    return max(errors)


def _compared(run: Run) -> tuple[str, ...]:
    """The wholes, and the parts of the first that has any."""
    outputs = run.model.outputs
    return outputs.wholes + next((each.parts for each in outputs.values() if each.parts), ())


def _of_finer(gap: float, coarse: Run, fine: Run) -> float:
    return richardson_error(gap, coarse.step / fine.step, min(coarse.order, fine.order))


def _same_cycle(coarse: Run, fine: Run) -> bool:
    return bool(
        coarse.period and fine.period and abs(coarse.period / fine.period - 1) < ERROR.same_cycle
    )


def _relative(first: float, second: float, floor: float) -> float:
    return abs(first - second) / max(first, second, floor) if first != second else 0.0


def _extent_gap(coarse: Run, fine: Run) -> float:
    # Starvation all but wipes out a stage in an instant, leaving a cusp that no step resolves.
    names = fine.model.outputs.wholes if fine.verdict.jittery else _compared(fine)
    return max(
        _relative(first, second, ERROR.deepest_trough * fine.extent(name)[1])
        for name in names
        for first, second in zip(coarse.extent(name), fine.extent(name), strict=True)
    )


def _early_gap(coarse: Run, fine: Run, generation: float) -> float:
    """A high quantile of the difference between two runs over their first generations.

    An event can begin a transient anywhere, so the worst interval of that length counts.
    """
    length = int(coarse.t.searchsorted(ERROR.early_generations * generation, side="right"))
    count = len(coarse.t) // length if fine.has_events and fine.outcome != Outcome.IRREGULAR else 1
    gaps = [0.0]
    for name in _compared(fine):
        first = coarse.series[name][: count * length].reshape(count, length)
        second = np.interp(coarse.t[: first.size], fine.t, fine.series[name]).reshape(first.shape)
        tops = np.maximum(first.max(axis=1), second.max(axis=1))
        if tops.max() > 0:
            apart = np.quantile(np.abs(first - second), ERROR.quantile, axis=1)
            gaps.append(float(np.max(apart / np.maximum(tops, ERROR.deepest_trough * tops.max()))))
    return max(gaps)
