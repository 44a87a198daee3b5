"""Read the text of a model file, in either format."""

from functools import lru_cache

from pspm.models import document, encoding, size_reader, system_reader
from pspm.models.document import Section
from pspm.models.errors import ModelError
from pspm.models.size_model import SizeModel
from pspm.models.system_model import SystemModel

#: The newest format.
FORMAT = 2
_KEYS = {1: size_reader.TOP_KEYS, 2: system_reader.TOP_KEYS}


@lru_cache(maxsize=32)
def read_model(text: str, name: str = "model") -> SizeModel | SystemModel:
    """The model that the text of a model file describes, at its default values."""
    text = encoding.tidy(text)
    file = document.load(text)
    reader = size_reader.SizeReader if _format(file) == 1 else system_reader.SystemReader
    try:
        return reader(file).model(text, name)
    except ModelError as error:
        line = error.line or file.section("parameters").line(error.field or "")
        raise ModelError(error.reason, error.field, line) from None


def _format(file: Section) -> int:
    if "format" not in file:
        likely = 2 if "variables" in file or "populations" in file else 1
        raise ModelError(f"is missing; begin the file with format = {likely}", "format", 1)
    version = file.number("format")
    if version > FORMAT:
        reason = f"format {version:g} is newer than this program reads ({FORMAT})"
        raise file.error("format", f"{reason}; upgrade pspm-explorer to open it")
    if version not in _KEYS:
        raise file.error("format", "must be 1 or 2")
    own, other = (1, 2) if version == 1 else (2, 1)
    foreign = [key for key in file.content if key in _KEYS[other] and key not in _KEYS[own]]
    if foreign and not any(key in file for key in _KEYS[own] if key not in _KEYS[other]):
        raise file.error(foreign[0], f"belongs to format {other}, but the file has format = {own}")
    return own
