"""The selection gradient, and the kind of a point at which it vanishes.

Let f(x, y) be ln R0 of a mutant y in the environment of a resident x. It has the sign of invasion
fitness, which near y = x is f over the generation time. The gradient is ∂f/∂y at y = x. A singular
strategy *attracts* if the gradient's slope along y = x is negative, and is *uninvadable* if ∂²f/∂y²
is (Geritz et al. 1998). With several traits, those signs are the leading eigenvalues'.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pspm.models import Model
from pspm.numerics.analyses.axis import is_allowed
from pspm.numerics.core import Floats
from .options import SELECTION
from .residents import Resident, Residents, Values

Kind = Literal["css", "branching", "repeller", "garden-of-eden", "undecided"]
#: By whether a strategy attracts, and whether it is uninvadable.
_KINDS: dict[tuple[bool | None, bool | None], Kind] = {
    (True, True): "css",
    (True, False): "branching",
    (False, False): "repeller",
    (False, True): "garden-of-eden",
}


def scale_of(model: Model, name: str, value: float) -> float:
    """A change of a trait that counts as large: its own size, within what its slider suggests."""
    own = model.parameters[name]
    width = own.high - own.low
    if own.log and value:
        return abs(value)
    return max(min(abs(value), width), SELECTION.least_scale * width) or 1.0


def slopes(
    model: Model,
    function: Callable[[Values], Floats],
    at: Values,
    names: Sequence[str],
    step: float,
) -> Floats:
    """[name, what the function gives] by central differences, or one-sided beside a NaN."""
    rows = []
    for name in names:
        move = step * scale_of(model, name, at[name])
        low, high = (function({**at, name: at[name] + side * move}) for side in (-1, 1))
        if np.isfinite(low).all() and np.isfinite(high).all():
            rows.append((high - low) / (2 * move))
        else:
            here = function(at)
            rows.append((high - here if np.isfinite(high).all() else here - low) / move)
    return np.array(rows)


@dataclass(frozen=True)
class Selection:
    """On some of the residents' traits, `names`."""

    residents: Residents
    names: Sequence[str]

    def own_values(self, resident: Resident) -> dict[str, float]:
        return {name: resident.model[name] for name in self.residents.traits}

    def gradient(self, resident: Resident, mutant: Values | None = None) -> Floats:
        """∂f/∂y, by default at the resident's own values."""
        model, at = self.residents.model, mutant or self.own_values(resident)

        def offspring(values: Values) -> float:
            if not is_allowed(model, values):
                return math.nan
            return self.residents.renewal.offspring(resident.environment, values)

        def fitness(values: Values) -> Floats:
            own = offspring(values)
            return np.array(math.log(own) if 0 < own < math.inf else math.nan)

        found = slopes(model, fitness, at, self.names, SELECTION.step)
        if mutant is None and not abs(offspring(at) - 1) < SELECTION.unbalanced:
            # Where R0 leaps past 1 it is noisy. A slope counts only if it crosses 1 in good order.
            for k, name in enumerate(self.names):
                move = SELECTION.step * scale_of(model, name, at[name])
                own = np.array([offspring({**at, name: at[name] + j * move}) for j in range(-2, 3)])
                rise = own[3] - own[1]
                is_clear = (own[1] - 1) * (own[3] - 1) < 0 and np.all(np.diff(own) * rise >= 0)
                found[k] = rise / (2 * move) if is_clear else math.nan
        return found

    def jacobian(self, resident: Resident, step: float = SELECTION.wide_step) -> Floats:
        """[component of the gradient, trait] as the resident changes."""

        def gradient(values: Values) -> Floats:
            there = self.residents.at(values, resident, is_judged=False)
            if isinstance(there, Resident):
                return self.gradient(there)
            return np.full(len(self.names), math.nan)

        at = self.own_values(resident)
        return slopes(self.residents.model, gradient, at, self.names, step).T

    def hessian(self, resident: Resident, step: float) -> Floats:
        """The same as the mutant alone changes."""
        at, model = self.own_values(resident), self.residents.model
        return slopes(model, lambda values: self.gradient(resident, values), at, self.names, step)

    def scales(self, resident: Resident) -> Floats:
        model = resident.model
        return np.array([scale_of(model, name, model[name]) for name in self.names])

    def judged(
        self, resident: Resident, variances: Floats | None = None
    ) -> tuple[Kind, bool | None, bool | None]:
        """The kind of a singular strategy, whether it attracts, and whether it is uninvadable.

        `variances` are those of mutations, on which attraction can depend with several traits.
        """
        scales = self.scales(resident)
        units, mix = np.outer(scales, scales), np.eye(len(scales))
        if variances is not None:
            mix = variances / units / np.max(variances / units)
        steps = SELECTION.wide_step, SELECTION.wide_step / 2
        attracts = _is_stable([mix @ (self.jacobian(resident, h) * units) for h in steps])
        resists = _is_stable([self.hessian(resident, h) * units for h in steps])
        return _KINDS.get((attracts, resists), "undecided"), attracts, resists


def _is_stable(estimates: Sequence[Floats]) -> bool | None:
    """Whether all eigenvalues lie left of the axis; None unless all estimates clearly agree."""
    if not np.isfinite(estimates).all():
        return None
    leading = np.linalg.eigvals(estimates).real.max(axis=1)
    is_clear = np.abs(leading).min() > max(SELECTION.flat, np.ptp(leading) / 2)
    return bool(leading[0] < 0) if is_clear and np.ptp(np.sign(leading)) == 0 else None
