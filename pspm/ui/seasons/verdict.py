"""Seasonal orbits and Lyapunov exponents in plain sentences. A year is one period of the model."""

import math

import numpy as np

from pspm import LyapunovExponent, Run, SeasonalOrbit
from pspm.figures import quantities
from pspm.figures.text import amount, capital, number, per
from pspm.models import Model
from pspm.models.species import species_of
from pspm.numerics.analyses.chaos.exponent import MEANINGS
from pspm.numerics.analyses.cycles.results import Cycle
from pspm.numerics.analyses.seasons.bifurcations import kind_of
from pspm.numerics.core import CommunityRun
from pspm.numerics.core.communities import absent_from, has_one_consumer, in_words

#: A smaller multiplier is within the error of a time step.
NEGLIGIBLE = 1e-3
_LEADS_TO = {
    "period-doubling": "Good and bad years alternate.",
    "torus": "They swing over about {years} years.",
    "fold": "They grow steadily.",
}


def heading(orbit: SeasonalOrbit) -> str:
    """As the map names the region in which this orbit is stable."""
    if orbit.invaders:
        return capital(in_words(orbit.model, orbit.present))
    names = {"I": "Nobody persists", "II": "Years differ", "III": "The same every year"}
    return names.get(orbit.region, "Undecided")


def stability(orbit: SeasonalOrbit) -> str:
    """The verdict, to follow the `heading`."""
    model, largest = orbit.model, float(np.abs(orbit.multipliers).max(initial=0.0))
    if orbit.invaders:
        return f"when rare, {in_words(model, orbit.invaders)} can invade this yearly orbit."
    if not orbit.decided:
        return "the yearly orbit is on the edge of stability, or its stability is not resolved."
    if not orbit.stable:
        leading = complex(orbit.multipliers[0])
        years = number(math.tau / (abs(np.angle(leading)) or math.nan), 2)
        grows = f"small disturbances grow {number(largest)}-fold a year"
        return f"the yearly orbit is unstable, so {grows}. " + _LEADS_TO[kind_of(leading)].format(
            years=years
        )
    absent = absent_from(model, orbit.present)
    resists = f"{in_words(model, absent)} cannot increase" if absent else ""
    if orbit.region == "I":
        return f"when rare, {resists} over a year."
    left = f"about {number(100 * largest, 2)}%" if largest > NEGLIGIBLE else "next to nothing"
    words = f"the yearly orbit is stable. A year leaves {left} of a small disturbance."
    return words + f" When rare, {resists}." * bool(absent)


def levels(orbit: SeasonalOrbit) -> str:
    """How much there is of all that is present, at the census."""
    model = orbit.model
    there = (each for each in quantities.amounts(model) if orbit[each.name][0])
    words = [f"{each.label} {amount(orbit[each.name][0], each.unit, 4)}" for each in there]
    when = "Just after a pulse" if model.pulse_interval else "At the start of a year"
    return f"{when}: {'; '.join(words) or 'all is 0'}.{year(model)}"


def year(model: Model) -> str:
    """What is meant by a year, unless that goes without saying."""
    unit, period = model.labels.time_unit, model.period or math.nan
    is_plain = period == 1 and unit.startswith("y")
    return "" if is_plain else f" A year here is {amount(period, unit or 'in model time', 4)}."


def fate(orbit: Cycle, model: Model) -> str:
    """In a list of orbits."""
    return f"{in_words(model, orbit.invaders)} can invade" if orbit.invaders else orbit.stability


def who(orbit: Cycle, model: Model) -> str:
    """The species on it."""
    if has_one_consumer(model) and "consumers" not in orbit.present:
        return "No consumers" + ", no resource" * (len(species_of(model)) > 1 > len(orbit.present))
    return capital(in_words(model, orbit.present)) if species_of(model) else "Orbit"


def years_in(model: Model, period: float | None) -> int:
    """Those of a cycle; 0 if that is no whole number of the model's periods."""
    ratio = (period or math.nan) / (model.period or math.nan)
    is_whole = model.is_seasonal and ratio > 0.5 and abs(ratio - round(ratio)) < 0.02
    return round(ratio) if is_whole else 0


def difference(orbit: SeasonalOrbit, run: Run) -> str:
    """Why the run need not do what the multipliers say; empty where it does."""
    if run.outcome == "unsettled":
        return "A longer run may tell." if orbit.stable else ""
    if isinstance(run, CommunityRun) and orbit.invaders and orbit.invaders <= run.absent:
        return "No invader comes by itself."
    if isinstance(run, CommunityRun) and run.present != orbit.present:
        return ""
    is_alike = run.outcome == "steady" or years_in(run.model, run.period) == 1
    if orbit.stable and not is_alike and (run.outcome == "extinct") != (orbit.region == "I"):
        return "Both can be true: the multipliers describe small disturbances only."
    if orbit.region == "III" and not is_alike:
        return "Both can be true: a stable yearly orbit can have another attractor beside it."
    return ""


def chaos(found: LyapunovExponent) -> tuple[str, str]:
    """What kind of attractor it is, and the evidence."""
    unit = found.model.labels.time_unit
    digits = 2 + (abs(found.value) > 10 * found.error)
    value = number(found.value, digits) if abs(found.value) > found.error / 10 else "0"
    size = f"{value} ± {amount(found.error, per('', unit), 1)}"
    pace = ""
    if found.kind == "chaotic":
        time = amount(math.log(2) / found.value, unit or "time units", 2)
        pace = f", so a difference doubles every {time}"
    return MEANINGS[found.kind], " ".join([f"Its Lyapunov exponent is {size}{pace}.", *found.notes])
