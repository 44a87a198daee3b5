"""Bifurcation diagrams, computed and cached just as the Bifurcation page does."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import pspm
from pspm.figures import overlay, text
from pspm.figures.diagram import frame
from pspm.figures.diagram.parts import PERIOD, output_names
from pspm.models import ModelError
from pspm.models.document import Section
from pspm.models.outputs import CONSUMER_OUTPUTS
from pspm.numerics.analyses.diagram import Diagram
from pspm.numerics.core.communities import has_one_consumer
from pspm.ui import settings
from pspm.ui.community import equilibria
from pspm.ui.diagram import request
from pspm.ui.diagram.request import FROM, OUTPUT, OUTPUT_SCALE, OVER, SHOWN, TO
from pspm.ui.link import View
from pspm.ui.ranges import SCALES
from pspm.ui.teaching.kinds.base import Destination, Drawing, Kind, Shown, one_each, ring
from pspm.ui.work import Work


def _usual_output(view: View) -> str:
    return "resource" if has_one_consumer(view.model) else view.model.outputs.usual.name


def _ringed(view: View) -> pspm.Equilibrium | None:
    if has_one_consumer(view.model):
        return pspm.equilibrium(view.model)
    return equilibria.found_at_once(view.model, view[equilibria.AT])


class Diagrams(Kind):
    pictures = {  # noqa: RUF012 - a ClassVar of Kind
        name: text.capital(name.replace("_", " ")) for name in (*CONSUMER_OUTPUTS, PERIOD)
    }
    settings = (
        *request.REQUEST_SETTINGS,
        settings.choice(OUTPUT, lambda view: output_names(view.model), _usual_output),
        equilibria.SETTINGS,
        settings.choice(OUTPUT_SCALE, SCALES),
    )
    compares = lengthy = True

    def __init__(self, section: Section, view: View, sliders: Collection[str]) -> None:
        super().__init__(section, view, sliders)
        self.ringed = view[OVER] in sliders and self.show[0] != PERIOD
        self.log = section.choice("y_scale", SCALES, view[OUTPUT_SCALE]) == "log"
        if "compare" in section and (view[SHOWN] != ("sweeps",) or PERIOD in self.show):
            reason = f'overlays the extremes of sweeps: set {SHOWN} = "sweeps", and show no period'
            raise section.error("compare", reason)

    def of_community(self, view: View) -> Mapping[str, str]:
        return output_names(view.model)

    def usual_picture(self, view: View) -> str:
        return str(view[OUTPUT])

    def depends(self, view: View) -> object:
        return request.request_key(view)

    def diagrams(self, shown: Sequence[Shown], work: Work) -> list[Diagram]:
        # The equilibria alone are quick, and need no background job.
        return [
            (request.diagram_of if view[SHOWN] else request.equilibria_of)(view, work)
            for _, view in shown
        ]

    def draw(self, shown: Sequence[Shown], work: Work) -> Drawing:
        return self._drawn(shown, self.diagrams(shown, work))

    def drafts(self, shown: Sequence[Shown], work: Work) -> Iterator[Callable[[], Drawing]]:
        found: list[Diagram] = []
        for number, each in enumerate(shown):
            for diagram in request.diagrams_of(each.view, work):
                found[number:] = [diagram]
                yield partial(self._drawn, shown, found)

    def _drawn(self, shown: Sequence[Shown], found: Sequence[Diagram]) -> Drawing:
        swept = [(each.label, it.sweep) for each, it in zip(shown, found, strict=False) if it.sweep]
        if len(shown) > 1 and swept:
            return Drawing([overlay.sweeps(swept, name, self.log) for name in self.show])
        return Drawing([frame.whole_diagram(found[0], name, self.log) for name in self.show])

    def marks(self, view: View) -> dict[str, Any] | None:
        value = view.model[view[OVER]]
        if not (self.ringed and view[FROM] <= value <= view[TO]):
            return None
        try:
            state = _ringed(view)
        except ModelError:  # the diagram shades the values at which there is no answer
            return None
        axes = frame.axes_name(view[OVER], self.show[0])
        return ring(axes, value, state[self.show[0]]) if state else None

    def destinations(self, shown: Sequence[Shown]) -> list[Destination]:
        plotted = {OUTPUT: self.show[0]} | ({OUTPUT_SCALE: "log"} if self.log else {})
        return one_each(
            "Bifurcation",
            "/bifurcation",
            shown,
            (*request.REQUEST_SETTINGS, equilibria.SETTINGS),
            plotted,
        )
