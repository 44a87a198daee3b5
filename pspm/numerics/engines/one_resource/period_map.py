"""The flow of a size model, on a fixed number of cohorts.

A period is a fixed number of steps, so the step stretches with the period and a cycle is an exact
fixed point of the simulator. Nothing is merged or divided on the way, since both are discontinuous.
"""

import math
import threading

import numpy as np
from scipy.linalg.blas import dtbsv

from pspm.models import AccuracyError, Model, SizeModel
from pspm.numerics.core.arrays import Floats
from pspm.numerics.core.series import Series
from pspm.numerics.core.start import Start
from pspm.numerics.core.state import State
from pspm.numerics.engines.one_resource.ebt import layout as at
from pspm.numerics.engines.one_resource.ebt.scales import Scales, scales_of
from pspm.numerics.engines.one_resource.ebt.seeding import seed
from pspm.numerics.engines.one_resource.ebt.train import Boxcars, true_sizes
from pspm.numerics.engines.recorder import with_sums
from pspm.numerics.methods.signals import between_means

# A branch takes thousands of periods, so its step is between these many natural steps: the longer
# where a period would otherwise have more than AMPLE_STEPS.
STEP_RANGE, AMPLE_STEPS = (1.4, 2.4), 256
MIN_STEPS = 128  # in a period
HEADROOM = 1.5  # the step suits a resource up to this many times the cycle's peak
MAX_SWING = 0.12  # relative change of the resource in one step
MAX_REFINEMENT = 6  # times shorter than the natural step; sharper cycles get a coarser answer
MAX_WORK = 3e7  # cohort-steps in a period, about 0.1 s
STEP_SLACK = (0.55, 1.25)  # a grid is kept while its step is within these times the ideal
SPARE_AGE = 1.3  # a new grid reaches this much beyond the age needed,
LEAST_SPARE_AGE = 1.1  # and an old one this much: its first cohort hides how unlike the oldest are
SCALE_SLACK = 2.5  # a grid is kept while the shares are within this factor of its scale
# The total can change many times over while a cycle keeps its shape; at full weight that would
# make every fold a hairpin.
TOTAL_WEIGHT = 0.15
TAIL_ERROR = 3e-5  # relative error of giving all who are older than the grid one size
LEAST_SHARE = 0.5  # of an even one; at some phases the first cohort holds everybody
FEW_BIRTHS = 1e-3  # of the mean cohort
# Of a period. Shares are blurred over so much age, or a pulse or a front that moved by one cohort
# would be far from where it was, and a branch would turn a corner at every cohort.
BLUR = 0.1
LEAST_WEIGHT = 1e-3  # of the sizes of the rarest cohorts, against those of a usual one
RAREST = 1e-9  # survival below this gets no more weight in a vector


