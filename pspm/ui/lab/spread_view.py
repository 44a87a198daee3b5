"""How sure the verdict is: its boxes, its cloud on the map, and its shares."""

from dash import html
from dash.development.base_component import Component

import pspm
from pspm.figures import cloud, text, theme
from pspm.figures.region_map import axes_name
from pspm.ui import controls, map_view
from pspm.ui.lab.spread_keys import CORRELATIONS, DRAWS, USUAL_SPREAD, arguments_of, key, names_of
from pspm.ui.link import Changes, View
from pspm.ui.numbers import write_number
from pspm.ui.work import Updates, Work

CLOUD, SHARES = "lab-cloud", "lab-shares"
OF_COMMUNITIES = "As on the map, a verdict names what is stable."
_SLIDER = (0.0, 50.0)  # per cent
#: The least share of the draws for which the model's own verdict gets these words.
_ODDS = {
    0.95: "all but certain",
    0.8: "likely",
    0.65: "more likely than not",
    0.35: "about an even bet",
}


def spread_fields(view: View) -> list[Component]:
    model, names = view.model, names_of(view.model)
    buttons = [
        controls.button(words, {**dict.fromkeys(map(key, names), value), CORRELATIONS: None})
        for words, value in ((f"{USUAL_SPREAD:g}% on all", None), ("None", "0"))
    ]
    fields: list[Component] = [html.Div(buttons, className="buttons")]
    if view[CORRELATIONS]:
        undo = controls.button("Make them independent", {CORRELATIONS: None}, kind="quiet")
        fields.append(html.P(["The draws are correlated, as in the fit. ", undo], className="hint"))
    for each in (model.parameters[name] for name in names):
        words = text.meaning(each)
        fields.append(controls.number_field(key(each.name), words, "%", slider=_SLIDER, of=each))
    return [*fields, controls.number_field(DRAWS, "Draws", usual=float(view.defaults[DRAWS]))]


def found_for(view: View, work: Work) -> pspm.Uncertainty:
    return work(pspm.uncertainty, view.model, "slow", **arguments_of(view))


def drawn(view: View, work: Work) -> Updates:
    found, model = found_for(view, work), view.model
    if not map_view.has_map(model):
        return {
            CLOUD: {"figure": cloud.cloud(found, None)},
            SHARES: {"children": _words(view, found)},
        }
    work.show({SHARES: {"children": _words(view, found)}, CLOUD: {"figure": None}})
    x, y = map_view.axis_names(view)
    figure = map_view.clickable(cloud.cloud(found, map_view.plane_of(view, view, work)), view)
    ring = theme.ring(model[x], model[y], theme.INK)
    marks = {"axes": axes_name(x, y), "rings": [ring] * map_view.is_on_map(model, view)}
    return {CLOUD: {"figure": figure, "marks": marks}, SHARES: {"children": _words(view, found)}}


def _zoom(view: View, found: pspm.Uncertainty) -> Changes:
    pairs = zip(map_view.RANGE_KEYS.values(), map_view.axis_names(view), strict=True)
    own = (zip(keys, cloud.around(found, x), strict=True) for keys, x in pairs if view.model[x])
    return {name: write_number(end) for ends in own for name, end in ends}


def _words(view: View, found: pspm.Uncertainty) -> list[Component]:
    share = found.shares.get(found.verdict, 0.0)
    odds = next((words for least, words in _ODDS.items() if share >= least), "unlikely")
    verdict = html.B(cloud.verdict_words(found.verdict))
    chance = f". With these spreads, that is {odds}."
    lead: list[Component | str] = ["At these values: ", verdict, chance]
    rows = [
        html.Tr(
            [
                html.Th([controls.swatch(colour), cloud.verdict_words(name)], scope="row"),
                html.Td(f"{found.shares[name]:.1%}"),
                html.Td(f"± {found.errors[name]:.1%}" * bool(found.errors[name]), className="hint"),
            ]
        )
        for name, (colour, _) in cloud.styles(found).items()
    ]
    hints = [f"Shares of {len(found.verdicts):,} log-normal draws, with their standard errors."]
    hints += [OF_COMMUNITIES] * (not map_view.has_regions(view.model))
    if found.spreads.keys() - {*map_view.axis_names(view)}:
        hints.append(
            "The map is that of the other parameters’ own values. Each draw has other values of "
            "those too, so its verdict can differ from the region that it lies in."
        )
    zoom = (
        [controls.button("Zoom to the cloud", _zoom(view, found))]
        if map_view.has_map(view.model)
        else []
    )
    return [
        html.P(lead, className="lead"),
        html.Table(html.Tbody(rows), className="shares"),
        *(html.P(each, className="hint") for each in (*hints, *found.notes)),
        html.Div(zoom, className="buttons"),
    ]
