"""The course of one life at constant food."""

import math
from numbers import Real

from pspm.models import Model, ModelError
from pspm.models.errors import shorten
from pspm.numerics.analyses.stability import equilibrium
from pspm.numerics.core import Capability, LifeCourse
from pspm.numerics.engines import engine_for


def usual_food(model: Model) -> float:
    """The resource at equilibrium; failing that, without consumers; failing that, 1."""
    engine = engine_for(model)
    try:
        steady = equilibrium(model) if engine.can(Capability.EQUILIBRIA) else None
    except ModelError:
        steady = None
    level = steady.resource if steady else engine.individual().highest_resource()
    return level if 0 < level < math.inf else 1.0


def life_course(model: Model, resource: float | None = None) -> LifeCourse:
    """Size, survival and rates through life at constant food, by default that of the equilibrium.

    Rates that depend on time or on the population are taken at time 0 and with nobody else about.
    For a stage model this is the life that its rates imply.
    """
    individual = engine_for(model).individual()
    if resource is None:
        resource = usual_food(model)
    if isinstance(resource, bool) or not isinstance(resource, Real) or not 0 <= resource < math.inf:
        raise ModelError(f"must be a finite number, 0 or more, not {shorten(resource)}", "resource")
    return individual.course(float(resource))
