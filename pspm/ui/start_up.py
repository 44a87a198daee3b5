"""A server's start: first all that Explore opens with, and then the rest while it serves."""

import gc
import logging
import threading

from pspm.compute import warmup
from pspm.compute.ahead import Ahead
from pspm.compute.load_control import LoadControl
from pspm.ui.app import warm_views
from pspm.ui.bundles import BundledDash
from pspm.ui.compiling import expect

log = logging.getLogger(__name__)


class WarmUp:
    """Gets the solvers and the pages' first results ready, once in each serving process.

    Attributes:
        finished: Set once Explore is ready, or has failed.
    """

    def __init__(self, app: BundledDash, load: LoadControl) -> None:
        self._app, self._load = app, load
        self.state, self.finished, self.ahead = "starting", threading.Event(), Ahead()
        self._begun = threading.Lock()

    def begin(self, has_helper: bool = False) -> None:
        """With `has_helper`, whatever has to be compiled is shared with a second process."""
        # Not on import: gunicorn may fork after that, and would time out a worker that compiles.
        if self._begun.acquire(blocking=False):
            self._sizes, self._stages = map(
                expect, (warmup.warm_size_engine, warmup.warm_stage_engine)
            )
            arguments = (has_helper,)
            threading.Thread(
                target=self._run, args=arguments, name="pspm-warm-up", daemon=True
            ).start()

    def _run(self, has_helper: bool) -> None:
        def announce(words: str) -> None:
            log.warning(words)
            if has_helper:
                self.ahead.begin(warmup.warm_train, warmup.warm_stage_engine)

        try:
            with warmup.announce_compilation(announce):
                warmup.warm_equilibria()
                was_helped = self.ahead.wait()
                warmup.warm_size_engine()
                self._sizes.set()
                warm_views(self._load, first=True)
            self.state = "ok"
        except Exception:
            log.exception("The default views could not be computed")
            self.state, was_helped = "failed", False
        self._sizes.set()
        self.finished.set()
        try:
            self._afterwards(was_helped)
        except Exception:
            log.exception("The other pages could not be made ready")
        self._stages.set()

    def _afterwards(self, was_helped: bool) -> None:
        for bundle in self._app.bundles.values():
            bundle.packed()
        warmup.warm_stage_engine()
        self._stages.set()
        warm_views(self._load, first=False)
        gc.collect()
        gc.freeze()  # the rest is permanent, and collections that scanned it would stall requests
        if was_helped:
            self.ahead.begin(
                warmup.warm_general_engine, warmup.warm_lives, warmup.warm_year_classes
            )
            self.ahead.give_way()
            self.ahead.wait()
