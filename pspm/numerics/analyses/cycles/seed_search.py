"""Search for seeds by short runs: their cycles may lie on branches with no Hopf point."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from pspm.models import Model, ModelError
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.runs.simulate import default_length, estimate_seconds, simulate
from pspm.numerics.core import Outcome, Progress, Run, Start, State
from pspm.numerics.core.communities import has_consumers
from pspm.numerics.core.parallel import portion, spread
from pspm.numerics.engines import engine_for
from pspm.numerics.methods.oscillation import Oscillations
from .options import SEARCH
from .results import CycleBranch, Seed


def search_seeds(model: Model, axis: Axis, progress: Progress | None) -> list[Seed]:
    """The cycles that runs find at several values along an axis."""
    values = [axis.value(place) for place in SEARCH.places]
    if axis.low <= model[axis.name] <= axis.high:
        values.insert(0, model[axis.name])
    found = spread(_seeds_at, model, [(axis.name, value) for value in values], progress)
    return [seed for seeds in found for seed in seeds]


def _seeds_at(model: Model, task: tuple[str, float], progress: Progress) -> list[Seed]:
    """Seeds of distinct periods at one value, from starts near the equilibrium and far from it."""
    starts = [Start.near_equilibrium(0.01, 0.05), Start.one_cohort()]
    starts += [Start.of_model()] * model.has_start
    with suppress(ModelError):
        starts += _near_other_equilibria(model.replace(**dict([task])))
    seeds: list[Seed] = []
    for done, start in enumerate(starts, 1):
        seed = seed_from_run(model, *task, start)
        if seed and all(abs(seed.period / s.period - 1) >= SEARCH.loose_match[0] for s in seeds):
            seeds.append(seed)
        progress(done / len(starts))
    return seeds


def _near_other_equilibria(model: Model) -> list[Start]:
    """In a community. Whoever is absent there stays so, which finds the cycles without them."""
    engine = engine_for(model)
    if not engine.is_for_communities:
        return []
    solver = engine.communities()
    others = (each.equilibrium for each in solver.states() if each is not solver.default())
    fullest = [each for each in others if has_consumers(model, each.present)][::-1]
    return [Start.near_equilibrium(0.1, 0.05, each) for each in fullest[: SEARCH.other_equilibria]]


def invasions_of(branch: CycleBranch) -> Iterator[tuple[float, Start]]:
    """For each invasion, a value a little beyond it, and the cycle there with a few invaders."""
    for point in (each for each in branch.special if each.kind == "invasion"):
        reach = SEARCH.beyond_invasion
        near = branch.cycles[max(point.index - reach, 0) : point.index + reach + 1]
        invaded = [each for each in near if point.invader <= each.invaders]
        if cycle := max(invaded, key=lambda each: abs(each.value - point.value), default=None):
            yield cycle.value, Start.community(at=cycle.state, few=sorted(point.invader))


def invaded_seeds(
    model: Model, name: str, invasions: Sequence[tuple[float, Start]], progress: Progress | None
) -> list[Seed]:
    """The cycles to which invasions lead."""
    seeds = []
    for done, (value, start) in enumerate(invasions):
        portion(progress, 0, 1)(done / len(invasions))
        seeds.append(seed_from_run(model, name, value, start))
    return list(filter(None, seeds))


def seed_from_run(model: Model, name: str, value: float, start: Start | State) -> Seed | None:
    """The cycle that a run leads to or towards, at this value of a parameter."""
    try:
        there = model.replace(**{name: value})
        length = default_length(there)
        if estimate_seconds(there, length, "draft") > SEARCH.max_run_seconds:
            return None
        run = simulate(there, length, start, accuracy="draft")
        if run.outcome == Outcome.UNSETTLED:
            run = simulate(there, SEARCH.extension * length, run.state, accuracy="draft")
    except ModelError:  # a failed run gives no seed, and is no error of the search
        return None
    period = _rough_period(run) if run.outcome == Outcome.UNSETTLED else run.period
    return None if period is None else Seed(value, run.survivors, period, run.period is not None)


def confirmed(model: Model, name: str, seed: Seed) -> Seed | None:
    """The seed's cycle as a longer and more accurate run finds it; None if that finds none."""
    try:
        there, length = model.replace(**{name: seed.value}), SEARCH.confirming_periods * seed.period
        if estimate_seconds(there, length, "standard") > SEARCH.extension * SEARCH.max_run_seconds:
            return seed
        run = simulate(there, length, seed.state)
    except ModelError:
        return seed
    return Seed(seed.value, run.survivors, run.period) if run.period else None


def _rough_period(run: Run) -> float | None:
    """The period of a run that nearly repeats, unless its oscillation is dying out."""
    window = run.verdict.settled
    signal = window[(run.abundances or window.names)[0]]
    *_, before, after = (float(np.ptp(part)) for part in np.array_split(signal, 3))
    if not after > SEARCH.fading * before > 0:
        return None
    oscillations = Oscillations.of(window.t, signal[None])
    peaks = oscillations.peaks_per_period(SEARCH.repeats)
    if peaks is None:
        return None
    starts = oscillations.times[oscillations.boundaries(peaks)][-4:]
    return float(np.diff(starts).mean())
