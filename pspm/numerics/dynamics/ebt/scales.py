"""A model's own time scales, and the step that resolves them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pspm.models import AccuracyError, ModelError, NotCoveredError, SizeModel, tree
from pspm.numerics.dynamics.ebt.formulas import all_nodes
from pspm.numerics.dynamics.ebt.sketch import Life, sketch_life
from pspm.numerics.individual.course import LifeCourse, life_course
from pspm.numerics.individual.sharpness import missed_peak
from pspm.numerics.jit import jit
from pspm.numerics.linear import Equilibrium, equilibrium, free_resource, life_history
from pspm.numerics.linear.life import live

# Each of these gave periods to about 3e-4 in the built-in model where it is the one that binds.
STEPS_PER_GENERATION = 96
SMOOTH_STEPS_PER_GENERATION = 56  # where no rate jumps, nothing happens in bursts
STEPS_PER_DEATH_RATE = 6  # per e-folding of survival
STEPS_PER_GROWTH_RATE = 4  # per e-folding of size, or of the distance to a final size
STEPS_PER_RADIAN = 16  # of the consumer-resource oscillation, or of forcing
RICH_ALLOWANCE = 4  # unlimited food is seldom seen for long, so it may be followed more coarsely
PEAK_HALVINGS = 3  # of the step, at most, to resolve a narrow peak; each costs fourfold

PLENTY = 1.5  # times the equilibrium resource: where the population's response to food is measured
REPLACEMENT = 2.0  # offspring; later ones do not set the pace of a growing population
RARE = 5.0  # cumulative mortality within a stage, beyond which too few are left to set the step
INFANCY = 0.02  # of a generation; growth may be singular at birth, to no lasting effect
FORGOTTEN = 12.0  # cumulative mortality in the last stage, beyond which cohorts are merged away


@dataclass(frozen=True)
class Scales:
    """What is usual in a model.

    Attributes:
        why_none: The start of a sentence on why there is no `equilibrium`, should there be none.
        resource: The equilibrium level, or else the level without consumers.
        generation: The mean age of mothers, or else the life expectancy.
        step: A step that is likely to give standard accuracy.
        life: A rough life history at that resource level.
        aging: Whether any rate depends on age.
        forced: Whether any depends on time.
        peaked: The course of life at that level, if a rate has a peak that a step could jump.
    """

    equilibrium: Equilibrium | None
    why_none: str
    resource: float
    generation: float
    step: float
    life: Life
    aging: bool
    forced: bool
    peaked: LifeCourse | None

    @property
    def tracked_age(self) -> float:
        """About the age up to which individuals need cohorts of their own."""
        life = self.life
        last = life.stage == life.stage[-1]
        changing = (life.growth_slope != 0) & (life.hazard < life.hazard[last][0] + FORGOTTEN)
        return float(life.age[~last | changing].max(initial=self.generation))


@lru_cache(maxsize=256)  # so that the two legs of a sweep can share them
def scales_of(model: SizeModel, peak: float = math.inf) -> Scales:
    """Read the time scales from life histories at the usual and at the richest resource level.

    `peak` is the most resource that will be seen, if that is known.
    """
    try:
        steady, why = equilibrium(model), "There is no equilibrium with consumers"
    except (NotCoveredError, AccuracyError) as error:  # a run may still be possible
        steady, why = None, f"No equilibrium is known ({error.reason})"
    richest = free_resource(model)
    usual = steady.resource if steady else richest if 0 < richest < math.inf else 1.0
    life = sketch_life(model, usual)
    if len(life.age) == 0:
        raise ModelError(f"a newborn's rates are not finite numbers when the resource is {usual:g}")
    generation = _generation(model, life)
    rates = [_life_rate(model, life, generation), STEPS_PER_RADIAN * _forcing_frequency(model)]
    if steady:
        rates.append(STEPS_PER_RADIAN * _interaction_rate(model, steady, life))
        richest = min(richest, peak)
        if usual < richest < math.inf and len((rich := sketch_life(model, richest)).age):
            rates.append(_life_rate(model, rich, _generation(model, rich)) / RICH_ALLOWANCE)
    nodes = all_nodes(model.rates)
    step = 1 / max(rates)
    peaked = _peaked_course(model, usual, step) if steady else None
    for _ in range(PEAK_HALVINGS):
        if peaked and missed_peak(peaked, 2 * step):
            step /= 2
    aging, forced = tree.AGE in nodes, tree.TIME in nodes
    return Scales(steady, why, usual, generation, step, life, aging, forced, peaked)


def _peaked_course(model: SizeModel, resource: float, step: float) -> LifeCourse | None:
    """The course of life, if a draft's step would jump over a peak in some rate."""
    life = live(model, resource, life_history.FOR_VERDICT)
    lengths, stages = life.panels[:, life_history.ABOUT, life_history.LENGTH], life.stages
    # The linear analysis resolves every peak, so its panels show cheaply whether there can be one.
    if not np.any((lengths[:-1] < 2 * step) & (stages[:-1] == stages[1:])):
        return None
    course = life_course(model, resource)
    return course if missed_peak(course, 2 * step) else None


