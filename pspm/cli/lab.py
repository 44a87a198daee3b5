"""`pspm counts`, `pspm fit` and `pspm uncertainty`."""

import argparse

import numpy as np

import pspm
from pspm.cli import command, experiments, output, reading
from pspm.cli.analyses import Answer, analysis_command, noted
from pspm.cli.command import Command, Options, Parser
from pspm.figures.cloud import verdict_words
from pspm.models import Model
from pspm.models.errors import shorten
from pspm.numerics.analyses.fitting.fit import SCALES, TARGETS, USUAL_STARTS
from pspm.numerics.core import Progress
from pspm.numerics.core.parallel import portion
from pspm.ui.lab import spread_keys


def _configure_counts(parser: Parser) -> None:
    reading.add_arguments(parser)
    output.add_arguments(parser)


def _counts(options: Options) -> None:
    data = reading.counts_of(options)
    output.write(data, options)
    if options.json:
        names = ("t", "group", "groups", "columns", "units", "time_unit", "read", "notes")
        output.print_json({name: getattr(data, name) for name in names})
        return
    rows = [("", "unit", "counts", "least", "greatest")]
    for name, values in {data.read["time"]: data.t, **data.columns}.items():
        known, unit = values[~np.isnan(values)], data.units.get(name, data.time_unit)
        ends = [f"{pick(known):.8g}" if len(known) else "" for pick in (np.min, np.max)]
        rows.append((name, unit, str(len(known)), ends[0], ends[1]))
    replicates = f" in {len(data.groups)} replicates" * any(data.groups)
    print(f"{len(data.t)} rows{replicates}", *output.columns(rows), *noted(data.notes), sep="\n")


def _match(text: str) -> tuple[str, tuple[str, float]]:
    column, _, rest = text.rpartition("=")
    name, _, factor = rest.partition("*")
    if not (column and name):
        raise argparse.ArgumentTypeError(f"write COLUMN=OUTPUT[*FACTOR], not {shorten(text)}")
    return column, (name, command.number(factor) if factor else 1.0)


def _add_draws(parser: Parser, usual: int, words: str) -> None:
    parser.add_argument("--draws", type=int, default=usual, help=words)
    parser.add_argument("--seed", type=int, default=0)


def _configure_fit(parser: Parser) -> None:
    reading.add_arguments(parser, "--data", required=True)
    parser.add_argument(
        "--match",
        metavar="COLUMN=OUTPUT[*FACTOR]",
        type=_match,
        action="append",
        required=True,
        help="what a column measures, and what turns it into that unit; may be repeated",
    )
    parser.add_argument(
        "--free",
        metavar="NAME[=LOW:HIGH],...",
        type=command.spans,
        action="extend",
        required=True,
        help="parameters, start, or such as start.resource",
    )
    parser.add_argument("--scale", choices=SCALES, help="log, unless a count is negative")
    parser.add_argument(
        "--to", choices=TARGETS, default=TARGETS[0], help="cycle: period, mean, range"
    )
    parser.add_argument("--separate-starts", action="store_true", help="one for each replicate")
    parser.add_argument("--starts", type=int, default=USUAL_STARTS, help="of the search")
    _add_draws(parser, 0, "also give the share of each verdict among so many draws from the fit")
    experiments.add_arguments(parser)


def _fit(model: Model, options: Options, progress: Progress) -> Answer:
    data, chosen = reading.counts_of(options), vars(options)
    names = ("scale", "to", "separate_starts", "origin", "time_factor", "starts", "seed")
    found = pspm.fit(
        model,
        data,
        dict(options.match),
        {each.name: each.limits for each in options.free},
        experiments.start_of(model, options),
        experiments.events_of(model, options, data),
        progress=portion(progress, 0, 0.8 if options.draws else 1),
        **{name: chosen[name] for name in names},
    )
    rows = [
        (name, f"{value:.5g}", "{:.4g} to {:.4g}".format(*found.intervals[name]), found.units[name])
        for name, value in found.values.items()
    ]
    lines, misses = output.columns([("", "value", "95% interval", ""), *rows]), found.residuals
    lines += [f"Explains {x:.0%} of the variance of {name}" for name, x in found.explained.items()]
    if misses.feature:
        own = zip(misses.column, misses.feature, misses.observed, misses.fitted, strict=True)
        rows = [(column, feature, f"{x:.5g}", f"{y:.5g}") for column, feature, x, y in own]
        lines += ["", *output.columns([("", "", "counts", "fit"), *rows])]
    kept = ("values", "intervals", "explained", "alternatives", "warnings", "notes")
    facts = {name: getattr(found, name) for name in kept} | {"residuals": misses.table()}
    if options.draws:
        drawn = pspm.uncertainty(
            model, found, options.draws, options.seed, portion(progress, 0.8, 1)
        )
        facts["shares"] = drawn.shares
        lines += ["", *_shares(drawn)]
    lines += [f"Warning: {each}" for each in found.warnings] + noted((*data.notes, *found.notes))
    query = {"run-length": float(found.run.t[-1])}
    return Answer(found, facts, lines, *experiments.link_of(model, options, query))


def _configure_uncertainty(parser: Parser) -> None:
    parser.add_argument(
        "--spread",
        metavar="NAME=SHARE,...",
        type=command.numbers,
        action="append",
        required=True,
        help="standard deviations of logarithms; 0.1 is 10%%",
    )
    _add_draws(parser, 500, "how many")


def _shares(found: pspm.Uncertainty) -> list[str]:
    rows = [
        (f"{share:6.1%}", f"± {found.errors[name]:.1%}", verdict_words(name))
        for name, share in found.shares.items()
    ]
    return [f"Verdicts of {len(found.verdicts)} draws", *output.columns(rows), *noted(found.notes)]


def _uncertainty(model: Model, options: Options, progress: Progress) -> Answer:
    spreads = {name: size for own in options.spread for name, size in own.items()}
    found = pspm.uncertainty(model, spreads, options.draws, options.seed, progress)
    facts = {
        name: getattr(found, name) for name in ("spreads", "shares", "errors", "verdict", "notes")
    }
    query = spread_keys.keys_for(model, found.spreads) | {spread_keys.DRAWS: str(options.draws)}
    return Answer(found, facts, _shares(found), "/lab", query)


COUNTS = Command(
    "Read a file of counts, and say what is in it.",
    "jars.xlsx --time day --group jar --out clean.csv",
    _configure_counts,
    _counts,
)
FIT = analysis_command(
    "Fit parameters and the start to counts.",
    "daphnia --data jars.csv --match algae=resource --free mu,r_m --start one-cohort",
    _configure_fit,
    _fit,
)
UNCERTAINTY = analysis_command(
    "Say how sure the verdict is, given spreads of the parameters.",
    "daphnia --spread mu=0.1,r_m=0.2 --out cloud.html",
    _configure_uncertainty,
    _uncertainty,
)
