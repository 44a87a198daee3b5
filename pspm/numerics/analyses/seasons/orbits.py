"""`seasonal_orbit`: the orbit that repeats each period, with its multipliers."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np

from pspm.models import AccuracyError, Model, ModelError, NotCoveredError
from pspm.models.errors import shorten, suggest
from pspm.models.outputs import capital
from pspm.models.species import species_of
from pspm.numerics.analyses.cycles.results import Cycle
from pspm.numerics.analyses.stability import Region
from pspm.numerics.core import (
    Capability,
    Complexes,
    Floats,
    ListResult,
    Progress,
    Series,
    Start,
    State,
    Table,
)
from pspm.numerics.core.communities import Community, has_consumers, in_words
from pspm.numerics.core.cores import one_blas_thread
from pspm.numerics.core.parallel import portion
from pspm.numerics.core.seasons import Effort
from pspm.numerics.engines import engine_for
from pspm.numerics.methods.fixed_points import ranked
from .options import NEWTON, SEARCH
from .search import search
from .shooting import FixedPoint, Shooter

HOW_FOUND = "Orbits were sought from many starts, so one may be missing."
_USUAL_TICKS = 60  # in a search: progress needs a guess at its length


@dataclass(frozen=True, eq=False, kw_only=True)
class SeasonalOrbit(Cycle):
    """A cycle that repeats with the forcing and the pulses. It is on no axis, so `value` is NaN.

    Its times run from 0, just after any pulse, to the period, and have both sides of each jump.

    Attributes:
        error: The estimated relative error of the outputs, if they depend on a time step.
    """

    model: Model = field(repr=False)
    error: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def t(self) -> Floats:
        """The times of the samples."""
        return self.orbit.t

    @property
    def region(self) -> Region:
        """It is "I" if nobody persists on it, "III" if it is stable, and "II" if it is unstable."""
        if not self.stable:
            return Region.UNSTABLE if self.decided else Region.UNDECIDED
        return Region.STABLE if has_consumers(self.model, self.present) else Region.NO_CONSUMERS

    def __getitem__(self, name: str) -> Floats:
        """An output through the period."""
        return self.t if name == "t" else self.orbit[self.model.outputs.canonical(name)]


@dataclass(frozen=True, eq=False)
class SeasonalOrbits(ListResult[SeasonalOrbit]):
    """Those of every set of species, the fewest first. It reads like a list."""

    model: Model
    orbits: tuple[SeasonalOrbit, ...]
    notes: tuple[str, ...] = ()

    def _items(self) -> Sequence[SeasonalOrbit]:
        return self.orbits

    @property
    def default(self) -> SeasonalOrbit | None:
        """Of those with the most species, a stable one if there is one."""
        return max(self, key=lambda each: (len(each.present), each.stable), default=None)

    def table(self) -> Table:
        """One row for each orbit, with its outputs at time 0."""
        return {
            "species_present": [" ".join(sorted(each.present)) for each in self],
            "species_invading": [" ".join(sorted(each.invaders)) for each in self],
            "orbit_stability": [each.stability for each in self],
            "largest_multiplier": [np.abs(each.multipliers).max(initial=0.0) for each in self],
            **{name: [each[name][0] for each in self] for name in self.model.outputs},
        }


def shooter_for(model: Model, effort: Effort, progress: Progress | None) -> Shooter:
    """With progress that nears 1 as the work goes on. NotCoveredError if there is no period."""
    if reason := engine_for(model).lacks(Capability.SEASONS):
        raise NotCoveredError(reason)
    report, ticks = portion(progress, 0, 1), 0

    def tick() -> None:
        nonlocal ticks
        ticks += 1
        report(ticks / (ticks + _USUAL_TICKS))

    return Shooter(engine_for(model).seasons(), effort, tick)


def _searching(model: Model, progress: Progress | None) -> Shooter:
    shooter = shooter_for(model, "fine", progress)
    return replace(shooter, effort="rough") if shooter.solver.is_costly else shooter


@one_blas_thread()
def seasonal_orbit(
    model: Model, present: str | Iterable[str] | None = None, progress: Progress | None = None
) -> SeasonalOrbit:
    """The orbit that repeats each period of the forcing and the pulses, stable or not.

    Of those with the most species, it is a stable one if there is one. If another species can
    invade that, and no orbit with it is found, AccuracyError says so.

    Args:
        present: The names of the species that it must have, with the others absent.
        progress: Told the fraction done. Raising from it cancels the work.
    """
    shooter, everyone = _searching(model, progress), species_of(model)
    whole = frozenset().union(*(each.names for each in everyone))
    wanted, found = whole if present is None else _checked_species(model, present), []
    for point in search(shooter, model):
        found.append(point)
        is_only = point.strobe.has_grid  # where a search takes seconds, the first will do
        if point.present == wanted and (point.monodromy.spectral_radius < 1 or is_only):
            break
    fitting = [each for each in found if present is None or each.present == wanted]
    if not found:
        _try_a_period(shooter, model)
    if not fitting:
        who = f" with {in_words(model, wanted)}" if present is not None else ""
        raise AccuracyError(f"no orbit{who} that repeats each period was found")
    most = max(len(each.present) for each in fitting)
    fullest = [each for each in fitting if len(each.present) == most]
    chosen = max(fullest, key=lambda each: each.is_stable)
    if present is None and chosen.invaders:
        raise AccuracyError(_missing(model, chosen.present, chosen.invaders))
    return _finished(chosen)


@one_blas_thread()
def seasonal_orbits(model: Model, progress: Progress | None = None) -> SeasonalOrbits:
    """Every such orbit that is found, those with species absent too, each with its `invaders`."""
    shooter = _searching(model, progress)
    if not (orbits := [_finished(point) for point in search(shooter, model)]):
        _try_a_period(shooter, model)
    usual = model.outputs.usual.name
    orbits.sort(key=lambda each: (len(each.present), sorted(each.present), each.mean(usual)))
    found = SeasonalOrbits(model, tuple(orbits))
    fullest = found.default
    if not (fullest and fullest.invaders):
        return replace(found, notes=(HOW_FOUND,))
    missing = capital(_missing(model, fullest.present, fullest.invaders))
    return replace(found, notes=(HOW_FOUND, f"{missing}."))


@one_blas_thread()
def orbit_near(
    model: Model, state: State, period: float, progress: Progress | None = None
) -> Cycle:
    """The orbit of so long that a state at a whole number of periods is on, or near."""
    shooter, periods = shooter_for(model, "usual", progress), round(period / (model.period or 1.0))
    own = shooter.solver.seeded(Start("given", state=state))
    if not (point := periods >= 1 and shooter.from_state(model, own, periods)):
        raise AccuracyError(f"no orbit with a period near {period:.4g} could be found from there")
    return point.cycle(math.nan)


def _try_a_period(shooter: Shooter, model: Model) -> None:
    """A search passes over starts that fail. If all did, this raises the error that says why."""
    solver = shooter.solver
    state = solver.with_some(solver.empty(), species_of(model), 1.0)
    solver.after(model, state, model.period or math.nan, shooter.effort)


def _missing(model: Model, present: Community, invaders: Community) -> str:
    why = "there may be none where a year class just matures at a pulse, or else " * bool(
        model.pulse_interval
    )
    return (
        f"no orbit with {in_words(model, present | invaders)} that repeats each period was found, "
        f"although {in_words(model, invaders)} can invade: {why}it may be too unstable to find"
    )


def _checked_species(model: Model, given: str | Iterable[str]) -> Community:
    known = {name: each.names for each in species_of(model) for name in each.names}
    names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    for name in names:
        if not isinstance(name, str) or name not in known:
            hint = suggest(str(name), known) if known else "it has none"
            raise ModelError(f"{shorten(name)} is not a species of this model; {hint}", "present")
    return frozenset().union(*(known[name] for name in names))


def _finished(point: FixedPoint) -> SeasonalOrbit:
    """At the finest effort, and on a grid extrapolated to a step of 0."""
    if point.shooter.effort != "fine":
        fine = replace(point.shooter, effort="fine")
        point = fine.from_state(point.model, point.state, 1) or point
    has_grid = point.strobe.has_grid
    cycle, error = _extrapolated(point) if has_grid else (point.cycle(math.nan), None)
    notes = ("The time step could not be checked.",) * (has_grid and error is None)
    known = {each.name: getattr(cycle, each.name) for each in fields(Cycle)}
    return SeasonalOrbit(**known, model=point.model, error=error, notes=notes)


def _on_grids(point: FixedPoint) -> Iterator[FixedPoint]:
    """The orbit at time steps that halve, for as long as that is affordable."""

    def is_cheap(each: FixedPoint) -> bool:
        return 4 * each.strobe.seconds < SEARCH.most_seconds

    if not is_cheap(point) and (coarser := point.regridded(2.0)):
        yield coarser
    following: FixedPoint | None = point
    while following:
        yield following
        following = following.regridded(0.5) if is_cheap(following) else None


def _extrapolated(point: FixedPoint) -> tuple[Cycle, float | None]:
    """Errors fall with the square of the step, so two grids cancel them (Richardson)."""
    grids, model = _on_grids(point), point.model
    best = coarse = next(grids).cycle(math.nan)
    error = None
    for finer in grids:
        drift = abs(finer.monodromy.spectral_radius - np.abs(coarse.multipliers).max(initial=0.0))
        fine = finer.cycle(math.nan, max(drift, NEWTON.neutral))
        t, rough = coarse.orbit.t, coarse.orbit.values
        values = np.array([np.interp(t, fine.orbit.t, x) for x in fine.orbit.values])
        orbit = Series(t, values + (values - rough) / 3, fine.orbit.names)
        error = _gap(model, orbit, fine.orbit if error is None else best.orbit)
        best = replace(fine, orbit=orbit, multipliers=_beyond(coarse.multipliers, fine.multipliers))
        coarse = fine
        if error < SEARCH.target:
            break
    return best, error


def _gap(model: Model, one: Series, other: Series) -> float:
    """The greatest difference in any amount, as a share of its peak."""
    times = min(one.t, other.t, key=len)
    pairs = (
        [np.interp(times, x.t, x[name]) for x in (one, other)] for name in model.outputs.wholes
    )
    return max(float(np.abs(a - b).max() / np.abs(a).max()) if a.any() else 0.0 for a, b in pairs)


def _beyond(coarse: Complexes, fine: Complexes) -> Complexes:
    """Each multiplier is extrapolated from the nearest on the coarse grid, if that is its own.

    Otherwise it belongs to the grid, and is left out unless it decides stability.
    """
    gaps = np.abs(fine[:, None] - coarse)
    nearest = gaps.argmin(axis=1)
    is_own = gaps.argmin(axis=0)[nearest] == np.arange(len(fine))
    is_own &= (fine.imag == 0) == (coarse[nearest].imag == 0)
    ratios = np.where(is_own & (gaps.min(axis=1) < np.abs(fine) / 2), fine / coarse[nearest], 1.0)
    is_confirmed = is_own & (gaps.min(axis=1) < SEARCH.confirmed * np.abs(fine))
    found = (fine * ratios ** (1 / 3))[is_confirmed | (np.abs(fine) >= min(abs(fine[0]), 1.0))]
    return np.asarray(found[ranked(found)])
