"""Mistakes of biology in a model that reads without error."""

from pspm.models import Model
from pspm.numerics.core import Progress, Remark
from pspm.numerics.core.parallel import portion
from pspm.numerics.engines import engine_for


def diagnose(model: Model, progress: Progress | None = None) -> tuple[Remark, ...]:
    """What is wrong or surprising in a model file at its current values, the gravest first."""
    return engine_for(model).diagnose(portion(progress, 0, 1))
