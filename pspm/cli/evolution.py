"""`pspm strategies`, `pspm evolve` and `pspm growth`."""

import math

import pspm
from pspm.cli import command, output
from pspm.cli.analyses import Answer, analysis_command, axis_keys, noted
from pspm.cli.command import Options, Parser, UsageError
from pspm.models import Model
from pspm.numerics.analyses.evolution.residents import Residents
from pspm.numerics.analyses.evolution.results import KINDS
from pspm.numerics.core import Progress
from pspm.numerics.core.communities import has_one_consumer
from pspm.ui.evolution import sentences

_PAGE, _SPAN = "/evolution", "NAME[=LOW:HIGH[:log]]"
_TRAIT, _ALONG = (
    [f"{which}-{key}" for key in ("name", "from", "to", "scale")] for which in ("trait", "along")
)


def _add_population(parser: Parser) -> None:
    parser.add_argument("--population", help="in a community; by default the first that fits")


def _whose(model: Model, population: str | None) -> dict[str, str | float]:
    return {"shown-population": population} if population and not has_one_consumer(model) else {}


def _owning(model: Model, traits: list[str], population: str | None) -> dict[str, str | float]:
    """The same for the population that has these traits, which need not be the first."""
    return _whose(model, Residents(model, traits, population, None).population)


def _configure_strategies(parser: Parser) -> None:
    parser.add_argument("--trait", metavar=_SPAN, type=command.span, required=True)
    more = parser.add_mutually_exclusive_group()
    more.add_argument("--invasibility", action="store_true", help="--out writes that plot")
    more.add_argument("--along", metavar=_SPAN, type=command.span, help="another parameter")
    more.add_argument("--mutant", type=command.number, help="the fitness of this one value")
    _add_population(parser)


def _strategies(model: Model, options: Options, progress: Progress) -> Answer:
    asked = model, options.trait.name, command.range_of(model, options.trait)
    if options.mutant is not None:
        return _invasion(model, options)
    if options.along:
        along = options.along.name, command.range_of(model, options.along)
        own = pspm.strategy_branches(
            *asked, *along, population=options.population, progress=progress
        )
        return _branches(own, _owning(model, [options.trait.name], options.population))
    function = pspm.invasibility if options.invasibility else pspm.singular_strategies
    result = function(*asked, population=options.population, progress=progress)
    found = result.strategies if isinstance(result, pspm.Invasibility) else result
    assert isinstance(found, pspm.SingularStrategies)
    axis, kept = found.axis, ("value", "kind", "attracts", "uninvadable", "stable")
    listed = [
        {name: getattr(each, name) for name in kept}
        | {"equilibrium": {name: each.equilibrium[name] for name in model.outputs.steady}}
        for each in found
    ]
    lines = [f"{axis.name} from {axis.low:g} to {axis.high:g}"]
    for each in found:
        lines += [f"{KINDS[each.kind][0]} at {each.value:.7g}", f"  {each.words}"]
    lines += [*[sentences.NONE_FOUND] * (not found), *(end.words for end in found.ends)]
    facts = {"trait": axis.name, "range": (axis.low, axis.high), "strategies": listed}
    facts |= {"ends": [end._asdict() for end in found.ends], "notes": found.notes}
    query = _whose(model, found.population) | axis_keys(_TRAIT, axis)
    return Answer(result, facts, lines + noted(found.notes), _PAGE, query)


def _invasion(model: Model, options: Options) -> Answer:
    mutant = {options.trait.name: options.mutant}
    found = pspm.invasion(model, mutant, population=options.population)
    facts = {name: getattr(found, name) for name in ("mutant", "fitness", "offspring", "reverse")}
    query = {_TRAIT[0]: next(iter(found.mutant)), "mutant-value": options.mutant}
    whose = _owning(model, list(mutant), options.population)
    return Answer(found, facts, [sentences.fate(found)], _PAGE, whose | query)


def _branches(found: pspm.StrategyBranches, whose: dict[str, str | float]) -> Answer:
    table = found.table()
    rows = [(f"{x:.6g}", f"{y:.7g}", *rest) for x, y, *rest in zip(*table.values(), strict=True)]
    lines = output.columns([(found.axis.name, found.trait.name, "kind", "resident"), *rows])
    query = {
        "evolution-part": "along",
        **axis_keys(_TRAIT, found.trait),
        **axis_keys(_ALONG, found.axis),
    }
    facts = {"stops": table, "notes": found.notes}
    return Answer(found, facts, lines + noted(found.notes), _PAGE, whose | query)


def _configure_evolve(parser: Parser) -> None:
    parser.add_argument(
        "--traits",
        metavar="NAME[=LOW:HIGH],...",
        type=command.spans,
        required=True,
        help="one to three",
    )
    parser.add_argument(
        "--variances",
        metavar="NUMBER",
        type=command.number,
        nargs="+",
        help="of a mutation in each; by default the squares of their values",
    )
    _add_population(parser)


def _evolve(model: Model, options: Options, progress: Progress) -> Answer:
    traits = {each.name: each.limits for each in options.traits}
    found = pspm.evolve(
        model, traits, options.variances, population=options.population, progress=progress
    )
    rows = [(name, f"{model[name]:.7g}", f"{end:.7g}") for name, end in found.values.items()]
    lines = [*output.columns([("", "start", "end"), *rows]), found.words, *noted(found.notes)]
    facts = {name: getattr(found, name) for name in ("values", "outcome", "held", "notes")}
    query = {"evolution-part": "path", "path-traits": ",".join(found.traits)}
    return Answer(
        found,
        facts | {"path": found.table()},
        lines,
        _PAGE,
        {**_owning(model, list(traits), options.population), **query},
    )


def _configure_growth(parser: Parser) -> None:
    parser.add_argument(
        "--held",
        metavar="NAME=LEVEL,...",
        type=command.numbers,
        default={},
        help="such as resource=2e5; by default the equilibrium's levels",
    )
    _add_population(parser)


def _growth(model: Model, options: Options, progress: Progress) -> Answer:
    held, food, query = dict(options.held), None, _whose(model, options.population)
    if has_one_consumer(model):
        food = held.pop("resource", None)
        if held:
            raise UsageError("this model has one level to hold: write --held resource=LEVEL")
    query |= {f"held-{name}": level for name, level in held.items()}
    query |= {} if food is None else {"food-level": food}
    found = pspm.population_growth(
        model, food, population=options.population, environment=held or None, progress=progress
    )
    own = ([f"{x:+.4g}" for x in column] for column in found.sensitivities.values())
    lines = [
        sentences.growth(found),
        "Per relative change of each parameter: the rate's change, and the others' relative change",
        *output.columns([("", *found.sensitivities), *zip(found.parameters, *own, strict=True)]),
    ][: None if math.isfinite(found.rate) else 1]
    kept = "environment", "rate", "offspring", "generation_time", "adult_share", "mean_size"
    facts = {name: getattr(found, name) for name in (*kept, "sensitivities")}
    return Answer(found, facts | {"names": found.parameters}, lines, "/individual", query)


STRATEGIES = analysis_command(
    "Find where selection takes a trait, and who can invade whom.",
    "specialists --trait theta=0.05:0.95 --invasibility --out pairs.html",
    _configure_strategies,
    _strategies,
)
EVOLVE = analysis_command(
    "Let one to three traits evolve until selection stops.",
    "indeterminate --traits q,p",
    _configure_evolve,
    _evolve,
)
GROWTH = analysis_command(
    "Give a population's growth rate in a fixed environment.",
    "daphnia --held resource=2e5",
    _configure_growth,
    _growth,
)
