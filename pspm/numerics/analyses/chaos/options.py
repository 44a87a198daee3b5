"""The tuning of Lyapunov exponents."""

from dataclasses import dataclass
from typing import NamedTuple


class Aim(NamedTuple):
    """The run doubles until the error meets either aim, or the work would pass its limit.

    A *turnover* is a generation, or the longest season if that is longer.
    """

    share: float  #: of the exponent
    per_turnover: float
    turnovers: float  #: of the first run
    seconds: float  #: estimated, so that the answer does not depend on the machine


AIMS = {
    "draft": Aim(0.25, 8e-3, 120, 0.5),
    "standard": Aim(0.05, 1e-3, 600, 6.0),
    "fine": Aim(0.015, 1e-4, 2400, 60.0),
}


@dataclass(frozen=True)
class ExponentOptions:
    """Benettin's method, and what its result is taken to mean."""

    left_out: float = 0.25  #: the start of the run, in which the disturbance finds its direction
    batches: int = 12
    confidence: float = 2.2  #: Student's t for 95%, with so many batches
    #: A neutral disturbance may still change e-fold so many times, as it does by shear.
    neutral_drift: float = 2.0
    least_turnovers: float = 16  #: of a run, even if that takes
    overrun: float = 10  #: so many times the work aimed at
    rough_share: float = 0.3  #: of the work, for the run at a longer time step
    #: The log growth in one stretch is kept within these, so that the disturbance stays linear and
    #: above rounding.
    gains: tuple[float, float] = 1.0, 3.0
    lost: float = -18.0  #: after a stretch with less, only rounding is left
    least_stretches: int = 96
    seconds_per_stretch: float = 1e-4
    coarseness: tuple[float, float] = 2.0, 1.0  #: of two fixed steps, whose results are compared
    chaotic: float = 1.5  #: errors by which a chaotic exponent exceeds 0
    neutral: float = 0.01  #: per turnover: an exponent is 0 if it and its error are below this
    root_error: float = 1e-4  #: relative to the modulus of an equilibrium's leading root
    same_equilibrium: float = 0.02  #: the sum of relative differences from the end of a steady run
    batch: int = 16  #: exponents between two drawings


EXPONENT = ExponentOptions()
