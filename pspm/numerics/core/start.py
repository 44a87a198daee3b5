"""Ways to start a run. A start names no model, so one start serves a whole comparison."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pspm.models import FileModel, Model, ModelError
from pspm.models.errors import shorten
from pspm.models.starts import discretise
from pspm.numerics.core.arguments import amounts, finite, listed
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.equilibria import Equilibrium
from pspm.numerics.core.state import Cohorts, State, SystemState


@dataclass(frozen=True, eq=False)
class Start:
    """Where a run begins. Make one with the class methods.

    Where a model has no equilibrium, the starts that refer to one put a few consumers in the
    consumer-free resource instead.
    """

    kind: Literal["near_equilibrium", "one_cohort", "model", "given", "community"]
    kick: float = 0.0
    adults: float = 0.0
    state: State | None = None
    at: Equilibrium | State | None = None
    variables: Mapping[str, float] = field(default_factory=dict)
    populations: Mapping[str, Mapping[str, Floats]] = field(default_factory=dict)
    few: tuple[str, ...] = ()

    @classmethod
    def near_equilibrium(
        cls, kick: float = 0.1, adults: float = 0.0, at: Equilibrium | None = None
    ) -> "Start":
        """An equilibrium, with a fraction `kick` more resource and `adults` more adults.

        `at` is one of `pspm.equilibria`, by default `pspm.equilibrium`. In a community the kick
        goes to the first variable that is not 0, or else to all numbers.
        """
        if not isinstance(at, Equilibrium | None):
            raise ModelError(f"must be one of pspm.equilibria, not {shorten(at)}", "at")
        shares = finite(kick, "kick", -1.0), finite(adults, "adults", -1.0)
        return cls("near_equilibrium", *shares, at=at)

    @classmethod
    def community(
        cls,
        variables: Mapping[str, float] | None = None,
        populations: Mapping[str, Mapping[str, Any]] | None = None,
        at: Equilibrium | State | None = None,
        few: str | Iterable[str] = (),
    ) -> "Start":
        """Values by name. Whatever is not given is as at `at`, by default `pspm.equilibrium`.

        Args:
            populations: For each, a list of `numbers`, and lists of `ages` and of any states by
                name, or of `sizes` for the first; the rest are as at birth. Or a `density`, a
                function of one of those, of which the two ends are given. With `{}` it is absent.
            at: An equilibrium, or the `state` of a run.
            few: Species to put in at a level so low that the others hardly notice them.
        """
        if not isinstance(at, Equilibrium | State | None):
            raise ModelError(f"must be an equilibrium or a run's state, not {shorten(at)}", "at")
        values = {
            name: finite(value, name, -math.inf)
            for name, value in _by_name(variables, "variables").items()
        }
        given = {
            name: _cohort_lists(name, _by_name(own, name))
            for name, own in _by_name(populations, "populations").items()
        }
        names = tuple(map(str, listed(few)))
        return cls("community", at=at, variables=values, populations=given, few=names)

    @classmethod
    def one_cohort(cls) -> "Start":
        """The equilibrium's resource, and as many newborns as it has consumers."""
        return cls("one_cohort")

    @classmethod
    def of_model(cls) -> "Start":
        """The start that the model itself gives, as in its paper's figures."""
        return cls("model")

    @classmethod
    def cohorts(
        cls, resource: float, sizes: ArrayLike, numbers: ArrayLike, ages: ArrayLike | None = None
    ) -> "Start":
        """Groups of identical individuals, of age 0 unless `ages` are given."""
        size, number = amounts(sizes, "sizes"), amounts(numbers, "numbers")
        age = np.zeros_like(size) if ages is None else amounts(ages, "ages")
        for key, values in (("numbers", number), ("ages", age)):
            if len(values) != len(size):
                raise ModelError(f"needs {len(size)}, one for each size, not {len(values)}", key)
        order = np.lexsort((-size, -age))
        state = State(finite(resource, "resource"), size[order], number[order], age[order])
        return cls("given", state=state)

    @classmethod
    def distribution(
        cls, resource: float, density: Callable[[Floats], ArrayLike], sizes: Sequence[float]
    ) -> "Start":
        """Individuals of age 0, `density(size)` of them per unit of size, between the two `sizes`.

        `density` is called with an array.
        """
        return cls.cohorts(resource, *_discretised(density, sizes, "sizes"))


def _by_name(given: object, key: str) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise ModelError(f"must be a dictionary by name, not {shorten(given)}", key)
    return {str(name): value for name, value in (given or {}).items()}


def _discretised(density: object, span: ArrayLike, key: str) -> tuple[Floats, Floats]:
    """The mean and the number of each cohort of a distribution."""
    ends = amounts(span, key)
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ModelError("must be the smallest size and a larger one", key)
    if not callable(density):
        raise ModelError("must be a function of size", "density")

    def checked(points: Floats) -> Floats:
        values = amounts(density(points), "density")
        if len(values) not in (1, points.size):
            raise ModelError("must return one value for each size that it is given", "density")
        return values

    return discretise(checked, *ends)


def _cohort_lists(name: str, given: dict[str, Any]) -> dict[str, Floats]:
    if "density" in given:
        density = given.pop("density")
        if len(given) != 1:
            raise ModelError(
                "needs, beside its density, the two ends of one state or of ages", name
            )
        ((key, span),) = given.items()
        return dict(zip((key, "numbers"), _discretised(density, span, key), strict=True))
    if given and "numbers" not in given:
        raise ModelError("needs the numbers of its cohorts, or a density", name)
    lists = {
        key: amounts(values, f"{name}.{key}", signed=key not in ("numbers", "ages", "sizes"))
        for key, values in given.items()
    }
    for key, values in lists.items():
        if len(values) != len(lists["numbers"]):
            reason = f"needs {len(lists['numbers'])}, one for each number, not {len(values)}"
            raise ModelError(reason, f"{name}.{key}")
    return lists


def own_start(model: Model) -> Start | None:
    """The start that a model itself gives, if any."""
    if own := model.start:
        if own.density is None:
            return Start.cohorts(own.resource, own.sizes, own.numbers)
        return Start.distribution(own.resource, own.density, own.sizes)
    if not isinstance(model, FileModel) or not (given := model.community_start):
        return None
    system = model.system
    populations = {
        each.name: Cohorts(dict(zip(each.states, states, strict=True)), ages, numbers)
        for each, (states, ages, numbers) in zip(system.populations, given.populations, strict=True)
    }
    variables = dict(zip((each.name for each in system.variables), given.variables, strict=True))
    return Start("given", state=SystemState.of(variables, populations))


def resolve_start(model: Model, start: Start | State | Equilibrium | None) -> Start:
    """Turn any accepted `start` into a `Start` of any kind but "model"."""
    if start is None:
        own = own_start(model) if model.beyond_linear_analysis else None
        return own or Start.near_equilibrium()
    if isinstance(start, Equilibrium):
        return Start.near_equilibrium(0.0, at=start)
    if isinstance(start, State):
        return Start("given", state=start)
    if not isinstance(start, Start):
        raise ModelError(
            "must be a pspm.Start, an equilibrium, or the state of an earlier run", "start"
        )
    if start.kind != "model":
        return start
    if (own := own_start(model)) is None:
        raise ModelError(f"{model.name} gives no start of its own", "start")
    return own
