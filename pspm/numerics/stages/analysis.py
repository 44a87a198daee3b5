"""The linear analysis of stage models: the roots are a small matrix's eigenvalues."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pspm.models import AccuracyError, ModelError
from pspm.models.stages import StageModel
from pspm.models.tree import FIRST_PARAMETER
from pspm.numerics.linear import kinds, sights
from pspm.numerics.linear.kinds import NOT_ALLOWED, PLASTICITY, Equilibrium, Finding, Roots
from pspm.numerics.linear.sights import Sights
from pspm.numerics.result import Table
from pspm.numerics.stages import steady
from pspm.numerics.stages.glance import glance, read_roots
from pspm.numerics.stages.steady import Floats

#: With more stages the roots take nearly all the time, and a batch of them too long to cancel.
_MOST_STAGES_AT_A_GLANCE = 40


@dataclass(frozen=True)
class StageEquilibrium(Equilibrium):
    """An equilibrium that also gives each stage's biomass, youngest first.

    Numbers of individuals are those of the size distribution that each stage stands for.
    """

    stage_biomass: tuple[float, ...]

    def table(self) -> Table:
        """One row."""
        columns = {name: row for name, row in super().table().items() if name != "stage_biomass"}
        return columns | {f"biomass_{i}": [each] for i, each in enumerate(self.stage_biomass)}


class StageSpectrum:
    """`kinds.Spectrum` for stage models, whose roots are few and all known."""

    def __init__(self, jacobian: Floats) -> None:
        self.jacobian = jacobian
        self.escape = float(jacobian[-1, -1])

    @cached_property
    def _roots(self) -> NDArray[np.complex128]:
        try:
            values = np.linalg.eigvals(self.jacobian).astype(np.complex128)
        except np.linalg.LinAlgError:
            raise AccuracyError("the rates at the equilibrium are too extreme to compute") from None
        values = values[values.imag >= 0]
        return values[np.argsort(-values.real)]

    def roots(self) -> Roots:
        """All of them."""
        if abs(self._roots[0].real) <= sights.ON_THE_AXIS * self._roots[0].imag:
            return Roots(self._roots, 0, exact=False, neutral=True)
        unstable = self._roots[self._roots.real > 0]
        return Roots(self._roots, len(unstable) + int(np.count_nonzero(unstable.imag)), True)

    def unstable_root(self, hint: complex | None = None) -> complex | None:
        """The leading root, if it is unstable."""
        return complex(self._roots[0]) if self._roots[0].real > 0 else None

    def follow(self, root: complex) -> complex | None:
        """The root nearest to one of a neighbouring equilibrium."""
        return complex(self._roots[np.argmin(np.abs(self._roots - root))])

    def nearest_roots(self) -> NDArray[np.complex128]:
        """All of them, rightmost first."""
        return self._roots


@kinds.analysis.register(StageModel)
class StageAnalysis:
    """`kinds.Analysis` for stage models."""

    def __init__(self, model: StageModel, plasticity: Sequence[str] = PLASTICITY) -> None:
        self._model = model
        self._kernels, rows = steady.kernel_for(model.description, model.supply)
        self._own_values = model.environment()
        of_rates, of_mass = self._kernels.addresses.tolist()
        adult_group, rates = model.description.adult_group, np.empty((rows, 1))
        self._table = steady.Table(of_rates, of_mass, adult_group, model.environment(), rates)
        self._slots = {name: FIRST_PARAMETER + i for i, name in enumerate(model.parameters)}
        unused = "A stage model has no growth curves, so the plasticity switches do not change it."
        self._notes = () if tuple(plasticity) == PLASTICITY else (unused,)

    def findings(self) -> list[Finding]:
        """The one equilibrium with consumers and its roots, or nothing."""
        equilibrium = self.equilibrium()
        return [Finding(equilibrium, self.spectra({})[0], self._notes)] if equilibrium else []

    def equilibrium(self) -> StageEquilibrium | None:
        """The equilibrium with consumers, if there is one."""
        if not self._balance({}):
            return None
        totals = sights.blank(1)
        biomass, _ = steady.linearise(self._table, totals)
        fields = {name: float(totals[name][0]) for name in sights.STEADY_STATE}
        return StageEquilibrium(self._model, **fields, stage_biomass=tuple(biomass.tolist()))

    def why_no_consumers(self) -> str:
        """A sentence for a model that has no equilibrium with consumers."""
        food, free = self._model.labels.resource, self.free_resource()
        if free == 0:
            return f"The {food} cannot grow, even without consumers."
        steady.balance(self._table)
        needed = self._table.env[0]
        enough = needed < steady.GREATEST_RESOURCE / 2
        remedy = f"that takes {needed:.4g}" if enough else f"no level of {food} is enough"
        offspring = steady.production(self._table, free)
        return (
            f"Even at the most {food} there can be ({free:.4g}), a newborn leaves "
            f"{offspring if offspring > 1e-30 else 0:.3g} offspring and does not replace itself; "
            f"{remedy}."
        )

    def free_resource(self) -> float:
        """The resource without consumers."""
        self._set({})
        return steady.free_resource(self._table)

    def rates_at(self, resource: float) -> tuple[list[list[float]], float]:
        """Each group's rows of `steady.Table`, and the rate at which the supply turns over."""
        self._table.env[:] = self._own_values
        steady.fill(self._table, resource)
        rates = self._table.rates[:, 0]
        groups = rates[: steady.SUPPLY].reshape(-1, steady.ROWS)
        return groups.tolist(), abs(float(rates[steady.SUPPLY_SLOPE]))

    def is_of_supply(self, name: str) -> bool:
        """Never claimed, since nothing is saved by it here."""
        return False

    def prepare(self, names: Sequence[str], samples: Floats, is_simple: bool = True) -> bool:
        """There is nothing to look over, since every point is solved afresh."""
        self._varied = np.array([self._slots[name] for name in names])
        return is_simple

    def glance(self, values: Floats, answers: Sights) -> None:
        """Answer those rows that have the model's own number of stages, unless that is large."""
        stages = sum(self._model.counts)
        size = stages + 1 if stages <= _MOST_STAGES_AT_A_GLANCE else 0
        jacobians = np.empty((len(answers), size, size))
        self._table.env[:] = self._own_values
        glance(self._table, self._varied, values, answers, jacobians)
        read_roots(answers, jacobians)

    def spectra(
        self, changes: Mapping[str, float], resource: float | None = None
    ) -> list[StageSpectrum]:
        """The roots of the equilibrium, if there is one, at other parameter values."""
        if not self._balance(changes):
            return []
        return [StageSpectrum(steady.linearise(self._table, sights.blank(1))[1])]

    def steady_states(
        self, changes: Mapping[str, float], resource: float | None = None
    ) -> tuple[float, list[Equilibrium]]:
        """The resource without consumers, and the equilibrium if there is one."""
        there = StageAnalysis(self._model.unchecked(changes))
        found = there.equilibrium()
        return there.free_resource(), [found] if found else []

    def invasion(self, changes: Mapping[str, float]) -> float:
        """Lifetime production in the untouched resource, scaled to lie between −1 and 1."""
        self._set(changes)
        return steady.surplus(self._table, steady.free_resource(self._table))

    def _set(self, changes: Mapping[str, float]) -> None:
        self._table.env[:] = self._own_values
        for name, value in changes.items():
            self._table.env[self._slots[name]] = value
        if not steady.is_allowed(self._table):
            raise ModelError(NOT_ALLOWED)

    def _balance(self, changes: Mapping[str, float]) -> bool:
        """Whether there is an equilibrium with consumers; the table is left at it."""
        self._set(changes)
        outcome = steady.balance(self._table)
        if outcome == steady.UNRESOLVED:
            raise AccuracyError(
                f"lifetime offspring leaps past 1 at resource {self._table.env[0]:.10g}, too "
                "steeply for an equilibrium to be resolved: at that level animals only just grow "
                "or breed"
            )
        if outcome == steady.NOBODY_EATS:
            raise ModelError("newborns do not eat, so nothing holds the resource at an equilibrium")
        return outcome == steady.BALANCED
