"""How much of a species is a few: so little that it changes no rate by more than a small share."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from pspm.models import tree
from pspm.models.species import Species
from pspm.models.system import System
from pspm.numerics.core import Floats
from ..ebt import layout as at
from ..ebt.regimes import regimes_of, values
from .options import SCALES

_LEVELS = np.logspace(-40, 40, 321)[:, None]


class Census(NamedTuple):
    """One population as a birth rate of 1 would keep it: a sheet for each of its groups."""

    sheets: Mapping[int, Floats]
    generation: float


def turnover(system: System, variable: int, env: Any) -> Any:
    """The size of the terms in a variable's rate, however well they cancel: Σ |E ∂rate/∂E|."""
    rate, slots = system.variables[variable].rate, (*system.variable_slots, *system.total_slots)
    terms = (tree.slot(k) * tree.derivative(rate, tree.slot(k)) for k in slots)
    return sum(np.nan_to_num(np.abs(tree.evaluate(each, env)), posinf=0.0) for each in terms)


def few(system: System, species: Species, env: Floats, others: Mapping[int, Census]) -> float:
    """A number of newborns, or a level for each of the species' variables; 1 if any will do.

    `others` has the populations whose rates count, and must have the species if it is one.
    """
    raised: list[Any] = list(env)
    for k in species.variables:
        raised[system.variable_slots[k]] = _LEVELS
    if species.population is not None:
        for slot, weight in _mean_weights(system, others[species.population], env).items():
            raised[slot] = env[slot] + weight * _LEVELS
    with np.errstate(all="ignore"):
        changes = [*_of_variables(system, species, env, raised), *_of_lives(system, others, raised)]
        too_much = [np.ravel(change > SCALES.few * size) for change, size in changes if size > 0]
    first = min((int(each.argmax()) for each in too_much if each.any()), default=0)
    return float(_LEVELS[first - 1, 0]) if first else 1.0


def _mean_weights(system: System, own: Census, env: Floats) -> dict[int, float]:
    """What one newborn adds to each total, on average over its first generations."""
    found = dict.fromkeys(system.total_slots, 0.0)
    for group, sheet in own.sheets.items():
        young = sheet[:, sheet[at.AGE] < 2 * own.generation]
        for slot, weight in zip(found, regimes_of(system).groups[group].stage.weights, strict=True):
            found[slot] += np.nansum(young[at.NUMBER] * values(weight, env, young)) / own.generation
    return found


def _change(rates: Any) -> Floats:
    """From the lowest level, at each level."""
    column = np.broadcast_to(rates, _LEVELS.shape)
    return np.asarray(np.abs(column - column[0]))


def _of_variables(
    system: System, species: Species, env: Floats, raised: list[Any]
) -> Iterator[tuple[Floats, float]]:
    """The change in each rate, and its usual size. The species' own are taken per head."""
    for k, variable in enumerate(system.variables):
        rates = tree.evaluate(variable.rate, raised)
        if k in species.variables:
            yield _change(rates / _LEVELS), abs(float((rates / _LEVELS)[0, 0]))
        else:
            yield _change(rates), float(turnover(system, k, env))


def _of_lives(
    system: System, populations: Mapping[int, Census], raised: list[Any]
) -> Iterator[tuple[Floats, float]]:
    """The same for the mean rates in each stage."""
    for own in populations.values():
        for group, sheet in own.sheets.items():
            stage, shares = regimes_of(system).groups[group].stage, sheet[at.NUMBER]
            for formula in (stage.mortality, stage.fecundity, *stage.growth):
                rates = tree.evaluate(formula, raised, states=sheet) * shares / shares.sum()
                means = np.atleast_2d(rates).sum(axis=1, keepdims=True)
                least = 1 / own.generation if formula is stage.mortality else 0.0
                size = abs(float(means[0, 0])) + least
                # With an Allee effect, the rare may have next to no offspring.
                lowest = SCALES.few / own.generation if formula is stage.fecundity and size else 0.0
                yield _change(means), max(size, lowest)
