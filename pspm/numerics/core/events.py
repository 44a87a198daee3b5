"""What an experimenter does to a run. An event names no model, so one serves a whole comparison."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pspm.models import ModelError
from pspm.models.errors import shorten
from pspm.numerics.core.arguments import amounts, finite, listed, positive
from pspm.numerics.core.arrays import Floats

ALL_SIZES = (0.0, math.inf)
#: In one run. After each the simulator starts afresh, which takes up to a millisecond.
MAX_REPEATS = 100_000
#: Times that differ by this share, or less, are the same.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Event:
    """Something that is done at an exact time of a run. Make one with the class methods.

    Times count from the run's start, as `Run.t` does. With `every`, the event is repeated at that
    interval, up to and including `until`. Events at one time happen in the order given.
    """

    kind: Literal["remove", "add", "set", "dilute", "follow"]
    time: float = 0.0
    amount: float = 0.0
    of: tuple[str, ...] = ()
    sizes: tuple[float, float] = ALL_SIZES
    size: float | None = None
    age: float = 0.0
    values: Mapping[str, float] = field(default_factory=dict)
    every: float | None = None
    until: float | None = None
    times: tuple[float, ...] = field(default=(), repr=False)
    levels: tuple[float, ...] = field(default=(), repr=False)
    steps: bool = False

    @classmethod
    def remove(
        cls,
        time: float,
        share: float,
        of: str | Iterable[str] = (),
        *,
        sizes: Sequence[float | None] | None = None,
        every: float | None = None,
        until: float | None = None,
    ) -> "Event":
        """Take away a share, from 0 to 1.

        Args:
            of: Variables, populations or stages, as "P", "roach", "adults" or "roach.juveniles".
                By default all structured populations, or else the model's usual output.
            sizes: The least and the greatest size that is taken; None leaves that end open.
        """
        own = cls("remove", amount=_share(share), of=_names(of), sizes=_size_range(sizes))
        return own._timed(time, every, until)

    @classmethod
    def add(
        cls,
        time: float,
        number: float,
        of: str | Iterable[str] = (),
        *,
        size: float | None = None,
        age: float = 0.0,
        every: float | None = None,
        until: float | None = None,
    ) -> "Event":
        """Add so many animals, by default newborns, or so much of a variable."""
        size = None if size is None else finite(size, "size")
        own = cls("add", 0.0, finite(number, "number"), _names(of), ALL_SIZES, size)
        return replace(own, age=finite(age, "age"))._timed(time, every, until)

    @classmethod
    def set(
        cls,
        time: float,
        values: Mapping[str, float] | None = None,
        /,
        *,
        every: float | None = None,
        until: float | None = None,
        **named: float,
    ) -> "Event":
        """Give parameters or variables new values, or scale a population to a new number."""
        if not (given := _values(values, "values") | _values(named, "values")):
            raise ModelError("needs a value to set, as in Event.set(200, mu=0.1)", "events")
        return cls("set", values=given)._timed(time, every, until)

    @classmethod
    def dilute(
        cls,
        time: float,
        share: float,
        medium: Mapping[str, float] | None = None,
        *,
        every: float | None = None,
        until: float | None = None,
    ) -> "Event":
        """Replace a share of the culture by a medium that has these variables, and nothing else.

        A signed variable is no amount, so it stays as it is unless the medium names it.
        """
        own = cls("dilute", amount=_share(share), values=_values(medium, "medium"))
        return own._timed(time, every, until)

    @classmethod
    def follow(
        cls, parameter: str, times: ArrayLike, values: ArrayLike, *, steps: bool = False
    ) -> "Event":
        """Let a parameter follow measurements, in straight lines or else in `steps`.

        Missing values are skipped, and those at one time averaged. Beyond its ends it is constant.
        """
        try:
            at, levels = np.array([times, values], dtype=float)
        except (TypeError, ValueError) as error:
            raise ModelError("must be a list of numbers, one for each time", "values") from error
        known = ~np.isnan(at + levels)
        if not known.any():
            raise ModelError("has no number for the parameter to follow", "values")
        at, index = np.unique(amounts(at[known], "times", signed=True), return_inverse=True)
        sums = np.bincount(index, amounts(levels[known], "values", signed=True))
        course = tuple(at.tolist()), tuple((sums / np.bincount(index)).tolist())
        own = cls("follow", of=_names([parameter]), steps=bool(steps))
        return replace(own, times=course[0], levels=course[1])

    def _timed(self, time: float, every: float | None, until: float | None) -> "Event":
        time = finite(time, "time")
        if until is not None and every is None:
            raise ModelError("needs `every`, the time between repeats", "until")
        return replace(
            self,
            time=time,
            every=None if every is None else positive(every, "every"),
            until=None if until is None else finite(until, "until", time),
        )

    def moments(self, t_end: float) -> Floats:
        """When it happens in a run. One at the very end is left to the run that continues it."""
        if self.kind == "follow":
            return np.empty(0)
        last = min(t_end * (1 - ROUNDING), math.inf if self.until is None else self.until)
        if self.every is None or self.time > last:
            return np.array([self.time] * (self.time <= last))
        repeats = (last - self.time) / self.every
        if not repeats < MAX_REPEATS:
            raise ModelError(f"can repeat at most {MAX_REPEATS:,} times in a run", "events")
        times = self.time + self.every * np.arange(round(repeats) + 1)
        return times[(times < t_end * (1 - ROUNDING)) & (times <= last * (1 + ROUNDING))]


def since(events: Iterable[Event], time: float, parameters: Iterable[str]) -> tuple[Event, ...]:
    """The same experiment for a run that begins so much later. What was set stays set."""
    kept: list[Event] = []
    earlier, names = list[tuple[float, dict[str, float]]](), set(parameters)
    for event in events:
        past = event.moments(time)
        if event.kind == "set" and len(past):
            earlier.append((past[-1], {k: x for k, x in event.values.items() if k in names}))
        if event.kind == "follow":
            kept.append(replace(event, times=tuple(each - time for each in event.times)))
        elif event.every or not len(past):
            first = event.time + (event.every or 0.0) * len(past)
            if event.until is None or first <= event.until * (1 + ROUNDING):
                until = None if event.until is None else max(event.until, first) - time
                kept.append(replace(event, time=max(first - time, 0.0), until=until))
    held = {k: x for _, own in sorted(earlier, key=lambda each: each[0]) for k, x in own.items()}
    return (Event.set(0.0, held), *kept) if held else tuple(kept)


def checked_events(events: object) -> tuple[Event, ...]:
    """One event, or any number."""
    given = listed(events)
    for each in given:
        if not isinstance(each, Event):
            raise ModelError(f"must be a list of pspm.Event, not {shorten(each)}", "events")
    return tuple(given)


def _share(share: float) -> float:
    if (value := finite(share, "share")) > 1:
        raise ModelError(f"must be from 0 to 1, as 0.9 is 90%, and not {value:g}", "share")
    return value


def _names(given: object) -> tuple[str, ...]:
    names = listed(given)
    if not all(isinstance(each, str) for each in names):
        raise ModelError(f"must be a name, or a list of names, not {shorten(given)}", "of")
    return tuple(names)


def _values(given: object, key: str) -> dict[str, float]:
    if not isinstance(given, Mapping | None):
        raise ModelError(f"must be a dictionary by name, not {shorten(given)}", key)
    return {str(name): finite(x, str(name), -math.inf) for name, x in (given or {}).items()}


def _size_range(sizes: object) -> tuple[float, float]:
    if sizes is None:
        return ALL_SIZES
    if not isinstance(sizes, Sequence) or len(sizes) != 2:
        raise ModelError(f"must be the least size and the greatest, not {shorten(sizes)}", "sizes")
    low = 0.0 if sizes[0] is None else finite(sizes[0], "sizes")
    high = math.inf if sizes[1] in (None, math.inf) else finite(sizes[1], "sizes")
    if not low < high:
        raise ModelError(f"must rise, unlike {low:g} to {high:g}", "sizes")
    return low, high
