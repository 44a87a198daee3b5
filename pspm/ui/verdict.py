"""The answers in plain sentences: what the roots say, what the run did, and why they can differ."""

import math

from pspm import Run, Stability
from pspm.figures.series import consumers
from pspm.figures.text import amount, number, span
from pspm.models import Labels
from pspm.numerics.core import CommunityRun
from pspm.numerics.core.communities import has_one_consumer, in_words
from pspm.ui.community import verdict as community
from pspm.ui.seasons.verdict import years_in

# Beyond this relative difference, the roots' period and the run's are said to disagree.
SAME_PERIOD = 0.05
# Amplitudes must differ by this ratio to tell which population leads.
CLEARLY_WIDER = 1.25
# A root explains an unsettled run if its real part times the run's length is below this.
SLOW_ROOT = 30
SAME_EVERY_YEAR = "The run settles, and every year is the same."


def region(stability: Stability) -> str:
    """The region's name, with IIIa told apart; in a community, who is present."""
    if not has_one_consumer(stability.model):
        return community.heading(stability)
    if stability.region == "undecided":
        return "Neutral" if stability.neutral else "Undecided"
    return f"Region {stability.region}" + "a" * (
        stability.region == "III" and stability.prey_escape
    )


def _leading(stability: Stability) -> complex | None:
    return complex(stability.roots[0]) if len(stability.roots) else None


def linear(stability: Stability) -> str:
    """The verdict, to follow "Region II:"."""
    if has_one_consumer(stability.model):
        return _from_the_roots(stability)
    if stability.equilibrium is None:
        return "no equilibrium was found."
    words = "the equilibrium is unstable." if stability.invaders else _from_the_roots(stability)
    return f"{words} {community.invasion(stability)}".strip()


def _from_the_roots(stability: Stability) -> str:
    model = stability.model
    root, unit = _leading(stability), model.labels.time_unit or "time units"
    if stability.neutral:
        return "the equilibrium is on the edge of stability, so small disturbances persist."
    if stability.region == "undecided":
        return "whether the equilibrium is stable could not be computed."
    if stability.region == "I" and has_one_consumer(model):
        return f"no {model.labels.consumer} can persist here."
    if stability.region in ("I", "III"):
        escape = " despite prey escape" if stability.prey_escape else ""
        pace = f", halving every {amount(-math.log(2) / root.real, unit, 2)}" if root else ""
        return f"the equilibrium is stable{escape}, so small disturbances die away{pace}."
    if root is None or root.imag == 0:
        return "the equilibrium is unstable, so small disturbances grow."
    period = amount(2 * math.pi / root.imag, unit)
    return f"the equilibrium is unstable, so small disturbances grow, swinging every {period}."


def outcome(run: Run) -> str:
    return _ending(run) + (community.losses(run) if isinstance(run, CommunityRun) else "")


def _ending(run: Run) -> str:
    labels = run.model.labels
    if years := years_in(run.model, run.period):
        return f"The run settles on a cycle of {years} years." if years > 1 else SAME_EVERY_YEAR
    if run.period:
        return (
            f"The run settles on a cycle of {amount(run.period, labels.time_unit or 'time units')}."
        )
    lost = labels.consumer
    if isinstance(run, CommunityRun) and run.extinct:
        lost = in_words(run.model, run.extinct)
    return {
        "extinct": f"The run ends with no {lost} left.",
        "steady": "The run comes to rest.",
        "irregular": "The run keeps fluctuating, with no period.",
        "unsettled": "The run has not settled yet.",
    }[run.outcome]


def difference(stability: Stability, run: Run, all_effects: bool = True) -> str:
    """Why the run need not do what the roots say; empty where it does."""
    root, unit = _leading(stability), run.model.labels.time_unit or "time units"
    pace = ""
    if root is not None and root.real != 0:
        time = amount(math.log(2) / abs(root.real), unit, 2)
        pace = f"small disturbances take {time} to {'double' if root.real > 0 else 'halve'}"
    swings = run.outcome in ("cycle", "irregular")
    agrees = {"I": run.outcome == "extinct", "II": swings, "III": run.outcome == "steady"}
    if stability.neutral and run.outcome == "unsettled":
        return "Around a neutral equilibrium it may never do so."
    if stability.region == "undecided":
        return ""
    if run.outcome == "unsettled":
        slow = root is not None and abs(root.real) * run.t[-1] < SLOW_ROOT
        return f"A longer run may tell{': ' + pace if pace and slow and all_effects else ''}."
    if isinstance(run, CommunityRun) and stability.equilibrium:
        if stability.invaders and stability.invaders <= run.absent:
            return "No invader comes by itself."
        if run.present != stability.equilibrium.present or run.outcome == "extinct":
            return ""
    if agrees[stability.region]:
        linear_period = 2 * math.pi / root.imag if root is not None and root.imag else None
        if run.period and linear_period and abs(run.period / linear_period - 1) > SAME_PERIOD:
            also = "" if all_effects else ", and leave out the plasticity that is switched off"
            return f"The two periods differ because the roots describe small swings only{also}."
        return ""
    if not all_effects:
        return "They can differ because the roots leave out the plasticity that is switched off."
    if stability.region == "I":
        return (
            "There is no equilibrium, but close to its threshold a population can take longer "
            "than this run to vanish, and a fluctuating resource can keep it going."
        )
    if run.outcome == "extinct":
        return (
            "Both can be true: the roots describe small disturbances only, and a large swing "
            "can starve every animal or leave none to breed."
        )
    if stability.region == "III":
        return (
            "Both can be true: the roots describe small disturbances only, and lasting swings "
            "can coexist with a stable equilibrium. A start closer to it should come to rest."
        )
    return "Both can be true: the run rests at another equilibrium than the roots describe."


