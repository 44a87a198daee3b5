"""The compiled train as a Python object: built from a model and a state, and read back."""

import math
import sys

import numpy as np

from pspm.models import AccuracyError, ModelError, SizeModel
from pspm.numerics.dynamics.ebt import layout as at
from pspm.numerics.dynamics.ebt.advance import MAX_PARTS
from pspm.numerics.dynamics.ebt.formulas import compile_formulas
from pspm.numerics.dynamics.ebt.layout import Floats, Integers, Rules, Train
from pspm.numerics.dynamics.ebt.observe import Watch, advance_and_observe
from pspm.numerics.dynamics.ebt.scales import Scales
from pspm.numerics.dynamics.series import COLUMNS
from pspm.numerics.dynamics.state import State

MAX_COHORTS = 500_000  # some 60 MB a stage; no accuracy that is offered needs a tenth of it
# The two tolerances at the model's natural step. They shrink with the step, as fast as its error.
MAX_SWING = 0.1
MERGE_TOLERANCE = (1e-8, 1e-6)  # in a still population, and in one that swings widely
SWING_RANGE = (0.02, 0.5)
MERGE_PER_SQUARED_SWING = 1e-3  # merging then ripples the run by under a thousandth of its swing
SCARCE = 0.01  # of the resource's usual level
BOUNDLESS = 1e100  # a resource this high is itself the fault, whatever rate overflows with it
LEAST_FED = sys.float_info.epsilon  # a cohort's number is divided by its fed share
PULSE_GRACE = 1e-9  # those who reach the maximum age just at a pulse still breed in it

UNWATCHED = Watch(2**62, 1, np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0)))


