"""``pspm mark``: the students' answer sheets, checked against the lessons."""

from collections import Counter
from pathlib import Path

from pspm.cli import output
from pspm.cli.command import Command, Options, Parser, UsageError
from pspm.cli.services import add_folders, use_folders
from pspm.compute.warmup import announce_compilation
from pspm.files.saving import save


def _configure(parser: Parser) -> None:
    parser.add_argument("sheets", nargs="+", metavar="SHEET", type=Path, help="or their folder")
    add_folders(parser)
    parser.add_argument(
        "--out", metavar="FILE", type=output.output_file, help="write a .csv of all"
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a summary")


def _run(options: Options) -> None:
    use_folders(options)
    if options.out and options.out.suffix.lower() != ".csv":
        raise UsageError("the marks are written as .csv")
    if options.out and options.out.resolve() in [each.resolve() for each in options.sheets]:
        raise UsageError(f"{options.out} is one of the sheets; choose another name for the marks")
    from pspm.ui.teaching import marking  # lessons need Dash, which other commands do without

    with announce_compilation(output.say):
        marks, unread = marking.marked(options.sheets)
    for problem in unread:
        output.say(problem)
    if not marks:
        raise UsageError("there are no answers to mark")
    if options.out:
        save(marking.MarkBook(marks), options.out)
        output.say(f"Wrote {options.out}")
    if options.json:
        output.print_json([each._asdict() for each in marks])
        return
    counts = Counter((each.sheet, each.mark) for each in marks)
    rows = [
        [sheet, *(str(counts[sheet, mark]) for mark in marking.MARKS)]
        for sheet in dict.fromkeys(each.sheet for each in marks)
    ]
    print(*output.columns([["sheet", *marking.MARKS], *rows], indent=""), sep="\n")


MARK = Command(
    "Mark students' answer sheets.",
    "handed-in --lessons my-course --out marks.csv",
    _configure,
    _run,
)
