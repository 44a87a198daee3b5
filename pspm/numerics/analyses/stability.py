"""Is there an equilibrium, and is it stable?"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np

from pspm.models import AccuracyError, Model, ModelError, NotCoveredError, tree
from pspm.models.outputs import capital
from pspm.models.tree import RESOURCE
from pspm.numerics.core import Capability, Complexes, Equilibrium, Result, SteadyState, Table
from pspm.numerics.core.communities import (
    Community,
    CommunityEquilibrium,
    CommunitySolver,
    CommunityState,
    has_consumers,
    has_one_consumer,
)
from pspm.numerics.core.engine import PLASTICITY, checked_plasticity
from pspm.numerics.core.equilibria import EquilibriumSolver, Roots
from pspm.numerics.engines import engine_for


class Region(StrEnum):
    """The regions of de Roos et al. (1990). Each member equals its numeral."""

    NO_CONSUMERS = "I"
    UNSTABLE = "II"
    STABLE = "III"
    UNDECIDED = "undecided"

    @property
    def words(self) -> str:
        """What the numeral means."""
        return _WORDS[self]

    def __repr__(self) -> str:
        return repr(self.value)


_NEUTRAL = (
    "The equilibrium is neutral: its leading root lies on the imaginary axis, as far as can be "
    "computed."
)
_WORDS = {
    Region.NO_CONSUMERS: "no consumers",
    Region.UNSTABLE: "unstable equilibrium",
    Region.STABLE: "stable equilibrium",
    Region.UNDECIDED: "neutral, or not decided",
}


@dataclass(frozen=True, eq=False)
class Stability(Result):
    """The linear stability of a model's equilibrium.

    Attributes:
        region: "I", "II" or "III"; "undecided" if `neutral`, or if the roots cannot be counted.
        unstable_roots: Roots with a positive real part; a complex pair counts 2.
        count_is_exact: False where they could not all be counted, and that is a lower bound.
        roots: The rightmost roots, one of each pair, with none missing between them.
        prey_escape: Whether the point lies above the prey-escape line: IIIa, if stable.
        reason: Why there are no consumers, in Region I.
        notes: Caveats, as sentences.
        others: The same for the model's other equilibria, if it has several.
        neutral: Whether the leading root lies on the imaginary axis, as in Lotka and Volterra's
            model or at a Hopf point.
        invaders: The absent species that increase while rare. Each adds an unstable root.
    """

    model: Model
    region: Region
    equilibrium: Equilibrium | None = None
    unstable_roots: int = 0
    count_is_exact: bool = True
    roots: Complexes = field(default_factory=lambda: np.empty(0, dtype=complex))
    prey_escape: bool = False
    reason: str = ""
    notes: tuple[str, ...] = ()
    others: tuple[Stability, ...] = ()
    neutral: bool = False
    invaders: frozenset[str] = frozenset()

    @property
    def stable(self) -> bool | None:
        """None if there is no equilibrium, or it is neutral or undecided."""
        if self.equilibrium is None or self.region is Region.UNDECIDED:
            return None
        return self.region is not Region.UNSTABLE

    @property
    def words(self) -> str:
        """The region in a few words."""
        if self.region is Region.UNDECIDED:
            if self.equilibrium is None and self.reason:
                return "no equilibrium found"
            return "neutral equilibrium" if self.neutral else "stability not decided"
        return self.region.words

    def table(self) -> Table:
        """One row for each root."""
        return {"real": self.roots.real, "imaginary": self.roots.imag}


class Equilibria(list[Equilibrium]):
    """A list of equilibria. `notes` say how it was found, if it may be incomplete."""

    notes: tuple[str, ...] = ()


def equilibria(model: Model, boundary: bool = False) -> Equilibria:
    """The equilibria with every species present, and with `boundary` those with any absent too.

    Those with fewer species come first. With one resource, the rest are by rising resource.
    """
    engine = engine_for(model)
    if not engine.is_for_communities:
        interior = [state.equilibrium for state in engine.equilibria().interior()]
        return Equilibria([*(_without_consumers(model) if boundary else ()), *interior])
    solver = engine.communities()
    every = (state.equilibrium for state in solver.states())
    found = Equilibria(each for each in every if boundary or each.present == solver.species)
    found.notes = solver.notes()
    return found


def equilibrium(model: Model) -> Equilibrium | None:
    """Of the equilibria with the most species, a stable one if there is one.

    With one consumer on one resource it is None in Region I. Of several, it is the one with the
    least resource among the stable, the undecided, or all.
    """
    engine = engine_for(model)
    if engine.is_for_communities:
        state = engine.communities().default()
        return state.equilibrium if state and _counts(model, state) else None
    found = equilibria(model)
    if len(found) > 1:
        return stability(model).equilibrium
    return found[0] if found else None


def checked_equilibrium(model: Model, at: Equilibrium | None) -> Equilibrium | None:
    """The argument `at`, if it is one of this model's equilibria or None."""
    if at is not None and not (isinstance(at, Equilibrium) and at.model == model):
        problem = "must be one of pspm.equilibria(model, boundary=True), at these parameter values"
        raise ModelError(problem, "at")
    return at


