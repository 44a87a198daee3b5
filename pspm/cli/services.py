"""The commands that keep running: the dashboard and its workers.

Dash and Celery are imported only here and only when needed, which keeps other commands quick.
"""

import argparse

from pspm.cli.command import Command, Options, Parser
from pspm.compute.config import override, port_number
from pspm.compute.warmup import collect_seldom


def _port(text: str) -> int:
    try:
        return port_number(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"must be {error}, not {text!r}") from None


def _configure_serve(parser: Parser) -> None:
    parser.add_argument("--host", help="127.0.0.1 (the default), or 0.0.0.0 to let others in")
    parser.add_argument("--port", type=_port, help="8050 by default; 0 takes any free one")
    parser.add_argument("--no-browser", action="store_true", help="do not open the browser")
    add_folders(parser)
    parser.add_argument("--no-editor", action="store_true", help="accept no visitor's own model")
    parser.add_argument("--no-answers", action="store_true", help="withhold the lessons' answers")


def add_folders(parser: Parser) -> None:
    parser.add_argument("--models", metavar="DIR", help="also offer this folder's .toml models")
    parser.add_argument("--lessons", metavar="DIR", help="also offer this folder's .md lessons")


def use_folders(options: Options) -> None:
    override(**{name: vars(options)[name] for name in ("models", "lessons") if vars(options)[name]})


def _serve(options: Options) -> None:
    use_folders(options)
    if options.no_editor:
        override(editor="off")
    if options.no_answers:
        override(answers="off")
    collect_seldom()
    from pspm.ui.server import production_app, serve

    serve(production_app(), options.host, options.port, browser=not options.no_browser)


def _work(options: Options) -> None:
    use_folders(options)
    collect_seldom()
    from pspm.compute.worker import run_worker
    from pspm.ui.app import create_app

    run_worker(register_jobs=create_app)


SERVE = Command("Serve the dashboard.", "--port 8000 --no-browser", _configure_serve, _serve)
WORKER = Command(
    "Compute for the dashboards and commands that share PSPM_REDIS_URL.",
    "",
    add_folders,
    _work,
)
