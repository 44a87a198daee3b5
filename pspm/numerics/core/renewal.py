"""How a population renews itself in a constant environment, whether it made that or another did.

With survival F and fecundity β, the Euler–Lotka sum at a rate r is

    L(r) = ∫ exp(−r a) F(a) β(a) da

L(0) is lifetime offspring, R0. The population comes to grow at the r for which L(r) = 1, and its
ages are then distributed as exp(−r a) F(a).
"""

import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from pspm.numerics.core.equilibria import Changes, Equilibrium
from pspm.numerics.core.individual import LifeCourse

#: The level of each variable and total that a population feels. One that is left out is 0.
Environment = Mapping[str, float]


class LifeSums(NamedTuple):
    """Of a life that is discounted by exp(−r a). The last three are NaN without a stable structure.

    Attributes:
        offspring: L(r). It is infinite where it diverges, and NaN if it cannot be computed.
        generation: The mean age of mothers, −L'(r) / L(r).
        number: The population's size for a birth rate of 1.
    """

    offspring: float
    generation: float = math.nan
    number: float = math.nan
    adult_share: float = math.nan
    mean_size: float = math.nan


class Renewal(Protocol):
    """One population's life history, with any rates that depend on time taken at time 0."""

    @property
    def traits(self) -> tuple[str, ...]:
        """The parameters that can change an individual's growth, survival or fecundity."""

    def environment_at(self, steady: Equilibrium) -> Environment:
        """What it feels at an equilibrium."""

    def offspring(self, environment: Environment, changes: Changes | None = None) -> float:
        """R0; with `changes`, that of a mutant, whose values the caller has checked."""

    def sums(self, environment: Environment, rate: float) -> LifeSums:
        """At a rate of discount."""

    def course(self, environment: Environment, rate: float = 0.0) -> LifeCourse:
        """With a `rate`, its survival is discounted. Only where `sums` gives a number."""
