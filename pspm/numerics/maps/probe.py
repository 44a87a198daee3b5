"""The verdict at any point of a parameter line or plane."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import IntEnum
from itertools import product
from typing import NamedTuple

from pspm.models import AccuracyError, Model, ModelError
from pspm.numerics.linear.kinds import Spectrum, analysis
from pspm.numerics.maps.axis import Axis

#: A place between 0 and 1 on each axis.
Point = tuple[float, ...]


class Cell(IntEnum):
    """What holds at a point. STABLE_ESCAPE is Region IIIa: stable above the prey-escape line."""

    NO_CONSUMERS = 0
    UNSTABLE = 1
    STABLE = 2
    STABLE_ESCAPE = 3
    UNDECIDED = 4
    IMPOSSIBLE = 5


WITH_CONSUMERS = (Cell.UNSTABLE, Cell.STABLE, Cell.STABLE_ESCAPE)


class Site(NamedTuple):
    """A verdict, with an unstable root if there is one and the distance above the escape line."""

    cell: Cell
    root: complex | None = None
    escape: float = math.nan


class Probe:
    """Asks one model about points along some axes. An instance serves one thread."""

    def __init__(
        self,
        model: Model,
        axes: Sequence[Axis],
        plasticity: Sequence[str],
        samples: Sequence[Sequence[float]],
    ) -> None:
        """`samples` gives a few places on each axis, spread over the ground to be covered."""
        self.axes = tuple(axes)
        self._values = [(axis.name, axis.value) for axis in axes]
        #: The first point's error, which explains a range that is impossible throughout.
        self.refusal: ModelError | None = None
        self._analysis = analysis(model, plasticity)
        self._analysis.prepare([self._changes(point) for point in product(*samples)])
        self._hint: complex | None = None
        self._last: tuple[Point, Sequence[Spectrum]] = (), ()

    def _changes(self, point: Point) -> dict[str, float]:
        return {
            name: value(place) for (name, value), place in zip(self._values, point, strict=True)
        }

    def _spectra(self, point: Point) -> Sequence[Spectrum]:
        if point != self._last[0]:
            self._last = point, self._analysis.spectra(self._changes(point))
        return self._last[1]

    def site(self, point: Point) -> Site:
        """The verdict; of several equilibria, one that is stable decides it."""
        try:
            found = None
            for spectrum in self._spectra(point):
                root = spectrum.unstable_root(self._hint)
                if root is None:
                    cell = Cell.STABLE_ESCAPE if spectrum.escape > 0 else Cell.STABLE
                    self._hint = None
                    return Site(cell, None, spectrum.escape)
                if found is None:
                    found, self._hint = Site(Cell.UNSTABLE, root, spectrum.escape), root
        except AccuracyError:
            return Site(Cell.UNDECIDED)
        except ModelError as error:
            self.refusal = self.refusal or error
            return Site(Cell.IMPOSSIBLE)
        return found or Site(Cell.NO_CONSUMERS)

    def spectra(self, point: Point) -> Sequence[Spectrum]:
        """The roots of each equilibrium; none where they cannot be had."""
        try:
            return self._spectra(point)
        except ModelError:
            return ()

    def follow(self, point: Point, root: complex) -> complex | None:
        """What a root of a nearby point has become here."""
        found = [spectrum.follow(root) for spectrum in self.spectra(point)]
        if len(found) == 1:
            return found[0]
        return min(filter(None, found), key=lambda each: abs(each - root), default=None)

    def invasion(self, point: Point, varying: Sequence[str] | None = None) -> float:
        """Positive where rare consumers can increase; smooth in the parameters `varying`."""
        try:
            return self._analysis.invasion(self._changes(point), varying)
        except ModelError:
            return math.nan
