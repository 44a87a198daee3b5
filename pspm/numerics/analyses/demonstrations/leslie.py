"""A life at constant food as a Leslie matrix, and its limit in continuous time."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from pspm.models import ModelError
from pspm.numerics.core import Floats, LifeCourse

#: More classes than a plot can show as bars, and fewer than make a population.
CLASS_RANGE = (3, 400)
_NO_OFFSPRING = "at this food level nobody breeds, so the population has no growth rate"


@dataclass(frozen=True)
class Classes:
    """Age classes, counted just after a pulse of births; the first holds the newborns.

    `survival` is the matrix's subdiagonal, and `fecundity` its first row.
    """

    width: float
    survival: Floats
    fecundity: Floats

    @property
    def ages(self) -> Floats:
        return self.width * np.arange(len(self.fecundity), dtype=float)

    @property
    def growth_rate(self) -> float:
        """The log of the leading eigenvalue, per unit of time."""
        reach = np.cumprod([1.0, *self.survival])
        return _euler_lotka(self.ages + self.width, reach * self.fecundity)

    def project(self, steps: int) -> Floats:
        """Each class's share of the population, step by step, starting with newborns only."""
        shares = np.zeros((steps + 1, len(self.fecundity)))
        shares[0, 0] = 1.0
        for before, after in pairwise(shares):
            after[0], after[1:] = before @ self.fecundity, before[:-1] * self.survival
            after[:] /= after.sum() or 1.0
        return shares


def classes(life: LifeCourse, width: float) -> Classes:
    """Those who survive a step breed at its end, at the rate of the age that they have reached."""
    if not len(life.age):
        raise ModelError(_NO_OFFSPRING)
    span = float(life.age[-1])
    if not CLASS_RANGE[0] <= span / width <= CLASS_RANGE[1]:
        narrowest, widest = (span / count for count in reversed(CLASS_RANGE))
        raise ModelError(f"the class width must be from {narrowest:.2g} to {widest:.2g} here")
    ages = width * np.arange(math.floor(span / width + 1e-9) + 1)
    alive = np.interp(ages, life.age, life.survival)
    survival = alive[1:] / alive[:-1]
    fecundity = survival * width * np.interp(ages[1:], life.age, life.fecundity)
    return Classes(width, survival[:-1], fecundity)


def growth_rate(life: LifeCourse) -> float:
    """The growth rate in continuous time, by the trapezoid rule on the life's own fine ages."""
    gaps = np.diff(life.age, prepend=life.age[0], append=life.age[-1])
    return _euler_lotka(life.age, life.survival * life.fecundity * (gaps[:-1] + gaps[1:]) / 2)


def _euler_lotka(ages: Floats, offspring: Floats) -> float:
    """The r at which the offspring left at these ages, discounted by exp(−r·age), sum to 1."""
    breeds = (offspring > 0) & (ages > 0)
    if not breeds.any():
        raise ModelError(_NO_OFFSPRING)
    ages, logs = ages[breeds], np.log(offspring[breeds])
    bound = (abs(float(np.logaddexp.reduce(logs))) + 1) / ages.min()
    return float(brentq(lambda rate: float(np.logaddexp.reduce(logs - rate * ages)), -bound, bound))
