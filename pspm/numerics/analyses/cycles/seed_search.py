"""Search for seeds by short runs: their cycles may lie on branches with no Hopf point."""

import numpy as np

from pspm.models import Model, ModelError
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.runs.simulate import default_length, estimate_seconds, simulate
from pspm.numerics.core import Outcome, Progress, Run, Start, State
from pspm.numerics.core.parallel import spread
from pspm.numerics.methods.oscillation import Oscillations
from .options import SEARCH
from .results import Seed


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
    starts += [Start.of_model()] * bool(model.start)
    seeds: list[Seed] = []
    for done, start in enumerate(starts, 1):
        seed = seed_from_run(model, *task, start)
        if seed and all(abs(seed.period / s.period - 1) >= SEARCH.loose_match[0] for s in seeds):
            seeds.append(seed)
        progress(done / len(starts))
    return seeds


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
    return None if period is None else Seed(value, run.state, period, run.period is not None)


def confirmed(model: Model, name: str, seed: Seed) -> Seed | None:
    """The seed's cycle as a longer and more accurate run finds it; None if that finds none."""
    try:
        there, length = model.replace(**{name: seed.value}), SEARCH.confirming_periods * seed.period
        if estimate_seconds(there, length, "standard") > SEARCH.extension * SEARCH.max_run_seconds:
            return seed
        run = simulate(there, length, seed.state)
    except ModelError:
        return seed
    return Seed(seed.value, run.state, run.period) if run.period else None


def _rough_period(run: Run) -> float | None:
    """The period of a run that nearly repeats, unless its oscillation is dying out."""
    window = run.verdict.settled
    signal = window["resource"]
    *_, before, after = (float(np.ptp(part)) for part in np.array_split(signal, 3))
    if not after > SEARCH.fading * before > 0:
        return None
    oscillations = Oscillations.of(window.t, signal[None])
    peaks = oscillations.peaks_per_period(SEARCH.repeats)
    if peaks is None:
        return None
    starts = oscillations.times[oscillations.boundaries(peaks)][-4:]
    return float(np.diff(starts).mean())
