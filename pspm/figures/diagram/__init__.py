"""Bifurcation diagrams and map layers. Importing this registers their drawings."""

from pspm.figures.diagram import branches, layers, orbit
from pspm.figures.diagram.frame import diagram, whole_diagram
from pspm.figures.theme import Figure
from pspm.numerics.analyses.branch_results import EquilibriumBranch
from pspm.numerics.analyses.cycles.coexistence import Coexistence
from pspm.numerics.analyses.cycles.results import Cycle, CycleBranch, CycleBranches
from pspm.numerics.analyses.diagram import Diagram
from pspm.numerics.analyses.sweeps.layers import CycleMap
from pspm.numerics.analyses.sweeps.legs import Sweep
from pspm.numerics.core.result import draw

__all__ = ["diagram", "whole_diagram"]

draw.register(Diagram, whole_diagram)
draw.register(CycleMap, layers.measure_map)
draw.register(Coexistence, layers.coexistence_map)
draw.register(CycleBranch, branches.lone_branch)
draw.register(Cycle, orbit.lone_cycle)


@draw.register
def _equilibria(branch: EquilibriumBranch) -> Figure:
    return diagram(branch.model, branch.axis, branch=branch)


@draw.register
def _sweep(sweep: Sweep) -> Figure:
    return diagram(sweep.model, sweep.axis, sweep=sweep)


@draw.register
def _cycles(cycles: CycleBranches) -> Figure:
    return diagram(cycles.model, cycles.axis, cycles=cycles)
