"""What an engine says of one individual in a constant environment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pspm.models import Labels, Model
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

    @property
    def labels(self) -> Labels:
        """Names and units for this life."""
        return self.model.labels

    def table(self) -> Table:
        """One row for each age."""
        return {name: getattr(self, name) for name in COLUMNS}


@dataclass(frozen=True, eq=False, kw_only=True)
class PopulationLife(LifeCourse):
    """A life in a community. `life["e"]` gives any column of its table.

    `resource` is the first entry of the `environment`, `size` and `growth` are those of the first
    state or else of age, and `ingestion` is the first of the `weights`.

    Attributes:
        environment: The level of each variable and total that the population feels.
        states: Each state at each age, and in `changes` its rate of change.
        weights: What the individual adds to each total.
        stages: The name of each later stage that it reaches, and its age then.
    """

    population: str
    environment: Mapping[str, float]
    states: Mapping[str, Floats]
    changes: Mapping[str, Floats]
    weights: Mapping[str, Floats]
    stages: tuple[tuple[str, float], ...]

    @property
    def labels(self) -> Labels:
        """Names and units for this life."""
        return self.model.labels_of(self.population)

    def table(self) -> Table:
        """One row for each age. A state or a total keeps its name, unless that is taken."""
        common = {name: getattr(self, name) for name in ("survival", "mortality", "fecundity")}
        taken = {"age", *common}
        states = {f"states.{k}" if k in taken else k: row for k, row in self.states.items()}
        weights = {f"totals.{k}" if k in taken else k: row for k, row in self.weights.items()}
        changes = {f"growth.{name}": row for name, row in self.changes.items()}
        return {"age": self.age, **states, **changes, **common, **weights}


class Lives(Protocol):
    """The life history of one population of a community, at time 0.

    An environment gives the level of each variable and total that the population feels, by name.
    """

    def without_consumers(self) -> Mapping[str, float]:
        """The environment that the variables come to by themselves."""

    def offspring(self, environment: Mapping[str, float]) -> float:
        """A newborn's expected lifetime offspring, R0; NaN if that cannot be computed."""

    def course(self, environment: Mapping[str, float]) -> PopulationLife:
        """States, survival and rates against age."""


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
