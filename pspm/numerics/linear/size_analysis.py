"""Equilibria of size models, and their linearisation."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from pspm.models import AccuracyError, ModelError, NotCoveredError, SizeModel
from pspm.models.tree import FIRST_PARAMETER
from pspm.numerics.linear import break_even, kinds, life_history, rates
from pspm.numerics.linear.kinds import PLASTICITY, Equilibrium, Finding
from pspm.numerics.linear.life import Life, live, viable_resource
from pspm.numerics.linear.life_history import AGE
from pspm.numerics.linear.linearisation import INTAKE, WHOLE, linearise
from pspm.numerics.linear.quadrature import END, Floats
from pspm.numerics.linear.spectrum import NO_MEMORY, SizeSpectrum
from pspm.numerics.linear.winding import Complexes

#: How far lifetime offspring may be from 1 at the best resource level that a float can hold.
_UNBALANCED = 1e-7
#: Times that a trial age at maturation is doubled in search of one that is too late.
_DOUBLINGS = 20
#: Samples of χ kept for each life history, and life histories kept; other supplies reuse them.
_REMEMBERED_SAMPLES, _REMEMBERED_LIVES = 2048, 300
#: Animals are on the brink when their margin of survival is below this share of its largest value,
#: and it matters once they eat that share of the food.
_BRINK, _BRINK_SHARE = 1e-4, 5e-5
_NOT_ALLOWED = "the parameters do not meet the model's requirements"


class _Balance(NamedTuple):
    """Life at a resource level at which newborns replace themselves, whatever the supply."""

    life: Life
    tables: Floats
    memory: Complexes


@kinds.analysis.register(SizeModel)
class SizeAnalysis:
    """`kinds.Analysis` for size models."""

    def __init__(self, model: SizeModel, plasticity: Sequence[str] = PLASTICITY) -> None:
        if feature := model.beyond_linear_analysis:
            raise NotCoveredError(
                f"the equilibrium analysis does not cover {feature}; simulation does"
            )
        self._model = model
        self._rates = rates.rate_table(model)
        self._table = self._rates.addresses
        self._env = model.environment()
        self._slots = {name: FIRST_PARAMETER + i for i, name in enumerate(model.parameters)}
        self._plasticity = sum(1 << PLASTICITY.index(effect) for effect in plasticity)
        about = model.description
        formulas = [*about.stage_sizes, about.max_age, *(f for each in about.stages for f in each)]
        self._vital = set(model.parameters_in(*filter(None, formulas)))
        self._balances: dict[tuple[float, ...], _Balance] = {}
        self._rises_once = False
        self._tracker = break_even.Tracker(self._table)

    def findings(self) -> list[Finding]:
        """Every equilibrium with consumers, by rising resource."""
        env = self._env.copy()
        return [self._finding(env, resource) for resource in self._all_levels(env)]

    def _finding(self, env: Floats, resource: float) -> Finding:
        life = self._life(env, resource, life_history.FOR_ROOTS).checked()
        tables = self._linearised(life)
        supply, slope, _ = rates.supply_at(self._table, env, resource)
        equilibrium = _equilibrium(self._model, life, tables, supply)
        return Finding(equilibrium, SizeSpectrum(tables, supply, slope), _caveats(life))

    def why_no_consumers(self) -> str:
        """A sentence for a model that has no equilibrium with consumers."""
        model, food = self._model, self._model.labels.resource
        free = rates.highest_resource(self._table, self._env.copy())
        if free == 0:
            return f"The {food} cannot grow, even without consumers."
        if free == math.inf:
            return f"No level of {food} lets a newborn replace itself."
        life = live(model, free, life_history.FOR_OFFSPRING)
        level = f"Even at the most {food} there can be ({free:.4g})"
        if not len(life.panels):
            return f"{level}, newborns starve at once."
        if life.maturation_age == math.inf:
            return f"{level}, newborns never mature."
        needed = viable_resource(model)
        remedy = f"that takes {needed:.4g}" if needed else f"no level of {food} is enough"
        if life.offspring > 1:
            return f"Newborns replace themselves only at levels where the {food} cannot grow."
        return (
            f"{level}, a newborn leaves {life.offspring:.3g} offspring and does not replace "
            f"itself; {remedy}."
        )

    def prepare(self, samples: Sequence[Mapping[str, float]]) -> None:
        """See whether one search from a guess can stand in for a scan of all food levels."""
        highest: dict[tuple[float, ...], tuple[float, int]] = {}
        for i, changes in enumerate(samples):
            top = (rates.highest_resource(self._table, self._environment(changes)), i)
            highest[self._key(changes)] = max(top, highest.get(self._key(changes), top))
        self._rises_once = True
        for level, i in highest.values():
            zeros, _, surpluses = break_even.scan(self._table, self._environment(samples[i]), level)
            first = surpluses[np.isfinite(surpluses)][:1]
            self._rises_once &= len(zeros) <= 1 and not np.any(first > 0)

    def spectra(self, changes: Mapping[str, float]) -> list[SizeSpectrum]:
        """The roots of every equilibrium at other parameter values."""
        return [
            SizeSpectrum(balance.tables, supply, slope, balance.memory)
            for balance, supply, slope in self._supplied(changes)
        ]

    def steady_states(self, changes: Mapping[str, float]) -> tuple[float, list[Equilibrium]]:
        """The resource without consumers, and the equilibria in the order of `spectra`."""
        model = self._model.unchecked(changes)
        found = [
            _equilibrium(model, balance.life, balance.tables, supply)
            for balance, supply, _ in self._supplied(changes)
        ]
        return rates.highest_resource(self._table, self._environment(changes)), found

    def _supplied(self, changes: Mapping[str, float]) -> list[tuple[_Balance, float, float]]:
        """The balances at which the resource grows, each with the supply and its slope."""
        env, key = self._environment(changes), self._key(changes)
        if key not in self._balances and not rates.supply_at(self._table, env, 1.0)[2]:
            raise ModelError(_NOT_ALLOWED)
        balances = self._only_balance(env, key) if self._rises_once else None
        if balances is None:
            balances = [self._balance(env, level) for level in self._all_levels(env)]
        found = []
        for balance in balances:
            supply, slope, allowed = rates.supply_at(self._table, env, balance.life.resource)
            if not allowed:
                raise ModelError(_NOT_ALLOWED)
            if supply > 0:
                found.append((balance, supply, slope))
        return found

    def invasion(self, changes: Mapping[str, float], varying: Sequence[str] | None = None) -> float:
        """How far the untouched resource exceeds a newborn's needs, between −1 and 1."""
        env = self._environment(changes)
        highest = min(rates.highest_resource(self._table, env), rates.GREATEST_RESOURCE)
        known = self._balances.get(self._key(changes))
        if known and varying is not None and self._vital.isdisjoint(varying):
            return (highest - known.life.resource) / (highest + known.life.resource)
        return break_even.surplus(self._table, env, highest)

    def _environment(self, changes: Mapping[str, float]) -> Floats:
        env = self._env.copy()
        for name, value in changes.items():
            env[self._slots[name]] = value
        return env

    def _key(self, changes: Mapping[str, float]) -> tuple[float, ...]:
        return tuple([value for name, value in changes.items() if name in self._vital])

    def _only_balance(self, env: Floats, key: tuple[float, ...]) -> list[_Balance] | None:
        """The one balance or none, from memory or a nearby guess; None if only a scan can tell."""
        if balance := self._balances.get(key):
            if balance.memory is NO_MEMORY:  # met a second time, so likely to be met again
                memory = np.zeros((_REMEMBERED_SAMPLES, 2), dtype=np.complex128)
                balance = self._balances[key] = balance._replace(memory=memory)
            return [balance]
        highest = min(rates.highest_resource(self._table, env), rates.GREATEST_RESOURCE)
        resource = self._tracker.find(env, highest)
        if resource is None:
            return []
        if math.isnan(resource):
            return None
        if len(self._balances) >= _REMEMBERED_LIVES:
            del self._balances[next(iter(self._balances))]
        self._balances[key] = self._balance(env, resource)
        return [self._balances[key]]

    def _all_levels(self, env: Floats) -> list[float]:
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
            self._life_at(env, levels[-1], life_history.FOR_VERDICT).checked()
            raise ModelError(
                "a newborn more than replaces itself at every resource level, so the population "
                "grows without bound; growth, fecundity or mortality must depend on the resource"
            )
        if not zeros and highest < math.inf:
            life = self._life_at(env, highest, life_history.FOR_OFFSPRING)
            if life.ending != life_history.IMMORTAL:
                life.checked()
        return [zero for zero in zeros if rates.supply_at(self._table, env, zero)[0] > 0]

    def _life_at(self, env: Floats, resource: float, purpose: int, deadline: float = 0.0) -> Life:
        found = life_history.follow(self._table, env, resource, purpose, deadline)
        return Life(self._model, resource, *found)

    def _life(self, env: Floats, resource: float, purpose: int) -> Life:
        """The life history at a level where lifetime offspring crosses 1."""
        life = self._life_at(env, resource, purpose)
        if life.ending < life_history.NOT_FINITE and not abs(life.offspring - 1) <= _UNBALANCED:
            life = self._waiting_life(env, resource, purpose) or life
        if life.ending >= life_history.NOT_FINITE:
            raise life.failure()
        if not abs(life.offspring - 1) <= _UNBALANCED:
            highest = min(rates.highest_resource(self._table, env), rates.GREATEST_RESOURCE)
            for level in (resource, resource * (1 + _UNBALANCED), highest):  # a likelier cause
                self._life_at(env, level, purpose).checked()
            raise AccuracyError(
                f"lifetime offspring leaps past 1 at resource {resource:.10g}, so no equilibrium "
                "can be resolved: at that level animals only just mature or survive"
            )
        return life

    def _waiting_life(self, env: Floats, resource: float, purpose: int) -> Life | None:
        """Where no float tells R* from the stalling level, solve for the age at maturation."""

        def surplus(deadline: float) -> float:
            return self._life_at(env, resource, life_history.FOR_OFFSPRING, deadline).offspring - 1

        early = late = float(self._life_at(env, resource, purpose).panels[:1, AGE, END].sum())
        for _ in range(_DOUBLINGS):
            if not surplus(late) > 0:
                break
            early, late = late, 2 * late
        if not surplus(early) > 0 >= surplus(late):
            return None
        return self._life_at(
            env, resource, purpose, brentq(surplus, early, late, xtol=1e-12 * late)
        )

    def _linearised(self, life: Life) -> Floats:
        tables = linearise(life.panels, life.ending, life.offspring, self._plasticity)
        if not tables[-1, WHOLE, INTAKE] > 0:
            problem = "nobody eats, so nothing holds the resource at an equilibrium"
            raise self._model.rate_error(len(self._table) - 1, "ingestion", problem)
        return tables

    def _balance(self, env: Floats, resource: float) -> _Balance:
        life = self._life(env, resource, life_history.FOR_VERDICT)
        return _Balance(life, self._linearised(life), NO_MEMORY)


