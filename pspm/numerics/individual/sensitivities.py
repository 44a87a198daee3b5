"""How the equilibrium and its leading root respond to each parameter."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pspm.models import Model, ModelError
from pspm.numerics.linear import Equilibrium, stability
from pspm.numerics.linear.kinds import analysis
from pspm.numerics.result import Progress, Result, Table

OUTPUTS = ("resource", "birth_rate", "total", "biomass")
#: The relative change of a parameter. The equilibrium has twelve digits, which leaves seven.
_NUDGE = 1e-5


@dataclass(frozen=True, eq=False)
class Sensitivity(Result):
    """Responses to a relative change of each parameter p; NaN where one cannot be computed.

    `resource`, `birth_rate`, `total` and `biomass` are elasticities, d ln y / d ln p. `root` is
    dλ / d ln p for the `leading_root`: a positive real part means that raising p destabilises.
    Parameters that are whole numbers have no derivative and are left out.
    """

    model: Model
    parameters: tuple[str, ...]
    resource: NDArray[np.float64]
    birth_rate: NDArray[np.float64]
    total: NDArray[np.float64]
    biomass: NDArray[np.float64]
    root: NDArray[np.complex128]
    leading_root: complex | None

    def table(self) -> Table:
        """One row for each parameter."""
        elasticities = {name: getattr(self, name) for name in OUTPUTS}
        roots = {"root_real": self.root.real, "root_imaginary": self.root.imag}
        return {"parameter": self.parameters, **elasticities, **roots}


def sensitivity(model: Model, progress: Progress | None = None) -> Sensitivity | None:
    """The sensitivities by central differences, or None in Region I."""
    verdict = stability(model)
    steady = verdict.equilibrium
    if steady is None:
        return None
    leading = complex(verdict.roots[0]) if len(verdict.roots) else None
    names = tuple(name for name, each in model.parameters.items() if not each.integer)
    centre = _measures(steady, leading)
    slopes = np.full((len(names), len(centre)), complex(math.nan, math.nan))
    for i, name in enumerate(names):
        if progress:
            progress(i / len(names))
        sides = {side: _nudged(steady, leading, name, side) for side in (-1, 1)} | {0: centre}
        known = {side: found for side, found in sides.items() if found is not None}
        low, high = min(known), max(known)  # one-sided at the edge of what is allowed
        if high > low:
            slopes[i] = (known[high] - known[low]) / ((high - low) * _NUDGE)
    resource, birth_rate, total, biomass = slopes[:, :-1].real.T
    return Sensitivity(model, names, resource, birth_rate, total, biomass, slopes[:, -1], leading)


def _measures(steady: Equilibrium, root: complex | None) -> NDArray[np.complex128]:
    amounts = [getattr(steady, name) for name in OUTPUTS]
    logs = [math.log(amount) if amount > 0 else math.nan for amount in amounts]
    return np.array([*logs, complex(math.nan, math.nan) if root is None else root])


def _nudged(
    steady: Equilibrium, root: complex | None, name: str, side: int
) -> NDArray[np.complex128] | None:
    model = steady.model
    try:
        found = analysis(model.replace(**{name: model[name] * math.exp(side * _NUDGE)})).findings()
    except ModelError:
        return None
    if not found:
        return None
    nearest = min(found, key=lambda each: abs(each.equilibrium.resource - steady.resource))
    return _measures(nearest.equilibrium, None if root is None else nearest.spectrum.follow(root))
