"""Bifurcation diagrams and map layers. Importing this registers their drawings."""

from pspm.figures import region_map, theme
from pspm.figures.diagram import layers
from pspm.figures.diagram.frame import diagram
from pspm.figures.theme import Figure
from pspm.numerics.cycles.results import CycleBranches
from pspm.numerics.diagram import CycleMap, EquilibriumBranch, Sweep
from pspm.numerics.result import draw

__all__ = ["diagram"]


@draw.register
def _equilibria(branch: EquilibriumBranch) -> Figure:
    return diagram(branch.model, branch.axis, branch=branch)


@draw.register
def _sweep(sweep: Sweep) -> Figure:
    return diagram(sweep.model, sweep.axis, sweep=sweep)


@draw.register
def _cycles(cycles: CycleBranches) -> Figure:
    return diagram(cycles.model, cycles.axis, cycles=cycles)


@draw.register
def _cycle_map(found: CycleMap) -> Figure:
    plane = theme.with_hover_text(region_map.region_map(found.plane))
    return layers.with_measure(plane, found, "period")
