"""`pspm orbit` and `pspm lyapunov`."""

from typing import Any

import pspm
from pspm.cli import output
from pspm.cli.analyses import Answer, analysis_command, exponent_facts, noted, plain
from pspm.cli.command import Options, Parser
from pspm.cli.experiments import STARTS
from pspm.figures.text import capital
from pspm.models import Model
from pspm.numerics.analyses.runs.options import ACCURACIES
from pspm.numerics.core import Progress
from pspm.ui.seasons import verdict

_MULTIPLIERS_SHOWN = 5


def _orbit_facts(orbit: pspm.SeasonalOrbit) -> dict[str, Any]:
    names = orbit.model.outputs
    return {
        "period": orbit.period,
        "stable": orbit.stable if orbit.decided else None,
        "multipliers": orbit.multipliers,
        "census": {name: orbit[name][0] for name in names},
        "extents": {name: orbit.extent(name) for name in names},
        "present": orbit.present,
        "invaders": orbit.invaders,
        "error": orbit.error,
    }


def _orbit(model: Model, _: Options, progress: Progress) -> Answer:
    every = pspm.seasonal_orbits(model, progress)
    if (found := every.default) is None:
        raise pspm.AccuracyError("no orbit that repeats each period was found")
    notes = (*found.notes, *every.notes)
    facts = _orbit_facts(found) | {"orbits": list(map(_orbit_facts, every)), "notes": notes}
    lines = [plain(f"{verdict.heading(found)}: {verdict.stability(found)}{verdict.year(model)}")]
    lines += ["", f"Yearly orbits found: {len(every)}"]
    lines += output.columns((verdict.who(x, model), verdict.fate(x, model)) for x in every[::-1])
    rows = [
        (name, f"{found[name][0]:.8g}", *(f"{x:.6g}" for x in found.extent(name)), each.unit)
        for name, each in model.outputs.items()
    ]
    lines += ["", *output.columns([("", "at time 0", "least", "greatest", ""), *rows])]
    lines += ["", "Largest multipliers"]
    lines += output.columns(
        (f"{z.real:+.6f}" + f" ± {z.imag:.6f}i" * bool(z.imag), f"modulus {abs(z):.6f}")
        for z in found.multipliers[found.multipliers.imag >= 0][:_MULTIPLIERS_SHOWN]
    )
    return Answer(found, facts, lines + noted(notes))


def _configure_lyapunov(parser: Parser) -> None:
    parser.add_argument("--start", choices=list(STARTS), help="by default as for simulate")
    parser.add_argument("--accuracy", choices=list(ACCURACIES), default="standard")


def _lyapunov(model: Model, options: Options, progress: Progress) -> Answer:
    start = STARTS[options.start]() if options.start else None
    found = pspm.lyapunov_exponent(model, start, options.accuracy, progress)
    lines = [f"{capital(found.kind)}: {found.value:.4g} ± {found.error:.2g}"]
    return Answer(found, exponent_facts(found), lines + list(map(plain, verdict.chaos(found))))


ORBIT = analysis_command(
    "Find the orbit that repeats with the seasons, and whether it is stable.",
    "spawners mu=0.8",
    lambda _: None,
    _orbit,
)
LYAPUNOV = analysis_command(
    "Measure the Lyapunov exponent, and say whether a run is chaotic.",
    "food-chain b_1=3",
    _configure_lyapunov,
    _lyapunov,
)
