"""The period map of a size model, on a fixed number of cohorts.

A period is a fixed number of steps, so the step stretches with the period and a cycle is an exact
fixed point of the simulator. Nothing is merged or divided on the way, since both are discontinuous.
"""

import math
import threading
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg.blas import dtbsv

from pspm.models import AccuracyError, SizeModel
from pspm.numerics.core import Floats, Series, Start, State
from pspm.numerics.core.period_map import Obstacle
from pspm.numerics.engines.recorder import with_sums
from pspm.numerics.engines.grid_map import GridMap
from pspm.numerics.methods.signals import between_means
from .ebt import layout as at
from .ebt.scales import Scales, scales_of
from .ebt.seeding import seed
from .ebt.train import Boxcars, true_sizes
from .obstacles import COLLISION, STARVATION, approaches_starvation, has_pile_at_boundary


@dataclass(frozen=True)
class CohortGridOptions:
    """The time step, the number of cohorts, and the scaling of a vector."""

    step_range: tuple[float, float] = 1.4, 2.4  # natural steps: a branch takes thousands of periods
    ample_steps: int = 256  # in a period; within that range, the step aims at this many
    min_steps: int = 128  # in a period, however smooth the cycle
    headroom: float = 1.5  # the step suits a resource up to this many times the cycle's peak
    max_swing: float = 0.12  # relative change of the resource in one step
    max_refinement: float = 6  # of the natural step; sharper cycles get a coarser answer
    max_work: float = 3e7  # cohort-steps in a period, about 0.1 s
    step_slack: tuple[float, float] = 0.55, 1.25  # a grid is kept within these times the ideal step
    scale_slack: float = 2.5  # and while the shares are within this factor of its scale
    spare_age: float = 1.3  # a new grid reaches this many times the age needed
    least_spare_age: float = 1.1  # an old grid's; its first cohort hides how the oldest differ
    tail_error: float = 3e-5  # relative error of giving all who are older than the grid one size
    few_births: float = 1e-3  # of the mean cohort: fewer count as none when a cohort is placed
    # The total can change many times over while a cycle keeps its shape; at full weight that would
    # make every fold a hairpin.
    total_weight: float = 0.15
    # Of a period. Shares are blurred over so much age, or a pulse or a front that moved by one
    # cohort would be far from where it was, and a branch would turn a corner at every cohort.
    blur: float = 0.1
    least_share: float = 0.5  # of an even one, as a scale: at some phases the first cohort has all
    least_weight: float = 1e-3  # of the sizes of the rarest cohorts, against those of a usual one
    phases: int = 16  # in a period, at which a pause in growth is sought
    rarest: float = 1e-9  # survival below this gets no more weight in a vector


GRID = CohortGridOptions()


