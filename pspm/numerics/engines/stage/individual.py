"""The life that a stage model's rates imply: exponential growth and survival within each stage."""

import math
from collections.abc import Iterator

import numpy as np

from pspm.models import StageModel
from pspm.models.tree import evaluate
from pspm.numerics.core import Equilibrium, LifeCourse
from pspm.numerics.core.equilibria import Changes
from pspm.numerics.core.renewal import Environment, LifeSums
from pspm.numerics.core.individual import AGES, SURVIVORS
from .equilibria import StageSolver

#: Animals that would take this many life spans to leave a stage never do.
_NEVER = 200.0


class StageIndividual:
    """See `Individual`."""

    def __init__(self, model: StageModel) -> None:
        self._model, self.birth_size = model, float(model.stage_sizes[0])
        self.maturation_size = float(model.stage_sizes[model.adult_stage])

    def highest_resource(self) -> float:
        return StageSolver(self._model).free_resource()

    def offspring(self, resource: float) -> float:
        return StageRenewal(self._model).offspring({"resource": resource})

    def course(self, resource: float) -> LifeCourse:
        model, stages = self._model, _stages(self._model, resource)
        sizes, pieces = model.stage_sizes, []
        age, survival, maturation_age = 0.0, 1.0, math.inf
        for k, (loss, maturation, reproduction, intake, duration) in enumerate(stages):
            maturation_age = age if k == model.adult_stage else maturation_age
            stays = (
                k == len(sizes) - 1
                or not maturation > math.exp(-_NEVER) * loss
                or duration * loss > _NEVER
            )
            if stays:
                pace, mortality = 0.0, loss
            else:
                pace = math.log(sizes[k + 1] / sizes[k]) / duration
                mortality = pace - math.log(maturation / loss) / duration
            spent = np.linspace(
                0, -math.log(SURVIVORS) / loss if stays else duration, max(AGES // len(sizes), 2)
            )
            size, alive = sizes[k] * np.exp(pace * spent), survival * np.exp(-mortality * spent)
            mass = model.mass(size)
            rates = (
                pace * size,
                mortality,
                reproduction * mass / model.mass(sizes[:1]),
                intake * mass,
            )
            pieces.append(np.array(np.broadcast_arrays(age + spent, size, alive, *rates)))
            if stays:
                break
            age, survival = age + duration, alive[-1]
        return LifeCourse.joined(model, resource, self.offspring(resource), maturation_age, pieces)


class StageRenewal:
    """See `Renewal`. Biomass leaves each stage at a constant rate, to which a discount adds."""

    def __init__(self, model: StageModel) -> None:
        self._model = model

    @property
    def traits(self) -> tuple[str, ...]:
        model = self._model
        used = set(model.parameters_in(*(x for own in model.description.groups for x in own[:3])))
        return tuple(name for name in model.parameters if name in used)

    def environment_at(self, steady: Equilibrium) -> Environment:
        return {"resource": steady.resource}

    def offspring(self, environment: Environment, changes: Changes | None = None) -> float:
        return StageRenewal(self._model.unchecked(changes or {})).sums(environment, 0.0).offspring

    def sums(self, environment: Environment, rate: float) -> LifeSums:
        reached, age, offspring, ages = 1.0, 0.0, 0.0, 0.0
        for loss, maturation, reproduction, *_ in _stages(self._model, environment["resource"]):
            if loss + rate <= 0:
                return LifeSums(math.inf)
            age += 1 / (loss + rate)
            offspring += (born := reached * reproduction / (loss + rate))
            ages, reached = ages + age * born, reached * maturation / (loss + rate)
            if not reached:
                break
        return LifeSums(offspring, ages / offspring if offspring else math.nan)

    def course(self, environment: Environment, rate: float = 0.0) -> LifeCourse:
        return StageIndividual(self._model).course(environment["resource"])


def _stages(model: StageModel, resource: float) -> Iterator[tuple[float, ...]]:
    """For each stage: loss, maturation, reproduction, intake and duration."""
    env = model.environment(resource)
    for group, count in zip(model.description.groups, model.counts, strict=True):
        rates = tuple(float(evaluate(each, env)) for each in (*group[:4], group.duration))
        yield from [rates] * count
