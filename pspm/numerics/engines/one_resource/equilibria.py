"""Equilibria of size models, and their linearisation."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np
from scipy.optimize import brentq

from pspm.models import AccuracyError, ModelError, NotCoveredError, SizeModel
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.engine import PLASTICITY
from pspm.numerics.core.equilibria import (
    NOT_ALLOWED,
    Changes,
    Equilibrium,
    Family,
    SteadyState,
    not_covered,
)
from pspm.numerics.engines.family import TableFamily, without_consumers
from pspm.numerics.engines.queries import Queries
from pspm.numerics.methods.quadrature import END
from . import break_even, life_history, life_history_cache, lifetime, rates
from .batch import answer_batch
from .collocation import AGE, integral
from .life import LifeHistory, life_history_at, viable_resource
from .life_history import UNBALANCED
from .linearisation import linearise
from .slabs import INTAKE, WHOLE
from .spectrum import SizeSpectrum

#: Times that a trial age at maturation is doubled in search of one that is too late.
_DOUBLINGS = 40
#: A step, relative to R*, that is sure to reach the side on which animals still grow.
_PAST_ROUNDING = 4e-15
#: Life histories kept from single points; other supplies reuse them.
_REMEMBERED_LIVES = 300
#: Animals are on the brink when their margin of survival is below this share of its largest value,
#: and it matters once they eat that share of the food.
_BRINK, _BRINK_SHARE = 1e-4, 5e-5

#: An equilibrium, the arguments of its `SizeSpectrum`, and any caveats.
_Solved = tuple[Equilibrium, tuple[Floats, float, float], tuple[str, ...]]


def usual_equilibrium(model: SizeModel) -> Equilibrium | None:
    """The interior equilibrium that stands for the model, if it has one."""
    states = SizeSolver(model).interior()
    if len(states) > 1:
        states.sort(key=lambda each: each.spectrum.roots().instability)
    return states[0].equilibrium if states else None


class SizeSolver:
    """See `EquilibriumSolver`. At an equilibrium R0(R) = 1, and births balance the supply."""

    def __init__(self, model: SizeModel, plasticity: Sequence[str] = PLASTICITY) -> None:
        if reason := not_covered(model.beyond_linear_analysis):
            raise NotCoveredError(reason)
        self._model = model
        self._rates = rates.rate_table(model)
        self._table = self._rates.addresses
        self._env = model.environment()
        self._effects = tuple(plasticity)
        self._plasticity = sum(1 << PLASTICITY.index(effect) for effect in plasticity)
        self._lives: dict[tuple[float, ...], tuple[LifeHistory, Floats]] = {}

    @cached_property
    def _vital(self) -> set[str]:
        """The parameters that bear on an individual's life."""
        about = self._model.description
        formulas = [*about.stage_sizes, about.max_age, *(f for each in about.stages for f in each)]
        return set(self._model.parameters_in(*filter(None, formulas)))

    def interior(
        self, changes: Changes | None = None, resource: float | None = None
    ) -> list[SteadyState]:
        """By rising resource. `resource` is the level of the only one, if that is known."""
        if changes is None:
            solved: Iterable[_Solved] = _own_equilibria(self._model, self._effects)
        else:
            solved = self._solved_at(changes, resource)
        return [
            SteadyState(state, spectrum := SizeSpectrum(*linearised), notes, spectrum.escape)
            for state, linearised, notes in solved
        ]

    def solved(self, resource: float) -> _Solved:
        """The equilibrium at one of the model's own levels."""
        env = self._env.copy()
        life = self._life(env, resource, life_history.FOR_ROOTS).checked()
        tables = self._linearised(life)
        supply, slope, _ = rates.supply_at(self._table, env, resource)
        state = _equilibrium(self._model, life, tables, supply)
        return state, (tables, supply, slope), _caveats(life)

    def why_none(self) -> str:
        model, food = self._model, self._model.labels.resource
        free = rates.highest_resource(self._table, self._env.copy())
        if free == 0:
            return f"The {food} cannot grow, even without consumers."
        if free == math.inf:
            return f"No level of {food} lets a newborn replace itself."
        life = life_history_at(model, free, life_history.FOR_OFFSPRING)
        level = f"Even at the most {food} there can be ({free:.4g})"
        if not len(life.panels):
            return f"{level}, newborns starve at once."
        if life.maturation_age == math.inf:
            return f"{level}, newborns never mature."
        if abs(life.offspring - 1) <= UNBALANCED:
            return f"{level}, a newborn only just replaces itself: this is the invasion threshold."
        needed = viable_resource(model)
        remedy = f"that takes {needed:.4g}" if needed else f"no level of {food} is enough"
        if life.offspring > 1:
            return f"Newborns replace themselves only at levels where the {food} cannot grow."
        return (
            f"{level}, a newborn leaves {life.offspring:.3g} offspring and does not replace "
            f"itself; {remedy}."
        )

    def boundary(self, changes: Changes) -> Equilibrium | None:
        free = rates.highest_resource(self._table, self._environment(changes))
        return without_consumers(self._model.unchecked(changes), free)

    def family(self, names: Sequence[str], samples: Floats, is_unique: bool = True) -> Family:
        return _SizeFamily(self, names, samples, is_unique)

    def _solved_at(self, changes: Changes, resource: float | None) -> Iterator[_Solved]:
        env = self._environment(changes)
        if not rates.supply_at(self._table, env, 1.0)[2]:
            raise ModelError(NOT_ALLOWED)
        if resource is not None:
            levels: Sequence[float] = [resource]
        else:
            levels = self.levels(env) if changes else _own_levels(self._model)
        model = self._model.unchecked(changes)
        for level in levels:
            key = (level, *(value for name, value in changes.items() if name in self._vital))
            if key not in self._lives:
                if len(self._lives) >= _REMEMBERED_LIVES:
                    del self._lives[next(iter(self._lives))]
                life = self._life(env, level, life_history.FOR_STABILITY)
                self._lives[key] = life, self._linearised(life)
            life, tables = self._lives[key]
            supply, slope, _ = rates.supply_at(self._table, env, level)
            yield _equilibrium(model, life, tables, supply), (tables, supply, slope), ()

    def invasion(self, changes: Changes) -> float:
        """How far the untouched resource exceeds a newborn's needs, between −1 and 1."""
        env = self._environment(changes)
        highest = min(rates.highest_resource(self._table, env), rates.GREATEST_RESOURCE)
        return break_even.surplus(self._table, env, highest)

    def _environment(self, changes: Changes) -> Floats:
        return self._model.unchecked(changes).environment()

    def levels(self, env: Floats) -> list[float]:
        """Every resource level at which newborns replace themselves and the resource grows."""
        highest = rates.highest_resource(self._table, env)
        if highest == 0:
            return []
        zeros, levels, surpluses = break_even.scan(self._table, env, highest)
        if any(map(math.isnan, zeros)) or (not zeros and np.isnan(surpluses[-1])):
            failed = levels[np.isnan(surpluses)]
            if len(failed):
                raise self._life_at(env, failed[-1], life_history.FOR_OFFSPRING).failure()
            raise AccuracyError("lifetime offspring could not be computed near the equilibrium")
        if not zeros and surpluses[-1] > 0:
            if np.isnan(surpluses).any():
                failed = levels[np.isnan(surpluses)]
                raise self._life_at(env, failed[-1], life_history.FOR_OFFSPRING).failure()
            self._life_at(env, levels[-1], life_history.FOR_STABILITY).checked()
            raise ModelError(
                "a newborn more than replaces itself at every resource level, so the population "
                "grows without bound; growth, fecundity or mortality must depend on the resource"
            )
        if not zeros and highest < math.inf:
            life = self._life_at(env, highest, life_history.FOR_OFFSPRING)
            if life.ending != life_history.IMMORTAL:
                life.checked()
        return [zero for zero in zeros if self._feeds(env, zero)]

    def _feeds(self, env: Floats, resource: float) -> bool:
        supply, slope, _ = rates.supply_at(self._table, env, resource)
        return supply > 0 and rates.feeds(supply, slope, resource)

    def _life_at(
        self, env: Floats, resource: float, purpose: int, deadline: float = 0.0
    ) -> LifeHistory:
        found = life_history.follow(self._table, env, resource, purpose, deadline)
        return LifeHistory(self._model, resource, *found)

    def _life(self, env: Floats, resource: float, purpose: int) -> LifeHistory:
        """The life history at a level where lifetime offspring crosses 1."""
        life = self._life_at(env, resource, purpose)
        if life.ending < life_history.NOT_FINITE and not abs(life.offspring - 1) <= UNBALANCED:
            levels = (resource * (1 + side * _PAST_ROUNDING) for side in (0, 1, -1))
            lives = (self._waiting_life(env, level, purpose) for level in levels)
            life = next(filter(None, lives), life)
        if life.ending >= life_history.NOT_FINITE:
            raise life.failure()
        if not abs(life.offspring - 1) <= UNBALANCED:
            highest = min(rates.highest_resource(self._table, env), rates.GREATEST_RESOURCE)
            for level in (resource, resource * (1 + UNBALANCED), highest):  # a likelier cause
                self._life_at(env, level, purpose).checked()
            raise AccuracyError(
                f"lifetime offspring leaps past 1 at resource {resource:.10g}, so no equilibrium "
                "can be resolved: at that level animals only just grow, mature or survive"
            )
        return life

    def _waiting_life(self, env: Floats, resource: float, purpose: int) -> LifeHistory | None:
        """Where no float tells R* from the stalling level, solve for how long animals wait."""

        def surplus(deadline: float) -> float:
            return self._life_at(env, resource, life_history.FOR_OFFSPRING, deadline).offspring - 1

        panels = self._life_at(env, resource, purpose).panels
        if not len(panels):
            return None
        # A life that cannot begin is all tail, and has only its death rate for a time scale.
        first = panels[0]
        early = late = float(first[AGE, END] or 1 / (first[rates.MORTALITY, 0] or 1.0)) / 256
        for _ in range(_DOUBLINGS):
            if not surplus(late) > 0:
                break
            early, late = late, 2 * late
        if not surplus(early) > 0 >= surplus(late):
            return None
        return self._life_at(
            env, resource, purpose, brentq(surplus, early, late, xtol=1e-12 * late)
        )

    def _linearised(self, life: LifeHistory) -> Floats:
        tables = linearise(life.panels, life.ending, life.offspring, self._plasticity)
        if not tables[-1, WHOLE, INTAKE] > 0:
            problem = "nobody eats, so nothing holds the resource at an equilibrium"
            raise self._model.rate_error(len(self._table) - 1, "ingestion", problem)
        return tables


