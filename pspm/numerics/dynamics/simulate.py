"""`simulate`: choose a step, run, check the step, and run again if it was too long."""

import math
import time
from dataclasses import replace
from typing import NamedTuple

from pspm.models import AccuracyError, Model, ModelError, SizeModel
from pspm.models.errors import shorten
from pspm.models.stages import StageModel
from pspm.numerics.dynamics.accuracy import estimate_error, unsettled_error
from pspm.numerics.dynamics.arguments import positive
from pspm.numerics.dynamics.consistency import reconciled
from pspm.numerics.dynamics.ebt.simulator import SizeSimulator
from pspm.numerics.dynamics.run import Run, Simulator
from pspm.numerics.dynamics.start import Start, resolve_start
from pspm.numerics.dynamics.state import State
from pspm.numerics.result import Progress
from pspm.numerics.stages.simulator import StageSimulator


class Accuracy(NamedTuple):
    """A level of accuracy. Steps are multiples of the model's natural step."""

    first_step: float
    shortest_step: float
    tolerance: float | None  # for extremes, a quarter of it for periods; None: not checked


ACCURACIES = {
    "draft": Accuracy(2.0, 2.0, None),
    "standard": Accuracy(1.0, 1 / 5, 2e-3),
    "fine": Accuracy(1 / 3, 1 / 16, 2e-4),
}
ACCEPT, AIM = 0.8, 0.6  # of the tolerance, since the true error can be a quarter above the estimate
UNSETTLED_ALLOWANCE = 5  # times the tolerance; a smaller error in a transient is not remarked on
LEAST_REFINEMENT = 1.4  # steps closer than this differ by too little to estimate from
SHORT_RUN_STEPS = 2000  # a short run is all transient, and can afford this many steps,
SHORT_RUN_REFINEMENT = 4  # if they need not be more than this many times shorter than usual
MIN_STEPS = 100  # however short the run is
GENERATIONS = 50  # the length of a run, where the model names none
SEASONS = 20  # and the least length of one with seasons
LEAST_STEPS_PER_SEASON = 16  # a given step that makes fewer is shortened
STEPS_PER_SEASON = 64  # to make this many
MAX_SECONDS = 1800.0  # a run expected to take longer, with its checks, is refused
# The estimate knows nothing of divided steps. A run that has taken this long is stopped if its own
# pace would take it to so many times the limit.
PACE_SECONDS, OVERRUN = 5.0, 2.0


def simulator_for(model: Model) -> Simulator:
    """The method that suits the model."""
    if isinstance(model, SizeModel):
        return SizeSimulator(model)
    if isinstance(model, StageModel):
        return StageSimulator(model)
    raise ModelError(f"must be a model from pspm.model(), not {shorten(model)}", "model")


