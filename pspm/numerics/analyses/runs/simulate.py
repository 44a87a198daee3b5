"""`simulate`: choose a step, run, check the step, and run again if it was too long."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace

from pspm.models import AccuracyError, Model, ModelError
from pspm.numerics.analyses.experiments.simulator import ExperimentSimulator
from pspm.numerics.core import Equilibrium, Event, Progress, Run, Simulator, Start, State
from pspm.numerics.core.arguments import positive
from pspm.numerics.core.events import checked_events
from pspm.numerics.core.start import resolve_start
from pspm.numerics.engines import engine_for
from pspm.numerics.methods.step_control import StepControl
from .accuracy import estimate_error, path_error, unsettled_error
from .consistency import reconciled, withdrawn
from .options import ACCURACIES, ERROR, RUN, checked_accuracy


def simulate(
    model: Model,
    t_end: float | None = None,
    start: Start | State | Equilibrium | None = None,
    step: float | None = None,
    accuracy: str = "standard",
    detail: bool = False,
    progress: Progress | None = None,
    *,
    at: Equilibrium | None = None,
    events: Iterable[Event] = (),
) -> Run:
    """Follow a population, or a community, through time.

    Args:
        t_end: The length of the run; by default, the model's own.
        start: A `Start`, an equilibrium, or the `state` of an earlier run. By default the
            equilibrium with 10% more resource, or of the first variable; a model beyond the linear
            analysis prefers the start in its own file.
        step: A time step to use unchecked. By default one is chosen from the model's time scales,
            checked against a coarser run, and shortened if need be. One that would alias a season
            is shortened too.
        accuracy: "standard" aims at periods to 5e-4 and extremes to 2e-3, and "fine" at a tenth of
            that. "draft" is quick and unchecked. `Run.notes` says when the aim was missed.
        detail: Also record the demography and the size distribution.
        progress: Told the fraction done. Raising from it cancels the run.
        at: One of `pspm.equilibria`, to start near in place of the default one.
        events: What is done to the run, each an `Event`. They change neither the model nor the
            start. With any, "standard" also aims at the whole path to 1e-3.
    """
    if at is not None:
        if start is not None:
            raise ModelError("cannot be given with a start; give it to the start instead", "at")
        start = Start.near_equilibrium(at=at)
    simulator, length, control = _prepared(model, t_end, accuracy, events)
    begin = resolve_start(model, start)
    chosen = _first_step(simulator, length, control) if step is None else positive(step, "step")
    report, field = progress or (lambda _: None), "t_end" if step is None else "step"
    if step is None and control.tolerance is not None:
        _refuse_endless(_seconds_with_check(simulator, chosen, length), length, chosen, field)
        run = _checked_run(simulator, begin, length, chosen, control, detail, report)
        is_sure = run.error is not None and run.error <= control.tolerance
        return _reconciled(run, simulator, is_sure, report)

    notes: tuple[str, ...] = ()
    if simulator.seasons and chosen > simulator.seasons[0] / RUN.least_steps_per_season:
        season = simulator.seasons[0]
        notes = (f"A step of {chosen:g} would miss the season of {season:g}, and was shortened.",)
        chosen = season / RUN.steps_per_season
    _refuse_endless(simulator.seconds(chosen, length), length, chosen, field)
    chosen = simulator.fit(chosen, length)
    run = simulator.run(begin, length, chosen, detail, _paced(report, length, chosen, field))
    run = replace(run, notes=run.notes + notes)
    return _reconciled(run, simulator, False, report)


def _prepared(
    model: Model, t_end: float | None, accuracy: str, events: Iterable[Event]
) -> tuple[Simulator, float, StepControl]:
    usual, control = engine_for(model).simulator(), ACCURACIES[checked_accuracy(accuracy)].run
    length = default_length(model) if t_end is None else positive(t_end, "t_end")
    given = checked_events(events)
    return ExperimentSimulator(usual, model, given, length) if given else usual, length, control


def _reconciled(run: Run, simulator: Simulator, is_sure: bool, report: Progress) -> Run:
    """After events, the roots that count are those at the last values, and only if events cease."""
    if not isinstance(simulator, ExperimentSimulator):
        return reconciled(run, simulator, is_sure, lambda _: report(1.0))
    if simulator.timeline.rhythm is not None or simulator.last is None:
        return run
    leg, own = simulator.last
    judged = reconciled(leg, own, is_sure, lambda _: report(1.0))
    return run if judged is leg else withdrawn(run, judged.notes[-1], float(leg.t[-1]))


def _checked_run(
    simulator: Simulator,
    begin: Start,
    length: float,
    chosen: float,
    control: StepControl,
    detail: bool,
    report: Progress,
) -> Run:
    """Run at ever shorter steps until two runs agree as closely as the controller asks."""
    done = 0.0

    def attempt(step: float, detail: bool, share: float) -> Run:
        """A run that moves the progress on by `share` of what is left."""
        nonlocal done
        low, done = done, done + share * (1 - done)
        part = _paced(lambda x: report(low + x * (done - low)), length, step, "t_end")
        return simulator.run(begin, length, step, detail, part)

    coarse_step = simulator.fit(2 * chosen, length)
    chosen = simulator.fit(coarse_step / 2, length)
    control = control.starting_at(chosen)
    assert control.tolerance is not None
    coarse: Run | None
    spent = simulator.seconds(coarse_step, length)
    try:
        coarse = attempt(coarse_step, False, 0.1)
    except ModelError:  # if the model is at fault, and not the long step, the next run says so
        coarse = None
    while True:
        run = attempt(chosen, detail, 0.5)
        error = estimate_error(coarse, run, simulator.generation) if coarse else None
        drift = path_error(coarse, run) if coarse and run.events else 0.0
        aim = None if error is None else max(error, ERROR.path_weight * drift)
        if control.accepts(aim):
            break
        shorter = simulator.fit(control.next_step(chosen, aim, run.order), length)
        if shorter > 0.99 * chosen * control.max_factor and shorter <= 1.01 * control.shortest:
            break
        spent += simulator.seconds(chosen, length)
        if spent + simulator.seconds(shorter, length) > RUN.max_seconds:
            break
        coarse, chosen = run, shorter
    report(1.0)
    notes = _accuracy_notes(error, control.tolerance)
    if coarse and error is not None and (late := unsettled_error(coarse, run)) > error:
        error = late
        if late > RUN.unsettled_allowance * control.tolerance:
            notes = (f"The latest swings may be off by about {100 * late:.2g}%.",)
    if drift > RUN.unsettled_allowance * control.tolerance:
        notes += (f"The timing of the swings may put the path off by about {100 * drift:.2g}%.",)
    return replace(run, error=error, notes=run.notes + notes)


def default_length(model: Model) -> float:
    """The length of a run when none is given: the model's own, or many generations and seasons."""
    if model.view.t_end is not None:
        return model.view.t_end
    simulator = engine_for(model).simulator()
    length = float(f"{RUN.generations * simulator.generation:.1g}")
    return max(length, float(f"{RUN.seasons * max(simulator.seasons, default=0.0):.3g}"))


