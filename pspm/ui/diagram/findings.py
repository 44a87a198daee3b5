"""What a diagram shows, as sentences in the order of the axis."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from pspm import CycleBranches, Diagram, EquilibriumBranch, Outcome, Sweep
from pspm.figures.diagram.branches import MARKED_ENDS, onset_at, pick_of, special_name
from pspm.figures.diagram.frame import THRESHOLDS, equilibrium_pick
from pspm.figures.diagram.parts import Pick
from pspm.figures.text import amount, number
from pspm.models.species import species_of
from pspm.numerics.analyses.cycles.results import Cycle, CycleBranch, Onset
from pspm.numerics.analyses.runs.options import ACCURACIES
from pspm.numerics.core.communities import (
    Community,
    has_one_consumer,
    in_words,
    stable_in_words,
    stable_set,
)

DIGITS = 4
NEAR = 3  # cycles on either side of a fold, which show the way that the branch opens
SAME_DOUBLING = 0.03  # relative tolerance for matching a branch's end to a period doubling
SAME_VALUE = 1e-6  # relative; ends of segments that are so near are one
CONSEQUENCES = {
    "fold": "Two cycles of {period} meet; both exist only {side} it.",
    "period-doubling": "A cycle of twice the period ({period}) branches off.",
    "torus": "The cycle of {period} takes on a second rhythm.",
    "invasion": "When rare, {invader} can invade the cycle of {period} {side} it.",
}
YEARLY = {
    "fold": "Two yearly orbits meet; both exist only {side} it.",
    "period-doubling": "A cycle of 2 years branches off: good and bad years alternate.",
    "torus": "A second, slower rhythm sets in, so that no two years are alike.",
    "invasion": "When rare, {invader} can invade {side} it.",
}


class Finding(NamedTuple):
    """A notable point of the diagram, with its name and a sentence or two."""

    pick: Pick
    name: str
    words: str


def findings(diagram: Diagram) -> list[Finding]:
    """Thresholds, Hopf points, and the special points and unexplained ends of cycle branches."""
    found = list(_of_equilibria(diagram))
    if diagram.cycles:
        found += _of_cycles(diagram.cycles)
    return sorted(found, key=lambda finding: finding.pick.value)


def _time(diagram: Diagram | CycleBranches, value: float) -> str:
    return amount(value, diagram.model.labels.time_unit)


def _of_equilibria(diagram: Diagram) -> Iterator[Finding]:
    if not (branch := diagram.equilibria):
        return
    model, is_simple = diagram.model, has_one_consumer(diagram.model)

    def whose(present: Community) -> str:
        return "" if is_simple else f" with {in_words(model, present)}"

    for each in branch.thresholds:
        side = "above" if each.above else "below"
        pick = equilibrium_pick(branch, each.value, each.present, each.outputs)
        if each.kind == "invasion":
            who = model.labels.consumer if is_simple else in_words(model, each.invader)
            where = (
                f" the equilibrium{whose(each.present)}" if each.present and not is_simple else ""
            )
            words = f"{'A few' if is_simple else 'When rare,'} {who} can invade{where} {side} it."
        elif each.kind == "fold":
            words = f"Two equilibria{whose(each.present)} exist {side} it, and meet."
        else:
            words = f"Two branches{whose(each.present)} cross."
        yield Finding(pick, THRESHOLDS[each.kind], words)
    for point in branch.hopf_points:
        onset = onset_at(diagram.cycles, point)
        known = onset and onset.kind != "undecided"
        words = (
            f"The equilibrium{whose(point.present)} is stable "
            f"{'above' if point.stable_above else 'below'} it. "
            f"Cycles begin with a period of {_time(diagram, point.period)}"
        )
        name = f"Hopf point, {onset.kind}" if onset and known else "Hopf point"
        pick = equilibrium_pick(branch, point.value, point.present, point.outputs)
        yield Finding(pick, name, words + _reach(onset))


def _reach(onset: Onset | None) -> str:
    if onset is None or onset.branch is None:
        return "."
    if onset.reach is None:
        if onset.kind == "undecided":
            return ". On which side they first lie could not be decided."
        return ", and stay on the unstable side."
    far = f"{number(abs(onset.reach - onset.value), 2)} into the stable side"
    turn = "but turn back and" if onset.kind == "supercritical" else "and"
    return f", {turn} reach {far}, to {number(onset.reach, DIGITS)}."


def _of_cycles(cycles: CycleBranches) -> Iterator[Finding]:
    model = cycles.model
    for branch in cycles:
        is_plain = has_one_consumer(model) or len(species_of(model)) < 2
        present = "" if is_plain else f" Present: {in_words(model, branch.present)}."
        for point in branch.special:
            cycle = branch.cycles[point.index]
            doubled = 2 if point.kind == "period-doubling" else 1
            near = branch.values[max(point.index - NEAR, 0) : point.index + NEAR + 1]
            is_above = np.median(near) > cycle.value if point.above is None else point.above
            invader = in_words(model, point.invader) if point.invader else ""
            years = doubled * cycle.seasons
            period = f"{years} years" if years else _time(cycles, doubled * point.period)
            words = (YEARLY if cycle.seasons == 1 else CONSEQUENCES)[point.kind].format(
                period=period, side="above" if is_above else "below", invader=invader
            )
            name = special_name(point.kind, cycle)
            yield Finding(pick_of(cycle, point.value), name, words + present)
        for end, cycle in zip(branch.ends, (branch.cycles[0], branch.cycles[-1]), strict=True):
            is_unmarked = end.kind == "halved" and not _is_marked(cycles, cycle)
            is_unmarked |= end.kind == "extinction" and not _is_invasion(cycles, cycle, end.value)
            if end.kind in MARKED_ENDS or is_unmarked:
                name = MARKED_ENDS.get(end.kind, "Branch ends")
                yield Finding(pick_of(cycle), name, end.reason + present)


def _is_marked(cycles: CycleBranches, doubled: Cycle) -> bool:
    """Whether the period doubling at which this cycle begins is a finding already."""
    return any(
        math.isclose(2 * point.period, doubled.period, rel_tol=SAME_DOUBLING)
        and math.isclose(point.value, doubled.value, rel_tol=SAME_DOUBLING)
        for branch in cycles
        for point in branch.special
        if point.kind == "period-doubling"
    )


def _is_invasion(cycles: CycleBranches, last: Cycle, value: float) -> bool:
    """Whether the place at which a seasonal orbit loses a species is a finding already."""
    return bool(last.seasons) and any(
        point.kind == "invasion" and math.isclose(point.value, value, rel_tol=SAME_DOUBLING)
        for branch in cycles
        if branch.present < last.present
        for point in branch.special
    )


def _years_along(cycles: CycleBranches) -> str:
    """What is stable on the branches of seasonal orbits, between their special points."""
    model, axis = cycles.model, cycles.axis
    ends = sorted({0.0, 1.0, *(axis.place(p.value) for branch in cycles for p in branch.special)})

    def stable_at(value: float) -> str:
        found = [
            nearer
            for branch in cycles
            for pair in pairwise(branch.cycles)
            if (pair[0].value < value) != (pair[1].value < value)
            and (nearer := _clear_of(branch, pair, value)).stable
        ]
        yearly = tuple(each.present for each in found if each.seasons == 1)
        words = [stable_in_words(model, yearly)] * bool(yearly)
        words += [f"a cycle of {k} years" for k in sorted({each.seasons for each in found} - {1})]
        return "; or ".join(words) or "no orbit that was followed"

    middles = [axis.value((a + b) / 2) for a, b in pairwise(ends) if b - a > SAME_VALUE]
    words = [each for each, _ in groupby(map(stable_at, middles))]
    return f"Stable, from left to right: {' | '.join(words)}."


def _clear_of(branch: CycleBranch, pair: tuple[Cycle, Cycle], value: float) -> Cycle:
    """The nearer of two neighbours, unless that one is at a special point."""
    special = [branch.cycles[point.index] for point in branch.special]
    return min(pair, key=lambda each: (each in special, abs(each.value - value)))


def overview(diagram: Diagram) -> str:
    """The equilibrium, or the seasonal orbits, from left to right in one sentence."""
    if not diagram.equilibria:
        return _years_along(diagram.cycles) if diagram.cycles else ""
    if not has_one_consumer(diagram.model):
        return _stable_along(diagram.equilibria)
    segments = sorted(diagram.equilibria.segments, key=lambda each: each.values[0])
    own = [each for each in segments if each.consumers]
    if not own:
        return f"There is no equilibrium with {diagram.model.labels.consumer} in this range."
    if any(one.values[-1] > other.values[0] for one, other in pairwise(own)):
        return "Part of this range has more than one equilibrium."
    kinds = [str(kind) for kind, _ in groupby(each.stability for each in own)]
    if len(kinds) == 1:
        return f"The equilibrium is {kinds[0]} wherever it exists in this range."
    return f"From left to right, the equilibrium is {', then '.join(kinds)}."


def _stable_along(branch: EquilibriumBranch) -> str:
    ends = sorted({float(each.values[k]) for each in branch.segments for k in (0, -1)})
    middles = [(a + b) / 2 for a, b in pairwise(ends) if b - a > SAME_VALUE * max(abs(a), abs(b))]
    sets = (
        stable_set(
            [
                (x.present, x.stability)
                for x in branch.segments
                if x.values[0] < value < x.values[-1]
            ]
        )
        for value in middles
    )
    words = [stable_in_words(branch.model, stable) for stable, _ in groupby(sets)]
    if not words:
        return "No equilibrium was found in this range."
    return f"Stable, from left to right: {' | '.join(words)}."


def hysteresis(diagram: Diagram) -> str:
    """Empty if the sweeps agree."""
    ranges = [
        f"at {number(low, DIGITS)}"
        if low == high
        else f"from {number(low, DIGITS)} to {number(high, DIGITS)}"
        for low, high in (diagram.sweep.hysteresis if diagram.sweep else ())
    ]
    if not ranges:
        return ""
    return f"The sweeps find two attractors {' and '.join(ranges)}: there, history decides."


def chaos(diagram: Diagram) -> str:
    """Where the exponents show it; empty if none were measured."""
    if not (found := diagram.exponents):
        return ""
    values = found.places[diagram.axis.name][np.array(found.kinds, str) == "chaotic"]
    if not len(values):
        return f"No chaos was found in {len(found.kinds)} runs."
    first, last = number(values.min(), DIGITS), number(values.max(), DIGITS)
    where = f"at {first}" if first == last else f"between {first} and {last}"
    return f"Chaos, with a positive Lyapunov exponent, in {len(values)} of the runs {where}."


def caveats(diagram: Diagram) -> list[str]:
    """Notes on what the diagram leaves out or could not decide."""
    notes = [*diagram.notes, *(diagram.cycles.notes if diagram.cycles is not None else ())]
    notes += diagram.equilibria.notes if diagram.equilibria else ()
    for low, high, why in diagram.equilibria.gaps if diagram.equilibria else ():
        notes.append(f"From {number(low, DIGITS)} to {number(high, DIGITS)}, {why}.")
    cycles = [cycle for branch in diagram.cycles or () for cycle in branch.cycles]
    if count := sum(not cycle.decided for cycle in cycles):
        notes.append(f"The stability of {count} of {len(cycles)} cycles could not be decided.")
    return notes + (_sweep_caveats(diagram.sweep) if diagram.sweep else [])


def _sweep_caveats(sweep: Sweep) -> list[str]:
    points = [point for leg in sweep.legs for point in leg.points]
    counts, notes = Counter(point.outcome for point in points), []
    if count := counts[Outcome.UNSETTLED]:
        advice = "" if sweep.accuracy == "fine" else " The fine accuracy waits longer."
        notes.append(f"{count} of {len(points)} runs had not settled.{advice}")
    if count := counts[None]:
        first = next(point.note for point in points if point.outcome is None)
        notes.append(f"{count} of {len(points)} runs were not possible: {first.rstrip('.')}.")
    aim = ACCURACIES[sweep.accuracy].sweep.tolerance
    if aim and (count := sum((point.error or 0.0) > aim for point in points)):
        notes.append(f"In {count} of {len(points)} runs, extremes may be over {100 * aim:g}% off.")
    return notes