@jit
def _breeding(life: Life, pulse_interval: float) -> tuple[float, float]:
    """Lifetime offspring, and `Scales.generation`. The interval is 0 if there are no pulses."""
    offspring = ages = expectancy = 0.0
    for i in range(len(life.age)):
        lived = math.exp(-life.hazard[i]) * life.interval[i]
        born = lived * max(life.fecundity[i], 0.0) / (pulse_interval or 1.0)
        ages += life.age[i] * min(born, max(REPLACEMENT - offspring, 0.0))
        offspring, expectancy = offspring + born, expectancy + lived
    age = ages / min(offspring, REPLACEMENT) if offspring else expectancy
    return offspring, max(age, pulse_interval)


def _generation(model: SizeModel, life: Life) -> float:
    return _breeding(life, model.pulse_interval or 0.0)[1]


def _life_rate(model: SizeModel, life: Life, generation: float) -> float:
    """Steps per unit of time that resolve a generation, and growth and death in each stage."""
    on_arrival = life.hazard[np.searchsorted(life.stage, life.stage)]
    common = life.hazard - on_arrival < RARE
    slopes = np.abs(life.growth_slope[common & (life.age > INFANCY * generation)])
    deaths = STEPS_PER_DEATH_RATE * float(life.mortality[common].max())
    growth = STEPS_PER_GROWTH_RATE * float(slopes.max(initial=0.0))
    jumps = len(set(model.rates.stages)) > 1
    steps = STEPS_PER_GENERATION if jumps else SMOOTH_STEPS_PER_GENERATION
    return max(steps / generation, deaths, growth)


def _interaction_rate(model: SizeModel, steady: Equilibrium, life: Life) -> float:
    """The frequency of a Lotka-Volterra likeness of the model; if overdamped, its slower rate."""
    plenty = sketch_life(model, PLENTY * steady.resource)
    offspring, generation = _breeding(plenty, model.pulse_interval or 0.0)
    if offspring <= 1:
        return 0.0
    response = math.log(min(offspring, math.e**2)) / generation / math.log(PLENTY)
    standing = steady.birth_rate * life.lived
    turnover = abs(float(standing @ life.ingestion)) / steady.resource
    env = model.environment(steady.resource)
    renewal = float(tree.evaluate(tree.derivative(model.supply, tree.RESOURCE), env))
    damping = float(standing @ life.ingestion_slope) - renewal
    frequency = math.sqrt(turnover * response)
    return frequency if not 2 * damping > frequency else frequency**2 / (2 * damping)


def _forcing_frequency(model: SizeModel) -> float:
    """The highest angular frequency of any sine or cosine of time, at time 0."""
    phases = [node.args[0] for node in all_nodes(model.rates) if node.op in ("sin", "cos")]
    speeds = [tree.derivative(phase, tree.TIME) for phase in phases]
    found = [
        abs(tree.evaluate(speed, model.environment(), model.birth_size, 0)) for speed in speeds
    ]
    return max((float(speed) for speed in found if math.isfinite(speed)), default=0.0)
