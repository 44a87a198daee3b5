"""The levels of accuracy, and the tuning of runs. Steps are multiples of the natural step."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from pspm.models import ModelError
from pspm.models.errors import shorten
from pspm.numerics.methods.step_control import StepControl


class Accuracy(NamedTuple):
    """A level of accuracy. Tolerances are for extremes; periods get a quarter of them."""

    run: StepControl
    sweep: StepControl
    attempts: int  #: runs at a point of a sweep, each twice as long, while the outcome is unsettled
    max_steps: float  #: no further attempt is begun that would take more steps


# A run's step only shortens, and by enough for the next estimate; the true error can be a quarter
# above the estimate. A sweep carries its step from point to point, so that may lengthen too.
_run = partial(StepControl, max_factor=1 / 1.4, accepted=0.8)
_sweep = partial(StepControl, max_factor=1.25)
ACCURACIES = {
    "draft": Accuracy(_run(2.0, 2.0, None), _sweep(2.0, 2.0, None), 3, 1e4),
    "standard": Accuracy(_run(1.0, 1 / 5, 2e-3), _sweep(2.0, 0.4, 1e-2), 4, 2e4),
    "fine": Accuracy(_run(1 / 3, 1 / 16, 2e-4), _sweep(1.0, 0.125, 1e-3), 7, 5e5),
}


def checked_accuracy(accuracy: object) -> str:
    """The name of one of `ACCURACIES`."""
    if not isinstance(accuracy, str) or accuracy not in ACCURACIES:
        raise ModelError(f"must be {', '.join(ACCURACIES)}, not {shorten(accuracy)}", "accuracy")
    return accuracy


@dataclass(frozen=True)
class RunOptions:
    """The length of a run, its first step, and what it may cost."""

    generations: int = 50  #: in a run, where the model names no length
    seasons: int = 20  #: at least, in a run of a forced model
    min_steps: int = 100
    #: A short run is all transient. It gets this many steps, if they are at most so many times
    #: shorter than usual.
    short_run_steps: int = 2000
    short_run_refinement: int = 4
    #: A given step that makes fewer steps in a season would alias it, so it is shortened.
    least_steps_per_season: int = 16
    steps_per_season: int = 64
    unsettled_allowance: int = 5  #: tolerances; a smaller error in a transient gets no note
    max_seconds: float = 1800.0  #: a run expected to take longer, with its checks, is refused
    #: The estimate ignores divided steps. So after `pace_seconds`, a run is stopped if at its
    #: measured speed it would take `overrun` times the limit.
    pace_seconds: float = 5.0
    overrun: float = 2.0


@dataclass(frozen=True)
class ErrorOptions:
    """The norm in which two runs are compared, and the check of an outcome against the roots."""

    period_weight: float = 4.0  #: periods are promised to 5e-4, and extremes to 2e-3
    path_weight: float = 2.0  #: and with events, the path to 1e-3
    path_floor: float = 0.01  #: of the peak; errors lower down on a path are relative to this
    path_quantile: float = 0.99  #: of the difference over time, which leaves out unlisted jumps
    deepest_trough: float = 1e-3  #: of the peak; errors in lower troughs are relative to this
    faded: float = 1e-6  #: the same for a steady level, as of a substance that decays away
    early_generations: float = 2.0  #: over which even chaotic runs can be compared
    slightly_uneven: float = 0.1  #: a fainter period doubling may be an artefact of the grid
    quantile: float = 0.9  #: of the difference over time; at a jump it is the jump's whole height
    same_cycle: float = 0.2  #: periods that differ by a greater share belong to different cycles
    #: The natural step can shift a root's real part by this share of its modulus. The shift grows
    #: with the square of the step.
    step_damping: float = 1e-3
    same_period: float = 0.1  #: relative; a cycle and a root that agree so well belong together
    #: A true cycle keeps this share of its amplitude at half the step. A numerical one keeps half
    #: at most, after `least_fading` e-foldings of the root.
    kept_swing: float = 0.9
    least_fading: float = 0.3
    ripple_generations: float = 20.0  #: or periods; the grid's ripple adapts within so many
    still: float = 1e-7  #: a smaller swing needs no equilibrium to vouch for it
    small_swing: float = 0.05  #: of the level; the error estimate says little of smaller cycles


RUN, ERROR = RunOptions(), ErrorOptions()
