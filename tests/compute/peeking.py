"""Looking in the result cache without computing."""

import contextlib

from pspm.compute import WouldWait, stored


def peek(function, model, **arguments):
    """The cached result; None on a miss."""
    with contextlib.suppress(WouldWait):
        return stored(function, model, **arguments)
    return None
