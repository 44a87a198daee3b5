"""The tuning of stroboscopic maps."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pspm.numerics.core.seasons import Effort


def _by_effort(rough: float, usual: float, fine: float) -> Mapping[Effort, float]:
    values: dict[Effort, float] = {"rough": rough, "usual": usual, "fine": fine}
    return field(default_factory=lambda: values)


@dataclass(frozen=True)
class StrobeOptions:
    """How finely a period is followed, and how a vector stands for year classes."""

    tolerances: Mapping[Effort, float] = _by_effort(1e-7, 1e-9, 1e-10)  #: of year classes
    coarseness: Mapping[Effort, float] = _by_effort(3.0, 2.0, 2.0)  #: of the train's step
    least_steps: int = 16  #: in a period; their number is a multiple of this
    #: A class's number is on a log scale above this share of its population, and linear below.
    linear_below: float = 1e-12
    state_linear_below: float = 0.01  #: the same for a state, as a share of its greatest value
    level_weight: float = 0.3  #: of the log of a population's number
    pooling: float = (
        1e-8  #: the relative error that the last class, of all who are older, may cause
    )
    most_classes: int = 600
    small: int = 150  #: unknowns; beyond that, only the slow directions are differentiated
    seconds_per_class: float = 5e-5  #: in a period
    same_scales: float = 2.0  #: time scales are read again once a parameter changes by this factor
    difference: float = 1e-7  #: for derivatives on a grid


@dataclass(frozen=True)
class GrowthOptions:
    """The growth of an absent population on an orbit."""

    tolerance: float = 1e-4  #: of the log of its growth in a generation
    generations: tuple[int, int] = 4, 64  #: followed at least, and at most
    left_out: float = 1e-8  #: a life is followed until a period adds this share of its offspring
    most_periods: int = 2000  #: of one life
    near_zero: float = 0.2  #: a test function within this is extrapolated from two time steps


STROBE, GROWTH = StrobeOptions(), GrowthOptions()