class SizeShooter:
    """See `Shooter`. A vector holds the log resource, the log of the total number, and then by
    rows each cohort's share of that total, blurred, and its size in each stage.

    Cohorts are oldest first. The first also takes in all who are older, unless they have died of
    old age; that is exact for adults that no longer grow, and otherwise they are few.
    """

    has_grid = True

    def __init__(
        self, model: SizeModel, scales: Scales, state: State, period: float, step: float
    ) -> None:
        self._made_for = model, scales, state, period
        self._steps = 4 * math.ceil(max(period / step, MIN_STEPS) / 4)
        step = period / self._steps
        self._count = math.ceil(SPARE_AGE * _needed_age(model, scales, state) / step) + 4
        if (self._count + self._steps / 2) * self._steps > MAX_WORK:
            raise AccuracyError("its cycles need more cohorts and time steps than are allowed")
        self._scales, self._per_thread = scales, threading.local()
        self._ages = np.arange(self._count, 0, -1) - 0.5  # in steps

        rows = self._resampled(model, state, step)
        hazard = np.interp(step * self._ages, scales.life.age, scales.life.hazard)
        envelope = np.sqrt(np.maximum(np.exp(-hazard), RAREST))
        rows[0] /= rows[0].sum()
        usual = max(
            float(np.linalg.norm(rows[0, 1:] / envelope[1:])), LEAST_SHARE / math.sqrt(self._count)
        )
        self._scale = np.empty_like(rows)
        self._scale[0] = usual * envelope
        self._scale[0, 0] = max(rows[0, 0], self._scale[0, 0])
        widths = np.append(np.diff(model.stage_sizes), max(rows[-1].max(), model.birth_size) or 1.0)
        self._scale[1:] = np.maximum(widths, rows[1:].max(axis=1))[:, None] * math.sqrt(self._count)
        self._scale[1:] /= np.maximum(envelope / math.sqrt(np.mean(envelope**2)), LEAST_WEIGHT)
        # Sharpening is a difference of neighbours, held as a banded matrix; blurring undoes it.
        kept = math.exp(-1 / (BLUR * self._steps))
        self._sharpen = np.tile(np.array([1, -kept]) / (1 - kept), (self._count - 1, 1)).T

    def _cars(self, model: SizeModel) -> Boxcars:
        """This thread's train, with room for a period's newborns, tuned to a model."""
        cars: Boxcars | None = getattr(self._per_thread, "cars", None)
        if cars is None:
            step = self._made_for[-1] / self._steps
            cars = self._per_thread.cars = Boxcars(model, self._scales, step)
            room = np.zeros(self._count + self._steps)
            cars.load(State(0.0, room, room, room))
        if model is not cars.model:
            cars.retune(model)
        return cars

    @classmethod
    def starting(
        cls, model: SizeModel, start: Start, period: float
    ) -> tuple["SizeShooter", Floats]:
        scales = scales_of(model)
        state = seed(model, scales, start, scales.step)
        scales = scales_of(model, HEADROOM * max(state.resource, scales.resource))
        shooter = cls(model, scales, state, period, _usual_step(scales.step, period))
        return shooter, shooter.vector(model, state, period)

    def _resampled(self, model: SizeModel, state: State, step: float) -> Floats:
        """Numbers and stage sizes on this grid's age classes."""
        cars = Boxcars(model, self._scales, step)
        cohorts = cars.cohorts_of(state)[:, ::-1]
        ages, half = state.time - cohorts[at.BORN], 0.5 * cohorts[at.SPAN]
        edges = np.maximum.accumulate(np.column_stack([ages - half, ages + half]).ravel())
        below = np.repeat(np.cumsum(np.append(0.0, cohorts[at.NUMBER] * cohorts[at.FED])), 2)[1:-1]
        bounds = step * np.arange(self._count + 1.0)
        bounds[-1] = math.inf
        numbers = np.diff(np.interp(bounds, edges, below, left=0.0))[::-1]
        sizes = [
            np.interp(step * self._ages, np.append(0.0, ages), np.append(entry, row))
            for entry, row in zip(model.stage_sizes, cohorts[at.SIZE :], strict=True)
        ]
        return np.vstack([numbers, *sizes])

    def vector(self, model: Model, state: State, period: float) -> Floats:
        sized, step = _sized(model), period / self._steps
        vector = self._packed(state.resource, self._resampled(sized, state, step))
        # Those past the maximum age change nothing, but must be as a period would leave them.
        dead = int(np.sum(step * (self._ages + 0.5) > sized.max_age))
        for _ in range(math.ceil(dead / self._steps)):
            rows = self._rows(sized, vector)
            rows[:, :dead] = self._rows(sized, self.flow(model, vector, period))[:, :dead]
            vector = self._packed(state.resource, rows)
        return vector

    def _packed(self, resource: float, rows: Floats) -> Floats:
        total = float(rows[0].sum())
        if not (total > 0 and resource > 0):
            raise AccuracyError("the consumers die out")
        rows[0] /= total
        head = math.log(resource), TOTAL_WEIGHT * math.log(total)
        rows /= self._scale
        rows[0, 1:] = dtbsv(1, self._sharpen, rows[0, 1:], lower=1)
        return np.concatenate([head, rows.ravel()])

    def _rows(self, model: SizeModel, vector: Floats) -> Floats:
        rows: Floats = vector[2:].reshape(self._scale.shape).copy()
        blurred = vector[3 : 2 + self._count]
        rows[0, 1:] *= self._sharpen[0]
        rows[0, 2:] += self._sharpen[1, 1:] * blurred[:-1]
        rows *= self._scale
        rows[0] *= _total(vector)
        np.maximum(rows[1:], np.array([0.0, *model.boundaries])[:, None], out=rows[1:])
        return rows

    def state(self, model: Model, vector: Floats, period: float) -> State:
        sized, step = _sized(model), period / self._steps
        rows = self._rows(sized, vector)
        alive = step * (self._ages - 0.5) < sized.max_age
        numbers, stage_sizes = np.maximum(rows[0, alive], 0.0), rows[1:, alive]
        internals = {
            "spans": np.full(len(numbers), step),
            "stage_sizes": stage_sizes,
            "boundaries": np.array(sized.boundaries),
        }
        sizes = true_sizes(stage_sizes, np.array([0.0, *sized.boundaries, math.inf]))
        ages = step * self._ages[alive]
        return State(math.exp(vector[0]), sizes, numbers, ages, internals=internals)

    def _run(
        self, model: SizeModel, vector: Floats, period: float, steps: int
    ) -> tuple[Floats, Floats]:
        """Step the train from a vector, and return the vector that it comes to and the records."""
        cars, count, step = self._cars(model), self._count, period / self._steps
        train = cars.train
        cars.rules = cars.rules._replace(
            last_age=step * (count + 1) if model.max_age < step * (count - 1) else math.inf,
            few_births=FEW_BIRTHS * _total(vector) / count / step,
            max_swing=math.inf,
            merge_tolerance=0.0,
            may_shrink=False,  # a vector tells an animal's stage by its size
        )
        rows, cohorts = self._rows(model, vector), train.cohorts[:, :count]
        cohorts[at.NUMBER], cohorts[at.SIZE :] = rows[0], rows[1:]
        cohorts[at.BORN], cohorts[at.SPAN], cohorts[at.FED] = -step * self._ages, step, 1.0
        train.window[:], train.now[:], train.census[:] = 0, 0.0, 0.0
        train.window[at.END, 0], train.now[at.RESOURCE] = count, math.exp(min(vector[0], 700))
        train.work[:, at.GROWTH, :count] = train.work[:, at.PASSED, :count] = 0.0
        cars.census()
        records = cars.advance(step, steps)
        cohorts = cars.train.cohorts[:, : count + steps]
        numbers = cohorts[at.NUMBER] * cohorts[at.FED]
        rows = np.vstack([numbers[steps:], cohorts[at.SIZE :, steps:]])
        if cars.rules.last_age == math.inf:
            rows[0, 0] += numbers[:steps].sum()
        return self._packed(float(cars.train.now[at.RESOURCE]), rows), records

    def _whole_period(self, model: Model, vector: Floats, period: float) -> tuple[Floats, Floats]:
        """The run that closes a cycle is also its orbit and the base of its differences."""
        mine, key = self._per_thread, (model.values, period, vector.tobytes())
        if getattr(mine, "key", None) != key:
            mine.answer, mine.key = self._run(_sized(model), vector, period, self._steps), key
        answer: tuple[Floats, Floats] = mine.answer
        return answer

    def flow(self, model: Model, vector: Floats, period: float, share: float = 1.0) -> Floats:
        if share == 1:
            return self._whole_period(model, vector, period)[0]
        return self._run(_sized(model), vector, period, round(share * self._steps))[0]

    def velocity(self, model: Model, vector: Floats, period: float, closed: bool) -> Floats:
        share = 1 / self._steps
        before = self.flow(model, vector, period, 1 - share) if closed else vector
        return self.flow(model, vector, period, share) - before

    def orbit(self, model: Model, vector: Floats, period: float) -> Series:
        means = self._whole_period(model, vector, period)[1]
        around = np.hstack([means[:, -2:], means, means[:, :2]])
        values = with_sums(model.outputs, np.maximum(between_means(around), 0))
        return Series(np.linspace(0, period, self._steps + 1), values, tuple(model.outputs))

    def refitted(
        self, model: Model, vector: Floats, orbit: Series, care: float
    ) -> "SizeShooter | None":
        sized, period = _sized(model), float(orbit.t[-1])
        scales = scales_of(sized, HEADROOM * float(orbit["resource"].max()))
        step = period / self._steps
        state = self.state(model, vector, period)
        level = orbit["resource"] + self._cars(sized).rules.scarce
        swing = float(np.abs(np.diff(np.log(level))).max())
        ideal = min(
            _usual_step(scales.step, period),
            period / MIN_STEPS,
            step * MAX_SWING / max(swing, 1e-9),
        )
        ideal = max(ideal, min(scales.step / MAX_REFINEMENT, period / MIN_STEPS))
        ideal /= care
        shares = self._rows(sized, vector)[0] / _total(vector) / self._scale[0]
        reach = step * (self._count - 2) / _needed_age(sized, scales, state)
        if (
            STEP_SLACK[0] < step / ideal < STEP_SLACK[1]
            and LEAST_SPARE_AGE < reach < 2 * SPARE_AGE
            and 1 / SCALE_SLACK < np.linalg.norm(shares) < SCALE_SLACK
        ):
            return None
        return SizeShooter(sized, scales, state, period, ideal)

    def halved(self) -> "SizeShooter":
        model, scales, state, period = self._made_for
        return SizeShooter(model, scales, state, period, 0.5 * period / self._steps)


