"""The commands that ask one question of one model."""

import dataclasses
import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import pspm
from pspm.cli import command, output
from pspm.cli.command import Command, Options, Parser, Span, UsageError
from pspm.compute.parts import Parts
from pspm.compute.shared import cluster
from pspm.compute.warmup import announce_compilation
from pspm.models import Model
from pspm.numerics.analyses.maps.painter import CommunityMap
from pspm.numerics.core import Capability, CommunityRun, Progress, Result
from pspm.numerics.core.communities import has_one_consumer, in_words, stable_in_words
from pspm.numerics.core.parallel import on_threads, portion, spreader
from pspm.numerics.engines import engine_for
from pspm.ui.seasons import verdict as seasons

_ROOTS_SHOWN = 5
_CELLS = {
    pspm.Cell.NO_CONSUMERS: "Region I: no consumers",
    pspm.Cell.UNSTABLE: "Region II: unstable equilibrium",
    pspm.Cell.STABLE: "Region III: stable equilibrium",
    pspm.Cell.STABLE_ESCAPE: "Region IIIa: stable, above the prey-escape line",
    pspm.Cell.NEUTRAL: "neutral equilibrium",
    pspm.Cell.UNDECIDED: "undecided",
    pspm.Cell.IMPOSSIBLE: "impossible parameter values",
}
STARTS = {
    "near-equilibrium": pspm.Start.near_equilibrium,
    "one-cohort": pspm.Start.one_cohort,
    "model": pspm.Start.of_model,
}


class Answer(NamedTuple):
    result: Result
    facts: dict[str, Any]  # for --json
    summary: list[str]


def analysis_command(
    summary: str,
    example: str,
    configure: Callable[[Parser], None],
    answer: Callable[[Model, Options, Progress], Answer],
) -> Command:
    """A command that takes a model, its values, `--json` and `--out`."""

    def configure_all(parser: Parser) -> None:
        command.add_model_arguments(parser)
        configure(parser)
        parser.add_argument("--json", action="store_true", help="print JSON instead of a summary")
        parser.add_argument(
            "--out",
            metavar="FILE",
            type=output.output_file,
            action="append",
            default=[],
            help="also write a table (.csv) or a plot (.html); may be repeated",
        )

    def run(options: Options) -> None:
        model = command.chosen_model(options)
        others = cluster()
        before = spreader.set(Parts(others.store, others.wake).spread if others else on_threads)
        try:
            with announce_compilation(output.say), output.ProgressBar("Computing") as progress:
                found = answer(model, options, progress)
        finally:
            spreader.reset(before)
        for path in options.out:
            output.write(found.result, path)
        if options.json:
            asked = {"model": model.name, "resource": model.resource, "parameters": model.values}
            output.print_json(asked | found.facts)
        else:
            print(_heading(model), *found.summary, sep="\n")

    return Command(summary, example, configure_all, run)


def _heading(model: Model) -> str:
    changed = [
        f"{name}={value:.12g}"
        for name, value in model.values.items()
        if value != model.parameters[name].default
    ]
    return " ".join([model.name, *[f"resource={model.resource}"] * bool(model.resource), *changed])


def _unit(model: Model, name: str) -> str:
    """An output's unit, with the time of a rate in words."""
    output, labels = model.outputs.steady[name], model.labels
    if output.kind != "rate":
        return output.unit
    return f"{labels.number_unit} per {labels.time_unit}".strip() if labels.time_unit else ""


def _time(model: Model, value: float) -> str:
    return f"{value:.6g} {model.labels.time_unit}".strip()


def noted(notes: Iterable[str]) -> list[str]:
    return [f"Note: {note}" for note in notes]


def plain(words: str) -> str:
    """The dashboard's words, for a terminal."""
    return words.replace("\N{NO-BREAK SPACE}", " ")


def exponent_facts(found: pspm.LyapunovExponent) -> dict[str, Any]:
    return {name: getattr(found, name) for name in ("value", "error", "kind", "length", "notes")}


def _stability_facts(found: pspm.Stability) -> dict[str, Any]:
    state = found.equilibrium
    return {
        "region": str(found.region),
        "stable": found.stable,
        "unstable_roots": found.unstable_roots,
        "count_is_exact": found.count_is_exact,
        "roots": found.roots,
        "neutral": found.neutral,
        "equilibrium": state and {name: state[name] for name in found.model.outputs.steady},
        "present": state and state.present,
        "invaders": found.invaders,
    }


