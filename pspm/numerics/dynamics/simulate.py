"""`simulate`: choose a step, run, check the step, and run again if it was too long."""

import math
from dataclasses import replace
from typing import NamedTuple, Protocol

from pspm.models import AccuracyError, Model, ModelError, SizeModel
from pspm.models.errors import shorten
from pspm.models.stages import StageModel
from pspm.numerics.dynamics.accuracy import ORDER, estimate_error
from pspm.numerics.dynamics.arguments import positive
from pspm.numerics.dynamics.ebt.simulator import SizeSimulator
from pspm.numerics.dynamics.run import Run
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
ACCEPT, AIM = 0.85, 0.6  # of the tolerance, since the estimate has an error of its own
LEAST_REFINEMENT = 1.4  # steps closer than this differ by too little to estimate from
SHORT_RUN_STEPS = 2000  # a short run is all transient, and can afford this many steps,
SHORT_RUN_REFINEMENT = 4  # if they need not be more than this many times shorter than usual
MIN_STEPS = 100  # however short the run is
GENERATIONS = 50  # the length of a run, where the model names none
MAX_SECONDS = 1800.0  # a run expected to take longer is refused


class Simulator(Protocol):
    """What `simulate` needs from the method for one kind of model."""

    generation: float
    natural_step: float

    def fit(self, step: float, t_end: float) -> float:
        """The longest usable step up to `step`."""

    def seconds(self, step: float, t_end: float) -> float:
        """About how long a run takes."""

    def run(self, start: Start, t_end: float, step: float, detail: bool, progress: Progress) -> Run:
        """One run at that step, from a resolved start."""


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
            checked against a coarser run, and shortened if need be.
        accuracy: "standard" aims at periods to 5e-4 and extremes to 2e-3, and "fine" at a tenth of
            that. "draft" is quick and unchecked. `Run.notes` says when the aim was missed.
        detail: Also record the demography and the size distribution.
        progress: Told the fraction done. Raising from it cancels the run.
    """
    simulator, level = simulator_for(model), _level(accuracy)
    length = default_length(model) if t_end is None else positive(t_end, "t_end")
    begin = resolve_start(model, start)
    chosen = _first_step(simulator, length, level) if step is None else positive(step, "step")
    _refuse_endless(simulator, length, chosen, "t_end" if step is None else "step")
    report = progress or (lambda _: None)
    if step is not None or level.tolerance is None:
        return simulator.run(begin, length, simulator.fit(chosen, length), detail, report)

    done = 0.0

    def attempt(step: float, detail: bool, share: float) -> Run:
        """A run that moves the progress on by `share` of what is left."""
        nonlocal done
        low, done = done, done + share * (1 - done)
        return simulator.run(begin, length, step, detail, lambda x: report(low + x * (done - low)))

    coarse_step = simulator.fit(2 * chosen, length)
    chosen = simulator.fit(coarse_step / 2, length)
    shortest = chosen * level.shortest_step / level.first_step
    coarse: Run | None
    try:
        coarse = attempt(coarse_step, False, 0.1)
    except ModelError:  # if the model is at fault, and not the long step, the next run says so
        coarse = None
    while True:
        run = attempt(chosen, detail, 0.5)
        error = estimate_error(coarse, run, simulator.generation) if coarse else None
        if error is not None and error <= ACCEPT * level.tolerance:
            break
        wanted = 2.0 if error is None else (error / (AIM * level.tolerance)) ** (1 / ORDER)
        shorter = simulator.fit(max(chosen / max(wanted, LEAST_REFINEMENT), shortest), length)
        if shorter > 0.99 * chosen / LEAST_REFINEMENT and shorter <= 1.01 * shortest:
            break
        if simulator.seconds(shorter, length) > MAX_SECONDS:
            break
        coarse, chosen = run, shorter
    report(1.0)
    return replace(run, error=error, notes=run.notes + _accuracy_notes(error, level.tolerance))


def default_length(model: Model) -> float:
    """The length of a run when none is given: the model's own, or a round number of generations."""
    if model.view.t_end is not None:
        return model.view.t_end
    return float(f"{GENERATIONS * simulator_for(model).generation:.1g}")


def estimate_seconds(model: Model, t_end: float | None = None, accuracy: str = "standard") -> float:
    """About how long `simulate` takes if its first step will do. Shortening it can cost 30-fold."""
    simulator, level = simulator_for(model), _level(accuracy)
    length = default_length(model) if t_end is None else positive(t_end, "t_end")
    step = _first_step(simulator, length, level)
    check = simulator.seconds(2 * step, length) if level.tolerance else 0.0
    return simulator.seconds(step, length) + check


def _level(accuracy: str) -> Accuracy:
    if not isinstance(accuracy, str) or accuracy not in ACCURACIES:
        raise ModelError(f"must be {', '.join(ACCURACIES)}, not {shorten(accuracy)}", "accuracy")
    return ACCURACIES[accuracy]


def _first_step(simulator: Simulator, t_end: float, level: Accuracy) -> float:
    usual = simulator.natural_step
    short = max(t_end / SHORT_RUN_STEPS, usual / SHORT_RUN_REFINEMENT)
    return level.first_step * min(usual, short, t_end / MIN_STEPS)


def _refuse_endless(simulator: Simulator, t_end: float, step: float, field: str) -> None:
    seconds = simulator.seconds(step, t_end)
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
