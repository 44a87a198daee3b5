"""Singular strategies and the gradient between them, with what they mean in words."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal, NamedTuple

from pspm.models import Model
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.core import Equilibrium, Floats, Result, Table
from pspm.numerics.core.communities import in_words
from pspm.numerics.core.equilibria import LocalStability
from pspm.numerics.core.result import ListResult
from .residents import Lack, Resident
from .selection import Kind

#: The name of each kind, and what it means.
KINDS: dict[Kind, tuple[str, str]] = {
    "css": (
        "CSS",
        "Selection leads here, and then no similar mutant can invade, so evolution stops.",
    ),
    "branching": (
        "Branching point",
        "Selection leads here, but mutants on both sides can invade, so the population can split.",
    ),
    "repeller": ("Repeller", "Selection leads away from here, and similar mutants can invade it."),
    "garden-of-eden": (
        "Garden of Eden",
        "No similar mutant can invade it, but selection leads away, so it is never reached.",
    ),
    "undecided": (
        "Undecided",
        "Selection stops here, but fitness is too flat around it to say of which kind it is.",
    ),
}
UNSTABLE = "fitness computed there says nothing of a population that cycles or leaves it"
_ENDS = {
    "range": "the end of the range",
    "extinct": "extinction: beyond it, the population cannot persist",
    "impossible": "the last value that the model allows",
    "undecided": "a value beyond which fitness could not be computed",
    "jump": "a value at which the resident jumps to another equilibrium, and selection turns back",
}


def caveat(stability: LocalStability) -> str:
    """A sentence on a resident whose equilibrium is not stable; else empty."""
    if stability is LocalStability.UNSTABLE:
        return f"But the resident's equilibrium is unstable, and {UNSTABLE}."
    return "" if stability is LocalStability.STABLE else f"The resident's stability is {stability}."


def which(resident: Resident) -> str:
    """A sentence that tells the resident's equilibrium from any others; else empty."""
    if not resident.alternatives:
        return ""
    count = resident.alternatives + 1
    return f"Of the resident's {count} equilibria, this is {_named(resident.equilibrium)}."


def _named(steady: Equilibrium) -> str:
    model = steady.model
    usual = model.outputs.usual
    level = f"{usual.label}: {steady[usual.name]:.4g} {usual.unit}".strip()
    return f"the one with {in_words(model, steady.present)} present ({level})"


@dataclass(frozen=True, eq=False)
class SingularStrategy:
    """A value of a trait at which the selection gradient is 0.

    Attributes:
        kind: "css", "branching", "repeller" or "garden-of-eden"; or "undecided", if either of the
            next two is None.
        attracts: Whether it is convergence stable.
        uninvadable: Whether it is evolutionarily stable, against similar mutants.
    """

    trait: str
    value: float
    kind: Kind
    attracts: bool | None
    uninvadable: bool | None
    resident: Resident = field(repr=False)

    @property
    def equilibrium(self) -> Equilibrium:
        """The resident's."""
        return self.resident.equilibrium

    @property
    def stable(self) -> bool | None:
        """Whether that equilibrium is; None if it is neutral or undecided."""
        known = {LocalStability.STABLE: True, LocalStability.UNSTABLE: False}
        return known.get(self.resident.stability)

    @property
    def words(self) -> str:
        """What it means."""
        parts = KINDS[self.kind][1], caveat(self.resident.stability), which(self.resident)
        return " ".join(filter(None, parts))


class End(NamedTuple):
    """A value that selection runs into without vanishing, from below if it `rises`."""

    value: float
    kind: Lack | Literal["range", "jump"]
    rises: bool

    @property
    def words(self) -> str:
        """As a sentence."""
        way = "" if self.kind == "jump" else "up " if self.rises else "down "
        return f"Selection runs {way}to {self.value:.4g}, {_ENDS[self.kind]}."


