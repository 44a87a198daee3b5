"""Find the orbits that repeat each period, stable or not, without a guess.

Newton's method starts from the equilibria of the model with its forcing averaged, and from the
ends of runs. A run that cycles or is chaotic winds round an unstable orbit, so its mean is a guess
too. The community is also assembled: each absent species is added to each orbit found, as a few if
it can invade, and otherwise as many.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pspm.models import Model, ModelError
from pspm.models.averaging import STRENGTH, averaged, weakened
from pspm.models.species import Species, species_of
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.sweeps.attractors import WarmStart, settle
from pspm.numerics.core import Floats, Outcome, SystemState
from pspm.numerics.core.communities import Community
from pspm.numerics.core.seasons import StroboscopicMap
from pspm.numerics.core.start import own_start
from pspm.numerics.engines import engine_for
from .continuation import OrbitContinuation, first_point
from .options import SEARCH
from .shooting import FixedPoint, Shooter, amount_of, present_in


def search(shooter: Shooter, model: Model) -> Iterator[FixedPoint]:
    """Each orbit once. Those with every species tend to come first."""
    found: list[FixedPoint] = []
    for point in _candidates(shooter, model, found):
        if point and not any(each.is_like(point) for each in found):
            found.append(point)
            yield point
        if len(found) >= SEARCH.most_orbits:
            return


def _candidates(
    shooter: Shooter, model: Model, found: Sequence[FixedPoint]
) -> Iterator[FixedPoint | None]:
    """`found` grows meanwhile."""
    solver, everyone = shooter.solver, species_of(model)

    def has(species: frozenset[str], stable: bool = False) -> bool:
        radii = [x.monodromy.spectral_radius for x in found if x.present == species]
        return min(radii, default=math.inf) < (1 if stable else math.inf)

    averages, whole = _averaged_states(model), frozenset().union(*(x.names for x in everyone))
    for state in averages:
        yield shooter.from_state(model, state, 1) if present_in(model, state) == whole else None
    for state in [*own_states(shooter, model), solver.with_some(solver.empty(), everyone, 1.0)]:
        yield (
            None if has(present_in(model, state), stable=True) else from_run(shooter, model, state)
        )
    yield shooter.from_state(model, solver.empty(), 1) or from_run(shooter, model, solver.empty())
    for state in averages:
        yield shooter.from_state(model, state, 1) if present_in(model, state) != whole else None
        if shooter.is_thorough and not has(present_in(model, state)):
            yield _by_strength(shooter, model, state)
    for point in found:
        for species in (each for each in everyone if not each.names <= point.present):
            can_invade, joined = species.names <= point.invaders, point.present | species.names
            for many in (1.0, SEARCH.many) if can_invade else _thriving(point, species, found):
                if not has(joined, stable=can_invade):
                    yield from_run(shooter, model, solver.with_some(point.state, [species], many))
        if not solver.is_costly or _may_have_twin(point, found):
            yield from _twins(point)


def _thriving(point: FixedPoint, species: Species, found: Sequence[FixedPoint]) -> Iterator[float]:
    """The multiples of a few at which a species that cannot invade does best after a while.

    Such a species may persist above a threshold, and too many of it may crash back below that.
    """
    solver, model, period = point.shooter.solver, point.model, point.model.period or math.nan
    if any(each.present == point.present | species.names for each in found):
        return
    length, growths = period * math.ceil(solver.generation / period), dict[float, float]()
    for many in np.geomspace(*SEARCH.ladder, SEARCH.rungs[solver.is_costly]).tolist():
        point.shooter.tick()
        try:
            states = [solver.with_some(point.state, [species], many)]
            for lengths in (2, 1):
                states.append(solver.after(model, states[-1], lengths * length, "rough"))
        except ModelError:
            break
        first, before, last = (amount_of(each, species) for each in states)
        if not (last or growths):  # the rare may leave no offspring at all
            continue
        if not last or (growths and last / first < SEARCH.crowded * min(growths.values()) ** 3):
            break
        growths[many] = last / before
    best = sorted(growths, key=growths.__getitem__, reverse=True)[: SEARCH.starts]
    yield from (many for many in best if growths[many] > SEARCH.thrives)


def own_states(shooter: Shooter, model: Model) -> list[SystemState]:
    """The start that the model gives, if any."""
    return [shooter.solver.seeded(start) for start in [own_start(model)] if start]


def _averaged_states(model: Model) -> list[SystemState]:
    with suppress(ModelError):  # as with pulses
        return (
            []
            if model.pulse_interval
            else engine_for(averaged(model)).seasons().equilibrium_states()
        )
    return []


def _by_strength(shooter: Shooter, model: Model, state: SystemState) -> FixedPoint | None:
    """Follow an equilibrium of the averaged model while the forcing rises to its full strength."""
    weak = weakened(model)
    own = replace(shooter, solver=engine_for(weak).seasons(), effort="rough")
    if not (point := own.from_state(weak, state, 1)):
        return None
    axis = Axis(STRENGTH, 0.0, 1.0)
    path = OrbitContinuation(first_point(point, axis), is_drawn=False)
    last = path.followed()[-1]
    return shooter.from_state(model, last.fixed.state, 1) if last.place == 1 else None


def _may_have_twin(point: FixedPoint, found: Sequence[FixedPoint]) -> bool:
    """Whether a species of it cannot invade the others, so that a threshold lies between."""
    fewer = (each for each in found if each.present < point.present)
    return any(point.present - x.present in x.invasion and not x.invaders for x in fewer)


def _twins(point: FixedPoint) -> Iterator[FixedPoint | None]:
    """Newton's method from the same orbit with less or more of one species."""
    for species in (each for each in species_of(point.model) if each.names <= point.present):
        for factor in SEARCH.factors:
            yield point.shooter.from_state(point.model, _scaled(point.state, species, factor), 1)


