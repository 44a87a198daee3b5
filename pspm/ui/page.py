"""A page is a link and some parts, each of which draws a piece of the view.

The browser sends the link, what the visitor changed, and each part's stamp: a hash of the inputs
that it was drawn from. One ordinary callback answers with the new link and the parts whose stamps
have changed. A part that needs slow work answers with a job request instead, and the same function
then runs in a background callback. The browser takes a result only while its stamp is the one
wanted, so a superseded result never replaces a newer one.
"""

import hashlib
import logging
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeGuard, TypeVar

import flask
from dash import Input, Output, callback
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from pspm.compute.background import CAN_WAIT, background_callback
from pspm.compute.jobs import Job
from pspm.compute.load_control import LoadControl, WouldWait
from pspm.models import ModelError
from pspm.ui.compiling import StillCompiling, compiling_aside, wait_for_engine
from pspm.ui.exports import Exports, Tabulate, Write
from pspm.ui.link import (
    Changes,
    Settings,
    View,
    change_view,
    parse_query,
    read_view,
    settings_of,
    write_query,
)
from pspm.ui.model_link import Query, default_identity
from pspm.ui.numbers import EntryError, sentence
from pspm.ui.privacy import NeedsAttachment, log_privately
from pspm.ui.widgets import Widget
from pspm.ui.work import Updates, Work

log = logging.getLogger(__name__)

T = TypeVar("T")
Json = dict[str, Any]
Draw = Callable[[View, Work], Updates]
Action = Callable[[View, str], Changes]

#: The key of an app's `LoadControl` among its Flask server's extensions.
LOAD_CONTROL = "pspm.load_control"
DOWNLOAD = "download"
IMPOSSIBLE = "Nothing was changed, since those values are impossible."
UNFINISHED = "That needs the finished plot. Please try again once it is drawn."
UNEXPECTED = "Something went wrong while drawing this. The server’s log has the details."


@dataclass(frozen=True)
class Part:
    draw: Draw
    depends: Callable[[View], object]
    plots: tuple[str, ...]
    completes: tuple[str, ...]

    def stamp(self, view: View) -> str:
        return hashlib.sha256(repr(self.depends(view)).encode()).hexdigest()[:16]

    def draw_in_job(self, view: View, work: Work, request: Json) -> Json:
        reduced = replace(view, hidden=frozenset(request.get("hidden", ())))
        drawn = {"updates": self.draw(reduced, work)}
        return drawn | _postponed(self, drawn) if self.stamp(reduced) != self.stamp(view) else drawn


