"""Classify a run of several species: who is dying out, and what the rest have come to.

A species is dying out if it is far below its peak and falling, while the others have settled, so
that nothing will change its prospects. Where several fall together, one may be waiting for another
to go, as a prey is for its predator after a crash; its decline then slows.
"""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from pspm.models import SystemModel
from pspm.models.species import Species, species_of, vanishing
from pspm.numerics.core import Outcome, Series
from pspm.numerics.core.verdict import Verdict, ranged
from pspm.numerics.engines import classification
from pspm.numerics.engines.classification import is_dwindling, ranges_of_thirds
from .options import VERDICT
from .scales import Scales


class Fates(NamedTuple):
    """A verdict, and the species that are left by it."""

    verdict: Verdict
    left: frozenset[Species]


def amounts_of(model: SystemModel) -> dict[str, tuple[str, ...]]:
    """For each variable and population, the outputs that say how much there is of it."""
    system, measures = model.system, ("total", "biomass", "adults")
    found: dict[str, tuple[str, ...]] = {each.name: (each.name,) for each in system.variables}
    for each in system.populations:
        prefix = f"{each.name}." if f"{each.name}.total" in list(model.outputs) else ""
        found[each.name] = tuple(prefix + measure for measure in measures)
    return found


def remaining(model: SystemModel, left: Collection[Species]) -> list[str]:
    """The variables and populations that do not vanish with only these species."""
    gone, system = vanishing(model, left), model.system
    names = [each.name for k, each in enumerate(system.variables) if k not in gone]
    return names + [each.name for each in species_of(model) if each in left and not each.variables]


def classify(
    model: SystemModel, scales: Scales, whole: Series, tail: Series, jitter: float
) -> Fates:
    """As `classification.classify`. With no consumer left, a run is extinct."""
    amounts, generation = amounts_of(model), max((scales.generation, *scales.seasons))
    # Nothing need change between two pulses, so each third of a window must hold one.
    generation = max(generation, VERDICT.pulses * (model.pulse_interval or 0.0))
    t_end, needed = float(tail.t[-1]), scales.consumers or frozenset(species_of(model))
    offsets = _offsets(model, scales, whole)
    own = {each: [amounts[name][0] for name in each.names] for each in species_of(model)}
    alive = frozenset(each for each in own if any(tail[name][-1] for name in own[each]))
    if needed and not alive & needed:
        return Fates(ranged(Outcome.EXTINCT, tail.since(t_end)), alive)
    for window, is_longest in classification.windows(tail, generation):
        left = alive - _dying({each: own[each] for each in alive}, window, whole)
        names = [output for name in remaining(model, left) for output in amounts[name]]
        thirds = ranges_of_thirds(window, {name: offsets.get(name, 0.0) for name in names})
        found = classification.settled(window, thirds, jitter, is_longest) if thirds else None
        if needed and not left & needed and (found or _stay(thirds)):
            return Fates(ranged(Outcome.EXTINCT, tail.since(t_end)), left)
        if found:
            return Fates(found, left)
    return Fates(classification.unsettled(tail), alive)


def _offsets(model: SystemModel, scales: Scales, whole: Series) -> dict[str, float]:
    """A signed variable's zero is no special level, and what is no species may rest at nothing."""
    living = {name for each in species_of(model) for name in each.names}
    found = {}
    for each, size in zip(model.system.variables, scales.sizes, strict=True):
        top = float(np.abs(whole[each.name]).max())
        if each.name not in living:
            found[each.name] = 2 * max(size, top) if each.signed else VERDICT.faded * top
    return found


def _dying(outputs: Mapping[Species, list[str]], window: Series, whole: Series) -> set[Species]:
    thirds = ranges_of_thirds(window, {name: 0.0 for own in outputs.values() for name in own})
    peaks = {name: highs for name, (_, highs) in thirds.items()}

    def is_gone(name: str) -> bool:
        return peaks[name][2] < VERDICT.underflow

    def keeps_falling(name: str) -> bool:
        first, second, third = map(math.log, peaks[name])
        return second - third > VERDICT.kept_decline * (first - second)

    falling = {
        each
        for each, own in outputs.items()
        if all(is_gone(name) or is_dwindling(peaks[name], whole[name]) for name in own)
    }
    names = [name for each in falling for name in outputs[each] if not is_gone(name)]
    return falling if len(falling) < 2 or all(map(keeps_falling, names)) else set()


def _stay(thirds: classification.Thirds) -> bool:
    """Whether what is left has the same range in the last two thirds, as under forcing."""
    return all(
        np.allclose([low[1], high[1]], [low[2], high[2]], 0, VERDICT.same_range * high[2])
        for low, high in thirds.values()
    )