def _scaled(state: SystemState, species: Species, factor: float) -> SystemState:
    variables = {k: x * (factor if k in species.names else 1) for k, x in state.variables.items()}
    populations = {
        name: each._replace(numbers=each.numbers * (factor if name == species.name else 1))
        for name, each in state.populations.items()
    }
    return SystemState.of(variables, populations)


def censuses(
    shooter: Shooter, model: Model, state: SystemState, count: int
) -> tuple[StroboscopicMap, Floats]:
    """A map, and so many successive vectors after a transient."""
    solver, period = shooter.solver, model.period
    assert period
    periods = math.ceil(SEARCH.generations[solver.is_costly] * solver.generation / period)
    shooter.tick()
    state = solver.after(model, replace(state, time=0.0), max(periods, 2) * period, "rough")
    strobe = solver.stroboscopic(model, state, shooter.effort)
    vectors = [strobe.vector(model, state)]
    for _ in range(count - 1):
        shooter.tick()
        vectors.append(strobe.flow(model, vectors[-1], 1))
        strobe = strobe.restaged()
    return strobe, np.array(vectors)


def from_run(shooter: Shooter, model: Model, state: SystemState) -> FixedPoint | None:
    """The orbit on which a run ends, or round which it winds."""
    try:
        strobe, vectors = censuses(shooter, model, state, SEARCH.censuses[shooter.solver.is_costly])
    except ModelError:  # a failed run gives no orbit, and is no error of the search
        shooter.tick()
        return None
    moves = np.linalg.norm(np.diff(vectors, axis=0), axis=1)
    calmest, mean = vectors[moves.argmin() + 1], vectors.mean(axis=0)
    guesses = [(calmest, 0.0), *[(mean, 0.0), (mean, SEARCH.shift)] * shooter.is_thorough]
    tried = (shooter.solve(model, strobe, guess, 1, shift) for guess, shift in guesses)
    return next(filter(None, tried), None)


def from_average(shooter: Shooter, model: Model, present: Community) -> FixedPoint | None:
    """The orbit near an equilibrium of these species, with the forcing averaged."""
    states = (each for each in _averaged_states(model) if present_in(model, each) == present)
    return next(filter(None, (shooter.from_state(model, each, 1) for each in states)), None)


def years_differ(model: Model, state: SystemState, tick: Callable[[], None]) -> bool:
    """Whether a run settles on a cycle of several periods, or stays irregular."""
    try:
        end, _ = settle(model, state, WarmStart(), "draft", lambda _: tick())
    except ModelError:
        tick()
        return False
    return end.outcome == Outcome.IRREGULAR or (end.period or 0.0) > 1.5 * (
        model.period or math.inf
    )


def cycle_from_run(shooter: Shooter, model: Model, state: SystemState) -> FixedPoint | None:
    """The orbit of several periods that a run comes near, if any."""
    try:
        strobe, vectors = censuses(shooter, model, state, 2 * SEARCH.longest_cycle + 1)
    except ModelError:
        shooter.tick()
        return None
    gaps = np.linalg.norm(vectors[-2::-1] - vectors[-1], axis=1)[: SEARCH.longest_cycle]
    periods = int(np.argmax(gaps < SEARCH.repeats)) + 1
    return least_period(shooter.solve(model, strobe, vectors[-1], periods)) if periods > 1 else None


def least_period(point: FixedPoint | None) -> FixedPoint | None:
    """The same orbit, without going round more than once."""
    for periods in range(1, point.periods // 2 + 1) if point else ():
        assert point
        if point.periods % periods == 0:
            gap = np.linalg.norm(
                point.strobe.flow(point.model, point.vector, periods) - point.vector
            )
            if gap < SEARCH.same[0]:
                return point.shooter.solve(point.model, point.strobe, point.vector, periods)
    return point
