"""Where a dashboard's models come from: the package, the host's folder, or the link itself.

A visitor's own model is in their link and nowhere else. The server keeps no list of such models,
so nobody can come across another's, and the link opens on any server.
"""

import base64
import logging
import re
import zlib
from collections.abc import Mapping
from functools import cache, lru_cache
from pathlib import Path

from pspm.compute.config import SettingError, settings
from pspm.models import Model, ModelError, built_in, model_names, read_model
from pspm.models.catalogue import read_text
from pspm.models.encoding import MAX_BYTES, TOO_LONG
from pspm.models.file_names import is_document, named_files
from pspm.ui.numbers import EntryError, quoted, sentence

log = logging.getLogger(__name__)

#: In a link, this separates a readable name from the file, which is in zlib and URL-safe base64.
CARRIED = "~"
SWITCHED_OFF = "This server runs only the models in its list: its host has switched the editor off."
_DAMAGED = "The model in this link is damaged. Perhaps the link was cut short when it was copied."
_NAMELESS, _LONGEST_NAME = "my-model", 40
#: The first release's names. A host's file may have had any other before a built-in model took it.
_RESERVED = {
    *("daphnia", "fixed-delay", "juvenile-competition", "kappa-rule", "maturation-delay"),
    *("net-production", "size-biomass", "stage-biomass", "unstructured"),
}
#: Visitors' models that are kept ready, since every request names its model several times.
_KEPT_MODELS = 32


@cache
def listed_models() -> Mapping[str, Model]:
    """The models offered to everyone, by name. The host's folder is read once."""
    models = {name: built_in(name) for name in model_names()}
    folder, replaceable = settings().models, set(models) - _RESERVED
    for given, path in _files_in(folder) if folder else ():
        name = _slug(given)
        try:
            if name in models.keys() - replaceable:
                raise ModelError(f"the name {name} is taken; rename the file")
            models[name] = read_model(read_text(path), name)
            replaceable.discard(name)
        except ModelError as error:
            log.warning("%s is left out of the models: %s", path.name, error)
    return models


def _files_in(folder: Path) -> list[tuple[str, Path]]:
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise SettingError(f"cannot read the models in {folder}: {error.strerror}") from None
    files = named_files(paths, ".toml")
    # These are listed so that reading them says why they are left out.
    files += [(path.name, path) for path in paths if is_document(path, ".toml")]
    if not files:
        log.warning("There are no .toml files in %s.", folder)
    # Of two files with one name the first is read, which must not be a copy with another ending.
    return sorted(files, key=lambda file: file[1].suffix.lower() != ".toml")


def linked_model(text: str) -> Model:
    """The model that a link names or carries. Unlike `pspm.model`, this never opens a path."""
    if CARRIED in text:
        if not settings().editor:
            raise EntryError(SWITCHED_OFF)
        return _unpack(text.partition(CARRIED)[2])
    if text not in listed_models():
        names = ", ".join(listed_models())
        raise EntryError(f"There is no model {quoted(text)}. The models are {names}.")
    return listed_models()[text]


def own_model(text: str) -> Model:
    """The model in a visitor's text: a listed one if it is that very file."""
    if not settings().editor:
        raise ModelError(SWITCHED_OFF)
    model = read_model(text, _NAMELESS)
    for listed in listed_models().values():
        if listed.description.digest == model.description.digest:
            return listed
    name = _slug(model.title)
    return read_model(text, f"{name}-edited" if name in listed_models() else name)


def is_built_in(model: Model) -> bool:
    """Whether every server has it under its name."""
    return model.name in model_names() and model.text == built_in(model.name).text


def link_text(model: Model, anywhere: bool = False) -> str:
    """The model's name, or its packed file if this server (with `anywhere`, any) lacks it."""
    is_known = is_built_in(model) if anywhere else model.name in listed_models()
    if is_known or model.text is None:
        return model.name
    return model.name + CARRIED + _pack(model.text)


def _slug(title: str) -> str:
    return re.sub(r"[^\w]+", "-", title.lower())[:_LONGEST_NAME].strip("-") or _NAMELESS


@lru_cache(maxsize=_KEPT_MODELS)
def _pack(text: str) -> str:
    return base64.urlsafe_b64encode(zlib.compress(text.encode(), 9)).decode().rstrip("=")


@lru_cache(maxsize=_KEPT_MODELS)
def _unpack(packed: str) -> Model:
    if len(packed) > 2 * MAX_BYTES:
        raise EntryError(sentence(ModelError(TOO_LONG)))
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(base64.urlsafe_b64decode(packed + "=="), MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise ModelError(TOO_LONG)
        if not inflater.eof:
            raise zlib.error
        return own_model(data.decode())
    except ModelError as error:
        raise EntryError(f"The model in this link cannot be read. {sentence(error)}") from None
    except (zlib.error, ValueError):
        raise EntryError(_DAMAGED) from None
