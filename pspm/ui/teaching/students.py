"""Values that vary by a student's number, so that neighbours have different answers."""

import hashlib
import math
import re
import unicodedata
from collections.abc import Collection, Mapping

from pspm.models import Model, ModelError
from pspm.models.document import Section
from pspm.models.errors import suggest
from pspm.ui.link import Setting, View
from pspm.ui.model_link import Query
from pspm.ui.numbers import EntryError, write_number

Varied = Mapping[str, tuple[float, float]]

_NUMBER = re.compile(r"\w[\w./-]{0,29}")
#: A value is rounded to the fewest decimals that leave so many different ones in its range.
_LEAST_VALUES = 100


def _read(text: str, view: View) -> str:
    number = "".join(unicodedata.normalize("NFKC", text).split()).upper()
    if number and not _NUMBER.fullmatch(number):
        raise EntryError("A student number has up to 30 digits and letters.")
    return number


STUDENT = Setting("student-number", lambda view: "", _read, follows=())


def values_for(student: str, varied: Varied, model: Model) -> Query:
    """A student's values: the same on every server, and wherever a parameter has that range."""
    values = {}
    for name, (low, high) in varied.items() if student else ():
        digest = hashlib.sha256(f"{name} {student}".encode()).digest()
        share = int.from_bytes(digest[:6]) / 2**48
        if model.parameters[name].integer:
            value = low + math.floor(share * (high - low + 1))
        else:
            decimals = math.ceil(-math.log10((high - low) / _LEAST_VALUES))
            value = min(max(round(low + share * (high - low), decimals), low), high)
        values[name] = write_number(value)
    return values


def read_varied(section: Section, model: Model, sliders: Collection[str]) -> Varied:
    """A preset's `vary`: a range for each of some parameters."""
    varied = {}
    for name in section.content:
        if name not in model.parameters:
            raise section.error(name, f"is not a parameter; {suggest(name, model.parameters)}")
        if name in sliders:
            raise section.error(name, "cannot also be a slider, which would undo it")
        ends = section.interval(name)
        assert ends
        if not _LEAST_VALUES / 1e300 < ends[1] - ends[0] < math.inf:
            raise section.error(name, "this range is too narrow or too wide to choose from")
        try:
            for end in ends:
                model.replace(**{name: end})
        except ModelError as error:
            raise section.error(name, f"{end:g} is not possible: {error.reason}") from None
        varied[name] = ends
    return varied
