"""Size models: individuals grow, eat, breed and die at rates set by their size and the resource."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pspm.models import tree
from pspm.models.errors import ModelError
from pspm.models.file_model import FileModel, General
from pspm.models.formula import Comparison
from pspm.models.model import FileDescription
from pspm.models.starts import CohortFormulas, CommunityFormulas
from pspm.models.system import LifeStage, Population, System, Variable
from pspm.models.system_outputs import tally_formulas
from pspm.models.tree import ONE, RESOURCE, SIZE, TIME, TOTAL, Node, depends, evaluate

#: Resource levels at which a new value is tried. A rate that is negative at all of them is refused
#: at once; one that is negative only somewhere is reported by the solver that meets it.
_PROBED_RESOURCES = np.logspace(-15, 15, 16)


class Stage(NamedTuple):
    """The rates of one life stage. An individual dies at once where `margin` is not positive."""

    growth: Node
    mortality: Node
    fecundity: Node
    ingestion: Node
    margin: Node | None
    mass: Node


class Rates(NamedTuple):
    """All of a model's formulas. `weight` is an individual's share in the population total."""

    stages: tuple[Stage, ...]
    supply: Node
    weight: Node | None


@dataclass(frozen=True, eq=False, kw_only=True)
class SizeDescription(FileDescription):
    """A file of format 1."""

    stages: tuple[Stage, ...]
    stage_names: tuple[str, ...]
    stage_sizes: tuple[Node, ...]  #: where each stage begins; the first is the size at birth
    max_age: Node | None
    pulse_interval: Node | None
    weight: Node | None
    symbols: Mapping[str, str]  #: the file's names for "size", "resource" and "total"


class SizeModel(FileModel):
    """One consumer on one resource, read from a file of format 1."""

    description: SizeDescription

    @property
    def general(self) -> General:
        """The same model as one variable and one population."""
        return _general(self.description, self.resource)

    @property
    def rates(self) -> Rates:
        """The formulas, with the chosen supply."""
        return Rates(self.description.stages, self.supply, self.description.weight)

    @cached_property
    def stage_sizes(self) -> tuple[float, ...]:
        """The size at which each stage begins."""
        return tuple(self.constant(size) for size in self.description.stage_sizes)

    @property
    def birth_size(self) -> float:
        """The size of a newborn."""
        return self.stage_sizes[0]

    @property
    def boundaries(self) -> tuple[float, ...]:
        """The size at which each stage after the first begins."""
        return self.stage_sizes[1:]

    @property
    def adult_stage(self) -> int:
        """The first stage that counts as adult; 0 if everyone does."""
        names = self.description.stage_names
        return names.index("adult") if "adult" in names else 0

    @property
    def max_age(self) -> float:
        """The age at which everyone dies; infinite if there is none."""
        formula = self.description.max_age
        return math.inf if formula is None else self.constant(formula)

    @property
    def pulse_interval(self) -> float | None:
        """The time between pulses of reproduction; fecundity is then offspring per pulse."""
        formula = self.description.pulse_interval
        return None if formula is None else self.constant(formula)

    def depends_on(self, *leaves: Node) -> bool:
        """Whether the supply or any individual rate uses one of these variables."""
        rates = (rate for stage in self.description.stages for rate in stage if rate)
        return any(depends(formula, *leaves) for formula in (self.supply, *rates))

    @property
    def beyond_linear_analysis(self) -> str | None:
        """The feature, if any, that rules out the equilibria of one consumer on one resource."""
        if self.description.pulse_interval is not None:
            return "pulsed reproduction"
        if self.depends_on(TIME):
            return "rates that change with time"
        if self.depends_on(TOTAL):
            return "direct density dependence"
        return None

    def rate_error(self, stage: int, rate: str, problem: str) -> ModelError:
        """An error about one rate, placed at the line that gives it."""
        key = _rate_key(self.description, stage, rate)
        return ModelError(problem, key, self.description.lines.get(key))

    def check(self, changed: tuple[str, ...]) -> None:
        """Also refuse stages out of order, and rates that are negative at any resource level."""
        super().check(changed)
        self._check_stage_order(changed)
        env = [_PROBED_RESOURCES, *self.environment()[1:]]
        for index, (stage, size) in enumerate(
            zip(self.description.stages, self.stage_sizes, strict=True)
        ):
            margin, entry = stage.margin or ONE, self.description.stage_sizes[index]
            for rate in ("mortality", "fecundity", "ingestion"):
                formula = getattr(stage, rate)
                if (
                    self._in_doubt(changed, formula, margin, entry)
                    and np.all(evaluate(formula, env, size, 0.0) < 0)
                    and np.any(evaluate(margin, env, size, 0.0) > 0)
                ):
                    problem = f"{rate} is negative at size {size:g}, and must be 0 or more"
                    key = self.rate_error(index, rate, problem).field
                    raise self._refusal(problem, str(key), changed, formula)

    def _check_stage_order(self, changed: tuple[str, ...]) -> None:
        formulas, names = self.description.stage_sizes, self.description.stage_names
        sizes = self.stage_sizes
        if not 0 <= sizes[0] < math.inf:
            problem = f"the size at birth must be 0 or more, not {sizes[0]:g}"
            raise self._refusal(problem, "individual.birth_size", changed, formulas[0])
        for k in range(1, len(sizes)):
            if not sizes[k - 1] < sizes[k] < math.inf:
                before = "the size at birth" if k == 1 else f"the start of {names[k - 1]}"
                uses = self.parameters_in(formulas[k - 1])
                problem = (
                    f"leaves the stages out of order: {names[k]} begins at {sizes[k]:g}, which is "
                    f"not above {before} ({', '.join(uses)}{' gives ' * bool(uses)}"
                    f"{sizes[k - 1]:g}); they must come by rising size"
                )
                key = f"stages.{names[k]}.from_size"
                raise self._refusal(problem, key, changed, formulas[k], formulas[k - 1])


def _rate_key(about: SizeDescription, stage: int, rate: str) -> str:
    """The key that gives a stage its rate."""
    stages = (f"stages.{name}.{rate}" for name in about.stage_names[: stage + 1])
    keys = [f"individual.{rate}", *stages]
    return next((key for key in reversed(keys) if key in about.written), keys[0])


@lru_cache(maxsize=64)
def _general(about: SizeDescription, resource: str | None) -> General:
    """All that is eaten becomes a total, after the population's own if the rates use one."""
    supply, size = about.supplies[resource], tree.state(0)
    used = tree.walk(supply, *(rate for stage in about.stages for rate in stage if rate))
    shared = [about.weight] if about.weight and TOTAL in used else []
    totals = ("population", "ingestion")[1 - len(shared) :]
    first = tree.FIRST_PARAMETER + len(about.parameters)
    leaves = {SIZE: size, RESOURCE: tree.slot(first), TOTAL: tree.slot(first + 1)}

    def moved(formula: Node) -> Node:
        return tree.substitute(formula, leaves)

    stages = tuple(
        LifeStage(
            name=about.stage_names[k],
            begins=Comparison(about.stage_sizes[k], size, False).margin if k else None,
            growth=(moved(stage.growth),),
            mortality=moved(stage.mortality),
            fecundity=moved(stage.fecundity),
            survives=moved(stage.margin) if stage.margin else None,
            mass=moved(stage.mass),
            weights=tuple(map(moved, (*shared, stage.ingestion))),
            after_pulse=(size,),
        )
        for k, stage in enumerate(about.stages)
    )
    states, birth = (about.symbols["size"],), about.stage_sizes[:1]
    consumers = Population("consumers", states, birth, stages, about.max_age, about.pulse_interval)
    food = Variable("resource", moved(supply) - tree.slot(first + len(totals)))
    system = System(len(about.parameters), (food,), totals, (consumers,), {})
    formulas = {"resource": leaves[RESOURCE], **tally_formulas(consumers, system.tallies[0])}
    start = None
    if own := about.start:
        density = moved(own.density) if own.density else None
        cohorts = CohortFormulas({size: own.sizes}, own.numbers, density)
        start = CommunityFormulas((own.resource,), {0: cohorts})
    supply_key = "resource.supply" + (f".{resource}" if resource else "")
    return General(replace(system, outputs=formulas), _keys(about), (supply_key,), start)


def _keys(about: SizeDescription) -> dict[tuple[int, int, str], str]:
    """The key of format 1 that gives each formula of the general form."""
    size = about.symbols["size"]
    rates = {key: key for key in ("growth", "mortality", "fecundity", "survives", "mass")}
    rates |= {f"growth.{size}": "growth", "totals": "ingestion", "totals.ingestion": "ingestion"}
    rates |= {"birth": "birth_size", f"birth.{size}": "birth_size"}
    rates |= {key: key for key in ("max_age", "pulse_interval")}
    found: dict[tuple[int, int, str], str] = {}
    for k, name in enumerate(about.stage_names):
        found |= {(0, k, key): _rate_key(about, k, rate) for key, rate in rates.items()}
        found[0, k, ""] = "individual"
        found[0, k, "begins"] = f"stages.{name}.from_size"
        found[0, k, "totals.population"] = "population.weight"
    return found
