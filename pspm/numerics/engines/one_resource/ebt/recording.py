"""Drive the train through a whole run, a segment at a time, and record it."""

import math
from collections.abc import Callable

import numpy as np

from pspm.numerics.core import Floats, Progress
from pspm.numerics.engines.recorder import ADULTS, JUVENILES, RESOURCE, Recorder
from pspm.numerics.methods.signals import between_means
from .observe import CLOCK, Observer
from .options import TRAIN
from .train import Boxcars


def _segment_steps(cars: Boxcars, steps: int) -> int:
    """How many of the remaining steps to take before the next report of progress."""
    affordable = TRAIN.seconds_per_segment / (
        TRAIN.seconds_per_cohort_step * (cars.count + TRAIN.step_overhead)
    )
    return min(
        steps - cars.steps_taken, math.ceil(affordable), TRAIN.first_segment + cars.steps_taken // 2
    )


def record_means(
    cars: Boxcars,
    recorder: Recorder,
    step: float,
    steps: int,
    observer: Observer,
    progress: Progress,
) -> None:
    """Take all the steps, turning their means into values at the instants between them."""
    carried: Floats | None = None

    def record(means: Floats) -> Floats:
        nonlocal carried
        parts = [means[:, :1] if carried is None else carried, means]
        if cars.steps_taken == steps:
            parts.append(means[:, -1:])
        joined = np.ascontiguousarray(np.concatenate(parts, axis=1))
        recorder.add(between_means(joined))
        carried = joined[:, -3:]
        progress(cars.steps_taken / steps)
        return joined

    recent: list[Floats] = []
    while cars.steps_taken < steps:
        means = record(cars.advance(step, _segment_steps(cars, steps), observer))
        if cars.steps_taken == steps:
            break
        cars.merge_to_suit(means[:, means.shape[1] // 2 :])
        if cars.scales.forced or cars.steps_taken == steps - 1:
            continue
        recent.append(means[:, 3:])  # the first three close the segment before
        if (
            step * sum(each.shape[1] for each in recent)
            > TRAIN.rest_generations * cars.scales.generation
        ):
            decline = _decline_at_rest(np.hstack(recent))
            recent.clear()
            if decline is not None and decline * steps < TRAIN.deepest_decline:
                _extrapolate(cars, step, steps, decline, observer, record)
    recorder.add(cars.census())


def _decline_at_rest(means: Floats) -> float | None:
    """The log of the consumers' fall per step, if that is all that still changes.

    It is 0 at an equilibrium, and above 0 where they die out and no longer affect the resource.
    """
    if np.ptp(means[RESOURCE]) > TRAIN.at_rest * means[RESOURCE, -1]:
        return None
    total = means[JUVENILES] + means[ADULTS]
    if not total.all():
        return None
    decline = math.log(total[0] / total[-1]) / (len(total) - 1)
    if decline * len(total) < math.log(2):  # too slow a fall may yet come to a halt
        decline = 0.0
    level = means.copy()
    level[RESOURCE + 1 :] *= np.exp(decline * np.arange(len(total)))
    level = level[level[:, -1] > 0]
    early, late = (
        np.ptp(half / level[:, -1:], axis=1).max() for half in np.array_split(level, 2, axis=1)
    )
    return decline if early < TRAIN.at_rest and late <= TRAIN.ripple_growth * early else None


def _extrapolate(
    cars: Boxcars,
    step: float,
    steps: int,
    decline: float,
    observer: Observer,
    record: Callable[[Floats], Floats],
) -> None:
    """Finish, without stepping, a run in which nothing changes but the consumers' number."""
    first = max(-((observer.start - cars.steps_taken) // observer.stride), 0)
    while cars.steps_taken < steps - 1:
        count = min(steps - 1 - cars.steps_taken, TRAIN.extrapolated_steps)
        means = np.repeat(cars.train.census[:, None], count, axis=1)
        means[RESOURCE + 1 :] *= np.exp(-decline * np.arange(1, count + 1))
        cars.skip(step, count, math.exp(-decline * count))
        record(means)
    skipped = observer._replace(
        start=steps - 1, demography=observer.demography[first:], counts=observer.counts[first:]
    )
    record(cars.advance(step, 1, skipped))
    if len(skipped.demography):  # the observation at the last step serves for all
        ahead = (
            steps - 1 - observer.start - observer.stride * np.arange(first, len(observer.counts))
        )
        skipped.demography[:] = skipped.demography[0]
        skipped.demography[:, CLOCK] -= step * ahead
        skipped.counts[:] = skipped.counts[0] * np.exp(decline * ahead)[:, None]
