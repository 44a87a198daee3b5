"""Individual: one life at constant food, and how such lives make the equilibrium."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import dash
from dash import html
from dash.development.base_component import Component

import pspm
from pspm.figures import individual as figures
from pspm.figures import lives as life_figures
from pspm.figures import text, theme
from pspm.models import ModelError
from pspm.models.population_reader import MAX_STATES
from pspm.numerics.analyses.individual.course import usual_food
from pspm.numerics.analyses.individual.sensitivities import Sensitivity
from pspm.numerics.analyses.individual.steady import SizeDistribution, food_range
from pspm.numerics.core import Capability, LifeCourse, Result, Table
from pspm.numerics.core.communities import has_one_consumer
from pspm.numerics.engines import engine_for
from pspm.ui import controls, growth, settings
from pspm.ui.community import equilibria, lives, plots
from pspm.ui.equations import equation_list
from pspm.ui.link import View
from pspm.ui.numbers import EntryError, write_number
from pspm.ui.page import Page
from pspm.ui.script import Script
from pspm.ui.work import Updates, Work

#: Lives at this many times less and more food are drawn behind the chosen one.
OTHER_FOOD = 1.5
LIFE_PLOTS = {
    "individual-growth": ("growth", "Growth"),
    "individual-survival": ("survival", "Survival"),
    "individual-fecundity": ("fecundity", "Fecundity"),
    "individual-ingestion": ("ingestion", "Intake"),
}
#: In a community, a card for each state, for three rates, and for as many totals as there is room.
CARDS = (*LIFE_PLOTS, *(f"individual-life-{k}" for k in range(len(LIFE_PLOTS), MAX_STATES + 6)))
NO_EQUILIBRIUM = "There is no equilibrium with consumers here."
ABSENT = "This population is absent at this equilibrium."
NO_INDIVIDUALS = "This model has no structured population, and so no individual lives to show."


def _positive(food: float, view: View) -> None:
    if not food > 0:
        raise EntryError("The food level must be above 0.")


FOOD = replace(
    settings.number("food-level", lambda view: usual_food(view.model), _positive),
    write=lambda food: write_number(lives.rounded(food)),
)
AGAINST = settings.choice("life-against", ("age", "size"), follows=())

page = Page(
    "individual",
    (
        lambda model: (FOOD,) if has_one_consumer(model) else (),
        equilibria.SETTINGS,
        plots.population_setting,
        lives.held_settings,
        AGAINST,
    ),
)
# The growth rate's solver compiles on first use, so that the server's start does not wait for it.
_warm_up = partial(page.warm_up, but=["fixed_environment"])
dash.register_page(__name__, path="/individual", name="Individual", order=2, warm_up=_warm_up)


def layout(**query: Any) -> Component:
    def panel(plot_id: str, title: str, hint: str = "", part: str = "") -> Component:
        status = [page.status(part)] if part else []
        heading = [title, " ", html.Span(hint, className="hint")]
        return controls.card(heading, controls.plot(plot_id, title), *status)

    def life_card(plot_id: str) -> Component:
        title = LIFE_PLOTS[plot_id][1] if plot_id in LIFE_PLOTS else ""
        status = [page.status("one_life")] if plot_id == CARDS[0] else []
        content = controls.changing_title(f"{plot_id}-title", title), controls.plot(plot_id, title)
        return controls.card(*content, *status, id=f"{plot_id}-card", hidden=not title)

    def heading(title: Any, *tools: Component) -> Component:
        return html.Div([html.H2(title), *tools], className="toolbar heading")

    def row(*cards: Component) -> Component:
        return html.Div(list(cards), className="row pair")

    against = controls.segments(AGAINST.key, "Plot against", {"age": "By age", "size": "By size"})
    individuals = [
        heading(
            controls.changing_title("individual-heading", "One life at constant food"), against
        ),
        controls.readout("individual-summary"),
        row(*map(life_card, CARDS)),
        heading("From lives to the equilibrium", html.Div(id="individual-over")),
        row(
            panel("individual-offspring", "Lifetime offspring", "1 at equilibrium", "offspring"),
            panel("individual-sizes", "Sizes at equilibrium", part="sizes"),
        ),
        heading("If these levels were held"),
        controls.readout(growth.WORDS),
        row(
            panel(growth.SIZES, "Stable size distribution", part="fixed_environment"),
            panel(growth.SHIFTS, "What changes them"),
        ),
    ]
    cards = [
        html.P(NO_INDIVIDUALS, id="individual-none", hidden=True),
        html.Div(individuals, id="individual-lives"),
        heading("Which parameters matter?"),
        row(
            panel("individual-elasticities", "Equilibrium", part="sensitivities"),
            panel("individual-root", "Leading root"),
        ),
        controls.card("Equations", html.Div(id="individual-equations")),
    ]
    side: list[Component] = [
        html.Div(id=f"individual-{name}", className="stack")
        for name in ("model", "food", "parameters")
    ]
    side.insert(1, controls.readout("individual-equilibria"))
    return controls.workspace(
        "Individual", page.link(), side, [html.Div(cards, className="individual stack")]
    )


@page.part(lambda view: view.identity)
def model_controls(view: View, work: Work) -> Updates:
    model = view.model
    first = tuple(filter(None, (model.view.x, model.view.y)))
    pickers = [*controls.model_picker(model), *plots.population_menu(model)]
    heading = None if has_one_consumer(model) else "One life in a constant environment"
    return {
        "individual-model": {"children": pickers},
        "individual-heading": {"children": heading},
        "individual-none": {"hidden": _has_lives(view)},
        "individual-lives": {"hidden": not _has_lives(view)},
        "individual-parameters": {"children": controls.parameter_fields(model, first)},
    }


def _has_lives(view: View) -> bool:
    return has_one_consumer(view.model) or bool(plots.population_of(view))


def _whose(view: View) -> object:
    """The model with its values, the equilibrium and the population."""
    return view.model.key, view.texts.get(equilibria.AT), plots.population_of(view)


def _environment(view: View) -> object:
    if has_one_consumer(view.model):
        return view[FOOD.key]
    return lives.held(view) if _has_lives(view) else None


def _quantities(view: View) -> dict[str, life_figures.Quantity]:
    """A community's panels, by plot."""
    population = plots.population_of(view)
    found = life_figures.quantities_of(view.model, population).values() if population else ()
    return dict(zip(CARDS, found, strict=False))


