"""The gallery's small pictures, which are computed as they scroll into sight.

The browser names the empty ones that it can see. Those in the cache come back at once, and the
rest go to one background job, which the next scroll may replace.
"""

import logging
from typing import Any

from pspm.compute import WouldWait
from pspm.figures import theme
from pspm.figures.theme import Figure
from pspm.models import ModelError
from pspm.ui.link import Setting, View, write_query
from pspm.ui.numbers import EntryError
from pspm.ui.page import Json, Page
from pspm.ui.teaching import catalogue
from pspm.ui.teaching.catalogue import GalleryFigure
from pspm.ui.teaching.preset import Plot
from pspm.ui.work import Updates, Work

log = logging.getLogger(__name__)

IN_SIGHT = Setting(
    "in-sight",
    lambda view: (),
    lambda text, view: tuple(dict.fromkeys(name for name in text.split(",") if name)),
    ",".join,
)
MARKER_SCALE = 0.7


def cover_id(name: str) -> str:
    return f"cover-{name}"


def _plot(figure: GalleryFigure) -> Plot:
    return figure.preset.plots[figure.cover[0]]


def cover(figure: GalleryFigure, work: Work) -> Figure:
    """One picture of the figure, without the words and numbers that a thumbnail has no room for."""
    drawn = _plot(figure).draw(figure.preset.values, work).figures[figure.cover[1]]
    kept = ("range", "type", "domain", "anchor", "overlaying", "side", "rangemode")
    axes = {
        name: {key: axis[key] for key in kept if key in axis} | {"visible": False}
        for name, axis in drawn["layout"].items()
        if name[1:].startswith("axis")
    }
    shapes = [each | {"label": {}} for each in drawn["layout"].get("shapes", ())]
    return theme.figure(
        [_bare(trace) for trace in drawn["data"]],
        **axes,
        plot_bgcolor=drawn["layout"]["plot_bgcolor"],
        shapes=shapes,
        margin=dict.fromkeys("lrtb", 0),
        showlegend=False,
        hovermode=False,
        dragmode=False,
    )


def _bare(trace: dict[str, Any]) -> dict[str, Any]:
    bare = {k: value for k, value in trace.items() if k not in ("text", "meta", "customdata")}
    if isinstance(size := bare.get("marker", {}).get("size"), int | float):
        bare["marker"] = bare["marker"] | {"size": MARKER_SCALE * size}
    return bare | ({"showscale": False} if trace["type"] == "heatmap" else {})


class GalleryPage(Page):
    """The covers in sight are sent as a setting, but never written to this page's link."""

    def __init__(self, name: str) -> None:
        super().__init__(name, [IN_SIGHT])
        self.part(lambda view: view[IN_SIGHT.key], background=True)(self.covers)

    def covers(self, view: View, work: Work) -> Updates:
        updates: Updates = {}
        for name, figure in self._wanted(view).items():
            updates[cover_id(name)] = {"figure": self._cover(figure, work)}
            work.show(updates)
        return updates

    def view(self, search: str, path: str = "/") -> tuple[View, list[str]]:
        # The menu carries the last page's model along, and the gallery has no use for it.
        return super().view(search, path)[0], []

    def _search(self, view: View) -> str:
        return ""

    def _draw(self, part: object, view: View, search: str, work: Work) -> Json:
        updates, slow = {}, []
        for name, figure in self._wanted(view).items():
            try:
                updates[cover_id(name)] = {"figure": self._cover(figure, work)}
            except WouldWait:
                slow.append(name)
        job = {"search": write_query({IN_SIGHT.key: ",".join(slow)}), "path": view.path}
        return {"updates": updates} | ({"job": job} if slow else {})

    def _wanted(self, view: View) -> dict[str, GalleryFigure]:
        entries = catalogue.figures()
        listed = (name for name in view[IN_SIGHT.key] if name in entries)
        wanted = {name: figure for name in listed if (figure := entries[name].content)}
        # A map or a run takes a second or so, and should not wait behind a diagram.
        return dict(sorted(wanted.items(), key=lambda item: _plot(item[1]).kind.lengthy))

    def _cover(self, figure: GalleryFigure, work: Work) -> Figure:
        try:
            return cover(figure, work)
        except (EntryError, ModelError) as error:
            log.warning("“%s” has no picture: %s", figure.title, error)
            return theme.message("No picture; open it to see why.")
