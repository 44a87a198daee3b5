"""What all models share: a description, and a choice of resource and parameter values."""

import hashlib
import keyword
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from types import MappingProxyType
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pspm.models.errors import ModelError, NotCoveredError, shorten, suggest
from pspm.models.formula import Comparison, normal_name
from pspm.models.outputs import Caption, Labels, Outputs, consumer_outputs
from pspm.models.system import System
from pspm.models.tree import FIRST_PARAMETER, Node, evaluate, parameter_indices


@dataclass(frozen=True)
class Parameter:
    """A number that users can change. `low` and `high` span its slider; they are not limits."""

    name: str
    default: float
    low: float
    high: float
    symbol: str  #: for display, with `_` before a subscript: "μ_b"
    log: bool = False
    integer: bool = False
    signed: bool = False  #: whether negative values are accepted
    unit: str = ""
    about: str = ""

    def checked(self, given: object) -> float:
        """A value for this parameter as a float, unless it cannot be one."""
        if isinstance(given, bool) or not isinstance(given, Real):
            raise ModelError(f"must be a number, not {shorten(given)}", self.name)
        try:
            value = float(given)
        except OverflowError:
            value = math.inf
        if not math.isfinite(value):
            raise ModelError(f"must be a finite number, not {value}", self.name)
        if value < 0 and not self.signed:
            raise ModelError(f"cannot be negative, and {value:g} is", self.name)
        if self.integer and not value.is_integer():
            raise ModelError(f"must be a whole number, not {value:g}", self.name)
        return value


@dataclass(frozen=True)
class Requirement:
    """A condition that a parameter's value must meet, such as `0 < kappa < 1`."""

    field: str
    text: str
    comparisons: tuple[Comparison, ...]

    @property
    def sides(self) -> tuple[Node, ...]:
        """The formulas that are compared."""
        return tuple(side for each in self.comparisons for side in (each.low, each.high))


@dataclass(frozen=True)
class Example:
    """A point worth visiting. `start` is "near_equilibrium", "one_cohort" or "model"."""

    label: str
    resource: str | None
    values: Mapping[str, float]
    start: str = "near_equilibrium"


@dataclass(frozen=True)
class View:
    """How a model is first shown. The axes are empty for a model with too few parameters."""

    x: str
    y: str
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    t_end: float | None = None
    measure: str = "numbers"
    compare: tuple[str, ...] = ()
    examples: tuple[Example, ...] = ()
    sliders: tuple[str, ...] = ()  #: parameters that are shown at once, beside those of the axes


class StartFormulas(NamedTuple):
    """A model's own start: cohorts at `sizes`, or a `density` between the two `sizes`."""

    resource: Node
    sizes: tuple[Node, ...]
    numbers: tuple[Node, ...]
    density: Node | None


class StartValues(NamedTuple):
    """`StartFormulas` at the current parameter values."""

    resource: float
    sizes: tuple[float, ...]
    numbers: tuple[float, ...]
    density: Callable[[NDArray[np.float64]], NDArray[np.float64]] | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Description:
    """Everything about a model that does not depend on the parameters' values."""

    name: str
    title: str
    digest: str  #: differs whenever the equations do
    parameters: Mapping[str, Parameter]
    supplies: Mapping[str | None, Node]  #: the default first; a lone formula is under None
    view: View
    about: str = ""
    source: str = ""
    labels: Labels = field(default_factory=Labels)
    requirements: tuple[Requirement, ...] = ()
    start: StartFormulas | None = None
    equations: tuple[str, ...] = ()  #: in LaTeX, for a model that has no file to typeset


@dataclass(frozen=True, eq=False, kw_only=True)
class FileDescription(Description):
    """A model file, read and resolved."""

    text: str
    written: Mapping[str, str]  #: each formula as typed, by its dotted key, for typesetting
    lines: Mapping[str, int]  #: the line of each dotted key


