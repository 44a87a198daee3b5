"""`invasibility` for all pairs of values of a trait, and `invasion` for one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RegularGridInterpolator

from pspm.models import Model, ModelError
from pspm.models.errors import shorten
from pspm.numerics.analyses.axis import Axis, checked_range
from pspm.numerics.analyses.individual.growth import growth_rate
from pspm.numerics.core import Equilibrium, Flags, Floats, LifeCourse, Progress, Result, Table
from pspm.numerics.core.parallel import portion
from pspm.numerics.core.result import stacked
from pspm.numerics.engines import engine_for
from .options import SCAN
from .residents import Resident, Residents
from .results import SingularStrategies, caveat, which
from .strategies import Scan

#: A mutant whose ln R0 is nearer to 0 cannot be told from the resident.
_NEUTRAL = 1e-8


class Pair(IntEnum):
    """What becomes of a rare mutant. Two types `COEXIST` if each can invade the other."""

    FAILS, INVADES, COEXIST, NO_RESIDENT, IMPOSSIBLE, UNDECIDED, NEUTRAL = range(7)


@dataclass(frozen=True, eq=False, repr=False)
class Invasibility(Result):
    """The pairwise invasibility plot.

    Attributes:
        offspring: [mutant, resident], each at `values`: the mutant's R0. It invades if that is
            above 1. NaN without a resident.
        cells: A `Pair` for [mutant, resident] at the finer `cell_values`, interpolated.
    """

    model: Model
    strategies: SingularStrategies
    offspring: Floats
    cells: NDArray[np.int8]

    @property
    def axis(self) -> Axis:
        """The trait's range."""
        return self.strategies.axis

    @property
    def values(self) -> Floats:
        """Those of the trait, closer together where the resident changes."""
        return self.strategies.gradient.values

    @property
    def cell_values(self) -> Floats:
        """Those along either axis of `cells`."""
        return self.axis.settings(np.linspace(0, 1, len(self.cells)))

    @property
    def invades(self) -> Flags:
        """[mutant, resident]."""
        return self.offspring > 1 + _NEUTRAL

    @property
    def coexist(self) -> Flags:
        """Whether each of the two can invade the other."""
        return self.invades & self.invades.T

    def table(self) -> Table:
        """One row for each pair."""
        count = len(self.values)
        return {
            "resident": np.tile(self.values, count),
            "mutant": self.values.repeat(count),
            "mutant_offspring": self.offspring.ravel(),
            "invades": self.invades.ravel(),
            "coexist": self.coexist.ravel(),
            "resident_state": self.strategies.gradient.states * count,
        }

    def __repr__(self) -> str:
        return repr(self.strategies).replace("SingularStrategies", "Invasibility", 1)


def invasibility(
    model: Model,
    trait: str,
    span: Sequence[float],
    *,
    population: str | None = None,
    at: Equilibrium | None = None,
    progress: Progress | None = None,
) -> Invasibility:
    """Which mutants can invade which residents. The arguments are as for `singular_strategies`."""
    axis = checked_range(model, trait, span)
    scan = Scan(Residents(model, [trait], population, at), axis, portion(progress, 0, 0.6))
    found, samples, renewal = scan.result(), scan.samples, scan.residents.renewal
    offspring, report = np.full((len(samples),) * 2, math.nan), portion(progress, 0.6, 1)
    allowed = [k for k, each in enumerate(samples) if each.resident != "impossible"]
    for k, (_, resident, _) in enumerate(samples):
        report(k / len(samples))
        if isinstance(resident, Resident):
            mutants = ({axis.name: samples[j].value} for j in allowed)
            offspring[allowed, k] = [renewal.offspring(resident.environment, x) for x in mutants]
            offspring[k, k] = 1.0  # by definition; where R0 leaps, no float may show that
    slopes = np.array([each.slope for each in samples])
    return Invasibility(model, found, offspring, _cells(found, offspring, slopes))


