"""The figures, lessons and terms on offer: the built-in ones, and those in the teacher's folder.

A file is read again whenever it changes. A faulty one is listed with its mistake; the rest work.
"""

import functools
import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import pspm.lessons
from pspm.compute import settings
from pspm.models import ModelError
from pspm.models.document import Section, load
from pspm.models.encoding import decode, tidy
from pspm.ui.model_sources import SWITCHED_OFF
from pspm.ui.teaching import folder
from pspm.ui.teaching import preset as presets
from pspm.ui.teaching.folder import MAX_BYTES, Files, figure_files, lesson_files
from pspm.ui.teaching.lesson import read_lesson
from pspm.ui.teaching.preset import Preset
from pspm.ui.teaching.prose import Blocks, Term, parse
from pspm.ui.teaching.step import Lesson

log = logging.getLogger(__name__)

T = TypeVar("T")
BUILT_IN = Path(pspm.lessons.__file__).parent
REMEMBERED_FILES = 512


class Paper(NamedTuple):
    short: str
    citation: str
    about: str = ""


@dataclass(frozen=True)
class GalleryFigure:
    """`differs` says where our numbers are not those of the paper's text."""

    title: str
    label: str
    paper: Paper
    caption: Blocks
    differs: Blocks
    preset: Preset
    cover: tuple[int, int]
    """The plot, and the picture of it, that stand for the figure in the gallery."""


@dataclass(frozen=True)
class Entry(Generic[T]):
    """A file: what it holds, or else what is wrong with it."""

    file: str
    built_in: bool
    content: T | None = None
    mistake: str = ""


@functools.cache
def papers() -> dict[str, Paper]:
    listed = load((BUILT_IN / "papers.toml").read_text("utf-8")).content
    return {key: Paper(**paper) for key, paper in listed.items()}


def _tables(text: str) -> Section:
    """Parse TOML, with `tidy` only if that fails: it would alter minus signs and fixed spaces."""
    try:
        return load(text)
    except ModelError:
        return load(tidy(text))


def read_figure(text: str) -> GalleryFigure:
    section = _tables(text)
    section.allow("title", "label", "source", "caption", "differs", "cover", *presets.KEYS)
    title = section.get("title", str, "a title in quotes")
    caption = parse(section.get("caption", str, "a caption in quotes"))
    source, preset = section.get("source", str, "text in quotes", ""), presets.read_preset(section)
    pictures = [(i, k) for i, plot in enumerate(preset.plots) for k in range(len(plot.titles))]
    cover = section.get("cover", int, "the number of a picture", 1)
    if not 1 <= cover <= len(pictures):
        raise section.error("cover", f"must be from 1 to {len(pictures)}, the number of pictures")
    paper = papers().get(source) or Paper(source or "More figures", "")
    differs = parse(section.get("differs", str, "text in quotes", ""))
    label = section.text("label")
    return GalleryFigure(title, label, paper, caption, differs, preset, pictures[cover - 1])


def read_terms(text: str) -> dict[str, Term]:
    section = _tables(text)
    found: dict[str, Term] = {}
    for name in section.content:
        term = section.section(name)
        term.allow("means", "also")
        meaning = term.get("means", str, "an explanation in quotes")
        spellings = [name, *map(str, term.get("also", list, "a list of other spellings", []))]
        found |= {each.lower(): Term(name, meaning) for each in spellings if each.strip()}
    return found


def figures() -> dict[str, Entry[GalleryFigure]]:
    """By their names in a link."""
    return _entries(figure_files, read_figure)


def lessons() -> dict[str, Entry[Lesson]]:
    """By their names in a link, in the order of their file names.

    One of ours that needs the Editor is left out where that is switched off.
    """
    found = _entries(lesson_files, read_lesson)
    return {k: x for k, x in found.items() if not (x.built_in and SWITCHED_OFF in x.mistake)}


def figure(name: str) -> Entry[GalleryFigure] | None:
    return _one(name, figure_files, read_figure)


def lesson(name: str) -> Entry[Lesson] | None:
    return _one(name, lesson_files, read_lesson)


def located(names: Sequence[str]) -> tuple[Lesson, int] | None:
    """A lesson and a step's number, from the end of a path: name, or name and number."""
    entry = lesson(names[0]) if 1 <= len(names) <= 2 else None
    if entry and entry.content and (number := entry.content.numbered(*names[1:])):
        return entry.content, number
    return None


def term_files() -> list[Entry[dict[str, Term]]]:
    return [_entry(path, read_terms) for _, path in _all_files(folder.term_files)]


def terms() -> dict[str, Term]:
    """By each lower-case spelling. A teacher's explanation takes the place of ours."""
    return {key: term for each in term_files() for key, term in (each.content or {}).items()}


def strays() -> list[Entry[None]]:
    """The teacher's files that are not read because of their name or their place."""
    own = settings().lessons
    return [Entry(file, False, mistake=why) for file, why in folder.strays(own)] if own else []


def folder_problem() -> str:
    """Why the teacher's folder cannot be read, if it cannot."""
    try:
        if own := settings().lessons:
            next(own.iterdir(), None)
    except OSError as error:
        return f"The folder in PSPM_LESSONS cannot be read: {error.strerror}."
    return ""


@functools.cache
def _built_in_files(kind: Callable[[Path], Files]) -> Files:
    return kind(BUILT_IN)


def _all_files(kind: Callable[[Path], Files]) -> Files:
    own = settings().lessons
    return _built_in_files(kind) + (kind(own) if own else ())


def _entries(kind: Callable[[Path], Files], read: Callable[[str], T]) -> dict[str, Entry[T]]:
    found: dict[str, Entry[T]] = {}
    for name, path in _all_files(kind):
        if name in found:
            reason = f"{found[name].file} already has the link “{name}”; rename this file"
            found[path.name] = Entry(path.name, False, mistake=reason)
        else:
            found[name] = _entry(path, read)
    return found


def _one(name: str, kind: Callable[[Path], Files], read: Callable[[str], T]) -> Entry[T] | None:
    """A name from a link is only ever looked up, and never made into a path."""
    paths = (path for each, path in _all_files(kind) if each == name)
    return next((_entry(path, read) for path in paths), None)


def _entry(path: Path, read: Callable[[str], T]) -> Entry[T]:
    built_in = path.is_relative_to(BUILT_IN)
    try:
        if not path.is_file():
            return Entry(path.name, built_in, mistake="this is not a file")
        data = folder.head(path)
    except OSError as error:
        return Entry(path.name, built_in, mistake=f"the file cannot be read: {error.strerror}")
    return _parsed(path.name, built_in, data, read)


@functools.lru_cache(REMEMBERED_FILES)
def _parsed(file: str, built_in: bool, data: bytes, read: Callable[[str], T]) -> Entry[T]:
    try:
        if len(data) > MAX_BYTES:
            raise ModelError(f"the file may have at most {MAX_BYTES:,} bytes")
        text = decode(data, has_comments=read is not read_lesson)
        return Entry(file, built_in, read(re.sub(r"\r\n?", "\n", text.lstrip("\ufeff"))))
    except ModelError as error:
        log.warning("%s is left out: %s", file, error)
        return Entry(file, built_in, mistake=str(error))
    except Exception:
        # Whatever one file holds, the others must still open.
        log.exception("%s could not be read", file)
        return Entry(file, built_in, mistake="the file could not be read; the log has the details")
