"""One cycle by single shooting, and the same cycle at another phase or on another grid.

A cycle's coordinates are the period map's vector, the log of the period, and the place on the
parameter's axis. In an arclength, the whole axis or an e-fold change of anything counts 1.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pspm.models import Model, ModelError
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.core import Floats, PeriodMap, Series
from pspm.numerics.core.communities import Community
from pspm.numerics.methods.continuation import PLACE, BranchPoint, Corrected, unit
from pspm.numerics.methods.newton_picard import PERIOD, Linearisation, Solver, anderson, linearise
from .options import CONTINUATION, NEWTON_PICARD, SHOOTING


@dataclass(eq=False)
class ShootingProblem:
    """The equation Φ(x, T, p) = x in one discretisation, with its adaptive settings."""

    model: Model
    axis: Axis
    period_map: PeriodMap
    depth: int = SHOOTING.depths[0]  # of Arnoldi's method
    refinement: float = 1.0  # how many times shorter than usual the time step should be
    least_refinement: float = 1.0
    _last_model: tuple[float, Model] | None = None

    def deepen(self) -> None:
        """A failed correction suggests slow directions that the multipliers did not reveal."""
        self.depth = min(2 * self.depth, SHOOTING.depths[1])

    def parts(self, coords: Floats) -> tuple[Model, Floats, float]:
        """The model, vector and period. An iteration may stray a little off the axis."""
        place, last = float(coords[PLACE]), self._last_model  # read once: threads share it
        if last is None or place != last[0]:
            value = float(self.axis.values(place))
            self._last_model = last = place, self.model.unchecked({self.axis.name: value})
        return last[1], coords[:PERIOD], math.exp(coords[PERIOD])

    def flow(self, coords: Floats, share: float = 1.0) -> Floats:
        return self.period_map.flow(*self.parts(coords), share)

    def residual(self, coords: Floats) -> Floats:
        return self.flow(coords) - coords[:PERIOD]

    def radius(self, coords: Floats) -> float:
        """Half the distance between two states half a period apart."""
        return 0.5 * float(np.linalg.norm(self.flow(coords, 1 / 2) - coords[:PERIOD]))

    def converted(self, coords: Floats, source: "ShootingProblem") -> Floats:
        """Coordinates of another discretisation, in this one."""
        model, vector, period = source.parts(coords)
        state = source.period_map.state(model, vector, period)
        return np.append(self.period_map.vector(model, state, period), coords[PERIOD:])

    def linearise(self, coords: Floats, tangent: Floats, closed: bool) -> Linearisation:
        # Near a fold, the tangent is the eigenvector of the multiplier near 1.
        wanted = [self.period_map.velocity(*self.parts(coords), closed), tangent[:PERIOD]]
        return linearise(self.residual, coords, wanted, self.depth, NEWTON_PICARD)

    def correct(self, guess: Floats, solver: Solver, radius: float) -> Corrected:
        with suppress(ModelError):  # the iteration may leave the states that the model allows
            return anderson(self.residual, guess, solver, radius, NEWTON_PICARD)
        return None

    def solve(self, guess: Floats, normal: Floats, tries: int = 2) -> Floats | None:
        """The cycle in the plane through a rough guess, with up to `tries` new Jacobians."""
        try:
            solver = self.linearise(guess, normal, closed=False).solver(normal)
        except ModelError:
            return None
        if found := self.correct(guess, solver, self.radius(guess)):
            return found[0]
        if tries <= 1:
            return None
        newton = solver.correction(self.residual(guess), np.zeros(2))
        newton *= min(1.0, CONTINUATION.max_step / float(np.linalg.norm(newton)))  # damped
        self.deepen()
        return self.solve(guess + newton, normal, tries - 1)

    def point(self, coords: Floats, tangent: Floats, step: float = 0.0) -> "CyclePoint":
        """The branch point for a solution."""
        orbit, radius = self.period_map.orbit(*self.parts(coords)), self.radius(coords)
        linearisation = self.linearise(coords, tangent, closed=True)
        return CyclePoint(coords, tangent, self, linearisation, orbit, step=step, radius=radius)


@dataclass(frozen=True, eq=False)
class CyclePoint(BranchPoint):
    """A cycle as a branch point. A step longer than its `radius` could pass through the
    equilibrium, or a cycle of half the period, and come back along the same branch.
    """

    problem: ShootingProblem
    linearisation: Linearisation
    orbit: Series
    sure: bool = True  # False if the multiplier check could not resolve a doubt

    @cached_property
    def value(self) -> float:
        return float(self.problem.axis.values(self.place))

    @property
    def period(self) -> float:
        return math.exp(self.coords[PERIOD])

    @cached_property
    def swing(self) -> float:
        return swing_of(self.problem.model, self.orbit)

    @property
    def present(self) -> Community:
        return frozenset().union(*self.problem.period_map.amounts)

    @cached_property
    def invasion(self) -> Mapping[Community, float]:
        """See `PeriodMap.invasion`."""
        return self.problem.period_map.invasion(*self.problem.parts(self.coords))

    @property
    def spectral_radius(self) -> float:
        return self.linearisation.spectral_radius

    @property
    def trusted(self) -> bool:
        """Now and then the grid upsets all multipliers, which shows in the trivial one."""
        found = self.linearisation
        return found.resolved and found.trivial_error < NEWTON_PICARD.trivial_error

    @property
    def has_grid(self) -> bool:
        return self.problem.period_map.has_grid

    @property
    def work(self) -> int:
        """The cost of one period: coordinates times time steps."""
        return len(self.coords) * len(self.orbit.t)

    def correct(self, guess: Floats, normal: Floats) -> Corrected:
        """The cycle in the plane through a nearby guess, by the Jacobian here."""
        return self.problem.correct(guess, self.linearisation.solver(normal), self.radius)

    def with_exact_tangent(self) -> "CyclePoint":
        """The same, with the Jacobian's null vector as its tangent, in the same sense."""
        solver = self.linearisation.solver(self.tangent)
        tangent = solver.correction(np.zeros_like(self.coords[:PERIOD]), np.array([0.0, -1.0]))
        return replace(self, tangent=unit(tangent))

    def _secant(self) -> tuple[Floats, Floats]:
        """This point and one just behind it, whose images give the tangent in other coordinates."""
        back = min(CONTINUATION.small_step, 0.5 * self.radius)
        return self.coords, self.coords - back * self.tangent

    def rephased(self) -> "CyclePoint":
        """The same cycle from a quarter period later: steps fail where its orbit bends sharply."""
        problem = self.problem
        guess, behind = (np.append(problem.flow(u, 1 / 4), u[PERIOD:]) for u in self._secant())
        coords = problem.solve(guess, tangent := unit(guess - behind))
        return self if coords is None else problem.point(coords, tangent, self.step)

    def _moved_to(self, problem: ShootingProblem) -> tuple[Floats, Floats] | None:
        """The coordinates and the tangent on another grid, if the cycle is found there."""
        guess, behind = (problem.converted(u, self.problem) for u in self._secant())
        tangent = unit(guess - behind)
        if self.spectral_radius < SHOOTING.contracting:
            guess[:PERIOD] = problem.flow(guess)  # fills in what the old grid did not resolve
        coords = problem.solve(guess, tangent, tries=3)
        if coords is None or np.abs(coords - guess)[PERIOD:].max() > SHOOTING.max_drift:
            return None
        return coords, tangent

    def refitted(self) -> "CyclePoint | None":
        """The cycle on a grid that suits it; None if it needs another and is not found there."""
        if not 0 < self.place < 1:  # a new grid would move it off the end of the axis
            return self
        old = self.problem
        model, vector, _ = old.parts(self.coords)
        period_map = old.period_map.refitted(model, vector, self.orbit, old.refinement)
        if period_map is None:
            return self
        moved = self._moved_to(problem := replace(old, period_map=period_map))
        return problem.point(*moved, self.step) if moved and 0 < moved[0][PLACE] < 1 else None

    def at_half_time_step(self) -> tuple[ShootingProblem, Floats, Floats] | None:
        """The problem with half the time step, and the coordinates and tangent in it, if found."""
        old = self.problem
        if not self.has_grid:
            return old, self.coords, self.tangent
        with suppress(ModelError):
            finer = replace(old, period_map=old.period_map.halved(), refinement=2 * old.refinement)
            if moved := self._moved_to(finer):
                return finer, *moved
        return None

    def refined(self) -> "CyclePoint | None":
        """The cycle at half the time step, with its multipliers."""
        moved = self.at_half_time_step()
        return moved[0].point(moved[1], moved[2], self.step) if moved else None


Points = Sequence[CyclePoint]


def deviations_of(model: Model, orbit: Series) -> Floats:
    """An orbit's relative deviations from its mean, a row for each output.

    A signed variable may have a mean of 0, so its deviations count in its own units too.
    """
    names = model.outputs.wholes
    outputs = np.array([orbit[name][:-1] for name in names])
    means = outputs.mean(axis=1, keepdims=True)
    scales = np.abs(means) + np.array([[model.outputs[name].signed] for name in names])
    return np.asarray((outputs - means) / np.where(scales > 0, scales, 1.0))


def swing_of(model: Model, orbit: Series) -> float:
    """The widest range of any output, relative to its mean."""
    return float(np.ptp(deviations_of(model, orbit), axis=1).max())
