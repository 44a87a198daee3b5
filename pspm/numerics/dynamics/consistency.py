"""Hold a run's outcome against the roots, and withdraw one that they contradict."""

import math
from dataclasses import replace

import numpy as np

from pspm.models import ModelError, tree
from pspm.numerics.dynamics.run import Run, Simulator
from pspm.numerics.dynamics.start import Start
from pspm.numerics.dynamics.verdict import Outcome, ranged
from pspm.numerics.linear import equilibria
from pspm.numerics.linear.kinds import Spectrum, analysis
from pspm.numerics.result import Progress

#: The natural step can shift a root's real part by this share of its size, and other steps by that
#: times the square of their length.
STEP_DAMPING = 1e-3
#: A cycle belongs to a root if their periods differ by less than this share.
SAME_PERIOD = 0.1
#: A real cycle keeps this share of its swing at half the step. One that the step made keeps half
#: at most, once it has had the time.
KEPT_SWING = 0.9

_NO_EQUILIBRIUM = "The run seems at rest, but there is no equilibrium with consumers."
_MAY_RECOVER = (
    "The consumers are all but gone, but the resource is still rising to where they can increase."
)
_FALSE_CYCLE = (
    "The run seems to cycle, but the equilibrium is stable, and the swings fade at a shorter step."
)


def reconciled(run: Run, simulator: Simulator, is_checked: bool, progress: Progress) -> Run:
    """The run, as "unsettled" and with a note if the roots tell against its outcome.

    `is_checked` says that its step was compared with another, and sufficed.
    """
    is_steady = run.outcome == Outcome.STEADY
    is_dwindling = run.outcome == Outcome.EXTINCT and run.total[-1] > 0
    in_doubt = is_steady or is_dwindling or (run.period and not is_checked)
    if run.model.beyond_linear_analysis or not in_doubt:
        return run
    try:
        if is_dwindling:
            return _withdrawn(run, _MAY_RECOVER) if _may_recover(run) else run
        spectrum = _nearest_spectrum(run)
        if is_steady:
            note = _against_rest(spectrum) if spectrum else _NO_EQUILIBRIUM
            return _withdrawn(run, note) if note else run
        coarseness = run.step / simulator.natural_step
        if not (spectrum and _is_barely_damped(spectrum, run.period or 0.0, coarseness)):
            return run
    except ModelError:  # no roots are known, so the run speaks for itself
        return run
    return _withdrawn(run, _FALSE_CYCLE) if _fades_at_half_step(run, simulator, progress) else run


def _withdrawn(run: Run, note: str) -> Run:
    verdict = ranged(Outcome.UNSETTLED, run.series.since(float(run.t[-1]) / 2))
    return replace(run, verdict=verdict, notes=(*run.notes, note))


def _may_recover(run: Run) -> bool:
    """Whether the resource is still rising, however slowly, to where consumers can increase."""
    model, resource = run.model, float(run.resource[-1])
    if not tree.evaluate(model.supply, model.environment(resource)) > 0:
        return False
    return any(resource < each.resource for each in equilibria(model))


def _nearest_spectrum(run: Run) -> Spectrum | None:
    level, findings = float(run.resource[-1]), analysis(run.model).findings()
    nearest = min(findings, key=lambda each: abs(each.equilibrium.resource - level), default=None)
    return nearest and nearest.spectrum


def _against_rest(spectrum: Spectrum) -> str:
    root = spectrum.unstable_root()
    if root is None:
        return ""
    return (
        "The run seems at rest, but on an unstable equilibrium, where small disturbances double "
        f"in a time of {math.log(2) / root.real:.4g}."
    )


def _is_barely_damped(spectrum: Spectrum, period: float, coarseness: float) -> bool:
    """Whether the equilibrium is stable, by so little that the step could have made the cycle."""
    root = spectrum.follow(1j * math.tau / period)
    if root is None or abs(root.imag * period / math.tau - 1) > SAME_PERIOD:
        return False
    is_weak = 0 < -root.real < STEP_DAMPING * coarseness**2 * abs(root)
    return is_weak and spectrum.unstable_root() is None


def _fades_at_half_step(run: Run, simulator: Simulator, progress: Progress) -> bool:
    length, start = float(run.t[-1]) / 2, Start("given", state=run.state)
    later = simulator.run(start, length, simulator.fit(run.step / 2, length), False, progress)

    def last_swing(each: Run) -> float:
        window = each.verdict.settled.since(float(each.t[-1]) - (run.period or 0.0))
        return sum(float(np.ptp(window[name])) / run.mean(name) for name in ("resource", "total"))

    return last_swing(later) < KEPT_SWING * last_swing(run)
