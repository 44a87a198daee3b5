"""Which of a community's equilibria a link shows.

One is named by its species and, among several with those, by its rank from the smallest:
`P.roach.2`. No name stands for the default. When a parameter changes, the name changes as a real
community would: a species that has been lost stays away until it can invade.
"""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from dash import html
from dash.development.base_component import Component

import pspm
from pspm.compute import WouldWait
from pspm.figures import quantities, text
from pspm.models import Model, ModelError
from pspm.models.species import species_of
from pspm.numerics.analyses.alternatives import Alternative, Alternatives, Name, alternatives
from pspm.numerics.core import Equilibrium
from pspm.numerics.core.communities import has_one_consumer, in_words
from pspm.numerics.core.equilibria import LocalStability
from pspm.ui import controls, settings
from pspm.ui.link import Changes, Setting, View
from pspm.ui.numbers import EntryError, quoted
from pspm.ui.work import Work

AT, FEW = "at-equilibrium", "run-few"
#: No name of a species can look like this.
NOBODY = "-"


def species_names(model: Model) -> list[str]:
    return [each.name for each in species_of(model)]


def write_name(name: Name | None) -> str:
    if name is None:
        return ""
    return ".".join([*(sorted(name.present) or [NOBODY]), *[str(name.rank)] * (name.rank > 1)])


def _read_name(text: str, view: View) -> Name | None:
    *words, last = text.split(".")
    is_ranked = bool(words) and last.isdecimal() and len(last) < 4
    present, known = set(words if is_ranked else [*words, last]), species_names(view.model)
    if text and (unknown := sorted(present - {*known, NOBODY})):
        raise EntryError(f"{quoted(unknown[0])} is not one of {', '.join([*known, NOBODY])}.")
    return Name(frozenset(present - {NOBODY}), int(last) if is_ranked else 1) if text else None


def found_for(view: View, work: Work) -> Alternatives:
    return work(alternatives, view.model)


def chosen_in(view: View, found: Alternatives) -> Alternative | None:
    """The default stands in for an equilibrium that does not exist at these values."""
    return found.named(view[AT]) or found.default


def equilibrium_of(view: View, work: Work) -> Equilibrium | None:
    """The argument `at` of an analysis. None leaves the choice to that."""
    if view.settings.get(AT) is None:
        return None
    chosen = chosen_in(view, found_for(view, work))
    return chosen.equilibrium if chosen else None


@lru_cache(maxsize=32)
def found_at_once(model: Model, name: Name | None) -> Equilibrium | None:
    """That equilibrium or the default, for what cannot wait for a job. None if there is none."""
    with suppress(ModelError):
        found = alternatives(model)
        chosen = found.named(name) or found.default
        return chosen.equilibrium if chosen else None
    return None


def stability_of(view: View, work: Work, **arguments: Any) -> pspm.Stability:
    """That of the view's equilibrium, for any model."""
    if has_one_consumer(view.model):
        return work(pspm.stability, view.model, **arguments)
    # Only this equilibrium's roots are listed, since that is the costly part.
    chosen = chosen_in(view, found := found_for(view, work))
    own = work(pspm.stability, view.model, at=chosen.equilibrium if chosen else None)
    return replace(own, notes=(*own.notes, *found.notes)) if chosen else own


def _text_for(each: Alternative | None, found: Alternatives) -> str:
    usual = found.default.name if found.default else None
    return write_name(each.name) if each and each.name != usual else ""


def _carried(before: View, view: View, work: Work | None) -> str:
    if work and view.model.key != before.model.key:
        with suppress(WouldWait, ModelError):
            old, found = chosen_in(before, found_for(before, work)), found_for(view, work)
            # Someone who has added invaders wants to see them succeed, and so the residents stay.
            kept = found.named(old.name) if old and before.settings.get(FEW) else None
            new = kept or (found.successor(old) if old else None)
            return _text_for(new, found)
    return before.texts[AT]


AT_SETTING = Setting(AT, lambda view: None, _read_name, write_name, carry=_carried)
SETTINGS = settings.for_communities(AT_SETTING)


def title(each: Alternative) -> str:
    """Who is present, and what tells it from its namesakes."""
    model, steady = each.equilibrium.model, each.equilibrium
    words = text.capital(in_words(model, each.name.present)) if species_of(model) else "Equilibrium"
    if each.namesakes == 1:
        return words
    shown = (model.outputs.usual, *reversed(quantities.amounts(model)))
    output = next((x for x in shown if steady[x.name]), shown[0])
    return f"{words} ({text.amount(steady[output.name], output.unit)})"


def _fate(each: Alternative) -> str:
    if each.invaders:
        return f"{in_words(each.equilibrium.model, each.invaders)} can invade"
    return str(each.stability)


def chooser(view: View, work: Work, also: Changes, having: str = "") -> Component | None:
    """A list of the equilibria, or of those `having` a species, if there are several.

    A choice makes the changes in `also` too.
    """
    if has_one_consumer(view.model):
        return None
    found = found_for(view, work)
    if len(listed := [x for x in found.listed if not having or having in x.name.present]) < 2:
        return None
    chosen, rows = chosen_in(view, found), {}
    for each in listed:
        is_chosen = chosen is not None and each.name == chosen.name
        kind = "is-stable" if each.stability is LocalStability.STABLE else "hint"
        words = [f"{title(each)}: ", html.Span(_fate(each), className=kind)]
        rows[view.texts[AT] if is_chosen else _text_for(each, found)] = words
    return controls.choices(AT, "Equilibria", rows, also)


def chooser_at_once(view: View, work: Work, having: str = "") -> list[Component] | None:
    """With a label, for a page on which some other part says why there may be no equilibria."""
    with suppress(ModelError):
        if listed := chooser(view, replace(work, patient=True), {}, having):
            return [html.Span("At the equilibrium with", className="hint"), listed]
    return None
