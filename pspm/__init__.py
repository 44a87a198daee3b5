"""Equilibria, stability, dynamics and bifurcations of size-structured populations."""

from pspm.models import AccuracyError, Model, ModelError, NotCoveredError, model_names
from pspm.models.catalogue import model

__all__ = [
    "AccuracyError",
    "Model",
    "ModelError",
    "NotCoveredError",
    "model",
    "model_names",
]
