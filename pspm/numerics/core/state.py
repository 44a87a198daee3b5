"""A population and its resource at one moment: where a run ended, and another can begin."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pspm.models import ModelError
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.result import Brief

_SCALARS = ("resource", "time")
_PER_COHORT = ("sizes", "numbers", "ages")


@dataclass(frozen=True, eq=False)
class State(Brief):
    """Cohorts, oldest first, and the resource.

    Attributes:
        time: The model's clock. Forcing and pulses carry on from it in the next run.
        internals: What a simulator needs beyond this to continue exactly. Another simulator, or
            the same one with other stage boundaries, ignores them.
    """

    resource: float
    sizes: Floats
    numbers: Floats
    ages: Floats
    time: float = 0.0
    internals: Mapping[str, Floats] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if self.sizes.ndim != 1 or not self.sizes.shape == self.numbers.shape == self.ages.shape:
            raise ModelError("a state needs one size, number and age for each cohort", "start")
        arrays = self.to_arrays()
        if not _are_amounts(np.concatenate(list(arrays.values()), axis=None)):
            name = next(name for name, values in arrays.items() if not _are_amounts(values))
            raise ModelError(f"a state's {name} must be finite and not negative", "start")

    def to_arrays(self) -> dict[str, Floats]:
        """The state as plain arrays, such as `numpy.savez` stores."""
        named = {name: np.asarray(getattr(self, name), float) for name in _SCALARS + _PER_COHORT}
        return {**self.internals, **named}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, ArrayLike]) -> "State":
        """The inverse of `to_arrays`."""
        try:
            found = {name: np.array(values, dtype=float) for name, values in arrays.items()}
            resource, time = (found.pop(name).item() for name in _SCALARS)
            sizes, numbers, ages = (found.pop(name) for name in _PER_COHORT)
        except (KeyError, TypeError, ValueError) as error:
            needed = ", ".join(_SCALARS + _PER_COHORT)
            raise ModelError(f"a state needs numbers for {needed}", "start") from error
        return cls(resource, sizes, numbers, ages, time, found)


def _are_amounts(values: Floats) -> bool:
    return not values.size or bool(values.min() >= 0 and values.max() < np.inf)