def _usual_step(natural: float, period: float) -> float:
    return min(max(period / AMPLE_STEPS, STEP_RANGE[0] * natural), STEP_RANGE[1] * natural)


def _total(vector: Floats) -> float:
    return math.exp(min(vector[1] / TOTAL_WEIGHT, 700))


def _sized(model: Model) -> SizeModel:
    assert isinstance(model, SizeModel)
    return model


def _needed_age(model: SizeModel, scales: Scales, state: State) -> float:
    """The age beyond which all can share a cohort: they are few, or alike and in the last stage."""
    sizes, numbers, ages = state.sizes, state.numbers, state.ages
    weights = numbers * sizes
    older = np.cumsum(weights)
    error = np.abs(np.cumsum(weights * sizes) - older * sizes) / np.maximum(
        sizes, TAIL_ERROR * sizes.max()
    )
    if scales.aging:
        error = older
    unlike = error > TAIL_ERROR * older[-1]
    growing_up = (sizes < model.stage_sizes[-1]) & (np.cumsum(numbers) > RAREST * numbers.sum())
    needed = float(ages[unlike | growing_up].max(initial=0.0))
    if model.max_age < math.inf:  # the first cohort would never die of old age
        needed = max(needed, float(ages[older > TAIL_ERROR * older[-1]].max(initial=0.0)))
        if SPARE_AGE**2 * needed > model.max_age:
            return model.max_age
    return max(needed, 0.25 * scales.generation)
