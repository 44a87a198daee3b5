"""Find a model by its name or its file."""

import os
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path
from typing import cast

from pspm.models import encoding, stages
from pspm.models.errors import ModelError, shorten, suggest
from pspm.models.file_names import NOT_PLAIN, given_name, is_document
from pspm.models.model import Model
from pspm.models.reader import read_model
from pspm.models.size_model import SizeModel

_FIRST = "daphnia"


def read_text(path: Path) -> str:
    """The text of a model file, however it was saved."""
    if is_document(path, ".toml"):
        raise ModelError(NOT_PLAIN)
    try:
        with path.open("rb") as file:
            data = file.read(encoding.MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        if isinstance(error, FileNotFoundError) and (twin := _with_added_ending(path)):
            cause = f"it was saved as {twin.name}; give that name, or rename the file"
        raise ModelError(f"cannot read {shorten(str(path), 200)}: {cause}", "model") from None
    return encoding.decode(data)


def _with_added_ending(path: Path) -> Path | None:
    twins = (Path(f"{path}{ending}") for ending in (".txt", ".toml"))
    return next(filter(os.path.isfile, twins), None)


def _read_file(path: Path) -> Model:
    return read_model(read_text(path), given_name(path, ".toml") or path.stem)


@cache
def templates() -> tuple[str, ...]:
    """Short commented files to start from, the simplest first."""
    folder = Path(__file__).parent / "templates"
    names = ("starter", "life-cycle", "two-odes", "delay", "predator", "reserves")
    return tuple(read_text(folder / f"{name}.toml") for name in names)


def _files(folder: str) -> dict[str, Callable[[], Model]]:
    paths = (Path(__file__).parent / folder).glob("*.toml")
    return {path.stem: partial(_read_file, path) for path in paths}


_ONE_CONSUMER = _files("builtin") | {
    "stage-biomass": lambda: stages.stage_biomass(_lender("size-biomass")),
    "unstructured": lambda: stages.unstructured(_lender("daphnia")),
}
_COMMUNITIES = _files("builtin/communities")
_SEASONAL = _files("builtin/seasonal")
_BUILT_IN = _ONE_CONSUMER | _COMMUNITIES | _SEASONAL


def model_names() -> list[str]:
    """The names of the built-in models: those of one consumer, communities, and seasonal ones."""
    return [*one_consumer_names(), *community_names(), *seasonal_names()]


def one_consumer_names() -> list[str]:
    """The built-in models of one consumer on one resource, which every analysis covers."""
    return sorted(_ONE_CONSUMER, key=lambda name: (name != _FIRST, name))


def community_names() -> list[str]:
    """The built-in models of format 2 that have equilibria."""
    return sorted(_COMMUNITIES)


def seasonal_names() -> list[str]:
    """The built-in models with forcing or pulses."""
    return sorted(_SEASONAL)


@cache
def built_in(name: str) -> Model:
    """A built-in model at its defaults. The name is never taken for a path."""
    if name not in _BUILT_IN:
        raise ModelError(f"no model is named {shorten(name)}; {suggest(name, _BUILT_IN)}", "model")
    return _BUILT_IN[name]().made_by(f"pspm.model({name!r}")


def model(name: str | os.PathLike[str] = _FIRST, /, **values: float | str | None) -> Model:
    """A built-in model or a model file, with any parameter values and choice of `resource`.

    >>> model("daphnia", resource="logistic", mu=0.25)
    pspm.model('daphnia', resource='logistic', mu=0.25)
    """
    if not isinstance(name, str | os.PathLike):
        raise ModelError(f"must be a model's name or a path, not {shorten(name)}", "model")
    if isinstance(name, str) and (name in _BUILT_IN or not _looks_like_a_path(name)):
        found = built_in(name)
    else:
        path = Path(name).expanduser()
        found = _read_file(path).made_by(f"pspm.model({str(path.absolute())!r}")
    return found.replace(**values) if values else found


def model_from_text(text: str, /, **values: float | str | None) -> Model:
    """The model that the text of a model file describes, with any parameter values."""
    if not isinstance(text, str):
        raise ModelError(f"must be the text of a model file, not {shorten(text)}", "text")
    found = read_model(text)
    return found.replace(**values) if values else found


def stage_model(
    kappa: Iterable[float],
    z: Iterable[float],
    intake: Iterable[float],
    mu: Iterable[float],
    **values: float | str | None,
) -> Model:
    """A biomass model with rates of its own for each stage: de Roos et al. (2008), eq. 25.

    The lists run from newborns on, and become the parameters `kappa_1`, `z_0`, `mu_2` and so on.

    Args:
        kappa: The share of net production put into growth: 1 in the first stage, 0 in the last.
        z: Size on entering over size on leaving, for each stage but the last, whose size is 1.
        intake: Greatest intake per mass, as a multiple of `I_max`.
        mu: Background death rate.
        values: `resource`, and `R_max`, `delta`, `I_max`, `T`, `H` or `sigma` as in size-biomass.
    """
    lists = [list(each) if isinstance(each, Iterable) else each for each in (kappa, z, intake, mu)]
    found = stages.general_biomass(_lender("size-biomass"), *lists)
    shown = ", ".join(str([float(x) for x in each]) for each in lists)
    return found.made_by(f"pspm.stage_model({shown}").replace(**values)


def _lender(name: str) -> SizeModel:
    return cast(SizeModel, built_in(name))


def _looks_like_a_path(name: str) -> bool:
    return any(mark in name for mark in "./\\") or os.path.isfile(name)  # noqa: PTH113 - never raises