class SizePeriodMap(GridMap[SizeModel]):
    """See `PeriodMap`. A vector holds the log resource, the log of the total number, and then by
    rows each cohort's share of that total, blurred, and its size in each stage.

    Cohorts are oldest first. The first also takes in all who are older, unless they have died of
    old age; that is exact for adults that no longer grow, and otherwise they are few.
    """

    def __init__(
        self, model: SizeModel, scales: Scales, state: State, period: float, step: float
    ) -> None:
        self._made_for = model, scales, state, period
        self._steps = 4 * math.ceil(max(period / step, GRID.min_steps) / 4)
        step = period / self._steps
        self._count = math.ceil(GRID.spare_age * _needed_age(model, scales, state) / step) + 4
        if (self._count + self._steps / 2) * self._steps > GRID.max_work:
            raise AccuracyError("its cycles need more cohorts and time steps than are allowed")
        self._scales, self._per_thread = scales, threading.local()
        self._ages = np.arange(self._count, 0, -1) - 0.5  # in steps

        rows = self._resampled(model, state, step)
        hazard = np.interp(step * self._ages, scales.life.age, scales.life.hazard)
        envelope = np.sqrt(np.maximum(np.exp(-hazard), GRID.rarest))
        rows[0] /= rows[0].sum()
        least = GRID.least_share / math.sqrt(self._count)
        usual = max(float(np.linalg.norm(rows[0, 1:] / envelope[1:])), least)
        self._scale = np.empty_like(rows)
        self._scale[0] = usual * envelope
        self._scale[0, 0] = max(rows[0, 0], self._scale[0, 0])
        widths = np.append(np.diff(model.stage_sizes), max(rows[-1].max(), model.birth_size) or 1.0)
        self._scale[1:] = np.maximum(widths, rows[1:].max(axis=1))[:, None] * math.sqrt(self._count)
        self._scale[1:] /= np.maximum(envelope / math.sqrt(np.mean(envelope**2)), GRID.least_weight)
        # Sharpening is a difference of neighbours, held as a banded matrix; blurring undoes it.
        kept = math.exp(-1 / (GRID.blur * self._steps))
        self._sharpen = np.tile(np.array([1, -kept]) / (1 - kept), (self._count - 1, 1)).T

    def _cars(self, model: SizeModel) -> Boxcars:
        """This thread's simulator, set to a model's parameters, with room for a period's births."""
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
    def starting(cls, model: SizeModel, start: Start, period: float) -> tuple[Self, Floats]:
        scales = scales_of(model)
        state = seed(model, scales, start, scales.step)
        scales = scales_of(model, GRID.headroom * max(state.resource, scales.resource))
        period_map = cls(model, scales, state, period, _usual_step(scales.step, period))
        return period_map, period_map.vector(model, state, period)

    def _resampled(self, model: SizeModel, state: State, step: float) -> Floats:
        """Numbers and stage sizes on this grid's age classes."""
        cohorts = Boxcars(model, self._scales, step).cohorts_of(state)[:, ::-1]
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

    def vector(self, model: SizeModel, state: State, period: float) -> Floats:
        step = period / self._steps
        vector = self._packed(state.resource, self._resampled(model, state, step))
        # Cohorts past the maximum age have no effect, but their entries must also satisfy Φ = x.
        dead = int(np.sum(step * (self._ages + 0.5) > model.max_age))
        for _ in range(math.ceil(dead / self._steps)):
            rows = self._rows(model, vector)
            rows[:, :dead] = self._rows(model, self.flow(model, vector, period))[:, :dead]
            vector = self._packed(state.resource, rows)
        return vector

    def _packed(self, resource: float, rows: Floats) -> Floats:
        total = float(rows[0].sum())
        if not (total > 0 and resource > 0):
            raise AccuracyError("the consumers die out")
        rows[0] /= total
        head = math.log(resource), GRID.total_weight * math.log(total)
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

    def state(self, model: SizeModel, vector: Floats, period: float) -> State:
        step = period / self._steps
        rows = self._rows(model, vector)
        alive = step * (self._ages - 0.5) < model.max_age
        numbers, stage_sizes = np.maximum(rows[0, alive], 0.0), rows[1:, alive]
        internals = {
            "spans": np.full(len(numbers), step),
            "stage_sizes": stage_sizes,
            "boundaries": np.array(model.boundaries),
        }
        sizes = true_sizes(stage_sizes, np.array([0.0, *model.boundaries, math.inf]))
        ages = step * self._ages[alive]
        return State(math.exp(vector[0]), sizes, numbers, ages, internals=internals)

    def _run(
        self, model: SizeModel, vector: Floats, period: float, steps: int
    ) -> tuple[Floats, Floats]:
        """Take time steps from a vector. Give the final vector and each step's mean outputs."""
        cars, count, step = self._cars(model), self._count, period / self._steps
        train = cars.train
        cars.rules = cars.rules._replace(
            last_age=step * (count + 1) if model.max_age < step * (count - 1) else math.inf,
            few_births=GRID.few_births * _total(vector) / count / step,
            max_swing=math.inf,
            merge_tolerance=0.0,
            may_shrink=False,  # a vector has no entry for stage, which must follow from size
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

    def orbit(self, model: SizeModel, vector: Floats, period: float) -> Series:
        means = self._whole_period(model, vector, period)[1]
        around = np.hstack([means[:, -2:], means, means[:, :2]])
        values = with_sums(model.outputs, np.maximum(between_means(around), 0))
        return Series(np.linspace(0, period, self._steps + 1), values, tuple(model.outputs))

    def obstacle(
        self, model: SizeModel, vector: Floats, period: float, faint: bool
    ) -> Obstacle | None:
        if faint and approaches_starvation(model, math.exp(vector[0])):
            self._run(model, vector, period, self._steps)
            if self._cars(model).last_starvation:
                return STARVATION
        for _ in range(GRID.phases):
            later = self._rows(model, self.flow(model, vector, period, 1 / self._steps))
            if has_pile_at_boundary(
                self._rows(model, vector), later, model.stage_sizes, self._steps
            ):
                return COLLISION
            vector = self.flow(model, vector, period, 1 / GRID.phases)
        return None

    def refitted(
        self, model: SizeModel, vector: Floats, orbit: Series, refinement: float
    ) -> "SizePeriodMap | None":
        period = float(orbit.t[-1])
        scales = scales_of(model, GRID.headroom * float(orbit["resource"].max()))
        step = period / self._steps
        state = self.state(model, vector, period)
        level = orbit["resource"] + self._cars(model).rules.scarce
        swing = float(np.abs(np.diff(np.log(level))).max())
        longest, for_swing = period / GRID.min_steps, step * GRID.max_swing / max(swing, 1e-9)
        ideal = min(_usual_step(scales.step, period), longest, for_swing)
        ideal = max(ideal, min(scales.step / GRID.max_refinement, longest)) / refinement
        shares = self._rows(model, vector)[0] / _total(vector) / self._scale[0]
        reach = step * (self._count - 2) / _needed_age(model, scales, state)
        if (
            GRID.step_slack[0] < step / ideal < GRID.step_slack[1]
            and GRID.least_spare_age < reach < 2 * GRID.spare_age
            and 1 / GRID.scale_slack < np.linalg.norm(shares) < GRID.scale_slack
        ):
            return None
        return SizePeriodMap(model, scales, state, period, ideal)

    def halved(self) -> "SizePeriodMap":
        model, scales, state, period = self._made_for
        return SizePeriodMap(model, scales, state, period, 0.5 * period / self._steps)


def _usual_step(natural: float, period: float) -> float:
    shortest, longest = (each * natural for each in GRID.step_range)
    return min(max(period / GRID.ample_steps, shortest), longest)


def _total(vector: Floats) -> float:
    return math.exp(min(vector[1] / GRID.total_weight, 700))


def _needed_age(model: SizeModel, scales: Scales, state: State) -> float:
    """The age beyond which all can share a cohort: they are few, or alike and in the last stage."""
    sizes, numbers, ages = state.sizes, state.numbers, state.ages
    weights = numbers * sizes
    older = np.cumsum(weights)
    spread = np.abs(np.cumsum(weights * sizes) - older * sizes)
    error = older if scales.aging else spread / np.maximum(sizes, GRID.tail_error * sizes.max())
    unlike = error > GRID.tail_error * older[-1]
    present = np.cumsum(numbers) > GRID.rarest * numbers.sum()
    needed = float(ages[unlike | (present & (sizes < model.stage_sizes[-1]))].max(initial=0.0))
    if model.max_age < math.inf:  # the first cohort would never die of old age
        needed = max(needed, float(ages[older > GRID.tail_error * older[-1]].max(initial=0.0)))
        if GRID.spare_age**2 * needed > model.max_age:
            return model.max_age
    return max(needed, 0.25 * scales.generation)
