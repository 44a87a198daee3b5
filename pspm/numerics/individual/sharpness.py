"""Places where a rate is too sharp for the roots to do it justice."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pspm.models import SizeModel, tree
from pspm.numerics.individual.course import Floats, LifeCourse

_RATES = ("mortality", "fecundity", "growth", "ingestion")
#: A change in food that anyone would call small.
SLIGHT_SWING = 0.01
#: A bend counts if such a change takes this share of all animals across it.
_CROWD = 1 / 3


class SharpPlace(NamedTuple):
    """Where in a life a rate is sharp, and the share of the animals concerned."""

    stage: int
    rate: str
    size: float
    share: float


def crowded_bend(life: LifeCourse) -> SharpPlace | None:
    """A min, max or abs at which so many animals sit that a slight swing in food switches it.

    The roots know one side of a bend only, so a run's swings need not follow them.
    """
    model, weights = life.model, _lived(life)
    assert isinstance(model, SizeModel)
    foods = [model.environment(life.resource * (1 + by)) for by in (-SLIGHT_SWING, SLIGHT_SWING)]
    for stage, rows in _stages(life):
        sizes, ages = life.size[rows], life.age[rows]
        for rate in _RATES:
            for bend in tree.kinks(getattr(model.rates.stages[stage], rate)):
                less, more = (tree.evaluate(bend, env, sizes, ages) > 0 for env in foods)
                crowd = weights[rows] * (less != more)
                if crowd.sum() > _CROWD * weights.sum():
                    size, share = crowd @ sizes / crowd.sum(), crowd.sum() / weights.sum()
                    return SharpPlace(stage, rate, float(size), float(share))
    return None


def bend_words(bend: SharpPlace, model: SizeModel) -> str:
    """What a crowded bend means for the verdict, without a final stop."""
    return (
        f"{bend.share:.0%} of the animals sit so close to a bend in {bend.rate} that a swing of "
        f"{SLIGHT_SWING:.0%} in {model.labels.resource} takes them across it. The roots hold for "
        "far smaller swings, so those of a run may fade more slowly, or even grow"
    )


def _lived(life: LifeCourse) -> Floats:
    """The time that a newborn can expect to spend around each age of the table."""
    spans = np.diff(life.age, prepend=life.age[:1], append=life.age[-1:])
    return life.survival * (spans[:-1] + spans[1:]) / 2


def _stages(life: LifeCourse) -> Iterator[tuple[int, np.typing.NDArray[np.intp]]]:
    """The rows of each stage. An age at which one begins comes twice in the table."""
    joins = np.flatnonzero(np.diff(life.age) == 0) + 1
    return enumerate(np.split(np.arange(len(life.age)), joins) if len(life.age) else ())
