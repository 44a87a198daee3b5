"""Plots of adaptive dynamics: who invades whom, the gradient, and the two lives of one pair."""

from collections.abc import Sequence
from typing import Any

from pspm.figures import evolution, mutants
from pspm.figures.region_map import axes_name
from pspm.ui.evolution import keys, sentences
from pspm.ui.link import View
from pspm.ui.teaching.kinds.base import Destination, Drawing, Kind, Shown, one_each, ring
from pspm.ui.work import Work


class Evolution(Kind):
    pictures = {  # noqa: RUF012 - a ClassVar of Kind
        "pairs": "Pairwise invasibility",
        "gradient": "Selection gradient",
        "lives": "The resident and the mutant",
    }
    settings = keys.SETTINGS
    tall = True

    def draw(self, shown: Sequence[Shown], work: Work) -> Drawing:
        view, figures, said = shown[0].view, {}, []
        if {"pairs", "gradient"} & {*self.show}:
            found = keys.pairs_of(view, work)
            figures["pairs"] = evolution.pairwise_plot(found)
            figures["gradient"] = evolution.gradient_plot(found.strategies)
            said.append(sentences.summary(found.strategies))
        if "lives" in self.show:
            pair = keys.invasion_of(view, work)
            figures["lives"] = mutants.two_lives(pair)
            said.append(sentences.fate(pair))
        return Drawing([figures[name] for name in self.show], " ".join(said))

    def marks(self, view: View) -> dict[str, Any] | None:
        if not (name := view[keys.TRAIT]) or keys.MUTANT not in view.query:
            return None
        return ring(axes_name(name, name), view.model[name], view[keys.MUTANT])

    def destinations(self, shown: Sequence[Shown]) -> list[Destination]:
        return one_each("Evolution", "/evolution", shown, keys.SETTINGS, {})
