"""The records through which `TableFamily` puts many questions to an engine's compiled batch."""

import math

import numpy as np
from numpy.typing import NDArray

from pspm.models.outputs import CONSUMER_OUTPUTS

Queries = NDArray[np.void]

# Values of `asks`. The first two ask for the test function of invasion, in `margin`: INVASION is
# smooth in every parameter; SUPPLY_MARGIN only in those of the supply, but nearly linear in them.
# The rest ask for the equilibrium. FOLLOW also replaces `root` by the root nearest to it. STABILITY
# replaces it by any unstable root, or by NaN if there is certainly none. LEADING does that too, and
# puts the leading pair's real part in `margin`.
INVASION, SUPPLY_MARGIN, EQUILIBRIUM, FOLLOW, STABILITY, LEADING = range(6)
# Values of `status`. An UNANSWERED query has `resource` filled in if that was found. NO_CONSUMERS
# comes with the `margin` of invasion, and NEUTRAL with the `root` on the axis.
UNANSWERED, NOT_ALLOWED, NO_CONSUMERS, CONSUMERS, NEUTRAL = range(5)

#: Food that is within this share of the level without consumers leaves them only rounding to eat.
AT_THRESHOLD = 1e-12

#: The fields of an `Equilibrium`, which end a query.
STEADY_STATE = tuple(name for name, each in CONSUMER_OUTPUTS.steady.items() if not each.parts)
#: `free`, the resource without consumers, comes with the first three questions.
_FLOATS = ("margin", "escape", "free", *STEADY_STATE)
QUERY = np.dtype([("asks", "i8"), ("status", "i8"), ("root", "c16"), *((f, "f8") for f in _FLOATS)])
_BLANK = np.array([(INVASION, UNANSWERED, *[math.nan] * (1 + len(_FLOATS)))], QUERY).tobytes()


def blank(count: int) -> Queries:
    """Queries that have no answer yet."""
    return np.frombuffer(bytearray(_BLANK * count), QUERY)


def outputs_of(table: Queries) -> list[tuple[float, ...]]:
    """The steady outputs in each answer, sums included."""
    parts = (each.parts or [each.name] for each in CONSUMER_OUTPUTS.steady.values())
    columns = (np.sum([table[name] for name in names], 0).tolist() for names in parts)
    return list(zip(*columns, strict=True))
