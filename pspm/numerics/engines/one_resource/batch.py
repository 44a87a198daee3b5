"""Answer queries at many parameter values in one compiled call.

It serves models in which lifetime offspring passes 1 once as food rises. What it cannot decide
is left to `SizeSolver.interior`, which scans all food levels and explains failures.
"""

import cmath
import math
from typing import Any

import numpy as np

from pspm.numerics.core.arrays import Complexes, Floats, Integers
from pspm.numerics.core.jit import jit
from pspm.numerics.engines import queries
from pspm.numerics.engines.queries import Queries
from . import life_history_cache as cached
from . import rates, zeros
from .characteristic import escape, root_free_radius
from .collocation import ABOUT, AGE, STAGE
from .life_history import FOR_OFFSPRING, FOR_STABILITY, NOT_FINITE, UNBALANCED, follow
from .life_history_cache import Cache
from .lifetime import HEADS, surplus_of, totals
from .linearisation import linearise
from .rates import GREATEST_RESOURCE, LEAST_RESOURCE, Addresses
from .slabs import INTAKE, WHOLE
from pspm.numerics.engines.counted_spectrum import QUICK_SEEDS, QUICK_WORK, SAME, UNDECIDED

#: A surplus this small will do for maps and branches.
_BALANCED = 1e-10
#: The secant method gives way to halving after this many steps, each of limited length.
_SECANT_STEPS, _MAX_STEPS, _LONGEST_STEP, _SATURATED = 10, 100, 3.0, 1 - 1e-6
#: A step from a neighbour's slope leaves about this share of the surplus.
_FIRST_STEP_LEAVES = 1e-2
#: The slopes of the rates are computed too once the next surplus is likely to be below this.
_PROBABLY_LAST = 1e-9


@jit(inner=True, inline="always")
def _balance(
    table: Addresses, env: Floats, highest: float, place: float, slope: float
) -> tuple[int, float, float, float, Floats, int, float]:
    """Solve for lifetime offspring 1 from a guess; give the status, the level, and the life there.

    The secant method works with log R0 against `place`, log(R − stalling level). That is nearly a
    straight line even at low mortality, where R0 leaps from 0 within a hair of that level.
    """
    floor = rates.stalling_resource(table, env, highest)
    low, high = max(floor, LEAST_RESOURCE), np.inf
    before, height_before, best = np.nan, _FIRST_STEP_LEAVES, highest
    purpose, final, status = FOR_OFFSPRING, False, queries.UNANSWERED
    for step in range(_MAX_STEPS):
        inside = min(max(floor + math.exp(place), np.nextafter(low, high)), np.nextafter(high, low))
        resource = best if final else min(inside, highest)
        place = math.log(resource - floor)
        panels, ending, offspring = follow(table, env, resource, purpose, 0.0)
        value = surplus_of(ending, offspring)
        if math.isnan(value):
            break
        if resource == highest and value <= 0:
            status = queries.NO_CONSUMERS
            break
        if purpose == FOR_STABILITY and (final or abs(value) < _BALANCED):
            status = queries.CONSUMERS if resource > 2 * LEAST_RESOURCE else queries.UNANSWERED
            break
        low, high = (low, resource) if value > 0 else (resource, high)
        best = resource if abs(value) < _BALANCED else high
        height = math.atanh(max(-_SATURATED, min(value, _SATURATED)))
        if (height - height_before) * (place - before) > 0:
            slope = (height - height_before) / (place - before)
        final = abs(value) < _BALANCED or np.nextafter(low, high) >= high
        last = final or abs(height * height_before) < _PROBABLY_LAST
        purpose, before, height_before = FOR_STABILITY if last else FOR_OFFSPRING, place, height
        place -= max(-_LONGEST_STEP, min(height / slope, _LONGEST_STEP))
        if step >= _SECANT_STEPS or not low <= floor + math.exp(place) <= high:
            place = (math.log(max(low - floor, 1e-16 * floor)) + math.log(high - floor)) / 2
    return status, resource, place, slope, panels, ending, offspring


@jit(inner=True)
def _describe(life: Any, panels: Floats, ending: int, adult_stage: int) -> None:
    life.juveniles, life.adults = totals(panels, ending, adult_stage, HEADS)
    life.juvenile_biomass, life.adult_biomass = totals(panels, ending, adult_stage, rates.MASS)
    life.maturation_age = np.inf
    for k in range(len(panels) - 1, -1, -1):
        if panels[k, ABOUT, STAGE] >= adult_stage:
            life.maturation_age = panels[k, AGE, 0]


