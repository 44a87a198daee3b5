"""A finding of the check of a model file."""

from dataclasses import dataclass
from typing import Literal

from pspm.models import ModelError

Kind = Literal["mistake", "caution", "note"]


@dataclass(frozen=True)
class Remark:
    """Something that a model's author should know.

    Attributes:
        kind: A "mistake" leaves no meaningful result at the current values. A "caution" may stop
            some runs or other values. A "note" is harmless if it is meant.
        field: The key of the model file that it is about, such as "individual.growth".
    """

    kind: Kind
    reason: str
    field: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        return str(ModelError(self.reason, self.field, self.line))
