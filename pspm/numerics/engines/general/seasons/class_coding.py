"""The year classes of one population at time 0, as part of a vector.

Class k has the age of k intervals between pulses, and the last also holds all who are older. A
vector has the log of their whole number, each one's share of that, and each one's states.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from pspm.models import AccuracyError, SystemModel
from pspm.numerics.core import Floats, Integers
from ..ebt.layout import NOBODY
from ..ebt.regimes import regimes_of
from ..year_classes.flow import Census, constants_of
from ..year_classes.formulas import formulas_of
from ..year_classes.layout import MERGES, POPULATION, READS_AGE
from .options import STROBE

_LARGEST_EXPONENT = 600.0
_ROUNDING = 1e-9  # of an interval


@dataclass(frozen=True, eq=False)
class ClassCoding:
    """`groups` has the stage that each class has reached at least, and `scales` each state's."""

    population: int
    groups: Integers
    scales: Floats

    @classmethod
    def fitted(cls, model: SystemModel, population: int, census: Census) -> Self:
        """With room for the oldest of a census, and one more."""
        own, index = _classes_of(model, population, census)
        count = min(int(index.max()) + 2, _most_classes(model, population))
        states = np.abs(census.classes[own, 1:, 0])
        # A state that each pulse spends is 0 now, and is measured like the size.
        peaks = np.where(states.any(axis=0), states.max(axis=0), states.max(initial=0.0) or 1.0)
        groups = np.full(count, regimes_of(model.system).of(population)[0])
        return cls(population, groups, STROBE.state_linear_below * peaks).restaged(model, census)

    @property
    def size(self) -> int:
        return 1 + len(self.groups) * (1 + len(self.scales))

    @cached_property
    def _weights(self) -> Floats:
        """The number in class k answers a change of mortality k-fold, and must not set the pace."""
        count, states = len(self.groups), len(self.scales)
        by_age = 1 / (1 + np.arange(count))
        weights = np.column_stack([by_age, *[np.sqrt(by_age) / 2] * states])
        return np.asarray(weights[..., None] / count**0.25)

    def restaged(self, model: SystemModel, census: Census) -> Self:
        """With the stages of a census. It is this coding itself if they are the same."""
        own, index = _classes_of(model, self.population, census)
        groups = self.groups.copy()
        groups[np.minimum(index, len(groups) - 1)] = census.groups[own]
        return self if np.array_equal(groups, self.groups) else replace(self, groups=groups)

    def enlarged(self, model: SystemModel, part: Floats) -> Self:
        """With more classes, if pooling the last two would matter."""
        count, most = len(self.groups), _most_classes(model, self.population)
        _, groups, classes = self.unpacked(model, part[:, None])
        if count >= most or len(groups) < min(count, 2) or not part[-1 - len(self.scales)] > 0:
            return self
        numbers, (old, young) = classes[groups == groups[0], 0, 0], classes[[0, 1 % count], 1:, 0]
        group = formulas_of(model.system).groups[groups[0]]
        is_alike = count > 1 and groups[0] == groups[1] and group[MERGES] and not group[READS_AGE]
        apart = np.sum(((old - young) / (np.abs(old) + self.scales)) ** 2) if is_alike else 1.0
        if math.exp(numbers[0] - numbers.max()) * apart < STROBE.pooling:
            return self
        if count >= STROBE.most_classes:
            raise AccuracyError(f"more than {count} year classes matter")
        return replace(
            self, groups=np.pad(self.groups, (0, min(most - count, 2 + count // 4)), "edge")
        )

    def packed(self, model: SystemModel, census: Census) -> Floats:
        """A column for each copy."""
        own, index = _classes_of(model, self.population, census)
        classes, count = census.classes[own], len(self.groups)
        top = classes[:, 0].max(axis=0)
        parts = np.concatenate([np.ones_like(classes[:, :1]), classes[:, 1:]], axis=1)
        sums = np.zeros((count, *classes.shape[1:]))
        np.add.at(sums, np.minimum(index, count - 1), parts * np.exp(classes[:, :1] - top))
        numbers, whole = sums[:, :1], sums[:, 0].sum(axis=0)
        born = constants_of(model)[1][self.population, :, None]
        states = np.where(numbers > NOBODY, sums[:, 1:] / np.maximum(numbers, NOBODY), born)
        scaled = [numbers / (STROBE.linear_below * whole), states / self.scales[:, None]]
        coded = self._weights * np.arcsinh(np.concatenate(scaled, axis=1))
        level = STROBE.level_weight * (top + np.log(whole))
        return np.vstack([level, coded.reshape(-1, len(top))])

    def unpacked(self, model: SystemModel, part: Floats) -> tuple[Floats, Integers, Floats]:
        """The ages, groups and unknowns of the classes that have anyone, the oldest first."""
        coded = part[1:].reshape(len(self.groups), -1, part.shape[1]) / self._weights
        values = np.sinh(coded.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))
        index = np.flatnonzero(values[:, 0, 0] > 0)[::-1]
        values = values[index]
        shares = STROBE.linear_below * np.maximum(values[:, 0], 0.5 * values[:, 0, :1])
        values[:, 0] = np.log(shares) + part[0] / STROBE.level_weight
        values[:, 1:] *= self.scales[:, None]
        values[:, 1:2] = np.maximum(values[:, 1:2], 0.0)
        return index * constants_of(model)[0][self.population], self.groups[index], values


def _classes_of(model: SystemModel, population: int, census: Census) -> tuple[Integers, Integers]:
    """The population's places in a census, and the ages there in intervals."""
    own = np.flatnonzero(formulas_of(model.system).groups[census.groups, POPULATION] == population)
    if not len(own):
        raise AccuracyError("a population dies out")
    return own, np.rint(census.ages[own] / constants_of(model)[0][population]).astype(np.int64)


def _most_classes(model: SystemModel, population: int) -> int:
    """As many as the maximum age allows."""
    oldest = model.system.populations[population].max_age
    intervals = model.constant(oldest) / constants_of(model)[0][population] if oldest else math.inf
    return max(math.ceil(min(intervals, STROBE.most_classes + 1) - _ROUNDING), 1)


def packed_classes(codings: tuple[ClassCoding, ...], model: SystemModel, census: Census) -> Floats:
    """Several populations, one below the other."""
    copies = census.variables.shape[1]
    return np.vstack([np.empty((0, copies)), *(each.packed(model, census) for each in codings)])


def _parts_of(codings: tuple[ClassCoding, ...], vectors: Floats) -> list[Floats]:
    """The rows of each population, which come last."""
    ends = len(vectors) - np.cumsum([0, *(each.size for each in reversed(codings))])[::-1]
    return [vectors[start:end] for start, end in pairwise(ends)]


def with_classes(
    census: Census, codings: tuple[ClassCoding, ...], model: SystemModel, vectors: Floats
) -> Census:
    """A census without classes, with those of these vectors."""
    pairs = zip(codings, _parts_of(codings, vectors), strict=True)
    found = [census[3:], *(each.unpacked(model, part) for each, part in pairs)]
    ages, groups, classes = map(np.concatenate, zip(*found, strict=True))
    return census._replace(ages=ages, groups=groups, classes=classes)


def all_restaged(
    codings: tuple[ClassCoding, ...], model: SystemModel, census: Census
) -> tuple[ClassCoding, ...]:
    """See `ClassCoding.restaged`."""
    return tuple(each.restaged(model, census) for each in codings)


def all_enlarged(
    codings: tuple[ClassCoding, ...], model: SystemModel, vector: Floats
) -> tuple[ClassCoding, ...]:
    """See `ClassCoding.enlarged`."""
    pairs = zip(codings, _parts_of(codings, vector), strict=True)
    return tuple(each.enlarged(model, part) for each, part in pairs)
