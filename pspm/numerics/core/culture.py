"""A state as an experimenter handles it: amounts, and cohorts that can be sieved or joined."""

from typing import NamedTuple

import numpy as np

from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.state import Cohorts

#: A smaller part of a cohort is not split off.
_SLIVER = 1e-7


class Culture(NamedTuple):
    """The variables and the populations, in the model's order.

    The first state of a cohort is its size, and a simulator may add states of its own. A state that
    is NaN is as at birth.
    """

    variables: Floats
    populations: tuple[Cohorts, ...]
    time: float


def sizes_of(cohorts: Cohorts) -> Floats:
    """The first state, or else the age."""
    return next(iter(cohorts.states.values()), cohorts.ages)


def split(cohorts: Cohorts, row: int, level: float) -> Cohorts:
    """With each cohort that straddles a level cut in two there. Row 0 is age, and 1 the size.

    The members of a cohort lie evenly along a straight segment, so each part is one too.
    """
    if cohorts.extents is None:
        return cohorts
    centres, extents = np.array([cohorts.ages, *cohorts.states.values()]), cohorts.extents
    with np.errstate(all="ignore"):
        places = (level - centres[row]) / extents[row]  # from −1/2, the youngest, to 1/2
    is_cut = np.abs(places) < 0.5 - _SLIVER
    index = np.repeat(np.arange(len(places)), 1 + is_cut)
    low, high = np.full((2, len(index)), [[-0.5], [0.5]])
    older = index.searchsorted(np.flatnonzero(is_cut))
    low[older] = high[older + 1] = places[is_cut]
    ages, *states = centres[:, index] + extents[:, index] * (low + high) / 2
    return Cohorts(
        dict(zip(cohorts.states, states, strict=True)),
        np.maximum(ages, 0.0),
        cohorts.numbers[index] * (high - low),
        None if cohorts.stages is None else cohorts.stages[:, index],
        extents[:, index] * (high - low),
    )


def with_newcomers(cohorts: Cohorts, number: float, size: float | None, age: float) -> Cohorts:
    """With one more cohort, of identical animals that have yet to be sorted into their stage."""
    given = dict(zip(cohorts.states, [] if size is None else [size], strict=False))
    stages, extents = cohorts.stages, cohorts.extents
    return Cohorts(
        {name: np.append(row, given.get(name, np.nan)) for name, row in cohorts.states.items()},
        np.append(cohorts.ages, age),
        np.append(cohorts.numbers, number),
        None if stages is None else np.hstack([stages, np.eye(len(stages), 1)]),
        None if extents is None else np.hstack([extents, np.zeros((len(extents), 1))]),
    )


def or_else(values: Floats, default: Floats | float) -> Floats:
    """With a default in place of NaN."""
    return np.where(np.isnan(values), default, values)
