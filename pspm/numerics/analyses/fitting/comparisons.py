"""How a run is compared with counts: along its path, or by its period, mean and range."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from pspm.models import ModelError
from pspm.models.errors import shorten
from pspm.numerics.core import Floats, Run
from pspm.numerics.methods.spectra import dominant_period
from .matching import Clock, Match
from .observations import Observations
from .options import CYCLE

FEATURES = ("period", "mean", "low", "high")
#: Of the least count above 0. It keeps the logarithm of a run that crashes finite.
_FLOOR = 1e-3
#: A run for each replicate, or one for all under None.
Runs = Mapping[str | None, Run]


class Scale(NamedTuple):
    """The logarithm of a value and an `offset`; or the value over a `size`."""

    is_log: bool
    offset: float
    size: float

    def __call__(self, values: Floats) -> Floats:
        if not self.is_log:
            return values / self.size
        return np.asarray(np.log(np.maximum(values + self.offset, _FLOOR * self.size)))


def scale_of(column: str, counts: Floats, is_log: bool) -> Scale:
    """A count of 0 has no logarithm, so half the least count is then added to both sides."""
    if not is_log:
        return Scale(False, 0.0, float(np.sqrt(np.mean(counts**2))) or 1.0)
    if counts.min() < 0 or not counts.any():
        reason = f"{shorten(column)} has negative counts, or only zeros; fit on the plain scale"
        raise ModelError(reason, "scale")
    least = float(counts[counts > 0].min())
    return Scale(True, 0.5 * least * (not counts.all()), least)


class Comparison(Protocol):
    """Has an entry for each residual in each array."""

    t_end: float
    match: NDArray[np.intp]  #: the index of its `Match`
    group: NDArray[np.str_]
    t: Floats  #: on the run's clock; NaN for a feature
    observed: Floats

    def predicted(self, runs: Runs) -> Floats:
        """What the runs give for `observed`."""

    def residuals(self, predicted: Floats) -> Floats:
        """Observed less predicted, on the chosen scale."""


def _counts(data: Observations, match: Match, t: Floats) -> tuple[NDArray[np.intp], Floats]:
    rows = np.flatnonzero(~np.isnan(data[match.column]) & (t >= 0))
    if not len(rows):
        raise ModelError(f"{shorten(match.column)} has no count from the run's start on", "match")
    return rows, match.factor * data[match.column][rows]


class PathComparison:
    """Each count against the run at its time. One that falls on an event was taken before it."""

    def __init__(
        self, data: Observations, matches: Sequence[Match], clock: Clock, is_log: bool
    ) -> None:
        t, self._matches = clock.of(data.t), matches
        own = [_counts(data, each, t) for each in matches]
        rows, self.observed = map(np.concatenate, zip(*own, strict=True))
        self.match = np.repeat(np.arange(len(own)), [len(each) for each, _ in own])
        self.t, self.group, self.t_end = t[rows], data.group[rows], float(t[rows].max())
        self.scales = [
            scale_of(x.column, y, is_log) for x, (_, y) in zip(matches, own, strict=True)
        ]
        if not self.t_end > 0:
            raise ModelError("all the counts are at the run's start; a fit needs later ones")

    def predicted(self, runs: Runs) -> Floats:
        found = np.empty(len(self.t))
        for group, run in runs.items():
            for k, each in enumerate(self._matches):
                rows = (self.match == k) & (group is None or self.group == group)
                found[rows] = run.at(self.t[rows], each.output, before=True)
        return found

    def scaled(self, values: Floats) -> Floats:
        """On the scale of each column."""
        return np.concatenate([own(values[self.match == k]) for k, own in enumerate(self.scales)])

    def residuals(self, predicted: Floats) -> Floats:
        return self.scaled(self.observed) - self.scaled(predicted)


class CycleComparison:
    """The `FEATURES` of each column, averaged over the replicates, against those of a run.

    Attributes:
        blocks: Those of stretches of a few periods, a row each, whose scatter gives the errors.
    """

    def __init__(
        self,
        data: Observations,
        matches: Sequence[Match],
        clock: Clock,
        is_log: bool,
        has_events: bool,
    ) -> None:
        """With events the run is read at the times of the counts, and otherwise once settled."""
        path, self._matches = PathComparison(data, matches, clock, is_log), matches
        self.scales, count = path.scales, len(matches) * len(FEATURES)
        wholes, blocks, spans = [], [], []
        for group in dict.fromkeys(path.group.tolist()):
            rows = [(path.match == k) & (path.group == group) for k in range(len(matches))]
            series = [(path.t[each], path.observed[each]) for each in rows]
            first, last = path.t[path.group == group][[0, -1]]
            if (whole := self._within(series, first, last)) is None:
                continue
            parts = min(int((last - first) / whole[0] / CYCLE.least_cycles), CYCLE.most_blocks)
            edges = np.linspace(first, last, parts + 1)
            blocks += [self._within(series, *edges[k : k + 2]) for k in range(parts)]
            wholes += [whole] * bool(parts)
            spans += [last - first] * bool(parts)
        if not wholes:
            raise ModelError("the counts show fewer than two cycles; fit their path instead", "to")
        self.observed: Floats = np.average(wholes, axis=0, weights=spans)
        self.blocks = np.reshape([each for each in blocks if each is not None], (-1, count))
        self.match = np.arange(count, dtype=np.intp) // len(FEATURES)
        self.group, self.t = np.full(count, ""), np.full(count, np.nan)
        settling = CYCLE.settling * float(self.observed[0])
        self.window = (float(path.t.min()), path.t_end) if has_events else (settling, 2 * settling)
        self.t_end = self.window[1]

    def _within(
        self, series: Sequence[tuple[Floats, Floats]], first: float, last: float
    ) -> Floats | None:
        found = []
        for (t, y), scale in zip(series, self.scales, strict=True):
            rows = (t >= first) & (t <= last)
            if len(np.unique(t[rows])) < 2 * len(FEATURES):
                return None
            found += _features(t[rows], y[rows], np.gradient(t[rows]) + np.spacing(last), scale)
        return np.array(found)

    def predicted(self, runs: Runs) -> Floats:
        """A Hann window keeps them from depending on the phase at which the run ends."""
        t, weights = np.linspace(*self.window, CYCLE.samples), np.hanning(CYCLE.samples + 2)[1:-1]
        pairs = zip(self._matches, self.scales, strict=True)
        return np.ravel([_features(t, runs[None].at(t, x.output), weights, s) for x, s in pairs])

    def scaled(self, values: Floats) -> Floats:
        """Periods are always compared by their logarithms."""
        own = zip(values.reshape(-1, len(FEATURES)), self.scales, strict=True)
        return np.ravel([[CYCLE.period_weight * np.log(x[0]), *scale(x[1:])] for x, scale in own])

    def residuals(self, predicted: Floats) -> Floats:
        return self.scaled(self.observed) - self.scaled(predicted)


def _features(t: Floats, y: Floats, weights: Floats, scale: Scale) -> list[float]:
    even, order = np.linspace(t[0], t[-1], CYCLE.samples), y.argsort()
    period = dominant_period(np.interp(even, t, scale(y)), CYCLE.padding) * (even[1] - even[0])
    below = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return [period, np.average(y, weights=weights), *np.interp(CYCLE.quantiles, below, y[order])]
