"""The start that a model file gives, for any number of variables, populations and states."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pspm.models.errors import ModelError
from pspm.models.system import Population
from pspm.models.tree import AGE, Node, evaluate, state

Floats = NDArray[np.float64]

DISTRIBUTION_COHORTS = 1000  # leaves an error of about 1e-6 in a smooth distribution's moments
GAUSS_POINTS = 4  # for each cohort's number and mean size


class CohortFormulas(NamedTuple):
    """One population at the start. A state that is not given, and age, are as at birth.

    Attributes:
        given: By `tree.state(k)` or `tree.AGE`, a value for each cohort.
        density: With this, the one entry of `given` holds the two ends of a distribution.
    """

    given: Mapping[Node, tuple[Node, ...]]
    numbers: tuple[Node, ...]
    density: Node | None = None


class CommunityFormulas(NamedTuple):
    """A value for each variable, and cohorts by the index of their population."""

    variables: tuple[Node, ...]
    populations: Mapping[int, CohortFormulas]


class Cohorts(NamedTuple):
    """Groups of identical individuals. `states` has a row for each state."""

    states: Floats
    ages: Floats
    numbers: Floats


class CommunityStart(NamedTuple):
    """Values in the order of the system's variables and populations. An absent one is empty."""

    variables: tuple[float, ...]
    populations: tuple[Cohorts, ...]


def discretise(
    density: Callable[[Floats], Floats], low: float, high: float
) -> tuple[Floats, Floats]:
    """The mean and the number of each occupied cohort of a distribution, by Gauss quadrature."""
    spacing = np.geomspace if low > 0 else np.linspace
    edges = spacing(low, high, DISTRIBUTION_COHORTS + 1)
    nodes, weights = np.polynomial.legendre.leggauss(GAUSS_POINTS)
    half = 0.5 * np.diff(edges)[:, None]
    points = edges[:-1, None] + half * (1 + nodes)
    values = np.broadcast_to(density(points.ravel()), points.size)
    parts = values.reshape(points.shape) * weights * half
    occupied = parts.sum(axis=1) > 0
    numbers = parts[occupied].sum(axis=1)
    return (parts * points)[occupied].sum(axis=1) / numbers, numbers


def cohorts(population: Population, formulas: CohortFormulas, env: Floats) -> Cohorts:
    """A population's start at some parameter values. An error's field is the key at fault."""

    def values(key: str, nodes: tuple[Node, ...], *, signed: bool = False) -> Floats:
        return _checked(key, np.array([evaluate(node, env) for node in nodes], float), signed)

    keys = {AGE: "ages", state(0): "sizes"}
    given = {
        leaf: values(keys.get(leaf, "states"), nodes, signed=leaf not in keys)
        for leaf, nodes in formulas.given.items()
    }
    numbers = values("numbers", formulas.numbers)
    if shape := formulas.density:
        ((leaf, (low, high)),) = given.items()
        if not low < high:
            raise ModelError(f"must rise, not go from {low:g} to {high:g}", keys[leaf])
        given[leaf], numbers = discretise(
            lambda at: _checked("density", evaluate(shape, env, age=at, states=[at])), low, high
        )
    states = np.empty((len(population.states), len(numbers)))
    for k, birth in enumerate(population.birth):
        states[k] = given.get(state(k), evaluate(birth, env))
    return Cohorts(states, given.get(AGE, np.zeros_like(numbers)), numbers)


def _checked(key: str, values: Floats, signed: bool = False) -> Floats:
    bad = np.extract(~np.isfinite(values) | (np.less(values, 0) & (not signed)), values)
    if len(bad):
        raise ModelError(f"must be finite{'' if signed else ' and 0 or more'}, not {bad[0]:g}", key)
    return values
