"""What a kind of plot has to provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from pspm.figures import theme
from pspm.figures.theme import Figure
from pspm.models import Model, tree
from pspm.models.document import Section
from pspm.models.errors import suggest
from pspm.models.scope import Scope
from pspm.numerics.core import Capability
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.engines import engine_for
from pspm.ui.diagram.map_layers import LAYER
from pspm.ui.link import Changes, Settings, View, nest, read_view, settings_of
from pspm.ui.map_view import AXIS_SETTINGS
from pspm.ui.model_link import Query
from pspm.ui.pins import PINNED_SETTINGS, PINS, labels
from pspm.ui.work import Work

# The pictures of one computation, which fill a page in two rows of two.
MAX_PICTURES = 4


class Shown(NamedTuple):
    """A view and its name in a legend. The first of a plot's is its own; the rest are compared."""

    label: str
    view: View


class Drawing(NamedTuple):
    """A figure for each picture shown, and a sentence on what was found."""

    figures: list[Figure]
    words: str = ""


class Destination(NamedTuple):
    """`label` names the view, on a page that cannot show several at once."""

    page: str
    path: str
    query: Query
    label: str = ""


class Kind(ABC):
    """One `[[plots]]` table's computation. Making one checks the table's own keys."""

    pictures: ClassVar[Mapping[str, str]]
    """The usual title of each picture that `show` may name. The first is the usual one."""
    settings: ClassVar[Settings] = ()
    """The link keys that it reads, besides the model's."""
    options: ClassVar[Sequence[str]] = ()
    compares: ClassVar[bool] = False
    tall: ClassVar[bool] = False
    lengthy: ClassVar[bool] = False
    """Whether it usually takes several seconds."""

    def __init__(self, section: Section, view: View, sliders: Collection[str]) -> None:
        self.titles = self.pictures if has_one_consumer(view.model) else self.of_community(view)
        self.show = read_words(section, "show", self.titles, [self.usual_picture(view)])
        if not 0 < len(self.show) <= MAX_PICTURES:
            raise section.error("show", f"must name from 1 to {MAX_PICTURES} pictures")

    def usual_picture(self, view: View) -> str:
        return next(iter(self.titles))

    def of_community(self, view: View) -> Mapping[str, str]:
        """`pictures` for a model of format 2."""
        return self.pictures

    def pinned(self, view: View) -> list[tuple[str, Changes]]:
        """The label and the values of each view that was pinned in the link."""
        return []

    def depends(self, view: View) -> object:
        """Everything about a view that the drawing depends on."""
        return view.model.key, view.texts

    @abstractmethod
    def draw(self, shown: Sequence[Shown], work: Work) -> Drawing: ...

    def drafts(self, shown: Sequence[Shown], work: Work) -> Iterator[Callable[[], Drawing]]:
        """Long work, step by step, with a way to draw what there is after each step."""
        return iter(())

    def marks(self, view: View) -> dict[str, Any] | None:
        """Rings over the first picture, which can move without redrawing it."""
        return None

    def destinations(self, shown: Sequence[Shown]) -> list[Destination]:
        """The pages that show the same thing with all their controls."""
        query = only(shown[0].view, (*AXIS_SETTINGS, LAYER, *PINNED_SETTINGS))
        if pinned := [only(each.view, PINNED_SETTINGS) for each in shown[1:]]:
            query[PINS.key] = nest(pinned)
        return [Destination("Explore", "/", query)]


def one_each(
    page: str, path: str, shown: Sequence[Shown], settings: Settings, more: Query
) -> list[Destination]:
    """A link for each view, to a page that has these settings and no pins."""
    return [
        Destination(page, path, only(view, settings) | more, label if len(shown) > 1 else "")
        for label, view in shown
    ]


def pins_of(view: View, ignored: Sequence[str], runs: bool) -> list[tuple[str, View, Changes]]:
    """The view's pins, named as in Explore. Each sets or resets every key of the preset."""
    if not view[PINS.key]:
        return []
    settings = (*PINNED_SETTINGS, PINS)
    names = labels(read_view(only(view, settings), settings)[0], ignored, runs)[1:]
    return [
        (name, pin, dict.fromkeys(["resource", *pin.all_texts]) | pin.query)
        for name, pin in zip(names, view[PINS.key], strict=True)
    ]


def only(view: View, settings: Settings) -> Query:
    """The view's link, for a page with these settings."""
    keys = {setting.key for setting in settings_of(view.model, settings)}
    return view.model_query | {key: text for key, text in view.query.items() if key in keys}


def ring(axes: str, x: float, y: float) -> dict[str, Any]:
    """The marks that ring one point, on a figure with these `axes`."""
    return {"axes": axes, "rings": [theme.ring(x, y)]}


def read_words(
    section: Section, key: str, choices: Collection[str], default: Sequence[str]
) -> tuple[str, ...]:
    """One of some words, or a list of them."""
    given = section.get(key, (str, list), "a word in quotes, or a list of them", list(default))
    words = [given] if isinstance(given, str) else [str(each) for each in given]
    for word in words:
        if word not in choices:
            raise section.error(key, f"{word[:40]!r} is unknown; {suggest(word, choices)}")
    return tuple(words)


def needs_sizes(section: Section, key: str, model: Model) -> None:
    if not has_one_consumer(model) and not model.system.populations:
        raise section.error(key, f"needs a structured population, and {model.name} has none")
    if not engine_for(model).can(Capability.SIZES):
        raise section.error(key, f"needs a size model, and {model.name} has only stages")


def parameter_scope(section: Section, model: Model) -> Scope:
    """For formulas in the model's parameters."""
    scope = Scope()
    for index, name in enumerate(model.parameters):
        scope.declare(section, name, name, tree.parameter(index))
    return scope