class Page:
    """Registers a page's callbacks. `preset` gives, for a path, values that act as defaults."""

    def __init__(
        self,
        name: str,
        settings: Settings = (),
        preset: Callable[[str], Query] = lambda path: {},
    ) -> None:
        self.name, self.settings, self.preset = name, tuple(settings), preset
        self._parts: dict[str, Part] = {}
        self._actions: dict[str, Action] = {}
        self.exports = Exports()
        link = f"{name}-link"
        # Pages are imported with no app at hand, so each request brings its own app's policy.
        callback(Output(link, "answer"), Input(link, "request"), prevent_initial_call=True)(
            lambda request: self.answer(request, flask.current_app.extensions[LOAD_CONTROL])
        )
        self._register_job(DOWNLOAD, self.exports.table_file)
        self.serve("export", self.exports.answer)

    def serve(self, name: str, function: Callable[[View, Work, Json], Json]) -> None:
        """Answer `pspm.ask(name, request)` in an ordinary callback, outside the link's own turn."""

        def answer(request: Json) -> Json:
            if not _has_texts(request, "search", "path"):
                raise PreventUpdate
            work = Work(flask.current_app.extensions[LOAD_CONTROL])
            try:
                return function(self._asked(request)[0], work, request)
            except NeedsAttachment:
                return {"needs": True}
            except StillCompiling:
                return {"compiling": True}
            except WouldWait:
                return {"error": UNFINISHED}
            except (EntryError, ModelError) as error:
                return {"error": sentence(error)}
            except Exception as error:  # noqa: BLE001 - logged without what may be private
                log_privately(name, error)
                return {"error": UNEXPECTED}

        own = f"{self.name}-{name}"
        callback(Output(own, "answer"), Input(own, "request"), prevent_initial_call=True)(answer)

    def part(
        self,
        depends: Callable[[View], object],
        plots: Sequence[str] = (),
        background: bool = False,
        completes: Sequence[str] = (),
    ) -> Callable[[Draw], Draw]:
        """Declare a function that returns `{component id: {property: value}}`.

        It runs when the `repr` of `depends(view)` changes. Its `plots` fade while out of date,
        and are emptied if it fails. A part that may fail or take long needs `page.status(name)`
        in the layout. One that adds to the plots of another part names them in `completes`: until
        it is done, a picture saved of them says that it is incomplete.
        """

        def register(draw: Draw) -> Draw:
            name = draw.__name__
            part = self._parts[name] = Part(draw, depends, tuple(plots), tuple(completes))
            if background:
                self._register_job(name, part.draw_in_job)
            return draw

        return register

    def action(self, function: Action) -> Action:
        """Declare what a `button(action=...)` does: (view, argument) -> changes to the link."""
        self._actions[function.__name__] = function
        return function

    def table(self, *plots: str) -> Callable[[Tabulate], Tabulate]:
        """Declare the columns of these plots. Any other plot downloads the points it shows."""
        return _registering(self.exports.tables, plots)

    def script(self, *plots: str) -> Callable[[Write], Write]:
        """Declare how "Copy as Python" writes the code of these plots."""
        return _registering(self.exports.scripts, plots)

    def link(self) -> list[Component]:
        """The page's connection and its notices: once, at the top of the layout."""
        # A new `mount` token tells the browser that this layout has no part drawn yet.
        mount = secrets.token_hex(4)
        link = Widget("Link", id=f"{self.name}-link", mount=mount, tables=list(self.exports.tables))
        return [link, self.status(DOWNLOAD, "Preparing the file")]

    def status(self, part: str, doing: str = "Computing", also: Sequence[str] = ()) -> Component:
        """Where a part shows its progress, its Cancel button, or why it failed.

        Its buttons `also` stop and restart these parts, which wait for the same work.
        """
        job = f"{self.name}-{part}-job"
        return Widget("Status", id=job, part=part, doing=doing, also=list(also))

    def view(self, search: str, path: str = "/") -> tuple[View, list[str]]:
        return read_view(self.preset(path) | parse_query(search), self.settings, path)

    def _asked(self, request: Json) -> tuple[View, list[str]]:
        """The view of a browser's request. A page with private keys adds them here."""
        return self.view(request["search"], request["path"])

    def _completed(self, view: View) -> View:
        """With any changes that the page itself makes to follow the visitor's."""
        return view

    def answer(self, request: Json, load: LoadControl) -> Json:
        """The ordinary callback: apply one step of the visitor's, and draw what it changes."""
        if not _well_formed(request):
            raise PreventUpdate
        try:
            with (
                load.serving_request(),
                compiling_aside(request["search"], *request["changes"].values()),
            ):
                return self._answer(request, load)
        except StillCompiling:
            return {"serial": request["serial"], "compiling": True}
        except NeedsAttachment:
            return {"serial": request["serial"], "needs": True}

    def _answer(self, request: Json, load: LoadControl) -> Json:
        view, notices = self._asked(request)
        changes: Changes = request["changes"]
        if "model" not in changes:  # an action or a change may need the engine
            wait_for_engine(view.model)
        if action := self._actions.get(request["action"]):
            try:
                changes = action(view, request["argument"])
            except (EntryError, ModelError) as error:
                notices.append(sentence(error))
        messages: dict[str, str] = {}
        if changes:
            changed, messages = change_view(view, changes, self.settings, Work(load))
            # The changes of an action or of a click on a plot apply together or not at all.
            if messages and (action or request.get("together")):
                key, reason = next(iter(messages.items()))
                notices += messages.values() if action else [f"{IMPOSSIBLE} {key}: {reason}"]
                changed, messages = view, {}
            view = changed
        wait_for_engine(view.model)
        search = self._search(view := self._completed(view))
        hidden = frozenset(request.get("hidden", ()))
        whole, view = view, replace(view, dragging=bool(request.get("dragging")), hidden=hidden)
        parts = {}
        for name, part in self._parts.items():
            # A full drawing also satisfies a request that allows a draft or hidden plots.
            shown, full = request["shown"].get(name), part.stamp(whole)
            if shown != full and shown != (stamp := part.stamp(view)):
                drawn = self._draw(part, view, search, Work(load))
                if "job" in drawn:
                    # A job draws no drafts, and leaves out only the plots that load control spares.
                    spared = load.spared_plots(hidden.intersection(part.plots))
                    drawn["job"] |= {"hidden": sorted(spared)} if spared else {}
                    stamp = part.stamp(replace(whole, hidden=spared))
                parts[name] = {"stamp": stamp, "plots": part.plots} | drawn
                parts[name] |= {"completes": part.completes} if part.completes else {}
                if stamp != full or "job" in drawn:
                    parts[name] |= _postponed(part, drawn)
        return {
            "serial": request["serial"],
            "search": search,
            "private": write_query(view.private_query),
            "carry": _address(view.model_query),
            "lasting": [
                each.key for each in settings_of(view.model, self.settings) if not each.follows
            ],
            "model": view.model.name,
            "texts": view.all_texts,
            "messages": messages,
            "notices": notices,
            "parts": parts,
            "throttled": load.throttles_browsers(),
        }

    def warm_up(self, load: LoadControl, but: Sequence[str] = ()) -> None:
        """Compute whatever the page opens with, so that its first visitor finds it cached."""
        view, _ = self.view("")
        for name, part in self._parts.items():
            if name not in but:
                part.draw(view, Work(load, patient=True))

    def _search(self, view: View) -> str:
        preset = self.preset(view.path)
        if not preset:
            return _address(view.query)
        usual, texts = self.view("", view.path)[0].all_texts, view.all_texts
        keys = [key for key in view.query | preset if key in texts]
        return write_query({key: texts[key] for key in keys if texts[key] != usual.get(key)})

    def _draw(self, part: Part, view: View, search: str, work: Work) -> Json:
        try:
            return {"updates": part.draw(view, work)}
        except StillCompiling:
            raise
        except WouldWait as wait:
            job = {"search": search, "path": view.path}
            if wait.meanwhile:
                later = {CAN_WAIT: True, "hold": work.load.hold_for_draft()}
                return {"job": job | later, "updates": wait.meanwhile}
            return {"job": job}
        except (EntryError, ModelError) as error:
            return {"error": sentence(error)}
        except Exception as error:
            # One broken part must not take the controls and the other plots with it.
            if view.private_query:
                log_privately(part.draw.__name__, error)
            else:
                log.exception("%s failed for %s", part.draw.__name__, search)
            return {"error": UNEXPECTED, "retry": True}

    def _register_job(self, part: str, function: Callable[[View, Work, Json], Json]) -> None:
        job_id = f"{self.name}-{part}-job"

        def run(job: Job, request: Json) -> Json:
            stamp = request["stamp"]
            view, _ = self.view(request["search"], request["path"])
            try:
                return {"stamp": stamp} | function(view, Work(job.load, job, stamp), request)
            except (EntryError, ModelError) as error:
                # Unlike the faults that reach on_error, these would only happen again.
                return {"stamp": stamp, "error": sentence(error)}

        # The manager tells jobs apart by the name of their function.
        run.__name__ = run.__qualname__ = job_id.replace("-", "_")
        background_callback(
            Output(job_id, "result"),
            Input(job_id, "request"),
            progress=Output(job_id, "progress"),
            cancel=[Input(job_id, "cancel")],
            on_error=lambda message: {"error": message, "retry": True},
            prevent_initial_call=True,
        )(run)


def _postponed(part: Part, drawn: Json) -> Json:
    """The plots that a partial drawing left out, which the browser fades and asks for later."""
    left_out = [plot for plot in part.plots if plot not in drawn.get("updates", part.plots)]
    return {"postponed": left_out} if left_out else {}


def _address(query: Query) -> str:
    return "" if query == default_identity() else write_query(query)


def _registering(known: dict[str, T], plots: Sequence[str]) -> Callable[[T], T]:
    def register(function: T) -> T:
        known.update(dict.fromkeys(plots, function))
        return function

    return register


def _has_texts(request: object, *keys: str) -> TypeGuard[Json]:
    return isinstance(request, Mapping) and all(isinstance(request.get(k), str) for k in keys)


def _well_formed(request: object) -> bool:
    return (
        _has_texts(request, "search", "path", "action", "argument")
        and all(isinstance(request.get(key), Mapping) for key in ("changes", "shown"))
        and all(isinstance(text, str | None) for text in request["changes"].values())
        and isinstance(request.get("serial"), int)
        and isinstance(hidden := request.get("hidden", []), list)
        and all(isinstance(plot, str) for plot in hidden)
    )
