"""``pspm check``: the mistakes in a model file, one to a line."""

import dataclasses

import pspm
from pspm.cli import output
from pspm.cli.command import Command, Options, Parser, add_model_arguments, chosen_model
from pspm.compute.warmup import announce_compilation
from pspm.models import ModelError


def _configure(parser: Parser) -> None:
    add_model_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead")


def _run(options: Options) -> None:
    model = chosen_model(options)
    with announce_compilation(output.say):
        remarks = pspm.diagnose(model)
    mistakes = sum(remark.kind == "mistake" for remark in remarks)
    if options.json:
        output.print_json([dataclasses.asdict(remark) for remark in remarks])
    else:
        for remark in remarks:
            print(f"{remark.kind}: {remark}")
        if not mistakes:
            print(f"{model.title}: no mistakes found.")
    if mistakes:
        raise ModelError(f"{model.name} has {mistakes} mistake{'s' * (mistakes > 1)}")


CHECK = Command("Look for mistakes in a model file.", "mine.toml", _configure, _run)
