"""Every equilibrium that can be found with no guess.

Communities are assembled from the smallest up. From each equilibrium, each absent species is added
along a `Homotopy`, which also reaches species that persist but cannot invade. Newton's method from
many starts adds the equilibria that no such curve reaches.

The list is checked by the index theorem (Hofbauer 1990): if all densities stay bounded, the signs
of det(−Jacobian) at the equilibria that nobody can invade add up to 1.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import combinations, islice, pairwise

import numpy as np

from pspm.models import NotCoveredError
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.communities import in_words
from pspm.numerics.core.result import Progress
from .balance import SIGNED, TOTAL, fill_totals
from .newton import SINGULAR, SOLVED, misfit
from .curves import Curve, Node, Test
from .homotopy import Homotopy
from .equations import EXACT, ROUGH, Equations, Members, Precision, Solution

#: With more species than this, only communities near those that are found are tried.
_ALL_SUBSETS, MOST_COMMUNITIES = 6, 1100
#: Starts for each community, near what has been seen and anywhere: with lives, and without.
_STARTS = {True: (4, 2), False: (8, 8)}
#: The factor on those where no curve leads to a community, and where the check fails.
_MORE_STARTS = 6
#: A larger community is approached from two smaller ones only.
_EVERY_PARENT = 4
#: Relative: solutions nearer than the first are the same, and the second where they are rough.
_SAME, _ROUGHLY_SAME = 1e-6, 1e-4
#: A Jacobian with rows and columns of length 1 is singular if a singular value is below this.
_LEAST_SINGULAR_VALUE = 1e-9
#: If it is singular at so many starts, some species has nothing to live on or to limit it.
_SINGULAR_STARTS = 6


class Search:
    """The equilibria at the model's own values.

    Attributes:
        found: Ordered by the number of species.
        continua: The communities whose equilibria are not isolated.
        doubts: Those whose equation changes sign where no equilibrium could be resolved.
        is_cut_short: Whether there were too many communities to try.
    """

    def __init__(
        self, equations: Equations, precision: Precision = EXACT, progress: Progress | None = None
    ) -> None:
        self.equations, self._precision, self._progress = equations, precision, progress
        self.found: list[Solution] = []
        self.continua: set[Members] = set()
        self.doubts: set[Members] = set()
        self.is_cut_short = False
        self._random = np.random.default_rng(0)
        self._seen: list[Floats] = []
        self._growth: dict[int, Floats] = {}
        self._assemble(1)
        if not self.adds_up and not self.continua:
            self._assemble(_MORE_STARTS)
        self.found.sort(key=lambda each: (len(each.members), sorted(each.members), *each.point))

    def invaders(self, solution: Solution) -> Members:
        absent = self.equations.absent(solution.members)
        return frozenset(
            k for k, rate in zip(absent, self.growth(solution), strict=True) if rate > 0
        )

    def growth(self, solution: Solution) -> Floats:
        """`Equations.growth` for each absent species."""
        if id(solution) not in self._growth:
            absent = self.equations.absent(solution.members)
            self._growth[id(solution)] = self.equations.growth(
                solution.point, absent, self._precision
            )
        return self._growth[id(solution)]

    @property
    def adds_up(self) -> bool:
        """Whether the list passes the check."""
        closed = (each for each in self.found if not self.invaders(each))
        return bool(sum(np.sign(self.equations.determinant(each)) for each in closed) == 1)

    @property
    def refusal(self) -> NotCoveredError | None:
        """The error for a continuum of equilibria that is no mere part of a larger community."""
        for members in sorted(self.continua, key=len, reverse=True):
            if not any(members < each.members for each in self.found):
                who = in_words(self.equations.typical, self.equations.names(members))
                return NotCoveredError(
                    f"the equilibria with {who} form a "
                    "continuum, so which is reached depends on the start; if a sum is conserved, "
                    "write one variable as that sum less the others"
                )
        return None

    def _assemble(self, effort: int) -> None:
        communities, raised = self._communities(), len(self.found)
        expected = min(2 ** len(self.equations.species), MOST_COMMUNITIES)
        for done, members in enumerate(islice(communities, MOST_COMMUNITIES), 1):
            if self._progress:
                self._progress(done / (expected + 1))
            if not self.equations.is_possible(members):
                continue
            parents = [
                (at, each)
                for at, each in enumerate(self.found)
                if each.members < members and len(each.members) + 1 == len(members)
            ]
            chosen = parents[: None if len(members) <= _EVERY_PARENT else 2]
            is_reached = [
                self._raise(parent, *(members - parent.members))
                for at, parent in chosen
                if at >= raised
            ]
            self._scatter(members, effort * (1 if any(is_reached) or not members else _MORE_STARTS))
        self.is_cut_short = next(communities, None) is not None

    def _communities(self) -> Iterator[Members]:
        everyone = range(len(self.equations.species))
        for size in range(len(everyone) + 1):
            if len(everyone) <= _ALL_SUBSETS or size in (0, 1, 2, len(everyone)):
                yield from map(frozenset, combinations(everyone, size))
            else:
                smaller = [each.members for each in self.found if len(each.members) == size - 1]
                yield from dict.fromkeys(s | {k} for s in smaller for k in everyone if k not in s)

    def _raise(self, resident: Solution, k: int) -> bool:
        """Add the equilibria on an absent species' `Homotopy`. False if that could not be had."""
        rare = self.growth(resident)[self.equations.absent(resident.members).index(k)]
        path = Homotopy.of(self.equations, resident, k, float(rare))
        if path is None:
            return False
        nodes, members, imbalance = path.nodes, path.members, path.imbalance
        self._seen += [node.solution.point for node in nodes[: path.promising]]
        if rare * imbalance(nodes[0]) < 0:
            self._offer(nodes[0].solution.point, members, 60)
        for one, other in pairwise(nodes):
            if imbalance(one) * imbalance(other) <= 0 and imbalance(one):
                self._locate(path, one, other, imbalance)
        if path.is_broken and imbalance(nodes[-1]) > 0:
            self._offer(nodes[-1].solution.point, members, 40)
        return not path.is_broken

    def _locate(self, curve: Curve, one: Node, other: Node, imbalance: Test) -> None:
        """Add the equilibrium between two nodes. Newton's method is safest from the richer one."""
        guesses: tuple[Callable[[], Node], ...] = (
            lambda: max(one, other, key=imbalance),
            lambda: curve.zero(one, other, imbalance, ROUGH, 1e-3)[1],
            lambda: curve.zero(one, other, imbalance, self._precision, 1e-15)[1],
        )
        chord = other.coords - one.coords
        for guess in guesses:
            found = self._offer(guess().solution.point, curve.members, 12)
            share = found and (curve.coords(found.point) - one.coords) @ chord / (chord @ chord)
            if share is not None and -0.01 < share < 1.01:
                return
        if found is None and curve.members not in self.continua:
            self.doubts.add(curve.members)

    @cached_property
    def _decades(self) -> tuple[float, float]:
        """The range of blind starts, which the parameters hint at."""
        sizes = np.log10([1.0, *(abs(v) for v in self.equations.model.values.values() if v)])
        return max(sizes.min(), -20) - 3, min(sizes.max(), 20) + 3

    def _starts(self, members: Members, effort: int) -> Floats:
        equations, (lowest, highest) = self.equations, self._decades
        has_lives = any(map(equations.is_population, members))
        near, anywhere = (effort * count for count in _STARTS[has_lives])
        seen = np.abs([np.zeros(equations.size), *self._seen, *(each.point for each in self.found)])
        is_seen, logs = seen.any(axis=0), np.log10(np.maximum(seen, 1e-300))
        low = np.where(is_seen, np.where(seen > 0, logs, np.inf).min(axis=0) - 0.5, lowest)
        high = np.where(is_seen, logs.max(axis=0) + 0.5, highest)
        births = np.arange(equations.size) >= equations.felt
        shares = self._random.random((near + anywhere, equations.size))
        starts = lowest + (highest - lowest) * shares
        starts[:near] = low + (high - low) * shares[:near]
        alike = slice(near + 1, None, 2)  # all of a size, with few individuals
        starts[alike] = starts[alike, :1] + 2 * shares[alike] - 1 - 6 * births
        is_negative = (equations.kinds == SIGNED) & (self._random.random(starts.shape) < 0.5)
        is_set = equations.active(members) & (equations.kinds != TOTAL)
        return np.asarray(np.where(is_negative, -1, 1) * 10**starts * is_set)

    def _scatter(self, members: Members, effort: int) -> None:
        equations = self.equations
        if not equations.active(members).any():
            self._offer(np.zeros(equations.size), members, 1)
            return
        problem, singular = equations.problem(members), 0
        for tried, guess in enumerate(self._starts(members, effort), 1):
            for k in (k for k in members if len(equations.own[k]) > 1):
                own, first = equations.own[k], guess[equations.own[k][0]]
                guess[own] = 0.0
                guess[own] = first * equations.composition(guess, k)
            fill_totals(problem, guess, ROUGH.accuracy)
            ended = equations.attempt(guess, members, ROUGH, 30, problem)
            singular += ended.outcome == SINGULAR and ended.iterations == 1
            if members in self.continua or singular == tried == _SINGULAR_STARTS:
                return
            if ended.outcome == SOLVED or misfit(ended.jacobian, equations.felt) < 1e-5:
                near = (each for each in self.found if each.members == members)
                if all(equations.distance(ended.point, x.point) > _ROUGHLY_SAME for x in near):
                    self._offer(ended.point, members, 20)

    def _offer(self, guess: Floats, members: Members, most: int) -> Solution | None:
        """The equilibrium beside a guess, if there is one. It is added if it is new."""
        equations = self.equations
        ended = equations.attempt(guess, members, self._precision, most)
        is_solved = ended.outcome == SOLVED
        if not (is_solved or misfit(ended.jacobian, equations.felt) < 1e-10):
            return None
        if any(not 1e-70 < ended.point[equations.own[k]].min() < np.inf for k in members):
            return None
        matrix = equations.square(ended)
        matrix /= np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
        if len(matrix) and np.linalg.svd(matrix, compute_uv=False)[-1] < _LEAST_SINGULAR_VALUE:
            if misfit(ended.jacobian, equations.felt) < 1e-8 and self._is_continuum(ended):
                self.continua.add(members)
                return None
            if not is_solved:
                return None
        same = max(_SAME, self._precision.within)
        near = (each for each in self.found if each.members == members)
        if all(equations.distance(ended.point, each.point) > same for each in near):
            self.found.append(ended)
        return ended

    def _is_continuum(self, ended: Solution) -> bool:
        """Whether another solution lies a little way along a singular Jacobian's null vector."""
        equations, active = self.equations, self.equations.active(ended.members)
        null = np.linalg.svd(equations.square(ended))[2][-1]
        for step in (0.05, -0.05):
            guess = ended.point.copy()
            guess[active] += step * null * ended.units[active]
            for _ in range(8):  # Gauss–Newton, whose shortest step leaves the null vector alone
                there = equations.attempt(guess, ended.members, self._precision, 1)
                if (
                    residual := misfit(there.jacobian, equations.felt)
                ) < 1e-9 or residual == np.inf:
                    break
                rows = there.jacobian[active][:, np.append(active, True)]
                rows /= abs(rows[:, :-1]).max(axis=1)[:, None] + 1e-200
                move = np.linalg.lstsq(rows[:, :-1], -rows[:, -1], rcond=1e-6)[0]
                guess[active] += move * there.units[active]
            if residual < 1e-9:
                return True
        return False
