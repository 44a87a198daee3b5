"""The individual, and how its life makes the equilibrium."""

from pspm.numerics.individual.course import LifeCourse, life_course, usual_food
from pspm.numerics.individual.sensitivities import Sensitivity, sensitivity
from pspm.numerics.individual.steady import (
    OffspringCurve,
    SizeDistribution,
    food_range,
    offspring_curve,
    size_distribution,
)

__all__ = [
    "LifeCourse",
    "OffspringCurve",
    "Sensitivity",
    "SizeDistribution",
    "food_range",
    "life_course",
    "offspring_curve",
    "sensitivity",
    "size_distribution",
    "usual_food",
]
