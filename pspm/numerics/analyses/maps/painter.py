"""From curves and some known points to a map whose regions are sets of stable communities.

The curves cut the grid into connected areas, each of which takes the stable set that is known
within it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, product

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from pspm.models import Model, ModelError
from pspm.numerics.analyses.axis import Axis, is_allowed
from pspm.numerics.core import Flags, Floats, Progress, Table
from pspm.numerics.core.communities import Boundary, Samples, StableSet, Transects, has_consumers
from pspm.numerics.engines import engine_for
from pspm.numerics.methods.areas import areas, nearest
from .probe import Cell
from .results import Curve, RegionMap

#: Points along each side, and along each side of a block whose corners stand for it.
POINTS, _BLOCK = 161, 16
#: The code of a point whose values the model does not allow.
IMPOSSIBLE = -1


LEAKY = "A curve is missing, so an edge that has no line is drawn only roughly."


@dataclass(frozen=True, eq=False, kw_only=True)
class CommunityMap(RegionMap):
    """A map whose regions are the sets of stable communities.

    Attributes:
        regions: For each cell, the index of its set in `stable_sets`; −1 if impossible.
        stable_sets: The `present` of each stable equilibrium; None where that is not decided.
    """

    regions: NDArray[np.int16]
    stable_sets: tuple[StableSet, ...]
    remarks: tuple[str, ...]

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on how the map was found, and on what it may not show."""
        return (*self.remarks, *super().notes)

    def table(self) -> Table:
        """One row for each point of each curve."""
        rows = [curve for curve in self.curves for _ in curve.x]
        return {
            **super().table(),
            "species_present": [" ".join(sorted(curve.present)) for curve in rows],
            "species_invading": [" ".join(sorted(curve.invader)) for curve in rows],
        }


def _cell(model: Model, stable: StableSet) -> Cell:
    if stable is None:
        return Cell.UNDECIDED
    if any(has_consumers(model, present) for present in stable):
        return Cell.STABLE
    return Cell.NO_CONSUMERS if stable else Cell.UNSTABLE


