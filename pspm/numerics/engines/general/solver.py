"""The equilibria of any model file, with their spectra."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pspm.models import AccuracyError, Model, NotCoveredError, SystemModel, as_general
from pspm.numerics.core.arrays import Complexes, Floats
from pspm.numerics.core.communities import (
    Branches,
    CommunityState,
    Samples,
    Span,
    StableSet,
    Transects,
    in_words,
    stable_set,
)
from pspm.numerics.core.result import Progress
from pspm.numerics.core.equilibria import LocalStability, Roots, Spectrum, not_covered
from .equations import EXACT, Equations, Members, Solution
from .outputs import equilibrium_at
from .search import MOST_COMMUNITIES, Search
from .spectrum import whole_spectrum
from .stability import judge
from .line import branches_along
from .plane import samples_of, transects_of

_HOW_FOUND = (
    "Equilibria were sought by adding each species to each smaller community, and by Newton's "
    "method from many starts. No search finds all in every model, so the list may be incomplete."
)
_UNCHECKED = (
    "The list fails the index check: an equilibrium is missing, a density can grow without bound, "
    "or the values lie on a bifurcation."
)


class _LazySpectrum:
    """See `Spectrum`. It is assembled when first asked, and undecided if it cannot be."""

    def __init__(self, equations: Equations, point: Floats, is_invaded: bool) -> None:
        self._arguments = equations, point, is_invaded

    @cached_property
    def _whole(self) -> Spectrum:
        return whole_spectrum(*self._arguments)

    @cached_property
    def _roots(self) -> Roots:
        try:
            found = self._whole.roots()
            if found.exact and not (found.unstable or len(found.listed)):
                deeper = whole_spectrum(*self._arguments, is_deep=True).roots()
                return deeper if deeper.exact else found
        except AccuracyError:
            return Roots(np.zeros(0, dtype=complex), 0, exact=False)
        return found

    def roots(self) -> Roots:
        return self._roots

    def unstable_root(self, hint: complex | None = None) -> complex | None:
        return self._whole.unstable_root(hint)

    def follow(self, root: complex) -> complex | None:
        return self._whole.follow(root)

    def nearest_roots(self) -> Complexes:
        return self._whole.nearest_roots()


class _Searched(NamedTuple):
    """What a `Search` leaves. Unlike its equations, this can be shared between threads."""

    found: Sequence[Solution]
    continua: set[Members]
    doubts: set[Members]
    is_cut_short: bool
    adds_up: bool
    judged: dict[int, LocalStability]  #: by the index in `found`, as far as has been asked


@lru_cache(maxsize=256)
def _searches(model: SystemModel) -> list[_Searched]:
    """Room for a model's search, with which its verdict, its runs and their checks all begin."""
    return []


class GeneralSolver:
    """See `CommunitySolver`."""

    def __init__(self, model: Model) -> None:
        self.model, self._general = model, as_general(model)
        if feature := self._general.beyond_linear_analysis:
            raise NotCoveredError(not_covered(feature))
        self._equations = equations = Equations(self._general)
        self.species = equations.names(frozenset(range(len(equations.species))))

    def _searched(self, progress: Progress | None) -> _Searched:
        if not (done := _searches(self._general)):
            search = Search(self._equations, EXACT, progress)
            if search.refusal:
                raise search.refusal
            flaws = search.continua, search.doubts, search.is_cut_short
            done.append(_Searched(search.found, *flaws, search.adds_up, {}))
        return done[0]

    @cached_property
    def _search(self) -> _Searched:
        return self._searched(None)

    @cached_property
    def _states(self) -> list[CommunityState]:
        return [self._state(each) for each in self._search.found]

    def states(self, progress: Progress | None = None) -> Sequence[CommunityState]:
        self._searched(progress)
        return self._states

    def _state(self, solution: Solution) -> CommunityState:
        equations, absent = self._equations, self._equations.absent(solution.members)
        growth = equations.growth(solution.point, absent, EXACT)
        invaders = frozenset(k for k, rate in zip(absent, growth, strict=True) if rate > 0)
        return CommunityState(
            replace(equilibrium_at(equations, solution), model=self.model),
            _LazySpectrum(equations, solution.point, any(map(equations.is_population, invaders))),
            equations.names(invaders),
        )

    def notes(self) -> tuple[str, ...]:
        search, notes = self._search, [_HOW_FOUND]
        for members in sorted(search.continua, key=sorted):
            who = in_words(self._general, self._equations.names(members))
            notes.append(f"The equilibria with {who} form a continuum, and are not listed.")
        for members in sorted(search.doubts, key=sorted):
            who = in_words(self._general, self._equations.names(members))
            notes.append(f"There seems to be an equilibrium with {who} that could not be resolved.")
        if search.is_cut_short:
            notes.append(f"Only the {MOST_COMMUNITIES} smallest communities were tried.")
        elif not (search.adds_up or search.continua):
            notes.append(_UNCHECKED)
        return tuple(notes)

    def stable_set(self) -> StableSet:
        if self.is_in_doubt:
            return None
        present = (self._equations.names(each.members) for each in self._search.found)
        return stable_set([(names, self.local_stability(k)) for k, names in enumerate(present)])

    def local_stability(self, index: int) -> LocalStability:
        search = self._search
        if index not in search.judged:
            search.judged[index] = judge(self._equations, search.found[index], EXACT)
        return search.judged[index]

    def branches(self, span: Span, points: int, progress: Progress) -> Branches:
        return branches_along(self._general, span, points, progress)

    def transects(self, x: Span, y: Span, grid: Floats, progress: Progress) -> Transects:
        return transects_of(self._general, x, y, grid, progress)

    def samples(self, x: Span, y: Span, grid: Floats, progress: Progress) -> Samples:
        return samples_of(self._general, x, y, grid, progress)

    @property
    def is_in_doubt(self) -> bool:
        return bool(self._search.doubts)

    def default(self) -> CommunityState | None:
        found = self._search.found
        fullest = [k for k, each in enumerate(found) if len(each.members) == len(found[-1].members)]
        if len(fullest) > 1:
            fullest.sort(key=self._rank)
        return self._states[fullest[0]] if fullest else None

    def _rank(self, index: int) -> tuple[int, bool]:
        """A saddle comes last, since no run stays near it, as one on a small cycle does."""
        order = {LocalStability.STABLE: 0, LocalStability.UNSTABLE: 2}
        is_saddle = self._equations.determinant(self._search.found[index]) < 0
        return order.get(self.local_stability(index), 1), is_saddle

    def refine(self, environment: Floats) -> CommunityState | None:
        equations, first = self._equations, self._equations.plan.first
        births = [environment[each.birth_rate] for each in equations.system.tallies]
        guess = np.append(environment[first : first + equations.felt], births)
        members = frozenset(k for k, own in enumerate(equations.own) if guess[own].min() > 0)
        found = equations.solve(guess, members, EXACT, 30)
        if found is None or not equations.is_possible(members):
            return None
        return self._state(found)
