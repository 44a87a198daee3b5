"""`pspm branch`: the bifurcation diagram along one parameter."""

import dataclasses
import math
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np

import pspm
from pspm.cli import command, output
from pspm.cli.analyses import Answer, along, analysis_command, plain
from pspm.cli.command import Options, Parser, UsageError
from pspm.figures.diagram import whole_diagram
from pspm.figures.diagram.parts import PERIOD, output_names
from pspm.figures.theme import Figure
from pspm.models import Model
from pspm.numerics.analyses.cycles.results import CycleBranch
from pspm.numerics.analyses.diagram import PERIOD_JUMP, Diagram
from pspm.numerics.analyses.runs.options import ACCURACIES
from pspm.numerics.analyses.sweeps.legs import Leg
from pspm.numerics.core import Progress, Result, Table
from pspm.numerics.core.communities import has_one_consumer, in_words
from pspm.numerics.core.result import checked_output, draw
from pspm.ui.diagram import findings


@dataclasses.dataclass(frozen=True)
class Plotted(Result):
    """A diagram with the choice of what to plot."""

    diagram: Diagram
    output: str | None
    census: bool

    def table(self) -> Table:
        return self.diagram.table()


@draw.register
def _draw(plotted: Plotted) -> Figure:
    return whole_diagram(plotted.diagram, plotted.output, census=plotted.census)


def _configure(parser: Parser) -> None:
    command.add_vary_argument(parser)
    parser.add_argument("--points", type=int, default=100, help="steps of the sweep each way")
    parser.add_argument(
        "--accuracy", choices=list(ACCURACIES), default="standard", help="of the sweep"
    )
    parser.add_argument("--no-sweep", action="store_true", help="do not sweep by simulation")
    parser.add_argument("--no-cycles", action="store_true", help="do not follow branches of cycles")
    parser.add_argument("--lyapunov", action="store_true", help="add exponents along the sweep")
    parser.add_argument(
        "--ranges", action="store_true", help="with seasons, plot extremes and not yearly censuses"
    )
    parser.add_argument(
        "--plot",
        metavar="OUTPUT",
        help=f"what a picture plots: one of the model's outputs, or {PERIOD}",
    )


def _branch(model: Model, options: Options, progress: Progress) -> Answer:
    name, span = command.varied(model, options)
    if options.plot is not None:
        checked_output(model.outputs.canonical(options.plot), output_names(model), "--plot")
    if options.lyapunov and options.no_sweep:
        raise UsageError("--lyapunov measures along the sweep, so it cannot go with --no-sweep")
    points = None if options.no_sweep else options.points
    found = pspm.bifurcation_diagram(
        model,
        name,
        span,
        points,
        not options.no_cycles,
        options.accuracy,
        progress,
        exponents=options.lyapunov,
    )
    plotted, (path, query) = Plotted(found, options.plot, not options.ranges), along(found.axis)
    query |= {"plot-output": model.outputs.canonical(options.plot)} if options.plot else {}
    return Answer(plotted, _facts(found), _summary(found), path, query)


def _facts(found: Diagram) -> dict[str, Any]:
    steady, sweep, cycles, names = found.equilibria, found.sweep, found.cycles, found.model.outputs
    return {
        "vary": found.axis.name,
        "range": (found.axis.low, found.axis.high),
        "equilibria": steady and [dataclasses.asdict(each) for each in steady.segments],
        "thresholds": steady and [dataclasses.asdict(each) for each in steady.thresholds],
        "hopf_points": steady
        and [dataclasses.asdict(each) | {"period": each.period} for each in steady.hopf_points],
        "sweep": sweep and {leg.name: _leg_facts(leg, names) for leg in sweep.legs},
        "hysteresis": sweep and sweep.hysteresis,
        "onsets": None if cycles is None else [dataclasses.asdict(each) for each in cycles.onsets],
        "branches": None if cycles is None else [_branch_facts(each, names) for each in cycles],
        "lyapunov": found.exponents and found.exponents.table(),
        "notes": findings.caveats(found),
    }


