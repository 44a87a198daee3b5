"""How each class of model answers, and the one place that looks at a model's class."""

from collections.abc import Callable
from typing import Any

from pspm.models import Model, ModelError, SizeModel, StageModel
from pspm.models.errors import shorten
from pspm.numerics.core import Engine
from pspm.numerics.engines.one_resource.engine import OneResourceEngine
from pspm.numerics.engines.stage.engine import StageEngine

#: A model gets the first engine that takes its class.
ENGINES: dict[type[Model], Callable[[Any], Engine]] = {
    SizeModel: OneResourceEngine,
    StageModel: StageEngine,
}


def engine_for(model: Model) -> Engine:
    """The engine that answers for a model."""
    for kind, engine in ENGINES.items():
        if isinstance(model, kind):
            return engine(model)
    raise ModelError(f"must be a model from pspm.model(), not {shorten(model)}", "model")
