"""Populations and their environment at one moment: where a run ended, and another can begin."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from pspm.models import ModelError
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.result import Brief

_SCALARS = ("resource", "time")
_PER_COHORT = ("sizes", "numbers", "ages")
_VARIABLES, _POPULATIONS, _STATES = "variables.", "populations.", "states."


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

    def kicked(self, share: float) -> Self:
        """With that share more resource."""
        return replace(self, resource=self.resource * (1 + share))

    def to_arrays(self) -> dict[str, Floats]:
        """The state as plain arrays, such as `numpy.savez` stores."""
        named = {name: np.asarray(getattr(self, name), float) for name in _SCALARS + _PER_COHORT}
        return {**self.internals, **named}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, ArrayLike]) -> "State":
        """The inverse of `to_arrays`."""
        try:
            found = {name: np.array(values, dtype=float) for name, values in arrays.items()}
            if any(name.startswith((_VARIABLES, _POPULATIONS)) for name in found):
                return _system_state(found)
            resource, time = (found.pop(name).item() for name in _SCALARS)
            sizes, numbers, ages = (found.pop(name) for name in _PER_COHORT)
        except ModelError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            needed = ", ".join(_SCALARS + _PER_COHORT)
            raise ModelError(f"a state needs numbers for {needed}", "start") from error
        return cls(resource, sizes, numbers, ages, time, found)


class Cohorts(NamedTuple):
    """One population of a `SystemState`, with an entry for each cohort in each array.

    Attributes:
        stages: A row for each stage, which is 1 for the cohorts in it. Without it, or in a model
            with another number of stages, a cohort goes on to the last stage that it has reached.
        extents: How far the oldest member of each cohort is beyond the youngest: a row for age, and
            one for each state. Without it, the members are identical.
    """

    states: Mapping[str, Floats]
    ages: Floats
    numbers: Floats
    stages: Floats | None = None
    extents: Floats | None = None


@dataclass(frozen=True, eq=False)
class SystemState(State):
    """Any number of variables and populations, by name. Make one with `of`.

    The fields of a `State` describe the first variable and the first population, so that a model of
    one consumer on one resource can start from it too.
    """

    variables: Mapping[str, float] = field(default_factory=dict)
    populations: Mapping[str, Cohorts] = field(default_factory=dict, repr=False)

    @classmethod
    def of(
        cls, variables: Mapping[str, float], populations: Mapping[str, Cohorts], time: float = 0.0
    ) -> Self:
        """The state with these parts."""
        first = next(iter(populations.values()), Cohorts({}, np.empty(0), np.empty(0)))
        sizes = np.maximum(next(iter(first.states.values()), first.ages), 0.0)
        spans = {} if first.extents is None else {"spans": np.abs(first.extents[0])}
        resource = max(next(iter(variables.values()), 0.0), 0.0)
        return cls(resource, sizes, first.numbers, first.ages, time, spans, variables, populations)

    def __post_init__(self) -> None:
        for name, each in self.populations.items():
            tables = [table for table in (each.stages, each.extents) if table is not None]
            rows = [each.ages, *each.states.values(), *(row for table in tables for row in table)]
            is_even = all(row.shape == each.numbers.shape for row in rows)
            is_even &= each.extents is None or len(each.extents) == 1 + len(each.states)
            if each.numbers.ndim != 1 or not is_even:
                raise ModelError(
                    f"a state needs one of each value for each cohort of {name}", "start"
                )
        for name, values in self.to_arrays().items():
            is_amount = name == "time" or name.split(".")[2:] in (["ages"], ["numbers"])
            if not _are_amounts(values if is_amount else np.abs(values)):
                wanted = "finite and not negative" if is_amount else "finite"
                raise ModelError(f"a state's {name} must be {wanted}", "start")

    def kicked(self, share: float) -> Self:
        """With that share more of the first variable that is not 0, or else of all numbers."""
        variables, populations = dict(self.variables), dict(self.populations)
        if name := next((name for name, value in variables.items() if value), None):
            variables[name] *= 1 + share
        else:
            for name, each in populations.items():
                populations[name] = each._replace(numbers=each.numbers * (1 + share))
        return self.of(variables, populations, self.time)

    def to_arrays(self) -> dict[str, Floats]:
        """The state as plain arrays, under keys such as "populations.roach.states.l"."""
        found: dict[str, ArrayLike] = {"time": self.time}
        found |= {_VARIABLES + name: value for name, value in self.variables.items()}
        for name, each in self.populations.items():
            own = each._asdict()
            own |= {_STATES + state: values for state, values in own.pop("states").items()}
            found |= {f"{_POPULATIONS}{name}.{key}": a for key, a in own.items() if a is not None}
        return {name: np.asarray(values, float) for name, values in found.items()}


def _under(prefix: str, arrays: Mapping[str, Floats]) -> dict[str, Floats]:
    return {key.removeprefix(prefix): a for key, a in arrays.items() if key.startswith(prefix)}


def _system_state(arrays: Mapping[str, Floats]) -> SystemState:
    populations = {}
    for name in dict.fromkeys(key.partition(".")[0] for key in _under(_POPULATIONS, arrays)):
        own = _under(f"{_POPULATIONS}{name}.", arrays)
        optional = own.get("stages"), own.get("extents")
        populations[name] = Cohorts(_under(_STATES, own), own["ages"], own["numbers"], *optional)
    variables = {name: value.item() for name, value in _under(_VARIABLES, arrays).items()}
    return SystemState.of(variables, populations, arrays["time"].item())


def _are_amounts(values: Floats) -> bool:
    return not values.size or bool(values.min() >= 0 and values.max() < np.inf)
