"""Between a state of the train and the `Culture` that events change."""

import numpy as np

from pspm.models import SizeModel
from pspm.numerics.core import Floats, State
from pspm.numerics.core.culture import Culture, or_else, split
from pspm.numerics.core.state import Cohorts
from .train import per_cohort

_SIZE, _FED, _LATE = "size", "fed", "late"
_FIRST_STAGE_ROW = 2  # after age and size


def opened(model: SizeModel, state: State, by_stage: bool) -> Culture:
    """The train's internals become further states. See `layout` for their meaning."""
    order, count = (-state.ages).argsort(kind="stable"), len(model.stage_sizes)
    own = {k: x[..., order] for k, x in per_cohort(state, model.boundaries).items()}
    ages, spans = state.ages[order], own["spans"]
    sizes = {_SIZE: state.sizes[order], **_rows("in", own["stage_sizes"])}
    rest = {**_rows("passed", own["passed"]), _FED: own["fed"], _LATE: own["youngest"] - spans / 2}
    extents = [spans, *(spans * _slopes(ages, row) for row in sizes.values())]
    extents += [0 * spans] * len(rest)
    cohorts = Cohorts(sizes | rest, ages, state.numbers[order], None, np.array(extents))
    if by_stage:
        for k, top in enumerate(model.boundaries):
            cohorts = split(cohorts, _FIRST_STAGE_ROW + k, top)
        stages, has_left = np.zeros(len(cohorts.ages), np.int64), np.ones(len(cohorts.ages), bool)
        for k, top in enumerate(model.boundaries):
            is_beyond = (cohorts.states[f"in {k}"] >= top) | (cohorts.states[f"passed {k}"] >= 0.5)
            stages += (has_left := has_left & is_beyond)
        cohorts = cohorts._replace(stages=np.eye(count)[:, stages])
    return Culture(np.array([state.resource]), (cohorts,), state.time)


def closed(model: SizeModel, culture: Culture) -> State:
    """The inverse of `opened`."""
    ((states, ages, numbers, _, extents),) = culture.populations
    assert extents is not None
    sizes, stages = or_else(states[_SIZE], model.birth_size), range(len(model.stage_sizes))
    entries = np.maximum(sizes, np.array([0.0, *model.boundaries])[:, None])
    internals = {
        "spans": extents[0],
        "youngest": np.maximum(extents[0] / 2 + or_else(states[_LATE], 0.0), 0.0),
        "fed": or_else(states[_FED], 1.0),
        "stage_sizes": or_else(np.array([states[f"in {k}"] for k in stages]), entries).clip(0),
        "passed": or_else(np.array([states[f"passed {k}"] for k in stages]), 0.0),
        "boundaries": np.array(model.boundaries),
    }
    return State(float(culture.variables[0]), sizes.clip(0), numbers, ages, culture.time, internals)


def _rows(word: str, table: Floats) -> dict[str, Floats]:
    return {f"{word} {k}": row for k, row in enumerate(table)}


def _slopes(ages: Floats, values: Floats) -> Floats:
    """Against age, as `shares.spread` takes them: the harmonic mean of those on either side."""
    with np.errstate(all="ignore"):
        between = np.diff(values, prepend=np.nan, append=np.nan)
        between /= np.diff(ages, prepend=np.nan, append=np.nan)
        between[~np.isfinite(between)] = np.nan
        older, younger = or_else(between[:-1], between[1:]), or_else(between[1:], between[:-1])
        return np.where(older * younger > 0, 2 * older * younger / (older + younger), 0.0)
