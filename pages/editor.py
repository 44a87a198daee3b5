"""Editor: write a model file, and see at once what it does.

The link holds the last version that could be read, like any other page's model. The text being
typed stays in the browser (assets/editor-link.js), which sends it here after each pause.
"""

import base64
import binascii
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import dash
from dash import Input, Output, callback, html
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

import pspm
from pspm.compute import settings
from pspm.figures import community_series, theme
from pspm.figures.text import capital
from pspm.models import Model, ModelError, encoding
from pspm.models.catalogue import templates
from pspm.models.rewriting import as_format_2
from pspm.numerics.core import Table
from pspm.numerics.core.communities import has_one_consumer
from pspm.ui import controls, readouts, run_view, verdict
from pspm.ui.equations import equation_list
from pspm.ui.link import Setting, View, read_view, write_query
from pspm.ui.model_link import base_model
from pspm.ui.model_sources import SWITCHED_OFF, link_text, listed_models, own_model
from pspm.ui.numbers import sentence
from pspm.ui.page import Page
from pspm.ui.script import Script
from pspm.ui.widgets import Widget
from pspm.ui.work import Updates, Work

ENABLED = settings().editor
#: The other pages, by path, for which the check offers a button.
ONWARD = {"/": "Explore this model", "/bifurcation": "Bifurcation", "/individual": "Individual"}

# Read now, so that the host hears of a missing folder or a broken file as the server starts.
FILES = {name: each for name, each in listed_models().items() if each.text is not None}
TEMPLATES = {link_text(each): each for each in map(own_model, templates() if ENABLED else ())}
STARTER = next(iter(TEMPLATES), pspm.model_names()[0])

#: The id of an upload in the visitor's browser that has yet to be readable, and so has no results.
UNREAD = Setting("unread-draft", lambda view: "", lambda text, view: text[:40])

page = Page("editor", [UNREAD], preset=lambda path: {"model": STARTER})
dash.register_page(
    __name__, path="/editor", name="Editor", order=5, navigation=ENABLED, warm_up=page.warm_up
)


def layout(**query: Any) -> Component:
    if not ENABLED:
        return html.Div([html.H1("Editor"), html.P(SWITCHED_OFF)], className="prose")
    groups: dict[str, Mapping[str, Model]] = {"Templates": TEMPLATES, "Models": FILES}
    editor = Widget(
        "Editor",
        id="editor-file",
        starts=[
            [group, [[link, model.title] for link, model in models.items()]]
            for group, models in groups.items()
        ],
        starter=STARTER,
        limit={"bytes": encoding.MAX_BYTES, "reason": capital(encoding.TOO_LONG) + "."},
    )
    results = [
        controls.card(
            html.Span(id="editor-title"),
            controls.readout("editor-verdict"),
            html.Div(id="editor-onward", className="buttons"),
            page.status("check", "Compiling"),
            kind="editor-check",
        ),
        controls.card(
            ["Through time ", html.Span(id="editor-outcome", className="hint")],
            controls.plot("editor-series", "Time series"),
            controls.readout("editor-caveats"),
            page.status("preview", "Simulating"),
        ),
        controls.card(
            ["Parameters ", html.Span("Sliders leave the file as it is.", className="hint")],
            html.Div(id="editor-parameters", className="editor-sliders"),
        ),
        controls.card("Equations", html.Div(id="editor-equations")),
    ]
    nothing = html.P("They follow once the dashboard can use this file.")
    cards = [
        html.Div(results, id="editor-results", className="stack"),
        controls.card("No results yet", nothing, id="editor-no-results", hidden=True),
    ]
    side = html.Div([*page.link(), *cards], id="plots", className="editor-results", tabIndex=-1)
    return html.Div([html.H1("Editor", className="unseen"), editor, side], className="editor-page")


@callback(
    Output("editor-file", "answer"), Input("editor-file", "request"), prevent_initial_call=True
)
def read_draft(request: Any) -> dict[str, Any]:
    """Read typed `text` or the bytes of an `upload`, or `rewrite` a text as format 2.

    Nothing is compiled, and nothing is kept.
    """
    kinds = [
        kind
        for kind in ("text", "upload", "rewrite")
        if isinstance(request, dict) and kind in request
    ]
    if len(kinds) != 1 or not isinstance(request[kinds[0]], str):
        raise PreventUpdate
    answer = {"serial": request.get("serial")}
    try:
        if "upload" in request:
            answer["text"] = encoding.decode(base64.b64decode(request["upload"].encode()))
        elif "rewrite" in request:
            model, supply = own_model(request["rewrite"]), str(request.get("resource"))
            answer["text"] = as_format_2(
                model.replace(resource=supply) if supply in model.supplies else model
            )
        else:
            model = own_model(request["text"])
            answer |= {"link": link_text(model), "name": model.name}
    except binascii.Error:
        raise PreventUpdate from None
    except ModelError as error:
        answer["error"] = _remark(pspm.Remark("mistake", error.reason, error.field, error.line))
    return answer


