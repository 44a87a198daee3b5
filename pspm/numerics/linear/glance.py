"""Answer for many parameter values in one compiled call, wherever that is easy.

It serves models in which lifetime offspring passes 1 once as food rises. Whatever it is not sure
of is left to `SizeAnalysis.spectra`, which searches harder and explains failures.
"""

from __future__ import annotations

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pspm.numerics.jit import jit
from pspm.numerics.linear import rates, recall, sights, winding
from pspm.numerics.linear.characteristic import escape, root_free_radius
from pspm.numerics.linear.collocation import ABOUT, AGE, STAGE
from pspm.numerics.linear.life_history import (
    FOR_OFFSPRING,
    FOR_VERDICT,
    NOT_FINITE,
    UNBALANCED,
    follow,
)
from pspm.numerics.linear.lifetime import HEADS, surplus_of, totals
from pspm.numerics.linear.linearisation import linearise
from pspm.numerics.linear.quadrature import Floats
from pspm.numerics.linear.rates import GREATEST_RESOURCE, LEAST_RESOURCE, Addresses
from pspm.numerics.linear.recall import Memory
from pspm.numerics.linear.sights import Sights
from pspm.numerics.linear.slabs import INTAKE, WHOLE
from pspm.numerics.linear.winding import QUICK_SEEDS, QUICK_WORK, SAME, Complexes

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
    """Solve for lifetime offspring 1 from a guess; give what was seen, where, and the life there.

    The secant method works with log R0 against `place`, log(R − stalling level). That is nearly a
    straight line even at low mortality, where R0 leaps from 0 within a hair of that level.
    """
    floor = rates.stalling_resource(table, env, highest)
    low, high = max(floor, LEAST_RESOURCE), np.inf
    before, height_before, best = np.nan, _FIRST_STEP_LEAVES, highest
    purpose, final, seen = FOR_OFFSPRING, False, sights.UNSURE
    for step in range(_MAX_STEPS):
        inside = min(max(floor + math.exp(place), np.nextafter(low, high)), np.nextafter(high, low))
        resource = best if final else min(inside, highest)
        place = math.log(resource - floor)
        panels, ending, offspring = follow(table, env, resource, purpose, 0.0)
        value = surplus_of(ending, offspring)
        if math.isnan(value):
            break
        if resource == highest and value <= 0:
            seen = sights.NO_CONSUMERS
            break
        if purpose == FOR_VERDICT and (final or abs(value) < _BALANCED):
            seen = sights.CONSUMERS if resource > 2 * LEAST_RESOURCE else sights.UNSURE
            break
        low, high = (low, resource) if value > 0 else (resource, high)
        best = resource if abs(value) < _BALANCED else high
        height = math.atanh(max(-_SATURATED, min(value, _SATURATED)))
        if (height - height_before) * (place - before) > 0:
            slope = (height - height_before) / (place - before)
        final = abs(value) < _BALANCED or np.nextafter(low, high) >= high
        last = final or abs(height * height_before) < _PROBABLY_LAST
        purpose, before, height_before = FOR_VERDICT if last else FOR_OFFSPRING, place, height
        place -= max(-_LONGEST_STEP, min(height / slope, _LONGEST_STEP))
        if step >= _SECANT_STEPS or not low <= floor + math.exp(place) <= high:
            place = (math.log(max(low - floor, 1e-16 * floor)) + math.log(high - floor)) / 2
    return seen, resource, place, slope, panels, ending, offspring


@jit(inner=True)
def _describe(life: Any, panels: Floats, ending: int, adult_stage: int) -> None:
    life.juveniles, life.adults = totals(panels, ending, adult_stage, HEADS)
    life.juvenile_biomass, life.adult_biomass = totals(panels, ending, adult_stage, rates.MASS)
    life.maturation_age = np.inf
    for k in range(len(panels) - 1, -1, -1):
        if panels[k, ABOUT, STAGE] >= adult_stage:
            life.maturation_age = panels[k, AGE, 0]


