"""Choosing the command, and turning whatever goes wrong into one line and an exit status."""

import argparse
import io
import os
import shlex
import sys
from collections.abc import Sequence

from pspm import __version__
from pspm.cli import (
    analyses,
    branch,
    check,
    evolution,
    lab,
    listing,
    marking,
    runs,
    seasons,
    services,
)
from pspm.cli.command import Command, Parser, UsageError
from pspm.compute.config import SettingError
from pspm.models import AccuracyError, ModelError
from pspm.models.errors import shorten, suggest
from pspm.numerics.core.cores import fit_blas_to_quota

UNDECIDED, BAD_INPUT, INTERRUPTED = 1, 2, 130

COMMANDS: dict[str, Command] = {
    "serve": services.SERVE,
    "models": listing.MODELS,
    "check": check.CHECK,
    "stability": analyses.STABILITY,
    "orbit": seasons.ORBIT,
    "hopf": analyses.HOPF,
    "simulate": runs.SIMULATE,
    "lyapunov": seasons.LYAPUNOV,
    "map": analyses.MAP,
    "branch": branch.BRANCH,
    "sensitivity": analyses.SENSITIVITY,
    "growth": evolution.GROWTH,
    "strategies": evolution.STRATEGIES,
    "evolve": evolution.EVOLVE,
    "counts": lab.COUNTS,
    "fit": lab.FIT,
    "uncertainty": lab.UNCERTAINTY,
    "mark": marking.MARK,
    "worker": services.WORKER,
}


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows pipe has no Greek
    fit_blas_to_quota()
    try:
        _run(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
    except (ModelError, SettingError, UsageError) as error:
        print("pspm:", *str(error).split(), file=sys.stderr)
        # An accuracy error that names a field is a request to change that field.
        return UNDECIDED if isinstance(error, AccuracyError) and not error.field else BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # `pspm ... | head`; Python would flush again on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _run(words: list[str]) -> None:
    match words:
        case ["-h" | "--help" | "help"]:
            print(_overview())
        case ["help", name]:
            _run([name, "--help"])
        case ["--version"]:
            print("pspm-explorer", __version__)
        case [name, *rest] if not name.startswith("-"):
            _run_command(name, rest)
        case _:
            _run_command("serve", words)


def _run_command(name: str, words: list[str]) -> None:
    if name not in COMMANDS:
        raise UsageError(f"there is no command {shorten(name)}; {suggest(name, COMMANDS)}")
    command = COMMANDS[name]
    parser = Parser(
        prog=f"pspm {name}",
        description=command.summary,
        epilog=f"example:\n  pspm {name} {command.example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # or a new option would break scripts
    )
    command.configure(parser)
    parser.set_defaults(command_line=shlex.join(["pspm", name, *words]))
    command.run(parser.parse_intermixed_args(words))


def _overview() -> str:
    return "\n".join(
        [
            "usage: pspm [COMMAND] [MODEL] [name=value ...] [options]\n",
            "Stability, dynamics and bifurcations of size-structured populations.",
            "With no command, pspm serves the dashboard and opens it in the browser.\n",
            *(f"  {name:<12} {command.summary}" for name, command in COMMANDS.items()),
            "\n`pspm COMMAND --help` gives a command's options.",
        ]
    )
