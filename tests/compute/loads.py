"""Load control for one core, in each of the conditions that it tells apart."""

import contextlib

from pspm.compute.load_control import LoadControl, LoadOptions


def idle(**options):
    return LoadControl(LoadOptions(**{"cores": 1} | options))


def busy(**options):
    load = idle(**{"tabs_per_core": 0, "recent_seconds": 600} | options)
    load.note_tab("the one too many")
    return load


@contextlib.contextmanager
def backlogged(load):
    """Four requests, all on this thread so that none waits for its turn."""
    with contextlib.ExitStack() as stack:
        for _ in range(4):
            stack.enter_context(load.serving_request())
        yield load