@page.part(lambda view: (view.identity, plots.population_of(view)))
def life_cards(view: View, work: Work) -> Updates:
    if has_one_consumer(view.model):
        titles = {plot_id: title for plot_id, (_, title) in LIFE_PLOTS.items()}
    else:
        titles = {plot_id: each.title for plot_id, each in _quantities(view).items()}
    menu = lives.over_menu(view) if plots.population_of(view) else None
    return {
        "individual-over": {"children": menu},
        **{f"{plot_id}-card": {"hidden": plot_id not in titles} for plot_id in CARDS},
        **{f"{plot_id}-title": {"children": title} for plot_id, title in titles.items()},
        **{plot_id: {"title": title} for plot_id, title in titles.items()},
    }


@page.part(_whose)
def food_control(view: View, work: Work) -> Updates:
    if not has_one_consumer(view.model):
        fields = lives.level_fields(view) if _has_lives(view) else None
        return {"individual-food": {"children": fields}}
    labels = view.model.labels
    field = controls.number_field(
        FOOD.key,
        f"Constant level of {labels.resource}",
        labels.resource_unit,
        lives.rounded(usual_food(view.model)),
        food_range(view.model),
        log=True,
    )
    hint = html.P("It follows the equilibrium until you move it.", className="hint")
    return {"individual-food": {"children": [field, hint]}}


def _life(view: View, factor: float = 1.0) -> LifeCourse:
    if not has_one_consumer(view.model):
        return lives.life_of(view)
    return pspm.life_course(view.model, view[FOOD.key] * factor)


def _community_life(view: View) -> Updates:
    if not _has_lives(view):
        return {}
    life, usual = lives.life_of(view), None
    with suppress(ModelError):  # only the chosen levels have to work
        usual = lives.life_of(view, usual=True) if lives.is_moved(view) else None
    updates: Updates = {
        plot_id: {"figure": life_figures.panel(life, quantity, view[AGAINST.key], usual)}
        for plot_id, quantity in _quantities(view).items()
    }
    words = lives.summary(life) + " Grey is the life at the equilibrium." * bool(usual)
    return updates | {"individual-summary": {"children": html.P(words)}}


@page.part(
    lambda view: (_whose(view), _environment(view), view[AGAINST.key]),
    [*CARDS, "individual-summary"],
)
def one_life(view: View, work: Work) -> Updates:
    if not has_one_consumer(view.model):
        return _community_life(view)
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
    words += lives.fate(life)
    if no_sizes := engine_for(model).lacks(Capability.SIZES):
        return f"{words} {no_sizes}: the curves are the life that its rates imply."
    if model.beyond_linear_analysis and model.pulse_interval is None:
        return words + " Rates are taken at time 0, with no other consumers about."
    return words


def _sizes(view: View, work: Work) -> SizeDistribution | None:
    return work(pspm.size_distribution, view.model, "quick", **lives.arguments(view))


def _sensitivity(view: View, work: Work) -> Sensitivity | None:
    return work(pspm.sensitivity, view.model, at=equilibria.equilibrium_of(view, work))


