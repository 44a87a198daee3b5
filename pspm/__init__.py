"""Equilibria, stability, dynamics and bifurcations of size-structured populations."""

from pspm import figures as _figures  # noqa: F401 - gives results their .figure()
from pspm.files.counts.reader import observations
from pspm.files.saving import save
from pspm.models import (
    AccuracyError,
    AmbiguityError,
    Model,
    ModelError,
    NotCoveredError,
    model_names,
)
from pspm.models.catalogue import model, model_from_text, stage_model
from pspm.numerics.analyses.branch_results import EquilibriumBranch
from pspm.numerics.analyses.chaos.exponent import LyapunovExponent, lyapunov_exponent
from pspm.numerics.analyses.chaos.surveys import LyapunovMap, lyapunov_map
from pspm.numerics.analyses.cycles.branches import cycle_branches
from pspm.numerics.analyses.cycles.coexistence import Coexistence, coexistence
from pspm.numerics.analyses.cycles.results import CycleBranches
from pspm.numerics.analyses.diagnosis import diagnose
from pspm.numerics.analyses.diagram import Diagram, bifurcation_diagram
from pspm.numerics.analyses.equilibrium_branch import equilibrium_branch
from pspm.numerics.analyses.evolution.branches import StrategyBranches, strategy_branches
from pspm.numerics.analyses.evolution.canonical import Evolution, evolve
from pspm.numerics.analyses.evolution.invasibility import (
    Invasibility,
    Invasion,
    invasibility,
    invasion,
)
from pspm.numerics.analyses.evolution.results import SingularStrategies, SingularStrategy
from pspm.numerics.analyses.evolution.strategies import singular_strategies
from pspm.numerics.analyses.fitting.fit import fit
from pspm.numerics.analyses.fitting.observations import Observations
from pspm.numerics.analyses.fitting.results import Fit
from pspm.numerics.analyses.individual.course import life_course
from pspm.numerics.analyses.individual.growth import PopulationGrowth, population_growth
from pspm.numerics.analyses.individual.sensitivities import sensitivity
from pspm.numerics.analyses.individual.steady import offspring_curve, size_distribution
from pspm.numerics.analyses.maps.hopf import HopfPoints, hopf_points
from pspm.numerics.analyses.maps.probe import Cell
from pspm.numerics.analyses.maps.regions import region_map
from pspm.numerics.analyses.maps.results import RegionMap
from pspm.numerics.analyses.runs.simulate import simulate
from pspm.numerics.analyses.seasons.orbits import (
    SeasonalOrbit,
    SeasonalOrbits,
    seasonal_orbit,
    seasonal_orbits,
)
from pspm.numerics.analyses.stability import Region, Stability, equilibria, equilibrium, stability
from pspm.numerics.analyses.sweeps.layers import CycleMap, cycle_map
from pspm.numerics.analyses.sweeps.legs import Sweep, sweep
from pspm.numerics.analyses.uncertainty import Uncertainty, uncertainty
from pspm.numerics.core import Equilibrium, Event, Outcome, Remark, Run, Start, State
from pspm.version import __version__

__all__ = [
    "AccuracyError",
    "AmbiguityError",
    "Cell",
    "Coexistence",
    "CycleBranches",
    "CycleMap",
    "Diagram",
    "Equilibrium",
    "EquilibriumBranch",
    "Event",
    "Evolution",
    "Fit",
    "HopfPoints",
    "Invasibility",
    "Invasion",
    "LyapunovExponent",
    "LyapunovMap",
    "Model",
    "ModelError",
    "NotCoveredError",
    "Observations",
    "Outcome",
    "PopulationGrowth",
    "Region",
    "RegionMap",
    "Remark",
    "Run",
    "SeasonalOrbit",
    "SeasonalOrbits",
    "SingularStrategies",
    "SingularStrategy",
    "Stability",
    "Start",
    "State",
    "StrategyBranches",
    "Sweep",
    "Uncertainty",
    "__version__",
    "bifurcation_diagram",
    "coexistence",
    "cycle_branches",
    "cycle_map",
    "diagnose",
    "equilibria",
    "equilibrium",
    "equilibrium_branch",
    "evolve",
    "fit",
    "hopf_points",
    "invasibility",
    "invasion",
    "life_course",
    "lyapunov_exponent",
    "lyapunov_map",
    "model",
    "model_from_text",
    "model_names",
    "observations",
    "offspring_curve",
    "population_growth",
    "region_map",
    "save",
    "seasonal_orbit",
    "seasonal_orbits",
    "sensitivity",
    "simulate",
    "singular_strategies",
    "size_distribution",
    "stability",
    "stage_model",
    "strategy_branches",
    "sweep",
    "uncertainty",
]
