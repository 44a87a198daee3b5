"""Demography, size distributions and year classes, from the cohorts at some moments of a run."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pspm.models import SystemModel, tree
from pspm.models.system_model import threshold
from pspm.numerics.core import Demography, Distribution, Floats, Integers, YearClasses
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.engines.recorder import count_steps
from ..ebt import layout as at
from ..ebt.regimes import regimes_of, values
from ..ebt.step import ROUNDING
from .options import DETAIL

#: For each group: its cohorts at all moments as one sheet, and the moment of each column.
_Stacked = Sequence[tuple[Floats, Integers]]


class _Batch(NamedTuple):
    """One population at some moments, which are the last axis of `sums` and the first of `counts`.

    `sums` has the number and squared size of all, and of adults; their births; and their least age.
    """

    sums: Floats
    edges: Floats
    counts: Floats


class Observer:
    """Keeps the cohorts at some moments of a run, and summarises them a batch at a time.

    Attributes:
        moments: The steps after which it wants them. Too few in a generation would alias, so a
            long run has only its end.
    """

    def __init__(self, model: SystemModel, t_end: float, step: float, generation: float) -> None:
        steps, apart = count_steps(t_end, step), generation / DETAIL.per_generation
        if interval := model.pulse_interval:
            apart = min(apart, max(np.divide((interval, generation), DETAIL.per_interval)))
        stride = min(math.ceil(steps / DETAIL.moments), math.ceil(apart / step))
        self.model, self.moments = model, np.arange(steps, 0, -stride)[: DETAIL.moments][::-1]
        self.elapsed = np.minimum(step * self.moments, t_end)
        self._kept: list[tuple[Floats, list[Floats]]] = []
        self._batches: list[list[_Batch]] = []
        self._classes: list[list[Floats]] = []
        self._balances: list[Floats] = []
        self._cohorts = self._done = 0

    def add(self, env: Floats, sheets: list[Floats]) -> None:
        """The system's slots and each group's sheet, at the next moment."""
        self._kept.append((env, sheets))
        self._cohorts += sum(each.shape[1] for each in sheets)
        is_last = self._done + len(self._kept) == len(self.moments)
        if self._cohorts > DETAIL.cohorts_in_a_batch or is_last:
            self._summarise()

    def _summarise(self) -> None:
        model, count = self.model, len(self._kept)
        envs = np.array([env for env, _ in self._kept]).T
        stacked = [
            (np.hstack(own), np.repeat(np.arange(count), [each.shape[1] for each in own]))
            for own in zip(*(sheets for _, sheets in self._kept), strict=True)
        ]
        populations, t = range(len(model.system.populations)), self.elapsed[self._done :][:count]
        self._batches.append([_batch(model, p, envs, stacked) for p in populations])
        self._classes.append([_classes(model, p, envs, stacked, t) for p in populations])
        is_simple = has_one_consumer(model)
        self._balances.append(_balance(model, envs, stacked) if is_simple else t * np.nan)
        self._kept, self._cohorts, self._done = [], 0, self._done + count

    def year_classes(self) -> dict[str, YearClasses]:
        """For each population with pulses, once the run has ended."""
        return {
            each.name: YearClasses(*np.hstack([batch[p] for batch in self._classes]))
            for p, each in enumerate(self.model.system.populations)
            if each.pulse_interval
        }

    def details(self, population: int) -> tuple[Demography, Distribution]:
        """Once the run has ended."""
        model, t, batches = self.model, self.elapsed, [each[population] for each in self._batches]
        own = model.system.populations[population]
        number, square, adults, adult_square, births, youngest = np.hstack(
            [each.sums for each in batches]
        )
        interval = model.constant(own.pulse_interval) if own.pulse_interval else 1.0
        with np.errstate(invalid="ignore"):
            means = births / adults / interval, square / number, adult_square / adults
        # Adults that are alike are merged whatever their age, but none ages faster than time.
        ages = np.fmin.accumulate(youngest - t) + t if own.adult_stage else 0 * t
        ages[adults == 0] = np.nan
        demography = Demography(t, np.hstack(self._balances), means[0], ages, *means[1:], None)

        occupied = [each.edges for each in batches if each.counts.any()] or [np.zeros(1)]
        low, high = min(each[0] for each in occupied), max(each[-1] for each in occupied)
        edges, log = _edges(low, DETAIL.headroom * high, DETAIL.classes)
        counts = np.vstack([each.counts @ _shares(each.edges, edges) for each in batches])
        size = tree.state(0) if own.states else tree.AGE
        begins = ((each.name, threshold(each.begins)) for each in own.stages if each.begins)
        stages = tuple(
            (name, model.constant(x.level)) for name, x in begins if x and x.leaf is size
        )
        return demography, Distribution(t, edges, counts / np.diff(edges), log, stages)


def _at_moments(formula: tree.Node, envs: Floats, sheet: Floats, when: Integers) -> Floats:
    """For each column of a stacked sheet. `envs` is [slot, moment]."""
    read = {each.value for each in tree.walk(formula) if each.op == "env"}
    env: Any = [envs[k, when] if k in read else 0.0 for k in range(len(envs))]
    return values(formula, env, sheet)


def _classes(
    model: SystemModel, population: int, envs: Floats, stacked: _Stacked, t: Floats
) -> Floats:
    """The columns of `YearClasses`, as rows; none without pulses."""
    regimes, own = regimes_of(model.system), model.system.populations[population]
    parts = [np.empty((5, 0))]
    for group in regimes.of(population) if own.pulse_interval else ():
        sheet, when = stacked[group]
        mass = _at_moments(regimes.groups[group].stage.mass, envs, sheet, when)
        sizes, numbers = sheet[at.STATE if own.states else at.AGE], sheet[at.NUMBER]
        parts.append(np.array([t[when], t[when] - sheet[at.AGE], numbers, sizes, numbers * mass]))
    found = np.hstack(parts)
    return found[:, np.lexsort((found[1], found[0]))]


def _balance(model: SystemModel, envs: Floats, stacked: _Stacked) -> Floats:
    """The level that the one resource is heading for, with the population held as it is."""
    system, envs = model.system, envs.copy()
    slot, count = system.variable_slots.start, envs.shape[1]

    def rises(levels: Floats) -> Any:
        envs[slot], envs[system.total_slots] = levels, 0.0
        for k, total in enumerate(system.total_slots):
            for regime, (sheet, when) in zip(regimes_of(system).groups, stacked, strict=True):
                weights = _at_moments(regime.stage.weights[k], envs, sheet, when)
                envs[total] += np.bincount(when, sheet[at.NUMBER] * weights, count)
        return tree.evaluate(system.variables[0].rate, envs) > 0

    near = np.maximum(envs[slot], ROUNDING * envs[slot].max())
    is_up = rises(near)
    far, is_short = near, np.ones(count, bool)
    for _ in range(DETAIL.balance_rounds):
        near, far = np.where(is_short, [far, far * np.where(is_up, 2, 0.5)], [near, far])
        if not (is_short := rises(far) == is_up).any():
            break
    while np.any(np.abs(far - near) > ROUNDING * near):
        middle = 0.5 * (near + far)
        near, far = np.where(rises(middle) == is_up, [middle, far], [near, middle])
    return np.where(is_short, np.where(is_up, np.nan, 0.0), near)


def _batch(model: SystemModel, population: int, envs: Floats, stacked: _Stacked) -> _Batch:
    regimes, own = regimes_of(model.system), model.system.populations[population]
    row, axes, count = at.STATE if own.states else at.AGE, regimes.rows.axes, envs.shape[1]
    sums, parts = np.zeros((6, count)), []
    sums[-1] = np.nan
    for group in regimes.of(population):
        (sheet, when), regime = stacked[group], regimes.groups[group]
        numbers, sizes, widths = sheet[at.NUMBER], sheet[row], np.abs(sheet[row + axes])
        weights = [1.0, sizes**2 + widths**2 / 12]
        if regime.place >= own.adult_stage:
            fecundity = _at_moments(regime.stage.fecundity, envs, sheet, when)
            weights += [*weights, np.maximum(fecundity, 0.0)]
            np.fmin.at(sums[-1], when, sheet[at.AGE] - at.GAUSS * np.abs(sheet[at.AGE + axes]))
        for k, weight in enumerate(weights):
            sums[k] += np.bincount(when, numbers * weight, count)
        parts.append((when, numbers, sizes - widths / 2, sizes + widths / 2))
    when, numbers, lows, highs = map(np.concatenate, zip(*parts, strict=True))
    if not len(when):
        return _Batch(sums, np.arange(2.0), np.zeros((count, 1)))
    # A straight segment overshoots where growth bends, so only the cohorts' centres set the range.
    born, centres = model.constant(own.birth[0]) if own.states else 0.0, (lows + highs) / 2
    matter = numbers >= DETAIL.rarest * sums[0, when]
    edges, _ = _edges(min(born, centres[matter].min()), centres[matter].max(), DETAIL.fine_classes)
    return _Batch(sums, edges, _binned(when, count, numbers, lows, highs, edges))


def _edges(low: float, high: float, classes: int) -> tuple[Floats, bool]:
    """And whether they are on a log scale."""
    high = high if high > low * (1 + ROUNDING) else DETAIL.headroom * low or 1.0
    log = bool(high > DETAIL.log_size_ratio * low > 0)
    return (np.geomspace if log else np.linspace)(low, high, classes + 1), log


def _binned(
    when: Integers, moments: int, numbers: Floats, lows: Floats, highs: Floats, edges: Floats
) -> Floats:
    """[moment, class], with each cohort spread evenly over the classes that it covers."""
    classes = len(edges) - 1
    lows, highs = (np.interp(each, edges, np.arange(classes + 1.0)) for each in (lows, highs))
    first, last = (np.minimum(each.astype(np.int64), classes - 1) for each in (lows, highs))
    each_class = np.where(last > first, numbers / np.maximum(highs - lows, ROUNDING), 0.0)

    def added(places: Integers, amounts: Floats) -> Floats:
        sums = np.bincount(when * (classes + 1) + places, amounts, moments * (classes + 1))
        return np.asarray(sums, float).reshape(moments, -1)[:, :-1]

    ends = added(first, np.where(last > first, each_class * (first + 1 - lows), numbers))
    ends += added(last, each_class * (highs - last))
    inner = each_class * (last > first + 1)
    counts: Floats = ends + (added(first + 1, inner) - added(last, inner)).cumsum(axis=1)
    counts[counts < DETAIL.rounding * counts.max(axis=1, keepdims=True)] = 0.0
    return counts


def _shares(fine: Floats, coarse: Floats) -> Floats:
    """The share of each fine class that lies in each coarse one."""
    below = (coarse - fine[:-1, None]) / np.diff(fine)[:, None]
    return np.diff(below.clip(0.0, 1.0), axis=1)
