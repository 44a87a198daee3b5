"""The errors that users see. Every one names its cause in a plain sentence."""

import difflib
from collections.abc import Iterable, Mapping

_MOST_LISTED = 25


class ModelError(ValueError):
    """Bad input.

    Attributes:
        reason: What is wrong and what would be accepted.
        field: The parameter, argument or file key at fault, if there is one.
        line: The line of the model file, if the mistake is in a file.
    """

    def __init__(self, reason: str, field: str | None = None, line: int | None = None) -> None:
        super().__init__(reason, field, line)
        self.reason = reason
        self.field = field
        self.line = line

    def __str__(self) -> str:
        place = [f"line {self.line}"] if self.line else []
        if self.field:
            place.append(self.field)
        return f"{', '.join(place)}: {self.reason}" if place else self.reason


class AccuracyError(ModelError):
    """A computation could not reach its accuracy, so it gives no answer."""


class NotCoveredError(ModelError):
    """The analysis does not apply to this kind of model."""


class AmbiguityError(ModelError):
    """A file can be read in several ways. The argument `field` settles it.

    Attributes:
        choices: Each value that the argument may take, with what it means in words.
    """

    def __init__(self, reason: str, field: str, choices: Mapping[str, str]) -> None:
        super().__init__(reason, field)
        self.args, self.choices = (reason, field, choices), choices

    def __str__(self) -> str:
        listed = " or ".join(map(shorten, list(self.choices)[:_MOST_LISTED]))
        return f"{self.reason} Give {self.field} as {listed}."


def shorten(text: object, limit: int = 40) -> str:
    """Quote what a user typed, cut to a length that fits in a one-line message."""
    shown = repr(text)
    return shown if len(shown) <= limit else shown[: limit - 1] + "…"


def suggest(word: str, known: Iterable[str]) -> str:
    """Name the nearest known word, or else list them all."""
    names = list(known)
    by_lower_case = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(word[:80].lower(), by_lower_case, n=1, cutoff=0.5)
    if nearest:
        return f"did you mean {by_lower_case[nearest[0]]!r}?"
    listed = ", ".join(names[:_MOST_LISTED]) + ", …" * (len(names) > _MOST_LISTED)
    return f"known: {listed}" if names else "there are none"
