"""The compiled train as a Python object: built from a model and a state, and read back."""

import math
import sys

import numpy as np
from numpy.typing import ArrayLike

from pspm.models import AccuracyError, ModelError, SizeModel
from pspm.numerics.core import Floats, Integers, State
from pspm.numerics.engines.recorder import RECORD_ROWS
from . import layout as at
from .advance import MAX_PARTS
from .averaging import SPOT_ROWS
from .features import life_knots, time_features
from .formulas import compile_formulas
from .layout import Rules, Train
from .observe import Observer, advance_and_observe
from .options import TRAIN
from .scales import Scales

LEAST_FED = sys.float_info.epsilon  # a cohort's number is divided by its fed share

UNOBSERVED = Observer(2**62, 1, np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0)))


class Boxcars:
    """A population of a size model, ready to be stepped.

    Attributes:
        unresolved: A clause on any jump or peak in a rate that the steps so far could not follow.
        was_cut: Whether any step so far was divided at knots in time.
    """

    def __init__(self, model: SizeModel, scales: Scales, step: float) -> None:
        self.model, self.scales = model, scales
        formulas, self._kernels = compile_formulas(model.rates)
        coarseness = step / scales.step
        self._merge_scale = min(coarseness, 2.0) ** 3
        size_knots, age_knots, self.unresolved = life_knots(model, scales, step)
        self._step, self.was_cut = step, False
        self.rules = Rules(
            formulas=formulas,
            bounds=np.array([0.0, *model.boundaries, math.inf]),
            birth_size=model.birth_size,
            max_age=model.max_age,
            last_age=model.max_age,
            few_births=sys.float_info.min,
            adult_stage=model.adult_stage,
            scarce=TRAIN.scarce * scales.resource,
            max_swing=min(
                max(TRAIN.max_swing * coarseness, TRAIN.swing_range[0]), TRAIN.swing_range[1]
            ),
            merge_tolerance=TRAIN.merge_tolerance[0] * self._merge_scale,
            age_scale=scales.generation if scales.aging else math.inf,
            may_shrink=True,
            time_knots=np.empty(0),
            size_knots=size_knots,
            age_knots=age_knots,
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
        self._allocate(self.cohorts_of(state), window, now)
        passed = per_cohort(state, self.rules.bounds[1:-1])["passed"]
        self.train.work[:, at.PASSED, :count] = np.minimum(passed, 1.0)[:, _oldest_first(state)]
        self.steps_taken = 0

    def retune(self, model: SizeModel) -> None:
        """Take on other values of the same model's parameters, keeping the method's settings."""
        self.model = model
        self.train.env[:] = model.environment()
        bounds = np.array([0.0, *model.boundaries, math.inf])
        self.rules = self.rules._replace(
            bounds=bounds, birth_size=model.birth_size, max_age=model.max_age
        )
        if self.has_life_knots:
            sizes, ages, _ = life_knots(model, self.scales, self._step)
            self.rules = self.rules._replace(size_knots=sizes, age_knots=ages)

    def cohorts_of(self, state: State) -> Floats:
        """A state as rows of `Train.cohorts`."""
        count, bounds = len(state.sizes), self.rules.bounds
        rows = np.empty((at.SIZE + len(bounds) - 1, count))
        own = per_cohort(state, bounds[1:-1])
        rows[at.FED] = np.minimum(np.maximum(own["fed"], LEAST_FED), 1.0)
        rows[at.NUMBER], rows[at.BORN] = state.numbers / rows[at.FED], state.time - state.ages
        rows[at.SPAN], rows[at.YOUNGEST] = own["spans"], own["youngest"]
        rows[at.SIZE :] = own["stage_sizes"]
        return rows.take(_oldest_first(state), axis=1)

    @property
    def has_life_knots(self) -> bool:
        """Whether any rate is averaged between knots in size or age."""
        return bool(len(self.rules.size_knots) or len(self.rules.age_knots))

    def _allocate(self, cohorts: Floats, window: Integers, now: Floats) -> None:
        count = cohorts.shape[1]
        if count > TRAIN.max_cohorts:
            raise AccuracyError(
                f"the run needs over {TRAIN.max_cohorts:,} cohorts; take a longer one", "step"
            )
        # An odd number of cache lines, so that the rows do not compete for the same ones.
        capacity = (2 * count + MAX_PARTS + 1024) // 16 * 16 + 8
        self.train = Train(
            cohorts=np.empty((len(cohorts), capacity)),
            window=window,
            now=now,
            env=self.model.environment(),
            work=np.zeros((window.shape[1], at.WORK_ROWS, capacity)),
            census=np.zeros(RECORD_ROWS),
            spot=np.zeros((SPOT_ROWS, 1)),
        )
        self.train.cohorts[:, :count] = cohorts

    def state(self) -> State:
        """The population now."""
        window, bounds, time = self.train.window, self.rules.bounds, self.train.now[at.TIME]
        held = np.arange(window[at.FIRST, -1], window[at.END, 0])
        held = held[self.train.cohorts[at.NUMBER, held] * self.train.cohorts[at.FED, held] > 0]
        alive = self.train.cohorts[:, held]
        passed = np.maximum(self.train.work[:, at.PASSED, held], held < window[at.FIRST, :, None])
        internals = {
            "spans": alive[at.SPAN],
            "youngest": alive[at.YOUNGEST],
            "fed": alive[at.FED],
            "stage_sizes": alive[at.SIZE :],
            "passed": passed,
            "boundaries": bounds[1:-1],
        }
        sizes = true_sizes(np.where(passed < 0.5, alive[at.SIZE :], math.inf), bounds)
        numbers = alive[at.NUMBER] * alive[at.FED]
        resource, ages = float(self.train.now[at.RESOURCE]), np.maximum(time - alive[at.BORN], 0.0)
        return State(resource, sizes, numbers, ages, float(time), internals)

    def census(self) -> Floats:
        """The recorded outputs at this instant."""
        record = np.empty((1, RECORD_ROWS))
        # If rates depend on a total, a first pass computes it. A full train is enlarged first.
        for _ in range(2 if self.rules.formulas[0, at.WEIGHT] else 1):
            while not self._advance(0.0, record, UNOBSERVED):
                pass
        return record.T

    def advance(self, step: float, steps: int, observer: Observer = UNOBSERVED) -> Floats:
        """Take so many steps, and return their records, a column each.

        A record is the mean over its step.
        """
        records, taken = np.empty((steps, RECORD_ROWS)), 0
        if self.scales.forced:
            now = self.train.env, float(self.train.now[at.TIME])
            knots, unresolved = time_features(self.model, self.scales, *now, step, steps)
            self.rules = self.rules._replace(time_knots=knots)
            self.unresolved = self.unresolved or unresolved
            self.was_cut = self.was_cut or len(knots) > 0
        while taken < steps:
            more = self._advance(step, records[taken:], observer)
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
            max(TRAIN.merge_per_squared_swing * swing**2, TRAIN.merge_tolerance[0]),
            TRAIN.merge_tolerance[1],
        )
        self.rules = self.rules._replace(merge_tolerance=float(tolerance * self._merge_scale))

    def _advance(self, step: float, records: Floats, observer: Observer) -> int:
        train = self.train
        status, taken = advance_and_observe(
            train, self.rules, step, self.steps_taken, records, observer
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
        if status == at.SHRUNK and not self.rules.may_shrink:
            return AccuracyError("animals shrink below the size at which their stage begins")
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
                    faulty = train.cohorts[at.SIZE + stage, first:end] < 0
                    problem = "makes animals shrink below size 0,"
                if faulty.any() and train.env[at.RESOURCE] < TRAIN.boundless:
                    where = f"at size {sizes[faulty][0]:.4g} {when}"
                    hint = "; use max(..., 0)" if status != at.NOT_FINITE else ""
                    return model.rate_error(stage, rate, f"{rate} {problem} {where}{hint}")
        return ModelError(
            f"at time {train.env[at.TIME]:.4g} the resource or the population is no longer a "
            "finite number: it grows without bound, or the supply is undefined there"
        )


def per_cohort(state: State, boundaries: ArrayLike) -> dict[str, Floats]:
    """A state's internals, with defaults for those that it lacks or has for other stages."""

    def internal(name: str, default: Floats, is_usable: bool = True) -> Floats:
        found = state.internals.get(name, default)
        return found if is_usable and found.shape == default.shape else default

    is_alike = np.array_equal(state.internals.get("boundaries", [np.nan]), boundaries)
    plain = np.maximum(state.sizes, np.append(0.0, boundaries)[:, None])
    spans = internal("spans", np.zeros(len(state.sizes)))
    return {
        "spans": spans,
        "youngest": internal("youngest", 0.5 * spans),
        "fed": internal("fed", np.ones(len(spans))),
        "stage_sizes": internal("stage_sizes", plain, is_alike),
        "passed": internal("passed", np.zeros(plain.shape), is_alike),
    }


def _oldest_first(state: State) -> Integers:
    return (-state.ages).argsort(kind="stable")


def true_sizes(stage_sizes: Floats, bounds: Floats) -> Floats:
    """Each cohort's size in the stage that its centre is in."""
    sizes: Floats = stage_sizes[-1].copy()
    for size, top in zip(stage_sizes[-2::-1], bounds[-2::-1], strict=False):
        sizes = np.where(size < top, size, sizes)
    return sizes
