"""The arguments that give a run its start and its events."""

import argparse
import re
from collections.abc import Mapping
from typing import Any

import pspm
from pspm import Event, Model, ModelError, Observations
from pspm.cli import command
from pspm.cli.command import Options, Parser, UsageError
from pspm.models.errors import shorten
from pspm.numerics.analyses.experiments.inoculum import inoculum, usual_key
from pspm.numerics.analyses.fitting.matching import clock_of
from pspm.ui.lab import event_keys

STARTS = {
    "near-equilibrium": pspm.Start.near_equilibrium,
    "one-cohort": pspm.Start.one_cohort,
    "model": pspm.Start.of_model,
}
_START_KEYS = {"near-equilibrium": "equilibrium", "one-cohort": "cohort", "model": "model"}
#: The words that may follow each verb, besides those of time.
_WORDS = {"remove": ("of", "sizes"), "add": ("of", "size", "age"), "set": (), "dilute": ("medium",)}
_EXAMPLE = '"remove 90% of adults at 100 every 7"'


def _share(text: str) -> float:
    return command.number(text.removesuffix("%")) / (100 if text.endswith("%") else 1)


def event(text: str) -> Event:
    """A verb and its amount, and then pairs of a word and its value."""
    verb, *words = re.sub(r"\s*([=,])\s*|\s+(%)", r"\1\2", text).split() or [""]
    given = dict(zip(words[1::2], words[2::2], strict=False))
    known = {"at", "every", "until", *_WORDS.get(verb, ())}
    if (
        verb not in _WORDS
        or len(words) != 1 + 2 * len(given)
        or not {"at"} <= given.keys() <= known
    ):
        hint = f"{verb} takes {', '.join(sorted(known))}" if verb in _WORDS else ", ".join(_WORDS)
        raise argparse.ArgumentTypeError(f"write such as {_EXAMPLE} ({hint}), not {shorten(text)}")
    of, sizes, medium = (given.pop(key, "") for key in ("of", "sizes", "medium"))
    more: dict[str, Any] = {key: command.number(value) for key, value in given.items()}
    time, whom = more.pop("at"), of.split(",") if of else ()
    try:
        if verb == "remove":
            ends = [command.number(x) if x else None for x in sizes.split(":")] if sizes else None
            return Event.remove(time, _share(words[0]), whom, sizes=ends, **more)
        if verb == "add":
            return Event.add(time, command.number(words[0]), whom, **more)
        if verb == "dilute":
            return Event.dilute(time, _share(words[0]), command.numbers(medium), **more)
        return Event.set(time, command.numbers(words[0]), **more)
    except ModelError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_arguments(parser: Parser) -> None:
    parser.add_argument("--start", choices=list(STARTS), help="by default near the equilibrium")
    parser.add_argument(
        "--kick", type=command.number, help="extra resource, or first variable; 0.1 is 10%%"
    )
    parser.add_argument(
        "--inoculum",
        metavar="NAME=LEVEL,...",
        type=command.numbers,
        help="levels to start from, as resource=2e5,consumers=0.01,consumers.size=2",
    )
    parser.add_argument(
        "--event",
        type=event,
        action="append",
        default=[],
        help=f"remove, add, set or dilute, as {_EXAMPLE.replace('%', '%%')}; may be repeated",
    )
    parser.add_argument(
        "--follow",
        metavar="PARAMETER=COLUMN[:steps]",
        action="append",
        default=[],
        help="let a parameter follow a column of --data; may be repeated",
    )
    parser.add_argument("--origin", type=command.number, help="the data's time of the run's start")
    parser.add_argument(
        "--time-factor", type=command.number, help="the model's units of time in one of the data's"
    )


def start_of(model: Model, options: Options) -> pspm.Start | None:
    if options.inoculum:
        if options.start or options.kick is not None:
            raise UsageError("--inoculum is a start, so it cannot go with --start or --kick")
        return inoculum(model, options.inoculum)
    if options.kick is None:
        return STARTS[options.start]() if options.start else None
    if options.start not in (None, "near-equilibrium"):
        raise UsageError(f"--kick needs the start near-equilibrium, not {options.start}")
    return pspm.Start.near_equilibrium(options.kick)


def events_of(model: Model, options: Options, data: Observations | None) -> list[Event]:
    events = list(options.event)
    for each in options.follow:
        name, _, column = each.partition("=")
        if data is None or not column:
            raise UsageError("--follow needs PARAMETER=COLUMN, and a file in --data")
        times = clock_of(model, data, options.origin, options.time_factor).of(data.t)
        levels = data[column.removesuffix(":steps")]
        events.append(Event.follow(name, times, levels, steps=column.endswith(":steps")))
    return events


def link_of(
    model: Model, options: Options, query: Mapping[str, Any]
) -> tuple[str, dict[str, str | float]]:
    """The page and the keys of this run, as far as a link can hold it."""
    own = dict(query) | ({"run-start": _START_KEYS[options.start]} if options.start else {})
    own |= {} if options.kick is None else {"run-start": "equilibrium", "run-kick": options.kick}
    for key, level in (options.inoculum or {}).items():
        own |= {"run-start": "point", f"start-{usual_key(model, key)}": level}
    own |= event_keys.keys_for(model, options.event)
    return "/lab" if options.event or options.inoculum else "/", own