def _in_a_row(found: pspm.Stability) -> tuple[str, ...]:
    """Who is present, the stability and its cause, and the amounts."""
    model, state = found.model, found.equilibrium
    assert state
    if found.invaders:
        words = f"{in_words(model, found.invaders)} can invade"
    elif found.stable is None:
        words = "neutral" if found.neutral else "undecided"
    else:
        words = "stable" if found.stable else "unstable"
    amounts = (f"{name}={state[name]:.5g}" for name in model.outputs.wholes)
    return in_words(model, state.present), words, *amounts


def _stability(model: Model, _: Options, __: Progress) -> Answer:
    if model.is_seasonal:
        reason = engine_for(model).lacks(Capability.COMMUNITIES)
        raise pspm.NotCoveredError(f"{reason}, and so does `pspm orbit`")
    found = pspm.stability(model)
    every = [each for each in (found, *found.others) if each.equilibrium]
    facts: dict[str, Any] = _stability_facts(found) | {
        "reason": found.reason or None,
        "notes": found.notes,
        "equilibria": [_stability_facts(each) for each in every],
    }
    if found.region is pspm.Region.UNDECIDED and not found.neutral:
        raise pspm.AccuracyError(" ".join(filter(None, (found.reason, *found.notes))))
    lines = [found.words.capitalize() if found.neutral else f"Region {found.region}: {found.words}"]
    if found.equilibrium is None:
        return Answer(found, facts, [*lines, found.reason, *noted(found.notes)])
    if not has_one_consumer(model):
        lines = [f"Equilibria found: {len(every)}", *output.columns(map(_in_a_row, every))]
    values = facts["equilibrium"]
    whose = "" if has_one_consumer(model) else f" with {in_words(model, found.equilibrium.present)}"
    lines += ["", f"Equilibrium{whose}"]
    lines += output.columns((name, f"{values[name]:.8g}", _unit(model, name)) for name in values)
    form = ".6f" if all(abs(found.roots[:1].real) > 1e-5) or found.neutral else ".6g"
    lines += ["", f"Rightmost roots ({found.unstable_roots} unstable; a pair counts 2)"]
    lines += output.columns(
        (
            f"{root.real:+{form}} ± {root.imag:{form}}i",
            f"period {_time(model, math.tau / root.imag)}",
        )
        if root.imag
        else (f"{root.real:+{form}}", "")
        for root in found.roots[:_ROOTS_SHOWN]
    )
    return Answer(found, facts, lines + noted(found.notes))


def _hopf(model: Model, options: Options, progress: Progress) -> Answer:
    name, span = command.varied(model, options)
    low, high = span[:2]
    points = pspm.hopf_points(model, name, span, progress=progress)
    is_simple = has_one_consumer(model)
    listed = [
        {"value": each.value, "omega": each.omega, "period": each.period}
        | ({} if is_simple else {"present": each.present, "stable_above": each.stable_above})
        for each in points
    ]
    rows = [
        (
            f"{each.value:.8g}",
            f"{each.omega:.6g}",
            _time(model, each.period),
            "" if is_simple else in_words(model, each.present),
        )
        for each in points
    ]
    count = f"{len(points) or 'No'} Hopf point{'s' * (len(points) != 1)}"
    lines = [f"{count} for {name} from {low:g} to {high:g}"]
    lines += (
        output.columns([(name, "omega", "period", "" if is_simple else "present"), *rows])
        if rows
        else []
    )
    facts = {"vary": name, "range": (low, high), "points": listed, "notes": points.notes}
    return Answer(points, facts, lines + noted(points.notes))


def _configure_simulate(parser: Parser) -> None:
    number = command.number
    parser.add_argument("--t-end", type=number, help="length of the run; by default the model's")
    parser.add_argument("--start", choices=list(STARTS), help="by default near the equilibrium")
    parser.add_argument(
        "--kick", type=number, help="extra resource, or first variable; 0.1 is 10%%"
    )
    parser.add_argument("--accuracy", choices=["draft", "standard", "fine"], default="standard")
    parser.add_argument("--step", type=number, help="time step; by default set by --accuracy")


def _simulate(model: Model, options: Options, progress: Progress) -> Answer:
    start = STARTS[options.start]() if options.start else None
    if options.kick is not None:
        if start and start.kind != "near_equilibrium":
            raise UsageError(f"--kick needs the start near-equilibrium, not {options.start}")
        start = pspm.Start.near_equilibrium(options.kick)
    settings = {name: getattr(options, name) for name in ("t_end", "step", "accuracy")}
    run = pspm.simulate(model, start=start, progress=portion(progress, 0, 0.9), **settings)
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
    period = f", period {_time(model, run.period)}" if run.period else ""
    lines = [f"Outcome: {run.outcome}{period}"]
    facts["lyapunov"] = None
    if run.outcome == "irregular":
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
        f"From t = {run.settled_from:.6g} to {_time(model, run.t[-1])}, step {run.step:.3g}",
    ]
    rows = [(name, f"{a:.6g}", f"{b:.6g}", _unit(model, name)) for name, (a, b) in extents.items()]
    lines += output.columns([("", "least", "greatest", ""), *rows])
    return Answer(run, facts, lines + noted(run.notes))


