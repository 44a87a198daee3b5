"""`lyapunov_exponent`: how fast nearby runs part, and what kind of attractor that shows."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

from pspm.models import AccuracyError, Model, ModelError
from pspm.numerics.analyses.alternatives import distance
from pspm.numerics.analyses.runs.options import checked_accuracy
from pspm.numerics.analyses.stability import equilibria, stability
from pspm.numerics.analyses.sweeps.attractors import Attractor, WarmStart, settle
from pspm.numerics.core import Equilibrium, Outcome, Progress, Result, Start, State, Table
from pspm.numerics.core.communities import absent_from, has_consumers, in_words
from pspm.numerics.core.cores import one_blas_thread
from pspm.numerics.core.parallel import portion
from pspm.numerics.core.seasons import Disturbance
from pspm.numerics.core.start import resolve_start
from pspm.numerics.engines import engine_for
from .benettin import Estimate, growth_rate
from .options import AIMS, EXPONENT

Kind = Literal["steady", "periodic", "quasi-periodic", "chaotic", "undecided"]
MEANINGS: dict[Kind, str] = {
    "steady": "It comes to rest.",
    "periodic": "It ends on a cycle.",
    "quasi-periodic": (
        "It is quasi-periodic: two rhythms never come into step, but nearby runs stay near."
    ),
    "chaotic": "It is chaotic: nearby runs part ever faster, so it cannot be forecast for long.",
    "undecided": "Whether it is chaotic or quasi-periodic could not be decided.",
}
_AT_REST = Outcome.STEADY, Outcome.EXTINCT


@dataclass(frozen=True, eq=False)
class LyapunovExponent(Result):
    """The largest Lyapunov exponent of the attractor that a run reaches.

    Attributes:
        value: Per unit of the model's time.
        error: Half the width of a 95% interval, with any effect of the time step added.
        kind: "chaotic", "quasi-periodic", "periodic", "steady" or "undecided".
        length: Of the run that measured it; 0 if it follows from the kind of attractor.
    """

    model: Model = field(repr=False)
    value: float
    error: float
    kind: Kind
    length: float = 0.0
    notes: tuple[str, ...] = ()

    def table(self) -> Table:
        """One row."""
        return {"lyapunov_exponent": [self.value], "error": [self.error], "kind": [self.kind]}


@one_blas_thread()
def lyapunov_exponent(
    model: Model,
    start: Start | State | Equilibrium | None = None,
    accuracy: str = "standard",
    progress: Progress | None = None,
) -> LyapunovExponent:
    """The mean rate at which a small disturbance of a settled run grows.

    It is positive for chaos, and 0 for a quasi-periodic run, or for a cycle without forcing.

    Args:
        start: As for `simulate`. Give `run.state` to tell what an irregular run is.
        accuracy: "standard" aims at an error of 5%, "fine" at 1.5% and "draft" at 25%.
        progress: Told the fraction done. Raising from it cancels the work.
    """
    engine_for(model), checked_accuracy(accuracy)
    begin, report = resolve_start(model, start), portion(progress, 0, 0.1)
    point, warm = settle(model, begin, WarmStart(), accuracy, report)
    found = exponent_on(model, point, warm.state, accuracy, portion(progress, 0.1, 1))
    portion(progress, 0, 1)(1.0)
    return found


def exponent_on(
    model: Model, point: Attractor, state: State | None, accuracy: str, progress: Progress
) -> LyapunovExponent:
    """The same on an attractor, from a state on it if it is no stable equilibrium."""
    if point.outcome in _AT_REST and (root := _leading_root(model, point)) is not None:
        note = "It is the real part of the leading root of the equilibrium."
        error = EXPONENT.root_error * abs(root)
        return LyapunovExponent(model, root.real, error, "steady", notes=(note,))
    simulator = engine_for(model).simulator()
    is_forced = bool(simulator.seasons or model.pulse_interval)
    if point.outcome == Outcome.CYCLE and accuracy == "draft" and not is_forced:
        note = "A disturbance along a cycle neither grows nor fades."
        return LyapunovExponent(model, 0.0, 0.0, "periodic", notes=(note,))
    if state is None:
        raise AccuracyError("the run left no state to disturb")
    turnover = max(simulator.generation, model.pulse_interval or 0.0, *simulator.seasons)
    found, notes = _measured(model, state, turnover, accuracy, portion(progress, 0, 0.9))
    outcome = point.outcome
    is_neutral = abs(found.value) <= found.error < EXPONENT.neutral / turnover
    if (is_neutral or found.value < 0) and outcome in (Outcome.IRREGULAR, Outcome.UNSETTLED):
        # The run may have come to a cycle, or died out, while it was measured.
        length = min(found.length, AIMS[accuracy].seconds / simulator.seconds(point.step, 1.0) / 4)
        longer = WarmStart(length=length)
        outcome = settle(model, state, longer, "draft", portion(progress, 0.9, 1))[0].outcome
    if outcome == Outcome.EXTINCT:
        notes += ("The consumers die out, and the exponent is that of what is left.",)
    elif point.present is not None and (gone := _absent(model, point)):
        notes += (f"It leaves out what is absent or dying out: {gone}.",)
    kind = _kind(found, outcome, is_neutral)
    return LyapunovExponent(model, found.value, found.error, kind, found.length, notes)


def _absent(model: Model, point: Attractor) -> str:
    gone = absent_from(model, point.present or frozenset())
    return in_words(model, gone) if gone else ""


def _leading_root(model: Model, point: Attractor) -> complex | None:
    """That of the stable equilibrium on which a run rests, if the model has one."""
    ends = {name: point.mean(name) for name in model.outputs.wholes}
    with suppress(ModelError):
        every = equilibria(model, boundary=True)
        is_left = point.outcome != Outcome.EXTINCT
        for each in every:
            amounts = {name: each[name] if is_left or each[name] else x for name, x in ends.items()}
            is_empty = is_left or not has_consumers(model, each.present)
            if is_empty and distance(model, amounts, ends) < EXPONENT.same_equilibrium:
                found = stability(model, at=each)
                return complex(found.roots[0]) if found.stable and len(found.roots) else None
    return None


def _measured(
    model: Model, state: State, turnover: float, accuracy: str, progress: Progress
) -> tuple[Estimate, tuple[str, ...]]:
    aim, engine = AIMS[accuracy], engine_for(model)

    def affordable(coarseness: float, seconds: float) -> Disturbance:
        run = engine.disturbance(state, coarseness)
        if run.seconds * EXPONENT.least_turnovers * turnover > seconds:
            raise AccuracyError("this run takes too many time steps to be followed for an exponent")
        return run

    coarse, fine = EXPONENT.coarseness
    runs, notes = [affordable(coarse, EXPONENT.overrun * aim.seconds)], tuple[str, ...]()
    if runs[0].has_grid and accuracy != "draft":
        try:
            runs.append(affordable(fine, 2 * aim.seconds))
        except AccuracyError:
            runs.insert(0, engine.disturbance(state, coarse**2 / fine))
    elif runs[0].has_grid:
        notes += ("The time step was not checked.",)
    share = EXPONENT.rough_share * (len(runs) > 1)
    found = growth_rate(runs[-1], turnover, aim, portion(progress, 0, 1 - share))
    if share:
        less = aim._replace(seconds=aim.seconds * share)
        rough = growth_rate(runs[0], turnover, less, portion(progress, 1 - share, 1))
        found = found._replace(error=found.error + abs(found.value - rough.value) / 3)
    if math.isinf(found.error):
        notes += ("Disturbances fade too fast to be measured, so the exponent may be lower.",)
        found = found._replace(error=abs(found.value) / 2)
    elif found.error > 2 * max(aim.share * abs(found.value), EXPONENT.neutral / turnover):
        notes += ("The error is large, since the run was as long as this accuracy allows.",)
    return found, notes


def _kind(found: Estimate, outcome: Outcome | None, is_neutral: bool) -> Kind:
    if found.value > EXPONENT.chaotic * found.error:
        # A run that rests or repeats exactly has not yet left an unstable state.
        return "undecided" if outcome in _AT_REST else "chaotic"
    if outcome in _AT_REST:
        return "steady"
    if outcome == Outcome.CYCLE:
        return "periodic"
    return "quasi-periodic" if is_neutral and outcome == Outcome.IRREGULAR else "undecided"