def equilibrium_facts(stability: Stability) -> str:
    state, labels = stability.equilibrium, stability.model.labels
    if state is None:
        return stability.reason
    if has_one_consumer(stability.model):
        own = consumers(state)
        facts = (
            f"At equilibrium: {labels.resource} {amount(state.resource, labels.resource_unit, 4)}, "
            f"{own.name} {amount(own.total, own.unit, 4)}"
        )
        if state.maturation_age and math.isfinite(state.maturation_age):
            facts += f", maturing at age {amount(state.maturation_age, labels.time_unit)}"
    else:
        facts = community.levels(stability)
    count = stability.unstable_roots * stability.count_is_exact  # else a note gives a bound
    return (f"{count} unstable root{'s' * (count > 1)}. " if count else "") + facts + "."


def cycle_facts(run: Run) -> list[tuple[str, str]]:
    """Period, amplitudes and lag, as far as the run has them."""
    model, labels, lag = run.model, run.model.labels, run.lag
    facts = [("Period", amount(run.period, labels.time_unit, 4))] if run.period else []
    if isinstance(run, CommunityRun):
        return facts + community.ranges(run)
    own, total = consumers(run), model.outputs.usual.name
    for name, output, unit in (
        (labels.resource, "resource", labels.resource_unit),
        (own.name, total, own.unit),
    ):
        if run.outcome in ("steady", "extinct"):
            last = run.resource[-1] if output == "resource" else own.total[-1]
            gone = run.outcome == "extinct" and output != "resource"
            facts.append((name, "gone" if gone else f"ends at {amount(last, unit, 4)}"))
            continue
        swing = span(*run.extent(output), unit)
        if lag is not None:
            relative = lag.resource_amplitude if output == "resource" else lag.consumer_amplitude
            swing += f" (±{number(100 * relative, 2)}%)"
        facts.append((name, swing))
    if lag is not None:
        facts.append(("Lag", f"{lag.at_maxima:.2f} cycle at peaks, {lag.at_minima:.2f} at troughs"))
    return facts


def pursuit(run: Run, stability: Stability | None) -> str:
    """Who pursues whom? De Roos et al. (1990, section 7) tell it from the relative amplitudes.

    Consumers can swing more widely in a prey-escape cycle too, so a cause is suggested only where
    the side of the prey-escape line agrees.
    """
    lag, labels = run.lag, run.model.labels
    if years_in(run.model, run.period) == 1:
        return "Both follow the seasons."
    if lag is None:
        if run.outcome in ("steady", "extinct"):
            return "Without a cycle, nobody pursues anybody."
        return "That is read from a settled cycle of both populations, which this run lacks."
    prey, consumer = lag.resource_amplitude, lag.consumer_amplitude
    if max(prey, consumer) > CLEARLY_WIDER * min(prey, consumer):
        wider = f"The wider swing is in {labels.resource if prey > consumer else labels.consumer}"
        if stability is None or stability.equilibrium is None:
            return f"{wider}."
        return f"{wider}, {_reading(labels, prey > consumer, stability.prey_escape)}."
    return f"The swings in {labels.consumer} and {labels.resource} are about equally wide."


def _reading(labels: Labels, prey_is_wider: bool, escapes: bool) -> str:
    if prey_is_wider and escapes:
        return f"with {labels.consumer} in pursuit, as in a classic predator–prey cycle"
    if prey_is_wider:
        return "although this point is not above the prey-escape line"
    if escapes:
        return "but above the prey-escape line this may still be a classic predator–prey cycle"
    return (
        f"with {labels.resource} following, "
        "as when a cycle comes from within the consumer population"
    )
