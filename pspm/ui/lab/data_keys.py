"""A visitor's counts, and their choices about them. All these keys are private: see `privacy`."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import pspm
from pspm import Event, Model, ModelError, Observations
from pspm.numerics.analyses.experiments.targets import targets_of
from pspm.numerics.analyses.fitting.matching import Clock, Match, clock_of
from pspm.numerics.analyses.fitting.observations import folded
from pspm.numerics.analyses.fitting.unknowns import output_of
from pspm.ui import privacy, settings
from pspm.ui.lab import example
from pspm.ui.link import Setting, View
from pspm.ui.numbers import EntryError, sentence

FILE, SHOWN, ORIGIN, FACTOR = (f"data-{x}" for x in ("file", "shown", "origin", "time-factor"))
FOLLOWER, FOLLOWED, BETWEEN = (f"data-{x}" for x in ("follower", "followed", "between"))
#: The arguments of `pspm.observations`, by their keys. An empty one is guessed.
READING = {f"data-{x}": x for x in ("sheet", "time", "group", "variable", "dates", "decimal")}
NO_COLUMN = "(none)"
MAX_MATCHES, MAX_SWITCHES = 4, 100
UNREADABLE = "This file could not be read. Please save it again as xlsx or CSV."
_KEPT = 16  # readings, so that a slider does not have the file read again
#: A unit such as 10^6 cells/ml.
_POWER = re.compile(r"(?:[x×] ?)?10\^(-?\d{1,2}) ?(.*)")


def reading_of(view: View) -> dict[str, Any]:
    given = {name: view[key] for key, name in READING.items() if view[key]}
    return {name: False if text == NO_COLUMN else text for name, text in given.items()}


@lru_cache(maxsize=_KEPT)
def _read(token: str, options: tuple[tuple[str, Any], ...]) -> Observations | ModelError:
    try:
        content = example.counts() if token == example.TOKEN else privacy.content(token)
        return pspm.observations(content, **dict(options))
    except ModelError as error:
        return error.with_traceback(None)
    except EntryError as error:
        return ModelError(sentence(error))
    except privacy.NeedsAttachment:
        raise
    except Exception as error:  # noqa: BLE001 - logged without what may be private
        privacy.log_privately("Reading counts", error)
        return ModelError(UNREADABLE)


def as_read(view: View) -> Observations | ModelError | None:
    """All the counts, or why they cannot be read; None without a file."""
    return _read(view[FILE], tuple(reading_of(view).items())) if view[FILE] else None


def all_counts(view: View) -> Observations | None:
    return found if isinstance(found := as_read(view), Observations) else None


def shown_groups(view: View) -> list[str] | None:
    """None if all replicates are."""
    data = all_counts(view)
    is_some = data and SHOWN in view.private_query
    return [data.groups[int(k) - 1] for k in view[SHOWN]] if data and is_some else None


def counts_of(view: View) -> Observations | None:
    """Those of the chosen replicates."""
    data, groups = all_counts(view), shown_groups(view)
    return data if data is None or groups is None else data.only(groups) if groups else None


def match_keys(k: int) -> tuple[str, str, str]:
    return f"data-column{k}", f"data-output{k}", f"data-factor{k}"


def matches_of(view: View) -> list[Match]:
    rows = (Match(*(view[key] for key in match_keys(k))) for k in range(1, MAX_MATCHES + 1))
    return list({each.column: each for each in rows if each.column}.values())


def clock(view: View) -> Clock:
    return Clock(view[ORIGIN], view[FACTOR])


def followed(view: View) -> list[Event]:
    data = counts_of(view)
    if not (data and view[FOLLOWER]):
        return []
    course = clock(view).of(data.t), data[view[FOLLOWED]]
    return [Event.follow(view[FOLLOWER], *course, steps=view[BETWEEN] == "steps")]


def _guessed_output(model: Model, column: str) -> str:
    """The output with the column's name, or its label."""
    names = {folded(x.label): output_of(model, x) for x in targets_of(model).values()}
    names |= {
        folded(x): k for k, own in model.outputs.items() for x in (own.label, k.rpartition(".")[2])
    }
    wanted = folded(column)
    spellings = (wanted, wanted.removesuffix("s"), f"{wanted}s", wanted.partition(" ")[0])
    return next(filter(None, map(names.get, spellings)), "")


def _columns(view: View) -> list[str]:
    return list(data.columns) if (data := all_counts(view)) else []


def _match_settings(k: int, follows: tuple[str, ...]) -> list[Setting]:
    column, output, factor = match_keys(k)

    def usual_column(view: View) -> str:
        known = [each for each in _columns(view) if _guessed_output(view.model, each)]
        return [*(known or _columns(view)[:1]), *[""] * MAX_MATCHES][k - 1]

    def usual_output(view: View) -> str:
        guess = view[column] and _guessed_output(view.model, view[column])
        return guess or view.model.outputs.usual.name

    def usual_factor(view: View) -> float:
        data = all_counts(view)
        found = _POWER.fullmatch(data.units.get(view[column], "") if data else "")
        is_alike = found and folded(found[2]) == folded(view.model.outputs[view[output]].unit)
        return float(f"1e{found[1]}") if found and is_alike else 1.0

    return [
        settings.choice(column, lambda view: ["", *_columns(view)], usual_column, follows),
        settings.choice(output, lambda view: view.model.outputs, usual_output, (*follows, column)),
        settings.number(factor, usual_factor, _positive, (*follows, column, output)),
    ]


def _positive(value: float, view: View) -> None:
    if value <= 0:
        raise EntryError("A factor must be above 0.")


def _read_token(text: str, view: View) -> str:
    if text and text != example.TOKEN and not privacy.is_token(text):
        raise EntryError(privacy.LOST)
    return text


def _places(view: View) -> list[str]:
    count = len(data.groups) if (data := all_counts(view)) else 0
    return [str(k + 1) for k in range(count)] if count <= MAX_SWITCHES else []


def _usual(part: Callable[[Clock], float], otherwise: float) -> Callable[[View], float]:
    """The origin is that of the chosen replicates, which may have begun later than the rest."""
    return lambda view: part(clock_of(view.model, x)) if (x := counts_of(view)) else otherwise


def _followers(view: View) -> list[str]:
    return ["", *(k for k, x in view.model.parameters.items() if not x.integer and view[FILE])]


def private(*own: Setting) -> Sequence[Setting]:
    return [replace(each, private=True) for each in own]


_READ = (FILE, *READING)
SETTINGS = private(
    Setting(FILE, lambda view: "", _read_token, follows=()),
    *(
        Setting(
            key,
            lambda view: "",
            lambda text, view: text,
            follows=(FILE, "data-sheet")[: 1 + bool(k)],
        )
        for k, key in enumerate(READING)
    ),
    settings.flags(SHOWN, _places, _places, _READ),
    settings.number(ORIGIN, _usual(lambda x: x.origin, 0.0), follows=_READ),
    settings.number(FACTOR, _usual(lambda x: x.factor, 1.0), _positive, ("model", *_READ)),
    *(each for k in range(1, MAX_MATCHES + 1) for each in _match_settings(k, ("model", *_READ))),
    settings.choice(FOLLOWER, _followers, follows=("model", *_READ)),
    settings.choice(FOLLOWED, lambda view: _columns(view)[::-1] or [""], follows=_READ),
    settings.choice(BETWEEN, ("lines", "steps"), follows=_READ),
)
