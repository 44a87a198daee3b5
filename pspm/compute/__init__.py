"""Running the engine for many visitors: settings, limits, load control, the cache and jobs.

Only `pspm.compute.background` imports Dash.
"""

from pspm.compute.cache import cached, stored
from pspm.compute.config import settings
from pspm.compute.limits import LimitError
from pspm.compute.load_control import WouldWait

__all__ = ["LimitError", "WouldWait", "cached", "settings", "stored"]
