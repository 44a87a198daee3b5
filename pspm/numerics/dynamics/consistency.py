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
from pspm.numerics.linear.sights import ON_THE_AXIS
from pspm.numerics.result import Progress

#: The natural step can shift a root's real part by this share of its size, and longer steps by that
#: times the square of their length.
STEP_DAMPING = 1e-3
#: A cycle belongs to a root if their periods differ by less than this share.
SAME_PERIOD = 0.1
#: A real cycle keeps this share of its swing at half the step. One that the step made keeps half
#: at most, once it has had the time.
KEPT_SWING = 0.9
#: That time, in e-foldings of the root.
LEAST_FADING = 0.3
#: A check of the step is relative to the level, and says little of a swing below this share.
SMALL_SWING = 0.05

_NO_EQUILIBRIUM = "The run seems at rest, but there is no equilibrium with consumers."
_MAY_RECOVER = (
    "The consumers are all but gone, but the resource is still rising to where they can increase."
)
_FALSE_CYCLE = (
    "The run seems to cycle, but the equilibrium is stable, if only just, and these swings may "
    "yet fade. A longer run at a higher accuracy can tell."
)


def reconciled(run: Run, simulator: Simulator, is_checked: bool, progress: Progress) -> Run:
    """The run, as "unsettled" and with a note if the roots tell against its outcome.

    `is_checked` says that its step was compared with another, and sufficed.
    """
    is_steady = run.outcome == Outcome.STEADY
    is_dwindling = run.outcome == Outcome.EXTINCT and run.total[-1] > 0
    low, high = run.extent("resource")
    is_doubtful = run.period and (not is_checked or high - low < SMALL_SWING * high)
    if not (is_steady or is_dwindling or is_doubtful) or run.model.beyond_linear_analysis:
        return run
    try:
        if is_dwindling:
            return _withdrawn(run, _MAY_RECOVER) if _may_recover(run) else run
        spectrum = _nearest_spectrum(run)
        if is_steady:
            note = _against_rest(spectrum) if spectrum else _NO_EQUILIBRIUM
            return _withdrawn(run, note) if note else run
        coarseness = run.step / simulator.natural_step
        damping = spectrum and _slight_damping(spectrum, run.period or 0.0, coarseness)
    except ModelError:  # no roots are known, so the run speaks for itself
        return run
    if not damping:
        return run
    has_had_time = damping * run.t[-1] / 2 > LEAST_FADING
    is_real = has_had_time and (is_checked or _lasts_at_half_step(run, simulator, progress))
    return run if is_real else _withdrawn(run, _FALSE_CYCLE)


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


def _slight_damping(spectrum: Spectrum, period: float, coarseness: float) -> float:
    """The damping of a stable equilibrium, if so slight that the step could undo it; else 0."""
    root = spectrum.follow(1j * math.tau / period)
    if root is None or abs(root.imag * period / math.tau - 1) > SAME_PERIOD:
        return 0.0
    is_slight = ON_THE_AXIS < -root.real / abs(root) < STEP_DAMPING * max(coarseness, 1.0) ** 2
    return -root.real if is_slight and spectrum.unstable_root() is None else 0.0


def _lasts_at_half_step(run: Run, simulator: Simulator, progress: Progress) -> bool:
    length, start = float(run.t[-1]) / 2, Start("given", state=run.state)
    later = simulator.run(start, length, simulator.fit(run.step / 2, length), False, progress)

    def last_swing(each: Run) -> float:
        window = each.verdict.settled.since(float(each.t[-1]) - (run.period or 0.0))
        return sum(float(np.ptp(window[name])) / run.mean(name) for name in ("resource", "total"))

    return last_swing(later) > KEPT_SWING * last_swing(run)
