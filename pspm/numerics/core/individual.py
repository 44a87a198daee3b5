"""What an engine says of one individual at constant food."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pspm.models import Model
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.result import Result, Table

COLUMNS = ("age", "size", "survival", "growth", "mortality", "fecundity", "ingestion")
#: A life with no end is followed until this share of those who reach its last stage are left.
SURVIVORS = 1e-4
#: About how many ages a life course has.
AGES = 400


@dataclass(frozen=True, eq=False)
class LifeCourse(Result):
    """One individual from birth. An age at which a stage begins comes twice: before and after.

    `offspring` is the lifetime total, and `maturation_age` is infinite if it never matures.
    """

    model: Model
    resource: float
    offspring: float
    maturation_age: float
    age: Floats
    size: Floats
    survival: Floats
    growth: Floats
    mortality: Floats
    fecundity: Floats
    ingestion: Floats

    @classmethod
    def joined(
        cls, model: Model, resource: float, offspring: float, matures: float, stages: list[Floats]
    ) -> LifeCourse:
        """From an array for each stage, with a row for each of `COLUMNS`."""
        columns = np.concatenate([np.empty((len(COLUMNS), 0)), *stages], axis=1)
        return cls(model, resource, offspring, matures, *columns)

    def table(self) -> Table:
        """One row for each age."""
        return {name: getattr(self, name) for name in COLUMNS}


class Individual(Protocol):
    """The life history of a model's consumers, at time 0 and with nobody else about."""

    birth_size: float
    maturation_size: float

    def highest_resource(self) -> float:
        """The resource without consumers, which is infinite if it grows for ever."""

    def offspring(self, resource: float) -> float:
        """A newborn's expected lifetime offspring, R0; NaN if that cannot be computed."""

    def course(self, resource: float) -> LifeCourse:
        """Size, survival and rates against age."""
