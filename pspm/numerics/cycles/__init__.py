"""Which cycles exist: their branches along a parameter, and where they rival the equilibrium."""

from pspm.numerics.cycles.branches import cycle_branches, cycle_branches_in_pieces
from pspm.numerics.cycles.coexistence import Coexistence, coexistence, coexistence_in_pieces
from pspm.numerics.cycles.results import (
    Cycle,
    CycleBranch,
    CycleBranches,
    End,
    Onset,
    Seed,
    SpecialPoint,
)
from pspm.numerics.cycles.tracing import cycle_near

__all__ = [
    "Coexistence",
    "Cycle",
    "CycleBranch",
    "CycleBranches",
    "End",
    "Onset",
    "Seed",
    "SpecialPoint",
    "coexistence",
    "coexistence_in_pieces",
    "cycle_branches",
    "cycle_branches_in_pieces",
    "cycle_near",
]