def _configure_map(parser: Parser) -> None:
    for axis in ("x", "y"):
        parser.add_argument(
            f"--{axis}",
            metavar="NAME[=LOW:HIGH[:log]]",
            type=command.span,
            help=f"the {axis} axis, log or linear; by default the model's own",
        )
    parser.add_argument(
        "--lyapunov", action="store_true", help="add Lyapunov exponents where it is unstable"
    )


def _axis(model: Model, given: Span | None, usual: str, other: Span | None, spare: str) -> Any:
    """If the other axis has taken this one's usual parameter, this one takes the other's."""
    axis = given or Span(spare if other and other.name == usual else usual, None, None)
    return (axis.name, *command.range_of(model, axis))


def _map(model: Model, options: Options, progress: Progress) -> Answer:
    x = _axis(model, options.x, model.view.x, options.y, model.view.y)
    y = _axis(model, options.y, model.view.y, options.x, model.view.x)
    layer = pspm.lyapunov_map(model, x, y, progress=progress) if options.lyapunov else None
    plane = layer.plane if layer else pspm.region_map(model, x=x, y=y, progress=progress)
    counts = Counter(pspm.Cell(code) for code in plane.cells.ravel().tolist())
    shares = {cell: counts[cell] / plane.cells.size for cell in _CELLS if cell in counts}
    facts: dict[str, Any] = {
        "x": dataclasses.asdict(plane.x),
        "y": dataclasses.asdict(plane.y),
        "shares": {cell.name.lower(): share for cell, share in shares.items()},
        "curves": [dataclasses.asdict(curve) for curve in plane.curves],
        "double_hopf": [dataclasses.asdict(point) for point in plane.double_hopf],
        "notes": plane.notes,
    }
    across, up = (
        f"{axis.name} from {axis.low:g} to {axis.high:g}{' (log)' * axis.log}"
        for axis in (plane.x, plane.y)
    )
    lines = [f"{across} against {up}", ""]
    named = [(share, _CELLS[cell]) for cell, share in shares.items()]
    if isinstance(plane, CommunityMap):
        sets = [
            (float((plane.regions == k).mean()), each) for k, each in enumerate(plane.stable_sets)
        ]
        facts["regions"] = [{"share": share, "stable": each} for share, each in sets]
        named = [(share, stable_in_words(model, each)) for share, each in sets]
        named += [(shares[cell], _CELLS[cell]) for cell in shares if cell is pspm.Cell.IMPOSSIBLE]
        lines.append("Yearly orbits" if model.is_seasonal else "Stable communities")
    lines += output.columns((f"{share:6.1%}", words) for share, words in named)
    kinds = Counter(curve.kind for curve in plane.curves)
    lines += ["", "Curves: " + (", ".join(f"{n} {kind}" for kind, n in kinds.items()) or "none")]
    lines += [
        f"Double Hopf point at {plane.x.name}={point.x:.6g} {plane.y.name}={point.y:.6g}"
        for point in plane.double_hopf
    ]
    if layer:
        facts["lyapunov"] = layer.table()
        found = Counter(kind or "impossible" for kind in layer.kinds)
        lines.append("Runs: " + (", ".join(f"{n} {kind}" for kind, n in found.items()) or "none"))
    return Answer(layer or plane, facts, lines + noted(plane.notes))


STABILITY = analysis_command(
    "Find the equilibrium, and whether it is stable.",
    "daphnia resource=logistic mu=0.25 X_max=1e6",
    lambda _: None,
    _stability,
)
HOPF = analysis_command(
    "Find where stability changes along one parameter.",
    "daphnia mu=0.049 --vary X_max=1e5:1e7",
    command.add_vary_argument,
    _hopf,
)
SIMULATE = analysis_command(
    "Follow the population through time, and say what it comes to.",
    "daphnia --t-end 2000 --out run.csv",
    _configure_simulate,
    _simulate,
)
MAP = analysis_command(
    "Map the regions of stability over two parameters.",
    "daphnia --x mu=0.02:0.4 --y X_max=1e5:1e7:log --out map.html",
    _configure_map,
    _map,
)