class Painter:
    """Gives each point [x, y] of the grid the code of its stable set."""

    result_class: type[CommunityMap] = CommunityMap
    #: Areas without a known point are solved for, the largest first, up to this many.
    most_solved = 40
    #: Whether a known point right beside a curve is surely on its own side of it.
    is_exact = False

    def __init__(self, model: Model, x: Axis, y: Axis) -> None:
        self._model, self._axes = model, (x, y)
        self.sets: list[StableSet] = []
        self.codes = np.full((POINTS, POINTS), IMPOSSIBLE, dtype=np.int16)
        self.is_leaky = False
        self._allowed = np.ones(self.codes.shape, dtype=bool)
        self._tried: dict[tuple[int, int], bool] = {}
        for i, j in product(range(0, POINTS - 1, _BLOCK), repeat=2):
            self._try_block(i, j, _BLOCK)
        if not self._allowed.any():
            model.replace(**self._values([0.5, 0.5]))

    def _values(self, places: Sequence[float]) -> dict[str, float]:
        return {axis.name: axis.value(at) for axis, at in zip(self._axes, places, strict=True)}

    def _try_block(self, i: int, j: int, side: int) -> None:
        corners = list(product((i, i + side), (j, j + side)))
        for at in corners:
            if at not in self._tried:
                self._tried[at] = is_allowed(
                    self._model, self._values([k / (POINTS - 1) for k in at])
                )
        if side > 1 and len({self._tried[at] for at in corners}) > 1:
            for corner in product((i, i + side // 2), (j, j + side // 2)):
                self._try_block(*corner, side // 2)
            return
        self._allowed[i : i + side + 1, j : j + side + 1] = self._tried[i, j]
        for at in corners:
            self._allowed[at] = self._tried[at]

    def _code(self, stable: StableSet) -> int:
        if stable not in self.sets:
            self.sets.append(stable)
        return self.sets.index(stable)

    def paint(self, found: Transects, progress: Progress) -> None:
        lines = [each.places * (POINTS - 1) for each in found.boundaries]
        labels, beside = areas(self._allowed, lines)
        is_inner = beside.sum(axis=0) == 0
        is_clear = ndimage.binary_erosion(is_inner, border_value=1)
        known: dict[int, Samples] = defaultdict(dict)
        for at, stable in found.samples.items():
            if (is_clear[at] or (self.is_exact and stable is not None)) and self._allowed[at]:
                known[labels[at]][at] = stable
        self._fill(lines, known.values())
        # A strip that is thinner than the grid falls into many areas, which lie between the same
        # curves and the same wide areas.
        strips: dict[object, Flags] = defaultdict(lambda: np.zeros(labels.shape, dtype=bool))
        wide = set(labels[is_inner].tolist())
        for label in set(np.unique(labels[self._allowed]).tolist()) - set(known):
            area = labels == label
            around = frozenset(labels[ndimage.binary_dilation(area)].tolist()) & wide
            between = beside[:, area].any(axis=1).tobytes(), around
            strips[label if label in wide else between] |= area
        for k, area in enumerate(sorted(strips.values(), key=lambda each: -each.sum())):
            progress(k / len(strips))
            self.codes[area] = self._code(self._solved(area) if k < self.most_solved else None)
        used = np.unique(self.codes[self._allowed])
        self.sets = [self.sets[code] for code in used]
        self.codes[self._allowed] = np.searchsorted(used, self.codes[self._allowed])

    def _fill(self, lines: Sequence[Floats], known: Iterable[Samples]) -> None:
        """Where the samples of an area disagree, each point takes the nearest."""
        for samples in known:
            self.is_leaky |= len(set(samples.values()) - {None}) > 1
            for at, stable in samples.items():
                self.codes[at] = self._code(stable)
        if (sources := self.codes != IMPOSSIBLE).any():
            found = nearest(self._allowed, lines, sources)
            self.codes[found >= 0] = self.codes.flat[found[found >= 0]]

    def _solved(self, area: Flags) -> StableSet:
        """At the point that lies deepest within an area."""
        depth = np.asarray(ndimage.distance_transform_edt(np.pad(area, 1)))[1:-1, 1:-1]
        deepest = np.argwhere(depth == depth.max())
        values = self._values(deepest[len(deepest) // 2] / (POINTS - 1))
        try:
            return self.stable_set(self._model.replace(**values))
        except ModelError:
            return None

    def stable_set(self, model: Model) -> StableSet:
        """At one point."""
        return engine_for(model).communities().stable_set()

    def result(self, boundaries: Sequence[Boundary], remarks: Sequence[str]) -> CommunityMap:
        model = self._model
        kinds = np.array([*(_cell(model, each) for each in self.sets), Cell.IMPOSSIBLE], np.int8)
        return self.result_class(
            model,
            *self._axes,
            cells=kinds[self.codes.T],
            curves=tuple(curve for each in boundaries for curve in self._curves(each)),
            double_hopf=(),
            regions=self.codes.T.copy(),
            stable_sets=tuple(self.sets),
            remarks=tuple(remarks),
        )

    def _curves(self, boundary: Boundary) -> Iterator[Curve]:
        """The parts of a boundary at which the model allows the values."""
        cells = np.round(boundary.places * (POINTS - 1)).astype(int)
        kind, (x, y) = boundary.kind.replace("invasion", "existence"), self._axes
        for is_inside, run in groupby(range(len(cells)), lambda k: self._allowed[*cells[k]]):
            if len(own := list(run)) > 1 and is_inside:
                across, up = boundary.places[own].T
                omega = boundary.omega[own] if kind == "hopf" else None
                yield Curve(
                    kind, x.values(across), y.values(up), omega, boundary.present, boundary.invader
                )
