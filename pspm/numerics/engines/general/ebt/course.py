"""Drive the train through a whole run, a segment at a time."""

import math
from collections.abc import Iterator

import numpy as np

from pspm.numerics.core import Floats, Integers
from pspm.numerics.engines.recorder import count_steps
from pspm.numerics.methods.signals import between_means
from ..runs.options import TRAIN
from ..runs.schedule import Schedule
from .step import ROUNDING
from .train import Boxcars

_FIRST_SEGMENT = 1024  # steps, before the number of cohorts is known


def _segments(cars: Boxcars, t_end: float) -> Iterator[Floats]:
    """The times of the samples, each segment beginning with the last of the one before."""
    start, steps, done = cars.time, count_steps(t_end, cars.step), 0
    while done < steps:
        cost = TRAIN.seconds_per_cohort_step * (cars.count + TRAIN.step_overhead)
        count = min(
            steps - done, math.ceil(TRAIN.seconds_per_segment / cost), _FIRST_SEGMENT + done
        )
        times = start + cars.step * np.arange(done, done + count + 1)
        done += count
        if done == steps:
            times[-1] = start + t_end
        yield times


def apart_from(stops: Floats, times: Floats, step: float) -> Floats:
    """The stops that are not within rounding of one of the times."""
    after = np.minimum(times.searchsorted(stops), len(times) - 1)
    gaps = np.minimum(np.abs(times[after] - stops), np.abs(times[after - 1] - stops))
    return np.extract(gaps > ROUNDING * step + 4 * np.spacing(stops), stops)


def from_means(cars: Boxcars, t_end: float) -> Iterator[Floats]:
    """The slots at each sample, a column each, from the means over the steps on either side.

    That spares counting the population, and serves where nothing is abrupt in time.
    """
    first, carried = cars.census(), None
    yield first[:, None]
    for times in _segments(cars, t_end):
        means = np.zeros((len(times) - 1, len(first)))
        cars.advance(times[1:], np.arange(len(means), dtype=np.int64), means)
        joined = np.vstack([means[:1] if carried is None else carried, means])
        yield between_means(np.ascontiguousarray(joined.T))
        carried = joined[-3:]
    assert carried is not None
    yield between_means(np.ascontiguousarray(np.vstack([carried, carried[-1:]]).T))
    yield cars.census()[:, None]


def from_censuses(cars: Boxcars, t_end: float, schedule: Schedule) -> Iterator[Floats]:
    """The slots at each sample, counted then. At a pulse that is just after it."""
    first = cars.census()
    yield first[:, None]
    for times in _segments(cars, t_end):
        pulses = pulses_within(cars, times)
        fixed = np.union1d(times, list(pulses))
        stops = np.union1d(fixed[1:], apart_from(schedule.stops(times), fixed, cars.step))
        # A sample is reached twice: by a step, whose means go to a spare row, and for its census.
        is_sample = np.isin(stops, times)
        ends = np.repeat(stops, 1 + is_sample)
        records = np.zeros((len(times), len(first)))
        rows: Integers = np.zeros(len(ends), np.int64)
        rows[np.cumsum(1 + is_sample)[is_sample] - 1] = np.arange(1, len(times))
        done = 0
        for time, populations in sorted(pulses.items()):
            upto = int(ends.searchsorted(time)) + 1
            cars.advance(ends[done:upto], rows[done:upto], records)
            cars.pulse(populations)
            done = upto
        cars.advance(ends[done:], rows[done:], records)
        yield records[1:].T


def pulses_within(cars: Boxcars, times: Floats) -> dict[float, list[int]]:
    """The populations that breed at each time after the first, up to the last."""
    found: dict[float, list[int]] = {}
    for index, population in enumerate(cars.model.system.populations):
        if not population.pulse_interval:
            continue
        interval = cars.model.constant(population.pulse_interval)
        first, last = (math.floor(time / interval + ROUNDING) for time in times[[0, -1]])
        for pulse in interval * np.arange(first + 1, last + 1):
            # Within rounding, a pulse falls on a sample or on another population's pulse.
            known = np.append(times[1:], list(found))
            nearest = known[np.abs(known - pulse).argmin()]
            time = nearest if abs(nearest - pulse) <= 2 * ROUNDING * interval else pulse
            found.setdefault(float(time), []).append(index)
    return found
