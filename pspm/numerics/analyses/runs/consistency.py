"""Check a run's outcome against the linear analysis, and withdraw one that it contradicts."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pspm.models import ModelError, tree
from pspm.numerics.core import (
    CommunityRun,
    Outcome,
    Progress,
    Run,
    Simulator,
    Spectrum,
    Start,
    SteadyState,
)
from pspm.numerics.core.communities import CommunityEquilibrium, CommunityState, in_words
from pspm.numerics.core.verdict import ranged
from pspm.numerics.engines import engine_for
from pspm.numerics.methods.argument_principle import ON_THE_AXIS
from .options import ERROR

_NO_EQUILIBRIUM = "The run seems at rest, but there is no equilibrium with consumers."
_NO_COMMUNITY = "The run seems at rest, but no equilibrium was found there."
_CRASH = (
    "There has been so deep a crash of {} that a real population would be extinct. In the model "
    "there may be a recovery, but not within this run."
)
_MAY_RECOVER = (
    "The consumers are all but gone, but the resource is still rising to where they can increase."
)
_FALSE_CYCLE = (
    "The run seems to cycle, but the equilibrium is stable, if only just, and these swings may "
    "yet fade. A longer run at a higher accuracy can tell."
)
_STEP_RIPPLE = (
    "These faint swings shrink with the time step, so they are no cycle of the model's. They come "
    "from cohorts that starve one at a time."
)


def reconciled(run: Run, simulator: Simulator, is_checked: bool, progress: Progress) -> Run:
    """The run, as "unsettled" and with a note if the roots contradict its outcome.

    `is_checked` says that its step was compared with another, and sufficed.
    """
    is_at_rest = run.outcome in (Outcome.STEADY, Outcome.EXTINCT)
    is_doubtful = run.period and (not is_checked or _is_faint(run))
    try:
        if is_at_rest:
            note = _against_community(run) if isinstance(run, CommunityRun) else _against(run)
            return withdrawn(run, note) if note else run
        is_ragged = run.period and run.verdict.jittery and _is_faint(run)
        enough = ERROR.ripple_generations * max(simulator.generation, run.period or 0.0)
        if is_ragged and not _lasts_at_half_step(run, simulator, progress, enough):
            return withdrawn(run, _STEP_RIPPLE)
        spectrum = _nearest_spectrum(run) if is_doubtful else None
        coarseness = run.step / simulator.natural_step
        damping = spectrum and _slight_damping(spectrum, run.period or 0.0, coarseness)
    except ModelError:  # no roots are known, so nothing contradicts the run
        return run
    if not damping:
        return run
    has_had_time = damping * run.t[-1] / 2 > ERROR.least_fading
    is_real = has_had_time and (is_checked or _lasts_at_half_step(run, simulator, progress))
    return run if is_real else withdrawn(run, _FALSE_CYCLE)


def _is_faint(run: Run) -> bool:
    low, high = run.extent(run.abundances[0])
    return high - low < ERROR.small_swing * high


def withdrawn(run: Run, note: str, last: float | None = None) -> Run:
    """As unsettled, with the extents of the second half of the run, or of its `last` so long."""
    end = float(run.t[-1])
    verdict = ranged(Outcome.UNSETTLED, run.series.since(end - (last or end) / 2))
    if isinstance(run, CommunityRun):  # nor is it known that anyone is dying out
        run = run.with_dwindling()
    return replace(run, verdict=verdict, notes=(*run.notes, note))


def _interior(run: Run) -> Sequence[SteadyState | CommunityState]:
    """The equilibria with consumers, in a model of one consumer on one resource."""
    engine = engine_for(run.model)
    if engine.is_for_communities:
        return [each for each in engine.communities().states() if each.equilibrium.birth_rate > 0]
    return engine.equilibria().interior()


def _nearest_spectrum(run: Run) -> Spectrum | None:
    if isinstance(run, CommunityRun):
        found = engine_for(run.model).communities().refine(run.environment)
        return found.spectrum if found else None
    level, states = float(run.resource[-1]), _interior(run)
    nearest = min(states, key=lambda each: abs(each.equilibrium.resource - level), default=None)
    return nearest.spectrum if nearest else None


def _against(run: Run) -> str:
    """Why one consumer cannot be at rest or extinct as it seems; empty if it can."""
    if run.outcome == Outcome.STEADY:
        spectrum = _nearest_spectrum(run)
        return _against_rest(spectrum) if spectrum else _NO_EQUILIBRIUM
    if run.total[-1] > 0 and _may_recover(run, _interior(run)):
        return _MAY_RECOVER
    return ""


def _against_community(run: CommunityRun) -> str:
    """The same for a community. A species of which there is none at all cannot invade it."""
    if run.outcome == Outcome.EXTINCT and not run.dwindling:
        return ""
    solver = engine_for(run.model).communities()
    found = solver.refine(run.environment)
    if found and (returning := found.invaders & run.dwindling):
        return _CRASH.format(in_words(run.model, returning))
    if run.outcome == Outcome.EXTINCT:
        return ""
    if not (found and _rests_at(run, found.equilibrium)):
        if _is_still(run):  # as on a continuum of equilibria, where Newton's method fails
            return ""
        found = next((each for each in solver.states() if _rests_at(run, each.equilibrium)), None)
    if found is None:
        return _NO_COMMUNITY
    return "" if found.invaders else _against_rest(found.spectrum)


def _is_still(run: Run) -> bool:
    extents = map(run.extent, run.abundances)
    return all(high - low <= ERROR.still * abs(high) for low, high in extents)


def _rests_at(run: CommunityRun, steady: CommunityEquilibrium) -> bool:
    signed = {each.name for each in run.model.system.variables if each.signed}
    return steady.present == run.present and all(
        abs(run.mean(name) - steady[name])
        <= ERROR.small_swing * steady[name] + ERROR.faded * run[name].max()
        for name in run.abundances
        if name not in signed
    )


def _may_recover(run: Run, states: Sequence[SteadyState | CommunityState]) -> bool:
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


def _lasts_at_half_step(
    run: Run, simulator: Simulator, progress: Progress, enough: float = math.inf
) -> bool:
    length, start = min(float(run.t[-1]) / 2, enough), Start("given", state=run.state)
    later = simulator.run(start, length, simulator.fit(run.step / 2, length), False, progress)

    def last_swing(each: Run) -> float:
        window = each.verdict.settled.since(float(each.t[-1]) - (run.period or 0.0))
        tops = {name: max(map(abs, run.extent(name))) for name in run.abundances}
        return sum(float(np.ptp(window[name])) / top for name, top in tops.items() if top)

    return last_swing(later) > ERROR.kept_swing * last_swing(run)
