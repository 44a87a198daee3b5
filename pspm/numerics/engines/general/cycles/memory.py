"""How far back a population's history matters, and the pool of all who are older than that.

The oldest can be pooled in one cohort once they are in one stage, on one side of each comparison,
and either alike or few. Where age itself acts, or starvation would take a whole pool at once, they
are left out, and must be few.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pspm.models import tree
from pspm.models.system import System
from pspm.numerics.core import Floats
from ..ebt import layout as at
from ..ebt.regimes import regimes_of
from .options import CODING, HISTORY

Sheets = Mapping[int, Floats]  # by group


class Memory(NamedTuple):
    """One population at one moment.

    Attributes:
        age: That from which on individuals can be pooled, or left out.
        group: The last that has anyone; `number` is how many.
        oldest: A cohort that stands for the pool; None if there can be none.
        ages: Those of its cohorts, ascending, with the `shares` of it that are no younger.
    """

    age: float
    group: int
    number: float
    oldest: Floats | None
    ages: Floats
    shares: Floats

    def weights(self, ages: Floats) -> Floats:
        """How much the present still depends on what happened so long ago."""
        shares = np.interp(ages, self.ages, self.shares, left=1.0)
        return np.asarray(np.maximum(np.sqrt(shares), CODING.least_weight))


def memory_of(system: System, population: int, sheets: Sheets) -> Memory:
    """From a train's cohorts, of which this population has some."""
    rows = regimes_of(system).rows
    groups = [g for g in regimes_of(system).of(population) if sheets[g].size]
    group, states = groups[-1], len(system.populations[population].states)
    sheet = _oldest_first(sheets[group])
    numbers, own = sheet[at.NUMBER], sheet[at.STATE : at.STATE + states]
    # Rates and weights seldom rise faster than the cube of size.
    bulk = numbers * (own[0] / own[0].max()) ** 3 if states and own[0].max() > 0 else numbers
    older = np.cumsum(numbers)
    error = np.maximum(older / older[-1], np.cumsum(bulk) / bulk.sum())
    can_pool = not _ages(system, population, group)
    if can_pool:
        extents = sheet[at.STATE + rows.axes :][:states]
        means = np.cumsum(numbers * own, axis=1) / older
        spreads = np.cumsum(numbers * (own**2 + extents**2 / 12), axis=1) / older - means**2
        scales = np.abs(own).max(axis=1, keepdims=True).clip(at.NOBODY ** (1 / 2))
        are_unlike = (sheet[rows.flags :] != sheet[rows.flags :, :1]).any(axis=0)
        error *= np.maximum((spreads / scales**2).sum(axis=0), np.maximum.accumulate(are_unlike))
    ages = [_top_ages(sheet, rows.axes)[error > HISTORY.tail_error]]
    for earlier in (_oldest_first(sheets[g]) for g in groups[:-1]):
        matter = np.cumsum(earlier[at.NUMBER]) > HISTORY.rarest * older[-1]
        ages.append(_top_ages(earlier, rows.axes)[matter])
    oldest = sheet[:, 0].copy() if can_pool else None
    age = float(np.concatenate(ages).max(initial=0.0))
    return Memory(age, group, older[-1], oldest, sheet[at.AGE, ::-1], (older / older[-1])[::-1])


def over_a_period(memories: Sequence[Memory]) -> Memory:
    """One that reaches far enough at each of these phases, with the weights of the last."""
    fullest = max(memories, key=lambda each: (each.group, each.number))
    age, last = max(each.age for each in memories), memories[-1]
    return fullest._replace(age=age, ages=last.ages, shares=last.shares)


def _oldest_first(sheet: Floats) -> Floats:
    return sheet[:, np.argsort(-sheet[at.AGE], kind="stable")]


def _top_ages(sheet: Floats, axes: int) -> Floats:
    return np.asarray(sheet[at.AGE] + 0.5 * np.abs(sheet[at.AGE + axes]))


def _ages(system: System, population: int, group: int) -> bool:
    """Whether the oldest in a group change with age, or leave it, other than by their states."""
    regime = regimes_of(system).groups[group]
    rates = tree.walk(*regime.stage.rates, regime.stage.mass)
    return tree.state(at.AGE) in rates or any(
        each.effect in (at.OLD_AGE, at.STARVATION) for each in regime.conditions
    )


def pooled(sheets: Sequence[Floats], axes: int, age: float) -> Floats:
    """All who are older than an age: their number, and in the other rows their sums."""
    sheet = np.hstack(sheets)
    older = 0.5 + (sheet[at.AGE] - age) / np.maximum(np.abs(sheet[at.AGE + axes]), at.NOBODY**0.5)
    return _summed(sheet, sheet[at.NUMBER] * older.clip(0.0, 1.0))


def oldest(sheet: Floats, number: float) -> Floats:
    """The same for so many of the oldest."""
    sheet = _oldest_first(sheet)
    return _summed(sheet, np.diff(np.minimum(np.cumsum(sheet[at.NUMBER]), number), prepend=0.0))


def _summed(sheet: Floats, numbers: Floats) -> Floats:
    sums: Floats = sheet @ numbers
    sums[at.NUMBER] = numbers.sum()
    return sums
