"""Gaussian elimination for matrices so small that a call to LAPACK would cost more."""

from typing import Any

from numpy.typing import NDArray

from pspm.numerics.core.jit import jit


@jit(inner=True, forceinline=False, _nrt=False)
def eliminate(system: NDArray[Any], size: int, columns: int) -> Any:
    """Solve [A | B] in place, leaving A⁻¹B in columns `size` to `columns`. Gives det A."""
    determinant = system[0, 0] * 0 + 1
    for k in range(size):
        best, largest = k, 0.0
        for i in range(k, size):
            weight = abs(system[i, k].real) + abs(system[i, k].imag)
            if weight > largest:
                best, largest = i, weight
        if best != k:
            determinant = -determinant
            for j in range(k, columns):
                system[k, j], system[best, j] = system[best, j], system[k, j]
        pivot = system[k, k]
        determinant *= pivot
        if largest == 0:
            return determinant
        scaled = pivot * (1 / largest)  # complex division would raise where this gives infinity
        inverse = scaled.conjugate() * (1 / (largest * (scaled.real**2 + scaled.imag**2)))
        for j in range(k + 1, columns):
            system[k, j] *= inverse
        for i in range(k + 1, size):
            factor = system[i, k]
            if factor != 0:
                for j in range(k + 1, columns):
                    system[i, j] -= factor * system[k, j]
    for j in range(size, columns):
        for k in range(size - 1, 0, -1):
            for i in range(k):
                system[i, j] -= system[i, k] * system[k, j]
    return determinant
