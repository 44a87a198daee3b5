"""The world without consumers: what the variables come to, with the species that can live alone.

A *producer* is a species of variables that increases while there is no other, as logistic algae do.
Any other species is a *consumer*. Forcing is replaced by its mean.
"""

from typing import Any, NamedTuple

import numpy as np

from pspm.models import SystemModel, tree
from pspm.models.species import Species, species_of, vanishing
from pspm.numerics.core import Floats
from .inoculum import few
from .lsoda import follow
from .options import SCALES
from .seasons import usual_times


class Background(NamedTuple):
    """`environment` has all of the system's slots."""

    environment: Floats
    producers: tuple[Species, ...]


def background_of(model: SystemModel) -> Background:
    """Let the variables settle from 0, and again with a few of each producer."""
    system, times = model.system, usual_times(model, SCALES.times_in_a_mean)
    env = np.append(model.environment(), np.zeros(system.slots))[: system.slots]
    slots = list(system.variable_slots)

    def rates(levels: Floats, wanted: list[int]) -> Floats:
        at: list[Any] = list(env)
        at[tree.TIME.value] = times if len(times) > 1 else 0.0
        for k, level in zip(wanted, levels, strict=True):
            at[slots[k]] = level if system.variables[k].signed else max(level, 0.0)
        found = (tree.evaluate(system.variables[k].rate, at) for k in wanted)
        return np.array([each.mean() if np.ndim(each) else each for each in found])

    def settle(present: list[Species]) -> None:
        wanted = sorted(set(range(len(slots))) - vanishing(model, present))
        own = [slots[k] for k in wanted]
        if wanted:
            env[own] = _settled(lambda _, y: rates(y, wanted), env[own])

    settle([])
    seeds = {each: few(system, each, env, {}) for each in species_of(model) if each.variables}
    producers = [
        each
        for each, level in seeds.items()
        if rates(np.full(len(each.variables), level), list(each.variables)).sum() > 0
    ]
    for each in producers:
        env[[slots[k] for k in each.variables]] = seeds[each]
    if producers:
        settle(producers)
    unsigned = [slots[k] for k, each in enumerate(system.variables) if not each.signed]
    env[unsigned] = np.maximum(env[unsigned], 0.0)
    return Background(env, tuple(producers))


def _settled(rates: Any, start: Floats) -> Floats:
    """Where the variables end. One that nothing limits is taken as 1."""
    if not np.isfinite(rates(0.0, start)).all():
        start = np.ones(len(start))
    tolerance = SCALES.settling_tolerance
    found = follow(
        rates,
        (0.0, SCALES.settling_time),
        start,
        lambda _, y: not np.abs(y).max() < SCALES.unlimited,
        (tolerance, tolerance * np.where(start != 0, np.abs(start), SCALES.faintest)),
        SCALES.settling_steps,
    )
    last, earlier = found.y[:, -1], found.y[:, found.t.searchsorted(0.5 * found.t[-1]) - 1]
    is_rising = (np.abs(last) > SCALES.still_rising * np.abs(earlier)) & (
        np.abs(last) >= np.abs(found.y).max(axis=1)
    )
    return np.where(is_rising | ~np.isfinite(last), 1.0, last)
