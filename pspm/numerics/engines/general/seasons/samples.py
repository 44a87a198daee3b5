"""The times of an orbit."""

import numpy as np

from pspm.models import SystemModel
from pspm.models.forcing import period_of
from pspm.numerics.core import Floats

_BEFORE = 1e-10  # of the orbit: the near side of a jump is drawn so much earlier


def period_in(model: SystemModel) -> float:
    """Its period, or else an error that says why it has none at these values."""
    return model.period or period_of(model.system, model.constant)


def with_corners(times: Floats, slots: Floats, corners: Floats) -> tuple[Floats, Floats]:
    """Rising times, and a column of slots for each, from rows of samples and of corners.

    A corner is a time and its slots. One that the next has the time of, or a sample, is the near
    side of a jump.
    """
    corners, gap = corners.reshape(-1, 1 + slots.shape[1]), _BEFORE * times[-1]
    at = corners[:, 0]
    is_near = np.diff(at, append=np.inf) < gap
    is_near |= np.abs(times[times.searchsorted(at - gap).clip(max=len(times) - 1)] - at) < gap
    t, first = np.unique(np.append(times, at - gap * is_near), return_index=True)
    return t[t >= 0], np.vstack([slots, corners[:, 1:]])[first[t >= 0]].T
