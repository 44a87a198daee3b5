"""A fit and its residuals, as results."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pspm.models import Model
from pspm.numerics.core import Floats, Result, Run, Table
from .matching import Clock, Match
from .observations import Observations


@dataclass(frozen=True, eq=False)
class Residuals(Result):
    """An entry for each count, or for each `feature` of each column, in the model's units.

    Attributes:
        t: On the run's clock.
        values: The logarithm of observed over fitted, or on the plain scale their difference.
    """

    model: Model = field(repr=False)
    is_log: bool
    column: NDArray[np.str_]
    group: NDArray[np.str_]
    t: Floats
    feature: tuple[str, ...]
    observed: Floats
    fitted: Floats
    values: Floats

    def table(self) -> Table:
        where: Table = (
            {"feature": self.feature} if self.feature else {"group": self.group, "t": self.t}
        )
        numbers = {"observed": self.observed, "fitted": self.fitted, "residual": self.values}
        return {"column": self.column, **where, **numbers}


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """The values with which a model comes closest to some counts.

    Attributes:
        model: With the fitted parameters.
        values: Of each parameter and level that was free, the latter as "start.resource".
        intervals: The ends of its 95% interval; 0 and infinity if the counts leave it open.
        covariance: Of the logarithms of `values`, in their order; of a signed one, over its size.
        explained: For each column, the share of its variance on the chosen scale; none for a cycle.
        alternatives: Other `values` that fit as well, as far as the counts can tell.
        warnings: Sentences on why the fit may mislead. `notes` say how it was made.
        runs: The fitted run, under None; or each replicate's, if they have their own starts.
    """

    model: Model
    values: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    units: Mapping[str, str]
    covariance: Floats
    residuals: Residuals
    explained: Mapping[str, float]
    alternatives: tuple[Mapping[str, float], ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    runs: Mapping[str | None, Run]
    data: Observations
    matches: tuple[Match, ...]
    clock: Clock

    @property
    def run(self) -> Run:
        """The fitted run, or that of the first replicate."""
        return next(iter(self.runs.values()))

    def table(self) -> Table:
        """One row for each of `values`."""
        low, high = zip(*self.intervals.values(), strict=True)
        ends = {"low": low, "high": high, "unit": list(self.units.values())}
        return {"name": list(self.values), "value": list(self.values.values()), **ends}

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.4g}" for name, value in self.values.items())
        return f"<Fit of {self.model.name}: {values}; {len(self.warnings)} warnings>"
