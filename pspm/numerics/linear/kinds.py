"""What the linear analysis needs from each kind of model, and the results they have in common."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from pspm.models import AccuracyError, Model, ModelError
from pspm.models.errors import shorten, suggest
from pspm.numerics.linear.sights import Sights
from pspm.numerics.result import Result, Table

#: The ways in which food acts through the growth curve (de Roos et al. 1990, Fig. 3).
PLASTICITY = ("maturation", "fecundity", "feeding")
#: The refusal of values, met while varying parameters, that the model rules out.
NOT_ALLOWED = "the parameters do not meet the model's requirements"


@dataclass(frozen=True)
class Equilibrium(Result):
    """A steady state with consumers. Densities are per unit of volume."""

    model: Model
    resource: float
    birth_rate: float
    juveniles: float
    adults: float
    juvenile_biomass: float
    adult_biomass: float
    maturation_age: float

    @property
    def total(self) -> float:
        """The number of all consumers."""
        return self.juveniles + self.adults

    @property
    def biomass(self) -> float:
        """The biomass of all consumers."""
        return self.juvenile_biomass + self.adult_biomass

    def table(self) -> Table:
        """One row."""
        return {name: [value] for name, value in vars(self).items() if name != "model"}


class Roots(NamedTuple):
    """The rightmost roots, and the count of unstable ones: a lower bound unless `exact`.

    `neutral` says that the leading root lies on the imaginary axis, with none to its right.
    """

    listed: NDArray[np.complex128]
    unstable: int
    exact: bool
    neutral: bool = False


class NeutralError(AccuracyError):
    """The leading root lies on the imaginary axis, so it is neither stable nor unstable."""

    def __init__(self, root: complex) -> None:
        super().__init__("the equilibrium is neutral")
        self.root = root


class Spectrum(Protocol):
    """The roots at one equilibrium. Of a complex pair, the one with Im > 0 stands for both."""

    #: Positive above the prey-escape line.
    escape: float

    def roots(self) -> Roots:
        """The full, checked answer."""

    def unstable_root(self, hint: complex | None = None) -> complex | None:
        """Any unstable root, or None if there is certainly none. Raises if undecided."""

    def follow(self, root: complex) -> complex | None:
        """The root nearest to one of a neighbouring equilibrium."""

    def nearest_roots(self) -> NDArray[np.complex128]:
        """Roots beside the imaginary axis, rightmost first; some may be missing."""


class Finding(NamedTuple):
    """One equilibrium, its roots, and any caveats about reading them."""

    equilibrium: Equilibrium
    spectrum: Spectrum
    notes: tuple[str, ...] = ()


class Analysis(Protocol):
    """The linear analysis of one model. An instance serves one thread.

    `changes` are parameter values that replace the model's. Impossible ones raise ModelError, and
    what cannot be decided raises AccuracyError.
    """

    def findings(self) -> list[Finding]:
        """Every equilibrium with consumers at the model's own values, by rising resource."""

    def why_no_consumers(self) -> str:
        """A sentence for a model that has no such equilibrium."""

    def is_of_supply(self, name: str) -> bool:
        """Whether the parameter is known to leave an individual's life as it is."""

    def prepare(
        self, names: Sequence[str], samples: NDArray[np.float64], is_simple: bool = True
    ) -> bool:
        """Look over the ground for `glance`; each row of `samples` has values of `names`.

        Returns whether it is simple: so far as `is_simple` and the samples tell, there is at most
        one equilibrium at each point.
        """

    def glance(self, values: NDArray[np.float64], answers: Sights) -> None:
        """Answer those rows that are easy, each at its row of values; leave the rest UNSURE."""

    def spectra(
        self, changes: Mapping[str, float], resource: float | None = None
    ) -> Sequence[Spectrum]:
        """The roots of every equilibrium at other values; `resource` is one from `glance`."""

    def steady_states(
        self, changes: Mapping[str, float], resource: float | None = None
    ) -> tuple[float, Sequence[Equilibrium]]:
        """The resource without consumers, and the equilibria in the order of `spectra`."""

    def invasion(self, changes: Mapping[str, float]) -> float:
        """A smooth measure that is positive where rare consumers can increase."""


@singledispatch
def analysis(model: Model, plasticity: Sequence[str] = PLASTICITY) -> Analysis:
    """The analysis for this kind of model; each kind registers its own."""
    raise ModelError(f"must be a model from pspm.model(), not {shorten(model)}", "model")


def checked_plasticity(effects: Sequence[str]) -> tuple[str, ...]:
    """The chosen effects in their usual order."""
    chosen = [effects] if isinstance(effects, str) else list(effects)
    for effect in chosen:
        if effect not in PLASTICITY:
            hint = suggest(str(effect), PLASTICITY)
            raise ModelError(f"{shorten(effect)} is not an effect; {hint}", "plasticity")
    return tuple(effect for effect in PLASTICITY if effect in chosen)
