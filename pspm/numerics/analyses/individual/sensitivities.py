"""How the equilibrium and its leading root respond to each parameter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pspm.models import Model
from pspm.numerics.analyses.stability import stability
from pspm.numerics.core import Complexes, Equilibrium, Floats, Progress, Result, SteadyState, Table
from pspm.numerics.core.communities import CommunityEquilibrium, CommunityState
from pspm.numerics.core.result import OutputAttribute
from pspm.numerics.engines import engine_for
from .differences import log_slopes

#: The relative change of a parameter. The equilibrium has twelve digits, which leaves seven.
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Sensitivity(Result):
    """Responses to a relative change of each parameter p; NaN where one cannot be computed.

    `elasticities` are d ln y / d ln p, for each output y that is no part of another. `root` is
    dλ / d ln p for the `leading_root`: a positive real part means that raising p destabilises.
    Parameters that are whole numbers have no derivative and are left out.
    """

    model: Model
    parameters: tuple[str, ...]
    elasticities: Mapping[str, Floats]
    root: Complexes
    leading_root: complex | None

    resource = OutputAttribute()
    birth_rate = OutputAttribute()
    total = OutputAttribute()
    biomass = OutputAttribute()

    def table(self) -> Table:
        """One row for each parameter."""
        roots = {"root_real": self.root.real, "root_imaginary": self.root.imag}
        return {"parameter": self.parameters, **self.elasticities, **roots}


def sensitivity(
    model: Model, progress: Progress | None = None, *, at: Equilibrium | None = None
) -> Sensitivity | None:
    """Those of the equilibrium `at`, by central differences; None if there is no `equilibrium`."""
    linear = stability(model, at=at)
    steady = linear.equilibrium
    if steady is None:
        return None
    leading = complex(linear.roots[0]) if len(linear.roots) else None
    names = tuple(name for name, each in model.parameters.items() if not each.integer)

    def measure(there: Model) -> Complexes | None:
        if (near := _nearest(there, steady)) is None:
            return None
        return _measures(
            near.equilibrium, None if leading is None else near.spectrum.follow(leading)
        )

    slopes = log_slopes(model, names, measure, _measures(steady, leading), _STEP, progress)
    elasticities = dict(zip(model.outputs.leading, slopes[:, :-1].real.T, strict=True))
    return Sensitivity(model, names, elasticities, slopes[:, -1], leading)


def _measures(steady: Equilibrium, root: complex | None) -> Complexes:
    amounts = [steady[name] for name in steady.model.outputs.leading]
    logs = [math.log(amount) if amount > 0 else math.nan for amount in amounts]
    return np.array([*logs, complex(math.nan, math.nan) if root is None else root])


def _nearest(model: Model, steady: Equilibrium) -> SteadyState | CommunityState | None:
    engine, first = engine_for(model), next(iter(model.outputs))
    if isinstance(steady, CommunityEquilibrium):
        return engine.communities().refine(steady.environment)
    found = engine.equilibria().interior()
    return min(found, key=lambda each: abs(each.equilibrium[first] - steady[first]), default=None)
