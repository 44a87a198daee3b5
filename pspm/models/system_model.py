"""Models of any number of variables and populations, as files of format 2 describe them."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pspm.models import tree
from pspm.models.errors import NotCoveredError
from pspm.models.file_model import FileModel, General
from pspm.models.model import FileDescription, Model
from pspm.models.outputs import Caption, Labels, Outputs
from pspm.models.size_model import SizeDescription, SizeModel
from pspm.models.system import Population, System
from pspm.models.tree import AGE, ONE, TIME, ZERO, Node

#: Points at which a new value is tried. A rate that is negative at all of them is refused at once;
#: one that is negative only somewhere is reported by the solver that meets it.
_PROBES = 128
_PROBED_DECADES = 15


@dataclass(frozen=True, eq=False, kw_only=True)
class SystemDescription(FileDescription):
    """A file of format 2."""

    general: General
    outputs: Outputs
    states: Mapping[str, Mapping[str, Caption]]  #: by population
    population_labels: Mapping[str, Labels]


class Threshold(NamedTuple):
    """A stage that begins where one state, or age, passes a level. It may rise or fall to it."""

    leaf: Node
    level: Node
    slope: Node


@lru_cache(maxsize=256)
def threshold(begins: Node) -> Threshold | None:
    """A stage's condition as a threshold, if it is linear in a single state or in age."""
    leaves = [node for node in tree.walk(begins) if node.op in ("state", "age")]
    if len(leaves) != 1 or tree.is_individual(slope := tree.derivative(begins, leaves[0])):
        return None
    return Threshold(leaves[0], -tree.substitute(begins, {leaves[0]: ZERO}) / slope, slope)