def _why_none(view: View) -> str:
    return NO_EQUILIBRIUM if has_one_consumer(view.model) else ABSENT


@page.part(
    lambda view: (_whose(view), _environment(view), view.texts.get(lives.OVER)),
    ["individual-offspring"],
)
def offspring(view: View, work: Work) -> Updates:
    if not _has_lives(view):
        return {}
    curve = lives.curve_of(view, work)
    try:
        chosen = _life(view)
    except ModelError:  # the plots of one life say why
        chosen = None
    return {"individual-offspring": {"figure": figures.offspring(curve, chosen)}}


def _held(view: View) -> dict[str, Any]:
    """The arguments that hold a life's environment as the link does."""
    if has_one_consumer(view.model):
        return {"resource": view[FOOD.key]}
    return {"environment": lives.held(view), **lives.arguments(view)}


@page.part(lambda view: (_whose(view), _environment(view)), growth.PLOTS, background=True)
def fixed_environment(view: View, work: Work) -> Updates:
    return growth.drawn(growth.found_for(view, work, _held(view))) if _has_lives(view) else {}


@page.part(_whose, ["individual-sizes"])
def sizes(view: View, work: Work) -> Updates:
    found = _sizes(view, work) if _has_lives(view) else None
    figure = figures.size_distribution(found) if found else theme.message(_why_none(view))
    return {"individual-sizes": {"figure": figure}}


@page.part(
    lambda view: (view.model.key, view.texts.get(equilibria.AT)),
    ["individual-elasticities", "individual-root"],
    background=True,
)
def sensitivities(view: View, work: Work) -> Updates:
    found = _sensitivity(view, work)
    nothing = theme.message(
        NO_EQUILIBRIUM if has_one_consumer(view.model) else "No equilibrium was found."
    )
    return {
        "individual-elasticities": {"figure": figures.elasticities(found) if found else nothing},
        "individual-root": {"figure": figures.root_shifts(found) if found else nothing},
    }


@page.part(_whose)
def equilibrium_list(view: View, work: Work) -> Updates:
    return {"individual-equilibria": {"children": equilibria.chooser_at_once(view, work)}}


@page.part(lambda view: (view.identity, view.model.resource))
def equations(view: View, work: Work) -> Updates:
    return {"individual-equations": {"children": equation_list(view.model)}}


@page.table(*CARDS)
def life_table(view: View, work: Work) -> Table:
    return _life(view).table()


def _offer_table(compute: Callable[[View, Work], Result | None], *plot_ids: str) -> None:
    def table(view: View, work: Work) -> Table:
        found = compute(view, work)
        if found is None:
            raise ModelError(growth.NO_SIZES if growth.SIZES in plot_ids else _why_none(view))
        return found.table()

    page.table(*plot_ids)(table)


_offer_table(lives.curve_of, "individual-offspring")
_offer_table(lambda view, work: growth.found_for(view, work, _held(view)), growth.SHIFTS)
_offer_table(lambda view, work: growth.found_for(view, work, _held(view)).sizes, growth.SIZES)
_offer_table(_sizes, "individual-sizes")
_offer_table(_sensitivity, "individual-elasticities", "individual-root")


@page.script(*CARDS)
def life_script(script: Script, view: View, work: Work, plot: str) -> None:
    if has_one_consumer(view.model):
        result = script.result(pspm.life_course, view.model, view[FOOD.key])
        script.draw(figures.life_panel, result, LIFE_PLOTS[plot][0], view[AGAINST.key])
    else:
        script.result(pspm.life_course, view.model, **_held(view))


@page.script(growth.SIZES, growth.SHIFTS)
def growth_script(script: Script, view: View, work: Work, plot: str) -> None:
    result = script.result(pspm.population_growth, view.model, **_held(view))
    if plot == growth.SIZES:
        script.draw(figures.stable_sizes, result)


@page.script("individual-offspring")
def offspring_script(script: Script, view: View, work: Work, plot: str) -> None:
    script.result(pspm.offspring_curve, view.model, **lives.curve_arguments(view))


@page.script("individual-sizes")
def sizes_script(script: Script, view: View, work: Work, plot: str) -> None:
    if _sizes(view, work) is None:
        raise ModelError(_why_none(view))
    script.result(pspm.size_distribution, view.model, **lives.arguments(view))


@page.script("individual-elasticities", "individual-root")
def sensitivity_script(script: Script, view: View, work: Work, plot: str) -> None:
    if _sensitivity(view, work) is None:
        raise ModelError(NO_EQUILIBRIUM)
    at = equilibria.equilibrium_of(view, work)
    result = script.result(pspm.sensitivity, view.model, **({"at": at} if at else {}))
    script.draw(figures.root_shifts if plot == "individual-root" else figures.elasticities, result)
