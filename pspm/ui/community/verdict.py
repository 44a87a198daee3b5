"""The parts of a verdict that speak of several species."""

from pspm import Stability
from pspm.figures import quantities
from pspm.figures.text import amount, capital, span
from pspm.models.species import species_of
from pspm.numerics.core import CommunityRun
from pspm.numerics.core.communities import TRACE, absent_from, in_words

#: Of a species' greatest amount in a run.
HARDLY_ANY = 1e-6


def heading(stability: Stability) -> str:
    """Who is present at the equilibrium."""
    if stability.equilibrium is None:
        return "Undecided"
    if species_of(stability.model):
        return capital(in_words(stability.model, stability.equilibrium.present))
    if stability.stable is None:
        return "Neutral" if stability.neutral else "Undecided"
    return "Stable" if stability.stable else "Unstable"


def invasion(stability: Stability) -> str:
    """What becomes of the absent species while they are rare; empty if that is not known."""
    model, steady = stability.model, stability.equilibrium
    if stability.invaders:
        return f"When rare, {in_words(model, stability.invaders)} can invade it."
    absent = absent_from(model, steady.present) if steady else None
    if absent and stability.stable:
        return f"When rare, {in_words(model, absent)} cannot invade it."
    if absent and stability.stable is False:
        return f"When rare, {in_words(model, absent)} cannot invade it, but swings may let them in."
    return ""


def levels(stability: Stability) -> str:
    """How much there is of all that is present."""
    steady = stability.equilibrium
    assert steady is not None
    there = (each for each in quantities.amounts(stability.model) if abs(steady[each.name]) > TRACE)
    words = [f"{each.label} {amount(steady[each.name], each.unit, 4)}" for each in there]
    return f"At equilibrium: {'; '.join(words) or 'all is 0'}"


def faded(run: CommunityRun) -> frozenset[str]:
    """The species that stay very rare in an unsettled run, which cannot tell that they are lost."""
    amounts = {name: run[run.measures[name][0]] for name in run.present}
    late = run.t > run.t[-1] / 2
    rare = (name for name, x in amounts.items() if x[late].max() < HARDLY_ANY * x.max())
    return frozenset(rare if run.outcome == "unsettled" else ())


def losses(run: CommunityRun) -> str:
    """The species that the run loses, if it does not lose every consumer."""
    is_partial = run.extinct and run.outcome != "extinct"
    lost = f" It loses {in_words(run.model, run.extinct)}." if is_partial else ""
    return lost + (
        f" Hardly any {in_words(run.model, rare)} are left." if (rare := faded(run)) else ""
    )


def ranges(run: CommunityRun) -> list[tuple[str, str]]:
    """Where each variable and population ends, or between which levels it swings."""
    rows = []
    for each in quantities.amounts(run.model):
        if (each.population or each.name) in run.vanishing:
            words = "gone" if run[each.name].any() else "absent"
        elif run.outcome in ("steady", "extinct"):
            words = f"ends at {amount(run[each.name][-1], each.unit, 4)}"
        else:
            words = span(*run.extent(each.name), each.unit)
        rows.append((each.label, words))
    return rows
