"""What the linear analysis needs from each kind of model, and the results they have in common."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from pspm.models import Model, ModelError
from pspm.models.errors import shorten, suggest
from pspm.numerics.result import Result, Table

#: The ways in which food acts through the growth curve (de Roos et al. 1990, Fig. 3).
PLASTICITY = ("maturation", "fecundity", "feeding")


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
    """The rightmost roots, and the count of unstable ones: a lower bound unless `exact`."""

    listed: NDArray[np.complex128]
    unstable: int
    exact: bool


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

    def prepare(self, samples: Sequence[Mapping[str, float]]) -> None:
        """Look over the ground that many calls of `spectra` are about to cover."""

    def spectra(self, changes: Mapping[str, float]) -> Sequence[Spectrum]:
        """The roots of every equilibrium at other values, as quickly as possible."""

    def steady_states(self, changes: Mapping[str, float]) -> tuple[float, Sequence[Equilibrium]]:
        """The resource without consumers, and the equilibria in the order of `spectra`."""

    def invasion(self, changes: Mapping[str, float], varying: Sequence[str] | None = None) -> float:
        """A measure that is positive where rare consumers can increase.

        It is smooth in the parameters named in `varying`, or in all if that is None.
        """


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
