"""The period map that suits a start."""

from dataclasses import replace

from pspm.models import Model, as_general
from pspm.numerics.core import Floats, PeriodMap, Start
from .flow_map import FlowMap
from .history_map import HistoryMap


def period_map_of(model: Model, start: Start, period: float) -> tuple[PeriodMap, Floats]:
    """See `Engine.period_map`. The maps make the kick, since any variable may be what rings."""
    general, plain = as_general(model), replace(start, kick=0.0, adults=0.0)
    if general.system.populations:
        return HistoryMap.starting(general, plain, period, start.kick)
    return FlowMap.starting(general, plain, start.kick)
