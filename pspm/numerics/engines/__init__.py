"""How each class of model answers, and the one place that looks at a model's class."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pspm.models import Model, ModelError, SizeModel, StageModel, SystemModel, as_general
from pspm.models.errors import shorten
from pspm.numerics.core import Engine, Start, State
from pspm.numerics.core.communities import CommunitySolver
from pspm.numerics.engines.one_resource.engine import OneResourceEngine
from pspm.numerics.engines.stage.engine import StageEngine


# The general engine is imported when first needed, so that no other model waits for it.
def _general_engine(model: Model) -> Engine:
    from pspm.numerics.engines.general.engine import GeneralEngine

    return GeneralEngine(as_general(model))


def _general_solver(model: Model) -> CommunitySolver:
    from pspm.numerics.engines.general.solver import GeneralSolver

    return GeneralSolver(model)


def _general_seed(model: Model, start: Start, step: float) -> State | None:
    from pspm.numerics.engines.general.runs.seeding import seed_for_format_1

    return seed_for_format_1(model, start, step)


#: A model gets the first engine that takes its class.
ENGINES: dict[type[Model], Callable[[Any], Engine]] = {
    SizeModel: partial(
        OneResourceEngine,
        general=_general_solver,
        general_seed=_general_seed,
        general_engine=_general_engine,
    ),
    StageModel: StageEngine,
    SystemModel: _general_engine,
}


def engine_for(model: Model) -> Engine:
    """The engine that answers for a model."""
    for kind, engine in ENGINES.items():
        if isinstance(model, kind):
            return engine(model)
    raise ModelError(f"must be a model from pspm.model(), not {shorten(model)}", "model")
