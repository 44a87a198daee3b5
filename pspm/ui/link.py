"""Link state. The query string holds the whole view, as differences from the defaults.

A link names a model, sets its parameters by their own names, and holds the page's settings.
The key of a setting contains a hyphen, so that no parameter of any model can collide with it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any
from urllib.parse import parse_qsl, quote

from pspm.models import Model, ModelError
from pspm.ui.model_link import MODEL_KEYS, Query, change_model, model_query, read_model
from pspm.ui.numbers import EntryError, quoted, write_number
from pspm.ui.work import Work

# More keys than any model and page have between them; the rest of a link is not read.
MAX_KEYS = 300
MAX_NOTICES = 6

Changes = Mapping[str, str | None]
"""New text for some keys of the link. None restores a key's default."""


@dataclass(frozen=True)
class View:
    """What a link shows: a model with its values, and the page's settings, by key."""

    model: Model
    identity: Query
    """The keys that say which model this is, as opposed to its values."""
    path: str = "/"
    settings: dict[str, Any] = field(default_factory=dict)
    texts: Query = field(default_factory=dict)
    """Each setting as a link spells it."""
    defaults: Query = field(default_factory=dict)
    dragging: bool = False
    """Whether a slider is being dragged. If so, the view is asked for again on its release."""
    hidden: frozenset[str] = frozenset()
    """The plots that are out of sight. A part may leave them out, and is asked again for them."""

    private: frozenset[str] = frozenset()
    """The keys that the browser keeps to itself. They are in no link and no job."""

    def __getitem__(self, key: str) -> Any:
        return self.settings[key]

    @cached_property
    def model_query(self) -> Query:
        """The model and its values, which the navigation carries from page to page."""
        return model_query(self.model, self.identity)

    @cached_property
    def query(self) -> Query:
        """Everything that differs from the defaults."""
        return self.model_query | {k: x for k, x in self._changed.items() if k not in self.private}

    @property
    def private_query(self) -> Query:
        """The same for the `private` keys."""
        return {key: text for key, text in self._changed.items() if key in self.private}

    @property
    def _changed(self) -> Query:
        return {key: text for key, text in self.texts.items() if text != self.defaults[key]}

    @property
    def own_query(self) -> Query:
        """The same for a view that is nested in a link to its model."""
        return {key: text for key, text in self.query.items() if key not in self.identity}

    @property
    def all_texts(self) -> Query:
        """Every key that a control can show, defaults included."""
        return self.identity | _model_texts(self.model) | self.texts


@dataclass(frozen=True)
class Setting:
    """One key of a page's link. Its functions see the model and the settings listed before it."""

    key: str
    default: Callable[[View], Any]
    read: Callable[[str, View], Any]
    """Raises EntryError, or ModelError, with a sentence for the visitor."""
    write: Callable[[Any], str] = str
    follows: tuple[str, ...] = ("model",)
    """Keys whose change resets this one to its default."""
    constrains: str = ""
    """An earlier key, whose change is refused if it would make this one's value impossible."""
    carry: Callable[[View, View, Work | None], str] | None = None
    """Gives its text after a change, from the old and new views. By default the text is kept."""

    private: bool = False
    """Whether it tells of the visitor's own data, and so stays out of the link."""

    def __post_init__(self) -> None:
        if "-" not in self.key:
            raise ValueError(f"The key of a setting needs a hyphen, unlike {self.key!r}.")


Settings = Sequence[Setting | Callable[[Model], Sequence[Setting]]]
"""A function among them gives the keys that depend on the model, such as one for each variable."""


def settings_of(model: Model, settings: Settings) -> list[Setting]:
    """The keys that a link has for this model."""
    return [x for each in settings for x in ([each] if isinstance(each, Setting) else each(model))]


def _model_texts(model: Model) -> Query:
    supply = {"resource": model.resource} if model.resource else {}
    return supply | {name: write_number(value) for name, value in model.values.items()}


def parse_query(search: str) -> Query:
    pairs = parse_qsl(search.removeprefix("?"), keep_blank_values=True)
    return dict(pairs[:MAX_KEYS])


