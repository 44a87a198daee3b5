"""The verdict at any point of a parameter line or plane."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from enum import IntEnum
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pspm.models import AccuracyError, Model, ModelError
from pspm.numerics.linear import sights
from pspm.numerics.linear.kinds import NeutralError, Spectrum, analysis
from pspm.numerics.linear.quadrature import Floats
from pspm.numerics.linear.sights import Sights
from pspm.numerics.maps.axis import Axis
from pspm.numerics.result import Progress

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
    NEUTRAL = 6


#: The cell for each value of `seen`, before the roots are looked at.
_BY_SEEN = np.array(
    [Cell.UNDECIDED, Cell.IMPOSSIBLE, Cell.NO_CONSUMERS, Cell.STABLE, Cell.NEUTRAL], np.int8
)
#: Points answered in one compiled call, which cannot be cancelled.
_AT_ONCE = 128
#: A step along each axis, askew so that no boundary is likely to run that way.
_ASIDE = np.array([1e-3, 6.18e-4])


class Site(NamedTuple):
    """What was seen at a point. `sights` says what `root` and `measure` are for each question."""

    cell: Cell
    root: complex | None
    measure: float


def cells_of(answers: Sights) -> NDArray[np.int8]:
    """The `Cell` for each verdict."""
    cells: NDArray[np.int8] = _BY_SEEN[answers["seen"]]
    cells[(cells == Cell.STABLE) & (answers["escape"] > 0)] = Cell.STABLE_ESCAPE
    cells[answers["root"].real > 0] = Cell.UNSTABLE
    return cells


class Probe:
    """Asks one model about points along some axes. An instance serves one thread."""

    def __init__(
        self,
        model: Model,
        axes: Sequence[Axis],
        plasticity: Sequence[str],
        samples: Sequence[Sequence[float]],
        is_simple: bool = True,
    ) -> None:
        """`samples` gives a few places on each axis, spread over the ground to be covered.

        Where other probes have looked it over, their `is_simple` can stand in for samples.
        """
        self.model, self.axes = model, tuple(axes)
        #: The first point's error, which explains a range that is impossible throughout.
        self.refusal: ModelError | None = None
        self._hint = complex(math.nan)
        self._names = [axis.name for axis in axes]
        self._analysis = analysis(model, plasticity)
        #: For each axis, whether its parameter bears on the supply alone.
        self.of_supply = [self._analysis.is_of_supply(name) for name in self._names]
        sampled = self._values(list(product(*samples)))
        self.is_simple = self._analysis.prepare(self._names, sampled, is_simple)

    def _values(self, points: ArrayLike) -> Floats:
        values = np.array(points, dtype=float, order="C").reshape(-1, len(self.axes))
        for k, axis in enumerate(self.axes):
            values[:, k] = axis.settings(values[:, k])
        return values

    def changes(self, point: Point) -> dict[str, float]:
        """The parameter values at a point."""
        return {axis.name: axis.value(place) for axis, place in zip(self.axes, point, strict=True)}

    def look(
        self,
        points: ArrayLike,
        wants: ArrayLike,
        roots: ArrayLike = math.nan,
        progress: Progress | None = None,
    ) -> Sights:
        """The answers at many points. Those that remain UNSURE cannot be decided."""
        answers = self._answers(points, wants, roots, progress)
        if (neutral := answers["seen"] == sights.NEUTRAL).any():
            places = np.reshape(points, (len(answers), -1))
            answers[neutral] = self._beside(places[neutral], answers[neutral])
        answers["root"][answers["seen"] != sights.CONSUMERS] = math.nan
        return answers

    def _beside(self, points: Floats, answers: Sights) -> Sights:
        """Tell a neutral model from a point that happens to lie on a Hopf curve.

        Such a point goes with its surroundings, or else with the side that rounding puts it on.
        """
        step = _ASIDE[: len(self.axes)]
        one, other = (
            self._answers(np.clip(points + each, 0, 1), sights.VERDICT) for each in (step, -step)
        )
        for i, sight in enumerate(answers):
            sides = [
                side[i]["root"] for side in (one, other) if side[i]["seen"] == sights.CONSUMERS
            ]
            if not sides:
                sight["escape"] = sight["measure"] = math.nan
                continue
            root, unstable = complex(sight["root"]), [each for each in sides if each.real > 0]
            if len(unstable) == len(sides):
                root = root if root.real > 0 else unstable[0]
            sight["seen"] = sights.CONSUMERS
            sight["root"] = root if unstable and root.real > 0 else math.nan
        return answers

    def _answers(
        self,
        points: ArrayLike,
        wants: ArrayLike,
        roots: ArrayLike = math.nan,
        progress: Progress | None = None,
    ) -> Sights:
        values = self._values(points)
        answers = sights.blank(len(values))
        answers["want"], answers["root"] = wants, roots
        for first in range(0, len(values), _AT_ONCE):
            some = answers[first : first + _AT_ONCE]
            self._analysis.glance(values[first : first + _AT_ONCE], some)
            for i in (first + (some["seen"] <= sights.NOT_ALLOWED).nonzero()[0]).tolist():
                self._look_closer(values[i].tolist(), answers[i])
                if progress:
                    progress(i / len(values))
            if progress:
                progress((first + len(some)) / len(values))
        return answers

    def _look_closer(self, values: Sequence[float], sight: np.void) -> None:
        changes = dict(zip(self._names, values, strict=True))
        want, _, root = sight.item()[:3]
        try:
            if want <= sights.SUPPLIED:
                sight["seen"], sight["measure"] = sights.CONSUMERS, self._analysis.invasion(changes)
                return
            spectra = self._analysis.spectra(changes, known_resource(sight))
            if spectra:
                found = _read(spectra, want, root if want == sights.FOLLOW else self._hint)
                sight["root"], sight["escape"], sight["measure"] = found
                self._hint = found[0]
            else:
                sight["measure"] = self._analysis.invasion(changes)
            sight["seen"] = sights.CONSUMERS if spectra else sights.NO_CONSUMERS
        except NeutralError as neutral:
            sight["seen"], sight["root"] = sights.NEUTRAL, neutral.root
        except AccuracyError:
            sight["seen"] = sights.UNSURE
        except ModelError as error:
            self.refusal = self.refusal or error
            sight["seen"] = sights.NOT_ALLOWED


def sites_of(answers: Sights) -> list[Site]:
    """The answers one by one."""
    columns = (answers[name].tolist() for name in ("root", "measure"))
    return [
        Site(Cell(cell), None if cmath.isnan(root) else root, measure)
        for cell, root, measure in zip(cells_of(answers).tolist(), *columns, strict=True)
    ]


def known_resource(sight: np.void) -> float | None:
    """The resource at the one equilibrium, if a glance has found it."""
    resource = float(sight["resource"])
    return None if math.isnan(resource) else resource


def _read(spectra: Sequence[Spectrum], want: int, root: complex) -> tuple[complex, float, float]:
    """The root, escape and measure. Of several equilibria, one that is stable gives the verdict."""
    if want == sights.STEADY:
        return math.nan, spectra[0].escape, math.nan
    if want == sights.FOLLOW:
        found = [each for spectrum in spectra if (each := spectrum.follow(root)) is not None]
        nearest = min(found, key=lambda each: abs(each - root), default=math.nan)
        return nearest, spectra[0].escape, math.nan
    unstable, doubts = [], []
    for spectrum in spectra:
        try:
            own = spectrum.unstable_root(None if cmath.isnan(root) else root)
        except AccuracyError as doubt:
            doubts.append(doubt)
            continue
        if own is None:
            verdict, escape = complex(math.nan), spectrum.escape
            break
        unstable.append(own)
    else:
        if doubts:
            raise doubts[0]
        verdict, escape = unstable[0], spectra[0].escape
    if want != sights.LEAD:
        return verdict, escape, math.nan
    roots = [verdict, *(each for spectrum in spectra for each in spectrum.nearest_roots())]
    return verdict, escape, max((each.real for each in roots if each.imag > 0), default=math.nan)
