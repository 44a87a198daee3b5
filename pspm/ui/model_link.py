"""The model's keys in a link: which model, which resource supply, which values."""

from collections.abc import Mapping

from pspm.models import Model, ModelError, model_names
from pspm.ui.model_sources import link_text, linked_model
from pspm.ui.numbers import EntryError, parse_number, sentence, write_number

Query = dict[str, str]

MODEL_KEYS = ("model", "resource")


def base_model(identity: Mapping[str, str]) -> Model:
    """The one place where a link becomes a model, at its default values."""
    return linked_model(identity["model"])


def default_identity() -> Query:
    return {"model": model_names()[0]}


def model_query(model: Model, identity: Query) -> Query:
    """The keys from which `read_model` gives this model back."""
    base = base_model(identity)
    query = dict(identity)
    if model.resource and model.resource != base.resource:
        query["resource"] = model.resource
    for name, value in model.values.items():
        if value != base[name]:
            query[name] = write_number(value)
    return query


def read_model(query: Mapping[str, str]) -> tuple[Model, Query, dict[str, str]]:
    """The model of a link, its identity, and what was wrong with any of its keys."""
    identity = default_identity()
    return change_model(base_model(identity), identity, query)


def change_model(
    model: Model, identity: Query, changes: Mapping[str, str | None]
) -> tuple[Model, Query, dict[str, str]]:
    """Apply every change that the model accepts, and say why it refuses the others."""
    problems: dict[str, str] = {}
    if (named := changes.get("model")) and (wanted := {"model": named}) != identity:
        try:
            new = base_model(wanted)
            # Models that are meant to be compared name their parameters alike.
            model = carry_values(model, identity, new) if new.name in model.view.compare else new
            identity = {"model": link_text(model)}  # one spelling, whichever server packed it
        except (EntryError, ModelError) as error:
            problems["model"] = str(error)
    base = base_model(identity)
    values: dict[str, float | str | None] = {}
    for key, text in changes.items():
        try:
            if key == "resource":
                values[key] = base.resource if text is None else text
            elif key in model.parameters:
                values[key] = base[key] if text is None else parse_number(text)
        except EntryError as error:
            problems[key] = str(error)
    model, refused = _with_values(model, values)
    return model, identity, problems | refused


def carry_values(old: Model, identity: Query, new: Model) -> Model:
    """`new` with the supply and the changed values of `old`, as far as it has and accepts them."""
    changed = model_query(old, identity)
    values: dict[str, float | str | None] = {
        name: old[name] for name in changed if name in old.parameters and name in new.parameters
    }
    if old.resource in new.supplies:
        values["resource"] = old.resource
    return _with_values(new, values)[0]


def _with_values(
    model: Model, values: Mapping[str, float | str | None]
) -> tuple[Model, dict[str, str]]:
    try:
        return (model.replace(**values) if values else model), {}
    except ModelError:
        pass
    # One at a time, and again while that helps: a larger birth size may only become
    # possible once the maturation size has been raised.
    waiting = dict(values)
    while True:
        refused = {}
        for key, value in waiting.items():
            try:
                model = model.replace(**{key: value})
            except ModelError as error:
                refused[key] = _reason(error, key)
        if len(refused) in (0, len(waiting)):
            return model, refused
        waiting = {key: waiting[key] for key in refused}


def _reason(error: ModelError, key: str) -> str:
    """A sentence to stand beside the field for `key`."""
    return sentence(EntryError(error.reason) if error.field == key else error)
