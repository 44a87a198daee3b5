"""Look for cycles by short runs: they may lie on branches that no Hopf point leads to."""

from collections.abc import Sequence

import numpy as np

from pspm.models import Model, ModelError
from pspm.numerics.analyses.cycles.results import Seed
from pspm.numerics.analyses.runs.simulate import default_length, estimate_seconds, simulate
from pspm.numerics.core.run import Run
from pspm.numerics.core.start import Start
from pspm.numerics.core.state import State
from pspm.numerics.core.verdict import Outcome
from pspm.numerics.methods.oscillation import Oscillations

LONGER = 4  # an unsettled run is continued for this many times its length
CONFIRMING_PERIODS = 100
MAX_SECONDS = 1.0  # of one run, as estimated
ROUGHLY_REPEATS = 0.15  # an unsettled run that repeats this well may be near a cycle
FADING = 0.9  # unless its swing falls by this factor from one stretch to the next


def usual_starts(model: Model) -> list[Start | State]:
    """Starts near the equilibrium and far from it."""
    starts: list[Start | State] = [Start.near_equilibrium(0.01, 0.05), Start.one_cohort()]
    return starts + [Start.of_model()] * bool(model.start)


def scout(model: Model, name: str, value: float, start: Start | State) -> Seed | None:
    """The cycle that a run leads to or towards, at this value of a parameter."""
    try:
        there = model.replace(**{name: value})
        length = default_length(there)
        if estimate_seconds(there, length, "draft") > MAX_SECONDS:
            return None
        run = simulate(there, length, start, accuracy="draft")
        if run.outcome == Outcome.UNSETTLED:
            run = simulate(there, LONGER * length, run.state, accuracy="draft")
    except ModelError:  # no answer here means no seed; the branches say what they cover
        return None
    period = _rough_period(run) if run.outcome == Outcome.UNSETTLED else run.period
    return None if period is None else Seed(value, run.state, period, run.period is not None)


def confirmed(model: Model, name: str, seed: Seed) -> Seed | None:
    """The seed's cycle as a longer and more accurate run finds it; None if that finds none."""
    try:
        there, length = model.replace(**{name: seed.value}), CONFIRMING_PERIODS * seed.period
        if estimate_seconds(there, length, "standard") > LONGER * MAX_SECONDS:
            return seed
        run = simulate(there, length, seed.state)
    except ModelError:
        return seed
    return Seed(seed.value, run.state, run.period) if run.period else None


def _rough_period(run: Run) -> float | None:
    window = run.verdict.settled
    signal = window["resource"]
    *_, before, after = (float(np.ptp(part)) for part in np.array_split(signal, 3))
    if not after > FADING * before > 0:
        return None
    oscillations = Oscillations.of(window.t, signal[None])
    peaks = oscillations.peaks_per_period(ROUGHLY_REPEATS)
    if peaks is None:
        return None
    starts = oscillations.times[oscillations.boundaries(peaks)][-4:]
    return float(np.diff(starts).mean())


def distinct(seeds: Sequence[Seed | None], same_period: float) -> list[Seed]:
    """The seeds, leaving out any with the value and period of an earlier one."""
    kept: list[Seed] = []
    for seed in seeds:
        if seed and not any(
            seed.value == other.value and abs(seed.period / other.period - 1) < same_period
            for other in kept
        ):
            kept.append(seed)
    return kept
