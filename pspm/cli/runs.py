"""`pspm simulate`."""

import dataclasses

import pspm
from pspm.cli import command, experiments, output, reading
from pspm.cli.analyses import (
    Answer,
    analysis_command,
    exponent_facts,
    in_time,
    noted,
    plain,
    unit_of,
)
from pspm.cli.command import Options, Parser
from pspm.models import Model
from pspm.numerics.core import CommunityRun, Progress
from pspm.numerics.core.parallel import portion
from pspm.ui.seasons import verdict as seasons


def _configure_simulate(parser: Parser) -> None:
    number = command.number
    parser.add_argument("--t-end", type=number, help="length of the run; by default the model's")
    experiments.add_arguments(parser)
    reading.add_arguments(parser, "--data")
    parser.add_argument("--accuracy", choices=["draft", "standard", "fine"], default="standard")
    parser.add_argument("--step", type=number, help="time step; by default set by --accuracy")


def _simulate(model: Model, options: Options, progress: Progress) -> Answer:
    data = reading.counts_of(options) if options.data else None
    start, events = (
        experiments.start_of(model, options),
        experiments.events_of(model, options, data),
    )
    settings = {name: getattr(options, name) for name in ("t_end", "step", "accuracy")}
    run = pspm.simulate(
        model, start=start, events=events, progress=portion(progress, 0, 0.9), **settings
    )
    extents = {name: run.extent(name) for name in model.outputs}
    facts = {
        "outcome": str(run.outcome),
        "period": run.period,
        "t_end": run.t[-1],
        "step": run.step,
        "settled_from": run.settled_from,
        "extents": extents,
        "lag": run.lag and dataclasses.asdict(run.lag),
        "notes": run.notes,
    }
    period = f", period {in_time(model, run.period)}" if run.period else ""
    lines = [f"Outcome: {run.outcome}{period}"]
    facts["lyapunov"] = None
    if run.outcome == "irregular" and not events:
        try:
            last = portion(progress, 0.9, 1)
            found = pspm.lyapunov_exponent(model, run.survivors, options.accuracy, last)
        except pspm.ModelError as error:  # the run still stands
            lines.append(f"No Lyapunov exponent: {error.reason}.")
        else:
            facts["lyapunov"] = exponent_facts(found)
            lines += map(plain, seasons.chaos(found))
    if isinstance(run, CommunityRun):
        fates = {"present": run.present, "extinct": run.extinct, "absent": run.absent}
        facts |= {word: sorted(names) for word, names in fates.items()}
        lines += [f"{word.capitalize()}: {', '.join(facts[word])}" for word in fates if facts[word]]
    lines += [
        "",
        f"From t = {run.settled_from:.6g} to {in_time(model, run.t[-1])}, step {run.step:.3g}",
    ]
    rows = [
        (name, f"{a:.6g}", f"{b:.6g}", unit_of(model, name)) for name, (a, b) in extents.items()
    ]
    lines += output.columns([("", "least", "greatest", ""), *rows])
    query = {"run-length": float(run.t[-1]), "run-accuracy": options.accuracy}
    return Answer(run, facts, lines + noted(run.notes), *experiments.link_of(model, options, query))


SIMULATE = analysis_command(
    "Follow the population through time, and say what it comes to.",
    "daphnia --t-end 2000 --out run.csv",
    _configure_simulate,
    _simulate,
)
