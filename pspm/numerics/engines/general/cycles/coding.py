"""Coordinates for variables and totals, in which a distance is a relative difference.

A species is coded by its logarithm, which keeps a crash of any depth. Anything else may reach 0,
and is coded by asinh(x / s): a logarithm well above s, and linear below.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pspm.models import AccuracyError, SystemModel
from pspm.numerics.core import Flags, Floats
from .options import CODING
from .residents import Residents

_LARGEST_EXPONENT = 700.0
_ORIGIN = 1e-12  # a signed variable that is usually smaller has no scale of its own


@dataclass(frozen=True, eq=False)
class VariableCoding:
    """For the residents' variables. `peaks` are the greatest so far along the branch."""

    is_log: Flags
    is_signed: Flags
    scales: Floats
    weights: Floats
    peaks: Floats

    @classmethod
    def fitted(
        cls, model: SystemModel, residents: Residents, usual: Floats, values: Floats, peaks: Floats
    ) -> Self:
        """To a cycle's values, as [resident variable, time]. `usual` is for all variables."""
        own = residents.variables
        is_log = np.isin(own, [k for each in residents.species for k in each.variables])
        is_signed = np.array([model.system.variables[k].signed for k in own], bool)
        lows, highs = np.abs(values).min(axis=1), np.abs(values).max(axis=1)
        peaks, sizes = np.maximum(peaks, highs), np.where(usual[own] > _ORIGIN, usual[own], 1.0)
        scales = np.where(is_signed, sizes, CODING.linear_below * np.where(peaks, peaks, sizes))
        floors = np.where(is_log, np.finfo(float).tiny, scales)
        depths = np.log(np.maximum(peaks, floors)) - np.log(np.maximum(lows, floors))
        return cls(is_log, is_signed, scales, 1 / (1 + depths / CODING.halving_depth), peaks)

    def coded(self, values: Floats) -> Floats:
        if not np.all(values[..., self.is_log] > 0):
            raise AccuracyError("a species dies out")
        logs = np.log(np.where(self.is_log, values, 1.0))
        return self.weights * np.where(self.is_log, logs, np.arcsinh(values / self.scales))

    def plain(self, coded: Floats) -> Floats:
        own = np.clip(coded / self.weights, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        values = np.where(self.is_log, np.exp(own), self.scales * np.sinh(own))
        return np.where(self.is_signed, values, np.maximum(values, 0.0))

    def kick(self, share: float) -> Floats:
        """A change of every variable, each by another share, so that it excites every mode."""
        order = np.arange(len(self.weights))
        return np.asarray(self.weights * share * (-1.0) ** order / (1 + order))

    def is_like(self, other: Self) -> bool:
        return are_alike(self.weights, other.weights)


def are_alike(one: Floats, other: Floats, slack: float = CODING.slack) -> bool:
    """Whether two sets of scales could stand for each other."""
    return one.shape == other.shape and bool(
        np.all((one <= slack * other) & (other <= slack * one))
    )