def write_query(query: Mapping[str, str]) -> str:
    """The query string with its "?", leaving readable whatever a link may hold unescaped."""
    pairs = "&".join(f"{quote(key)}={quote(text, safe=',:;/@')}" for key, text in query.items())
    return f"?{pairs}" if pairs else ""


def read_view(
    query: Mapping[str, str], settings: Settings = (), path: str = "/"
) -> tuple[View, list[str]]:
    """The view of a link, with a notice for each value that had to give way to its default."""
    model, identity, problems = read_model(query)
    view = View(model, identity, path)
    for setting in settings_of(model, settings):
        view, problem = _with_setting(
            view, setting, None if setting.private else query.get(setting.key)
        )
        if problem:
            problems[setting.key] = problem
    notices = [
        f"The link’s value for {key} was not used, so it has its default. {problem}"
        for key, problem in problems.items()
    ]
    known = {*MODEL_KEYS, *view.all_texts}
    if unknown := [quoted(key) for key in query if key not in known]:
        names = ", ".join(unknown[:MAX_NOTICES])
        notices.append(f"The link sets {names}, which this model and page do not have.")
    return view, notices[:MAX_NOTICES]


def change_view(
    before: View, changes: Changes, settings: Settings = (), work: Work | None = None
) -> tuple[View, dict[str, str]]:
    """Apply what the visitor changed. A refused key keeps its value and gets a message."""
    model, identity, messages = change_model(before.model, before.identity, changes)
    view = View(model, identity, before.path)
    old, kept, own = before.all_texts, before.query | before.private_query, view.all_texts
    for setting in settings_of(model, settings):
        moved = any(old.get(key) != view.texts.get(key, own.get(key)) for key in setting.follows)
        moved |= "model" in setting.follows and identity != before.identity
        fallback = None if moved else kept.get(setting.key)
        if setting.carry and not moved:
            fallback = setting.carry(before, view, work)
        changed, problem = _with_setting(view, setting, changes.get(setting.key, fallback))
        if problem and setting.constrains in changes:
            # If its own entry is refused it keeps its old value, which must be valid too.
            refusal = _with_setting(view, setting, fallback)[1]
            if refusal:
                others = {k: text for k, text in changes.items() if k != setting.constrains}
                view, messages = change_view(before, others, settings, work)
                return view, messages | {setting.constrains: refusal}
        if problem and setting.key in changes:
            messages[setting.key] = problem
            changed, _ = _with_setting(view, setting, fallback)
        view = changed
    return view, messages


def _with_setting(view: View, setting: Setting, text: str | None) -> tuple[View, str | None]:
    value = default = setting.default(view)
    problem = None
    if text is not None:
        try:
            value = setting.read(text, view)
        except (EntryError, ModelError) as error:
            problem = str(error)
    return replace(
        view,
        settings=view.settings | {setting.key: value},
        texts=view.texts | {setting.key: setting.write(value)},
        defaults=view.defaults | {setting.key: setting.write(default)},
        private=view.private | {setting.key} if setting.private else view.private,
    ), problem


def nest(queries: Sequence[Mapping[str, str]]) -> str:
    """Several queries as one readable value: `model:a,q:2;model:b`."""
    return ";".join(
        ",".join(f"{key}:{quote(text, safe='')}" for key, text in query.items())
        for query in queries
    )


def unnest(text: str) -> list[Query]:
    items = [item for item in text.split(";") if item]
    return [parse_query(item.replace(",", "&").replace(":", "=")) for item in items]


def write_views(views: Sequence[View]) -> str:
    """Views of the link's own model, as `read_views` takes them."""
    return nest([each.own_query for each in views])


def read_views(text: str, identity: Query, settings: Settings) -> tuple[View, ...]:
    """Views nested in one value of a link, which is refused whole if any of them is faulty."""
    views = []
    for query in unnest(text):
        view, notices = read_view(identity | query, settings)
        if notices:
            raise EntryError(notices[0])
        views.append(view)
    return tuple(views)
