"""What a model is: files, formulas, compiled rates and the built-in models."""

from pspm.models.catalogue import built_in, model_names
from pspm.models.errors import AccuracyError, ModelError, NotCoveredError
from pspm.models.kernels import Kernels, compile_kernels
from pspm.models.model import Example, Model, Parameter, View
from pspm.models.outputs import Labels
from pspm.models.reader import read_model
from pspm.models.size_model import SizeModel
from pspm.models.stages import StageModel

__all__ = [
    "AccuracyError",
    "Example",
    "Kernels",
    "Labels",
    "Model",
    "ModelError",
    "NotCoveredError",
    "Parameter",
    "SizeModel",
    "StageModel",
    "View",
    "built_in",
    "compile_kernels",
    "model_names",
    "read_model",
]