def simulate(
    model: Model,
    t_end: float | None = None,
    start: Start | State | None = None,
    step: float | None = None,
    accuracy: str = "standard",
    detail: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Follow a population through time.

    Args:
        t_end: The length of the run; by default, the model's own.
        start: A `Start`, or the `state` of an earlier run. By default the equilibrium with 10% more
            resource; a model beyond the linear analysis prefers the start in its own file.
        step: A time step to use unchecked. By default one is chosen from the model's time scales,
            checked against a coarser run, and shortened if need be. One that would alias a season
            is shortened too.
        accuracy: "standard" aims at periods to 5e-4 and extremes to 2e-3, and "fine" at a tenth of
            that. "draft" is quick and unchecked. `Run.notes` says when the aim was missed.
        detail: Also record the demography and the size distribution.
        progress: Told the fraction done. Raising from it cancels the run.
    """
    simulator, level = simulator_for(model), _level(accuracy)
    length = default_length(model) if t_end is None else positive(t_end, "t_end")
    begin = resolve_start(model, start)
    chosen = _first_step(simulator, length, level) if step is None else positive(step, "step")
    report, field = progress or (lambda _: None), "t_end" if step is None else "step"
    if step is None and level.tolerance is not None:
        _refuse_endless(_seconds_with_check(simulator, chosen, length), length, chosen, field)
        run = _checked_run(simulator, begin, length, chosen, level, detail, report)
        is_sure = run.error is not None and run.error <= level.tolerance
        return reconciled(run, simulator, is_sure, lambda _: report(1.0))

    notes: tuple[str, ...] = ()
    if simulator.seasons and chosen > simulator.seasons[0] / LEAST_STEPS_PER_SEASON:
        season = simulator.seasons[0]
        notes = (f"A step of {chosen:g} would miss the season of {season:g}, and was shortened.",)
        chosen = season / STEPS_PER_SEASON
    _refuse_endless(simulator.seconds(chosen, length), length, chosen, field)
    chosen = simulator.fit(chosen, length)
    run = simulator.run(begin, length, chosen, detail, _paced(report, length, chosen, field))
    run = replace(run, notes=run.notes + notes)
    return reconciled(run, simulator, False, lambda _: report(1.0))


def _checked_run(
    simulator: Simulator,
    begin: Start,
    length: float,
    chosen: float,
    level: Accuracy,
    detail: bool,
    report: Progress,
) -> Run:
    """Run at ever shorter steps until two runs agree as closely as the level asks."""
    assert level.tolerance is not None
    done = 0.0

    def attempt(step: float, detail: bool, share: float) -> Run:
        """A run that moves the progress on by `share` of what is left."""
        nonlocal done
        low, done = done, done + share * (1 - done)
        part = _paced(lambda x: report(low + x * (done - low)), length, step, "t_end")
        return simulator.run(begin, length, step, detail, part)

    coarse_step = simulator.fit(2 * chosen, length)
    chosen = simulator.fit(coarse_step / 2, length)
    shortest = chosen * level.shortest_step / level.first_step
    coarse: Run | None
    spent = simulator.seconds(coarse_step, length)
    try:
        coarse = attempt(coarse_step, False, 0.1)
    except ModelError:  # if the model is at fault, and not the long step, the next run says so
        coarse = None
    while True:
        run = attempt(chosen, detail, 0.5)
        error = estimate_error(coarse, run, simulator.generation) if coarse else None
        if error is not None and error <= ACCEPT * level.tolerance:
            break
        wanted = 2.0 if error is None else (error / (AIM * level.tolerance)) ** (1 / run.order)
        shorter = simulator.fit(max(chosen / max(wanted, LEAST_REFINEMENT), shortest), length)
        if shorter > 0.99 * chosen / LEAST_REFINEMENT and shorter <= 1.01 * shortest:
            break
        spent += simulator.seconds(chosen, length)
        if spent + simulator.seconds(shorter, length) > MAX_SECONDS:
            break
        coarse, chosen = run, shorter
    report(1.0)
    notes = _accuracy_notes(error, level.tolerance)
    if coarse and error is not None and (late := unsettled_error(coarse, run)) > error:
        error = late
        if late > UNSETTLED_ALLOWANCE * level.tolerance:
            notes = (f"The latest swings may be off by about {100 * late:.2g}%.",)
    return replace(run, error=error, notes=run.notes + notes)


def default_length(model: Model) -> float:
    """The length of a run when none is given: the model's own, or many generations and seasons."""
    if model.view.t_end is not None:
        return model.view.t_end
    simulator = simulator_for(model)
    length = float(f"{GENERATIONS * simulator.generation:.1g}")
    return max(length, float(f"{SEASONS * max(simulator.seasons, default=0.0):.3g}"))


def estimate_seconds(model: Model, t_end: float | None = None, accuracy: str = "standard") -> float:
    """About how long `simulate` takes if its first step will do. Shortening it can cost 30-fold."""
    simulator, level = simulator_for(model), _level(accuracy)
    length = default_length(model) if t_end is None else positive(t_end, "t_end")
    step = _first_step(simulator, length, level)
    if level.tolerance is None:
        return simulator.seconds(step, length)
    return _seconds_with_check(simulator, step, length)


def _seconds_with_check(simulator: Simulator, step: float, t_end: float) -> float:
    return simulator.seconds(step, t_end) + simulator.seconds(2 * step, t_end)


def _level(accuracy: str) -> Accuracy:
    if not isinstance(accuracy, str) or accuracy not in ACCURACIES:
        raise ModelError(f"must be {', '.join(ACCURACIES)}, not {shorten(accuracy)}", "accuracy")
    return ACCURACIES[accuracy]


def _first_step(simulator: Simulator, t_end: float, level: Accuracy) -> float:
    usual = simulator.natural_step
    short = max(t_end / SHORT_RUN_STEPS, usual / SHORT_RUN_REFINEMENT)
    return level.first_step * min(usual, short, t_end / MIN_STEPS)


def _paced(report: Progress, t_end: float, step: float, field: str) -> Progress:
    """A report of progress that refuses a run which proves far slower than its estimate."""
    began = time.thread_time()

    def check(done: float) -> None:
        report(done)
        spent = time.thread_time() - began
        if done > 0 and spent > max(PACE_SECONDS, OVERRUN * MAX_SECONDS * done):
            _refuse_endless(spent / done, t_end, step, field)

    return check


def _refuse_endless(seconds: float, t_end: float, step: float, field: str) -> None:
    if not seconds <= MAX_SECONDS:
        remedy = "a longer step" if field == "step" else "a shorter run"
        hours = f"{seconds / 3600:.2g} hours" if math.isfinite(seconds) else "for ever"
        raise AccuracyError(
            f"a run of {t_end:g} in steps of {step:.3g} would take about {hours}; take {remedy}",
            field,
        )


def _accuracy_notes(error: float | None, tolerance: float) -> tuple[str, ...]:
    if error is None:
        return ("The time step could not be checked against a longer one.",)
    if error <= tolerance:
        return ()
    note = (
        "These dynamics are too abrupt for the accuracy asked for: the sharpest peaks and "
        f"troughs may be off by about {100 * error:.2g}%. A shorter step narrows that."
    )
    return (note,)
