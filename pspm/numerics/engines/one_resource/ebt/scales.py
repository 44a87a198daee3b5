"""A model's own time scales, and the step that resolves them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pspm.models import AccuracyError, ModelError, NotCoveredError, SizeModel, tree
from pspm.numerics.core.equilibria import Equilibrium
from pspm.numerics.core.jit import jit
from pspm.numerics.engines.knots import could_be_sharp
from ..equilibria import usual_equilibrium
from ..life import free_resource
from .formulas import all_nodes
from .options import SCALES
from .sketch import LifeSketch, sketch_life

REPLACEMENT = 2.0  # offspring; later ones do not set the pace of a growing population


@dataclass(frozen=True, eq=False)
class Scales:
    """A model's typical levels and times.

    Attributes:
        why_none: The start of a sentence on why there is no `equilibrium`, should there be none.
        resource: The equilibrium level, or else the level without consumers.
        generation: The mean age of mothers, or else the life expectancy.
        step: A step that is likely to give standard accuracy.
        life: A rough life history at that resource level.
        aging: Whether any rate depends on age.
        forced: Whether any depends on time.
        seasons: The periods of any sines or cosines of time, ascending.
        largest: The greatest size that an animal is likely to reach.
    """

    equilibrium: Equilibrium | None
    why_none: str
    resource: float
    generation: float
    step: float
    life: LifeSketch
    aging: bool
    forced: bool
    seasons: tuple[float, ...]
    largest: float

    @property
    def tracked_age(self) -> float:
        """About the age up to which individuals need cohorts of their own."""
        life = self.life
        last = life.stage == life.stage[-1]
        changing = (life.growth_slope != 0) & (
            life.hazard < life.hazard[last][0] + SCALES.forgotten
        )
        return float(life.age[~last | changing].max(initial=self.generation))


@lru_cache(maxsize=256)  # so that the two legs of a sweep can share them
def scales_of(model: SizeModel, peak: float = math.inf) -> Scales:
    """Read the time scales from life histories at the usual and at the richest resource level.

    `peak` is the most resource that will be seen, if that is known.
    """
    try:
        steady, why = usual_equilibrium(model), "There is no equilibrium with consumers"
    except (NotCoveredError, AccuracyError) as error:  # a run may still be possible
        steady, why = None, f"No equilibrium is known ({error.reason})"
    richest = free_resource(model)
    usual = steady.resource if steady else richest if 0 < richest < math.inf else 1.0
    life = sketch_life(model, usual)
    if len(life.age) == 0:
        raise ModelError(f"a newborn's rates are not finite numbers when the resource is {usual:g}")
    generation = _generation(model, life)
    if not generation > 0:
        raise ModelError("newborns die at once, so there is no time scale for a run")
    seasons, lives = _seasons(model), [life]
    rate = max(_life_rates(model, life, generation))
    rate = max(rate, SCALES.steps_per_radian * math.tau / min(seasons, default=math.inf))
    if steady:
        rate = max(rate, SCALES.steps_per_radian * _interaction_rate(model, steady, life))
        richest = min(richest, peak)
        if usual < richest < math.inf and len((rich := sketch_life(model, richest)).age):
            renewal, change = _life_rates(model, rich, _generation(model, rich))
            if peak == math.inf:
                renewal = min(renewal, SCALES.rich_allowance * SCALES.rich_shortening * rate)
            rate = max(rate, renewal / SCALES.rich_allowance, change / SCALES.rich_allowance)
            lives.append(rich)
    rate = max(rate, *(SCALES.steps_per_relaxation * _relaxation(each) for each in lives))
    nodes = all_nodes(model.rates)
    aging, forced = tree.AGE in nodes, tree.TIME in nodes
    largest = max(float(each.size.max()) for each in lives)
    return Scales(steady, why, usual, generation, 1 / rate, life, aging, forced, seasons, largest)


def _relaxation(life: LifeSketch) -> float:
    """The greatest rate of return to the growth curve, at the end of any stage."""
    return float(life.relaxation[np.diff(life.stage, append=math.inf) > 0].max())


@jit
def _breeding(life: LifeSketch, pulse_interval: float) -> tuple[float, float]:
    """Lifetime offspring, and `Scales.generation`. The interval is 0 if there are no pulses."""
    offspring = ages = expectancy = 0.0
    for i in range(len(life.age)):
        lived = math.exp(-life.hazard[i]) * life.interval[i]
        born = lived * max(life.fecundity[i], 0.0) / (pulse_interval or 1.0)
        ages += life.age[i] * min(born, max(REPLACEMENT - offspring, 0.0))
        offspring, expectancy = offspring + born, expectancy + lived
    age = ages / min(offspring, REPLACEMENT) if offspring else expectancy
    return offspring, max(age, pulse_interval)


def _generation(model: SizeModel, life: LifeSketch) -> float:
    return _breeding(life, model.pulse_interval or 0.0)[1]


def _life_rates(model: SizeModel, life: LifeSketch, generation: float) -> tuple[float, float]:
    """Steps per unit of time that resolve a generation, and that resolve growth and death."""
    on_arrival = life.hazard[np.searchsorted(life.stage, life.stage)]
    common = life.hazard - on_arrival < SCALES.rare
    slopes = np.abs(life.growth_slope[common & (life.age > SCALES.infancy * generation)])
    mortality = float(life.mortality[common].max())
    formulas = tuple(stage.mortality for stage in model.rates.stages)
    if any(could_be_sharp(formulas, each) for each in (tree.SIZE, tree.AGE, tree.TIME)):
        # Knots resolve a brief peak, so it counts only by its integral.
        mortality = min(mortality, SCALES.rare / (SCALES.brief * generation))
    deaths = SCALES.steps_per_death_rate * mortality
    growth = SCALES.steps_per_growth_rate * float(slopes.max(initial=0.0))
    jumps = len(set(model.rates.stages)) > 1
    steps = SCALES.steps_per_generation if jumps else SCALES.smooth_steps_per_generation
    return steps / generation, max(deaths, growth)


def _interaction_rate(model: SizeModel, steady: Equilibrium, life: LifeSketch) -> float:
    """The frequency of the model's Lotka–Volterra approximation; if overdamped, its slower rate."""
    plenty = sketch_life(model, SCALES.plenty * steady.resource)
    offspring, generation = _breeding(plenty, model.pulse_interval or 0.0)
    if offspring <= 1:
        return 0.0
    response = math.log(min(offspring, math.e**2)) / generation / math.log(SCALES.plenty)
    standing = steady.birth_rate * life.lived
    turnover = abs(float(standing @ life.ingestion)) / steady.resource
    env = model.environment(steady.resource)
    renewal = float(tree.evaluate(tree.derivative(model.supply, tree.RESOURCE), env))
    damping = float(standing @ life.ingestion_slope) - renewal
    frequency = math.sqrt(turnover * response)
    return frequency if not 2 * damping > frequency else frequency**2 / (2 * damping)


def _seasons(model: SizeModel) -> tuple[float, ...]:
    """The period of each sine or cosine of time, at time 0."""
    phases = [node.args[0] for node in all_nodes(model.rates) if node.op in ("sin", "cos")]
    speeds = [tree.derivative(phase, tree.TIME) for phase in phases]
    found = [
        abs(tree.evaluate(speed, model.environment(), model.birth_size, 0)) for speed in speeds
    ]
    return tuple(sorted(math.tau / float(speed) for speed in found if 0 < speed < math.inf))
