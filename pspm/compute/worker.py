"""``pspm worker``: a Celery worker for the queue in ``PSPM_REDIS_URL``."""

import contextlib
import logging
import os
from collections.abc import Callable

from pspm.compute.background import JobManager, job_manager
from pspm.compute.config import SettingError, settings, start_logging
from pspm.compute.load_control import LoadControl
from pspm.compute.parts import Parts
from pspm.compute.shared import cluster
from pspm.compute.stores import UnreachableError
from pspm.compute.warmup import announce_compilation, warm_kernels
from pspm.numerics.core.parallel import spreader

log = logging.getLogger(__name__)

# So that a web server on the same machine answers its sliders first.
_NICENESS = 10


def run_worker(register_jobs: Callable[[JobManager], object]) -> None:
    """Work until stopped. ``register_jobs`` must define the same callbacks as the web server."""
    others = cluster()
    if others is None:
        raise SettingError("a worker needs PSPM_REDIS_URL, such as redis://localhost:6379/0")
    start_logging()
    manager = job_manager(LoadControl())
    register_jobs(manager)
    with announce_compilation(log.warning):
        warm_kernels()

    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    parts = Parts(others.store, others.wake)

    def work() -> None:
        spreader.set(parts.spread)
        with contextlib.suppress(UnreachableError):  # logged by the store; Celery reconnects
            manager.jobs.work()
            while parts.help():
                manager.jobs.work()

    others.serve(work, settings().jobs)