def estimate_seconds(
    model: Model,
    t_end: float | None = None,
    accuracy: str = "standard",
    events: Iterable[Event] = (),
) -> float:
    """About how long `simulate` takes if its first step will do. Shortening it can cost 30-fold."""
    simulator, length, control = _prepared(model, t_end, accuracy, events)
    step = _first_step(simulator, length, control)
    if control.tolerance is None:
        return simulator.seconds(step, length)
    return _seconds_with_check(simulator, step, length)


def _seconds_with_check(simulator: Simulator, step: float, t_end: float) -> float:
    return simulator.seconds(step, t_end) + simulator.seconds(2 * step, t_end)


def _first_step(simulator: Simulator, t_end: float, control: StepControl) -> float:
    usual = max(simulator.natural_step, t_end / simulator.most_steps)
    short = max(t_end / RUN.short_run_steps, usual / RUN.short_run_refinement)
    return control.longest * min(usual, short, t_end / RUN.min_steps)


def _paced(report: Progress, t_end: float, step: float, field: str) -> Progress:
    """A report of progress that refuses a run which proves far slower than its estimate."""
    began = time.thread_time()

    def check(done: float) -> None:
        report(done)
        spent = time.thread_time() - began
        if done > 0 and spent > max(RUN.pace_seconds, RUN.overrun * RUN.max_seconds * done):
            _refuse_endless(spent / done, t_end, step, field)

    return check


def _refuse_endless(seconds: float, t_end: float, step: float, field: str) -> None:
    if not seconds <= RUN.max_seconds:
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
