"""What a command is, and the arguments that commands share."""

import argparse
import re
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import pspm
from pspm.models import Model, ModelError
from pspm.models.errors import shorten
from pspm.ui.numbers import EntryError, parse_number

Options = argparse.Namespace


class UsageError(Exception):
    """The command line cannot be carried out as typed."""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


class Command(NamedTuple):
    summary: str
    example: str
    configure: Callable[[Parser], None]
    run: Callable[[Options], None]


class Span(NamedTuple):
    """``name=low:high:scale`` as typed; what was left out is None."""

    name: str
    limits: tuple[float, float] | None
    scale: str | None


def number(text: str) -> float:
    try:
        return parse_number(text)
    except EntryError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def numbers(text: str) -> dict[str, float]:
    """``a=1,b=2``. A comma that no name follows is a decimal one."""
    pairs = [each.partition("=") for each in re.split(r",(?=[^,=]*=)", text) if each]
    if not all(name and equals for name, equals, _ in pairs):
        raise argparse.ArgumentTypeError(f"write NAME=NUMBER,NAME=NUMBER, not {shorten(text)}")
    return {name.strip(): number(value) for name, _, value in pairs}


def span(text: str) -> Span:
    name, equals, rest = text.partition("=")
    parts = rest.split(":") if equals else []
    scale = parts.pop() if parts[2:] in (["log"], ["linear"]) else None
    if not name or len(parts) not in (0, 2):
        forms = "NAME, NAME=LOW:HIGH or NAME=LOW:HIGH:log"
        raise argparse.ArgumentTypeError(f"write {forms}, not {shorten(text)}")
    return Span(name, (number(parts[0]), number(parts[1])) if parts else None, scale)


def spans(text: str) -> list[Span]:
    return [span(each) for each in text.split(",")]


def limits_of(model: Model, given: Span) -> tuple[float, float]:
    """The typed range, or else the one on the default map, or else the slider's."""
    parameter, view = model.parameter(given.name), model.view
    usual = {view.x: view.x_range, view.y: view.y_range}
    return given.limits or usual.get(parameter.name, (parameter.low, parameter.high))


def range_of(model: Model, given: Span) -> Any:
    """`(low, high)` as the API takes it, followed by the scale if one was typed."""
    return (*limits_of(model, given), *[given.scale] * bool(given.scale))


def add_vary_argument(parser: Parser) -> None:
    parser.add_argument(
        "--vary",
        metavar="NAME[=LOW:HIGH[:log]]",
        type=span,
        help="the parameter and its range, log or linear; by default the map's horizontal axis",
    )


def varied(model: Model, options: Options) -> tuple[str, Any]:
    """The parameter that `--vary` names, and its `range_of`."""
    given = options.vary or Span(model.view.x, None, None)
    return given.name, range_of(model, given)


def add_model_arguments(parser: Parser, required: bool = True) -> None:
    parser.add_argument(
        "model",
        metavar="MODEL",
        nargs=None if required else "?",
        help="a name from `pspm models`, or a .toml file",
    )
    parser.add_argument(
        "pairs",
        metavar="name=value",
        nargs="*",
        default=[],
        help="parameter values, or resource=logistic",
    )


def chosen_model(options: Options) -> Model:
    if "=" in options.model and not options.model.endswith(".toml"):
        raise UsageError(f"name a model before {shorten(options.model)}; `pspm models` lists them")
    model = pspm.model(options.model)
    values: dict[str, float | str] = {}
    for pair in options.pairs:
        name, equals, text = pair.partition("=")
        if not (name and equals):
            raise UsageError(f"write name=value, with no spaces, not {shorten(pair)}")
        if name not in model.parameters and name in vars(options).keys() - {"model", "pairs"}:
            raise UsageError(f"{name} is an option: write --{name.replace('_', '-')} {text}")
        name = name if name == "resource" else model.parameter(name).name
        if name in values:
            raise ModelError("is given twice", name)
        try:
            values[name] = text if name == "resource" else parse_number(text)
        except EntryError as error:
            raise ModelError(str(error), name) from None
    return model.replace(**values)
