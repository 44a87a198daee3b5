"""The result of a simulation, the same for every kind of model, and what makes one."""

from dataclasses import dataclass, field
from typing import Protocol

from pspm.models import Model, ModelError
from pspm.models.errors import suggest
from pspm.numerics.dynamics.series import OUTPUTS, Floats, Series
from pspm.numerics.dynamics.start import Start
from pspm.numerics.dynamics.state import State
from pspm.numerics.dynamics.verdict import Lag, Outcome, Verdict
from pspm.numerics.result import Progress, Result, Table

#: Errors fall with this power of the step, where rates are smooth or their jumps are resolved.
ORDER = 2


@dataclass(frozen=True, eq=False)
class Demography(Result):
    """The inner life of a population, as in Fig. 4 of de Roos et al. (1990). NaN: nobody there.

    Attributes:
        pseudo_steady_resource: The level at which supply would balance the present grazing.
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
    """

    t: Floats
    edges: Floats
    density: Floats
    log: bool

    def table(self) -> Table:
        classes = zip(self.edges[:-1], self.edges[1:], self.density.T, strict=True)
        return {"t": self.t} | {f"size {low:.6g} to {high:.6g}": row for low, high, row in classes}


@dataclass(frozen=True, eq=False, repr=False)
class Run(Result):
    """A population's course through time, and what it came to.

    Attributes:
        state: The end of the run, from which another can start.
        step: The time step, which in a size model is also the cohort width.
        error: The estimated relative error of the extremes, if the step was checked.
        notes: Sentences on anything that limits the answer.
        demography: Present with `detail=True`, for size models.
        distribution: Present with `detail=True`.
        order: The power of the step with which the error falls.
        has_events: Whether steps were divided at anything abrupt in time.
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
    order: int = field(default=ORDER, kw_only=True)
    has_events: bool = field(default=False, kw_only=True)

    @property
    def t(self) -> Floats:
        """Time since the start. A long run keeps every n-th step."""
        return self.series.t

    @property
    def resource(self) -> Floats:
        """The density of the resource."""
        return self.series["resource"]

    @property
    def birth_rate(self) -> Floats:
        """Births per unit of time; with pulses, the last pulse divided by the interval."""
        return self.series["birth_rate"]

    @property
    def juveniles(self) -> Floats:
        """The density of juveniles."""
        return self.series["juveniles"]

    @property
    def adults(self) -> Floats:
        """The density of adults."""
        return self.series["adults"]

    @property
    def total(self) -> Floats:
        """The density of all consumers."""
        return self.series["total"]

    @property
    def juvenile_biomass(self) -> Floats:
        """The summed mass of the juveniles."""
        return self.series["juvenile_biomass"]

    @property
    def adult_biomass(self) -> Floats:
        """The summed mass of the adults."""
        return self.series["adult_biomass"]

    @property
    def biomass(self) -> Floats:
        """The summed mass of all consumers."""
        return self.series["biomass"]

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
        return self.verdict.lag("biomass" if self.model.view.measure == "biomass" else "total")

    def extent(self, name: str) -> tuple[float, float]:
        """An output's least and greatest value once the transient is over.

        For a cycle they are averaged over periods. An unsettled run gives those of its second half.
        """
        return self.verdict.extents[checked_output(name)]

    def mean(self, name: str) -> float:
        """An output's mean over the same stretch as `extent`, and over whole periods of a cycle."""
        return self.verdict.means[checked_output(name)]

    def table(self) -> Table:
        return {"t": self.t} | {name: self.series[name] for name in OUTPUTS}

    def __repr__(self) -> str:
        period = f", period {self.period:.6g}" if self.period else ""
        return f"<Run of {self.model!r} to t = {self.t[-1]:g}: {self.outcome}{period}>"


class Simulator(Protocol):
    """What `simulate` needs from the method for one kind of model."""

    generation: float
    natural_step: float
    seasons: tuple[float, ...]  #: the periods of any forcing, ascending

    def fit(self, step: float, t_end: float) -> float:
        """The longest usable step up to `step`."""

    def seconds(self, step: float, t_end: float) -> float:
        """About how long a run takes."""

    def run(self, start: Start, t_end: float, step: float, detail: bool, progress: Progress) -> Run:
        """One run at that step, from a resolved start."""


def checked_output(name: str) -> str:
    """The name, if it is one of `OUTPUTS`."""
    if name not in OUTPUTS:
        raise ModelError(f"there is no such output; {suggest(str(name), OUTPUTS)}", str(name)[:60])
    return name
