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
    # A long formula scrolls sideways, which the keyboard must be able to do too.
    return html.Div([*label, html.Div(maths, tabIndex=0)], className="equation")
