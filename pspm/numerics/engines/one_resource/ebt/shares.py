"""How much of a cohort lies past a threshold.

The textbook method moves a whole cohort across a threshold at once, which is first order and locks
cycles onto the cohort grid. Here a cohort is spread evenly between its neighbours, and the share
past the threshold is averaged exactly over the step. Stage boundaries, starvation and the maximum
age are all such thresholds.
"""

from pspm.numerics.core.arrays import Floats
from .layout import BORN, SPAN, jit_in_place


@jit_in_place
def share_past(lead: float, width: float) -> float:
    """The share past a threshold of a cohort whose centre is `lead` beyond it."""
    if lead >= 0.5 * width:
        return 1.0
    if lead <= -0.5 * width:
        return 0.0
    return 0.5 + lead / width


@jit_in_place
def mean_share_past(before: float, after: float, width: float, most: float) -> float:
    """The mean of `min(share_past, most)` while the lead moves evenly from `before` to `after`."""
    low, high = min(before, after), max(before, after)
    empty, full = -0.5 * width, (most - 0.5) * width
    if low >= full:
        return most
    if high <= empty:
        return 0.0
    if low == high:
        return share_past(low, width)
    enters, leaves = max(low, empty), min(high, full)
    on_ramp = (leaves - enters) * share_past(0.5 * (enters + leaves), width)
    return (on_ramp + (high - leaves) * most) / (high - low)


@jit_in_place
def spread(cohorts: Floats, values: Floats, i: int, first: int, end: int) -> float:
    """The range of `values` within cohort `i`, judged from its neighbours in `first:end`.

    The harmonic mean of the slopes on either side keeps a cohort at the edge of a pile from
    reaching beyond the pile.
    """
    span: float = cohorts[SPAN, i]
    if span == 0.0:
        return 0.0
    older = younger = -1.0
    if i > first and cohorts[BORN, i] > cohorts[BORN, i - 1]:
        older = abs(values[i - 1] - values[i]) / (cohorts[BORN, i] - cohorts[BORN, i - 1])
    if i + 1 < end and cohorts[BORN, i + 1] > cohorts[BORN, i]:
        younger = abs(values[i] - values[i + 1]) / (cohorts[BORN, i + 1] - cohorts[BORN, i])
    if older <= 0.0 or younger <= 0.0:
        return span * max(older, younger, 0.0) if min(older, younger) < 0.0 else 0.0
    return span * 2.0 * older * younger / (older + younger)
