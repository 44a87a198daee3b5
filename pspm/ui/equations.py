"""A model's typeset equations. MathJax is loaded only by pages that show them."""

from itertools import groupby

from dash import dcc, html
from dash.development.base_component import Component

from pspm.models import Model
from pspm.models.typeset import Equation, equations


def equation_list(model: Model) -> Component:
    """The equations under their headings, followed by the model's source."""
    groups = [
        html.Div([html.H3(group), *map(_row, rows)])
        for group, rows in groupby(equations(model), key=lambda each: each.group)
    ]
    source = [html.P(["Source: ", model.source], className="hint")] if model.source else []
    return html.Div([*groups, *source], className="equations")


def _row(equation: Equation) -> Component:
    label = [html.Span(equation.label)] if equation.label else []
    maths = dcc.Markdown(f"$\\displaystyle {equation.latex}$", mathjax=True)
    # MathJax replaces the text that React would update, so another formula needs another element.
    # A long one scrolls sideways, which the keyboard must be able to do too.
    formula = html.Div(maths, key=equation.latex, tabIndex=0)
    return html.Div([*label, formula], className="equation")
