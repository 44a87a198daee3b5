"""Is there an equilibrium, and is it stable?"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np

from pspm.models import Model
from pspm.numerics.core import Capability, Complexes, Equilibrium, Result, SteadyState, Table
from pspm.numerics.core.engine import PLASTICITY, checked_plasticity
from pspm.numerics.core.equilibria import Roots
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

    @property
    def words(self) -> str:
        """The region in a few words."""
        if self.region is Region.UNDECIDED:
            return "neutral equilibrium" if self.neutral else "stability not decided"
        return self.region.words

    def table(self) -> Table:
        """One row for each root."""
        return {"real": self.roots.real, "imaginary": self.roots.imag}


def equilibria(model: Model) -> list[Equilibrium]:
    """Every equilibrium with consumers, by rising resource."""
    return [state.equilibrium for state in engine_for(model).equilibria().interior()]


def equilibrium(model: Model) -> Equilibrium | None:
    """The equilibrium with consumers, or None in Region I.

    Of several, it is the one with the least resource among the stable, the undecided, or all.
    """
    found = equilibria(model)
    if len(found) > 1:
        return stability(model).equilibrium
    return found[0] if found else None


def stability(model: Model, plasticity: Sequence[str] = PLASTICITY) -> Stability:
    """The region, the characteristic roots and the count of unstable ones.

    `plasticity` lists the effects of food on the growth curve that act: any of "maturation",
    "fecundity" and "feeding". Leaving one out alters this linear analysis only.
    """
    engine, effects = engine_for(model), checked_plasticity(plasticity)
    solver = engine.with_plasticity(effects).equilibria()
    unused = engine.lacks(Capability.PLASTICITY) if effects != PLASTICITY else ""
    remarks = (f"{unused}.",) if unused else ()
    spectra = [(state, state.spectrum.roots()) for state in solver.interior()]
    found = [_stability(model, state, roots, remarks) for state, roots in spectra]
    if not found:
        return Stability(model, Region.NO_CONSUMERS, reason=solver.why_none())
    chosen = found[int(np.argmin([roots.instability for _, roots in spectra]))]
    others = tuple(each for each in found if each is not chosen)
    if not others:
        return chosen
    first = next(iter(model.outputs))
    listed = "; ".join(
        f"{each.equilibrium[first]:.4g} ({each.words})" for each in found if each.equilibrium
    )
    note = f"There are {len(found)} equilibria, with {model.labels.resource} at {listed}."
    return replace(chosen, others=others, notes=(*chosen.notes, note))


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
