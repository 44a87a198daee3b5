"""One life in a community: the levels at which a link holds its environment, and its summary."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from dash import html
from dash.development.base_component import Component

import pspm
from pspm.figures import text
from pspm.models import Model, ModelError, tree
from pspm.numerics.analyses.alternatives import Name
from pspm.numerics.analyses.individual.course import environment_of
from pspm.numerics.analyses.individual.steady import OffspringCurve, felt_range
from pspm.numerics.core import LifeCourse
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.core.individual import PopulationLife
from pspm.ui import controls, settings
from pspm.ui.community.equilibria import AT, found_at_once
from pspm.ui.community.plots import population_names, population_of
from pspm.ui.link import Setting, View
from pspm.ui.numbers import EntryError, write_number
from pspm.ui.work import Work

#: The level along which lifetime offspring are drawn.
OVER = "offspring-over"
FOLLOWS = "They follow the equilibrium until you move them."
_KEPT = 32


def level_key(name: str) -> str:
    return f"held-{name}"


def rounded(level: float) -> float:
    """A level is used in full, and shown to as many digits as fit its box."""
    return float(f"{level:.5g}")


def felt_by(model: Model, population: str) -> tuple[str, ...]:
    return model.system.felt_by(list(population_names(model)).index(population))


@lru_cache(maxsize=_KEPT)
def _usual(model: Model, name: Name | None) -> Mapping[str, float]:
    """All that any population feels, at that equilibrium."""
    at, populations = found_at_once(model, name), range(len(model.system.populations))
    return {k: x for p in populations for k, x in environment_of(model, p, None, at).items()}


def _level(name: str) -> Setting:
    def usual(view: View) -> float:
        try:
            return _usual(view.model, view[AT])[name]
        except ModelError:  # the life will say what is wrong with the model
            return 1.0

    def check(level: float, view: View) -> None:
        output = view.model.outputs[name]
        if level < 0 and not (output.signed or output.kind == "total"):
            raise EntryError("It cannot be below zero.")

    number = settings.number(level_key(name), usual, check)
    return replace(number, write=lambda level: write_number(rounded(level)))


def held_settings(model: Model) -> Sequence[Setting]:
    """They follow the keys of the equilibrium and the population."""
    felt = dict.fromkeys(k for each in population_names(model) for k in felt_by(model, each))
    over = settings.choice(OVER, lambda view: felt_by(view.model, population_of(view)) or [""])
    return (*map(_level, felt), over) if felt else ()


def held(view: View) -> dict[str, float]:
    return {name: view[level_key(name)] for name in felt_by(view.model, population_of(view))}


def arguments(view: View) -> dict[str, Any]:
    """Those that name the view's population and equilibrium; none for one consumer."""
    if has_one_consumer(view.model):
        return {}
    return {"population": population_of(view), "at": found_at_once(view.model, view[AT])}


def life_of(view: View, usual: bool = False) -> PopulationLife:
    """At the link's levels, or else at the `usual` ones of the equilibrium."""
    life = pspm.life_course(
        view.model, environment=None if usual else held(view), **arguments(view)
    )
    assert isinstance(life, PopulationLife)
    return life


def curve_arguments(view: View) -> dict[str, Any]:
    own = arguments(view)
    return own and own | {"over": view.settings.get(OVER) or None, "environment": held(view)}


def curve_of(view: View, work: Work) -> OffspringCurve:
    """Lifetime offspring, for any model."""
    return work(pspm.offspring_curve, view.model, "quick", **curve_arguments(view))


def is_moved(view: View) -> bool:
    return any(level_key(name) in view.query for name in held(view))


def _level_field(view: View, name: str) -> Component:
    output, usual = view.model.outputs[name], {name: float(view.defaults[level_key(name)])}
    low, high = felt_range(view.model, name, usual)
    label = f"{output.label}, held at"
    return controls.number_field(
        level_key(name), label, output.unit, usual[name], (low, high), low > 0
    )


def level_fields(view: View) -> list[Component]:
    fields = [_level_field(view, name) for name in held(view)]
    follows = (
        "They start as they are without consumers."
        if view.model.beyond_linear_analysis
        else FOLLOWS
    )
    hint = follows if fields else "No rate of this population depends on its environment."
    return [*fields, html.P(hint, className="hint")]


def over_menu(view: View) -> list[Component]:
    labels = {name: view.model.outputs[name].label for name in held(view)}
    return [controls.select(OVER, "Offspring against", labels)] if len(labels) > 1 else []


def summary(life: PopulationLife) -> str:
    outputs = life.model.outputs
    levels = (
        f"{outputs[k].label} {text.amount(x, outputs[k].unit, 4)}"
        for k, x in life.environment.items()
    )
    held_at = f"Held constant: {'; '.join(levels)}. " if life.environment else ""
    words = held_at + "A newborn " + (fate(life) if len(life.age) else "dies at once.")
    is_forced = any(tree.TIME in tree.walk(*x.rates) for x in life.model.system.populations)
    return words + " Rates are taken at time 0." * is_forced


def fate(life: LifeCourse) -> str:
    """What becomes of a newborn of any model, to follow "A newborn"."""
    words = ""
    if life.maturation_age == math.inf:
        words = "never matures and "
    elif life.maturation_age > 0:
        age = text.amount(life.maturation_age, life.model.labels.time_unit)
        words = f"matures at age {age} if it lives, and "
    count = text.number(life.offspring)
    trend = "just holds its own" if count == "1" else "grows" if life.offspring > 1 else "dwindles"
    return words + f"leaves {count} offspring on average, so the population {trend}."
