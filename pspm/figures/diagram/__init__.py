"""Bifurcation diagrams and map layers. Importing this registers their drawings."""

from itertools import cycle

from pspm.figures import community_series, quantities, theme
from pspm.figures.diagram import branches, exponents, layers, orbit
from pspm.figures.diagram.frame import diagram, whole_diagram
from pspm.figures.theme import Figure
from pspm.numerics.analyses.branch_results import EquilibriumBranch
from pspm.numerics.analyses.chaos.exponent import LyapunovExponent
from pspm.numerics.analyses.chaos.surveys import Exponents, LyapunovMap
from pspm.numerics.analyses.cycles.coexistence import Coexistence
from pspm.numerics.analyses.cycles.results import Cycle, CycleBranch, CycleBranches
from pspm.numerics.analyses.diagram import Diagram
from pspm.numerics.analyses.seasons.orbits import SeasonalOrbit, SeasonalOrbits
from pspm.numerics.analyses.sweeps.layers import CycleMap
from pspm.numerics.analyses.sweeps.legs import Sweep
from pspm.numerics.core.communities import in_words
from pspm.numerics.core.result import draw

__all__ = ["diagram", "whole_diagram"]

draw.register(Diagram, whole_diagram)
draw.register(CycleMap, layers.measure_map)
draw.register(Coexistence, layers.coexistence_map)
draw.register(CycleBranch, branches.lone_branch)
draw.register(Cycle, orbit.lone_cycle)
draw.register(LyapunovExponent, exponents.lone_exponent)
draw.register(Exponents, exponents.lone_exponents)
draw.register(LyapunovMap, exponents.lone_map)


@draw.register
def _seasonal_orbit(found: SeasonalOrbit) -> Figure:
    model, span = found.model, (0.0, found.period)
    return community_series.panels(model, found.orbit, quantities.usual_panels(model), span)


@draw.register
def _seasonal_orbits(found: SeasonalOrbits) -> Figure:
    if not len(found):
        return theme.message("No orbit was found.")
    model, looks = found.model, cycle(theme.SPECIES)
    compared = [
        community_series.Compared(
            f"{in_words(model, each.present)}, {each.stability}", model, each.orbit, next(looks)
        )
        for each in found
    ]
    names, span = quantities.usual_panels(model), (0.0, found[0].period)
    return community_series.panels(model, found[0].orbit, names, span, compared)


@draw.register
def _equilibria(branch: EquilibriumBranch) -> Figure:
    return diagram(branch.model, branch.axis, branch=branch)


@draw.register
def _sweep(sweep: Sweep) -> Figure:
    return diagram(sweep.model, sweep.axis, sweep=sweep)


@draw.register
def _cycles(cycles: CycleBranches) -> Figure:
    return diagram(cycles.model, cycles.axis, cycles=cycles)
