"""Individual: one life at constant food, and how such lives make the equilibrium."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import dash
from dash import html
from dash.development.base_component import Component

import pspm
from pspm.figures import individual as figures
from pspm.figures import text, theme
from pspm.models import ModelError
from pspm.numerics.analyses.individual.course import usual_food
from pspm.numerics.analyses.individual.steady import food_range
from pspm.numerics.core import Capability, LifeCourse, Result
from pspm.numerics.engines import engine_for
from pspm.ui import controls, settings
from pspm.ui.equations import equation_list
from pspm.ui.link import View
from pspm.ui.numbers import EntryError, write_number
from pspm.ui.page import Page
from pspm.ui.work import Updates, Work

#: Lives at this many times less and more food are drawn behind the chosen one.
OTHER_FOOD = 1.5
LIFE_PLOTS = {
    "individual-growth": ("growth", "Growth"),
    "individual-survival": ("survival", "Survival"),
    "individual-fecundity": ("fecundity", "Fecundity"),
    "individual-ingestion": ("ingestion", "Intake"),
}
NO_EQUILIBRIUM = "There is no equilibrium with consumers here."


def _positive(food: float, view: View) -> None:
    if not food > 0:
        raise EntryError("The food level must be above 0.")


def _rounded(food: float) -> float:
    return float(f"{food:.5g}")


# The equilibrium level is used in full, and shown to as many digits as fit its box.
FOOD = replace(
    settings.number("food-level", lambda view: usual_food(view.model), _positive),
    write=lambda food: write_number(_rounded(food)),
)
AGAINST = settings.choice("life-against", ("age", "size"), follows=())

page = Page("individual", (FOOD, AGAINST))
dash.register_page(__name__, path="/individual", name="Individual", order=2, warm_up=page.warm_up)


def layout(**query: Any) -> Component:
    def panel(plot_id: str, title: str, hint: str = "", part: str = "") -> Component:
        status = [page.status(part)] if part else []
        heading = [title, " ", html.Span(hint, className="hint")]
        return controls.card(heading, controls.plot(plot_id, title), *status)

    def heading(title: str, *tools: Component) -> Component:
        return html.Div([html.H2(title), *tools], className="toolbar heading")

    def row(*cards: Component) -> Component:
        return html.Div(list(cards), className="row pair")

    against = controls.segments(AGAINST.key, "Plot against", {"age": "By age", "size": "By size"})
    life = [
        panel(plot_id, title, part="one_life" if quantity == "growth" else "")
        for plot_id, (quantity, title) in LIFE_PLOTS.items()
    ]
    plots = [
        heading("One life at constant food", against),
        controls.readout("individual-summary"),
        row(*life),
        heading("From lives to the equilibrium"),
        row(
            panel("individual-offspring", "Lifetime offspring", "1 at equilibrium", "offspring"),
            panel("individual-sizes", "Sizes at equilibrium", part="sizes"),
        ),
        heading("Which parameters matter?"),
        row(
            panel("individual-elasticities", "Equilibrium", part="sensitivities"),
            panel("individual-root", "Leading root"),
        ),
        controls.card("Equations", html.Div(id="individual-equations")),
    ]
    side = [
        html.Div(id=f"individual-{name}", className="stack")
        for name in ("model", "food", "parameters")
    ]
    return controls.workspace(
        "Individual", page.link(), side, [html.Div(plots, className="individual stack")]
    )


@page.part(lambda view: view.identity)
def model_controls(view: View, work: Work) -> Updates:
    model = view.model
    first = tuple(filter(None, (model.view.x, model.view.y)))
    return {
        "individual-model": {"children": controls.model_picker(model)},
        "individual-parameters": {"children": controls.parameter_fields(model, first)},
    }


@page.part(lambda view: view.model.key)
def food_control(view: View, work: Work) -> Updates:
    labels = view.model.labels
    field = controls.number_field(
        FOOD.key,
        f"Constant level of {labels.resource}",
        labels.resource_unit,
        _rounded(usual_food(view.model)),
        food_range(view.model),
        log=True,
    )
    hint = html.P("It follows the equilibrium until you move it.", className="hint")
    return {"individual-food": {"children": [field, hint]}}


def _life(view: View, factor: float = 1.0) -> LifeCourse:
    return pspm.life_course(view.model, view[FOOD.key] * factor)


@page.part(
    lambda view: (view.model.key, view[FOOD.key], view[AGAINST.key]),
    [*LIFE_PLOTS, "individual-summary"],
)
def one_life(view: View, work: Work) -> Updates:
    life, others = _life(view), []
    for factor in (1 / OTHER_FOOD, OTHER_FOOD):
        with suppress(ModelError):  # only the chosen level has to work
            others.append(_life(view, factor))
    updates: Updates = {
        plot_id: {"figure": figures.life_panel(life, quantity, view[AGAINST.key], others)}
        for plot_id, (quantity, _) in LIFE_PLOTS.items()
    }
    return updates | {"individual-summary": {"children": html.P(_summary(life))}}


def _summary(life: LifeCourse) -> str:
    model, labels = life.model, life.model.labels
    level = text.amount(life.resource, labels.resource_unit, 4)
    words = f"With {labels.resource} held at {level}, a newborn "
    if not len(life.age):
        return words + "starves at once."
    if life.maturation_age == math.inf:
        words += "never matures and "
    elif life.maturation_age > 0:
        words += (
            f"matures at age {text.amount(life.maturation_age, labels.time_unit)} if it lives, and "
        )
    count = text.number(life.offspring)
    fate = "just holds its own" if count == "1" else "grows" if life.offspring > 1 else "dwindles"
    words += f"leaves {count} offspring on average, so the population {fate}."
    if no_sizes := engine_for(model).lacks(Capability.SIZES):
        return f"{words} {no_sizes}: the curves are the life that its rates imply."
    if model.beyond_linear_analysis and model.pulse_interval is None:
        return words + " Rates are taken at time 0, with no other consumers about."
    return words


@page.part(lambda view: (view.model.key, view[FOOD.key]), ["individual-offspring"])
def offspring(view: View, work: Work) -> Updates:
    curve = work(pspm.offspring_curve, view.model, "quick")
    try:
        chosen = _life(view)
    except ModelError:  # the plots of one life say why
        chosen = None
    return {"individual-offspring": {"figure": figures.offspring(curve, chosen)}}


@page.part(lambda view: view.model.key, ["individual-sizes"])
def sizes(view: View, work: Work) -> Updates:
    found = work(pspm.size_distribution, view.model, "quick")
    figure = figures.size_distribution(found) if found else theme.message(NO_EQUILIBRIUM)
    return {"individual-sizes": {"figure": figure}}


@page.part(
    lambda view: view.model.key, ["individual-elasticities", "individual-root"], background=True
)
def sensitivities(view: View, work: Work) -> Updates:
    found = work(pspm.sensitivity, view.model)
    nothing = theme.message(NO_EQUILIBRIUM)
    return {
        "individual-elasticities": {"figure": figures.elasticities(found) if found else nothing},
        "individual-root": {"figure": figures.root_shifts(found) if found else nothing},
    }


@page.part(lambda view: (view.identity, view.model.resource))
def equations(view: View, work: Work) -> Updates:
    return {"individual-equations": {"children": equation_list(view.model)}}


@page.table(*LIFE_PLOTS)
def life_table(view: View, work: Work) -> str:
    return _life(view).to_csv()


def _offer_table(compute: Callable[..., Result | None], *plots: str) -> None:
    def table(view: View, work: Work) -> str:
        found = work(compute, view.model, "quick")
        if found is None:
            raise ModelError(NO_EQUILIBRIUM)
        return found.to_csv()

    page.table(*plots)(table)


_offer_table(pspm.offspring_curve, "individual-offspring")
_offer_table(pspm.size_distribution, "individual-sizes")
_offer_table(pspm.sensitivity, "individual-elasticities", "individual-root")
