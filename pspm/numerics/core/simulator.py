"""What an engine offers for runs."""

from typing import Protocol, Self

from pspm.models import Model
from pspm.numerics.core.culture import Culture
from pspm.numerics.core.result import Progress
from pspm.numerics.core.run import Run
from pspm.numerics.core.series import Series
from pspm.numerics.core.start import Start
from pspm.numerics.core.state import State


class Simulator(Protocol):
    """The initial value problem of one model, at a time step that the caller controls."""

    generation: float  #: the time in which the population renews itself
    natural_step: float  #: a step that is likely to give standard accuracy
    seasons: tuple[float, ...]  #: the periods of any forcing, ascending
    most_steps: float  #: in a first run; finite only where longer steps merely thin the samples

    def fit(self, step: float, t_end: float) -> float:
        """The longest usable step up to `step`."""

    def seconds(self, step: float, t_end: float) -> float:
        """About how long a run takes."""

    def run(self, start: Start, t_end: float, step: float, detail: bool, progress: Progress) -> Run:
        """One run at that step, from a resolved start."""


class Steerable(Simulator, Protocol):
    """A simulator whose runs can be stopped, changed and continued."""

    def begin(self, start: Start, step: float) -> tuple[State, tuple[str, ...]]:
        """The state that a resolved start means, and sentences on how it was chosen."""

    def retuned(self, model: Model, afresh: bool) -> Self:
        """For other values of the parameters. Unless `afresh`, the time scales may stay."""

    def opened(self, state: State, by_stage: bool) -> Culture:
        """With `by_stage`, each cohort of a run's last state lies wholly in one of its `stages`."""

    def closed(self, culture: Culture) -> State:
        """The inverse of `opened`."""

    def reread(self, run: Run, series: Series, least: float) -> Run:
        """With the outcome of an even series that ends as the run does, over `least` or longer."""
