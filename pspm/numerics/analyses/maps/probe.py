"""The region at any point of a parameter line or plane."""

import math
from collections.abc import Sequence
from enum import IntEnum
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pspm.models import Model
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.core import Complexes, Floats, Progress
from pspm.numerics.core.equilibria import Stabilities
from pspm.numerics.engines import engine_for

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


#: A step along each axis, in a direction that no boundary is likely to take.
_ASIDE = np.array([1e-3, 6.18e-4])


class Sites(NamedTuple):
    """The `Cell` at many points, with any unstable root and the rest of their `Stabilities`."""

    cells: NDArray[np.int8]
    roots: Complexes
    margins: Floats
    escapes: Floats


class Probe:
    """Equilibria as functions of the place on some axes. An instance serves one thread."""

    def __init__(
        self,
        model: Model,
        axes: Sequence[Axis],
        plasticity: Sequence[str],
        samples: Sequence[Sequence[float]],
        is_unique: bool = True,
    ) -> None:
        """`samples` has a few places on each axis; see `EquilibriumSolver.family`."""
        self.model, self.axes = model, tuple(axes)
        self.solver = engine_for(model).with_plasticity(plasticity).equilibria()
        sampled = self.values(list(product(*samples)))
        self.family = self.solver.family([axis.name for axis in axes], sampled, is_unique)

    def values(self, points: ArrayLike) -> Floats:
        """The parameter values at some points, a row for each."""
        values = np.array(points, dtype=float, order="C").reshape(-1, len(self.axes))
        for k, axis in enumerate(self.axes):
            values[:, k] = axis.settings(values[:, k])
        return values

    def follow(
        self, points: ArrayLike, roots: ArrayLike, progress: Progress | None = None
    ) -> Complexes:
        """The continuation of a root to each point."""
        return self.family.follow(self.values(points), roots, progress)

    def sites(
        self, points: ArrayLike, leading: bool = False, progress: Progress | None = None
    ) -> Sites:
        """The regions, and with `leading` the real part of the leading pair as the margin."""
        found = self.family.stability(self.values(points), leading, progress)
        if found.neutral.any():
            self._resolve_hopf_points(np.reshape(points, (len(found.root), -1)), found)
        cells = np.where(found.escape > 0, Cell.STABLE_ESCAPE.value, Cell.STABLE.value)
        cells[found.root.real > 0] = Cell.UNSTABLE.value
        cells[found.neutral] = Cell.NEUTRAL.value
        cells[~found.exists] = Cell.NO_CONSUMERS.value
        cells[~found.decided] = Cell.UNDECIDED.value
        cells[~found.allowed] = Cell.IMPOSSIBLE.value
        return Sites(cells.astype(np.int8), found.root, found.margin, found.escape)

    def _resolve_hopf_points(self, points: Floats, found: Stabilities) -> None:
        """Tell a neutral model from a point that happens to lie on a Hopf curve.

        Such a point takes the stability of its surroundings; if they differ, rounding decides.
        """
        rows, step = np.flatnonzero(found.neutral), _ASIDE[: len(self.axes)]
        around = [
            self.family.stability(self.values(np.clip(points[rows] + each, 0, 1)))
            for each in (step, -step)
        ]
        for i, row in enumerate(rows):
            sides = [side.root[i] for side in around if side.exists[i] and not side.neutral[i]]
            root, unstable = found.root[row], [each for each in sides if each.real > 0]
            if not sides:
                found.escape[row] = found.margin[row] = math.nan
            elif len(unstable) == len(sides) and not root.real > 0:
                root = unstable[0]
            found.neutral[row] = not sides
            found.root[row] = root if unstable and root.real > 0 else math.nan
