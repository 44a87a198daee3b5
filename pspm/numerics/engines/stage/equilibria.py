"""The linear analysis of stage models: the roots are a small matrix's eigenvalues."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pspm.models import AccuracyError, ModelError, StageModel
from pspm.numerics.core import Equilibrium, Floats, SteadyState, Table
from pspm.numerics.core.equilibria import NOT_ALLOWED, Changes, Family
from pspm.numerics.engines import queries
from pspm.numerics.engines.family import TableFamily, without_consumers
from pspm.numerics.engines.matrix_spectrum import MatrixSpectrum
from pspm.numerics.engines.queries import Queries
from . import steady
from .batch import answer_batch, read_roots

#: With more stages the roots take nearly all the time, and a batch of them too long to cancel.
_MOST_BATCHED_STAGES = 40


@dataclass(frozen=True)
class StageEquilibrium(Equilibrium):
    """An equilibrium that also gives each stage's biomass, youngest first.

    Numbers of individuals are those of the size distribution that each stage stands for.
    """

    stage_biomass: tuple[float, ...] = ()

    def table(self) -> Table:
        """One row."""
        stages = {f"biomass_{i}": [each] for i, each in enumerate(self.stage_biomass)}
        return {**super().table(), **stages}


class StageSolver:
    """See `EquilibriumSolver`."""

    def __init__(self, model: StageModel) -> None:
        self._model = model
        self._kernels, rows = steady.kernel_for(model.description, model.supply)
        self._own_values = model.environment()
        of_rates, of_mass = self._kernels.addresses.tolist()
        adult_group, rates = model.description.adult_group, np.empty((rows, 1))
        self._table = steady.Table(of_rates, of_mass, adult_group, model.environment(), rates)

    def interior(self, changes: Changes | None = None) -> list[SteadyState]:
        """The one equilibrium with consumers, or none."""
        model = self._model.unchecked(changes) if changes else self._model
        if not self._balance(model):
            return []
        totals = queries.blank(1)
        biomass, jacobian = steady.linearise(self._table, totals)
        values: Any = *totals.item()[-len(queries.STEADY_STATE) :], tuple(biomass.tolist())
        state = StageEquilibrium(model, *values)
        return [SteadyState(state, MatrixSpectrum(jacobian), escape=float(jacobian[-1, -1]))]

    def why_none(self) -> str:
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

    def free_resource(self, changes: Changes | None = None) -> float:
        """The resource without consumers."""
        self._set(self._model.unchecked(changes) if changes else self._model)
        return steady.free_resource(self._table)

    def rates_at(self, resource: float) -> tuple[list[list[float]], float]:
        """Each group's rows of `steady.Table`, and the rate at which the supply turns over."""
        self._table.env[:] = self._own_values
        steady.fill(self._table, resource)
        rates = self._table.rates[:, 0]
        groups = rates[: steady.SUPPLY].reshape(-1, steady.ROWS)
        return groups.tolist(), abs(float(rates[steady.SUPPLY_SLOPE]))

    def boundary(self, changes: Changes) -> Equilibrium | None:
        return without_consumers(self._model.unchecked(changes), self.free_resource(changes))

    def family(self, names: Sequence[str], samples: Floats, is_unique: bool = True) -> Family:
        return _StageFamily(self, self._model, names, is_unique)

    def invasion(self, changes: Changes) -> float:
        """Lifetime production in the untouched resource, scaled to lie between −1 and 1."""
        return steady.surplus(self._table, self.free_resource(changes))

    def _set(self, model: StageModel) -> None:
        self._table.env[:] = model.environment()
        if not steady.is_allowed(self._table):
            raise ModelError(NOT_ALLOWED)

    def _balance(self, model: StageModel) -> bool:
        """Whether there is an equilibrium with consumers; the table is left at it."""
        self._set(model)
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


class _StageFamily(TableFamily):
    _solver: StageSolver

    def _batch(self, points: Floats, table: Queries) -> None:
        """Answer the queries that have the model's own number of stages, unless that is large."""
        solver, stages = self._solver, sum(self._solver._model.counts)
        size = stages + 1 if stages <= _MOST_BATCHED_STAGES else 0
        jacobians = np.empty((len(table), size, size))
        solver._table.env[:] = solver._own_values
        answer_batch(solver._table, self._slots, points, table, jacobians)
        read_roots(table, jacobians)
