"""The life course and lifetime offspring of an individual of a size model."""

import math

import numpy as np

from pspm.models import SizeModel
from pspm.models.tree import evaluate
from pspm.numerics.core import LifeCourse
from pspm.numerics.core.individual import AGES, COLUMNS, SURVIVORS
from pspm.numerics.methods.quadrature import END
from . import collocation, life_history
from .life import free_resource, life_history_at
from .rates import MORTALITY


class SizeIndividual:
    """See `Individual`."""

    def __init__(self, model: SizeModel) -> None:
        self._model, self.birth_size = model, float(model.stage_sizes[0])
        self.maturation_size = float(model.stage_sizes[model.adult_stage])

    def highest_resource(self) -> float:
        return free_resource(self._model)

    def offspring(self, resource: float) -> float:
        model = self._model
        life = life_history_at(model, resource, life_history.FOR_STABILITY)
        if life.ending >= life_history.NOT_FINITE:
            return math.nan
        if model.pulse_interval is None or not len(life.panels):
            return max(life.offspring, 0.0)
        last = life.panels[-1]
        end = last[collocation.AGE, END]
        if life.ending == life_history.TAIL:
            end -= 4 * math.log(SURVIVORS) / last[MORTALITY, 0]
        ages = np.arange(1, min(end / model.pulse_interval + 1, 1e6)) * model.pulse_interval
        table, env = life.table(ages), model.environment(resource)
        return sum(
            float(
                np.sum(
                    table.survival * evaluate(stage.fecundity, env, table.size, ages),
                    where=table.stage == k,
                )
            )
            for k, stage in enumerate(model.rates.stages)
        )

    def course(self, resource: float) -> LifeCourse:
        model = self._model
        life = life_history_at(model, resource).checked()
        starts, stages = life.panels[:, collocation.AGE, 0], life.stages
        if not len(starts):
            return LifeCourse.joined(model, resource, self.offspring(resource), math.inf, [])
        last = life.panels[-1]
        survivals = life.panels[:, collocation.SURVIVAL]
        enough = SURVIVORS * survivals[stages == stages[-1]][0, 0]
        end = last[collocation.AGE, END]
        if survivals[-1, END] < enough and end < model.max_age:
            end = life.panels[np.argmax(survivals[:, END] < enough), collocation.AGE, END]
        elif life.ending == life_history.TAIL:
            end += math.log(survivals[-1, 0] / enough) / last[MORTALITY, 0]
        end, env, pieces = min(end, model.max_age), model.environment(resource), []
        for k in np.unique(stages):
            first = starts[stages == k][0]
            stop = min(starts[stages > k], default=end)
            # The panels lie close together wherever something happens quickly.
            within = life.panels[stages == k, collocation.AGE].ravel()
            ages = np.union1d(np.linspace(first, stop, AGES), within[within < stop])
            table, stage = life.table(ages), model.rates.stages[k]
            # Interpolation leaves rounding in a newborn's size, which may have to be exactly 0.
            table.size[ages == 0] = model.birth_size
            rates = [evaluate(getattr(stage, rate), env, table.size, ages) for rate in COLUMNS[3:]]
            pieces.append(np.array(np.broadcast_arrays(ages, table.size, table.survival, *rates)))
        return LifeCourse.joined(
            model, resource, self.offspring(resource), life.maturation_age, pieces
        )
