"""Bifurcation diagrams without continuation: equilibria, sweeps, and layers of the region map."""

from pspm.numerics.diagram.equilibria import EquilibriumBranch, equilibrium_branch
from pspm.numerics.diagram.layers import CycleMap, cycle_map
from pspm.numerics.diagram.sweeps import Sweep, sweep

__all__ = ["CycleMap", "EquilibriumBranch", "Sweep", "cycle_map", "equilibrium_branch", "sweep"]
