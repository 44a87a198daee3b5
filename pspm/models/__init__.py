"""What a model is: files, formulas, compiled rates and the built-in models."""

from pspm.models.catalogue import (
    built_in,
    community_names,
    model_names,
    one_consumer_names,
    seasonal_names,
)
from pspm.models.errors import AccuracyError, AmbiguityError, ModelError, NotCoveredError
from pspm.models.file_model import FileModel
from pspm.models.kernels import Kernels, compile_kernels
from pspm.models.model import Example, Model, Parameter, View
from pspm.models.outputs import Labels
from pspm.models.reader import read_model
from pspm.models.size_model import SizeModel
from pspm.models.stages import StageModel
from pspm.models.system_model import SystemModel, as_general

__all__ = [
    "AccuracyError",
    "AmbiguityError",
    "Example",
    "FileModel",
    "Kernels",
    "Labels",
    "Model",
    "ModelError",
    "NotCoveredError",
    "Parameter",
    "SizeModel",
    "StageModel",
    "SystemModel",
    "View",
    "as_general",
    "built_in",
    "community_names",
    "compile_kernels",
    "model_names",
    "one_consumer_names",
    "read_model",
    "seasonal_names",
]