class SystemModel(FileModel):
    """Any number of variables and populations."""

    description: SystemDescription

    @property
    def general(self) -> General:
        """The equations and the start."""
        return self.description.general

    @property
    def outputs(self) -> Outputs:
        """What results report, by name, each with its label and unit."""
        return self.description.outputs

    def labels_of(self, population: str) -> Labels:
        """The names and units, with one population as the consumer."""
        return self.description.population_labels[population]

    def state_captions(self, population: str) -> Mapping[str, Caption]:
        """The label and the unit of each state of a population."""
        return self.description.states[population]

    @property
    def pulse_interval(self) -> float | None:
        """The shortest time between the pulses of any population; None if none has pulses."""
        formulas = (each.pulse_interval for each in self.system.populations)
        return min(map(self.constant, filter(None, formulas)), default=None)

    @property
    def beyond_linear_analysis(self) -> str | None:
        """The feature, if any, that rules out equilibria."""
        if self.pulse_interval is not None:
            return "pulsed reproduction"
        return "rates that change with time" if TIME in tree.walk(*self.system.rates) else None

    def check(self, changed: tuple[str, ...]) -> None:
        """Also refuse stages out of order, and rates that are negative in any environment."""
        super().check(changed)
        for index, population in enumerate(self.system.populations):
            self._check_birth(index, population, changed)
            self._check_stage_order(index, population, changed)
            for stage in range(len(population.stages)):
                self._check_rates(index, stage, changed)

    def _check_birth(self, index: int, population: Population, changed: tuple[str, ...]) -> None:
        for k, (name, formula) in enumerate(zip(population.states, population.birth, strict=True)):
            value = self.constant(formula)
            if not math.isfinite(value) or (k == 0 and value < 0):
                wanted = "finite" if k else "0 or more, since the first state is the size"
                problem = f"{name} at birth must be {wanted}, not {value:g}"
                key = self.formula_key(index, 0, f"birth.{name}")
                raise self._refusal(problem, key, changed, formula)

    def _check_stage_order(
        self, index: int, population: Population, changed: tuple[str, ...]
    ) -> None:
        """A stage is entered from the one before, so a lower threshold would be ignored."""
        last: tuple[str, Threshold] | None = None
        for k, stage in enumerate(population.stages[1:], start=1):
            found = threshold(stage.begins) if stage.begins else None
            if found is None:
                last = None
                continue
            level, slope = self.constant(found.level), self.constant(found.slope)
            key = self.formula_key(index, k, "begins")
            if slope != 0 and not math.isfinite(level):
                problem = f"{stage.name} must begin at a finite value, not {level:g}"
                raise self._refusal(problem, key, changed, found.level)
            if last and last[1].leaf is found.leaf and slope * self.constant(last[1].slope) > 0:
                before = self.constant(last[1].level)
                if (level - before) * slope < 0:
                    name = "age" if found.leaf is AGE else population.states[found.leaf.value]
                    problem = (
                        f"leaves the stages of {population.name} out of order: {stage.name} begins "
                        f"at {name} = {level:g}, before {last[0]} at {before:g}; for jumps that "
                        "may come in any order, use comparisons in brackets"
                    )
                    raise self._refusal(problem, key, changed, found.level, last[1].level)
            last = stage.name, found

    def _check_rates(self, index: int, k: int, changed: tuple[str, ...]) -> None:
        population = self.system.populations[index]
        stage = population.stages[k]
        for rate in ("mortality", "fecundity"):
            formula = getattr(stage, rate)
            if not self._in_doubt(changed, formula):
                continue
            env, age, states = self._probes(population, k)
            is_negative = tree.evaluate(formula, env, age=age, states=states) < 0
            is_alive = tree.evaluate(stage.survives or ONE, env, age=age, states=states) > 0
            if np.all(is_negative) and np.any(is_alive):
                where = f"in the stage {stage.name}" if k else "at birth"
                problem = f"{rate} of {population.name} is negative {where}, and must be 0 or more"
                raise self._refusal(problem, self.formula_key(index, k, rate), changed, formula)

    def _probes(
        self, population: Population, stage: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
        """Environments, ages and states on entering a stage, which are arbitrary where unknown."""
        system = self.system
        env, individual = map(np.copy, _arbitrary(system, len(population.states)))
        own = self.environment()
        env[tree.FIRST_PARAMETER : len(own)] = own[tree.FIRST_PARAMETER :, None]
        begins = population.stages[stage].begins
        if begins is None:
            individual[:] = np.array([*map(self.constant, population.birth), 0.0])[:, None]
        elif found := threshold(begins):
            row = -1 if found.leaf is AGE else found.leaf.value
            born = 0.0 if found.leaf is AGE else self.constant(population.birth[row])
            later = max if self.constant(found.slope) > 0 else min
            individual[row] = later(born, self.constant(found.level))
        return env, individual[-1], individual[:-1]


@lru_cache(maxsize=64)
def _arbitrary(system: System, states: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Values of every size for the slots, the states and age, negative where they can be."""
    random = np.random.default_rng(0)
    values = 10 ** random.uniform(
        -_PROBED_DECADES, _PROBED_DECADES, (system.slots + states + 1, _PROBES)
    )
    signed = [
        at for at, each in zip(system.variable_slots, system.variables, strict=True) if each.signed
    ]
    signed += [*system.total_slots, *range(system.slots + 1, system.slots + states)]
    values[signed] *= random.choice([-1, 1], (len(signed), _PROBES))
    return values[: system.slots], values[system.slots :]


@dataclass(frozen=True, eq=False, kw_only=True)
class _ConvertedDescription(SystemDescription):
    original: SizeDescription


class ConvertedModel(SystemModel):
    """A model of format 1 that the general engine answers for. See `as_general`."""

    description: _ConvertedDescription

    @property
    def original(self) -> SizeModel:
        """The model of format 1, at these values."""
        model = object.__new__(SizeModel)
        about = self.description.original
        vars(model).update(description=about, resource=self.resource, _values=self._values)
        return model.made_by(self._origin)

    @property
    def general(self) -> General:
        """The equations, with the chosen supply, and the start."""
        return self.original.general

    def check(self, changed: tuple[str, ...]) -> None:
        """Refuse what the model of format 1 refuses."""
        self.original.check(changed)

    def __repr__(self) -> str:
        return f"pspm.models.as_general({self.original!r})"


def as_general(model: Model) -> SystemModel:
    """A model with the same equations, values and outputs, for which the general engine answers."""
    if isinstance(model, SystemModel):
        return model
    if not isinstance(model, SizeModel):
        raise NotCoveredError(f"{model.name} is not written as a model file, so it has no system")
    if "_general" not in vars(model):  # solvers ask at every step
        vars(model)["_general"] = _converted(model)
    general: SystemModel = vars(model)["_general"]
    return general


def _converted(model: SizeModel) -> ConvertedModel:
    about, labels = model.description, model.labels
    shared = {each.name: getattr(about, each.name) for each in fields(FileDescription)}
    shared["digest"] = hashlib.sha256(f"general {about.digest}".encode()).hexdigest()
    name = model.system.populations[0].name
    shared["states"] = {name: {about.symbols["size"]: Caption(labels.size, labels.size_unit)}}
    shared["population_labels"] = {name: labels}
    description = _ConvertedDescription(
        **shared, general=model.general, outputs=model.outputs, original=about
    )
    converted = object.__new__(ConvertedModel)
    vars(converted).update(
        description=description, resource=model.resource, _values=dict(model.values)
    )
    return converted.made_by(model._origin)
