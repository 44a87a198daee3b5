"""``pspm models``: what there is, and what can be changed in each."""

import dataclasses
import textwrap
from typing import Any

import pspm
from pspm.cli.command import Command, Options, Parser, add_model_arguments, chosen_model
from pspm.cli.output import columns, print_json
from pspm.models import Model

_LINE_WIDTH = 100


def _configure(parser: Parser) -> None:
    add_model_arguments(parser, required=False)
    parser.add_argument("--json", action="store_true", help="print JSON instead")


def _run(options: Options) -> None:
    if options.model is not None:
        model = chosen_model(options)
        if options.json:
            print_json(_facts(model))
        else:
            print(*_description(model), sep="\n")
    elif options.json:
        print_json([_facts(pspm.model(name)) for name in pspm.model_names()])
    else:
        print(
            *columns(((name, pspm.model(name).title) for name in pspm.model_names()), ""), sep="\n"
        )
        print("\n`pspm models NAME` lists a model's parameters and outputs.")


def _facts(model: Model) -> dict[str, Any]:
    return {
        "name": model.name,
        "title": model.title,
        "about": model.about,
        "source": model.source,
        "resource": model.resource,
        "supplies": model.supplies,
        "outputs": {
            name: {"label": each.label, "unit": each.unit}
            for name, each in model.outputs.steady.items()
        },
        "parameters": {
            name: {"value": model[name], **dataclasses.asdict(parameter)}
            for name, parameter in model.parameters.items()
        },
    }


def _description(model: Model) -> list[str]:
    rows = [("name", "value", "unit", "slider", "")]
    if model.supplies:
        rows.append(("resource", str(model.resource), "", "", " or ".join(model.supplies)))
    rows += [
        (name, f"{model[name]:g}", each.unit, f"{each.low:g} to {each.high:g}", each.about)
        for name, each in model.parameters.items()
    ]
    prose = [textwrap.fill(text, _LINE_WIDTH) for text in (model.about, model.source) if text]
    outputs = [(name, each.unit, each.label) for name, each in model.outputs.steady.items()]
    tables = ["", *columns(rows), "", *columns([("output", "unit", ""), *outputs])]
    return [f"{model.name}: {model.title}", *prose, *tables]


MODELS = Command("List the models, or one model's parameters.", "daphnia", _configure, _run)
