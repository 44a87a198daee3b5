"""The spectrum of a system without delays."""

from functools import cached_property

import numpy as np

from pspm.models import AccuracyError
from pspm.numerics.core import Complexes, Floats
from pspm.numerics.core.equilibria import Roots
from pspm.numerics.methods.argument_principle import ON_THE_AXIS


def eigenvalues(jacobian: Floats) -> Complexes:
    """One of each pair, rightmost first."""
    try:
        values = np.linalg.eigvals(jacobian).astype(np.complex128)
    except np.linalg.LinAlgError:
        raise AccuracyError("the rates at the equilibrium are too extreme to compute") from None
    values = values[values.imag >= 0]
    return values[(-values.real).argsort()]


class MatrixSpectrum:
    """See `Spectrum`. The roots are the eigenvalues of a small Jacobian, so all are known."""

    def __init__(self, jacobian: Floats) -> None:
        self._jacobian = jacobian

    @cached_property
    def _roots(self) -> Complexes:
        return eigenvalues(self._jacobian)

    def roots(self) -> Roots:
        """All of them."""
        if abs(self._roots[0].real) <= ON_THE_AXIS * self._roots[0].imag:
            return Roots(self._roots, 0, exact=False, neutral=True)
        unstable = self._roots[self._roots.real > 0]
        return Roots(self._roots, len(unstable) + int(np.count_nonzero(unstable.imag)), True)

    def unstable_root(self, hint: complex | None = None) -> complex | None:
        """The leading root, if it is unstable."""
        return complex(self._roots[0]) if self._roots[0].real > 0 else None

    def follow(self, root: complex) -> complex | None:
        return complex(self._roots[abs(self._roots - root).argmin()])

    def nearest_roots(self) -> Complexes:
        """All of them, rightmost first."""
        return self._roots
