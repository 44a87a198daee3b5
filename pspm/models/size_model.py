"""Size models: individuals grow, eat, breed and die at rates set by their size and the resource."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pspm.models.errors import ModelError
from pspm.models.model import Description, Model
from pspm.models.tree import ONE, TIME, TOTAL, Node, depends, evaluate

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
class SizeDescription(Description):
    """A model file, read and resolved."""

    text: str
    stages: tuple[Stage, ...]
    stage_names: tuple[str, ...]
    stage_sizes: tuple[Node, ...]  #: where each stage begins; the first is the size at birth
    max_age: Node | None
    pulse_interval: Node | None
    weight: Node | None
    symbols: Mapping[str, str]  #: the file's names for "size", "resource" and "total"
    written: Mapping[str, str]  #: each formula as typed, by its dotted key, for typesetting
    lines: Mapping[str, int]  #: the line of each dotted key


class SizeModel(Model):
    """A model read from a model file."""

    description: SizeDescription

    @property
    def text(self) -> str:
        """The model file."""
        return self.description.text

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
        """The feature, if any, that leaves simulation as the only analysis."""
        if self.description.pulse_interval is not None:
            return "pulsed reproduction"
        if self.depends_on(TIME):
            return "rates that change with time"
        if self.depends_on(TOTAL):
            return "direct density dependence"
        return None

    def rate_error(self, stage: int, rate: str, problem: str) -> ModelError:
        """An error about one rate, placed at the line that gives it."""
        keys = [f"individual.{rate}", *(f"stages.{self.description.stage_names[k]}.{rate}"
                for k in range(stage + 1))]  # fmt: skip
        key = next((key for key in reversed(keys) if key in self.description.written), keys[0])
        return ModelError(problem, key, self.description.lines.get(key))

    def check(self, changed: tuple[str, ...]) -> None:
        """Also refuse stages out of order, and rates that are negative at any resource level."""
        super().check(changed)
        self._check_life_span(changed)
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

    def _check_life_span(self, changed: tuple[str, ...]) -> None:
        for key, words in (("max_age", "the maximum age"), ("pulse_interval", "the interval")):
            formula = getattr(self.description, key)
            if formula is not None and not 0 < self.constant(formula) < math.inf:
                problem = f"{words} must be above 0 and finite, not {self.constant(formula):g}"
                raise self._refusal(problem, f"individual.{key}", changed, formula)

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

    def _refusal(
        self, problem: str, key: str, changed: tuple[str, ...], *formulas: Node
    ) -> ModelError:
        """Blame a changed parameter, or else the line of the file."""
        culprit = self.blame(changed, *formulas)
        if culprit in changed:
            return ModelError(problem, culprit)
        return ModelError(problem, key, self.description.lines.get(key))
