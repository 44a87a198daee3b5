"""The arguments that name a file of counts, and say how to read it."""

import pspm
from pspm.cli.command import Options, Parser, UsageError
from pspm.files.counts.cells import DATE_ORDERS, DECIMALS
from pspm.models.errors import shorten

_NONE = "none"


def add_arguments(parser: Parser, name: str = "data", required: bool = False) -> None:
    """`name` is "data" for a positional argument, or else "--data"."""
    more = {"required": required} if name.startswith("-") else {}
    parser.add_argument(name, metavar="FILE", help="counts, as CSV, TSV or xlsx", **more)  # type: ignore[arg-type]
    own = parser.add_argument_group("reading the counts (each is guessed if it can be)")
    own.add_argument("--sheet", help="of a workbook")
    own.add_argument("--time", metavar="COLUMN", help="of times or dates")
    own.add_argument(
        "--group",
        metavar="COLUMN",
        action="append",
        help=f"that names the replicate, or {_NONE}; may be repeated",
    )
    own.add_argument(
        "--variable", metavar="COLUMN", help=f"that says what each number is of, or {_NONE}"
    )
    own.add_argument("--dates", choices=list(DATE_ORDERS))
    own.add_argument("--decimal", choices=list(DECIMALS))
    own.add_argument("--only", metavar="REPLICATE", action="append", help="may be repeated")


def counts_of(options: Options) -> pspm.Observations:
    try:
        data = pspm.observations(
            options.data,
            options.time,
            False if options.group == [_NONE] else options.group,
            sheet=options.sheet,
            variable=False if options.variable == _NONE else options.variable,
            dates=options.dates,
            decimal=options.decimal,
        )
    except pspm.AmbiguityError as error:
        listed = " or ".join(map(shorten, error.choices))
        raise UsageError(f"{error.reason} Add --{error.field} with {listed}.") from None
    return data.only(options.only) if options.only else data
