"""Demography and size distributions, from the cohorts at evenly spaced moments of a run."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pspm.models import SystemModel, tree
from pspm.models.system_model import threshold
from pspm.numerics.core import Demography, Distribution, Floats, Integers
from pspm.numerics.engines.recorder import count_steps
from ..runs.options import DETAIL
from . import layout as at
from .regimes import regimes_of, values
from .step import ROUNDING
from .train import Boxcars


class _Batch(NamedTuple):
    """One population at some moments, which are the last axis of `sums` and the first of `counts`.

    `sums` has the number and squared size of all, and of adults; their births; and their least age.
    """

    sums: Floats
    edges: Floats
    counts: Floats


class ObservedBoxcars(Boxcars):
    """A train that keeps its cohorts at some moments, and summarises them a batch at a time."""

    _due: Sequence[float] = ()  # the times still to come, the next one last

    def observe(self, t_end: float, generation: float) -> None:
        """Plan the moments. Too few in a generation would alias, so a long run has only its end."""
        steps = count_steps(t_end, self.step)
        longest = math.ceil(generation / DETAIL.per_generation / self.step)
        stride = min(math.ceil(steps / DETAIL.moments), longest)
        moments = np.arange(steps, 0, -stride)[: DETAIL.moments][::-1]
        self._elapsed = np.minimum(self.step * moments, t_end)
        self._due = (self.time + self._elapsed - ROUNDING * self.step).tolist()[::-1]
        self._kept: list[tuple[Floats, list[Floats]]] = []
        self._batches: list[list[_Batch]] = []
        self._cohorts = 0
        self.train.env[3 * self.rules.slots + at.AGES_SHOWN] = 1.0

    def advance(
        self, ends: Floats, rows: Integers, records: Floats, given: Floats | None = None
    ) -> None:
        while self._due and (count := int(ends.searchsorted(self._due[-1])) + 1) <= len(ends):
            super().advance(ends[:count], rows[:count], records)
            ends, rows, self._due = ends[count:], rows[count:], self._due[:-1]
            sheets = [self.sheet(group).copy() for group in range(len(self.rules.groups))]
            self._kept.append((self.train.env[: self.rules.slots].copy(), sheets))
            self._cohorts += self.count
            if self._cohorts > DETAIL.cohorts_in_a_batch or not self._due:
                self._summarise()
        super().advance(ends, rows, records)

    def _summarise(self) -> None:
        envs, sheets = zip(*self._kept, strict=True)
        populations = range(len(self.model.system.populations))
        self._batches.append([_batch(self.model, p, np.array(envs).T, sheets) for p in populations])
        self._kept, self._cohorts = [], 0

    def details(self, population: int) -> tuple[Demography, Distribution]:
        """Once the run has ended."""
        model, t, batches = self.model, self._elapsed, [each[population] for each in self._batches]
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
        demography = Demography(t, t * np.nan, means[0], ages, *means[1:], None)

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


def _batch(
    model: SystemModel, population: int, envs: Floats, sheets: Sequence[Sequence[Floats]]
) -> _Batch:
    """`envs` is [slot, moment], and `sheets` is by moment and group."""
    regimes, own = regimes_of(model.system), model.system.populations[population]
    row, axes, count = at.STATE if own.states else at.AGE, regimes.rows.axes, len(sheets)
    sums, parts = np.zeros((6, count)), []
    sums[-1] = np.nan
    for group in regimes.of(population):
        sheet, regime = np.hstack([each[group] for each in sheets]), regimes.groups[group]
        when = np.repeat(np.arange(count), [each[group].shape[1] for each in sheets])
        numbers, sizes, widths = sheet[at.NUMBER], sheet[row], np.abs(sheet[row + axes])
        weights = [1.0, sizes**2 + widths**2 / 12]
        if regime.place >= own.adult_stage:
            formula = regime.stage.fecundity
            read = {each.value for each in tree.walk(formula) if each.op == "env"}
            env: Any = [envs[k, when] if k in read else 0.0 for k in range(len(envs))]
            weights += [*weights, np.maximum(values(formula, env, sheet), 0.0)]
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
