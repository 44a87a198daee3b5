"""Which files of a folder are lessons, figures and terms, and which only look as if they were."""

import re
from collections.abc import Iterator
from pathlib import Path

from pspm.models.file_names import NOT_PLAIN, given_name, is_document, named_files

FIGURES, TERMS = "figures", "terms"
LESSON_ENDINGS = (".md", ".markdown")
# Ten times the longest built-in lesson.
MAX_BYTES = 64_000
# Only these are searched for misnamed lessons. Scripts, backups and the like may hold anything.
_TEXT_ENDINGS = ("", ".txt", ".text", ".md", ".rmd", ".qmd", ".toml", ".tml")
_LIKE_A_LESSON = re.compile(rb"```preset|### ?Predict|\A\W{0,3}# (?s:.*?)[\r\n]## ")

Files = tuple[tuple[str, Path], ...]
"""Each with its name in a link."""


def lesson_files(folder: Path) -> Files:
    return _files(_listing(folder), LESSON_ENDINGS)


def figure_files(folder: Path) -> Files:
    return _files(_in_figures(folder), (".toml",))


def term_files(folder: Path) -> Files:
    return tuple(f for f in named_files(_listing(folder), ".toml") if f[0].lower() == TERMS)


def strays(folder: Path) -> Iterator[tuple[str, str]]:
    """The files that seem meant to be read and are not, each with what to do about it."""
    lessons, figures = dict(lesson_files(folder)), dict(figure_files(folder))
    for path in (*_listing(folder), *_in_figures(folder)):
        name, ending = re.sub(r"(?i)\.(md|toml)$", "", path.stem), _meant_ending(path)
        # One that shares its name with a file that is read is its source, or a copy of it.
        if not ending or _link_name(name) in (*(lessons if ending == ".md" else figures), "readme"):
            continue
        if is_document(path, ending):
            advice = NOT_PLAIN
        elif ending == ".md":
            advice = f"this looks like a lesson; name it {name}.md, in the folder itself"
        else:
            advice = f"this looks like a figure; name it {name}.toml, in the subfolder {FIGURES}"
        yield path.relative_to(folder).as_posix(), advice


def head(path: Path, most: int = MAX_BYTES) -> bytes:
    """Enough of a file to tell whether it is too long."""
    with path.open("rb") as file:
        return file.read(most + 1)


def _meant_ending(path: Path) -> str:
    """Gives ".md" or ".toml" if the name or the text is that of a lesson or a figure, else ""."""
    for ending in (".md", ".toml"):
        if is_document(path, ending):
            return ending
    try:
        is_text = path.suffix.lower() in _TEXT_ENDINGS and path.is_file()
        text = head(path).replace(b"\0", b"") if is_text else b""  # the zeros of UTF-16
    except OSError:
        return ""
    if _LIKE_A_LESSON.search(text) and not given_name(path, ".toml"):
        return ".md"
    return ".toml" if b"[[plots]]" in text else ""


def _listing(folder: Path) -> list[Path]:
    """A folder's files in natural order (2 before 10), without hidden and temporary ones."""

    def order(path: Path) -> str:
        return re.sub(r"\d+", lambda number: number[0].zfill(12), path.name.lower())

    try:
        return sorted((path for path in folder.iterdir() if path.name[0] not in ".~#"), key=order)
    except OSError:
        return []


def _in_figures(folder: Path) -> list[Path]:
    inner = (path for path in _listing(folder) if path.name.lower() == FIGURES)
    return [path for each in inner for path in _listing(each)]


def _files(paths: list[Path], endings: tuple[str, ...]) -> Files:
    named = {path: name for ending in endings for name, path in named_files(paths, ending)}
    files = [(_link_name(named[path]), path) for path in paths if path in named]
    # Of two files with one link the first is read, which must not be a copy with another ending.
    exact = {name for name, path in files if path.suffix.lower() == endings[0]}
    files.sort(key=lambda file: file[0] in exact and file[1].suffix.lower() != endings[0])
    return tuple(file for file in files if named[file[1]].lower() != "readme")


def _link_name(stem: str) -> str:
    """A leading number only sets the order, so that renumbering keeps a lesson's link."""
    words = "-".join(re.findall(r"[^\W_]+", stem.lower()))
    return re.sub(r"^\d+-(?=\D)", "", words) or "unnamed"
