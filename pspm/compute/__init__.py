"""Running the engine for many visitors: settings, limits, the result cache and the job queue.

Only `pspm.compute.background` imports Dash.
"""

from pspm.compute.cache import cached, keep, peek, recall
from pspm.compute.config import settings
from pspm.compute.limits import LimitError

__all__ = ["LimitError", "cached", "keep", "peek", "recall", "settings"]
