"""An experiment as legs: stretches of time with constant parameters, and what precedes each.

A parameter that follows measurements is held at its mean over each of many short legs. That is the
midpoint rule: legs shrink with the time step, so the check of the step covers them too.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pspm.models import Model, ModelError
from pspm.numerics.core import Event, Floats
from pspm.numerics.core.events import MAX_REPEATS, ROUNDING
from .actions import Action, action_of

#: A leg of a followed parameter takes at most so many steps. At the natural step, the parameter
#: crosses its whole range in no fewer than so many legs.
_STEPS_IN_A_LEG, _LEGS_IN_THE_RANGE = 4, 12
#: A fast variable relaxes within a step or two of an event, so those steps are divided by this.
_GRADED_STEPS, _GRADING = 3, 4


class Leg(NamedTuple):
    begin: float
    end: float
    model: Model
    actions: tuple[Action, ...]
    step: float


class Timeline:
    """The events of one run, checked against its model.

    Attributes:
        extremes: The models at which a parameter that changes is least or greatest.
        rhythm: The longest time between events that go on to the end; 0 for a followed parameter,
            and None if the run ends undisturbed.
    """

    def __init__(self, model: Model, events: Sequence[Event], t_end: float) -> None:
        self.model, self.t_end = model, t_end
        actions = [action_of(model, each) for each in events]
        timed = [(t, k) for k, x in enumerate(events) for t in x.moments(t_end).tolist()]
        self._actions: dict[float, list[Action]] = {}
        for group in _simultaneous(sorted(timed), ROUNDING * t_end):
            time = group[0][0] * (group[0][0] > ROUNDING * t_end)
            self._actions[time] = [actions[k] for k in sorted(k for _, k in group)]
        followed = [each for each in events if each.kind == "follow"]
        self._courses = {model.parameter(x.of[0]).name: _Course(x, t_end) for x in followed}
        is_set = {name for each in actions for name in each.parameters}
        for name in self._courses:
            if name in is_set or len(followed) > len(self._courses):
                raise ModelError("cannot both follow measurements and be given other values", name)
        self.extremes = self._checked_extremes()
        lasting = [x.every for x in events if x.every and _goes_on(x, t_end)]
        is_moving = any(each.last_change > t_end / 2 for each in self._courses.values())
        self.rhythm = max(lasting, default=0.0 if is_moving else None)
        self.missed = [x for x in events if x.kind != "follow" and x.time >= t_end]

    def _checked_extremes(self) -> list[Model]:
        models, model = list[Model](), self.model
        for time, actions in {0.0: list[Action](), **self._actions}.items():
            changes = {name: x for each in actions for name, x in each.parameters.items()}
            if changes or not models:
                model = _changed(model, changes, time)
                models.append(model)
        ends = [{k: x} for k, own in self._courses.items() for x in (own.least, own.greatest)]
        models += [_changed(models[0], changes, None) for changes in ends]
        names = [k for k in model.parameters if any(x[k] != self.model[k] for x in models)]
        found = (pick(models, key=lambda x: x[k]) for k in names for pick in (min, max))
        return [each for each in dict.fromkeys(found) if each != self.model]

    def edges(self, step: float, coarseness: float) -> Floats:
        """The times at which legs meet, from 0 to the end."""
        fixed = np.unique([0.0, *self._actions, self.t_end])
        own = [each.cuts(step, coarseness) for each in self._courses.values()]
        cuts = np.unique(np.concatenate([np.empty(0), *own]))
        slack = math.sqrt(ROUNDING) * step
        is_apart = fixed.searchsorted(cuts - slack) == fixed.searchsorted(cuts + slack)
        return np.union1d(fixed, cuts[is_apart & (np.diff(cuts, prepend=-math.inf) > slack)])

    def legs(self, step: float, coarseness: float) -> list[Leg]:
        """`coarseness` is the step over the natural one."""
        edges, model, found = self.edges(step, coarseness), self.model, []
        means = {name: each.means(edges) for name, each in self._courses.items()}
        for k, (begin, end) in enumerate(pairwise(edges.tolist())):
            actions = tuple(self._actions.get(begin, ()))
            changes = {name: x for each in actions for name, x in each.parameters.items()}
            changes |= {name: float(own[k]) for name, own in means.items()}
            model = model.unchecked(changes) if changes else model
            is_graded, middle = bool(actions) or not begin, begin + _GRADED_STEPS * step
            leg = Leg(begin, end, model, actions, step / _GRADING if is_graded else step)
            rest = Leg(middle, end, model, (), step)
            found += (
                [leg._replace(end=middle), rest] if is_graded and end > middle + step else [leg]
            )
        return found


def _simultaneous(
    timed: Sequence[tuple[float, int]], slack: float
) -> Iterator[list[tuple[float, int]]]:
    group: list[tuple[float, int]] = []
    for each in timed:
        if group and each[0] - group[0][0] > slack:
            yield group
            group = []
        group.append(each)
    yield from filter(None, [group])


def _goes_on(event: Event, t_end: float) -> bool:
    moments = event.moments(t_end)
    return len(moments) > 1 and t_end - moments[-1] <= (event.every or 0.0) + ROUNDING * t_end


def _changed(model: Model, changes: dict[str, float], time: float | None) -> Model:
    try:
        return model.replace(**changes)
    except ModelError as error:
        when = "among the values that it follows" if time is None else f"at time {time:g}"
        raise ModelError(f"{error.reason}, {when}", error.field) from None


class _Course:
    """A followed parameter within one run."""

    def __init__(self, event: Event, t_end: float) -> None:
        times, levels = np.array(event.times), np.array(event.levels)
        self._t = np.concatenate([[0.0], times[(times > 0) & (times < t_end)], [t_end]])
        if event.steps:
            held = levels[np.maximum(times.searchsorted(self._t[:-1], "right") - 1, 0)]
            self._t, self._y = np.repeat(self._t, 2)[1:-1], np.repeat(held, 2)
        else:
            self._y = np.interp(self._t, times, levels)
        self.least, self.greatest = float(self._y.min()), float(self._y.max())
        self._moves = np.diff(self._y) != 0
        self.last_change = float(self._t[1:][self._moves].max(initial=0.0))

    def cuts(self, step: float, coarseness: float) -> Floats:
        """At each end of a constant stretch, and between those evenly in time and in change."""
        if not self._moves.any():
            return np.empty(0)
        spans, changes = np.diff(self._t), np.abs(np.diff(self._y))
        legs = spans / (_STEPS_IN_A_LEG * step)
        legs += changes / (self.greatest - self.least) * _LEGS_IN_THE_RANGE / coarseness
        counted = np.append(0.0, np.cumsum(np.where(self._moves & (spans > 0), legs, 0.0)))
        if counted[-1] > 10 * MAX_REPEATS:
            raise ModelError(
                "the values to follow change too often for a run; smooth them", "events"
            )
        even = np.interp(np.arange(1, counted[-1]), counted, self._t)
        return np.append(even, self._t[1:-1][np.diff(self._moves)])

    def means(self, edges: Floats) -> Floats:
        """Over each leg, exactly."""
        t, y = self._t, self._y - self._y[0]
        areas = np.append(0.0, np.cumsum(np.diff(t) * (y[1:] + y[:-1]) / 2))
        k = np.minimum(t.searchsorted(edges, "right") - 1, len(t) - 2)
        into = edges - t[k]
        upto = areas[k] + into * (y[k] + 0.5 * into * (y[k + 1] - y[k]) / (t[k + 1] - t[k]))
        means: Floats = self._y[0] + np.diff(upto) / np.diff(edges)
        return means.clip(self.least, self.greatest)
