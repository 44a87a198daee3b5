"""One seasonal orbit, as a fixed point of the stroboscopic map, by Newton's method."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pspm.models import Model, ModelError
from pspm.models.species import Species
from pspm.numerics.analyses.cycles.results import Cycle
from pspm.numerics.core import Floats, SystemState
from pspm.numerics.core.communities import Community, species_in
from pspm.numerics.core.seasons import Effort, SeasonSolver, StroboscopicMap
from pspm.numerics.methods.continuation import Corrected
from pspm.numerics.methods.fixed_points import Monodromy, any_direction, arnoldi, whole_monodromy
from pspm.numerics.methods.newton_picard import NewtonPicardOptions, Residual, Solver, anderson
from .options import NEWTON, PRECISIONS, SEARCH, NewtonOptions


@dataclass(frozen=True)
class Shooter:
    """What all solutions of one task share. `tick` is called often; raising from it cancels."""

    solver: SeasonSolver
    effort: Effort
    tick: Callable[[], None]
    limits: NewtonOptions = NEWTON

    @property
    def is_thorough(self) -> bool:
        """Whether unstable orbits are worth the search."""
        return self.limits is NEWTON or not self.solver.is_costly

    def monodromy(
        self,
        strobe: StroboscopicMap,
        model: Model,
        vector: Floats,
        periods: int,
        image: Floats,
        *starts: Floats,
    ) -> Monodromy:
        """Arnoldi's method begins with any `starts`."""

        def products(directions: Floats) -> Floats:
            self.tick()
            return strobe.derivatives(model, vector, periods, image, directions)

        options = PRECISIONS[self.effort].arnoldi
        if not strobe.seconds:
            return whole_monodromy(products, len(vector), options)
        return arnoldi(products, [*starts, any_direction(len(vector))], options)

    def corrected(
        self, residual: Residual, guess: Floats, solver: Solver, growth: float
    ) -> Corrected:
        """By Anderson's iteration. Errors in the residual grow with the largest multiplier."""
        tolerance = PRECISIONS[self.effort].tolerance * max(growth, 1.0)
        options = NewtonPicardOptions(
            tolerance_range=(tolerance, tolerance), max_iterations=self.limits.iterations
        )
        try:
            return anderson(residual, guess, solver, 1.0, options)
        except ModelError:  # the iteration may leave the states that the model allows
            return None

    def solve(
        self, model: Model, strobe: StroboscopicMap, guess: Floats, periods: int, shift: float = 0.0
    ) -> "FixedPoint | None":
        """The orbit that a guess leads to, on a map that suits it."""
        self.tick()
        try:
            found = self.newton(model, strobe, guess, periods, shift)
            for _ in range(NEWTON.refits):
                if not found or not (better := found.strobe.refitted(model, found.vector)):
                    return found
                found = self.newton(model, better, better.vector(model, found.state), periods, 0.0)
        except ModelError:
            self.tick()
        return None

    def from_state(self, model: Model, state: SystemState, periods: int) -> "FixedPoint | None":
        """The same from a state at a whole number of periods."""
        try:
            strobe = self.solver.stroboscopic(model, state, self.effort)
            return self.solve(model, strobe, strobe.vector(model, state), periods)
        except ModelError:
            self.tick()
        return None

    def newton(
        self, model: Model, strobe: StroboscopicMap, vector: Floats, periods: int, shift: float
    ) -> "FixedPoint | None":
        """With a `shift`, which shrinks with the residual, it is pseudo-transient continuation."""
        first, least, stalled, growth = math.nan, math.inf, 0, 1.0
        for _ in range(self.limits.jacobians[bool(strobe.seconds)]):
            image = strobe.flow(model, vector, periods)
            if (restaged := strobe.restaged()) is not strobe:
                strobe, image = restaged, restaged.flow(model, vector, periods)
            size = float(np.linalg.norm(residual := image - vector))
            first, stalled = size if math.isnan(first) else first, (stalled + 1) * (size >= least)
            least = min(least, size)
            if stalled >= self.limits.stalled * (1 + bool(shift)):
                return None
            found = self.monodromy(strobe, model, vector, periods, image, residual)
            growth, step = max(found.spectral_radius, 1.0), found.step(residual)
            if growth > self.limits.most_unstable:
                return None
            tolerance = 2 * PRECISIONS[self.effort].tolerance * growth
            if max(size, float(np.linalg.norm(step))) < tolerance and strobe.restaged() is strobe:
                return FixedPoint(self, model, strobe, periods, vector, found)
            if np.linalg.norm(step) < NEWTON.near:
                solver = found.solver(*[np.empty((0, len(vector)))] * 2)

                def moved(x: Floats, own: StroboscopicMap = strobe) -> Floats:
                    return own.flow(model, x, periods) - x

                if solved := self.corrected(moved, vector + step, solver, growth):
                    vector, least = solved[0], math.inf
                    continue
            step = found.step(residual, shift * size / first) if shift else step
            vector = vector + step * min(1.0, NEWTON.longest / float(np.linalg.norm(step)))
        return None


