"""Ways to start a run. A start names no model, so one start serves a whole comparison."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pspm.models import Model, ModelError
from pspm.numerics.core.arguments import amounts, finite
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.state import State

DISTRIBUTION_COHORTS = 1000  # leaves an error of about 1e-6 in a smooth distribution's moments
GAUSS_POINTS = 4  # for each cohort's number and mean size


@dataclass(frozen=True, eq=False)
class Start:
    """Where a run begins. Make one with the class methods.

    Where a model has no equilibrium, the starts that refer to one put a few consumers in the
    consumer-free resource instead.
    """

    kind: Literal["near_equilibrium", "one_cohort", "model", "given"]
    kick: float = 0.0
    adults: float = 0.0
    state: State | None = None

    @classmethod
    def near_equilibrium(cls, kick: float = 0.1, adults: float = 0.0) -> "Start":
        """The equilibrium, with a fraction `kick` more resource and `adults` more adults."""
        return cls("near_equilibrium", finite(kick, "kick", -1.0), finite(adults, "adults", -1.0))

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
        for field, values in (("numbers", number), ("ages", age)):
            if len(values) != len(size):
                raise ModelError(f"needs {len(size)}, one for each size, not {len(values)}", field)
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
        ends = amounts(sizes, "sizes")
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise ModelError("must be the smallest size and a larger one", "sizes")
        if not callable(density):
            raise ModelError("must be a function of size", "density")
        spacing = np.geomspace if ends[0] > 0 else np.linspace
        edges = spacing(ends[0], ends[1], DISTRIBUTION_COHORTS + 1)
        nodes, weights = np.polynomial.legendre.leggauss(GAUSS_POINTS)
        half = 0.5 * np.diff(edges)[:, None]
        points = edges[:-1, None] + half * (1 + nodes)
        values = amounts(density(points.ravel()), "density")
        if len(values) not in (1, points.size):
            raise ModelError("must return one value for each size that it is given", "density")
        parts = np.broadcast_to(values, points.size).reshape(points.shape) * weights * half
        occupied = parts.sum(axis=1) > 0
        numbers = parts[occupied].sum(axis=1)
        return cls.cohorts(resource, (parts * points)[occupied].sum(axis=1) / numbers, numbers)


def resolve_start(model: Model, start: Start | State | None) -> Start:
    """Turn any accepted `start` into one of kind "near_equilibrium", "one_cohort" or "given"."""
    own = model.start
    if start is None:
        is_needed = own and model.beyond_linear_analysis
        start = Start.of_model() if is_needed else Start.near_equilibrium()
    if isinstance(start, State):
        return Start("given", state=start)
    if not isinstance(start, Start):
        raise ModelError("must be a pspm.Start, or the state of an earlier run", "start")
    if start.kind != "model":
        return start
    if own is None:
        raise ModelError(f"{model.name} gives no start of its own", "start")
    if own.density is None:
        return Start.cohorts(own.resource, own.sizes, own.numbers)
    return Start.distribution(own.resource, own.density, own.sizes)
