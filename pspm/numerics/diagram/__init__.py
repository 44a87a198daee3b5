"""Bifurcation diagrams: equilibria, sweeps, both with their cycles, and layers of the map."""

from pspm.numerics.diagram.equilibria import EquilibriumBranch, equilibrium_branch
from pspm.numerics.diagram.layers import CycleMap, cycle_map
from pspm.numerics.diagram.sweeps import Sweep, sweep
from pspm.numerics.diagram.whole import Diagram, bifurcation_diagram

__all__ = [
    "CycleMap",
    "Diagram",
    "EquilibriumBranch",
    "Sweep",
    "bifurcation_diagram",
    "cycle_map",
    "equilibrium_branch",
    "sweep",
]
