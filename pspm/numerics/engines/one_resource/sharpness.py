"""Kinks in a rate that make the linearisation hold only for very small perturbations."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pspm.models import SizeModel, tree
from pspm.numerics.core import Floats, LifeCourse

_RATES = ("mortality", "fecundity", "growth", "ingestion")
#: A small relative change in food.
SLIGHT_SWING = 0.01
#: A kink counts if such a change takes this share of all animals across it.
_MANY = 1 / 3


class SharpPlace(NamedTuple):
    """Where in a life a rate is sharp, and the share of the animals concerned."""

    stage: int
    rate: str
    size: float
    share: float


def occupied_kink(model: SizeModel, life: LifeCourse) -> SharpPlace | None:
    """A min, max or abs at which so many animals sit that a slight swing in food switches it.

    The linearisation has the slope on one side only, so a run need not follow its roots.
    """
    weights = _lived(life)
    foods = [model.environment(life.resource * (1 + by)) for by in (-SLIGHT_SWING, SLIGHT_SWING)]
    for stage, rows in _stages(life):
        sizes, ages = life.size[rows], life.age[rows]
        for rate in _RATES:
            for kink in tree.kinks(getattr(model.rates.stages[stage], rate)):
                less, more = (tree.evaluate(kink, env, sizes, ages) > 0 for env in foods)
                crossing = weights[rows] * (less != more)
                if crossing.sum() > _MANY * weights.sum():
                    size, share = crossing @ sizes / crossing.sum(), crossing.sum() / weights.sum()
                    return SharpPlace(stage, rate, float(size), float(share))
    return None


def kink_words(kink: SharpPlace, model: SizeModel) -> str:
    """What an occupied kink means for stability, without a final stop."""
    return (
        f"{kink.share:.0%} of the animals sit so close to a bend in {kink.rate} that a swing of "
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
