"""The continuation of seasonal orbits: their corrector, and where their branch ends.

A point's coordinates are the map's vector and the place on the axis. Forcing fixes the phase and
the period, so neither is an unknown.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pspm.models import Model, ModelError
from pspm.models.species import species_of
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.cycles.results import End, EndKind
from pspm.numerics.core import Floats
from pspm.numerics.core.communities import in_words
from pspm.numerics.core.seasons import StroboscopicMap
from pspm.numerics.methods.continuation import (
    PLACE,
    BranchPoint,
    Continuation,
    Corrected,
    Problem,
    along_parameter,
    unit,
)
from .options import BRANCH, CONTINUATION, NEWTON
from .shooting import FixedPoint, Shooter, amount_of

HALVED = "It joins an orbit of half its period, at a period doubling."
Ending = tuple[EndKind, str]


@dataclass(frozen=True, eq=False)
class OrbitPoint(BranchPoint):
    """An orbit as a branch point. A step longer than its `radius` could pass through the orbit of
    half the period, and come back along the same branch.

    Attributes:
        sensitivity: The derivative of the image by the place.
        half: For an even number of periods, the vector less its image half-way round.
    """

    fixed: FixedPoint
    axis: Axis
    sensitivity: Floats
    half: Floats | None

    @property
    def value(self) -> float:
        return self.fixed.model[self.axis.name]

    @cached_property
    def amounts(self) -> dict[frozenset[str], float]:
        """How much there is of each species at time 0."""
        there = (each for each in species_of(self.fixed.model) if each.names <= self.fixed.present)
        return {each.names: amount_of(self.fixed.state, each) for each in there}

    def model_at(self, place: float) -> Model:
        """An iteration may stray a little off the axis."""
        is_end = min(abs(place), abs(place - 1)) < CONTINUATION.rounding
        value = self.axis.value(round(place)) if is_end else float(self.axis.values(place))
        return self.fixed.model.unchecked({self.axis.name: value})

    def correct(self, guess: Floats, normal: Floats) -> tuple[Corrected, StroboscopicMap]:
        """The orbit in the plane through a nearby guess, by the Jacobian here, and its map."""
        fixed, found = self.fixed, self.fixed.monodromy
        strobe, solver = fixed.strobe, found.solver(self.sensitivity[None], normal[None])

        def residual(u: Floats) -> Floats:
            return strobe.flow(self.model_at(float(u[PLACE])), u[:PLACE], fixed.periods) - u[:PLACE]

        for _ in range(NEWTON.restagings):
            fixed.shooter.tick()
            solved = fixed.shooter.corrected(residual, guess, solver, found.spectral_radius)
            if not solved or (restaged := strobe.restaged()) is strobe:
                return solved, strobe
            strobe, guess = restaged, solved[0]
        return None, strobe

    def moved(
        self, coords: Floats, strobe: StroboscopicMap, tangent: Floats, step: float = 0.0
    ) -> "OrbitPoint":
        """The point of the same family at other coordinates, which need not be a solution."""
        return _point(self.fixed.shooter, self, coords, strobe, tangent, step)

    def solve(self, guess: Floats, normal: Floats) -> "OrbitPoint | None":
        """`correct`, and if need be again with the Jacobian at the guess, as beyond a kink."""
        try:
            solved, strobe = self.correct(guess, normal)
            if not solved:
                solved, strobe = self.moved(guess, self.fixed.strobe, normal).correct(guess, normal)
            return self.moved(solved[0], strobe, normal) if solved else None
        except ModelError:
            self.fixed.shooter.tick()
        return None

    def with_exact_tangent(self) -> "OrbitPoint":
        """The same, with the Jacobian's null vector as its tangent, in the same sense."""
        solver = self.fixed.monodromy.solver(self.sensitivity[None], self.tangent[None])
        tangent = solver.correction(np.zeros_like(self.sensitivity), np.array([-1.0]))
        return replace(self, tangent=unit(tangent))

    def on(self, strobe: StroboscopicMap) -> "OrbitPoint | None":
        """The same orbit on another map."""
        here, behind = (
            np.append(strobe.vector(model, self.fixed.strobe.state(model, u[:PLACE])), u[PLACE])
            for u in (self.coords, self.coords - CONTINUATION.small_step * self.tangent)
            for model in [self.model_at(float(u[PLACE]))]
        )
        tangent = unit(here - behind)
        normal = tangent if 0 < self.place < 1 else along_parameter(len(here))
        found = self.moved(here, strobe, tangent).solve(here, normal)
        is_found = found and -CONTINUATION.rounding < found.place < 1 + CONTINUATION.rounding
        return replace(found, tangent=tangent, step=self.step) if found and is_found else None


