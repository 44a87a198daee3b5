"""What following cycles needs from each kind of model: its flow, on vectors of a fixed length."""

from typing import Protocol

from pspm.models import Model, SizeModel
from pspm.models.stages import StageModel
from pspm.numerics.cycles.size_shooter import SizeShooter
from pspm.numerics.cycles.stage_shooter import StageShooter
from pspm.numerics.dynamics import Start, State
from pspm.numerics.dynamics.series import Floats, Series


class Shooter(Protocol):
    """One discretisation of a model, good for cycles like the one that it was made for.

    Vectors are scaled so that their Euclidean distance is a typical relative difference, and begin
    with the logarithm of the resource.
    """

    @property
    def has_grid(self) -> bool:
        """Whether it has a step of its own, which limits its accuracy."""

    def vector(self, model: Model, state: State, period: float) -> Floats:
        """The vector that stands for a state."""

    def state(self, model: Model, vector: Floats, period: float) -> State:
        """The inverse of `vector`."""

    def flow(self, model: Model, vector: Floats, period: float, share: float = 1.0) -> Floats:
        """The vector after a period, or after about that share of one."""

    def velocity(self, model: Model, vector: Floats, period: float, closed: bool) -> Floats:
        """The direction in which a vector is moving; more exact if it is on a `closed` orbit."""

    def orbit(self, model: Model, vector: Floats, period: float) -> Series:
        """The outputs over one period of a cycle, at even steps, both ends included."""

    def refitted(
        self, model: Model, vector: Floats, orbit: Series, care: float
    ) -> "Shooter | None":
        """One that suits this cycle, unless this does. `care` divides the usual step."""

    def halved(self) -> "Shooter":
        """The same with half the step."""


def shooter_for(model: Model, start: Start, period: float) -> tuple[Shooter, Floats]:
    """A shooter for cycles of about this period, and the vector of a resolved start."""
    if isinstance(model, SizeModel):
        return SizeShooter.starting(model, start, period)
    assert isinstance(model, StageModel)
    return StageShooter.starting(model, start)
