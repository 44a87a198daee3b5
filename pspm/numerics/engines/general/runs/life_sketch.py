"""One life in a constant environment, as the cohorts that a birth rate of 1 keeps up.

It gives a run its time scales, and the stable distribution from which it starts.
"""

import ctypes
import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from pspm.models import compile_kernels
from pspm.models.kernels import Kernels
from pspm.models.system import System
from pspm.numerics.core import Floats
from ..ebt import layout as at
from ..ebt.regimes import Regime, newborn, regimes_of, set_flags, with_settings
from .lsoda import Path, follow
from .options import LIFE

_KERNEL = ctypes.PYFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * 4, ctypes.c_int64)
_BEYOND = 1e-9  # of the age: a new leg begins so far past its condition, whatever the rounding


class Leg(NamedTuple):
    """A part of a life without a jump. `course` gives the hazard and the states at any `ages`."""

    group: int
    flags: Floats
    ages: Floats
    course: CubicSpline


@lru_cache(maxsize=16)
def _kernels(system: System) -> Kernels:
    """For each group: mortality, the growth of each state, and the margin of each condition."""
    return compile_kernels(
        tuple(
            (each.stage.mortality, *each.stage.growth, *(c.margin for c in each.conditions))
            for each in regimes_of(system).groups
        )
    )


def sketch_life(system: System, population: int, environment: Floats) -> list[Leg]:
    """Follow a newborn until it dies, or nearly all like it have. Empty if it cannot live."""
    regimes, env = regimes_of(system), with_settings(system, environment)
    column, group = newborn(system, population, env), regimes.of(population)[0]
    states = slice(at.STATE, at.STATE + len(system.populations[population].states))
    kernels = _kernels(system)  # held here, since their code is freed with the last reference
    legs, hazard, on_entry = list[Leg](), 0.0, 0.0
    for _ in range(LIFE.most_crossings):
        regime = regimes.groups[group]
        is_last = group == regimes.of(population)[-1]
        most = on_entry + (LIFE.forgotten if is_last else LIFE.forgotten_before)
        rates = _Rates(int(kernels.addresses[group]), env, column, states, regime, most)
        age, y = float(column[at.AGE, 0]), np.append(hazard, column[states, 0])
        if not rates.end(age, y) > 0:
            if not np.isfinite(rates(age, y)).all():
                break
            found = _follow(rates, age, y)
            if len(found.t) < 2:
                break
            course = found.solution()
            if found.has_ended:
                found.t[-1] = _end(rates, course, *found.t[-2:])
            legs.append(Leg(group, column[regimes.rows.flags :, 0].copy(), found.t, course))
            if not found.has_ended:
                break
            age = found.t[-1] * (1 + _BEYOND)
            y = course(age)
        hazard, margins = y[0], rates.margins(age, y)
        crossed = [c.effect for c, m in zip(regime.conditions, margins, strict=True) if m > 0]
        if not crossed or min(crossed) < at.NEXT_STAGE or hazard >= most:
            break
        set_flags(regime, regimes.rows, env, column)
        if at.NEXT_STAGE in crossed:
            group, on_entry = group + 1, hazard
    return legs


class _Rates:
    """The slopes of the hazard and the states in one leg, and what ends it."""

    def __init__(
        self, address: int, env: Floats, column: Floats, states: slice, regime: Regime, most: float
    ) -> None:
        self._column, self._states, self._most = column[:, 0], states, most
        self._unknowns = 1 + len(regime.stage.growth)
        self._out = np.empty(self._unknowns + len(regime.conditions))
        pointers = [each.ctypes.data for each in (column, column, env, self._out)]
        self._evaluate = partial(_KERNEL(address), 1, *pointers, 1)

    def _at(self, age: float, y: Floats) -> Floats:
        self._column[at.AGE], self._column[self._states] = age, y[1:]
        self._evaluate()
        return self._out

    def __call__(self, age: float, y: Floats) -> Floats:
        return self._at(age, y)[: self._unknowns].copy()

    def margins(self, age: float, y: Floats) -> list[float]:
        return list(self._at(age, y)[self._unknowns :].tolist())

    def end(self, age: float, y: Floats) -> float:
        """Positive once the leg is over, as it is if a state is out of bounds or no number."""
        hazard, *states = y.tolist()
        is_sane = sum(map(abs, states)) < LIFE.largest and abs(hazard) < LIFE.largest
        return float(max([hazard - self._most, *self.margins(age, y)])) if is_sane else 1.0


def _follow(rates: _Rates, age: float, y: Floats) -> Path:
    # A state that starts at 0 takes its scale from the others, or is held to a very small error.
    floor = LIFE.tolerance * np.where(y != 0, LIFE.tolerance * np.abs(y), 1e-12)
    floor[0] = LIFE.tolerance
    span, tolerances = (age, LIFE.oldest), (LIFE.tolerance, floor)
    return follow(rates, span, y, lambda *at: rates.end(*at) > 0, tolerances, LIFE.most_steps)


def _end(rates: _Rates, course: CubicSpline, before: float, after: float) -> float:
    """The age at which a leg ends, within its last step."""

    def end(age: float) -> float:
        return rates.end(age, course(age)) or -_BEYOND

    if not end(before) < 0 < end(after):
        return after
    return float(brentq(end, before, after, xtol=0.01 * _BEYOND * after, disp=False))


def cohorts_of(system: System, life: Sequence[Leg], width: float = math.inf) -> dict[int, Floats]:
    """By group, the sheet of a steady population with a birth rate of 1, youngest first.

    Cohorts are no wider in age than `width`, up to a limit on their number.
    """
    rows, sheets = regimes_of(system).rows, dict[int, list[Floats]]()
    for leg in life:
        first, last = leg.ages[0], leg.ages[-1]
        hazards = np.maximum.accumulate(np.nan_to_num(leg.course(leg.ages)[0]))
        levels = np.arange(hazards[0], hazards[-1], LIFE.hazard_per_class)
        edges = np.union1d(leg.ages, np.interp(levels, hazards, leg.ages))
        if width < math.inf:
            limit = min(last, max(first, width * LIFE.even_cohorts))
            even = width * np.arange(first // width + 1, limit / width)
            edges = np.unique(np.concatenate([[first], even, edges[edges >= limit]]))
        spans = np.diff(edges)
        ages = edges[:-1] + spans * (0.5 + np.array([[at.GAUSS], [-at.GAUSS]]))
        members = leg.course(ages.ravel()).reshape(-1, *ages.shape)
        survival = np.exp(-np.maximum(members[0], 0.0))
        members[0] = ages
        sheet = np.zeros((rows.width, len(spans)))
        own = slice(at.AGE, at.AGE + len(members))
        sheet[at.NUMBER] = spans * survival.mean(axis=0)
        extents = (members[:, 0] - members[:, 1]) * (0.5 / at.GAUSS)
        tilt = at.GAUSS * (survival[0] - survival[1]) / (survival.sum(axis=0) + at.NOBODY)
        sheet[own] = members.mean(axis=1) + tilt * extents
        sheet[rows.axes :][own] = extents
        sheet[rows.flags :] = leg.flags[:, None]
        is_kept = np.isfinite(sheet).all(axis=0) & (sheet[at.NUMBER] > at.NOBODY)
        sheets.setdefault(leg.group, []).append(sheet[:, is_kept])
    return {group: np.hstack(parts) for group, parts in sheets.items()}
