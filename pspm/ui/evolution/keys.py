"""The trait, its range and its mutant in a link, and the analyses that those ask for."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

import pspm
from pspm.models import Model, ModelError, NotCoveredError
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.evolution.options import PATH
from pspm.numerics.analyses.evolution.residents import refuse_without_equilibria, traits_of
from pspm.numerics.analyses.individual.course import checked_population
from pspm.numerics.core.communities import has_one_consumer
from pspm.ui import settings
from pspm.ui.community import equilibria, plots
from pspm.ui.compiling import wait_for_lives
from pspm.ui.link import Setting, View
from pspm.ui.map_view import LEAST_RELATIVE_WIDTH, at_defaults
from pspm.ui.numbers import EntryError
from pspm.ui.ranges import range_settings
from pspm.ui.work import Work

MUTANT, EVOLVING, PART = "mutant-value", "path-traits", "evolution-part"
#: A parameter, and the start, the end and the scale of its range.
RANGE = TRAIT, FROM, TO, SCALE = "trait-name", "trait-from", "trait-to", "trait-scale"
ALONG = OTHER, *_ = "along-name", "along-from", "along-to", "along-scale"
PARTS = {"pairs": "Who invades?", "path": "The path", "along": "Along a parameter"}
#: The usual mutant lies this share of the range from the resident.
_MUTATION = 0.15


@lru_cache(maxsize=64)
def _traits(model: Model, population: str) -> tuple[str, ...]:
    index = 0 if has_one_consumer(model) else checked_population(model, population or None)
    refuse_without_equilibria(model)
    if not (found := traits_of(model, index)):
        raise NotCoveredError("no parameter changes this population's life, so it has no traits")
    usual = [name for name in (model.view.x, model.view.y) if name in found]
    return tuple(dict.fromkeys([*usual, *found]))


def traits(view: View) -> tuple[str, ...]:
    """Raises if the view's model cannot evolve."""
    return _traits(view.model, plots.population_of(view))


def _offered(view: View) -> tuple[str, ...]:
    with suppress(ModelError):
        return traits(view)
    return ("",)


def others(view: View) -> list[str]:
    usual = (view.model.view.y, view.model.view.x, *view.model.parameters)
    return [name for name in dict.fromkeys(usual) if name and name != view[TRAIT]] or [""]


def _usual_mutant(view: View) -> float:
    if not view[TRAIT]:
        return 0.0
    axis = Axis(view[TRAIT], view[FROM], view[TO], view[SCALE] == "log")
    place = axis.place(min(max(view.model[axis.name], axis.low), axis.high))
    value = axis.value(place + (_MUTATION if place + _MUTATION < 1 else -_MUTATION))
    rounded = float(f"{value:.3g}")
    return rounded if abs(rounded - value) < _MUTATION / 4 * (axis.high - axis.low) else value


def _check_mutant(value: float, view: View) -> None:
    if view[TRAIT]:
        view.model.replace(**{view[TRAIT]: value})


_WHOSE = "model", plots.POPULATION
SETTINGS: tuple[Any, ...] = (
    equilibria.SETTINGS,
    plots.population_setting,
    settings.choice(TRAIT, _offered, follows=_WHOSE),
    *range_settings(*RANGE, LEAST_RELATIVE_WIDTH),
    settings.number(MUTANT, _usual_mutant, _check_mutant, (*_WHOSE, TRAIT)),
    settings.flags(EVOLVING, _offered, lambda view: [view[TRAIT]], _WHOSE),
    settings.choice(OTHER, others, follows=("model",)),
    *range_settings(*ALONG, LEAST_RELATIVE_WIDTH),
)
PART_SETTING: Setting = settings.choice(PART, PARTS, follows=())


def whose(view: View, work: Work) -> dict[str, Any]:
    """The arguments that name the population and its equilibrium, where there is a choice."""
    traits(view)
    wait_for_lives(work)
    named = {"population": plots.population_of(view)} if plots.population_menu(view.model) else {}
    at = equilibria.equilibrium_of(view, work)
    return named | ({"at": at} if at and plots.population_of(view) in at.present else {})


def without(view: View, *names: str) -> Model:
    """With these at their defaults, so that all residents share one result."""
    if view.settings.get(equilibria.AT) is None:  # which names an equilibrium at the own values
        return at_defaults(view.model, filter(None, names))
    return view.model


def key_of(view: View, *keys: str) -> object:
    """What a result depends on besides the model, with these keys."""
    return [view.texts.get(key) for key in (equilibria.AT, plots.POPULATION, *keys)]


def trait_arguments(view: View, work: Work) -> dict[str, Any]:
    span = view[FROM], view[TO], view[SCALE]
    return {"trait": view[TRAIT], "span": span, **whose(view, work)}


def along_arguments(view: View, work: Work) -> dict[str, Any]:
    own = trait_arguments(view, work)
    if not view[OTHER]:
        raise EntryError("This model has no other parameter.")
    return own | {"name": view[OTHER], "along": tuple(view[key] for key in ALONG[1:])}


def mutant_arguments(view: View, work: Work) -> dict[str, Any]:
    return {"mutant": {view[TRAIT]: view[MUTANT]}, **whose(view, work)}


def path_arguments(view: View, work: Work) -> dict[str, Any]:
    own = whose(view, work)
    if not 0 < len(view[EVOLVING]) <= PATH.most_traits:
        raise EntryError("Tick one, two or three traits.")
    return {"traits": list(view[EVOLVING]), **own}


def pairs_of(view: View, work: Work) -> pspm.Invasibility:
    return work(pspm.invasibility, without(view, view[TRAIT]), **trait_arguments(view, work))


def invasion_of(view: View, work: Work) -> pspm.Invasion:
    return work(pspm.invasion, view.model, **mutant_arguments(view, work))


def path_of(view: View, work: Work) -> pspm.Evolution:
    return work(pspm.evolve, view.model, **path_arguments(view, work))


def branches_of(view: View, work: Work) -> pspm.StrategyBranches:
    model = without(view, view[TRAIT], view[OTHER])
    return work(pspm.strategy_branches, model, "slow", **along_arguments(view, work))