def _cells(found: SingularStrategies, offspring: Floats, slopes: Floats) -> NDArray[np.int8]:
    """ln R0 / (mutant − resident) is smooth across the diagonal, where it is the gradient."""
    values, fine = found.gradient.values, np.linspace(0, 1, SCAN.cells)
    with np.errstate(all="ignore"):
        logs = np.log(offspring).clip(-SCAN.largest_log, SCAN.largest_log)
        divided = np.where(np.abs(logs) < _NEUTRAL, 0.0, logs) / (values[:, None] - values)
    np.fill_diagonal(divided, slopes)
    places = np.array([found.axis.place(each) for each in values.tolist()]).clip(0, 1)
    between = RegularGridInterpolator((places, places), divided, "linear", False, None)
    fitness = between((fine[:, None], fine[None, :])) * np.where(fine[:, None] < fine, -1, 1)
    invades = fitness > 0
    cells = np.where(invades, Pair.INVADES + (invades.T & ~np.eye(len(fine), dtype=bool)), 0)
    cells[fitness == 0], cells[np.isnan(fitness)] = Pair.NEUTRAL, Pair.UNDECIDED
    # A cell between two samples has the lack of either.
    for state, pair in (("extinct", Pair.NO_RESIDENT), ("impossible", Pair.IMPOSSIBLE)):
        lacks = np.array([each == state for each in found.gradient.states], dtype=float)
        is_lacking = np.interp(fine, places, lacks) > 0
        cells[:, is_lacking] = pair
    cells[is_lacking] = Pair.IMPOSSIBLE
    return cells.astype(np.int8)


@dataclass(frozen=True, eq=False)
class Invasion(Result):
    """One mutant among one resident.

    Attributes:
        fitness: The mutant's growth rate while rare; −∞ if it never reproduces.
        offspring: Its lifetime offspring there.
        reverse: The resident's fitness while rare among the mutants; NaN if they cannot persist.
        lives: The resident's and the mutant's, both in the resident's environment.
    """

    model: Model
    mutant: Mapping[str, float]
    fitness: float
    offspring: float
    reverse: float
    resident: Resident = field(repr=False)
    lives: tuple[LifeCourse, LifeCourse] = field(repr=False)

    @property
    def words(self) -> str:
        """What becomes of the mutant."""
        if abs(self.offspring - 1) <= _NEUTRAL:
            fate = "It does exactly as well as the resident."
        elif self.offspring < 1:
            fate = "It dies out."
            fate += " Yet if it were common, it would keep the resident out." * (self.reverse < 0)
        elif self.reverse > 0:
            fate = "It invades, and the resident could invade it in turn: they coexist."
        elif self.reverse < 0:
            fate = "It invades, and the resident could not come back."
        else:
            fate = "It invades, but no equilibrium was found at which it persists alone."
        return " ".join(filter(None, (fate, caveat(self.resident.stability), which(self.resident))))

    def table(self) -> Table:
        """The two lives, one below the other."""
        return stacked([each.table() for each in self.lives], life=("resident", "mutant"))


def invasion(
    model: Model,
    mutant: Mapping[str, float],
    *,
    population: str | None = None,
    at: Equilibrium | None = None,
) -> Invasion:
    """The invasion fitness of a mutant with these values, among residents with the model's own."""
    if not isinstance(mutant, Mapping) or not mutant:
        raise ModelError(f'must be such as {{"theta": 0.6}}, not {shorten(mutant)}', "mutant")
    residents, other = Residents(model, list(mutant), population, at), model.replace(**mutant)
    values = {name: other[name] for name in residents.traits}
    resident, renewal = residents.required({}), engine_for(other).renewal(residents.index)
    reverse = math.nan
    if isinstance(turned := residents.at(values), Resident):
        reverse = growth_rate(residents.renewal, turned.environment)[0]
    held = resident.environment
    own, new = residents.renewal.course(held), renewal.course(held)
    lives = replace(own, model=model), replace(new, model=other)
    offspring = 1.0 if other == model else renewal.offspring(held)
    fitness = growth_rate(renewal, held)[0] if abs(offspring - 1) > _NEUTRAL else 0.0
    return Invasion(model, values, fitness, offspring, reverse, resident, lives)
