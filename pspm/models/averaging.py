"""A forced model with its forcing averaged away, or only weakened.

Each term g(t) becomes ḡ + strength × (g − ḡ), where ḡ is its mean over a period. At a strength of
0 an equilibrium is a seasonal orbit, from which that at full strength can be reached.
"""

import hashlib
from dataclasses import fields, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from pspm.models import tree
from pspm.models.forcing import forcing_terms
from pspm.models.model import Model, Parameter
from pspm.models.system import System
from pspm.models.system_model import SystemDescription, SystemModel, as_general

#: The name of the added parameter. No file can have one like it.
STRENGTH = "strength of forcing"
_TIMES = (np.arange(256) + 0.5) / 256


def averaged(model: Model) -> Model:
    """With rates that do not change with time. The model must have a period."""
    return _with_means(as_general(model), False)


def weakened(model: Model) -> Model:
    """With the parameter `STRENGTH`, at 0."""
    return _with_means(as_general(model), True)


def _with_means(model: SystemModel, is_forced: bool) -> SystemModel:
    assert model.period
    env: list[ArrayLike] = [0.0, model.period * _TIMES, *model.environment()[tree.TIME.value + 1 :]]
    means = [float(np.mean(tree.evaluate(each, env))) for each in forcing_terms(model.system)]
    about = model.description
    shared = {each.name: getattr(about, each.name) for each in fields(SystemDescription)}
    system, added = _blended(model.system, is_forced)
    shared["general"] = model.general._replace(system=system, start=None)
    shared["parameters"] = {**about.parameters, **{each.name: each for each in added}}
    shared["digest"] = hashlib.sha256(f"mean {is_forced} {about.digest}".encode()).hexdigest()
    values = {**model.values, **{x.name: v for x, v in zip(added, [0.0, *means], strict=True)}}
    other = object.__new__(SystemModel)
    description = SystemDescription(**shared)
    vars(other).update(description=description, resource=model.resource, _values=values)
    return other


@lru_cache(maxsize=16)
def _blended(system: System, is_forced: bool) -> tuple[System, list[Parameter]]:
    """The strength and the means are further parameters, so that new values compile nothing."""
    terms, strength = forcing_terms(system), tree.parameter(system.parameters)
    names = [STRENGTH, *(f"mean of term {k}" for k in range(len(terms)))]
    slots = range(system.variable_slots.start, system.slots)
    parts = {tree.slot(k): tree.slot(k + len(names)) for k in slots}
    for k, term in enumerate(terms, system.parameters + 1):
        mean = tree.parameter(k)
        parts[term] = mean + strength * (term - mean) if is_forced else mean
    blend = system.mapped(lambda formula: tree.substitute(formula, parts))
    blend = replace(blend, parameters=system.parameters + len(names))
    added = [Parameter(name, 0.0, 0.0, 1.0, name, signed=True) for name in names]
    return blend, added
