"""Which seasonal orbit a link shows. It is named as an equilibrium is, under the same key."""

import time
from collections import Counter
from contextlib import suppress
from typing import Any

from dash import html
from dash.development.base_component import Component

import pspm
from pspm import ModelError, SeasonalOrbit, SeasonalOrbits
from pspm.compute import WouldWait
from pspm.figures import text
from pspm.numerics.analyses.alternatives import Name
from pspm.numerics.core.communities import Community, has_one_consumer
from pspm.numerics.engines import engine_for
from pspm.ui import controls
from pspm.ui.community.equilibria import AT, write_name
from pspm.ui.link import Changes, View
from pspm.ui.seasons import verdict
from pspm.ui.work import Work

DRAGGING_SECONDS = 0.05


def _named(found: SeasonalOrbits) -> dict[Name, SeasonalOrbit]:
    """The fullest first."""
    ranks, named = Counter[Community](), {}
    for each in found:
        ranks[each.present] += 1
        named[Name(each.present, ranks[each.present])] = each
    return dict(reversed(named.items()))


def _chosen(view: View, found: SeasonalOrbits) -> SeasonalOrbit | None:
    name = view.settings.get(AT)
    same = {key.rank: x for key, x in _named(found).items() if name and key.present == name.present}
    return same[min(same, key=lambda rank: abs(rank - name.rank))] if name and same else None


def orbit_of(view: View, work: Work) -> SeasonalOrbit:
    """The default stands in for an orbit that does not exist at these values."""
    chosen = view.settings.get(AT) and _chosen(view, work(pspm.seasonal_orbits, view.model))
    return chosen or work(pspm.seasonal_orbit, view.model)


def if_quick(view: View) -> SeasonalOrbit | None:
    """The orbit at a value that a slider passes through, unless it would hold the slider up."""
    due = time.thread_time() + DRAGGING_SECONDS

    def check(_: float) -> None:
        if time.thread_time() > due:
            raise WouldWait

    with suppress(WouldWait, ModelError):
        if not (view.settings.get(AT) or engine_for(view.model).seasons().is_costly):
            return pspm.seasonal_orbit(view.model, progress=check)
    return None


def listing(view: View, work: Work, also: Changes) -> Component | None:
    """The orbits, if there are several. In a community, a choice makes the changes in `also`."""
    model, found = view.model, work(pspm.seasonal_orbits, view.model)
    if len(found) < 2:
        return None
    chosen, rows = _chosen(view, found) or found.default, dict[str, list[Any]]()
    counts, usual = Counter(each.present for each in found), model.outputs.usual
    for name, each in _named(found).items():
        level = f" ({text.amount(each[usual.name][0], usual.unit)})" * (counts[each.present] > 1)
        fate = html.Span(
            verdict.fate(each, model), className="is-stable" if each.stable else "hint"
        )
        key = view.texts.get(AT, "") if each is chosen else write_name(name)
        rows[key] = [f"{verdict.who(each, model)}{level}: ", fate]
    if has_one_consumer(model):
        return html.Div([html.Div(words) for words in rows.values()], className="hint")
    return controls.choices(AT, "Yearly orbits", rows, also)
