"""``python -m tests.compute.cluster_worker fork|spawn``: a real worker with one job to steer."""

import os
import sys
import time

import pspm
from pspm.compute import cached, worker
from pspm.compute.shared import cluster
from tests.compute.small_app import small_app


def doubled(model):
    return 2 * model["mu"]


def compute(job, request):
    """Logs each run in Redis under the request's name, and ends when told to there."""
    store = cluster().store
    store.update(f"runs:{request}", lambda runs: ((runs or b"") + b"%d " % os.getpid(), None))
    try:
        while not store.get(f"go:{request}"):
            job.progress(0.5)
            time.sleep(0.01)
    finally:
        store.put(f"ended:{request}", b"yes")
    return {"echo": request, "value": cached(job.load, doubled, pspm.model(), job.progress)}


if __name__ == "__main__":
    import billiard  # the tests import this file even without the celery extra

    billiard.set_start_method(sys.argv[1], force=True)
    worker.run_worker(lambda manager: small_app(manager, compute))
