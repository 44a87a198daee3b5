"""A model's usual levels and time scales, and the step that resolves them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pspm.models import ModelError, SystemModel, tree
from pspm.models.species import Species, species_of
from pspm.models.system import System
from pspm.numerics.core import Floats
from pspm.numerics.core.communities import CommunityEquilibrium, CommunityState
from ..ebt import layout as at
from ..ebt.regimes import regimes_of, values, with_settings
from ..solver import GeneralSolver
from .background import background_of
from .edges import first_edge
from .inoculum import Census, turnover
from .life_sketch import Leg, cohorts_of, sketch_life
from .options import SCALES
from .seasons import seasons_of, usual_times


@dataclass(frozen=True, eq=False)
class Scales:
    """A model's typical levels and times.

    Attributes:
        equilibrium: The default one, if it is known and has a consumer.
        why_none: The start of a sentence on why there is none, should there be none.
        background: The slots without consumers.
        usual: Those at the equilibrium, or else those.
        sizes: The usual size of each variable, or 0 if that is unknown.
        lives: For each population, a life in the usual environment.
        consumers: The species that cannot live alone.
        generation: The time in which the slowest species renews itself.
        step: A step that is likely to give standard accuracy.
        seasons: The periods of any forcing, ascending.
        edge: A clause on a smooth formula that is too steep for any usable step, if there is one.
    """

    equilibrium: CommunityEquilibrium | None
    why_none: str
    background: Floats
    usual: Floats
    sizes: Floats
    lives: tuple[Sequence[Leg], ...]
    consumers: frozenset[Species]
    generation: float
    step: float
    seasons: tuple[float, ...]
    edge: str


@lru_cache(maxsize=256)  # so that the two legs of a sweep can share them
def scales_of(model: SystemModel) -> Scales:
    """Read the time scales from lives and variables, at the equilibrium and without consumers."""
    system, seasons = model.system, seasons_of(model)
    background, producers = background_of(model)
    consumers = frozenset(species_of(model)).difference(producers)
    steady, why = _default_state(model, consumers)
    usual = steady.equilibrium.environment if steady else background
    times = usual_times(model, SCALES.times_for_lives)
    lives, generations, rate = [], [], 0.0
    for population in range(len(system.populations)):
        own = [_life(model, population, usual, time) for time in times]
        lives.append(own[0][0])
        generations += [min((each.generation for _, each, _ in own if each.sheets), default=0.0)]
        rate = max(rate, *(max(rates) for _, _, rates in own))
    for population in range(len(system.populations) if steady else 0):
        renewal, change = _life(model, population, background, 0.0)[2]
        renewal = min(renewal, SCALES.rich_allowance * SCALES.rich_shortening * rate)
        rate = max(rate, renewal / SCALES.rich_allowance, change / SCALES.rich_allowance)

    frequency = max(_ringing(system, usual, steady), math.tau / min(seasons, default=math.inf))
    slowest = max(_renewal_times(model, usual, background, times), default=0.0)
    generation = max(generations, default=0.0)
    if generation:
        generation = max(generation, min(slowest, SCALES.slowest * generation))
    else:
        generation = max(slowest, math.tau / frequency if frequency else 0.0) or 1.0
    rate = max(rate, SCALES.steps_per_radian * frequency)
    rate = max(rate, SCALES.smooth_steps_per_generation / generation)
    rate *= 1 if system.populations else SCALES.samples_per_step
    step, edge = _resolving(system, lives, usual, 1 / rate)
    return Scales(
        equilibrium=steady.equilibrium if steady else None,
        why_none=why,
        background=background,
        usual=usual,
        sizes=_sizes(system, usual, background),
        lives=tuple(lives),
        consumers=consumers,
        generation=generation,
        step=step,
        seasons=seasons,
        edge=edge,
    )


def _resolving(
    system: System, lives: Sequence[Sequence[Leg]], usual: Floats, step: float
) -> tuple[float, str]:
    """A step that resolves every steep formula; or else this one, and a clause on why not."""
    edge = ""
    for shortening in SCALES.edge_shortenings:
        if not (edge := first_edge(system, lives, usual, step / shortening)):
            return step / shortening, ""
    return step, edge


def _default_state(
    model: SystemModel, consumers: frozenset[Species]
) -> tuple[CommunityState | None, str]:
    if feature := model.beyond_linear_analysis:
        return None, f"With {feature} there is no equilibrium"
    try:
        found = GeneralSolver(model).default()
    except ModelError:  # the dynamics may be well defined where the equilibria are not
        found = None
    if found is None:
        return None, "No equilibrium was found"
    if consumers and not any(each.name in found.equilibrium.present for each in consumers):
        return None, "No equilibrium with consumers was found"
    if species_of(model) and not found.equilibrium.present:
        return None, "No equilibrium with any species was found"
    return found, ""


def census_of(model: SystemModel, life: Sequence[Leg], env: Floats) -> Census:
    """A life as cohorts, with the mean age of mothers, or else the life expectancy.

    `env` has the train's settings.
    """
    system, sheets = model.system, cohorts_of(model.system, life)
    sheets = {group: sheet for group, sheet in sheets.items() if sheet.size}
    if not sheets:
        return Census({}, 1.0)
    regimes = regimes_of(system).groups
    formula = system.populations[regimes[life[0].group].population].pulse_interval
    interval = model.constant(formula) if formula else 0.0
    whole = np.hstack(list(sheets.values()))
    fecundity = np.concatenate([values(regimes[g].stage.fecundity, env, sheets[g]) for g in sheets])
    born = np.cumsum(whole[at.NUMBER] * np.fmax(fecundity, 0.0)) / (interval or 1.0)
    counted = np.diff(np.minimum(born, SCALES.replacement), prepend=0.0)
    age = counted @ whole[at.AGE] / counted.sum() if counted.any() else whole[at.NUMBER].sum()
    return Census(sheets, max(float(age), interval))


def _life(
    model: SystemModel, population: int, slots: Floats, time: float
) -> tuple[Sequence[Leg], Census, tuple[float, float]]:
    """With the steps per unit of time that resolve a generation, and growth and death."""
    system, env = model.system, with_settings(model.system, slots)
    env[tree.TIME.value] = time
    life = sketch_life(system, population, env[: system.slots])
    census, regimes = census_of(model, life, env), regimes_of(system)
    change = 0.0
    for group, sheet in census.sheets.items():
        stage = regimes.groups[group].stage
        survival = sheet[at.NUMBER] / sheet[at.AGE + regimes.rows.axes]
        common = sheet[:, survival > survival[0] * math.exp(-SCALES.rare)]
        # A step follows survival exactly, so a brief peak of mortality counts by its integral.
        deaths = np.average(values(stage.mortality, env, common), weights=common[at.NUMBER])
        change = np.fmax(change, SCALES.steps_per_death_rate * deaths)
        younger = np.cumsum(common[at.NUMBER]) - common[at.NUMBER]
        is_usual = younger < SCALES.usual_share * common[at.NUMBER].sum()
        grown = common[:, is_usual & (common[at.AGE] > SCALES.infancy * census.generation)]
        for k, growth in enumerate(stage.growth):
            slopes = values(tree.derivative(growth, tree.state(at.STATE + k)), env, grown)
            falling = SCALES.steps_per_relaxation if k else SCALES.steps_per_growth_rate
            needed = np.maximum(SCALES.steps_per_growth_rate * slopes, -falling * slopes)
            change = np.fmax(change, needed[np.isfinite(needed)].max(initial=0.0))
    steps = SCALES.steps_per_generation if len(life) > 1 else SCALES.smooth_steps_per_generation
    renewal = steps / census.generation if census.sheets else 0.0
    return life, census, (renewal, float(change) if math.isfinite(change) else 0.0)


def _sizes(system: System, usual: Floats, background: Floats) -> Floats:
    """A signed variable may rest at 0, so it gets the level that the terms of its rate give."""
    sizes = np.abs(np.where(usual, usual, background)[system.variable_slots])
    for k, (each, slot) in enumerate(zip(system.variables, system.variable_slots, strict=True)):
        own = abs(tree.evaluate(tree.derivative(each.rate, tree.slot(slot)), usual))
        if each.signed and own > 0:
            sizes[k] = max(sizes[k], turnover(system, k, usual) / own)
    return sizes


def _renewal_times(
    model: SystemModel, usual: Floats, background: Floats, times: Floats
) -> Iterator[float]:
    """For each variable that has one, the time in which it is replaced, or else dies out."""
    system = model.system
    for k, (variable, slot) in enumerate(zip(system.variables, system.variable_slots, strict=True)):
        own = tree.derivative(variable.rate, tree.slot(slot))
        rates = [0.0]
        for slots in (usual, background):
            env = [*slots[: tree.TIME.value], times, *slots[tree.TIME.value + 1 :]]
            rates.append(np.mean(np.abs(tree.evaluate(own, env))))
            if slots[slot]:
                rates.append(np.mean(turnover(system, k, env)) / abs(slots[slot]))
            if max(rates) > 0:
                break
        if fastest := max(filter(math.isfinite, rates)):
            yield 1 / float(fastest)
        elif speeds := [abs(z) for z in _eigenvalues(system, usual) if z]:  # as for a position
            yield 1 / min(speeds)


def _eigenvalues(system: System, env: Floats) -> list[complex]:
    """Those of the variables among themselves, with the totals held as they are."""
    slots = [tree.slot(k) for k in system.variable_slots]
    jacobian = np.zeros((len(slots), len(slots)))
    for i, each in enumerate(system.variables):
        jacobian[i] = [tree.evaluate(tree.derivative(each.rate, slot), env) for slot in slots]
    return list(np.linalg.eigvals(np.nan_to_num(jacobian, posinf=0, neginf=0)).tolist())


def _ringing(system: System, env: Floats, steady: CommunityState | None) -> float:
    """The highest frequency of the variables among themselves, and that of the leading root."""
    roots = _eigenvalues(system, env)
    if steady and system.populations:
        with suppress(ModelError):
            roots += list(steady.spectrum.nearest_roots()[:1])
    ringing = (abs(z.imag) for z in roots if -z.real < SCALES.lightly_damped * abs(z))
    return float(max(ringing, default=0.0))
