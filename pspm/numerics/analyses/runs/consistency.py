"""Check a run's outcome against the linear analysis, and withdraw one that it contradicts."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pspm.models import ModelError, tree
from pspm.numerics.core import Outcome, Progress, Run, Simulator, Spectrum, Start, SteadyState
from pspm.numerics.core.verdict import ranged
from pspm.numerics.engines import engine_for
from pspm.numerics.methods.argument_principle import ON_THE_AXIS
from .options import ERROR

_NO_EQUILIBRIUM = "The run seems at rest, but there is no equilibrium with consumers."
_MAY_RECOVER = (
    "The consumers are all but gone, but the resource is still rising to where they can increase."
)
_FALSE_CYCLE = (
    "The run seems to cycle, but the equilibrium is stable, if only just, and these swings may "
    "yet fade. A longer run at a higher accuracy can tell."
)


def reconciled(run: Run, simulator: Simulator, is_checked: bool, progress: Progress) -> Run:
    """The run, as "unsettled" and with a note if the roots contradict its outcome.

    `is_checked` says that its step was compared with another, and sufficed.
    """
    is_steady = run.outcome == Outcome.STEADY
    is_dwindling = run.outcome == Outcome.EXTINCT and run.total[-1] > 0
    low, high = run.extent("resource")
    is_doubtful = run.period and (not is_checked or high - low < ERROR.small_swing * high)
    if not (is_steady or is_dwindling or is_doubtful):
        return run
    try:
        states = engine_for(run.model).equilibria().interior()
        if is_dwindling:
            return _withdrawn(run, _MAY_RECOVER) if _may_recover(run, states) else run
        level = float(run.resource[-1])
        nearest = min(states, key=lambda each: abs(each.equilibrium.resource - level), default=None)
        spectrum = nearest.spectrum if nearest else None
        if is_steady:
            note = _against_rest(spectrum) if spectrum else _NO_EQUILIBRIUM
            return _withdrawn(run, note) if note else run
        coarseness = run.step / simulator.natural_step
        damping = spectrum and _slight_damping(spectrum, run.period or 0.0, coarseness)
    except ModelError:  # no roots are known, so nothing contradicts the run
        return run
    if not damping:
        return run
    has_had_time = damping * run.t[-1] / 2 > ERROR.least_fading
    is_real = has_had_time and (is_checked or _lasts_at_half_step(run, simulator, progress))
    return run if is_real else _withdrawn(run, _FALSE_CYCLE)


def _withdrawn(run: Run, note: str) -> Run:
    verdict = ranged(Outcome.UNSETTLED, run.series.since(float(run.t[-1]) / 2))
    return replace(run, verdict=verdict, notes=(*run.notes, note))


def _may_recover(run: Run, states: Sequence[SteadyState]) -> bool:
    """Whether the resource is still rising, however slowly, to where consumers can increase."""
    model, resource = run.model, float(run.resource[-1])
    if not tree.evaluate(model.supply, model.environment(resource)) > 0:
        return False
    return any(resource < each.equilibrium.resource for each in states)


def _against_rest(spectrum: Spectrum) -> str:
    root = spectrum.unstable_root()
    if root is None:
        return ""
    return (
        "The run seems at rest, but on an unstable equilibrium, where small disturbances double "
        f"in a time of {math.log(2) / root.real:.4g}."
    )


def _slight_damping(spectrum: Spectrum, period: float, coarseness: float) -> float:
    """The damping of a stable equilibrium, if so slight that the step could undo it; else 0."""
    root = spectrum.follow(1j * math.tau / period)
    if root is None or abs(root.imag * period / math.tau - 1) > ERROR.same_period:
        return 0.0
    is_slight = (
        ON_THE_AXIS < -root.real / abs(root) < ERROR.step_damping * max(coarseness, 1.0) ** 2
    )
    return -root.real if is_slight and spectrum.unstable_root() is None else 0.0


def _lasts_at_half_step(run: Run, simulator: Simulator, progress: Progress) -> bool:
    length, start = float(run.t[-1]) / 2, Start("given", state=run.state)
    later = simulator.run(start, length, simulator.fit(run.step / 2, length), False, progress)

    def last_swing(each: Run) -> float:
        window = each.verdict.settled.since(float(each.t[-1]) - (run.period or 0.0))
        return sum(float(np.ptp(window[name])) / run.mean(name) for name in ("resource", "total"))

    return last_swing(later) > ERROR.kept_swing * last_swing(run)
