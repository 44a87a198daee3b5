"""The result of a simulation, the same for every engine."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pspm.models import Model, ModelError
from pspm.numerics.core.arguments import amounts
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.events import Event
from pspm.numerics.core.result import OutputAttribute, Result, Table
from pspm.numerics.core.series import Series
from pspm.numerics.core.state import State, SystemState
from pspm.numerics.core.verdict import Lag, Outcome, Verdict
from pspm.numerics.methods.interpolation import between_jumps

#: Errors fall with this power of the step, where rates are smooth or their jumps are resolved.
ORDER = 2
#: Of the clock, which a simulator sums from its steps.
_CLOCK_DIGITS = 9


@dataclass(frozen=True, eq=False)
class Demography(Result):
    """Vital statistics through time, as in Fig. 4 of de Roos et al. (1990); NaN for an empty class.

    Attributes:
        pseudo_steady_resource: The level at which supply would balance the present grazing; NaN in
            a community.
        minimum_food: The least constant resource at which a newborn ever matures, if there is one.
        mean_fecundity: Births per adult and unit of time; a pulse is spread over its interval.
        mean_square_size: For lengths, the paper's mean surface area.
    """

    t: Floats
    pseudo_steady_resource: Floats
    mean_fecundity: Floats
    youngest_adult_age: Floats
    mean_square_size: Floats
    adult_mean_square_size: Floats
    minimum_food: float | None

    def table(self) -> Table:
        return {name: column for name, column in vars(self).items() if name != "minimum_food"}


@dataclass(frozen=True, eq=False)
class Distribution(Result):
    """The size distribution through time.

    Attributes:
        edges: The bounds of the size classes; evenly spaced on a log scale if `log`.
        density: Individuals per unit of size, indexed by time and size class.
        stages: The name of each stage after the first, and the size at which it begins.
    """

    t: Floats
    edges: Floats
    density: Floats
    log: bool
    stages: tuple[tuple[str, float], ...] = ()

    def table(self) -> Table:
        classes = zip(self.edges[:-1], self.edges[1:], self.density.T, strict=True)
        return {"t": self.t} | {f"size {low:.6g} to {high:.6g}": row for low, high, row in classes}


@dataclass(frozen=True, eq=False)
class YearClasses(Result):
    """Those who were born in one pulse, through time: an entry for each class at each time.

    Attributes:
        born: When, since the run's start. Old classes that no longer matter are pooled.
        sizes: The first state, or else the age.
    """

    t: Floats
    born: Floats
    numbers: Floats
    sizes: Floats
    biomass: Floats

    def table(self) -> Table:
        return vars(self)


@dataclass(frozen=True, eq=False, repr=False)
class Run(Result):
    """A population's course through time, and its outcome.

    Attributes:
        state: The end of the run, from which another can start.
        step: The time step, which in a size model is also the cohort width.
        error: The estimated relative error of the extremes, if the step was checked.
        notes: Sentences on anything that limits the answer.
        demography: Present with `detail=True`, for size models.
        distribution: Present with `detail=True`.
        year_classes: With `detail=True`, those of each population with pulses, by its name.
        order: The power of the step with which the error falls.
        has_events: Whether steps were divided at anything abrupt in time.
        events: Those that it was given. `t` has each of their times twice, before and after.
    """

    model: Model
    series: Series
    verdict: Verdict
    state: State
    step: float
    error: float | None = None
    notes: tuple[str, ...] = ()
    demography: Demography | None = field(default=None, kw_only=True)
    distribution: Distribution | None = field(default=None, kw_only=True)
    year_classes: Mapping[str, YearClasses] = field(default_factory=dict, kw_only=True)
    order: int = field(default=ORDER, kw_only=True)
    has_events: bool = field(default=False, kw_only=True)
    events: tuple[Event, ...] = field(default=(), kw_only=True)

    resource = OutputAttribute()
    birth_rate = OutputAttribute()  #: with pulses, the last pulse divided by the interval
    juveniles = OutputAttribute()
    adults = OutputAttribute()
    total = OutputAttribute()
    juvenile_biomass = OutputAttribute()
    adult_biomass = OutputAttribute()
    biomass = OutputAttribute()

    @property
    def t(self) -> Floats:
        """Time since the start. A long run keeps every n-th step."""
        return self.series.t

    def __getitem__(self, name: str) -> Floats:
        """An output through time."""
        return self.t if name == "t" else self.series[self._listed(name)]

    @property
    def began(self) -> float:
        """The model's clock at the start, which is 0 unless the run continues another."""
        digits = _CLOCK_DIGITS - int(np.log10(self.state.time or 1.0))
        return max(round(self.state.time - float(self.t[-1]), digits), 0.0)

    def at(self, times: ArrayLike, name: str, before: bool = False) -> Any:
        """An output at any times: just after an event or a pulse that falls then, or `before`."""
        wanted, values = amounts(times, "times"), self[name]
        if wanted.max(initial=0.0) > self.t[-1] * (1 + 1e-9):
            raise ModelError(f"the run ends at {self.t[-1]:g}, before {wanted.max():g}", "times")
        found = between_jumps(self.t, values, self._pulses(), wanted, before)
        found = np.maximum(found, 0.0) if values.min() >= 0 else found
        return found if np.ndim(times) else float(found[0])

    def _pulses(self) -> Floats:
        model, began, times = self.model, self.began, [np.empty(0)]
        for each in model.system.populations if model.pulse_interval else ():
            if each.pulse_interval:
                interval = model.constant(each.pulse_interval)
                counts = np.arange(began // interval + 1, self.state.time // interval + 2)
                times.append(interval * counts - began)
        return np.concatenate(times)

    def delayed(self, by: float) -> Self:
        """With all its times so much later. `delayed(run.began)` has them on the true clock."""

        def later(timed: Any, *names: str) -> Any:
            return timed and replace(timed, **{x: getattr(timed, x) + by for x in ("t", *names)})

        if not by:
            return self
        starts = self.verdict.cycle_starts
        verdict = replace(
            self.verdict,
            settled=later(self.verdict.settled),
            cycle_starts=None if starts is None else starts + by,
        )
        changes = {name: later(getattr(self, name)) for name in ("series", "demography")}
        changes["distribution"] = later(self.distribution)
        changes["year_classes"] = {k: later(x, "born") for k, x in self.year_classes.items()}
        if isinstance(self, CommunityRun):
            changes["details"] = {k: tuple(map(later, x)) for k, x in self.details.items()}
        return replace(self, verdict=verdict, **changes)

    @property
    def outcome(self) -> Outcome:
        """Equal to "extinct", "steady", "cycle", "irregular" or "unsettled"."""
        return self.verdict.outcome

    @property
    def period(self) -> float | None:
        """The period of the cycle; None for any other outcome."""
        return self.verdict.period

    @property
    def settled_from(self) -> float:
        """The time from which the period and the extents are read."""
        return float(self.verdict.settled.t[0])

    @property
    def lag(self) -> Lag | None:
        """How far the consumers' cycle is behind the resource's; None unless both cycle."""
        return self.verdict.lag(self.model.outputs.usual.name)

    def extent(self, name: str) -> tuple[float, float]:
        """An output's least and greatest value once the transient is over.

        For a cycle they are averaged over periods. An unsettled run gives those of its second half.
        """
        return self.verdict.extents[self._listed(name)]

    def mean(self, name: str) -> float:
        """An output's mean over the same times as `extent`, and over whole periods of a cycle."""
        return self.verdict.means[self._listed(name)]

    def _listed(self, name: str) -> str:
        return self.series.checked(self.model.outputs.canonical(name))

    @property
    def compared(self) -> tuple[str, ...]:
        """The outputs that judge a step: the wholes, and the parts of the first with any."""
        outputs = self.model.outputs
        return outputs.wholes + next((each.parts for each in outputs.values() if each.parts), ())

    @property
    def abundances(self) -> tuple[str, ...]:
        """The outputs whose swing measures that of a cycle."""
        return "resource", "total"

    @property
    def survivors(self) -> State:
        """`state` without any species that would have to die out all over again."""
        return self.state

    def table(self) -> Table:
        """A run that continues another has the model's `clock` as a last column."""
        own = dict(self.series.table())
        return own | {"clock": own.get("clock", self.t + self.began)} if self.began else own

    def __repr__(self) -> str:
        period = f", period {self.period:.6g}" if self.period else ""
        return f"<Run of {self.model.brief} to t = {self.t[-1]:g}: {self.outcome}{period}>"


@dataclass(frozen=True, eq=False, repr=False)
class CommunityRun(Run):
    """A run of any number of variables and populations.

    Its outcome is that of the species that are left. It is "extinct" if no consumer is.

    Attributes:
        present: The names of the species that are left.
        extinct: Those that were there at the start, and are gone or certainly going.
        dwindling: Those of them of which there is still a trace.
        absent: Those that were never there.
        measures: For each variable and population, the outputs that say how much there is of it.
        vanishing: The variables and populations that are 0 with only the species that are left.
        environment: What the system's formulas read at the end, with 0 for those.
        details: With `detail=True`, the demography and the distribution of each population by name.
            The attributes of those names are the first population's.
    """

    state: SystemState
    present: frozenset[str] = field(kw_only=True)
    extinct: frozenset[str] = field(kw_only=True)
    dwindling: frozenset[str] = field(kw_only=True)
    absent: frozenset[str] = field(kw_only=True)
    measures: Mapping[str, tuple[str, ...]] = field(kw_only=True)
    vanishing: frozenset[str] = field(kw_only=True)
    environment: Floats = field(kw_only=True)
    details: Mapping[str, tuple[Demography, Distribution]] = field(kw_only=True)

    __repr__ = Run.__repr__

    @property
    def amounts(self) -> dict[str, tuple[str, ...]]:
        """The `measures` of those that are left."""
        return {name: own for name, own in self.measures.items() if name not in self.vanishing}

    def with_dwindling(self) -> Self:
        """The same run, with the dwindling species counted as present."""
        gone = frozenset(name for name in self.vanishing if not self[self.measures[name][0]][-1])
        present, extinct = self.present | self.dwindling, self.extinct - self.dwindling
        return replace(
            self, present=present, extinct=extinct, dwindling=frozenset(), vanishing=gone
        )

    @property
    def lag(self) -> Lag | None:
        """How far the usual output is behind the first variable; None unless both cycle."""
        lead, usual = next(iter(self.state.variables), ""), self.model.outputs.usual
        is_left = (usual.population or usual.name) in self.amounts or usual.name in self.compared
        if lead not in self.amounts or lead == usual.name or not is_left:
            return None
        is_positive = min(self.extent(lead)[0], self.extent(usual.name)[0]) >= 0
        return self.verdict.lag(usual.name, lead) if is_positive else None

    @property
    def compared(self) -> tuple[str, ...]:
        """The amounts of those that are left, and in a run that dies out, the wholes of all."""
        outputs = self.model.outputs
        left = [name for own in self.amounts.values() for name in own]
        left += [part for own in self.amounts.values() for part in outputs[own[0]].parts]
        dying = outputs.wholes if self.outcome == Outcome.EXTINCT else ()
        return tuple(dict.fromkeys([*left, *dying]))

    @property
    def abundances(self) -> tuple[str, ...]:
        """The first amount of each that is left."""
        return tuple(own[0] for own in self.amounts.values())

    @property
    def survivors(self) -> SystemState:
        """`state` without those that are dying out."""
        state, left = self.state, self.amounts
        variables = {name: x if name in left else 0.0 for name, x in state.variables.items()}
        populations = {
            name: each if name in left else each._replace(numbers=0 * each.numbers)
            for name, each in state.populations.items()
        }
        return SystemState.of(variables, populations, state.time)