def _point(
    shooter: Shooter,
    like: OrbitPoint,
    coords: Floats,
    strobe: StroboscopicMap,
    tangent: Floats,
    step: float,
) -> OrbitPoint:
    vector, place, periods = coords[:PLACE], float(coords[PLACE]), like.fixed.periods
    model, half, radius = like.model_at(place), None, math.inf
    if periods % 2 == 0:
        half = vector - strobe.flow(model, vector, periods // 2)
        radius = 0.5 * float(np.linalg.norm(half))
    shift = math.copysign(BRANCH.shift, 0.5 - place)  # Φ may be undefined outside the range
    shifted = strobe.flow(like.model_at(place + shift), vector, periods)
    image = strobe.flow(model, vector, periods)
    sensitivity = (shifted - image) / shift
    found = shooter.monodromy(strobe, model, vector, periods, image, sensitivity)
    fixed = FixedPoint(shooter, model, strobe, periods, vector, found)
    return OrbitPoint(
        coords, tangent, fixed, like.axis, sensitivity, half, step=step, radius=radius
    )


def first_point(fixed: FixedPoint, axis: Axis) -> OrbitPoint:
    """An orbit with its tangent up the axis."""
    coords = np.append(fixed.vector, np.clip(axis.place(fixed.model[axis.name]), 0, 1))
    upward = along_parameter(len(coords))
    rough = OrbitPoint(coords, upward, fixed, axis, 0 * fixed.vector, None)
    return rough.moved(coords, fixed.strobe, upward).with_exact_tangent()


def doubled(fixed: FixedPoint, axis: Axis) -> Iterator[OrbitPoint]:
    """Orbits of twice the period beside a period doubling, each with its tangent away from there.

    They lie along the eigenvector of the multiplier −1, which therefore fixes their size.
    """
    origin = first_point(fixed, axis)
    origin = replace(origin, fixed=replace(fixed, periods=2 * fixed.periods))
    direction = np.append(fixed.monodromy.eigenvector(-1.0), 0.0)
    # That plane must not cut the branch of the shorter orbits, which also solve the equations.
    normal = unit(direction - (direction @ origin.tangent) * origin.tangent)
    for radius in BRANCH.first_radii:
        guess = origin.coords + radius * direction
        try:
            found = origin.moved(guess, fixed.strobe, normal).solve(guess, normal)
        except ModelError:
            continue
        if found and found.radius > 0.2 * radius and 0 <= found.place <= 1:
            yield found.with_exact_tangent()


class _OrbitProblem(Problem[OrbitPoint]):
    found: OrbitPoint | None = None

    def correct(self, origin: OrbitPoint, guess: Floats, normal: Floats) -> Corrected:
        self.found = found = origin.solve(guess, normal)
        return (found.coords.copy(), 1) if found else None

    def branch_point(
        self, origin: OrbitPoint, coords: Floats, tangent: Floats, step: float
    ) -> OrbitPoint | None:
        assert self.found
        found = replace(self.found, coords=coords, tangent=tangent, step=step)
        has_passed = (
            origin.half is not None and found.half is not None and origin.half @ found.half <= 0
        )
        return None if has_passed else found

    def accept(
        self, origin: OrbitPoint, found: OrbitPoint, step: float, iterations: int
    ) -> OrbitPoint:
        fixed = found.fixed
        fixed.model.check((found.axis.name,))  # raises if the value is impossible
        better = fixed.strobe.refitted(fixed.model, fixed.vector)
        return (better and found.on(better)) or found


class OrbitContinuation:
    """A branch in one direction from a first orbit. `end` is set once it has been `followed`.

    One that is not drawn takes longer steps.
    """

    def __init__(self, first: OrbitPoint, is_drawn: bool = True) -> None:
        self.points, self.end = [first], End("limit", first.value, "")
        usual = BRANCH.costly_stride if first.fixed.strobe.has_grid else CONTINUATION.max_place_step
        self._options = replace(CONTINUATION, max_place_step=usual if is_drawn else 1.0)

    def followed(
        self, is_known: Callable[[OrbitPoint], bool] = lambda _: False
    ) -> list[OrbitPoint]:
        """Its points. It ends after two in a row that are known."""
        points, known = self.points, 0
        continuation = Continuation(_OrbitProblem(), points[0], self._options)
        ending: Ending | None = None
        while not ending:
            points[0].fixed.shooter.tick()
            try:
                if point := next(continuation, None):
                    points.append(point)
                    known = (known + 1) * is_known(point)
                    ending = (
                        ("joined", "It runs onto another branch.") if known > 1 else self._ending()
                    )
                elif continuation.leaves_range:
                    ending = "range", "It leaves the range of the parameter."
                else:
                    ending = _stuck(points)
            except ModelError as error:
                points[0].fixed.shooter.tick()
                ending = "stuck", f"It cannot be followed further: {error.reason}."
        dying = _dying_out(points) if ending[0] == "extinction" else None
        self.end = End(ending[0], dying[1] if dying else points[-1].value, ending[1])
        return points

    def _ending(self) -> Ending | None:
        points, last = self.points, self.points[-1]
        if len(points) >= BRANCH.most_points[last.fixed.strobe.has_grid]:
            return "limit", "It was left here, having taken the most work allowed for one."
        if last.fixed.monodromy.spectral_radius > BRANCH.most_unstable:
            return _stuck(points)
        if last.radius < min(BRANCH.first_radii[0], points[-2].radius) and len(points) > 3:
            return "halved", HALVED
        if dying := _dying_out(points):
            return (
                "extinction",
                f"It meets an orbit without {in_words(last.fixed.model, dying[0])}.",
            )
        if _has_closed(points):
            return "closed", "It has come round to where it began."
        return None


def _dying_out(points: list[OrbitPoint]) -> tuple[frozenset[str], float] | None:
    """A species that declines while the parameter stays, and the value at which it would reach 0.

    Beside a transcritical bifurcation its amount is proportional to the distance from there.
    """
    (before, last), (of_peak, of_place) = points[-2:], BRANCH.dying_out
    for species, now in last.amounts.items():
        earlier, moved = before.amounts[species], last.place - before.place
        is_rare = now < of_peak * max(each.amounts[species] for each in points)
        is_neutral = np.abs(last.fixed.monodromy.multipliers - 1).min() < of_peak
        if is_rare and is_neutral and abs(moved) < of_place * math.log(earlier / now):
            place = last.place + moved * now / (earlier - now)
            return species, last.axis.value(min(max(place, 0.0), 1.0))
    return None


def _has_closed(points: list[OrbitPoint]) -> bool:
    first, before, last = points[0], *points[-2:]
    turns = np.count_nonzero(np.diff(np.sign([each.tangent[PLACE] for each in points])))
    if turns < 2 or (last.place - first.place) * (before.place - first.place) > 0:
        return False
    is_same_way = bool(last.tangent[PLACE] * first.tangent[PLACE] > 0)
    return is_same_way and first.fixed.distance(last.fixed.state) < 1.1 * last.step


def _stuck(points: list[OrbitPoint]) -> Ending:
    """What was seen where the continuation failed. The branch itself may go on."""
    fixed = points[-1].fixed
    if (growth := fixed.monodromy.spectral_radius) > math.sqrt(BRANCH.most_unstable):
        seen = f"its orbits are too unstable, with a multiplier of {growth:,.0f}"
    elif fixed.model.pulse_interval:
        seen = "the search failed, as it does where a year class just matures or dies at a pulse"
    else:
        seen = "the search failed at every step, as it does at a corner that a kink in a rate makes"
    return "stuck", f"No orbit was found beyond here, though some may exist: {seen}."