@jit(inner=True, inline="always")
def _judge(
    sight: Any, tables: Floats, samples: Complexes, slope: float, hint: complex, seeds: Complexes
) -> None:
    """Find an unstable root or show that there is none; for LEAD, look at every root nearby."""
    births, thorough = sight.birth_rate, sight.want == sights.LEAD
    sight.root, lead = complex(np.nan, np.nan), -np.inf
    count, found, tried, far = winding.UNDECIDED, -1, 0, 0.0
    on_axis, budget = complex(np.nan, np.nan), QUICK_WORK // len(tables)
    while True:
        if cmath.isnan(hint):
            if found < 0:
                count, found = winding.sweep(tables, samples, births, slope, 0.0, budget, seeds)
                far = root_free_radius(tables, births, slope, 0.0)
            wanted = count != 0 and cmath.isnan(sight.root)
            if tried < min(found, QUICK_SEEDS) and (wanted or thorough):
                hint, tried = seeds[tried], tried + 1
            elif wanted and winding.slowest(tables) < far < np.inf:
                hint, far = far * cmath.exp(1j), far / 4  # a root far off leaves no dip
            else:
                break
        root, hint = winding.polish(tables, births, slope, hint), complex(np.nan, np.nan)
        if root.imag > 0:
            lead = max(lead, root.real)
        if count == winding.UNDECIDED and winding.is_on_axis(tables, root):
            on_axis = root
        certain = root.real > (0.0 if count > 0 else SAME * abs(root)) and count != 0
        if certain and not root.real <= sight.root.real:
            sight.root = root
            if not thorough:
                return
    if thorough and lead > -np.inf:
        sight.measure = lead
    if count != 0 and cmath.isnan(sight.root):
        sight.seen = sights.UNSURE
        if not cmath.isnan(on_axis):
            line = winding.hairline(tables, on_axis)
            if winding.sweep(tables, samples, births, slope, line, budget, seeds)[0] == 0:
                sight.seen, sight.root = sights.NEUTRAL, on_axis


@jit(nogil=True)
def glance(  # noqa: C901 - split up, each solver would be compiled again per part
    table: Addresses,
    env: Floats,
    slots: NDArray[np.int64],
    values: Floats,
    keys: Floats,
    answers: Sights,
    memory: Memory,
    adult_stage: int,
    plasticity: int,
    rises_once: bool,
) -> None:
    """Answer row i with `env[slots]` set to `values[i]`, of which `keys[i]` bear on the life."""
    gaps, seeds = np.empty(len(memory.lives)), np.empty(QUICK_SEEDS, dtype=np.complex128)
    hint = complex(np.nan, np.nan)
    for i in range(len(answers)):
        sight = answers[i]
        for k in range(len(slots)):
            env[slots[k]] = values[i, k]
        index, excess, slope = -1, np.inf, 1.0
        if sight.want != sights.INVASION:
            index, excess, slope = recall.recall(memory, keys[i], gaps)
        is_new = index < 0 or memory.lives[index].slabs == recall.FORGOTTEN
        if is_new or sight.want <= sights.STEADY:
            sight.free = rates.highest_resource(table, env)
        highest = min(sight.free, GREATEST_RESOURCE)
        if sight.want == sights.SUPPLIED and index >= 0:
            needed = memory.lives[index].resource
            sight.seen, sight.measure = sights.CONSUMERS, (highest - needed) / (highest + needed)
            continue
        if sight.want <= sights.SUPPLIED:
            _, ending, offspring = follow(table, env, highest, FOR_OFFSPRING, 0.0)
            sight.seen, sight.measure = sights.CONSUMERS, surplus_of(ending, offspring)
            continue
        if not rates.supply_at(table, env, 1.0)[2]:
            sight.seen = sights.NOT_ALLOWED
            continue
        if not rises_once or highest == 0:
            continue
        if is_new:
            seen, resource, excess, slope, panels, ending, offspring = _balance(
                table, env, highest, excess, slope
            )
            if seen != sights.CONSUMERS:
                sight.seen, sight.measure = seen, surplus_of(ending, offspring)
                continue
            index = recall.enter(memory, keys[i]) if index < 0 else index
            life = memory.lives[index]
            life.resource, life.excess, life.slope = resource, excess, slope
            life.slabs, life.shelf = recall.DIFFICULT, recall.USED_ONCE
            if ending < NOT_FINITE and abs(offspring - 1) <= UNBALANCED:
                tables = linearise(panels, ending, offspring, plasticity)
                if tables[-1, WHOLE, INTAKE] > 0:
                    recall.store(memory, index, tables)
                    _describe(life, panels, ending, adult_stage)
        life = memory.lives[index]
        supply, slope, _ = rates.supply_at(table, env, life.resource)
        if not rates.feeds(supply, slope, life.resource):
            highest = min(rates.highest_resource(table, env), GREATEST_RESOURCE)
            sight.seen = sights.NO_CONSUMERS
            sight.measure = (highest - life.resource) / (highest + life.resource)
            continue
        sight.resource = life.resource
        if life.slabs == recall.DIFFICULT or math.isnan(supply):
            continue
        tables = memory.slabs[life.first : life.first + life.slabs]
        births = supply / tables[-1, WHOLE, INTAKE]
        sight.seen, sight.escape = sights.CONSUMERS, escape(tables, births, slope)
        sight.birth_rate, sight.maturation_age = births, life.maturation_age
        sight.juveniles, sight.adults = births * life.juveniles, births * life.adults
        sight.juvenile_biomass = births * life.juvenile_biomass
        sight.adult_biomass = births * life.adult_biomass
        if sight.want == sights.FOLLOW:
            sight.root = winding.polish(tables, births, slope, sight.root)
        elif sight.want >= sights.VERDICT:
            _judge(sight, tables, recall.samples(memory, index), slope, hint, seeds)
            hint = sight.root
