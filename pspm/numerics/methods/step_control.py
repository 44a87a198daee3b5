"""Control the step h of a fixed-step method whose error is C hᵖ.

Two solutions at steps h and r h differ by C hᵖ (rᵖ − 1), which gives the error of the finer one
(Richardson). The step that would bring the error to a share of the tolerance follows from that.
"""

from dataclasses import dataclass, replace


def richardson_error(difference: float, ratio: float, order: int) -> float:
    """The error of the finer of two solutions whose steps are in this ratio, which exceeds 1."""
    return float(difference / (ratio**order - 1))


@dataclass(frozen=True)
class StepControl:
    """A controller for steps from `longest`, which is tried first, down to `shortest`."""

    longest: float
    shortest: float
    tolerance: float | None  #: None leaves the step unchecked
    max_factor: float = 1.0  #: from one step to the next
    accepted: float = 1.0  #: the share of the tolerance that an estimate may reach
    aim: float = 0.6  #: the share at which a new step aims

    def starting_at(self, step: float) -> "StepControl":
        """The same controller, scaled so that this is its longest step."""
        return replace(self, longest=step, shortest=step * self.shortest / self.longest)

    def accepts(self, error: float | None) -> bool:
        """Whether an error has been estimated, and is small enough."""
        return error is not None and error <= self.accepted * (self.tolerance or 0.0)

    def next_step(self, step: float, error: float | None, order: int) -> float:
        """The step to take after one that had this error; half of it if that is unknown."""
        wanted = self.aim * (self.tolerance or 0.0)
        factor = 0.5 if error is None else (wanted / max(error, 1e-12)) ** (1 / order)
        return float(max(min(step * min(factor, self.max_factor), self.longest), self.shortest))
