"""`singular_strategies`: scan a trait's range, and locate each zero of the selection gradient."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from pspm.models import Model
from pspm.numerics.analyses.axis import Axis, checked_range, refuse_if_impossible
from pspm.numerics.core import Equilibrium, Progress
from pspm.numerics.core.parallel import portion
from .options import SCAN, SELECTION
from .residents import Lack, Resident, Residents
from .results import End, Gradient, SingularStrategies, SingularStrategy
from .selection import Selection, scale_of


class Sample(NamedTuple):
    """`slope` is that of ln R0; 0 where it may be rounding, and NaN without a resident."""

    value: float
    resident: Resident | Lack
    slope: float

    @property
    def state(self) -> object:
        own = self.resident
        if isinstance(own, str):
            return own
        return own.stability, own.equilibrium.present, own.alternatives


class _Lost(Exception):
    """A root finder has met a value without a resident."""


def singular_strategies(
    model: Model,
    trait: str,
    span: Sequence[float],
    *,
    population: str | None = None,
    at: Equilibrium | None = None,
    progress: Progress | None = None,
) -> SingularStrategies:
    """Every value of a trait in a range at which selection stops, with its kind.

    Args:
        trait: Any parameter of a population's growth, survival or fecundity.
        span: (low, high), with "log" or "linear" as an optional third item.
        population: The one that evolves; by default the first whose life has the trait.
        at: One of several equilibria, to be kept wherever it exists. By default the resident is
            at one that no absent species can invade, and a stable one if there is one.
    """
    axis = checked_range(model, trait, span)
    return Scan(Residents(model, [trait], population, at), axis, progress).result()


class Scan:
    """The residents along a trait, more closely wherever something about them changes."""

    def __init__(
        self, residents: Residents, axis: Axis, progress: Progress | None, is_rough: bool = False
    ) -> None:
        refuse_if_impossible(residents.model, axis)
        self.residents, self.axis = residents, axis
        self._selection, self._report = Selection(residents, [axis.name]), portion(progress, 0, 1)
        self._known: dict[float, Sample] = {}
        self._done, self._is_rough = 0.0, is_rough
        self.points = SCAN.rough_points if is_rough else SCAN.points
        for k, place in enumerate(np.linspace(0, 1, self.points).tolist()):
            self._done = 0.7 * k / self.points
            self._sample(axis.value(place))
        for left, right in pairwise(self.samples):
            self._divide(left, right, 0)
        for three in zip(*(self.samples[k:] for k in range(3)), strict=False):
            self._look_into_dip(*three)

    @property
    def samples(self) -> list[Sample]:
        return sorted(self._known.values(), key=lambda each: each.value)

    def _sample(self, value: float) -> Sample:
        if value not in self._known:
            found = self._at(value)
            if found.resident == "undecided":  # a round value may lie exactly on a bifurcation
                inward = SCAN.nudge * self._scale(value) * (1 if value < self.axis.high else -1)
                found = self._at(value + inward)
            self._known[value] = found
        return self._known[value]

    def _at(self, value: float, near: Resident | None = None) -> Sample:
        self._report(self._done)
        found = self.residents.at({self.axis.name: value}, near, is_judged=False)
        if isinstance(found, str):
            return Sample(value, found, math.nan)
        slope = float(self._selection.gradient(found)[0])
        if math.isnan(slope):
            return Sample(value, "undecided", slope)
        is_clear = abs(slope) * self._scale(value) > SELECTION.neutral
        return Sample(value, found, slope if is_clear or near else 0.0)

    def _scale(self, value: float) -> float:
        return scale_of(self.residents.model, self.axis.name, value)

    def _divide(self, left: Sample, right: Sample, depth: int) -> None:
        is_edge = math.isnan(left.slope) != math.isnan(right.slope)
        most = SCAN.edge_halvings if is_edge else SCAN.halvings
        if left.state != right.state and depth < (most // 2 * is_edge if self._is_rough else most):
            middle = self._sample((left.value + right.value) / 2)
            self._divide(left, middle, depth + 1)
            self._divide(middle, right, depth + 1)

    def _look_into_dip(self, left: Sample, middle: Sample, right: Sample) -> None:
        """Two zeros can lie between neighbours whose gradients have one sign."""
        low, here, high = np.sign(middle.slope) * np.array([left.slope, middle.slope, right.slope])
        if not (0 < here < min(low, high) and here < SCAN.dip * max(low, high)):
            return

        def size(value: float) -> float:
            found = math.copysign(1, middle.slope) * self._sample(float(value)).slope
            if not found > 0:
                raise _Lost
            return found

        with suppress(_Lost):
            ends = left.value, right.value
            minimize_scalar(size, None, ends, options={"maxiter": SCAN.dip_steps, "xatol": 0.0})

    def _root(self, left: Sample, right: Sample) -> Resident | None:
        """The singular strategy between two samples; None if the gradient jumps across 0 there.

        The resident is followed from each side in turn, and must be the one that the rule chooses.
        """
        for side in (left, right):
            near = side.resident
            assert isinstance(near, Resident)

            def slope(value: float, near: Resident = near) -> float:
                known = {left.value: left, right.value: right}.get(value) or self._at(value, near)
                if math.isnan(known.slope):
                    raise _Lost
                return known.slope

            with suppress(_Lost):
                close = SCAN.located * self._scale(side.value)
                found = self._at(float(brentq(slope, left.value, right.value, xtol=close)))
                if abs(found.slope) <= SCAN.vanished * min(abs(left.slope), abs(right.slope)):
                    assert isinstance(found.resident, Resident)
                    return found.resident
        return None

    def _stretches(self) -> Iterator[tuple[Sample | None, list[Sample], Sample | None]]:
        """Each run of samples with a resident, and the samples before and after it."""
        before, run = None, list[Sample]()
        for each in (*self.samples, None):
            if each and not math.isnan(each.slope):
                run.append(each)
                continue
            if run:
                yield before, run, each
            before, run = each, []

    def result(self) -> SingularStrategies:
        strategies, ends, name = [], [], self.axis.name
        for before, run, after in self._stretches():
            moving = [each for each in run if each.slope]
            for left, right in pairwise(moving):
                if left.slope * right.slope > 0:
                    continue
                if root := self._root(left, right):
                    judged = self._selection.judged(root)
                    strategies.append(SingularStrategy(name, root.model[name], *judged, root))
                elif left.slope > 0:
                    ends.append(End((left.value + right.value) / 2, "jump", True))
            for last, beyond, rises in ((0, before, False), (-1, after, True)) if moving else ():
                if (moving[last].slope > 0) == rises and run[last].slope:
                    lack = beyond.resident if beyond else "range"
                    assert isinstance(lack, str)
                    ends.append(End(run[last].value, lack, rises))
        self._report(1.0)
        return SingularStrategies(
            self.residents.model,
            self.axis,
            self.residents.population,
            tuple(strategies),
            tuple(sorted(ends)),
            self._gradient(),
            self.points,
            tuple(self.residents.notes()),
        )

    def _gradient(self) -> Gradient:
        rows = self.samples
        own = [x.resident if isinstance(x.resident, Resident) else None for x in rows]
        times = [self.residents.generation(x) if x else math.nan for x in own]
        return Gradient(
            self.residents.model,
            self.axis,
            np.array([each.value for each in rows]),
            np.array([each.slope for each in rows]) / times,
            tuple(str(getattr(each.resident, "stability", each.resident)) for each in rows),
            tuple(each.equilibrium if each else None for each in own),
            tuple(each.alternatives if each else 0 for each in own),
        )
