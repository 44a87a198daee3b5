"""A model's equilibrium equations, with a choice of which species are present."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pspm.models import SystemModel, tree
from pspm.models.species import species_of, vanishing
from pspm.numerics.core.arrays import Flags, Floats
from pspm.numerics.core.communities import Community, Span
from . import formulas
from .balance import (
    DENSITY,
    GROSS,
    SIGNED,
    SLOPES,
    TINY,
    TOTAL,
    UNSIGNED,
    VALUE,
    Problem,
    balance,
)
from .newton import LEAST_SIGNED, SOLVED, newton
from .life import DIVERGES, FADES, Accuracy, room_for

#: The indices of the species that are present.
Members = frozenset[int]


class Precision(NamedTuple):
    """That of a life, and the relative length of Newton's last step."""

    accuracy: Accuracy
    within: float


ROUGH = Precision(Accuracy(1e-3, 1e-7), 1e-3)
DRAWN = Precision(Accuracy(1e-4, 1e-9), 2e-4)
LOCATED = Precision(Accuracy(1e-5, 1e-11), 1e-6)
EXACT = Precision(Accuracy(1e-6, 1e-14), 1e-8)


#: A place at which a parameter is unlikely to have a special value.
_TYPICAL = 0.382


class Solution(NamedTuple):
    """A point that solves the equations of these members.

    Attributes:
        jacobian: [unknown's equation, unknown in its `units`, and last the residual].
    """

    point: Floats
    members: Members
    jacobian: Floats
    units: Floats
    iterations: int
    outcome: int