def _leg_facts(leg: Leg, names: Iterable[str]) -> dict[str, Any]:
    rows = {"minimum": leg.minimum, "maximum": leg.maximum, "mean": leg.mean}
    levels: dict[str, Any] = {
        word: {name: row(name) for name in names} for word, row in rows.items()
    }
    if any(each.census for each in leg.points):
        levels["census"] = {name: [x.census.get(name, ()) for x in leg.points] for name in names}
    return {"values": leg.values, "outcomes": leg.outcomes, "periods": leg.periods, **levels}


def _branch_facts(branch: CycleBranch, names: Iterable[str]) -> dict[str, Any]:
    return {
        "values": branch.values,
        "periods": branch.periods,
        "seasons": branch.cycles[0].seasons,
        "census": {name: [cycle.census(name) for cycle in branch.cycles] for name in names},
        "present": branch.present,
        "invaders": [cycle.invaders for cycle in branch.cycles],
        "stable": branch.stable,
        "decided": [cycle.decided for cycle in branch.cycles],
        "multipliers": [cycle.multipliers for cycle in branch.cycles],
        "extents": {name: branch.extents(name) for name in names},
        "folds": [fold.value for fold in branch.folds],
        "special": [dataclasses.asdict(point) for point in branch.special],
        "ends": [dataclasses.asdict(end) for end in branch.ends],
    }


def _summary(found: Diagram) -> list[str]:
    axis = found.axis
    lines = [f"{axis.name} from {axis.low:g} to {axis.high:g}{' (log)' * axis.log}"]
    lines += filter(None, (findings.overview(found), findings.chaos(found)))
    if points := findings.findings(found):
        rows = ((f"{each.pick.value:.6g}", each.name, each.words) for each in points)
        lines += ["", *output.columns(rows)]
    for leg in found.sweep.legs if found.sweep else ():
        lines += ["", f"Sweep {leg.name}" if leg.name != "other" else "Down from another start"]
        kinds = [str(outcome or "failed") for outcome in leg.outcomes]
        lines += _segments(kinds, leg.values.tolist(), leg.periods.tolist())
    if both := findings.hysteresis(found):
        lines += ["", both]
    for number, branch in enumerate(found.cycles or (), 1):
        kinds = [cycle.stability for cycle in branch.cycles]
        who = (
            ""
            if has_one_consumer(found.model) and not branch.cycles[0].seasons
            else f", with {in_words(found.model, branch.present)}"
        )
        lines += ["", f"Branch {number} of cycles{who}"]
        lines += _segments(kinds, branch.values.tolist(), branch.periods.tolist())
    notes = [f"Note: {note}" for note in findings.caveats(found)]
    return [plain(line) for line in lines + [""] * bool(notes) + notes]


def _segments(kinds: list[str], values: list[float], periods: list[float]) -> list[str]:
    """A line for each run of points of one kind, with no leap in period."""
    leaps = np.cumsum([False, *(np.abs(np.diff(np.log(periods))) > math.log(PERIOD_JUMP))])
    points, rows = zip(kinds, leaps, values, periods, strict=True), []
    for (kind, _), run in groupby(points, lambda point: point[:2]):
        _, _, at, lasting = zip(*run, strict=True)
        where = f"{at[0]:.5g}" + f" to {at[-1]:.5g}" * (len(at) > 1)
        period = f"period {lasting[0]:.4g}" + f" to {lasting[-1]:.4g}" * (len(at) > 1)
        rows.append((where, kind, period if lasting[0] > 0 else ""))
    return output.columns(rows)


BRANCH = analysis_command(
    "Follow equilibria and cycles along one parameter.",
    "daphnia X_max=3e6 --vary mu=0.04:0.06 --out diagram.html",
    _configure,
    _branch,
)