def _equilibrium(model: SizeModel, life: Life, tables: Floats, supply: float) -> Equilibrium:
    births = float(supply / tables[-1, WHOLE, INTAKE])
    amounts = (births * total for row in (None, rates.MASS) for total in life.totals(row))
    juveniles, adults, juvenile_biomass, adult_biomass = amounts
    return Equilibrium(
        model=model,
        resource=life.resource,
        birth_rate=births,
        juveniles=juveniles,
        adults=adults,
        juvenile_biomass=juvenile_biomass,
        adult_biomass=adult_biomass,
        maturation_age=life.maturation_age,
    )


def _caveats(life: Life) -> tuple[str, ...]:
    """Warn where old animals sit on the threshold of starving, which no linearisation can see."""
    margins = life.panels[:, rates.MARGIN, END]
    on_brink = margins < _BRINK * life.panels[:, rates.MARGIN].max()
    eaten = np.array([life_history.integral(panel, rates.INGESTION) for panel in life.panels])
    if life.ending == life_history.STARVED or eaten[on_brink].sum() < _BRINK_SHARE * eaten.sum():
        return ()
    note = (
        "Old animals sit on the threshold of starvation here, and the least dip in food kills "
        "them. The linear verdict cannot see that, and does not describe the simulation."
    )
    return (note,)
