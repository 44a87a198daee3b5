"""Equilibria and their stability."""

from pspm.numerics.linear import size_analysis as _size_analysis  # noqa: F401 - registers itself
from pspm.numerics.linear.kinds import PLASTICITY, Equilibrium
from pspm.numerics.linear.life import free_resource, life_table, minimum_food, viable_resource
from pspm.numerics.linear.verdict import Region, Stability, equilibria, equilibrium, stability

__all__ = [
    "PLASTICITY",
    "Equilibrium",
    "Region",
    "Stability",
    "equilibria",
    "equilibrium",
    "free_resource",
    "life_table",
    "minimum_food",
    "stability",
    "viable_resource",
]
