"""Which column measures which output, and how the counts' times map onto a run's."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pspm.models import Model, ModelError
from pspm.models.errors import shorten
from pspm.numerics.core import Floats
from pspm.numerics.core.arguments import finite, positive
from pspm.numerics.core.result import checked_output
from .observations import Observations, folded

_DAYS = {
    **dict.fromkeys(("s", "sec", "second"), 1 / 86400),
    **dict.fromkeys(("min", "minute"), 1 / 1440),
    **dict.fromkeys(("h", "hr", "hour"), 1 / 24),
    **dict.fromkeys(("d", "day"), 1.0),
    **dict.fromkeys(("wk", "week"), 7.0),
    "month": 365.25 / 12,
    **dict.fromkeys(("a", "y", "yr", "year"), 365.25),
}

#: By column, an output; or an output and the factor that turns the column into its unit.
Matching = Mapping[str, str | tuple[str, float]]


class Match(NamedTuple):
    column: str
    output: str
    factor: float = 1.0


class Clock(NamedTuple):
    """The counts' time at which a run starts, and the model's units of time in one of theirs."""

    origin: float
    factor: float

    def of(self, t: Floats) -> Floats:
        """The counts' times as a run's."""
        return (t - self.origin) * self.factor


def checked_matches(model: Model, data: Observations, match: object) -> tuple[Match, ...]:
    """With the listed names."""
    if not isinstance(match, Mapping) or not match:
        raise ModelError('must give an output for a column, as {"algae": "resource"}', "match")
    found = []
    for column, given in match.items():
        pair = (given, 1.0) if isinstance(given, str) else given
        if not isinstance(pair, Sequence) or len(pair) != 2:
            raise ModelError(f"needs an output, or one and a factor, not {shorten(given)}", "match")
        output = checked_output(model.outputs.canonical(pair[0]), model.outputs, "match")
        found.append(Match(data.name_of(column), output, positive(pair[1], "factor")))
    return tuple(found)


def clock_of(
    model: Model, data: Observations, origin: float | None = None, factor: float | None = None
) -> Clock:
    """A run starts at 0, unless the counts begin before that or, as years do, long after it.

    Known units of time are converted.
    """
    first, last = float(data.t.min()), float(data.t.max())
    usual = 0.0 if 0 <= first <= last - first else first
    theirs, ours = (_days_in(unit) for unit in (data.time_unit, model.labels.time_unit))
    return Clock(
        usual if origin is None else finite(origin, "origin", -float("inf")),
        (theirs / ours if theirs and ours else 1.0)
        if factor is None
        else positive(factor, "time_factor"),
    )


def _days_in(unit: str) -> float | None:
    return _DAYS.get(folded(unit)) or _DAYS.get(folded(unit).removesuffix("s"))
