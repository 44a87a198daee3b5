"""The commands that ask one question of one model."""

import dataclasses
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import pspm
from pspm.cli import command, output
from pspm.cli.command import Command, Options, Parser, Span
from pspm.compute import settings
from pspm.compute.parts import Parts
from pspm.compute.shared import cluster
from pspm.compute.warmup import announce_compilation
from pspm.models import Model
from pspm.numerics.analyses.axis import Axis, span_of
from pspm.numerics.analyses.maps.painter import CommunityMap
from pspm.numerics.core import Capability, Progress, Result
from pspm.numerics.core.communities import has_one_consumer, in_words, stable_in_words
from pspm.numerics.core.parallel import on_threads, spreader
from pspm.numerics.engines import engine_for
from pspm.ui.link import write_query
from pspm.ui.model_sources import CARRIED, link_text
from pspm.ui.numbers import write_number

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


class Answer(NamedTuple):
    result: Result
    facts: dict[str, Any]  # for --json
    summary: list[str]
    # Where the dashboard shows the same.
    path: str = "/"
    query: Mapping[str, str | float] = MappingProxyType({})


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
        output.add_arguments(parser)

    def run(options: Options) -> None:
        model = command.chosen_model(options)
        others = cluster()
        before = spreader.set(Parts(others.store, others.wake).spread if others else on_threads)
        try:
            with announce_compilation(output.say), output.ProgressBar("Computing") as progress:
                found = answer(model, options, progress)
        finally:
            spreader.reset(before)
        if options.out:
            shown = getattr(found.result, "model", model)
            output.write(found.result, options, model, _link(shown, found.path, found.query))
        if options.json:
            asked = {"model": model.name, "resource": model.resource, "parameters": model.values}
            output.print_json(asked | found.facts)
        else:
            print(_heading(model), *found.summary, sep="\n")

    return Command(summary, example, configure_all, run)


def _link(model: Model, path: str, query: Mapping[str, str | float]) -> str:
    """To a dashboard on this machine. After the #, a model's file reaches no server's log."""
    given = {"model": link_text(model, anywhere=True), **model.changes, **query}
    own = {k: x if isinstance(x, str) else write_number(x) for k, x in given.items()}
    hidden = "#" * (CARRIED in own["model"])
    return f"http://localhost:{settings().port}{path}{hidden}{write_query(own)}"


def _heading(model: Model) -> str:
    changed = [
        f"{name}={value:.12g}"
        for name, value in model.values.items()
        if value != model.parameters[name].default
    ]
    return " ".join([model.name, *[f"resource={model.resource}"] * bool(model.resource), *changed])


def unit_of(model: Model, name: str) -> str:
    """An output's unit, with the time of a rate in words."""
    output, labels = model.outputs.steady[name], model.labels
    if output.kind != "rate":
        return output.unit
    return f"{labels.number_unit} per {labels.time_unit}".strip() if labels.time_unit else ""


def in_time(model: Model, value: float) -> str:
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
    lines += output.columns((name, f"{values[name]:.8g}", unit_of(model, name)) for name in values)
    form = ".6f" if all(abs(found.roots[:1].real) > 1e-5) or found.neutral else ".6g"
    lines += ["", f"Rightmost roots ({found.unstable_roots} unstable; a pair counts 2)"]
    lines += output.columns(
        (
            f"{root.real:+{form}} ± {root.imag:{form}}i",
            f"period {in_time(model, math.tau / root.imag)}",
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
            in_time(model, each.period),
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
    return Answer(points, facts, lines + noted(points.notes), *along(points.axis))


def along(axis: Axis) -> tuple[str, dict[str, str | float]]:
    """The page and the keys of the diagram along an axis."""
    return "/bifurcation", axis_keys(("vary-over", "vary-from", "vary-to", "vary-scale"), axis)


def axis_keys(keys: Iterable[str], axis: Axis) -> dict[str, str | float]:
    """The link's keys for a parameter, the ends of its range, and its scale."""
    return dict(zip(keys, (axis.name, *span_of(axis)), strict=True))


def _sensitivity(model: Model, _: Options, progress: Progress) -> Answer:
    found = pspm.sensitivity(model, progress)
    if found is None:
        raise pspm.NotCoveredError("there is no equilibrium with consumers at these values")
    columns = {**found.elasticities, "root": found.root.real}
    rows = zip(
        found.parameters, *([f"{x:+.4g}" for x in own] for own in columns.values()), strict=True
    )
    lines = [
        "Elasticities of the equilibrium, and the shift of the leading root's real part, per",
        "relative change of each parameter",
        *output.columns([("", *columns), *rows]),
    ]
    facts = {"names": found.parameters, "elasticities": found.elasticities, "root": found.root}
    return Answer(found, facts | {"leading_root": found.leading_root}, lines, "/individual")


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
    query: dict[str, str | float] = {"map-layer": "lyapunov"} if layer else {}
    for k, axis in (("x", plane.x), ("y", plane.y)):
        query |= axis_keys((f"map-{k}", f"{k}-from", f"{k}-to", f"{k}-scale"), axis)
    return Answer(layer or plane, facts, lines + noted(plane.notes), "/", query)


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
SENSITIVITY = analysis_command(
    "Say how the equilibrium and its stability respond to each parameter.",
    "daphnia --out sensitivity.xlsx",
    lambda _: None,
    _sensitivity,
)
MAP = analysis_command(
    "Map the regions of stability over two parameters.",
    "daphnia --x mu=0.02:0.4 --y X_max=1e5:1e7:log --out map.html",
    _configure_map,
    _map,
)
