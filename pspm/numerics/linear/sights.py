"""The table of questions and answers through which an analysis is asked about many points."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Sights = NDArray[np.void]

# What is wanted at a point. The first two ask for `measure`, which is positive where rare consumers
# can increase: INVASION is smooth in every parameter, SUPPLIED only in those of the supply, and
# is nearly straight in them. STEADY asks for the equilibrium; the rest ask for that and for more.
# FOLLOW replaces `root` by the root nearest to it. VERDICT replaces it by any unstable root, or by
# NaN if there is certainly none. LEAD also puts the leading pair's real part in `measure`.
INVASION, SUPPLIED, STEADY, FOLLOW, VERDICT, LEAD = range(6)
# What was seen. UNSURE leaves the point to a closer look, with `resource` if that was found.
# NO_CONSUMERS comes with the `measure` of invasion, and NEUTRAL with the `root` on the axis.
UNSURE, NOT_ALLOWED, NO_CONSUMERS, CONSUMERS, NEUTRAL = range(5)

#: A root whose real part is below this share of its size cannot be told from the imaginary axis.
ON_THE_AXIS = 1e-9
#: Food that is within this share of the level without consumers leaves them only rounding to eat.
AT_THRESHOLD = 1e-12

#: The fields of an `Equilibrium`.
STEADY_STATE = (
    "resource",
    "birth_rate",
    "juveniles",
    "adults",
    "juvenile_biomass",
    "adult_biomass",
    "maturation_age",
)
#: `escape` is positive above the prey-escape line. `free`, the resource without consumers, comes
#: with the first three questions.
_FLOATS = ("measure", "escape", "free", *STEADY_STATE)
SIGHT = np.dtype([("want", "i8"), ("seen", "i8"), ("root", "c16"), *((f, "f8") for f in _FLOATS)])
_BLANK = np.array([(INVASION, UNSURE, np.nan, *[np.nan] * len(_FLOATS))], dtype=SIGHT).tobytes()


def blank(count: int) -> Sights:
    """Rows that have no answer yet."""
    return np.frombuffer(bytearray(_BLANK * count), SIGHT)