class Boxcars:
    """A population of a size model, ready to be stepped."""

    def __init__(self, model: SizeModel, scales: Scales, step: float) -> None:
        self.model, self.scales = model, scales
        formulas, self._kernels = compile_formulas(model.rates)
        coarseness = step / scales.step
        self._merge_scale = min(coarseness, 2.0) ** 3
        interval = model.pulse_interval or 0.0
        self.rules = Rules(
            formulas=formulas,
            bounds=np.array([0.0, *model.boundaries, math.inf]),
            birth_size=model.birth_size,
            max_age=model.max_age + PULSE_GRACE * interval,
            last_age=model.max_age + PULSE_GRACE * interval,
            few_births=sys.float_info.min,
            adult_stage=model.adult_stage,
            pulse_interval=interval,
            scarce=SCARCE * scales.resource,
            max_swing=min(max(MAX_SWING * coarseness, SWING_RANGE[0]), SWING_RANGE[1]),
            merge_tolerance=MERGE_TOLERANCE[0] * self._merge_scale,
            age_scale=scales.generation if scales.aging else math.inf,
        )
        self.steps_taken = 0

    @property
    def count(self) -> int:
        """The number of cohorts."""
        return int(self.train.window[at.END, 0] - self.train.window[at.FIRST, -1])

    @property
    def last_starvation(self) -> float:
        """When anyone last starved; 0 if nobody has."""
        return float(self.train.now[at.STARVED])

    def load(self, state: State) -> None:
        """Make `state` the population."""
        count, stages = len(state.sizes), len(self.rules.formulas)
        window = np.zeros((2, stages), np.int64)
        window[at.END, 0] = count
        now = np.zeros(at.NOW_ENTRIES)
        now[at.RESOURCE], now[at.TIME] = state.resource, state.time
        if self.rules.pulse_interval:
            now[at.PULSES] = math.floor(state.time / self.rules.pulse_interval + PULSE_GRACE)
        self._allocate(self.cohorts_of(state), window, now)
        self.steps_taken = 0

    def retune(self, model: SizeModel) -> None:
        """Take on other values of the same model's parameters, keeping the method's settings."""
        self.model = model
        self.train.env[:] = model.environment()
        bounds = np.array([0.0, *model.boundaries, math.inf])
        self.rules = self.rules._replace(
            bounds=bounds, birth_size=model.birth_size, max_age=model.max_age
        )

    def cohorts_of(self, state: State) -> Floats:
        """A state as rows of `Train.cohorts`."""
        count, bounds, internals = len(state.sizes), self.rules.bounds, state.internals

        def internal(name: str, default: Floats) -> Floats:
            found = internals.get(name, default)
            return found if found.shape == default.shape else default

        rows = np.empty((at.SIZE + len(bounds) - 1, count))
        rows[at.FED] = np.minimum(np.maximum(internal("fed", np.ones(count)), LEAST_FED), 1.0)
        rows[at.NUMBER], rows[at.BORN] = state.numbers / rows[at.FED], state.time - state.ages
        rows[at.SPAN] = internal("spans", np.zeros(count))
        rows[at.SIZE :] = np.maximum(state.sizes, bounds[:-1, None])
        if "boundaries" in internals and internals["boundaries"].tolist() == bounds[1:-1].tolist():
            rows[at.SIZE :] = internal("stage_sizes", rows[at.SIZE :])
        return rows.take((-state.ages).argsort(kind="stable"), axis=1)

    def _allocate(self, cohorts: Floats, window: Integers, now: Floats) -> None:
        count = cohorts.shape[1]
        if count > MAX_COHORTS:
            raise AccuracyError(
                f"the run needs over {MAX_COHORTS:,} cohorts; take a longer one", "step"
            )
        # An odd number of cache lines, so that the rows do not compete for the same ones.
        capacity = (2 * count + MAX_PARTS + 1024) // 16 * 16 + 8
        self.train = Train(
            cohorts=np.empty((len(cohorts), capacity)),
            window=window,
            now=now,
            env=self.model.environment(),
            work=np.zeros((window.shape[1], at.WORK_ROWS, capacity)),
            census=np.zeros(len(COLUMNS)),
        )
        self.train.cohorts[:, :count] = cohorts

    def state(self) -> State:
        """The population now."""
        window, bounds, time = self.train.window, self.rules.bounds, self.train.now[at.TIME]
        cohorts = self.train.cohorts[:, window[at.FIRST, -1] : window[at.END, 0]]
        alive = cohorts.compress(cohorts[at.NUMBER] * cohorts[at.FED] > 0, axis=1)
        internals = {
            "spans": alive[at.SPAN],
            "fed": alive[at.FED],
            "stage_sizes": alive[at.SIZE :],
            "boundaries": bounds[1:-1],
        }
        sizes, numbers = true_sizes(alive[at.SIZE :], bounds), alive[at.NUMBER] * alive[at.FED]
        resource, ages = float(self.train.now[at.RESOURCE]), np.maximum(time - alive[at.BORN], 0.0)
        return State(resource, sizes, numbers, ages, float(time), internals)

    def census(self) -> Floats:
        """The values of `series.COLUMNS` at this instant."""
        if self.rules.formulas[0, at.WEIGHT]:  # the first count finds the total that rates read
            self._advance(0.0, np.empty((1, len(COLUMNS))), UNWATCHED)
        record = np.empty((1, len(COLUMNS)))
        self._advance(0.0, record, UNWATCHED)
        return record.T

    def advance(self, step: float, steps: int, watch: Watch = UNWATCHED) -> Floats:
        """Take so many steps, and return their records, a column each.

        A record is the mean over its step; with pulses, it is the census at the step's end.
        """
        records, taken = np.empty((steps, len(COLUMNS))), 0
        while taken < steps:
            more = self._advance(step, records[taken:], watch)
            taken, self.steps_taken = taken + more, self.steps_taken + more
        return records.T

    def skip(self, step: float, steps: int, factor: float) -> None:
        """Let steps pass in which the population keeps its shape and changes by `factor`."""
        train = self.train
        cohorts = train.cohorts[:, : train.window[at.END, 0]]
        cohorts[at.NUMBER] *= factor
        cohorts[at.BORN] += step * steps
        train.now[at.TIME] += step * steps
        train.now[[at.BIRTHS, at.TOTAL]] *= factor
        train.census[at.RESOURCE + 1 :] *= factor
        self.steps_taken += steps

    def merge_to_suit(self, records: Floats) -> None:
        """Merge cohorts more freely while the population swings as widely as in these records."""
        top = records[at.RESOURCE].max()
        swing = 1 - records[at.RESOURCE].min() / top if top > 0 else 0.0
        tolerance = min(
            max(MERGE_PER_SQUARED_SWING * swing**2, MERGE_TOLERANCE[0]), MERGE_TOLERANCE[1]
        )
        self.rules = self.rules._replace(merge_tolerance=float(tolerance * self._merge_scale))

    def _advance(self, step: float, records: Floats, watch: Watch) -> int:
        train = self.train
        status, taken = advance_and_observe(
            train, self.rules, step, self.steps_taken, records, watch
        )
        if status == at.FULL:
            count = train.window[at.END, 0]
            self._allocate(train.cohorts[:, :count], train.window, train.now)
            self.train.work[..., :count] = train.work[..., :count]
        elif status != at.RUNNING:
            raise self._explain(status)
        return taken

    def _explain(self, status: int) -> ModelError:
        """Find the rate at fault in the step that failed."""
        train, model = self.train, self.model
        when = (
            f"at time {train.env[at.TIME]:.4g}, with the resource at {train.env[at.RESOURCE]:.4g}"
        )
        if status == at.TOO_ABRUPT:
            return AccuracyError(f"the resource changes too abruptly to follow {when}", "step")
        rows = {"growth": at.GROWTH, "mortality": at.MORTALITY, "fecundity": at.FECUNDITY}
        rows |= {"ingestion": at.INGESTION, "mass": at.MASS}
        for stage, (first, end) in enumerate(train.window.T):
            sizes = train.work[stage, at.PROBE, first:end]
            sizes = np.where(np.isfinite(sizes), sizes, train.cohorts[at.SIZE + stage, first:end])
            for rate, row in rows.items():
                values = train.work[stage, row, first:end]
                faulty, problem = ~np.isfinite(values), "is not a finite number"
                if status == at.NEGATIVE_RATE and rate != "growth":
                    faulty, problem = values < 0, "is negative"
                elif status == at.SHRUNK and rate == "growth":
                    bottom = self.rules.bounds[stage]
                    faulty = train.cohorts[at.SIZE + stage, first:end] < bottom
                    problem = f"makes animals shrink out of their stage, below size {bottom:g},"
                if faulty.any() and train.env[at.RESOURCE] < BOUNDLESS:
                    where = f"at size {sizes[faulty][0]:.4g} {when}"
                    hint = "; use max(..., 0)" if status != at.NOT_FINITE else ""
                    return model.rate_error(stage, rate, f"{rate} {problem} {where}{hint}")
        return ModelError(
            f"at time {train.env[at.TIME]:.4g} the resource or the population is no longer a "
            "finite number: it grows without bound, or the supply is undefined there"
        )


def true_sizes(stage_sizes: Floats, bounds: Floats) -> Floats:
    """Each cohort's size in the stage that its centre is in."""
    sizes: Floats = stage_sizes[-1].copy()
    for size, top in zip(stage_sizes[-2::-1], bounds[-2::-1], strict=False):
        sizes = np.where(size < top, size, sizes)
    return sizes