class Equations:
    """See `balance`. With `spans`, a point ends with a place in each.

    Args:
        typical: The model whose species count, since a special value can make or unmake one.
    """

    def __init__(
        self, model: SystemModel, spans: Sequence[Span] = (), typical: SystemModel | None = None
    ) -> None:
        self.model, self.spans = model, tuple(spans)
        self.typical = typical or (self.model_at([_TYPICAL] * len(spans)) if spans else model)
        self.system = system = model.system
        self._compiled = formulas.compiled(system)
        self.plan = self._compiled.plan
        self.species = species_of(self.typical)
        self.variables = len(system.variables)
        self.felt = self.variables + len(system.totals)
        self.size = self.felt + len(system.populations)
        #: For each species, the unknowns that are its densities.
        self.own = [
            list(each.variables) if each.population is None else [self.felt + each.population]
            for each in self.species
        ]
        kinds = [SIGNED if each.signed else UNSIGNED for each in system.variables]
        self.kinds = np.array(kinds + [TOTAL] * (self.size - len(kinds)), dtype=np.int64)
        self.kinds[[k for own in self.own for k in own]] = DENSITY
        self.env = np.zeros(self._compiled.slots)
        self.env[: self.plan.first] = model.environment()[: self.plan.first]
        self.room = room_for(self.plan)
        axes = [(model.slots([s.name])[0], s.low, s.high, s.log) for s in spans]
        self._axes = np.array(axes, dtype=float).reshape(len(spans), 4)
        self._no_planes = np.zeros((0, self.size + len(spans) + 1))
        self._active: dict[Members, Flags] = {}

    def model_at(self, places: Sequence[float]) -> SystemModel:
        values = (
            s.low * (s.high / s.low) ** place if s.log else s.low + (s.high - s.low) * place
            for s, place in zip(self.spans, places, strict=True)
        )
        return self.model.unchecked(dict(zip((s.name for s in self.spans), values, strict=True)))

    def names(self, members: Members) -> Community:
        return frozenset(name for k in members for name in self.species[k].names)

    def is_population(self, species: int) -> bool:
        return self.species[species].population is not None

    @cached_property
    def totals_feed_back(self) -> bool:
        """Whether a total could follow from itself at once, through where a stage ends."""
        totals = set(map(tree.slot, self.system.total_slots))
        stages = [stage for each in self.system.populations for stage in each.stages]
        return not totals.isdisjoint(tree.walk(*filter(None, (x.survives for x in stages))))

    @cached_property
    def felt_totals(self) -> Flags:
        """Which unknowns are totals on which the rates of individuals depend."""
        flags = np.zeros(self.size, dtype=bool)
        for felt, shape in zip(self.plan.felt, self.plan.shapes, strict=True):
            flags[felt[: shape[formulas.FELT]]] = True
        return np.asarray(flags & (self.kinds == TOTAL))

    def absent(self, members: Members) -> list[int]:
        return [k for k in range(len(self.species)) if k not in members]

    def active(self, members: Members) -> Flags:
        """Which unknowns need not be 0 with these members."""
        if members not in self._active:
            present = [self.species[k] for k in members]
            flags = np.zeros(self.size, dtype=bool)
            flags[: self.variables] = True
            flags[list(vanishing(self.typical, present))] = False
            for k, own in enumerate(self.own):
                flags[own] = k in members
            for p in (each.population for each in present if each.population is not None):
                flags[self.plan.given[p, : self.plan.shapes[p, formulas.GIVEN]]] = True
            self._active[members] = flags
        return self._active[members]

    def is_possible(self, members: Members) -> bool:
        """False if an absent species would be made from the others, as offspring from parents."""
        zero = vanishing(self.typical, [self.species[k] for k in members])
        return all(zero.issuperset(self.species[k].variables) for k in self.absent(members))

    def problem(
        self,
        members: Members,
        *,
        dropped: int | None = None,
        held: int | None = None,
        moving: bool = False,
        scales: Floats | None = None,
    ) -> Problem:
        """Without the equation of the species `dropped`, and with the density of `held` fixed.

        The places are unknown if `moving`. `scales` are those of any constraints.
        """
        rows = self.active(members).copy()
        columns = np.append(rows, [moving] * len(self.spans)) if self.spans else rows.copy()
        if dropped is not None:
            rows[self.own[dropped][0]] = False
        if held is not None:
            columns[self.own[held][0]] = False
        scales = self.env if scales is None else scales
        return Problem(
            self.plan,
            self.env,
            self.room,
            self.kinds,
            self._axes,
            scales,
            rows,
            columns,
            np.array([] if dropped is None else self.own[dropped], dtype=np.int64),
        )

    def solve(
        self,
        guess: Floats,
        members: Members,
        precision: Precision,
        most: int = 12,
        problem: Problem | None = None,
        planes: Floats | None = None,
    ) -> Solution | None:
        """Newton's method, by default for an equilibrium of these members at the guess's places."""
        found = self.attempt(guess, members, precision, most, problem, planes)
        return found if found.outcome == SOLVED else None

    def attempt(
        self,
        guess: Floats,
        members: Members,
        precision: Precision,
        most: int,
        problem: Problem | None = None,
        planes: Floats | None = None,
    ) -> Solution:
        """Where `solve` ends, whether or not that is a solution."""
        point = guess.copy()
        point[: self.size] *= self.active(members)
        outcome, iterations, jacobian, units = newton(
            problem or self.problem(members),
            point,
            self._no_planes if planes is None else planes,
            *precision,
            most,
        )
        return Solution(point, members, jacobian, units, iterations, outcome)

    @cached_property
    def _whole(self) -> tuple[Problem, Problem]:
        """Without the lives of absent populations, and with them."""
        nobody = self.problem(frozenset())
        return nobody, nobody._replace(rows=np.ones(self.size, dtype=bool))

    def balance(self, point: Floats, precision: Precision, *, absent: bool, slopes: bool) -> Floats:
        """See `balance`. It leaves the point's environment in `env`."""
        return balance(self._whole[absent], point, precision.accuracy, slopes)

    def rates(self, point: Floats) -> Floats:
        """The variables' rows of `balance`, for which no life is followed."""
        alone = point.copy()
        alone[self.felt : self.size] = 0.0
        return self.balance(alone, ROUGH, absent=False, slopes=True)

    def growth(self, point: Floats, species: Sequence[int], precision: Precision) -> Floats:
        """For each of these absent species, a test function that is positive if it can invade.

        It is (R0 − 1) / (R0 + 1) for a population, and else the growth rate at constant totals.
        """
        are_populations = [self.is_population(k) for k in species]
        if not species:
            return np.zeros(0)
        slopes = not all(are_populations)
        found = self.balance(point, precision, absent=any(are_populations), slopes=slopes)
        rates = self._reduced(found) if slopes else found
        return np.array(
            [
                _squashed(found[self.own[k][0]]) if is_population else self._mode(rates, k)[0]
                for k, is_population in zip(species, are_populations, strict=True)
            ]
        )

    def imbalance(self, point: Floats, species: int, precision: Precision) -> float:
        """The like of `growth` for a species that is present, whose equation was dropped."""
        first = self.own[species][0]
        row = self.balance(point, precision, absent=False, slopes=False)[first]
        return _squashed(row) if first >= self.felt else float(row[VALUE] / point[first])

    def composition(self, point: Floats, species: int) -> Floats:
        """The proportions of an absent species' densities as it invades."""
        if len(self.own[species]) == 1:
            return np.ones(1)
        rates = self._reduced(self.balance(point, ROUGH, absent=False, slopes=True))
        shares = self._mode(rates, species)[1]
        return shares / shares[0] if np.all(shares > TINY) else np.ones(len(shares))

    def _reduced(self, found: Floats) -> Floats:
        """The Jacobian of the variables, with the totals following them."""
        count, slopes = self.variables, found[: self.felt, SLOPES : SLOPES + self.felt]
        if count == self.felt or not np.isfinite(slopes).all():
            return slopes[:count, :count]
        feedback = np.eye(self.felt - count) - slopes[count:, count:]
        try:
            totals = np.linalg.solve(feedback, slopes[count:, :count])
        except np.linalg.LinAlgError:
            return np.full((count, count), np.nan)
        return np.asarray(slopes[:count, :count] + slopes[:count, count:] @ totals)

    def _mode(self, rates: Floats, species: int) -> tuple[float, Floats]:
        own = self.own[species]
        if len(own) == 1:
            return float(rates[own[0], own[0]]), np.ones(1)
        block = rates[np.ix_(own, own)]
        if not np.isfinite(block).all():
            return math.nan, np.ones(len(own))
        values, vectors = np.linalg.eig(block)
        return float(values.real.max()), np.abs(vectors[:, values.real.argmax()])

    def square(self, solution: Solution) -> Floats:
        """The Jacobian of the members' equations at fixed parameters, each row of length 1."""
        active = self.active(solution.members)
        matrix = solution.jacobian[active][:, : self.size][:, active]
        return np.asarray(matrix / np.maximum(np.linalg.norm(matrix, axis=1), 1e-300)[:, None])

    def determinant(self, solution: Solution) -> float:
        """It is 0 at a fold, and negative where an odd number of roots is real and positive."""
        return float(np.linalg.det(-self.square(solution)))

    def distance(self, one: Floats, other: Floats, signed: Floats | float = LEAST_SIGNED) -> float:
        """The largest relative difference in a variable or a birth rate, or that in a place.

        A signed variable counts as at least of the size `signed`.
        """
        moved = abs(one[self.size :] - other[self.size :]).max(initial=0.0)
        one, other = one[: self.size], other[: self.size]
        least = np.where(self.kinds == SIGNED, signed, 1e-300)
        relative = abs(one - other) / np.maximum(np.maximum(abs(one), abs(other)), least)
        return float(relative[self.kinds != TOTAL].max(initial=moved))


def _squashed(row: Floats) -> float:
    offspring = float(row[VALUE])
    if row[GROSS] > FADES and not offspring > 1:  # only a lower bound is known
        return -1.0 if row[GROSS] == DIVERGES and offspring == 0 else math.nan
    return (offspring - 1) / (offspring + 1) if offspring < math.inf else offspring
