"""Stage models: a few ordinary differential equations in place of a size distribution."""

from pspm.models.stages.biomass import general_biomass, stage_biomass
from pspm.models.stages.stage_model import StageGroup, StageModel
from pspm.models.stages.unstructured import unstructured

__all__ = ["StageGroup", "StageModel", "general_biomass", "stage_biomass", "unstructured"]
