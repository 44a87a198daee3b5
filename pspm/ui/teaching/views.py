"""A preset's values are the keys of a link, so every plot of a preset is an ordinary view."""

import functools
from collections.abc import Collection, Sequence
from dataclasses import replace
from urllib.parse import unquote

from pspm.models.document import Section
from pspm.ui import run_view, settings
from pspm.ui.link import Changes, Setting, Settings, View, change_view, read_view
from pspm.ui.model_link import MODEL_KEYS, Query
from pspm.ui.numbers import EntryError, write_number

# The views of every built-in preset, with room for those of a class that is moving sliders.
REMEMBERED_VIEWS = 1024


def _positive(value: float, view: View) -> None:
    if not value > 0:
        raise EntryError("It must be above 0.")


# 0 stands for "not set": the food of the equilibrium, and the width that the engine would choose.
FOOD = settings.number("food-level", lambda view: 0.0, _positive)
WIDTH = settings.number("cohort-width", lambda view: 0.0, _positive)
# The limit on a run's length is checked when it starts. Checking here would compile every model's
# rates just to list the gallery.
RUN = tuple(
    settings.number(each.key, each.default, _positive)
    if isinstance(each, Setting) and each.key == run_view.LENGTH
    else each
    for each in run_view.RUN_SETTINGS
)


def resolve(query: Changes, offered: Settings) -> tuple[View, dict[str, str]]:
    """The view of these values, and why any was refused. Keys that it does not have are ignored."""
    view, refused = _resolve(tuple(query.items()), tuple(offered))
    return view, dict(refused)


def accepted(query: Changes, offered: Settings) -> View:
    """The same, where a refused value raises."""
    view, refused = resolve(query, offered)
    if refused:
        raise EntryError(next(iter(refused.values())))
    return view


@functools.lru_cache(REMEMBERED_VIEWS)
def _resolve(
    items: tuple[tuple[str, str | None], ...], offered: Settings
) -> tuple[View, dict[str, str]]:
    return change_view(read_view({})[0], dict(items), offered)


def keys_of(view: View) -> set[str]:
    return {*MODEL_KEYS, *view.all_texts}


def read_values(section: Section, leave: Collection[str] = ()) -> Query:
    """A table of link values, as a link spells them."""
    values = {}
    for key in section.content:
        if key in leave:
            continue
        given = section.get(key, (str, int, float, list), "a number, or text in quotes")
        if isinstance(given, list):
            values[key] = ",".join(map(str, given)) or settings.NO_FLAGS
        elif isinstance(given, str):
            # An address escapes a second time what is nested in a value, such as a pin's values.
            values[key] = unquote(given) if "%25" in given else given
        else:
            values[key] = write_number(section.number(key))
    return values


def with_values(section: Section, model: Query) -> Section:
    """A `set` table, with the model of a block beside it."""
    if model and "model" in section:
        raise section.error("model", "the block marked ```model gives the model; leave this out")
    return replace(section, content={**model, **section.content})


def checked_view(layers: Sequence[Section], offered: Settings) -> View:
    """The view of tables that each override the one before. A refused value raises, at its line."""
    query = {k: text for layer in layers for k, text in read_values(layer, ["label"]).items()}
    view, refused = resolve(query, offered)
    for key, reason in refused.items():
        raise next(layer for layer in reversed(layers) if key in layer).error(key, reason)
    return view