class Model:
    """A model with values for its parameters. It never changes: `replace` gives a new one."""

    description: Description
    resource: str | None
    _values: dict[str, float]
    #: The call that gives it, as source code without its values and its closing bracket.
    _origin = ""

    def __init__(self, description: Description) -> None:
        values = {name: each.default for name, each in description.parameters.items()}
        resource = next(iter(description.supplies))
        vars(self).update(description=description, resource=resource, _values=values)
        self.check(())

    def replace(self, /, **changes: float | str | None) -> Self:
        """The same model with other parameter values, or another `resource`."""
        resource = self._checked_resource(changes.pop("resource", None))
        checked = {
            self.parameter(name).name: self.parameter(name).checked(value)
            for name, value in changes.items()
        }
        other = self.unchecked(checked)
        vars(other)["resource"] = resource
        other.check(tuple(name for name in checked if checked[name] != self[name]))
        return other

    def unchecked(self, changes: Mapping[str, float]) -> Self:
        """`replace` without its checks, for solvers that vary values already known to be good."""
        other = object.__new__(type(self))
        values = {**self._values, **changes}
        vars(other).update(description=self.description, resource=self.resource, _values=values)
        vars(other)["_origin"] = self._origin
        return other

    def made_by(self, origin: str) -> Self:
        """The same model, with a `repr` that begins so."""
        other = self.unchecked({})
        vars(other)["_origin"] = origin
        return other

    def check(self, changed: tuple[str, ...]) -> None:
        """Refuse impossible values, blaming a parameter in `changed` where one is involved."""
        for requirement in self.description.requirements:
            for comparison in requirement.comparisons:
                low, high, _ = comparison
                if self._in_doubt(changed, low, high) and not self.constant(comparison.margin) > 0:
                    involved = self.parameters_in(low, high)
                    now = ", ".join(f"{name} = {self[name]:g}" for name in involved)
                    culprit = self.blame(changed, low, high, first=requirement.field)
                    raise ModelError(f"needs {requirement.text}, but {now}", culprit)

    def _in_doubt(self, changed: tuple[str, ...], *formulas: Node) -> bool:
        """Whether the formulas need a new check, because they use a changed parameter."""
        return not changed or not set(changed).isdisjoint(self.parameters_in(*formulas))

    def blame(self, changed: tuple[str, ...], *formulas: Node, first: str = "") -> str | None:
        """The parameter in the formulas that is most likely at fault."""
        return min(
            self.parameters_in(*formulas),
            key=lambda name: (name not in changed, name != first),
            default=None,
        )

    def parameters_in(self, *formulas: Node) -> list[str]:
        """The parameters that the formulas use, in order of appearance."""
        names = list(self._values)
        return [names[index] for index in parameter_indices(*formulas) if index < len(names)]

    def parameter(self, name: str) -> Parameter:
        """Look a parameter up, with a suggestion if the name is unknown."""
        found = self.parameters.get(normal_name(str(name)))
        if found is None:
            hint = suggest(str(name), self.parameters)
            raise ModelError(f"{self.name} has no such parameter; {hint}", str(name)[:60])
        return found

    def environment(
        self, resource: float = 0.0, time: float = 0.0, total: float = 0.0
    ) -> NDArray[np.float64]:
        """A new array of what kernels and `evaluate` read besides size and age."""
        return np.array([resource, time, total, *self._values.values()])

    def slots(self, names: Iterable[str]) -> NDArray[np.int64]:
        """Where these parameters lie in an `environment`."""
        return np.array([FIRST_PARAMETER + list(self._values).index(name) for name in names])

    def constant(self, formula: Node) -> float:
        """The value of a formula in the parameters alone."""
        return float(evaluate(formula, (0.0, 0.0, 0.0, *self._values.values())))

    def _checked_resource(self, choice: object) -> str | None:
        if choice is None:
            return self.resource
        if isinstance(choice, str) and choice in self.supplies:
            return choice
        if not self.supplies:
            raise ModelError(f"{self.name} has one kind of resource only", "resource")
        raise ModelError(f"must be {' or '.join(self.supplies)}, not {shorten(choice)}", "resource")

    @property
    def name(self) -> str:
        """The short name used in links and on the command line."""
        return self.description.name

    @property
    def title(self) -> str:
        """The name shown to readers."""
        return self.description.title

    @property
    def about(self) -> str:
        """A sentence or two on what the model describes."""
        return self.description.about

    @property
    def source(self) -> str:
        """Where the model was published."""
        return self.description.source

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """The parameters by name, in the order of the model file."""
        return MappingProxyType(self.description.parameters)

    @property
    def values(self) -> Mapping[str, float]:
        """The current value of each parameter."""
        return MappingProxyType(self._values)

    @property
    def supplies(self) -> tuple[str, ...]:
        """The choices for `resource`; none if the model has a single supply formula."""
        return tuple(name for name in self.description.supplies if name is not None)

    @property
    def supply(self) -> Node:
        """The chosen formula for the resource's own rate of change."""
        return self.description.supplies[self.resource]

    @property
    def labels(self) -> Labels:
        """Names and units for axes and sentences."""
        return self.description.labels

    def labels_of(self, population: str) -> Labels:
        """The same, with one population of a community as the consumer."""
        return self.labels

    def state_captions(self, population: str) -> Mapping[str, Caption]:
        """The label and the unit of each state of one population of a community."""
        return {}

    @property
    def outputs(self) -> Outputs:
        """What results report, by name, each with its label and unit."""
        return consumer_outputs(self.labels, self.view.measure)

    @property
    def view(self) -> View:
        """How the model is first shown."""
        return self.description.view

    @property
    def start(self) -> StartValues | None:
        """The start that the model itself gives, if any."""
        start = self.description.start
        if start is None:
            return None
        shape = start.density

        def density(sizes: NDArray[np.float64]) -> NDArray[np.float64]:
            assert shape is not None
            return np.full_like(sizes, evaluate(shape, self.environment(), sizes), dtype=float)

        return StartValues(
            self.constant(start.resource),
            tuple(map(self.constant, start.sizes)),
            tuple(map(self.constant, start.numbers)),
            None if shape is None else density,
        )

    @property
    def has_start(self) -> bool:
        """Whether the model gives a start of its own."""
        return self.description.start is not None

    @property
    def system(self) -> System:
        """The equations in the general form, which every model file has."""
        raise NotCoveredError(f"{self.name} is not written as a model file, so it has no system")

    @property
    def text(self) -> str | None:
        """The model file, if the model has one."""
        return None

    @property
    def pulse_interval(self) -> float | None:
        """The time between pulses of reproduction; None if it is continuous."""
        return None

    @cached_property
    def period(self) -> float | None:
        """The time after which all forcing and pulses repeat; None if there is none."""
        return None

    @property
    def is_seasonal(self) -> bool:
        """Whether orbits that repeat each period take the place of equilibria."""
        return self.period is not None and self.beyond_linear_analysis is not None

    @property
    def beyond_linear_analysis(self) -> str | None:
        """The feature, if any, that rules out the equilibria of one consumer on one resource."""
        return None

    @cached_property
    def key(self) -> str:
        """A digest of the equations, the choice of resource and the values."""
        content = (self.description.digest, self.resource, self._values)
        return hashlib.sha256(repr(content).encode()).hexdigest()

    def __getitem__(self, name: str) -> float:
        return self._values[self.parameter(name).name]

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a model cannot be changed; use model.replace({name}=...)")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    @property
    def changes(self) -> dict[str, float | str]:
        """The arguments of `replace` that give it: its supply, and values that are not defaults."""
        supply: dict[str, float | str] = {"resource": self.resource} if self.resource else {}
        return supply | {k: x for k, x in self._values.items() if x != self.parameters[k].default}

    def call(self, origin: str) -> str:
        """Source code: the beginning of a call, followed by its `changes`."""
        plain = {k: x for k, x in self.changes.items() if not keyword.iskeyword(k)}
        shown = [f"{name}={value!r}" for name, value in plain.items()]
        if reserved := {k: x for k, x in self.changes.items() if k not in plain}:  # as lambda is
            shown.append(f"**{reserved!r}")
        return ", ".join([origin, *shown]) + ")"

    @property
    def brief(self) -> str:
        """As `repr`, but by name, and so never with a whole file."""
        return self.call(f"pspm.model({self.name!r}")

    def __repr__(self) -> str:
        """Source code that gives this model again."""
        if self._origin or self.text is not None:
            return self.call(self._origin or f"pspm.model_from_text({self.text!r}")
        return self.brief