class _SizeFamily(TableFamily):
    """Where R0 passes 1 only once as food rises, a search from a guess replaces a full scan."""

    _solver: SizeSolver

    def __init__(
        self, solver: SizeSolver, names: Sequence[str], samples: Floats, is_unique: bool
    ) -> None:
        super().__init__(solver, solver._model, names, is_unique)
        table = solver._table
        self._of_supply[:] = [name not in solver._vital for name in names]
        self._keyed = np.flatnonzero(~self._of_supply)
        self._cache = life_history_cache.empty_cache(len(self._keyed))
        richest: dict[tuple[float, ...], tuple[float, int]] = {}
        envs = [solver._environment(dict(zip(names, row, strict=True))) for row in samples]
        for i, key in enumerate(map(tuple, samples[:, self._keyed].tolist())):
            top = (rates.highest_resource(table, envs[i]), i)
            richest[key] = max(top, richest.get(key, top))
        for highest, i in richest.values():
            levels, surpluses = break_even.sample(table, envs[i], highest)
            zeros = break_even.brackets(table, envs[i], levels, surpluses)
            first = surpluses[np.isfinite(surpluses)][:1]
            self.is_unique &= len(zeros) <= 1 and not np.any(first > 0)

    def _batch(self, points: Floats, table: Queries) -> None:
        solver, keys = self._solver, points.take(self._keyed, axis=1)
        model = solver._table, solver._env.copy(), self._slots
        how = solver._model.adult_stage, solver._plasticity, self.is_unique
        answer_batch(*model, points, keys, table, self._cache, *how)

    def _interior(self, changes: Changes, query: np.void) -> list[SteadyState]:
        resource = float(query["resource"])
        return self._solver.interior(changes, None if math.isnan(resource) else resource)


