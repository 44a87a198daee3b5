"""Equilibria, stability, dynamics and bifurcations of size-structured populations."""

from pspm.models import AccuracyError, Model, ModelError, NotCoveredError, model_names
from pspm.models.catalogue import model, stage_model

__all__ = [
    "AccuracyError",
    "Cell",
    "Equilibrium",
    "HopfPoints",
    "Model",
    "ModelError",
    "NotCoveredError",
    "Region",
    "RegionMap",
    "Stability",
    "equilibria",
    "equilibrium",
    "hopf_points",
    "model",
    "model_names",
    "region_map",
    "stability",
    "stage_model",
]
