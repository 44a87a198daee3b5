"""The Evolution page's lists of findings, with their buttons."""

from dash import html
from dash.development.base_component import Component

import pspm
from pspm.figures import text
from pspm.numerics.analyses.evolution.results import KINDS
from pspm.ui import controls
from pspm.ui.evolution.sentences import NONE_FOUND
from pspm.ui.numbers import write_number

_DIGITS = 5


def _hints(notes: tuple[str, ...]) -> list[Component]:
    return [html.P(note, className="hint") for note in notes]


def strategies(found: pspm.SingularStrategies) -> list[Component]:
    """Each is a button that makes it the resident."""

    def item(each: pspm.SingularStrategy) -> Component:
        label = [html.B(KINDS[each.kind][0]), f" at {text.number(each.value, _DIGITS)}"]
        changes = {each.trait: write_number(float(f"{each.value:.7g}"))}
        button = controls.button(label, changes, kind="quiet")
        return html.Li([button, html.P(each.words)])

    listed = html.Ol([item(each) for each in found]) if found else html.P(NONE_FOUND)
    *remarks, how = found.notes
    sentences = [*(end.words for end in found.ends), *remarks]
    return [listed, *map(html.P, sentences), *_hints((how,))]


def path(found: pspm.Evolution) -> list[Component]:
    own = found.model.parameters
    ends = ", ".join(
        f"{text.plain_symbol(own[name])} = {text.number(value, _DIGITS)}"
        for name, value in found.values.items()
    )
    there = {name: write_number(float(f"{x:.7g}")) for name, x in found.values.items()}
    how = (
        "Mutations are small and rare, and change each trait by the same share of its first value."
    )
    return [
        html.P([html.B(f"It ends at {ends}. "), found.words]),
        html.Div(controls.button("Go to its end", there), className="buttons"),
        *_hints((*found.notes, how)),
    ]


def branches(found: pspm.StrategyBranches) -> list[Component]:
    kinds = {stop.kind for own in found.stops for stop in own}
    meant = [
        html.P([html.B(f"{name}. "), means]) for k, (name, means) in KINDS.items() if k in kinds
    ]
    return [*meant, *_hints(found.notes)]
