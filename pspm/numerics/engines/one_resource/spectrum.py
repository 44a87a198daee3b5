"""The characteristic roots at one equilibrium of a size model."""

import numpy as np

from pspm.numerics.core.arrays import Complexes, Floats
from pspm.numerics.engines.counted_spectrum import CountedSpectrum
from . import characteristic, slabs, zeros

_NO_MEMORY = np.zeros((0, 2), dtype=np.complex128)


class SizeSpectrum(CountedSpectrum):
    """The roots of χ for one life history and one supply."""

    def __init__(self, tables: Floats, supply: float, supply_slope: float) -> None:
        scales = tables[-1, slabs.SCALES]
        super().__init__(
            len(tables), zeros.slowest(tables), scales[slabs.LEFTMOST], scales[slabs.IS_CAPPED]
        )
        self._tables = tables
        self._supply = (supply / tables.item(-1, slabs.WHOLE, slabs.INTAKE), supply_slope)
        self.escape = characteristic.escape(tables, *self._supply)

    def _radius(self, line: float) -> float:
        return characteristic.root_free_radius(self._tables, *self._supply, line)

    def _spacing(self, line: float) -> float:
        return zeros.spacing(self._tables, line)

    def _winding(self, line: float, budget: int, seeds: Complexes) -> tuple[int, int]:
        return zeros.count_right_of(self._tables, _NO_MEMORY, *self._supply, line, budget, seeds)

    def _polish(self, root: complex) -> complex:
        return zeros.polish(self._tables, *self._supply, root)

    def _polish_all(self, seeds: Complexes) -> None:
        zeros.polish_all(self._tables, *self._supply, seeds)