def stability(
    model: Model, plasticity: Sequence[str] = PLASTICITY, at: Equilibrium | None = None
) -> Stability:
    """The region, the characteristic roots and the count of unstable ones.

    Args:
        plasticity: The effects of food on the growth curve that act: any of "maturation",
            "fecundity" and "feeding". Leaving one out alters this linear analysis only.
        at: One of `equilibria(model, boundary=True)`; by default `equilibrium(model)`.
    """
    engine, effects = engine_for(model), checked_plasticity(plasticity)
    unused = engine.lacks(Capability.PLASTICITY) if effects != PLASTICITY else ""
    remarks = (f"{capital(unused)}.",) if unused else ()
    if isinstance(at := checked_equilibrium(model, at), CommunityEquilibrium):
        if (state := engine.communities().refine(at.environment)) is None:
            raise AccuracyError("that equilibrium could not be computed again", "at")
        return _of_community(model, state._replace(equilibrium=at), remarks)
    if engine.is_for_communities:
        return _of_fullest(model, engine.communities(), remarks)
    solver = engine.with_plasticity(effects).equilibria()
    if at is not None and "consumers" not in at.present:
        return _by_invasion(model, at, solver)
    spectra = [(state, state.spectrum.roots()) for state in solver.interior()]
    found = [_stability(model, state, roots, remarks) for state, roots in spectra]
    if not found:
        return Stability(model, Region.NO_CONSUMERS, reason=solver.why_none())
    ranks: list[float] = [roots.instability for _, roots in spectra]
    if at is not None:
        ranks = [abs(state.equilibrium.resource - at.resource) for state, _ in spectra]
    return _among(found[int(np.argmin(ranks))], found)


def stable_communities(model: Model, plasticity: Sequence[str] = PLASTICITY) -> list[Community]:
    """The `present` of each stable equilibrium. Raises if one is neutral or undecided."""
    engine = engine_for(model)
    if engine.is_for_communities:
        stable = engine.communities().stable_set()
    else:
        solver, found = engine.equilibria(), stability(model, plasticity)
        every = [each for each in (found, *found.others) if each.equilibrium]
        if empty := solver.boundary({}):
            every.insert(0, _by_invasion(model, empty, solver))
        stable = tuple(
            each.equilibrium.present for each in every if each.stable and each.equilibrium
        )
        stable = None if any(each.stable is None for each in every) else stable
    if stable is None:
        raise AccuracyError("an equilibrium there is neutral, or its stability cannot be decided")
    return list(stable)


def refuse_plasticity(model: Model, plasticity: Sequence[str]) -> None:
    """Raise if an effect is left out and the model's engine cannot tell them apart."""
    reason = engine_for(model).lacks(Capability.PLASTICITY)
    if checked_plasticity(plasticity) != PLASTICITY and reason:
        raise NotCoveredError(reason, "plasticity")


