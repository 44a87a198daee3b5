"""Files by the names that people gave them. Editors add an ending, which Windows then hides."""

import re
from collections.abc import Iterable
from pathlib import Path

NOT_PLAIN = "this is a word processor's document; save it as plain text"
_DOCUMENTS = (".rtf", ".doc", ".docx", ".odt", ".pages")


def given_name(path: Path, ending: str) -> str | None:
    """With the ending `.toml`, "fish" for fish.toml, fish.toml.txt and fish.toml.toml."""
    own = re.escape(ending)
    named = re.fullmatch(rf"(.+?)(?:\.txt)?{own}(?:{own}|\.txt)*", path.name, re.IGNORECASE)
    return named[1] if named else None


def named_files(paths: Iterable[Path], ending: str) -> list[tuple[str, Path]]:
    """Those of one kind, each with its given name."""
    return [(name, path) for path in paths if (name := given_name(path, ending))]


def is_document(path: Path, ending: str) -> bool:
    """Whether a file of this kind was saved by a word processor, as fish.toml.rtf."""
    return path.suffix.lower() in _DOCUMENTS and path.stem.lower().endswith(ending)
