"""What following cycles needs from each kind of model: its flow, on vectors of a fixed length."""

from typing import Protocol

from pspm.models import Model
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.series import Series
from pspm.numerics.core.state import State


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