def _among(chosen: Stability, found: Sequence[Stability]) -> Stability:
    """With the other equilibria of one consumer on one resource."""
    others, model = tuple(each for each in found if each is not chosen), chosen.model
    if not others:
        return chosen
    first = next(iter(model.outputs))
    listed = "; ".join(
        f"{each.equilibrium[first]:.4g} ({each.words})" for each in found if each.equilibrium
    )
    note = f"There are {len(found)} equilibria, with {model.labels.resource} at {listed}."
    return replace(chosen, others=others, notes=(*chosen.notes, note))


def _counts(model: Model, state: CommunityState) -> bool:
    """With one consumer on one resource, "the equilibrium" means one with consumers."""
    return not has_one_consumer(model) or state.equilibrium.birth_rate > 0


def _of_fullest(model: Model, solver: CommunitySolver, remarks: tuple[str, ...]) -> Stability:
    states, default = [each for each in solver.states() if _counts(model, each)], solver.default()
    notes = (*remarks, *solver.notes())
    if not states:
        is_one = has_one_consumer(model)
        reason = f"No equilibrium{' with consumers' * is_one} was found."
        is_closed = is_one and not solver.is_in_doubt
        region = Region.NO_CONSUMERS if is_closed else Region.UNDECIDED
        return Stability(model, region, reason=reason, notes=notes)
    found = [_of_community(model, each, notes if each is default else ()) for each in states]
    chosen = next(each for each, state in zip(found, states, strict=True) if state is default)
    if has_one_consumer(model):
        return _among(chosen, found)
    return replace(chosen, others=tuple(each for each in found if each is not chosen))


def _of_community(model: Model, state: CommunityState, notes: tuple[str, ...]) -> Stability:
    roots = state.spectrum.roots()
    if state.invaders and not roots.unstable and not roots.neutral:
        roots = Roots(roots.listed[:0], 1, exact=False)
    found = _stability(model, SteadyState(state.equilibrium, state.spectrum), roots, notes)
    found = replace(found, invaders=state.invaders)
    if found.stable and not has_consumers(model, state.equilibrium.present):
        return replace(found, region=Region.NO_CONSUMERS, reason="No absent species can invade.")
    return found


def _without_consumers(model: Model) -> list[Equilibrium]:
    engine = engine_for(model)
    if engine.can(Capability.COMMUNITIES):
        return [
            each.equilibrium for each in engine.communities().states() if not _counts(model, each)
        ]
    full = engine.equilibria().boundary({})
    if full is None:
        return []
    return [replace(full, resource=0.0), full] if full.present else [full]


def _by_invasion(model: Model, at: Equilibrium, solver: EquilibriumSolver) -> Stability:
    """Without consumers, where the engine gives no roots there."""
    slope = tree.evaluate(tree.derivative(model.supply, RESOURCE), model.environment(at.resource))
    growth = {"resource": slope, "consumers": solver.invasion({}) if at.resource else -1.0}
    invaders = frozenset(name for name, rate in growth.items() if rate > 0)
    is_stable = all(rate < 0 for rate in growth.values())
    region = Region.UNSTABLE if invaders else Region.NO_CONSUMERS if is_stable else Region.UNDECIDED
    note = "Stability follows from who can invade; the roots are not computed."
    return Stability(model, region, at, len(invaders), is_stable, notes=(note,), invaders=invaders)


def _stability(model: Model, state: SteadyState, found: Roots, notes: tuple[str, ...]) -> Stability:
    roots, unstable, exact, neutral = found
    region, notes = Region.UNSTABLE if unstable else Region.STABLE, notes + state.notes
    if neutral:
        region = Region.UNDECIDED
        notes += (_NEUTRAL,)
    elif not (exact or unstable):
        region = Region.UNDECIDED
        notes += ("The roots could not be counted: the model's time scales lie too far apart.",)
    elif not exact:
        notes += (f"At least {unstable} roots are unstable; they could not all be counted.",)
    elif not len(roots) and not unstable:
        notes += ("No root is unstable. None was located, so how fast disturbances fade is open.",)
    return Stability(
        model=model,
        region=region,
        equilibrium=state.equilibrium,
        unstable_roots=unstable,
        count_is_exact=exact,
        roots=roots,
        prey_escape=bool(state.escape > 0) and not neutral,
        notes=notes,
        neutral=neutral,
    )
