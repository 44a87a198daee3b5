"""`invasibility` for all pairs of values of a trait, and `invasion` for one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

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
    values, fine = found.gradient.values, axis.settings(np.linspace(0, 1, SCAN.cells))
    offspring, report = np.full((len(values),) * 2, math.nan), portion(progress, 0.6, 1)
    divided = np.full((len(fine), len(values)), math.nan)
    allowed = np.array(found.gradient.states) != "impossible"

    def among(resident: Resident, mutants: Floats) -> Floats:
        own = (renewal.offspring(resident.environment, {axis.name: x}) for x in mutants.tolist())
        return np.fromiter(own, float)

    for k, (value, resident, slope) in enumerate(samples):
        report(k / len(samples))
        if not isinstance(resident, Resident):
            continue
        offspring[allowed, k] = among(resident, values[allowed])
        offspring[k, k] = 1.0  # by definition; where R0 leaps, no float may show that
        known = _divided(offspring[:, k], values - value, slope)
        divided[:, k] = np.interp(fine, values, known)
        # R0 can fall to 0 within a hair, so between mutants of either fate none is interpolated.
        turns = np.interp(fine, values, np.sign(known))
        near = np.abs(turns) < 1 if known.any() else np.zeros(len(fine), bool)
        divided[near, k] = _divided(among(resident, fine[near]), fine[near] - value, slope)
    return Invasibility(model, found, offspring, _cells(found, offspring, fine, divided))


def _divided(offspring: Floats, apart: Floats, slope: float) -> Floats:
    """ln R0 / (mutant − resident) is smooth across the diagonal, where it is the `slope`."""
    with np.errstate(all="ignore"):
        logs = np.log(offspring).clip(-SCAN.largest_log, SCAN.largest_log)
        return np.where(
            np.abs(logs) < _NEUTRAL, slope * (np.abs(slope * apart) < 2 * _NEUTRAL), logs / apart
        )


def _cells(
    found: SingularStrategies, offspring: Floats, fine: Floats, divided: Floats
) -> NDArray[np.int8]:
    values = found.gradient.values
    fitness = np.array([np.interp(fine, values, row) for row in divided])
    fitness *= np.where(fine[:, None] < fine, -1, 1)
    invades = fitness > 0
    # Interpolation can leave specks of coexistence, so a patch needs a pair that was computed.
    patches = ndimage.label(invades & invades.T & ~np.eye(len(fine), dtype=bool), np.ones((3, 3)))[
        0
    ]
    nearest = np.interp(values, fine, np.arange(len(fine))).round().astype(int)
    known = patches[np.ix_(nearest, nearest)][np.minimum(offspring, offspring.T) > 1 + _NEUTRAL]
    cells = np.where(invades, Pair.INVADES + np.isin(patches, known[known > 0]), Pair.FAILS)
    cells[fitness == 0], cells[np.isnan(fitness)] = Pair.NEUTRAL, Pair.UNDECIDED
    # A cell between two samples has the lack of either.
    states = np.array(found.gradient.states)
    lost, refused = (np.interp(fine, values, states == x) > 0 for x in ("extinct", "impossible"))
    cells[:, lost] = Pair.NO_RESIDENT
    cells[:, refused] = cells[refused] = Pair.IMPOSSIBLE
    return cells.astype(np.int8)


@dataclass(frozen=True, eq=False)
class Invasion(Result):
    """One mutant among one resident.

    Attributes:
        fitness: The mutant's growth rate while rare; −∞ if next to none live to reproduce.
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