def _remark(remark: pspm.Remark) -> dict[str, Any]:
    reason = remark.reason + "." * (not remark.reason.endswith((".", "?")))
    # Where a line is marked, the last part of the key is enough to find the place in it.
    field = (remark.field or "").rpartition(".")[2] if remark.line else remark.field
    return {"kind": remark.kind, "reason": reason, "field": field, "line": remark.line}


@page.part(lambda view: (view.identity, view[UNREAD.key]))
def source(view: View, work: Work) -> Updates:
    model, unread = view.model, view[UNREAD.key]
    file: dict[str, object] = {"link": view.identity["model"], "name": model.name, "unread": unread}
    if model.text is not None:
        file |= {"text": model.text, "rewritable": has_one_consumer(model)}
    else:
        file["refusal"] = f"{model.title} has stages and no sizes, so it has no file to edit."
    fields = [controls.parameter_field(each) for each in model.parameters.values()]
    none = html.P("Add a [parameters] table to get sliders and maps.", className="hint")
    return {
        "editor-file": {"source": file},
        "editor-results": {"hidden": bool(unread)},
        "editor-no-results": {"hidden": not unread},
        "editor-title": {"children": None if unread else model.title},
        "editor-parameters": {"children": [*controls.model_picker(model)[1:], *(fields or [none])]},
    }


@page.part(lambda view: (view.identity, view.model.resource))
def equations(view: View, work: Work) -> Updates:
    return {"editor-equations": {"children": equation_list(view.model)}}


@page.part(lambda view: view.model_query)
def links(view: View, work: Work) -> Updates:
    buttons = [
        controls.anchor(label, path, view.model_query, "button" + " primary" * (path == "/"), True)
        for path, label in ONWARD.items()
    ]
    portable = view.model_query | {"model": link_text(view.model, anywhere=True)}
    return {
        "editor-onward": {"children": buttons},
        "editor-file": {"share": f"{dash.get_relative_path('/editor')}#{write_query(portable)}"},
    }


def _remarks(view: View, work: Work) -> tuple[pspm.Remark, ...]:
    """A file's first check compiles it, in the background. Other values of it are quick."""
    work(pspm.diagnose, base_model(view.identity).replace(resource=view.model.resource), "slow")
    return work(pspm.diagnose, view.model)


def _has_mistake(remarks: tuple[pspm.Remark, ...]) -> bool:
    return any(remark.kind == "mistake" for remark in remarks)


@page.part(lambda view: (view.identity, view.model.key), ["editor-verdict"], background=True)
def check(view: View, work: Work) -> Updates:
    remarks = _remarks(view, work)
    found = {"link": view.identity["model"], "remarks": [_remark(each) for each in remarks]}
    if _has_mistake(remarks):
        words: list[Component] = [
            html.P("There is no verdict until the mistake in the file is mended.")
        ]
    else:
        words = _verdict(view, work)
    return {"editor-file": {"checked": found}, "editor-verdict": {"children": words}}


def _verdict(view: View, work: Work) -> list[Component]:
    try:
        if view.model.is_seasonal:
            orbit = work(pspm.seasonal_orbit, view.model)
            return [readouts.seasonal(orbit), *readouts.seasonal_facts(orbit)]
        stability = work(pspm.stability, view.model)
    except ModelError as error:
        return [html.P(["No linear verdict. ", sentence(error)])]
    return [readouts.linear(stability), *readouts.facts(stability)]


def _run(view: View, work: Work) -> pspm.Run:
    """Explore's default run. Not among this page's settings, since its length needs compiling."""
    usual = replace(read_view(view.model_query, run_view.RUN_SETTINGS)[0], dragging=view.dragging)
    return run_view.run_of(usual, work, detail=False, draft=view.dragging)


@page.part(
    lambda view: (view.model.key, view.dragging),
    ["editor-series", "editor-outcome", "editor-caveats"],
    background=True,
)
def preview(view: View, work: Work) -> Updates:
    if _has_mistake(_remarks(view, work)):
        nothing = theme.message("There is no run until the mistake is mended.")
        words = {"editor-outcome": {"children": None}, "editor-caveats": {"children": None}}
        return {"editor-series": {"figure": nothing}, **words}
    run = _run(view, work)
    try:
        why = verdict.difference(work(pspm.stability, view.model), run)
    except ModelError:  # the check says why there is no verdict
        why = ""
    caveats = html.P(" ".join([why, *run.notes]), className="hint")
    updates: Updates = {
        "editor-series": {"figure": community_series.time_series(run)},
        "editor-outcome": {"children": verdict.outcome(run)},
    }
    # During a drag these would come and go, and move the slider from under the pointer.
    return updates if view.dragging else updates | {"editor-caveats": {"children": caveats}}


@page.table("editor-series")
def run_table(view: View, work: Work) -> Table:
    return _run(view, work).table()


@page.script("editor-series")
def run_script(script: Script, view: View, work: Work, plot: str) -> None:
    script.result(pspm.simulate, view.model)
