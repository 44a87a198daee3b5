"""What a stage model is: a chain of stages, each a compartment of biomass.

    C' = M(R) C        R' = supply(R) − intake(R)·C

Biomass enters the first stage by reproduction and each later one by maturation, so M is zero but
for its diagonal (−loss), the entries below that (maturation) and its first row (reproduction).
"""

import dataclasses
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pspm.models import tree
from pspm.models.formula import Comparison
from pspm.models.model import Description, Model, Parameter, Requirement
from pspm.models.size_model import SizeModel
from pspm.models.tree import ONE, ZERO, Node


class StageGroup(NamedTuple):
    """`repeats` stages in a row with the same rates, each spanning the same ratio of sizes.

    Rates are per unit of biomass in the stage, and formulas in the resource and the parameters.
    """

    loss: Node  #: net: all that leaves or is burnt, maturation included, less growth
    maturation: Node
    reproduction: Node
    intake: Node
    entry_size: Node
    exit_size: Node
    repeats: Node = ONE
    #: Individuals in the stage, over the number there would be if all had just entered it.
    heads: Node = ONE
    duration: Node = ZERO  #: the time to grow through one stage, at a constant resource


@dataclass(frozen=True, eq=False, kw_only=True)
class StageDescription(Description):
    groups: tuple[StageGroup, ...]
    adult_group: int  #: individuals count as adults from this group on
    mass: Node  #: of one individual, as a formula in its size


class StageModel(Model):
    """A model whose consumers are a few biomass compartments."""

    description: StageDescription

    @cached_property
    def counts(self) -> tuple[int, ...]:
        """The number of stages in each group."""
        return tuple(round(self.constant(group.repeats)) for group in self.description.groups)

    @cached_property
    def stage_sizes(self) -> NDArray[np.float64]:
        """The size at which each stage begins."""
        parts = []
        for group, count in zip(self.description.groups, self.counts, strict=True):
            first, last = self.constant(group.entry_size), self.constant(group.exit_size)
            parts.append(first * (last / first) ** (np.arange(count) / count))
        return np.concatenate(parts)

    @property
    def adult_stage(self) -> int:
        """The first stage that counts as adult; 0 if everyone does."""
        return sum(self.counts[: self.description.adult_group])

    def mass(self, sizes: NDArray[np.float64]) -> NDArray[np.float64]:
        """The mass of one individual of each size."""
        masses = tree.evaluate(self.description.mass, self.environment(), sizes)
        return np.broadcast_to(masses, sizes.shape).astype(np.float64)


class Borrowed:
    """Parameters and formulas of the size model that a stage model simplifies.

    Sharing them keeps the two comparable: same names, defaults, sliders, units and supplies.
    """

    def __init__(self, lender: SizeModel, names: Iterable[str], own: Sequence[Parameter]) -> None:
        self.lender = lender.description
        self.parameters = {name: lender.parameters[name] for name in names}
        self._slots = {
            tree.parameter(old): self[name]
            for old, name in enumerate(lender.parameters)
            if name in self.parameters
        }
        self.parameters.update((parameter.name, parameter) for parameter in own)

    def __getitem__(self, name: str) -> Node:
        return tree.parameter(list(self.parameters).index(name))

    def formula(self, lenders: Node) -> Node:
        """One of the lender's formulas, in this model's parameters."""
        return tree.substitute(lenders, self._slots)

    def source(self, equations: str) -> str:
        """The lender's citation, with other equations of the same paper."""
        return f"{self.lender.source.partition(', eq')[0]}, {equations}"

    def between(self, name: str, low: float, high: float | None = None) -> Requirement:
        """Require ``low < name``, and ``name < high`` if that is given."""
        comparisons = [Comparison(tree.number(low), self[name], True)]
        if high is None:
            return Requirement(name, f"{name} > {low:g}", tuple(comparisons))
        comparisons.append(Comparison(self[name], tree.number(high), True))
        return Requirement(name, f"{low:g} < {name} < {high:g}", tuple(comparisons))

    def model(self, name: str, requirements: Sequence[Requirement], **fields: object) -> StageModel:
        """The model with these `StageDescription` fields, and the lender's for the rest."""
        lender = self.lender
        inherited = [
            dataclasses.replace(each, comparisons=tuple(map(self._comparison, each.comparisons)))
            for each in lender.requirements
            if self._can_borrow(*(side for pair in each.comparisons for side in pair[:2]))
        ]
        layout = (name, lender.digest, list(self.parameters), fields["adult_group"])
        described: Mapping[str, object] = {
            "name": name,
            "digest": hashlib.sha256(repr(layout).encode()).hexdigest(),
            "parameters": self.parameters,
            "requirements": (*inherited, *requirements),
            "supplies": {key: self.formula(each) for key, each in lender.supplies.items()},
            "labels": lender.labels,
            "start": lender.start,
            **fields,
        }
        return StageModel(StageDescription(**described))  # type: ignore[arg-type]

    def _comparison(self, lenders: Comparison) -> Comparison:
        return Comparison(self.formula(lenders.low), self.formula(lenders.high), lenders.strict)

    def _can_borrow(self, *formulas: Node) -> bool:
        return all(node in self._slots for node in tree.walk(*formulas) if node.op == "env")