@jit(inner=True, inline="always")
def _find_unstable_root(
    query: Any, tables: Floats, samples: Complexes, slope: float, hint: complex, seeds: Complexes
) -> None:
    """Find an unstable root or show that there is none; for LEADING, all roots near the axis."""
    births, thorough = query.birth_rate, query.asks == queries.LEADING
    query.root, lead = complex(np.nan, np.nan), -np.inf
    count, found, tried, far = UNDECIDED, -1, 0, 0.0
    on_axis, budget = complex(np.nan, np.nan), QUICK_WORK // len(tables)
    while True:
        if cmath.isnan(hint):
            if found < 0:
                count, found = zeros.count_right_of(
                    tables, samples, births, slope, 0.0, budget, seeds
                )
                far = root_free_radius(tables, births, slope, 0.0)
            wanted = count != 0 and cmath.isnan(query.root)
            if tried < min(found, QUICK_SEEDS) and (wanted or thorough):
                hint, tried = seeds[tried], tried + 1
            elif wanted and zeros.slowest(tables) < far < np.inf:
                # A distant root gives |χ| no minimum on the axis.
                hint, far = far * cmath.exp(1j), far / 4
            else:
                break
        root, hint = zeros.polish(tables, births, slope, hint), complex(np.nan, np.nan)
        if root.imag > 0:
            lead = max(lead, root.real)
        if count == UNDECIDED and zeros.is_on_axis(tables, root):
            on_axis = root
        certain = root.real > (0.0 if count > 0 else SAME * abs(root)) and count != 0
        if certain and not root.real <= query.root.real:
            query.root = root
            if not thorough:
                return
    if thorough and lead > -np.inf:
        query.margin = lead
    if count != 0 and cmath.isnan(query.root):
        query.status = queries.UNANSWERED
        if not cmath.isnan(on_axis):
            line = zeros.line_beside(tables, on_axis)
            if zeros.count_right_of(tables, samples, births, slope, line, budget, seeds)[0] == 0:
                query.status, query.root = queries.NEUTRAL, on_axis


@jit(nogil=True)
def answer_batch(  # noqa: C901 - if split, its callees would be compiled once for each part
    table: Addresses,
    env: Floats,
    slots: Integers,
    values: Floats,
    keys: Floats,
    batch: Queries,
    cache: Cache,
    adult_stage: int,
    plasticity: int,
    is_unique: bool,
) -> None:
    """Answer row i with `env[slots]` set to `values[i]`, of which `keys[i]` bear on the life."""
    gaps, seeds = np.empty(len(cache.lives)), np.empty(QUICK_SEEDS, dtype=np.complex128)
    hint = complex(np.nan, np.nan)
    for i in range(len(batch)):
        query = batch[i]
        for k in range(len(slots)):
            env[slots[k]] = values[i, k]
        index, excess, slope = -1, np.inf, 1.0
        if query.asks != queries.INVASION:
            index, excess, slope = cached.look_up(cache, keys[i], gaps)
        is_new = index < 0 or cache.lives[index].slabs == cached.EVICTED
        if is_new or query.asks <= queries.EQUILIBRIUM:
            query.free = rates.highest_resource(table, env)
        highest = min(query.free, GREATEST_RESOURCE)
        if query.asks == queries.SUPPLY_MARGIN and index >= 0:
            needed = cache.lives[index].resource
            query.status, query.margin = queries.CONSUMERS, (highest - needed) / (highest + needed)
            continue
        if query.asks <= queries.SUPPLY_MARGIN:
            _, ending, offspring = follow(table, env, highest, FOR_OFFSPRING, 0.0)
            query.status, query.margin = queries.CONSUMERS, surplus_of(ending, offspring)
            continue
        if not rates.supply_at(table, env, 1.0)[2]:
            query.status = queries.NOT_ALLOWED
            continue
        if not is_unique or highest == 0:
            continue
        if is_new:
            status, resource, excess, slope, panels, ending, offspring = _balance(
                table, env, highest, excess, slope
            )
            if status != queries.CONSUMERS:
                query.status, query.margin = status, surplus_of(ending, offspring)
                continue
            index = cached.enter(cache, keys[i]) if index < 0 else index
            life = cache.lives[index]
            life.resource, life.excess, life.slope = resource, excess, slope
            life.slabs, life.sample_row = cached.DIFFICULT, cached.USED_ONCE
            if ending < NOT_FINITE and abs(offspring - 1) <= UNBALANCED:
                tables = linearise(panels, ending, offspring, plasticity)
                if tables[-1, WHOLE, INTAKE] > 0:
                    cached.store(cache, index, tables)
                    _describe(life, panels, ending, adult_stage)
        life = cache.lives[index]
        supply, slope, _ = rates.supply_at(table, env, life.resource)
        if not rates.feeds(supply, slope, life.resource):
            highest = min(rates.highest_resource(table, env), GREATEST_RESOURCE)
            query.status = queries.NO_CONSUMERS
            query.margin = (highest - life.resource) / (highest + life.resource)
            continue
        query.resource = life.resource
        if life.slabs == cached.DIFFICULT or math.isnan(supply):
            continue
        tables = cache.slabs[life.first : life.first + life.slabs]
        births = supply / tables[-1, WHOLE, INTAKE]
        query.status, query.escape = queries.CONSUMERS, escape(tables, births, slope)
        query.birth_rate, query.maturation_age = births, life.maturation_age
        query.juveniles, query.adults = births * life.juveniles, births * life.adults
        query.juvenile_biomass = births * life.juvenile_biomass
        query.adult_biomass = births * life.adult_biomass
        if query.asks == queries.FOLLOW:
            query.root = zeros.polish(tables, births, slope, query.root)
        elif query.asks >= queries.STABILITY:
            _find_unstable_root(query, tables, cached.samples_of(cache, index), slope, hint, seeds)
            hint = query.root
