"""Equilibria, stability, dynamics and bifurcations of size-structured populations."""

from pspm import figures as _figures  # noqa: F401 - gives results their .figure()
from pspm.models import AccuracyError, Model, ModelError, NotCoveredError, model_names
from pspm.models.catalogue import model, stage_model
from pspm.numerics.cycles import Coexistence, CycleBranches, coexistence, cycle_branches
from pspm.numerics.diagnosis import Remark, diagnose
from pspm.numerics.diagram import (
    CycleMap,
    Diagram,
    EquilibriumBranch,
    Sweep,
    bifurcation_diagram,
    cycle_map,
    equilibrium_branch,
    sweep,
)
from pspm.numerics.dynamics import Outcome, Run, Start, State, simulate
from pspm.numerics.individual import life_course, offspring_curve, sensitivity, size_distribution
from pspm.numerics.linear import Equilibrium, Region, Stability, equilibria, equilibrium, stability
from pspm.numerics.maps import Cell, HopfPoints, RegionMap, hopf_points, region_map

__all__ = [
    "AccuracyError",
    "Cell",
    "Coexistence",
    "CycleBranches",
    "CycleMap",
    "Diagram",
    "Equilibrium",
    "EquilibriumBranch",
    "HopfPoints",
    "Model",
    "ModelError",
    "NotCoveredError",
    "Outcome",
    "Region",
    "RegionMap",
    "Remark",
    "Run",
    "Stability",
    "Start",
    "State",
    "Sweep",
    "bifurcation_diagram",
    "coexistence",
    "cycle_branches",
    "cycle_map",
    "diagnose",
    "equilibria",
    "equilibrium",
    "equilibrium_branch",
    "hopf_points",
    "life_course",
    "model",
    "model_names",
    "offspring_curve",
    "region_map",
    "sensitivity",
    "simulate",
    "size_distribution",
    "stability",
    "stage_model",
    "sweep",
]
