"""What an engine says of equilibria: where they are, and the spectrum of each.

An equilibrium is *interior* if consumers are present. The *boundary* equilibrium is the one without
them. The spectrum is the set of λ for which a perturbation e^(λt) solves the linearised equations.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Protocol

from numpy.typing import ArrayLike

from pspm.models import AccuracyError, Model, ModelError, tree
from pspm.numerics.core.arrays import Complexes, Flags, Floats
from pspm.numerics.core.result import Progress, Result, Table

#: The refusal of values, met while varying parameters, that the model rules out.
NOT_ALLOWED = "the parameters do not meet the model's requirements"


def not_covered(feature: str | None) -> str:
    """Why a model with this feature has no equilibria to be found; empty for None."""
    return f"the equilibrium analysis does not cover {feature}; simulation does" if feature else ""


#: Parameter values that replace a model's own.
Changes = Mapping[str, float]


@dataclass(frozen=True)
class Equilibrium(Result):
    """A steady state. `equilibrium[name]` gives any of `model.outputs.steady`.

    The attributes are the outputs of one consumer on one resource, as densities per unit of volume.
    For a model with other outputs, its engine supplies those in a subclass.
    """

    model: Model
    resource: float = math.nan
    birth_rate: float = math.nan
    juveniles: float = math.nan
    adults: float = math.nan
    juvenile_biomass: float = math.nan
    adult_biomass: float = math.nan
    maturation_age: float = math.nan

    @property
    def total(self) -> float:
        """The number of all consumers."""
        return self.juveniles + self.adults

    @property
    def biomass(self) -> float:
        """The biomass of all consumers."""
        return self.juvenile_biomass + self.adult_biomass

    @property
    def present(self) -> frozenset[str]:
        """The names of the species that are present. A resource that is supplied is no species."""
        supplied = tree.evaluate(self.model.supply, self.model.environment())
        found = {"consumers": self.birth_rate > 0, "resource": self.resource > 0 and not supplied}
        return frozenset(name for name, is_present in found.items() if is_present)

    def __getitem__(self, name: str) -> float:
        is_output = name in self.model.outputs.steady
        return float(getattr(self, name) if is_output else super().__getitem__(name)[0])

    def table(self) -> Table:
        """One row, without the sums."""
        listed = self.model.outputs.steady.values()
        return {each.name: [self[each.name]] for each in listed if not each.parts}


class LocalStability(StrEnum):
    """What a small perturbation of an equilibrium does. Each member equals its name as a string."""

    STABLE = "stable"
    UNSTABLE = "unstable"
    UNDECIDED = "undecided"
    NEUTRAL = "neutral"


class Roots(NamedTuple):
    """The rightmost roots, and the count of unstable ones: a lower bound unless `exact`.

    `neutral` says that the leading root lies on the imaginary axis, with none to its right.
    """

    listed: Complexes
    unstable: int
    exact: bool
    neutral: bool = False

    @property
    def instability(self) -> int:
        """0 if stable, 2 if unstable, and 1 if neutral or undecided.

        Of several equilibria, the first with the least stands for the model.
        """
        return 2 if self.unstable else 0 if self.exact else 1


class NeutralError(AccuracyError):
    """The leading root lies on the imaginary axis, so it is neither stable nor unstable."""

    def __init__(self, root: complex) -> None:
        super().__init__("the equilibrium is neutral")
        self.root = root


class Spectrum(Protocol):
    """The characteristic roots at one equilibrium. The one with Im > 0 stands for a pair."""

    def roots(self) -> Roots:
        """The rightmost roots, and the count of unstable ones."""

    def unstable_root(self, hint: complex | None = None) -> complex | None:
        """Any unstable root, or None if there is certainly none. Raises if undecided."""

    def follow(self, root: complex) -> complex | None:
        """The continuation of a root of a nearby equilibrium, or None if it is lost."""

    def nearest_roots(self) -> Complexes:
        """Roots beside the imaginary axis, rightmost first; some may be missing."""


class SteadyState(NamedTuple):
    """An interior equilibrium with its spectrum, and notes on any limits of that.

    `escape` is an optional extra: the growth rate of a perturbation of the resource while the
    consumers stay as they are. Its zero is the prey-escape line.
    """

    equilibrium: Equilibrium
    spectrum: Spectrum
    notes: tuple[str, ...] = ()
    escape: float = math.nan


class EquilibriumSolver(Protocol):
    """The equilibria of one model. An instance serves one thread.

    Impossible parameter values raise ModelError, and what cannot be decided raises AccuracyError.
    """

    def interior(self, changes: Changes | None = None) -> Sequence[SteadyState]:
        """Every interior equilibrium, in ascending order of the model's first output.

        With `changes`, the spectra need be accurate only near the imaginary axis and right of it.
        """

    def why_none(self) -> str:
        """A sentence for a model that has no interior equilibrium."""

    def boundary(self, changes: Changes) -> Equilibrium | None:
        """The equilibrium without consumers, if there is one."""

    def invasion(self, changes: Changes) -> float:
        """A smooth test function that is positive where the boundary equilibrium can be invaded."""

    def family(self, names: Sequence[str], samples: Floats, is_unique: bool = True) -> Family:
        """The equilibria as functions of these parameters.

        Each row of `samples` is a point in the range of interest. `is_unique` is False if several
        interior equilibria have been met there already.
        """


class Stabilities(NamedTuple):
    """Linear stability at many points. Of several equilibria, any that is stable is reported.

    Attributes:
        allowed: Whether the model accepts the parameter values.
        decided: Whether it does, and the rest could be computed.
        exists: Whether there is an interior equilibrium.
        neutral: Whether its leading root is on the imaginary axis.
        root: That root, or else any unstable one; NaN if there is none.
        margin: A test function for bifurcations, or NaN: the real part of the leading complex pair
            if that was asked for, and `invasion` where there is no interior equilibrium.
        escape: As for a `SteadyState`.
    """

    allowed: Flags
    decided: Flags
    exists: Flags
    neutral: Flags
    root: Complexes
    margin: Floats
    escape: Floats


class Section(NamedTuple):
    """The equilibria at one point, as values of `model.outputs.steady`; or why none are known."""

    boundary: tuple[float, ...] | None = None
    interior: Sequence[tuple[float, ...]] = ()
    error: ModelError | None = None


class Family(Protocol):
    """An `EquilibriumSolver` as functions of many points, each a row of parameter values.

    Nothing is raised for a single point: its answer is NaN, or says that it failed.
    """

    #: Whether no point seems to have more than one interior equilibrium.
    is_unique: bool
    #: The error at the first point that the model did not allow.
    refusal: ModelError | None

    def sections(
        self, points: Floats, progress: Progress | None = None, exact: bool = False
    ) -> list[Section]:
        """The equilibria. Unless `exact`, a tolerance that is enough for plotting may be used."""

    def exists(self, points: Floats, progress: Progress | None = None) -> Flags:
        """Whether there is an interior equilibrium."""

    def invasion(
        self, points: Floats, varied: Flags | None = None, progress: Progress | None = None
    ) -> Floats:
        """A test function for invasion. It need be smooth only in those parameters `varied`."""

    def stability(
        self, points: Floats, leading: bool = False, progress: Progress | None = None
    ) -> Stabilities:
        """Linear stability, and with `leading` the real part of the leading pair too."""

    def follow(
        self, points: Floats, roots: ArrayLike, progress: Progress | None = None
    ) -> Complexes:
        """`Spectrum.follow` for a root at each point."""

    def escape(self, points: Floats, progress: Progress | None = None) -> Floats:
        """`SteadyState.escape`."""