@lru_cache(maxsize=256)
def _own_levels(model: SizeModel) -> tuple[float, ...]:
    """Cached, since a view asks for its roots, its run and its life table in turn."""
    return tuple(SizeSolver(model).levels(model.environment()))


@lru_cache(maxsize=16)
def _own_equilibria(model: SizeModel, plasticity: tuple[str, ...]) -> tuple[_Solved, ...]:
    """Cached, since a run starts from an equilibrium and is then checked against its roots."""
    return tuple(map(SizeSolver(model, plasticity).solved, _own_levels(model)))


def _equilibrium(model: SizeModel, life: LifeHistory, tables: Floats, supply: float) -> Equilibrium:
    births = float(supply) / float(tables[-1, WHOLE, INTAKE])
    if math.isinf(births):
        raise AccuracyError("the birth rate at equilibrium is too large to compute with")
    amounts = (births * total for row in (lifetime.HEADS, rates.MASS) for total in life.totals(row))
    values = life.resource, births, *amounts, life.maturation_age
    return Equilibrium(model, *values)


def _caveats(life: LifeHistory) -> tuple[str, ...]:
    """Warn where old animals sit on the threshold of starving, which no linearisation can see."""
    margins = life.panels[:, rates.MARGIN, END]
    on_brink = margins < _BRINK * life.panels[:, rates.MARGIN].max()
    if life.ending == life_history.STARVED or not on_brink.any():
        return ()
    eaten = np.array([integral(panel, rates.INGESTION) for panel in life.panels])
    if eaten[on_brink].sum() < _BRINK_SHARE * eaten.sum():
        return ()
    note = (
        "Old animals sit on the threshold of starvation here, and the least dip in food kills "
        "them. The linear verdict cannot see that, and does not describe the simulation."
    )
    return (note,)
