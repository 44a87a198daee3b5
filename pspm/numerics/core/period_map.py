"""The period map Φ(x, T): a model's flow over a time T, on vectors x of a fixed length."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, Protocol

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.series import Series
from pspm.numerics.core.state import State


class Obstacle(NamedTuple):
    """Something in the model, and not in its discretisation, at which a branch of cycles ends."""

    kind: Literal["border-collision", "starvation"]
    reason: str


class PeriodMap(Protocol):
    """One discretisation of Φ, continuous in x, T and the parameters. A cycle solves Φ(x, T) = x.

    It is accurate for cycles like the one that it was made for. Vectors are scaled so that their
    Euclidean distance is a typical relative difference. The first entry is the coordinate whose
    maximum fixes the phase of a branch's initial cycle. `model` is the engine's own, at any values.
    """

    #: Whether it has a fixed time step, whose error must be checked by halving it.
    has_grid: bool
    #: The output that the first entry stands for.
    lead: str = "resource"
    #: In a community: the names of each species on the cycle, and the output that is its amount.
    amounts: Mapping[frozenset[str], str] = MappingProxyType({})

    def vector(self, model: Any, state: State, period: float) -> Floats:
        """The vector x that represents a state."""

    def state(self, model: Any, vector: Floats, period: float) -> State:
        """The inverse of `vector`."""

    def flow(self, model: Any, vector: Floats, period: float, share: float = 1.0) -> Floats:
        """Φ(x, share × T), with that time rounded to whole steps of any grid."""

    def velocity(self, model: Any, vector: Floats, period: float, closed: bool) -> Floats:
        """A multiple of dx/dt. If x is on a `closed` orbit, a central difference can be used."""

    def orbit(self, model: Any, vector: Floats, period: float) -> Series:
        """The outputs over one period of a cycle, at even steps, both ends included."""

    def invasion(self, model: Any, vector: Floats, period: float) -> Mapping[frozenset[str], float]:
        """For each absent species, a test function that is positive if it can invade a cycle."""
        return {}

    def obstacle(self, model: Any, vector: Floats, period: float, faint: bool) -> Obstacle | None:
        """What in the model itself stops a branch at this cycle, which may be `faint`."""
        return None

    def refitted(
        self, model: Any, vector: Floats, orbit: Series, refinement: float
    ) -> "PeriodMap | None":
        """A map that suits this cycle, or None if this one does. `refinement` divides the step."""

    def halved(self) -> "PeriodMap":
        """The same map with half the time step."""
