"""What an engine says of a model whose forcing and pulses repeat after a period P.

Its stroboscopic map Φ takes the state at time 0, just after any pulse, to that at time P. An orbit
of k periods is a fixed point of Φᵏ, and its multipliers are the eigenvalues of the derivative
there. Time does not shift such an orbit, so no multiplier is trivial.
"""

from collections.abc import Collection, Mapping
from typing import Literal, Protocol, Self

from pspm.models import Model, NotCoveredError
from pspm.models.forcing import period_of
from pspm.models.species import Species
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.communities import Community
from pspm.numerics.core.series import Series
from pspm.numerics.core.start import Start
from pspm.numerics.core.state import SystemState

#: For a map of parameters, for a branch, and for one orbit.
Effort = Literal["rough", "usual", "fine"]


def why_no_period(model: Model) -> str:
    """Why a model file has no seasonal orbits; empty if it may."""
    try:
        if model.period is None:
            period_of(model.system, model.constant)
    except NotCoveredError as error:
        return f"this model has no seasonal orbit: {error.reason}"
    return ""


class StroboscopicMap(Protocol):
    """Φ for one set of species, on vectors whose distance is a typical relative difference.

    `model` is the engine's own, at any values. An instance serves one thread.
    """

    #: Whether it has a fixed time step, whose error is of second order.
    has_grid: bool
    #: About how long one period takes. It is 0 where derivatives in all directions cost little.
    seconds: float

    def vector(self, model: Model, state: SystemState) -> Floats:
        """The vector that stands for a state at a whole number of periods."""

    def state(self, model: Model, vector: Floats) -> SystemState:
        """The inverse of `vector`, at time 0."""

    def flow(self, model: Model, vector: Floats, periods: int) -> Floats:
        """Φ, so many times."""

    def derivatives(
        self, model: Model, vector: Floats, periods: int, image: Floats, directions: Floats
    ) -> Floats:
        """Those of the `flow`, which is `image`, along each row of `directions`."""

    def orbit(self, model: Model, vector: Floats, periods: int, samples: int) -> Series:
        """The outputs, with about so many samples in a period and both sides of each jump."""

    def restaged(self) -> Self:
        """With each year class in the stage in which the last flow left it. A vector does not hold
        stages, and keeps its meaning. It is this map itself if nothing changes.
        """

    def refitted(self, model: Model, vector: Floats) -> "StroboscopicMap | None":
        """A map that suits this orbit, with other vectors; None if this one does."""

    def regridded(self, ratio: float) -> "StroboscopicMap":
        """The same with half the time step, or twice it."""


class SeasonSolver(Protocol):
    """States and their maps. It keeps the scales of one model, and serves values near its own."""

    #: The time in which the slowest species renews itself.
    generation: float
    #: Whether a population breeds continuously, which makes a period some hundred times dearer.
    is_costly: bool

    def seconds(self, model: Model) -> float:
        """About how long one period takes, at a rough effort."""

    def empty(self) -> SystemState:
        """Without any species."""

    def seeded(self, start: Start) -> SystemState:
        """The state that a resolved start means."""

    def with_some(self, state: SystemState, added: Collection[Species], many: float) -> SystemState:
        """With `many` times a few of these species, in place of whatever there is of them."""

    def equilibrium_states(self) -> list[SystemState]:
        """Those of a model without forcing or pulses, the fullest first."""

    def after(self, model: Model, state: SystemState, length: float, effort: Effort) -> SystemState:
        """The state so much later."""

    def stroboscopic(self, model: Model, state: SystemState, effort: Effort) -> StroboscopicMap:
        """A map for orbits near a state, with the species that it has."""

    def invasion(
        self, model: Model, state: SystemState, periods: int, effort: Effort
    ) -> Mapping[Community, float]:
        """For each species that an orbit lacks, a test function that is positive if it can invade.

        It is NaN if that cannot be told.
        """


class Disturbance(Protocol):
    """A run together with an infinitesimal change of it."""

    #: Whether it has a fixed time step, whose error must be checked by changing it.
    has_grid: bool
    #: About how long one unit of the model's time takes.
    seconds: float

    def advance(self, length: float) -> tuple[float, float]:
        """Go on for about so long. Give the time taken, and the log of the change's growth."""