@dataclass(frozen=True, eq=False)
class Gradient(Result):
    """The slope of invasion fitness in the mutant's trait, for each resident in `values`.

    Attributes:
        states: "stable", "unstable", "neutral" or "undecided"; or "extinct" or "impossible".
        equilibria: The resident's; `alternatives` counts the others that it could be at.
    """

    model: Model
    axis: Axis
    values: Floats
    gradient: Floats
    states: tuple[str, ...] = field(repr=False)
    equilibria: tuple[Equilibrium | None, ...] = field(repr=False)
    alternatives: tuple[int, ...] = field(repr=False)

    def table(self) -> Table:
        """One row for each resident, with its equilibrium."""
        outputs = self.model.outputs.leading
        levels = {name: [x[name] if x else math.nan for x in self.equilibria] for name in outputs}
        own = {"trait_value": self.values, "selection_gradient": self.gradient}
        return own | {"resident_state": self.states, "other_equilibria": self.alternatives} | levels

    def runs(self, labels: Sequence[object]) -> Iterator[tuple[object, list[int]]]:
        """Each run of rows with one label."""
        for label, rows in groupby(range(len(labels)), labels.__getitem__):
            yield label, list(rows)

    def _ranges(self, flags: Sequence[bool]) -> str:
        ends = (self.values[[rows[0], rows[-1]]] for is_so, rows in self.runs(flags) if is_so)
        return " and ".join(f"from {a:.3g} to {b:.3g}" if a < b else f"at {a:.3g}" for a, b in ends)

    def remarks(self) -> Iterator[str]:
        """Sentences on the stretches where the gradient is missing, or may mislead."""
        sentences = {
            "unstable": f"The resident's equilibrium is unstable {{}}, and {UNSTABLE}.",
            "neutral": "The resident's equilibrium is neutral {}.",
            "undecided": "The resident, its stability or its fitness could not be decided {}.",
            "extinct": "No equilibrium at which the population persists was found {}.",
            "impossible": "The model does not allow the values {}.",
        }
        for state, sentence in sentences.items():
            if where := self._ranges([each == state for each in self.states]):
                yield sentence.format(where)
        flat = self.gradient == 0
        if (flat[1:] & flat[:-1]).any():
            yield f"The trait is neutral {self._ranges(flat.tolist())}."
        kinds = [
            x and (x.present, n) for x, n in zip(self.equilibria, self.alternatives, strict=True)
        ]
        for kind, rows in self.runs(kinds):
            if (
                kind
                and self.alternatives[k := rows[len(rows) // 2]]
                and (own := self.equilibria[k])
            ):
                where = self._ranges([j in rows for j in range(len(kinds))])
                yield (
                    f"The resident has several equilibria {where}. "
                    f"At {self.values[k]:.4g}, {_named(own)} is meant."
                )


@dataclass(frozen=True, eq=False, repr=False)
class SingularStrategies(ListResult[SingularStrategy]):
    """A list of them, ascending.

    Attributes:
        ends: Where else selection stops: at the end of the range, or at extinction.
        gradient: The selection gradient along the whole range.
        points: How many evenly spaced residents the search began with.
    """

    model: Model
    axis: Axis
    population: str
    strategies: tuple[SingularStrategy, ...]
    ends: tuple[End, ...]
    gradient: Gradient
    points: int
    shared: tuple[str, ...]

    def _items(self) -> Sequence[SingularStrategy]:
        return self.strategies

    @property
    def notes(self) -> tuple[str, ...]:
        """Caveats, as sentences."""
        how = (
            f"The range was searched from {self.points} values. Two strategies that lie between "
            "neighbours are found only if the gradient dips towards 0 there."
        )
        return (*self.gradient.remarks(), *self.shared, how)

    def table(self) -> Table:
        """One row for each strategy, with the resident's equilibrium."""
        return {
            "trait_value": [each.value for each in self],
            "kind": [each.kind for each in self],
            "resident_state": [str(each.resident.stability) for each in self],
            **{name: [x.equilibrium[name] for x in self] for name in self.model.outputs.leading},
        }

    def __repr__(self) -> str:
        found = ", ".join(f"{each.kind} at {each.value:.7g}" for each in self) or "none found"
        return f"<SingularStrategies of {self.model.brief} in {self.axis.name}: {found}>"
