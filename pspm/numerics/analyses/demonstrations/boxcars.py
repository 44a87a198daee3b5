"""The engine's own escalator boxcar train at a chosen cohort width: its cohorts, and its error."""

import math
from dataclasses import dataclass

import numpy as np

from pspm.models import Model, ModelError
from pspm.numerics.analyses.runs.simulate import simulate
from pspm.numerics.core import Floats, Progress, Run, State
from pspm.numerics.core.parallel import portion
from pspm.numerics.engines import engine_for

#: The narrowest and the widest cohorts, in generations.
WIDTH_RANGE = (1 / 200, 1 / 3)
#: Lengths in generations: for a run to settle, and of the film.
SETTLING, FILMED = 40.0, 2.5
FRAMES = 120
#: The run that stands for the exact answer has cohorts this many times narrower than any other.
FINER = 2.0
WIDTHS = 11


@dataclass(frozen=True, eq=False)
class Film:
    """Cohorts by frame and by place in the train, youngest first; NaN where there is none."""

    model: Model
    maturation_size: float
    t: Floats
    resource: Floats
    ages: Floats
    sizes: Floats
    numbers: Floats


@dataclass(frozen=True, eq=False)
class Convergence:
    """The relative error in the swing of the consumers' total, at some widths."""

    finest: Run
    widths: Floats
    errors: Floats

    def of(self, run: Run) -> float:
        return _error(run, self.finest)


def _error(run: Run, finest: Run) -> float:
    return abs(float(np.ptp(run.extent("total")) / np.ptp(finest.extent("total"))) - 1)


def _settled(model: Model, width: float, progress: Progress | None) -> Run:
    steps = math.ceil(SETTLING * engine_for(model).simulator().generation / width)
    return simulate(model, steps * width, step=width, progress=progress)


def settled_run(model: Model, width: float, progress: Progress | None = None) -> Run:
    """A run with cohorts of just this width, long enough to have forgotten its start."""
    narrowest, widest = np.multiply(WIDTH_RANGE, engine_for(model).simulator().generation)
    if not narrowest <= width <= widest:
        raise ModelError(f"the cohort width must be from {narrowest:.2g} to {widest:.2g} here")
    return _settled(model, width, progress)


def convergence(model: Model, progress: Progress | None = None) -> Convergence:
    widths = np.geomspace(*WIDTH_RANGE, WIDTHS) * engine_for(model).simulator().generation
    finest = _settled(model, widths[0] / FINER, portion(progress, 0, 0.7))
    if not finest.period:
        raise ModelError("the error of the swing needs a population that settles on a cycle")
    runs = (_settled(model, width, portion(progress, 0.7, 0.7)) for width in widths.tolist())
    return Convergence(finest, widths, np.array([_error(run, finest) for run in runs]))


def film(model: Model, width: float, progress: Progress | None = None) -> Film:
    """The train after every step, with the frames between two steps interpolated."""
    states = [settled_run(model, width, portion(progress, 0, 0.3)).state]
    steps = math.ceil(FILMED * engine_for(model).simulator().generation / width)
    for step in range(steps):
        portion(progress, 0.3, 1)(step / steps)
        states.append(simulate(model, width, states[-1], step=width).state)
    if not all(len(state.sizes) for state in states):
        raise ModelError("the population has died out, so there are no cohorts to show")
    individual = engine_for(model).individual()
    birth_size = individual.birth_size
    places = np.arange(FRAMES) * steps / FRAMES
    cohorts = np.full((3, FRAMES, max(len(state.sizes) for state in states)), np.nan)
    for frame, place in enumerate(places):
        step = int(place)
        between = _between(states[step], states[step + 1], place - step, birth_size)
        cohorts[:, frame, : between.shape[1]] = between[:, ::-1]
    resource = np.interp(places, range(steps + 1), [state.resource for state in states])
    return Film(model, individual.maturation_size, places * width, resource, *cohorts)


def _between(before: State, after: State, share: float, birth_size: float) -> Floats:
    """Ages, sizes and numbers part of the way through a step. Cohorts are matched by birth time."""
    born, was_born = after.time - after.ages, before.time - before.ages
    same = np.abs(born[:, None] - was_born).argmin(axis=1)
    first = np.array([before.ages, before.sizes, before.numbers])[:, same]
    first[:, born > before.time] = [[0.0], [birth_size], [0.0]]
    return first + share * (np.array([after.ages, after.sizes, after.numbers]) - first)