@dataclass(frozen=True, eq=False)
class FixedPoint:
    """An orbit of so many periods, with what is needed to go on from it."""

    shooter: Shooter
    model: Model
    strobe: StroboscopicMap
    periods: int
    vector: Floats
    monodromy: Monodromy

    @cached_property
    def state(self) -> SystemState:
        return self.strobe.state(self.model, self.vector)

    @cached_property
    def present(self) -> Community:
        return present_in(self.model, self.state)

    @cached_property
    def invasion(self) -> Mapping[Community, float]:
        """See `SeasonSolver.invasion`."""
        shooter = self.shooter
        shooter.tick()
        return shooter.solver.invasion(self.model, self.state, self.periods, shooter.effort)

    @property
    def invaders(self) -> Community:
        own = (names for names, growth in self.invasion.items() if growth > NEWTON.neutral)
        return frozenset().union(*own)

    @property
    def is_stable(self) -> bool:
        """Whether it attracts, even with a few of the absent species."""
        is_inside = self.monodromy.spectral_radius < 1
        return is_inside and all(growth < 0 for growth in self.invasion.values())

    @property
    def growth(self) -> float:
        """A test function that is positive where it `is_stable` no longer; NaN if unknown."""
        own = math.log(max(self.monodromy.spectral_radius, NEWTON.neutral))
        return float(np.max([own, *(self.invasion.values() if own < 1 else ())]))

    def moved_to(self, model: Model, guess: Floats | None = None) -> "FixedPoint | None":
        """The same orbit at values nearby."""
        start = self.vector if guess is None else guess
        return self.shooter.solve(model, self.strobe, start, self.periods)

    def regridded(self, ratio: float) -> "FixedPoint | None":
        """The same orbit with so many times the time step."""
        try:
            strobe = self.strobe.regridded(ratio)
            guess = strobe.vector(self.model, self.state)
            return self.shooter.newton(self.model, strobe, guess, self.periods, 0.0)
        except ModelError:
            self.shooter.tick()
        return None

    def distance(self, state: SystemState) -> float:
        """From a state with the same species."""
        return float(np.linalg.norm(self.strobe.vector(self.model, state) - self.vector))

    def is_like(self, other: "FixedPoint") -> bool:
        is_kin = (self.present, self.periods) == (other.present, other.periods)
        return is_kin and self.distance(other.state) < SEARCH.same[self.strobe.has_grid]

    def cycle(self, value: float, margin: float = NEWTON.neutral) -> Cycle:
        """The result that is kept. A multiplier within the `margin` of 1 decides nothing."""
        samples, found = PRECISIONS[self.shooter.effort].samples, self.monodromy
        orbit = self.strobe.orbit(self.model, self.vector, self.periods, samples)
        is_unstable = bool(self.invaders) or found.spectral_radius > 1 + margin
        is_clear = all(growth < -NEWTON.neutral for growth in self.invasion.values())
        is_stable = is_clear and found.resolved and found.spectral_radius < 1 - margin
        return Cycle(
            value=value,
            period=float(orbit.t[-1]),
            stable=is_stable,
            multipliers=found.multipliers,
            orbit=orbit,
            state=self.state,
            step=float(np.diff(orbit.t).max()),
            decided=is_stable or is_unstable,
            present=self.present,
            invaders=self.invaders,
            seasons=self.periods,
        )


def present_in(model: Model, state: SystemState) -> Community:
    """As a cycle's `present`."""
    return frozenset().union(*(each.names for each in species_in(model, state)))


def amount_of(state: SystemState, species: Species) -> float:
    """The sum of its numbers, or of its variables."""
    if species.population is not None:
        return float(state.populations[species.name].numbers.sum())
    return sum(state.variables[name] for name in species.names)
