"""What happens over time: starts, runs, and the verdict on how they end."""

from pspm.numerics.dynamics.run import Demography, Distribution, Run
from pspm.numerics.dynamics.series import OUTPUTS
from pspm.numerics.dynamics.simulate import ACCURACIES, default_length, estimate_seconds, simulate
from pspm.numerics.dynamics.start import Start
from pspm.numerics.dynamics.state import State
from pspm.numerics.dynamics.verdict import Lag, Outcome

__all__ = [
    "ACCURACIES",
    "OUTPUTS",
    "Demography",
    "Distribution",
    "Lag",
    "Outcome",
    "Run",
    "Start",
    "State",
    "default_length",
    "estimate_seconds",
    "simulate",
]
