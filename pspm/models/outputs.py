"""The quantities that a model reports. Results, tables, figures and commands all read this list."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from pspm.models.formula import normal_name

#: A "variable", a "total" and a "formula" are the entries of a file of format 2 with those roles.
Kind = Literal[
    "resource", "consumers", "juveniles", "adults", "rate", "age", "variable", "total", "formula"
]


class Caption(NamedTuple):
    """What a quantity is called on axes and in sentences."""

    label: str
    unit: str = ""


@dataclass(frozen=True)
class Labels:
    """Names and units for axes and sentences."""

    resource: str = "resource"
    resource_unit: str = ""
    consumer: str = "consumers"
    number_unit: str = ""
    size: str = "size"
    size_unit: str = ""
    mass_unit: str = ""
    time_unit: str = ""


@dataclass(frozen=True)
class Output:
    """A quantity that a model reports. Outputs of one `kind` are drawn in one colour."""

    name: str
    label: str
    unit: str
    kind: Kind
    parts: tuple[str, ...] = ()  #: the outputs of which it is the sum, if it is one
    population: str = ""  #: the one that it describes, in a file of format 2
    signed: bool = False  #: whether it is a variable that may be negative


class _Named(Mapping[str, Output]):
    """Outputs by name. A name that lacks the `prefix` is found too, but is not listed."""

    def __init__(self, listed: Sequence[Output], prefix: str) -> None:
        self._named = {each.name: each for each in listed}
        self._prefix = prefix

    def canonical(self, name: str) -> str:
        """The listed name for which this one stands, or else this one."""
        if not isinstance(name, str) or name in self._named:
            return name
        spellings = (normal_name(name), self._prefix + normal_name(name))
        return next((each for each in spellings if each in self._named), name)

    def __getitem__(self, name: str) -> Output:
        return self._named[self.canonical(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._named)

    def __len__(self) -> int:
        return len(self._named)

    def __repr__(self) -> str:
        return f"<Outputs: {', '.join(self)}>"


class Outputs(_Named):
    """A model's outputs by name, in the order of a table's columns.

    Sums come last, each after its parts. With one consumer on one resource, the first output tells
    equilibria apart, and the second is 0 exactly when there are no consumers.

    Attributes:
        usual: The one that is plotted unless another is chosen.
        recorded: The names of those that an engine computes, which are all but the sums.
        leading: The names of those that are no part of another.
        wholes: Those of them that are amounts. Runs and attractors are compared by these.
        steady: All, and then those that only an equilibrium has.
    """

    def __init__(
        self, listed: Sequence[Output], usual: str, steady: Sequence[Output] = (), prefix: str = ""
    ) -> None:
        super().__init__(listed, prefix)
        self.steady = _Named([*listed, *steady], prefix)
        self.usual = self[usual]
        self.recorded = tuple(each.name for each in listed if not each.parts)
        parts = {part for each in listed for part in each.parts}
        self.leading = tuple(name for name in self if name not in parts)
        self.wholes = tuple(
            name for name in self.leading if self[name].kind not in ("rate", "total", "formula")
        )

    def canonical(self, name: str) -> str:
        """The name in `steady` for which this one stands, or else this one."""
        return self.steady.canonical(name)


@lru_cache(maxsize=64)
def consumer_outputs(labels: Labels, measure: str = "numbers") -> Outputs:
    """The outputs of one consumer, with juveniles and adults, on one resource."""
    number, mass = labels.number_unit, labels.mass_unit
    listed = [
        Output("resource", capital(labels.resource), labels.resource_unit, "resource"),
        Output("birth_rate", "Birth rate", per(number, labels.time_unit), "rate"),
        young := Output("juveniles", "Juveniles", number, "juveniles"),
        grown := Output("adults", "Adults", number, "adults"),
        young_mass := Output("juvenile_biomass", "Juvenile biomass", mass, "juveniles"),
        grown_mass := Output("adult_biomass", "Adult biomass", mass, "adults"),
        Output("total", f"All {labels.consumer}", number, "consumers", (young.name, grown.name)),
        Output("biomass", "Total biomass", mass, "consumers", (young_mass.name, grown_mass.name)),
    ]
    age = Output("maturation_age", "Age at maturation", labels.time_unit, "age")
    return Outputs(listed, "biomass" if measure == "biomass" else "total", [age])


def capital(text: str) -> str:
    """Unlike `str.capitalize`, this leaves a species' name alone."""
    return text[:1].upper() + text[1:]


def per(unit: str, other: str) -> str:
    """The unit of a rate or density: per("1/ml", "d") is "1/(ml d)"."""
    if not other:
        return unit
    above, _, below = unit.partition("/")
    below = f"({below.strip('()')} {other})" if below else other
    return f"{above or 1}/{below}"


#: Those outputs without a model's own words, for what needs only their names and kinds.
CONSUMER_OUTPUTS = consumer_outputs(Labels())
